/* From the ranks that read to those that own the input's rows. All functions are collective. */
#ifndef FSAISING_DEAL_H
#define FSAISING_DEAL_H

#include "program/io/formats/reader.h"

/* Rank 0 calls the function, which fills the reader and may call on the others for a body. Every rank's reader then has the facts. Every diagonal entry is stored. */
PetscErrorCode DealMatrix(const Input *, Reader *, PetscErrorCode (*read)(void *), void *context, Mat *, Count *repeated);

/* The same for the columns of a file. A file of one row is a vector too if it fits; the facts then tell it as a column. The vectors are made, as many as there are, unless some are given. */
PetscErrorCode DealVectors(const Input *, Reader *, PetscErrorCode (*read)(void *), void *context, const char name[], Vec *vectors[]);

/* Each rank gives the values of some states in a row, which no other gives; the rest are 0. */
PetscErrorCode DealVector(PetscInt first, PetscInt count, const PetscScalar values[], Vec);

#endif
