/* Registration of everything that the library adds to PETSc. */
#include "ksp/bcgssplit.h"
#include "solve/solver.h"
#include "pc/fsaising.h"

static PetscBool initialized = PETSC_FALSE;

static PetscErrorCode FSAISingFinalizePackage(void)
{
  PetscFunctionBegin;
  initialized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingInitializePackage - Registers `PCFSAISING`, `PCFSAISINGMG` and `KSPBCGSSPLIT`

  Not Collective

  Level: beginner

  Note:
  Call it after each `PetscInitialize()`. Further calls do nothing. The option -dll_append libfsaising.so has the same effect.

.seealso: `PCFSAISING`, `KSPUseFSAISing()`
@*/
PetscErrorCode FSAISingInitializePackage(void)
{
  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  initialized = PETSC_TRUE;
  PetscCall(PetscClassIdRegister("FSAISing solver", &FSAISING_CLASSID));
  PetscCall(PCRegister(PCFSAISING, PCCreate_FSAISing));
  PetscCall(PCRegister(PCFSAISINGMG, PCCreate_FSAISingMG));
  PetscCall(KSPRegister(KSPBCGSSPLIT, KSPCreate_BCGSSplit));
  PetscCall(PCFSAISingRegisterEvents());
  PetscCall(PCFSAISingMGRegisterEvents());
  PetscCall(PetscRegisterFinalize(FSAISingFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscDLLibraryRegister_fsaising - The entry point that PETSc calls when it loads the library by -dll_append or -dll_prepend

  Not Collective

  Level: developer

.seealso: `FSAISingInitializePackage()`
@*/
PetscErrorCode PetscDLLibraryRegister_fsaising(void)
{
  return FSAISingInitializePackage();
}
