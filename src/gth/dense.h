/* Dense elimination, for the smallest level of a hierarchy. Every rank holds and factors all of it. */
#ifndef FSAISING_DENSE_H
#define FSAISING_DENSE_H

#include "graph/graph.h"

typedef struct {
  PetscLayout  map;
  PetscMPIInt *count, *first; /* of each rank's rows */
  PetscBool    transposed;    /* whether `lu` holds the factors of A^T, whose rows are the balanced ones */
  PetscReal   *lu;            /* multipliers below the diagonal; on it the inverse pivots, and 0 for a pivot of 0 */
  PetscScalar *whole;
} DenseGTH;

PETSC_INTERN PetscErrorCode DenseGTHCreate(const Network *network, DenseGTH *dense);
PETSC_INTERN PetscErrorCode DenseGTHSolve(const DenseGTH *dense, PetscBool transpose, const PetscScalar b[], PetscScalar x[]);
PETSC_INTERN PetscErrorCode DenseGTHDestroy(DenseGTH *dense);

#endif
