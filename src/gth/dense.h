/* The exact solver of the smallest level. Every rank holds and factors all of it. */
#ifndef FSAISING_COARSEST_H
#define FSAISING_COARSEST_H

#include "coarsen/coarsen.h"

typedef struct {
  PetscLayout  map;
  PetscMPIInt *count, *first; /* of each rank's rows */
  PetscBool    transposed;    /* whether `lu` holds the factors of A^T, whose rows are the balanced ones */
  PetscReal   *lu;            /* multipliers below the diagonal; on it the inverse pivots, and 0 for a pivot of 0 */
  PetscScalar *whole;
} Coarsest;

PETSC_INTERN PetscErrorCode CoarsestCreate(const Network *network, Coarsest *coarsest);
PETSC_INTERN PetscErrorCode CoarsestSolve(const Coarsest *coarsest, PetscBool transpose, const PetscScalar b[], PetscScalar x[]);
PETSC_INTERN PetscErrorCode CoarsestDestroy(Coarsest *coarsest);

#endif
