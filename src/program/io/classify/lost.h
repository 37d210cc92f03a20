/* Rows that lose mass: what they lack goes to a new absorbing state. */
#ifndef FSAISING_LOST_H
#define FSAISING_LOST_H

#include "program/io/input/input.h"

/* REPAIR_ABSORB leaves a row as it is, until InputAddLost(), if that lacks more than this share of its sum. */
#define LEAST_LOSS 1e-12

/* Appends the state "lost" to a loaded input. This comes last, since the files of labels and rewards know nothing of it. */
PetscErrorCode InputAddLost(Input *);

#endif
