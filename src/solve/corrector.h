/* Linear corrections of an approximate stationary vector, by a Krylov method on a hierarchy that is weighted with that vector. */
#ifndef FSAISING_CORRECTOR_H
#define FSAISING_CORRECTOR_H

#include "solve/irreducible.h"

/*
  The diagonal of the linear systems is raised by this share. A well that is left more rarely than that then stays as it is,
  where otherwise rounding errors would move it.
*/
#define CORRECTOR_SHIFT 1e-13

typedef struct {
  const Problem *problem;
  KSP            ksp;
  Mat            plain; /* the unscaled matrix, kept along with its smoother from one hierarchy to the next */
  Vec            b, e;
  PetscBool      scaled;
  PetscReal     *weight;   /* x as it was when the hierarchy was built */
  PetscReal     *unit;     /* of each residual, if scaled */
  PetscReal      resolved; /* the least flow that the residual norm takes notice of */
  PetscReal      noise;    /* the flow below which the last correction says nothing about a state */
  PetscReal     *net, *previous;
} Corrector;

PETSC_INTERN PetscErrorCode CorrectorCreate(const Problem *problem, Corrector *corrector);
PETSC_INTERN PetscErrorCode CorrectorRebuild(Corrector *corrector, PetscReal faintest, PetscBool relative);
PETSC_INTERN PetscErrorCode CorrectorApply(Corrector *corrector, PetscReal rtol, PetscInt most, PetscReal *reduction, PetscReal *change);
PETSC_INTERN PetscErrorCode CorrectorDestroy(Corrector *corrector);

#endif
