/* The settings of PCFSAISING that say how the factors are applied. They leave the factors as they are, and drop their layouts. */
#include "pc/fsai/fsaising.h"

/*@
  PCFSAISingSetSteps - Sets how many damped steps with the factors make one application

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
- steps - 1 for the preconditioner U D^-1 L itself, or more; or `PETSC_DECIDE`, the default

  Options Database Key:
. -pc_fsaising_steps <steps> - the same

  Level: intermediate

  Notes:
  `PETSC_DECIDE` means several where BiCGSTAB stands in for GMRES, and 1 under any other `KSP` and outside a solve.

  The steps are those of Richardson's iteration from zero, on a copy of the preconditioning matrix. They make a fixed linear operator, which is
  symmetric if the matrix is. The two halves of a split application always take one step.

.seealso: `PCFSAISING`, `PCFSAISingGetSteps()`, `PCFSAISingSetPrecision()`
@*/
PetscErrorCode PCFSAISingSetSteps(PC pc, PetscInt steps)
{
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveInt(pc, steps, 2);
  PetscCheck(steps >= 1 || steps == PETSC_DECIDE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The number of steps must be PETSC_DECIDE or at least 1, but is %" PetscInt_FMT, steps);
  if (fsai && fsai->steps != steps) PetscCall(ApplierReset(&fsai->applier));
  if (fsai) fsai->steps = steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetSteps - Gets how many damped steps with the factors make one application

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. steps - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetSteps()`
@*/
PetscErrorCode PCFSAISingGetSteps(PC pc, PetscInt *steps)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, steps, steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingSetPrecision - Sets how the factors are stored for their products

  Logically Collective

  Input Parameters:
+ pc        - the preconditioner
- precision - `PC_FSAISING_PRECISION_DOUBLE`, `PC_FSAISING_PRECISION_SINGLE` or `PC_FSAISING_PRECISION_AUTO`, the default

  Options Database Key:
. -pc_fsaising_precision <precision> - double, single or auto

  Level: intermediate

  Notes:
  Vectors and sums are in double precision in any case, and so are the factors of `PCFSAISingGetFactors()`.
  A factor with an entry outside the range of single precision stays in double precision.

  `PC_FSAISING_PRECISION_AUTO` means single where BiCGSTAB stands in for GMRES, unless a pivot has lost so many digits that the rounding would show.
  It means double under any other `KSP` and outside a solve.

.seealso: `PCFSAISING`, `PCFSAISingGetPrecision()`, `PCFSAISingSetSteps()`
@*/
PetscErrorCode PCFSAISingSetPrecision(PC pc, PCFSAISingPrecision precision)
{
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveEnum(pc, precision, 2);
  PetscCheck((int)precision >= 0 && precision <= PC_FSAISING_PRECISION_SINGLE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "There is no precision number %d",
             (int)precision);
  if (fsai && fsai->precision != precision) PetscCall(ApplierReset(&fsai->applier));
  if (fsai) fsai->precision = precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetPrecision - Gets how the factors are stored for their products

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. precision - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetPrecision()`
@*/
PetscErrorCode PCFSAISingGetPrecision(PC pc, PCFSAISingPrecision *precision)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, precision, precision);
  PetscFunctionReturn(PETSC_SUCCESS);
}
