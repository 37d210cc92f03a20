/* Linear corrections of an approximate stationary vector, by a Krylov method on a hierarchy that is weighted with that vector. */
#ifndef FSAISING_CORRECTOR_H
#define FSAISING_CORRECTOR_H

#include "solver/stationary/irreducible.h"

/*
  The diagonal of the linear systems is raised by this share. A well that is left more rarely than that then stays as it is,
  where otherwise rounding errors would move it.
*/
#define CORRECTOR_SHIFT 1e-13

typedef struct {
  const Problem *problem;
  PetscReal     *weight;   /* x as it was when the hierarchy was built */
  PetscReal     *previous; /* x before the last correction */
  PetscBool      scaled;   /* whether residuals and corrections are relative to each state's flow */
  PetscReal      resolved; /* the least flow that the residual norm takes notice of */
  PetscReal      noise;    /* the flow below which the last correction says nothing about a state */

  /* The states that are corrected. In most large chains all but a few are too unlikely to matter, and are left out. */
  PetscReal    negligible; /* the share of the allowed error that the others may hold */
  PetscReal    leak;       /* the net flow to the others before the last correction */
  PetscReal    leastFlow, leastMass;
  const Graph *chain;
  Graph        part;
  PetscInt    *active;
  PetscReal   *x, *unit, *net; /* for these states */

  KSP ksp;
  Vec b, e;
} Corrector;

PETSC_INTERN PetscErrorCode CorrectorCreate(const Problem *problem, Corrector *corrector);
PETSC_INTERN PetscErrorCode CorrectorRebuild(Corrector *corrector, PetscReal faintest, PetscBool relative);
PETSC_INTERN PetscErrorCode CorrectorApply(Corrector *corrector, PetscReal rtol, PetscInt most, PetscReal *reduction, PetscReal *change);
PETSC_INTERN PetscErrorCode CorrectorRelease(Corrector *corrector);
PETSC_INTERN PetscErrorCode CorrectorDestroy(Corrector *corrector);

static inline PetscBool CorrectorMinds(const Corrector *corrector, PetscInt i)
{
  return (PetscBool)(corrector->problem->rate[i] * corrector->weight[i] > corrector->leastFlow || corrector->weight[i] > corrector->leastMass);
}

#endif
