/* Products with the factors, on real arrays. The factors are laid out for the kernels when a direction and a precision are first used. */
#ifndef FSAISING_APPLY_H
#define FSAISING_APPLY_H

#include "fsai/factor.h"
#include "operator/operator.h"

/* Up to so many vectors share a pass over the matrices. */
#define MOST_COLUMNS 4

/* U D^-1 L or its transpose, in one precision. */
typedef struct {
  Operator first, second;
} Layout;

/* The caller sets the first two members, and zeroes the rest. */
typedef struct {
  Factors         *factors;
  const PetscReal *flip; /* the diagonal of S, or NULL */

  Layout     layout[2][2];     /* by `transpose` and `single` */
  Operator   A[2];             /* S A, for the steps; by `transpose` */
  PetscBool  exact;            /* whether the first is the matrix itself, to the last bit */
  PetscInt   reach;            /* of the factors and the matrix, on any rank */
  PetscBool  symmetric;        /* whether the matrix is; known once there is a copy */
  PetscReal *halfScale[SIDES]; /* what turns the two products into the halves */
  PetscReal *between, *residual, *flipped;
  PetscInt   columns; /* that those have room for */
} Applier;

typedef struct {
  PetscBool  transpose, single;
  PetscInt   steps;
  Mat        A;              /* for more than one step; it is copied on first use */
  PetscReal *image;          /* NULL, or for one vector and an exact copy: gets A y, or if `preconditioned` M A y */
  PetscBool  preconditioned; /* whether the preconditioner has been applied to the vectors already, so that the steps are for M A y = x */
} Application;

/* Vectors that lie `stride` apart. */
typedef struct {
  PetscInt         count;
  const PetscReal *x;
  PetscReal       *y;
  size_t           xStride, yStride;
} Columns;

PETSC_INTERN PetscErrorCode ApplierCopyMatrix(Applier *applier, const Application *how);
PETSC_INTERN PetscErrorCode ApplierApply(Applier *applier, const Application *how, Columns columns);
PETSC_INTERN PetscErrorCode ApplierApplyHalf(Applier *applier, Side side, PetscBool single, const PetscReal x[], PetscReal y[]);
PETSC_INTERN PetscErrorCode ApplierReset(Applier *applier);
PETSC_INTERN PetscReal      StepLength(PetscInt step, PetscInt steps, PetscBool symmetric);

#endif
