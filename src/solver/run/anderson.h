/* Anderson's acceleration of a fixed-point iteration x <- x + f(x). Unlike GMRES it makes f small, which is near the error, and not a residual. */
#ifndef FSAISING_ANDERSON_H
#define FSAISING_ANDERSON_H

#include "sys/compat.h"

#define ANDERSON_DEPTH 4

typedef struct {
  MPI_Comm   comm;
  PetscInt   n, steps;
  PetscReal  limit;                                   /* if not 0, no entry of a step differs from f by more than so many units, and no step goes against f */
  PetscReal *df[ANDERSON_DEPTH], *dg[ANDERSON_DEPTH]; /* the last differences of f, and of x + f; the oldest pair is overwritten to make the next */
} Anderson;

/* Turns f into the step to take. Entry i counts in units of 1 / weight[i]. Start with zeros but for comm, n and limit; zero `steps` to start afresh. */
PETSC_INTERN PetscErrorCode AndersonStep(Anderson *anderson, const PetscReal weight[], PetscReal f[]);
PETSC_INTERN PetscErrorCode AndersonDestroy(Anderson *anderson);

#endif
