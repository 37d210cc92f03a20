/* The settings of PCFSAISING that choose a pattern. */
#include "pc/fsai/fsaising.h"

/*@
  PCFSAISingSetPattern - Sets the nonzero pattern of the factors

  Logically Collective

  Input Parameters:
+ pc      - the preconditioner
- pattern - the pattern; `PC_FSAISING_PATTERN_MATRIX`, the lower and upper parts of A, by default

  Options Database Key:
. -pc_fsaising_pattern <pattern> - the same

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingGetPattern()`
@*/
PetscErrorCode PCFSAISingSetPattern(PC pc, PCFSAISingPattern pattern)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(pc, pattern, 2);
  PetscCheck((int)pattern >= 0 && pattern <= PC_FSAISING_PATTERN_USER, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "There is no pattern number %d", (int)pattern);
  PCFSAISingChangeOption(pc, pattern, pattern);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetPattern - Gets the nonzero pattern of the factors

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. pattern - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetPattern()`
@*/
PetscErrorCode PCFSAISingGetPattern(PC pc, PCFSAISingPattern *pattern)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, options.pattern, pattern);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingSetBandwidth - Sets the width of the band pattern

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
- width - entries with |i - j| up to this belong to the pattern; 5 by default

  Options Database Key:
. -pc_fsaising_bandwidth <width> - the same

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingGetBandwidth()`
@*/
PetscErrorCode PCFSAISingSetBandwidth(PC pc, PetscInt width)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, width, 2);
  PetscCheck(width >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The bandwidth must not be negative, but is %" PetscInt_FMT, width);
  PCFSAISingChangeOption(pc, bandwidth, width);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetBandwidth - Gets the width of the band pattern

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. width - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetBandwidth()`
@*/
PetscErrorCode PCFSAISingGetBandwidth(PC pc, PetscInt *width)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, options.bandwidth, width);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingSetPower - Sets the exponent of the power pattern

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
- power - the pattern is that of A to this power; 2 by default

  Options Database Key:
. -pc_fsaising_power <power> - the same

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingGetPower()`
@*/
PetscErrorCode PCFSAISingSetPower(PC pc, PetscInt power)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, power, 2);
  PetscCheck(power >= 1, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The power must be at least 1, but is %" PetscInt_FMT, power);
  PCFSAISingChangeOption(pc, power, power);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetPower - Gets the exponent of the power pattern

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. power - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetPower()`
@*/
PetscErrorCode PCFSAISingGetPower(PC pc, PetscInt *power)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, options.power, power);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingSetAdaptiveTolerance - Sets where the adaptive pattern stops growing

  Logically Collective

  Input Parameters:
+ pc        - the preconditioner
- tolerance - a row grows while L A or A U, scaled to unit diagonals of A, L and U, has a larger entry outside the pattern; 0.1 by default

  Options Database Key:
. -pc_fsaising_adaptive_tolerance <tolerance> - the same

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingGetAdaptiveTolerance()`
@*/
PetscErrorCode PCFSAISingSetAdaptiveTolerance(PC pc, PetscReal tolerance)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveReal(pc, tolerance, 2);
  PetscCheck(tolerance >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The adaptive tolerance must not be negative, but is %g", (double)tolerance);
  PCFSAISingChangeOption(pc, adaptiveTolerance, tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetAdaptiveTolerance - Gets where the adaptive pattern stops growing

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. tolerance - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetAdaptiveTolerance()`
@*/
PetscErrorCode PCFSAISingGetAdaptiveTolerance(PC pc, PetscReal *tolerance)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, options.adaptiveTolerance, tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingSetUserPattern - Sets the pattern of the factors to the nonzero structure of a matrix

  Logically Collective

  Input Parameters:
+ pc      - the preconditioner
- pattern - a sparse matrix with the size and layout of A; its lower part serves L and its upper part U

  Level: intermediate

  Note:
  This selects `PC_FSAISING_PATTERN_USER`. The diagonal is added and the left-out pair removed.

.seealso: `PCFSAISING`, `PCFSAISingGetUserPattern()`
@*/
PetscErrorCode PCFSAISingSetUserPattern(PC pc, Mat pattern)
{
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidHeaderSpecific(pattern, MAT_CLASSID, 2);
  PetscCheckSameComm(pc, 1, pattern, 2);
  if (!fsai) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)pattern));
  PetscCall(MatDestroy(&fsai->options.userPattern));
  fsai->options.userPattern = pattern;
  fsai->options.pattern     = PC_FSAISING_PATTERN_USER;
  PetscCall(PCFSAISingInvalidate(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetUserPattern - Gets the matrix that gives the user pattern, or `NULL`

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. pattern - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetUserPattern()`
@*/
PetscErrorCode PCFSAISingGetUserPattern(PC pc, Mat *pattern)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, options.userPattern, pattern);
  PetscFunctionReturn(PETSC_SUCCESS);
}
