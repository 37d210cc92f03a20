/* A distributed matrix in the form in which the kernels multiply with it. It is a copy, and outlives what it was made from. */
#ifndef FSAISING_OPERATOR_H
#define FSAISING_OPERATOR_H

#include "kernel/wave.h"
#include "operator/crossings.h"
#include "operator/vectors.h"
#include "sparse/rows.h"

typedef struct {
  Slices    own; /* first, so that it leads to the rest */
  Crossings crossings;
  PetscInt  reach; /* of a matrix from OperatorFromMat(): the largest |i - j| in this rank's rows */
} Operator;

/* diag(scale) (I + rows), or without a scale I + rows or its transpose. The columns are the halo's local numbers, and a row's ghosts come first. */
PETSC_INTERN PetscErrorCode OperatorFromRows(const Halo *halo, const Rows *rows, const PetscReal scale[], PetscBool transpose, PetscBool single, Operator *op);

/* The real parts of a matrix that shows its entries, or its transpose. */
PETSC_INTERN PetscErrorCode OperatorFromMat(Mat A, PetscBool transpose, PetscBool single, Operator *op);

PETSC_INTERN PetscErrorCode OperatorMultiply(const Operator *op, const Product *product);
PETSC_INTERN PetscErrorCode OperatorDestroy(Operator *op);

/* One product after the other, in waves. The slices of each stage are those of an Operator. */
PETSC_INTERN PetscErrorCode OperatorsMultiply(int count, const WaveStage stage[]);

/* y = z + alpha op x, for vectors that VecsSuitKernels(). z may be NULL, or be y. */
PETSC_INTERN PetscErrorCode OperatorMultiplyVec(const Operator *op, PetscReal alpha, Vec x, Vec z, Vec y);

static inline PetscBool OperatorExists(const Operator *op)
{
  return (PetscBool)(op->own.slice != NULL);
}

#endif
