/*
  Runs of rows whose local systems are shifted copies of one another in structure, as along a line of a lattice.
  Their entries lie at fixed strides in A, so they need no search, and many rows are eliminated side by side.
*/
#ifndef FSAISING_STENCIL_H
#define FSAISING_STENCIL_H

#include "fsai/factor.h"
#include "fsai/local.h"

/* Threads take so many rows at a time, and no run crosses their ends. */
#define ROWS_AT_A_TIME 4096

/* The largest local system of a run. */
#define STENCIL_SIZE 16

PETSC_INTERN PetscErrorCode StencilsFind(const AIJView *A, Factors *factors);
PETSC_INTERN PetscInt       StencilSolve(const AIJView *A, Run run, const PetscInt member[], const LocalSystem *system, Factors *factors);

#endif
