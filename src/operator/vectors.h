/* Operations on Vecs in one pass and one reduction each. They use the kernels where the vectors are real and on the host, and otherwise PETSc's own. */
#ifndef FSAISING_VECTORS_H
#define FSAISING_VECTORS_H

#include "kernel/kernel.h"

#define REALS_IN_SCALAR ((PetscInt)(sizeof(PetscScalar) / sizeof(PetscReal)))

#define MOST_ARRAYS 4

/* The arrays of some vectors, of which any may be NULL. One that is read may be written too. */
typedef struct {
  Vec              in[MOST_ARRAYS], out[MOST_ARRAYS];
  const PetscReal *read[MOST_ARRAYS];
  PetscReal       *write[MOST_ARRAYS];
} Arrays;

PETSC_INTERN PetscErrorCode ArraysOpen(Arrays *arrays);
PETSC_INTERN PetscErrorCode ArraysClose(Arrays *arrays);

PETSC_INTERN PetscBool VecsSuitKernels(Vec like);

/* y = a x + b u + c y, where u may be NULL. Neither x nor u is y, which is not read if c is 0. */
PETSC_INTERN PetscErrorCode VecsCombine(Vec y, PetscScalar a, Vec x, PetscScalar b, Vec u, PetscScalar c);

/* As VecDotNorm2(). */
PETSC_INTERN PetscErrorCode VecsDots(Vec s, Vec t, PetscScalar *dot, PetscReal *squared);

/* The end of an iteration of BiCGSTAB, as for VectorsAdvance(). */
typedef struct {
  PetscScalar alpha, omega;
  Vec         first, second, t, shadow, x, r;
} VecAdvance;

PETSC_INTERN PetscErrorCode VecsAdvance(const VecAdvance *step, PetscScalar *rho, PetscReal *norm);

#endif
