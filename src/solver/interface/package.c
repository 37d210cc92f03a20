/* Registration of everything that the library adds to PETSc. */
#include "ksp/bicgstab.h"
#include "solver/run/krylov.h"
#include "pc/fsai/fsaising.h"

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
  PetscCall(PetscInfoProcessClass("fsaising", 1, &FSAISING_CLASSID));
  PetscCall(PCRegister(PCFSAISING, PCCreate_FSAISing));
  PetscCall(PCRegister(PCFSAISINGMG, PCCreate_FSAISingMG));
  PetscCall(KSPRegister(KSPBCGSSPLIT, KSPCreate_BCGSSplit));
  PetscCall(PCFSAISingRegisterEvents());
  PetscCall(PCFSAISingMGRegisterEvents());
  PetscCall(PetscLogEventRegister("FSAISingArrange", FSAISING_CLASSID, &FSAISING_Arrange));
  PetscCall(PetscLogEventRegister("FSAISingClasses", FSAISING_CLASSID, &FSAISING_Classes));
  PetscCall(PetscLogEventRegister("FSAISingGTH", FSAISING_CLASSID, &FSAISING_Eliminate));
  PetscCall(PetscLogEventRegister("FSAISingSweep", FSAISING_CLASSID, &FSAISING_Sweep));
  PetscCall(PetscLogEventRegister("FSAISingLump", FSAISING_CLASSID, &FSAISING_Lump));
  PetscCall(PetscLogEventRegister("FSAISingCertify", FSAISING_CLASSID, &FSAISING_Certify));
  PetscCall(PetscLogEventRegister("FSAISingCheck", FSAISING_CLASSID, &FSAISING_Check));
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

/*@
  KSPUseFSAISing - Sets the preconditioner of a solver to `PCFSAISING`, and its method to BiCGSTAB unless one is set already

  Logically Collective

  Input Parameter:
. ksp - the solver

  Level: beginner

  Note:
  Call it before `KSPSetFromOptions()`, so that the options have the last word.

.seealso: `PCFSAISING`, `PCFSAISingSetDefaultKSP()`
@*/
PetscErrorCode KSPUseFSAISing(KSP ksp)
{
  KSPType type;
  PC      pc;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscCall(FSAISingInitializePackage());
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFSAISING));
  PetscCall(PCFSAISingSetDefaultKSP(pc, PETSC_FALSE));
  PetscCall(KSPGetType(ksp, &type));
  if (!type) PetscCall(KSPSetType(ksp, KSPBCGS));
  PetscFunctionReturn(PETSC_SUCCESS);
}
