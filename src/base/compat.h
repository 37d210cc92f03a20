/* Every difference between the supported PETSc versions, 3.18 and later. */
#ifndef FSAISING_COMPAT_H
#define FSAISING_COMPAT_H

#include <petscksp.h>

#if PETSC_VERSION_LT(3, 18, 0)
  #error "fsaising needs PETSc 3.18 or later"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#if !defined(PETSC_INT_MAX)
  #define PETSC_INT_MAX PETSC_MAX_INT
#endif

#if PETSC_VERSION_LT(3, 20, 0)
  #define PetscAssertPointer PetscValidPointer
#endif

#if PETSC_VERSION_LT(3, 22, 0)
  #define VecFlag(v, flag) ((flag) ? VecSetInf(v) : PETSC_SUCCESS)
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems OptionItems;
#endif

#if PETSC_VERSION_LT(3, 24, 0)
typedef void (*ShellOperation)(void);
#else
typedef PetscErrorCodeFn *ShellOperation;
#endif

#if PETSC_VERSION_LT(3, 25, 0)
typedef PetscBool KSPDMActive;
#endif

#endif
