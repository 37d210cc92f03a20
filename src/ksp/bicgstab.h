#ifndef FSAISING_BICGSTAB_H
#define FSAISING_BICGSTAB_H

#include "sys/compat.h"

/* A preconditioner M that can take several of Richardson's steps at once. That costs a copy of the matrix, so BiCGSTAB asks for it only once it is slow. */
typedef struct {
  /* The iterations over which the steps repay that copy, and the restart. */
  PetscInt (*payoff)(PC pc);

  /* How many, which is 1 to decline. */
  PetscErrorCode (*offer)(PC pc, PetscInt *steps);

  /* The steps for A y = x, or for M A y = x; and that matrix times y. */
  PetscErrorCode (*take)(PC pc, PetscBool preconditioned, Vec x, Vec y, Vec image, Vec scratch);
} Stepper;

/* They keep nothing in the KSP but its work vectors, so they can serve a KSP of any type. */
PETSC_INTERN PetscErrorCode KSPSetUp_BiCGSTAB(KSP ksp);
PETSC_INTERN PetscErrorCode KSPSolve_BiCGSTAB(KSP ksp, const Stepper *stepper); /* which may be NULL */
PETSC_INTERN PetscErrorCode KSPBuildSolution_BiCGSTAB(KSP ksp, Vec target, Vec *solution);

PETSC_INTERN PetscErrorCode KSPCreate_BCGSSplit(KSP ksp);

#endif
