/* A linear system with an M-matrix that may be singular. */
#ifndef FSAISING_SYSTEM_H
#define FSAISING_SYSTEM_H

#include "solver/run/refine.h"

/* The methods, in the order in which they are tried. */
typedef enum {
  STAGE_ONE_LEVEL,
  STAGE_MOVES, /* multigrid on the random walk of a symmetric M-matrix */
  STAGE_LAST   /* multigrid with the factors, or the user's method */
} Stage;

/* Right-hand sides and residuals are those of sign * A. */
typedef struct {
  FSAISing   solver;
  Mat        A;
  PetscReal  sign;
  Network    network;  /* of sign * A, turned so that the balanced sums are those of the links out of a node */
  PetscReal *diagonal; /* NaN on the singular components, whose diagonal is the exact sum of the other entries */

  Sets       components;
  PetscInt   singular; /* how many of them have no excess */
  PetscReal *right;    /* a null vector on each of those, and 0 elsewhere */
  Sets       supports; /* of the known left null vectors, which are disjoint */
  PetscReal *left;     /* those vectors */
  Accuracy   leftAccuracy;
  Vec        weights; /* for the hierarchy, if A is singular and not symmetric */

  Krylov krylov; /* made by the first solve */
  Stage  stage;
} System;

PETSC_INTERN PetscErrorCode SystemCreate(FSAISing solver, Mat A, System *system);
PETSC_INTERN PetscErrorCode SystemDestroy(System *system);
PETSC_INTERN PetscErrorCode SystemProject(const System *system, PetscReal b[], PetscInt inWorst[], PetscReal *removed);
PETSC_INTERN PetscErrorCode SystemCenter(const System *system, PetscReal x[]);

/*
  Improves x until the 2-norm of its residual meets the target or stops falling. b is in the range, and x has room for the ghosts.
  With `rounded` x keeps no low parts. `change` is the last correction relative to x, or 1 if that says nothing.
*/
PETSC_INTERN PetscErrorCode SystemSolve(System *system, const PetscReal b[], PetscReal target, PetscBool rounded, DD x[], PetscReal *residual, PetscReal *change);
PETSC_INTERN PetscErrorCode SystemResistances(System *system, PetscInt count, const PetscInt nodes[], PetscReal R[], Accuracy *accuracy);
PETSC_INTERN PetscErrorCode SystemPairResistances(System *system, PetscInt count, const PetscInt pairs[], PetscReal R[], Accuracy *accuracy);

static inline Equations SystemEquations(const System *system, const PetscReal b[])
{
  return (Equations){&system->network.graph, system->network.balance == BALANCED_ROWS ? DRIFT : NET_FLOW, NULL, b, .diagonal = system->diagonal};
}

#endif
