/*
  BiCGSTAB as a stand-in for GMRES. The KSP keeps GMRES's data, settings and functions, and only its solve and its name are replaced.
  So GMRES's own calls go on working, and the stand-in can leave at any time between two solves.
*/
#ifndef FSAISING_STANDIN_H
#define FSAISING_STANDIN_H

#include "ksp/bicgstab.h"

/* `*host` is set to the KSP, and back to NULL when the stand-in leaves. It does so by itself if the KSP ends, or gets another type or PC. */
PETSC_INTERN PetscErrorCode KSPStandInBegin(KSP ksp, const Stepper *stepper, KSP *host);

/* Does nothing to NULL, or to a KSP that has no stand-in. */
PETSC_INTERN PetscErrorCode KSPStandInEnd(KSP ksp);

#endif
