#ifndef FSAISING_BCGSSPLIT_H
#define FSAISING_BCGSSPLIT_H

#include "sys/compat.h"

PETSC_INTERN PetscErrorCode KSPCreate_BCGSSplit(KSP ksp);

#endif
