#ifndef FSAISING_BCGSSPLIT_H
#define FSAISING_BCGSSPLIT_H

#include "base/compat.h"

PETSC_INTERN PetscErrorCode KSPCreate_BCGSSplit(KSP ksp);

#endif
