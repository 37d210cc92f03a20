/* Every difference between the supported PETSc versions, 3.18 and later. */
#ifndef FSAISING_COMPAT_H
#define FSAISING_COMPAT_H

#include <float.h>
#include <petscksp.h>

#if !defined(PETSC_USE_REAL_DOUBLE)
  #error "fsaising needs a PETSc in double precision"
#endif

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

/* What a PetscSF counts its neighbours in. */
#if PETSC_VERSION_LT(3, 22, 0)
typedef PetscInt RankCount;
#else
typedef PetscMPIInt       RankCount;
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems  OptionItems;
#endif

#if PETSC_VERSION_LT(3, 24, 0)
typedef void (*ShellOperation)(void);
#else
typedef PetscErrorCodeFn *ShellOperation;
#endif

/* PETSc calls the function of PCSetPreSolve() only for a type that has no presolve of its own. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define PCUserPreSolve(pc, ksp) ((pc)->presolve ? (pc)->presolve(pc, ksp) : PETSC_SUCCESS)
#else
  #define PCUserPreSolve(pc, ksp) PETSC_SUCCESS
#endif

#if PETSC_VERSION_GE(3, 26, 0)
  #define PCGetDiagonalScale(pc, scaled) (*(scaled) = PETSC_FALSE, PETSC_SUCCESS)
#endif

/* What the destructor of a PetscContainer receives: the pointer, or later its address. */
#if PETSC_VERSION_LT(3, 23, 0)
  #define PetscContainerSetCtxDestroy PetscContainerSetUserDestroy
  #define ContainerPointer(context)   (context)
#else
  #define ContainerPointer(context) (*(void **)(context))
#endif
#if PETSC_VERSION_GE(3, 23, 0) && PETSC_VERSION_LT(3, 25, 0)
typedef void **ContainerContext;
#else
typedef void             *ContainerContext;
#endif

#endif
