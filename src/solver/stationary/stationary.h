/* Stationary distributions, each with its proof. */
#ifndef FSAISING_STATIONARY_H
#define FSAISING_STATIONARY_H

#include "solver/run/solver.h"

typedef struct {
  PetscReal tolerance;
  PetscBool relative;
  PetscBool guess; /* whether x holds a start */
} Goal;

/* x sums to 1 on each class and is 0 elsewhere. The accuracy is that of the worst class. */
PETSC_INTERN PetscErrorCode SolveEachClass(FSAISing solver, const Graph *chain, const Sets *classes, Goal goal, PetscReal x[], Accuracy *accuracy);

#endif
