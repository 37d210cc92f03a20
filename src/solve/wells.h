/* Wells: sets of states that the chain leaves more slowly than the shift of a hierarchy drains them. */
#ifndef FSAISING_WELLS_H
#define FSAISING_WELLS_H

#include "solve/irreducible.h"

PETSC_INTERN PetscErrorCode MeasureWells(const Hierarchy *hierarchy, PetscReal deep, PetscReal *depth, PetscInt *level);
PETSC_INTERN PetscErrorCode BalanceWells(Problem *problem, const Hierarchy *hierarchy, PetscInt level, PetscReal jumps, PetscReal *estimate);

#endif
