/* What the options of a question stand for. All functions are collective, and the caller frees what they make, also after an error. */
#ifndef FSAISING_GIVEN_H
#define FSAISING_GIVEN_H

#include "program/io/load/load.h"

/* Like InputLoadVector(), but the file may leave out the state that -repair absorb has added. */
PetscErrorCode LoadValues(Input *, const char path[], Vec);

/* A vector that is 1 on a set of InputFindOwnStates(), or on STATES, and 0 elsewhere. */
PetscErrorCode Indicate(IS, Vec);
PetscErrorCode LoadIndicator(Input *, const char option[], const char list[], Vec *);

/* STATES, with equal weights, or else a file of weights. For a distribution those have to sum to about 1. */
PetscErrorCode LoadWeights(Input *, const char option[], const char text[], bool distribution, Vec *);

/* What is earned for each step or unit of time in each state: a reward structure, or else a file. */
PetscErrorCode LoadReward(Input *, const char text[], Vec *);

/* Two nodes from each line of a file. Every rank gets all 2 * count. */
PetscErrorCode LoadPairs(Input *, const char path[], PetscInt *count, PetscInt *nodes[]);

#endif
