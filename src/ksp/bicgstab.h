#ifndef FSAISING_BICGSTAB_H
#define FSAISING_BICGSTAB_H

#include "sys/compat.h"

/* They keep nothing in the KSP but its work vectors, so they can serve a KSP of any type. */
PETSC_INTERN PetscErrorCode KSPSetUp_BiCGSTAB(KSP ksp);
PETSC_INTERN PetscErrorCode KSPSolve_BiCGSTAB(KSP ksp);
PETSC_INTERN PetscErrorCode KSPBuildSolution_BiCGSTAB(KSP ksp, Vec target, Vec *solution);

PETSC_INTERN PetscErrorCode KSPCreate_BCGSSplit(KSP ksp);

#endif
