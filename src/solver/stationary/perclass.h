#ifndef FSAISING_PERCLASS_H
#define FSAISING_PERCLASS_H

#include "solver/stationary/irreducible.h"

PETSC_INTERN PetscErrorCode SolveEachClass(FSAISing solver, const Graph *chain, const Sets *classes, Goal goal, PetscReal x[], PetscReal *estimate);

#endif
