/* A user's matrix as the preconditioners take it: S A in AIJ storage, where S negates the rows whose diagonal has the rarer sign. */
#ifndef FSAISING_OPERAND_H
#define FSAISING_OPERAND_H

#include "sparse/aij.h"

#define DIAGONAL_ONLY_MESSAGE "the matrix shows only its diagonal, so this is no more than Jacobi"

typedef struct {
  Mat        A;
  PetscBool  copied;       /* whether A is not the user's own object */
  PetscBool  diagonalOnly; /* whether the user's matrix shows no other entries */
  AIJSigns   signs;        /* of S A. With a bad row there is no S */
  PetscInt   n;            /* local rows */
  PetscReal *flip;         /* the diagonal of S, or NULL on all ranks for the identity */
} Operand;

PETSC_INTERN PetscErrorCode OperandCreate(Mat A, Operand *operand);
PETSC_INTERN PetscErrorCode OperandDetach(Operand *operand);
PETSC_INTERN PetscErrorCode OperandGround(Operand *operand);
PETSC_INTERN PetscErrorCode OperandDestroy(Operand *operand);

#endif
