/* Iterative refinement: the iterate and its residual have twice the working precision, and a Krylov method finds each correction. */
#ifndef FSAISING_REFINE_H
#define FSAISING_REFINE_H

#include "solver/run/krylov.h"

typedef struct {
  PetscInt  longest; /* iterations for one correction, at most */
  PetscReal deepest; /* the most that one correction is asked to lower the residual by */
  PetscInt  stalls;  /* so many corrections that fail to halve the misfit end the refinement */
  PetscReal largest; /* so does one that changes x by more than this */
} Steps;

/* BiCGSTAB drifts from the true residual, so it must not run for ever. */
#define ONE_LEVEL_STEPS  ((Steps){2000, 1e-9, 3, INFINITY})
#define MULTILEVEL_STEPS ((Steps){200, 1e-9, 3, INFINITY})

typedef struct {
  Krylov  *krylov;
  PetscInt n; /* owned entries of the iterate */
  DD      *x;

  /* The right-hand side for the next correction, and the misfit: the measure of the residual that is to meet the target. */
  PetscErrorCode (*measure)(void *context, PetscReal rhs[], PetscReal *misfit);
  /* Adds a correction to x. `change` is its size relative to x. */
  PetscErrorCode (*update)(void *context, PetscReal correction[], PetscReal *change);
  void *context;

  Steps steps;

  /* Results */
  PetscReal misfit;
  PetscReal change; /* by the last correction, or 1 if its solve got nowhere */
  PetscReal noise;  /* about what that correction itself got wrong */
} Refinement;

/* Goes on until the misfit meets the target or stops falling, and leaves the best iterate. */
PETSC_INTERN PetscErrorCode Refine(Refinement *refinement, PetscReal target);

#endif
