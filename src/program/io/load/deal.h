/* From rank 0 to all ranks, in the layout of the input's rows. All functions are collective. */
#ifndef FSAISING_DEAL_H
#define FSAISING_DEAL_H

#include "program/io/formats/reader.h"

/* Rank 0 calls the function, which fills the reader. Every rank's reader then has the facts. Every diagonal entry is stored. */
PetscErrorCode DealMatrix(const Input *, Reader *, PetscErrorCode (*read)(void *), void *context, Mat *, Count *repeated);

/* Rank 0 gives the first values; the others are 0. */
PetscErrorCode DealVector(size_t count, const PetscScalar values[], Vec);

#endif
