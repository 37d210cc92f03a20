/* A linear system with an M-matrix that may be singular. */
#ifndef FSAISING_SYSTEM_H
#define FSAISING_SYSTEM_H

#include "graph/chain.h"

typedef struct {
  FSAISing  solver;
  Mat       A;
  PetscReal sign;
  Network   network; /* of sign * A */

  Sets       components;
  PetscInt   singular; /* how many of them have no excess */
  PetscReal *right;    /* a null vector on each of those, and 0 elsewhere */
  Sets       supports; /* of the known left null vectors, which are disjoint */
  PetscReal *left;     /* those vectors */
  Vec        weights;  /* for the hierarchy, if A is singular and not symmetric */

  KSP       ksp;      /* made by the first solve */
  Pace      pace;     /* of that KSP if it has one level; the factor is 0 if not */
  PetscReal lastStep; /* of the last solve: its last correction relative to the solution, in the maximum norm, or 1 if that was no good */
} System;

PETSC_INTERN PetscErrorCode SystemCreate(FSAISing solver, Mat A, System *system);
PETSC_INTERN PetscErrorCode SystemDestroy(System *system);
PETSC_INTERN PetscErrorCode SystemProject(const System *system, Vec b, Vec projected, PetscInt *worstState, PetscReal *removed);
PETSC_INTERN PetscErrorCode SystemSolve(System *system, Vec b, PetscReal target, Vec x, PetscReal *residual);

#endif
