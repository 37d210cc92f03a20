/* The settings of PCFSAISING that leave entries out of the factors. */
#include "pc/fsai/fsaising.h"

/*@
  PCFSAISingSetMaxRow - Sets the most off-diagonal entries in a row of L or a column of U

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
- count - the limit; 32 by default

  Options Database Key:
. -pc_fsaising_max_row <count> - the same

  Level: intermediate

  Note:
  The strongest entries stay, and of equal ones those with the larger index. The band, complete and user patterns are not limited.

.seealso: `PCFSAISING`, `PCFSAISingGetMaxRow()`
@*/
PetscErrorCode PCFSAISingSetMaxRow(PC pc, PetscInt count)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, count, 2);
  PetscCheck(count >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "max_row must not be negative, but is %" PetscInt_FMT, count);
  PCFSAISingChangeOption(pc, maxRow, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetMaxRow - Gets the most off-diagonal entries in a row of L or a column of U

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. count - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetMaxRow()`
@*/
PetscErrorCode PCFSAISingGetMaxRow(PC pc, PetscInt *count)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, options.maxRow, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingSetThreshold - Sets the strength below which entries of A are kept out of the pattern

  Logically Collective

  Input Parameters:
+ pc        - the preconditioner
- threshold - the bound on |a_ij| / sqrt(|a_ii a_jj|); 0 by default

  Options Database Key:
. -pc_fsaising_threshold <threshold> - the same

  Level: intermediate

  Note:
  It applies to the matrix, power and adaptive patterns.

.seealso: `PCFSAISING`, `PCFSAISingGetThreshold()`
@*/
PetscErrorCode PCFSAISingSetThreshold(PC pc, PetscReal threshold)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveReal(pc, threshold, 2);
  PetscCheck(threshold >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The threshold must not be negative, but is %g", (double)threshold);
  PCFSAISingChangeOption(pc, threshold, threshold);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetThreshold - Gets the strength below which entries of A are kept out of the pattern

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. threshold - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetThreshold()`
@*/
PetscErrorCode PCFSAISingGetThreshold(PC pc, PetscReal *threshold)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, options.threshold, threshold);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingSetFilter - Sets the size below which entries of the factors are dropped

  Logically Collective

  Input Parameters:
+ pc     - the preconditioner
- filter - the bound on |l_ij / l_ii| sqrt(|a_jj / a_ii|), and likewise for U; 0 by default

  Options Database Key:
. -pc_fsaising_filter <filter> - the same

  Level: intermediate

  Note:
  The rows are then solved again on the smaller pattern.

.seealso: `PCFSAISING`, `PCFSAISingGetFilter()`
@*/
PetscErrorCode PCFSAISingSetFilter(PC pc, PetscReal filter)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveReal(pc, filter, 2);
  PetscCheck(filter >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The filter must not be negative, but is %g", (double)filter);
  PCFSAISingChangeOption(pc, filter, filter);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetFilter - Gets the size below which entries of the factors are dropped

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. filter - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetFilter()`
@*/
PetscErrorCode PCFSAISingGetFilter(PC pc, PetscReal *filter)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, options.filter, filter);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingSetExclude - Sets the pair (n-1, j), (j, n-1) that the patterns leave out

  Logically Collective

  Input Parameters:
+ pc     - the preconditioner
- column - j, counting from 0, or `PETSC_DECIDE`, the default, for n-2

  Options Database Key:
. -pc_fsaising_exclude <column> - the same

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingGetExclude()`
@*/
PetscErrorCode PCFSAISingSetExclude(PC pc, PetscInt column)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveInt(pc, column, 2);
  PetscCheck(column >= 0 || column == PETSC_DECIDE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The column to exclude must be PETSC_DECIDE or not negative, but is %" PetscInt_FMT, column);
  PCFSAISingChangeOption(pc, exclude, column);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetExclude - Gets the pair (n-1, j), (j, n-1) that the patterns leave out

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. column - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetExclude()`
@*/
PetscErrorCode PCFSAISingGetExclude(PC pc, PetscInt *column)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, options.exclude, column);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingSetGeneralizedInverse - Sets whether the last entry of D^-1 is replaced by 0

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- flag - `PETSC_FALSE` by default

  Options Database Key:
. -pc_fsaising_generalized_inverse <flag> - the same

  Level: intermediate

  Note:
  With the complete pattern the preconditioner X then has A X A = A and X A X = X.

.seealso: `PCFSAISING`, `PCFSAISingGetGeneralizedInverse()`
@*/
PetscErrorCode PCFSAISingSetGeneralizedInverse(PC pc, PetscBool flag)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscValidLogicalCollectiveBool(pc, flag, 2);
  PCFSAISingChangeOption(pc, generalizedInverse, flag);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetGeneralizedInverse - Gets whether the last entry of D^-1 is replaced by 0

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. flag - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetGeneralizedInverse()`
@*/
PetscErrorCode PCFSAISingGetGeneralizedInverse(PC pc, PetscBool *flag)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, options.generalizedInverse, flag);
  PetscFunctionReturn(PETSC_SUCCESS);
}
