/* The settings of PCFSAISING: a setter, a getter and an option for each. */
#include "pc/fsaising.h"

const char *const PCFSAISingPatterns[] = {"matrix", "diagonal", "band", "power", "adaptive", "complete", "user", "PCFSAISingPattern", "PC_FSAISING_PATTERN_", NULL};

/* A changed setting makes the next use build the factors anew. */
static PetscErrorCode Invalidate(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_FSAISing(pc));
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveEnum(pc, pattern, 2);
  PetscCheck((int)pattern >= 0 && pattern <= PC_FSAISING_PATTERN_USER, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "There is no pattern number %d", (int)pattern);
  if (!fsai || fsai->options.pattern == pattern) PetscFunctionReturn(PETSC_SUCCESS);
  fsai->options.pattern = pattern;
  PetscCall(Invalidate(pc));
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscAssertPointer(pattern, 2);
  *pattern = fsai->options.pattern;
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveInt(pc, width, 2);
  PetscCheck(width >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The bandwidth must not be negative, but is %" PetscInt_FMT, width);
  if (!fsai || fsai->options.bandwidth == width) PetscFunctionReturn(PETSC_SUCCESS);
  fsai->options.bandwidth = width;
  PetscCall(Invalidate(pc));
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscAssertPointer(width, 2);
  *width = fsai->options.bandwidth;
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveInt(pc, power, 2);
  PetscCheck(power >= 1, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The power must be at least 1, but is %" PetscInt_FMT, power);
  if (!fsai || fsai->options.power == power) PetscFunctionReturn(PETSC_SUCCESS);
  fsai->options.power = power;
  PetscCall(Invalidate(pc));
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscAssertPointer(power, 2);
  *power = fsai->options.power;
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveReal(pc, tolerance, 2);
  PetscCheck(tolerance >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The adaptive tolerance must not be negative, but is %g", (double)tolerance);
  if (!fsai || fsai->options.adaptiveTolerance == tolerance) PetscFunctionReturn(PETSC_SUCCESS);
  fsai->options.adaptiveTolerance = tolerance;
  PetscCall(Invalidate(pc));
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscAssertPointer(tolerance, 2);
  *tolerance = fsai->options.adaptiveTolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveInt(pc, count, 2);
  PetscCheck(count >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "max_row must not be negative, but is %" PetscInt_FMT, count);
  if (!fsai || fsai->options.maxRow == count) PetscFunctionReturn(PETSC_SUCCESS);
  fsai->options.maxRow = count;
  PetscCall(Invalidate(pc));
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscAssertPointer(count, 2);
  *count = fsai->options.maxRow;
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveReal(pc, threshold, 2);
  PetscCheck(threshold >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The threshold must not be negative, but is %g", (double)threshold);
  if (!fsai || fsai->options.threshold == threshold) PetscFunctionReturn(PETSC_SUCCESS);
  fsai->options.threshold = threshold;
  PetscCall(Invalidate(pc));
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscAssertPointer(threshold, 2);
  *threshold = fsai->options.threshold;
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveReal(pc, filter, 2);
  PetscCheck(filter >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The filter must not be negative, but is %g", (double)filter);
  if (!fsai || fsai->options.filter == filter) PetscFunctionReturn(PETSC_SUCCESS);
  fsai->options.filter = filter;
  PetscCall(Invalidate(pc));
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscAssertPointer(filter, 2);
  *filter = fsai->options.filter;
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveInt(pc, column, 2);
  PetscCheck(column >= 0 || column == PETSC_DECIDE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The column to exclude must be PETSC_DECIDE or not negative, but is %" PetscInt_FMT, column);
  if (!fsai || fsai->options.exclude == column) PetscFunctionReturn(PETSC_SUCCESS);
  fsai->options.exclude = column;
  PetscCall(Invalidate(pc));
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscAssertPointer(column, 2);
  *column = fsai->options.exclude;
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveBool(pc, flag, 2);
  if (!fsai || fsai->options.generalizedInverse == flag) PetscFunctionReturn(PETSC_SUCCESS);
  fsai->options.generalizedInverse = flag;
  PetscCall(Invalidate(pc));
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscAssertPointer(flag, 2);
  *flag = fsai->options.generalizedInverse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingSetDefaultKSP - Sets whether BiCGSTAB replaces PETSc's default GMRES under -pc_type fsaising

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- flag - `PETSC_TRUE` by default

  Options Database Key:
. -pc_fsaising_default_ksp <flag> - the same

  Level: intermediate

  Note:
  A preconditioner cannot tell `KSPSetType()` with `KSPGMRES` from the default. Turn this off to keep a GMRES that is chosen in code.

.seealso: `PCFSAISING`, `PCFSAISingGetDefaultKSP()`
@*/
PetscErrorCode PCFSAISingSetDefaultKSP(PC pc, PetscBool flag)
{
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveBool(pc, flag, 2);
  if (fsai) fsai->defaultKSP = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetDefaultKSP - Gets whether BiCGSTAB replaces PETSc's default GMRES under -pc_type fsaising

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. flag - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetDefaultKSP()`
@*/
PetscErrorCode PCFSAISingGetDefaultKSP(PC pc, PetscBool *flag)
{
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscAssertPointer(flag, 2);
  *flag = fsai->defaultKSP;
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
  PetscCall(Invalidate(pc));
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
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscAssertPointer(pattern, 2);
  *pattern = fsai->options.userPattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetFromOptions_FSAISing(PC pc, OptionItems PetscOptionsObject)
{
  PC_FSAISing wanted  = *(PC_FSAISing *)pc->data;
  PetscEnum   pattern = (PetscEnum)wanted.options.pattern;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "FSAI options for singular M-matrices");
  PetscCall(PetscOptionsEnum("-pc_fsaising_pattern", "The nonzero pattern of the factors", "PCFSAISingSetPattern", PCFSAISingPatterns, pattern, &pattern, NULL));
  PetscCall(PetscOptionsInt("-pc_fsaising_bandwidth", "The width of the band pattern", "PCFSAISingSetBandwidth", wanted.options.bandwidth, &wanted.options.bandwidth, NULL));
  PetscCall(PetscOptionsInt("-pc_fsaising_power", "The exponent of the power pattern", "PCFSAISingSetPower", wanted.options.power, &wanted.options.power, NULL));
  PetscCall(PetscOptionsReal("-pc_fsaising_adaptive_tolerance", "Where the adaptive pattern stops growing", "PCFSAISingSetAdaptiveTolerance", wanted.options.adaptiveTolerance,
                             &wanted.options.adaptiveTolerance, NULL));
  PetscCall(PetscOptionsInt("-pc_fsaising_max_row", "The most off-diagonal entries in a row of L or a column of U", "PCFSAISingSetMaxRow", wanted.options.maxRow,
                            &wanted.options.maxRow, NULL));
  PetscCall(PetscOptionsReal("-pc_fsaising_threshold", "The strength below which entries of A are kept out of the pattern", "PCFSAISingSetThreshold", wanted.options.threshold,
                             &wanted.options.threshold, NULL));
  PetscCall(PetscOptionsReal("-pc_fsaising_filter", "The size below which entries of the factors are dropped", "PCFSAISingSetFilter", wanted.options.filter, &wanted.options.filter,
                             NULL));
  PetscCall(PetscOptionsInt("-pc_fsaising_exclude", "The pair (n-1, j), (j, n-1) that the patterns leave out", "PCFSAISingSetExclude", wanted.options.exclude,
                            &wanted.options.exclude, NULL));
  PetscCall(PetscOptionsBool("-pc_fsaising_generalized_inverse", "Whether the last entry of D^-1 is replaced by 0", "PCFSAISingSetGeneralizedInverse",
                             wanted.options.generalizedInverse, &wanted.options.generalizedInverse, NULL));
  PetscCall(PetscOptionsBool("-pc_fsaising_default_ksp", "Whether BiCGSTAB replaces PETSc's default GMRES under -pc_type fsaising", "PCFSAISingSetDefaultKSP", wanted.defaultKSP,
                             &wanted.defaultKSP, NULL));
  PetscOptionsHeadEnd();
  PetscCall(PCFSAISingSetPattern(pc, (PCFSAISingPattern)pattern));
  PetscCall(PCFSAISingSetBandwidth(pc, wanted.options.bandwidth));
  PetscCall(PCFSAISingSetPower(pc, wanted.options.power));
  PetscCall(PCFSAISingSetAdaptiveTolerance(pc, wanted.options.adaptiveTolerance));
  PetscCall(PCFSAISingSetMaxRow(pc, wanted.options.maxRow));
  PetscCall(PCFSAISingSetThreshold(pc, wanted.options.threshold));
  PetscCall(PCFSAISingSetFilter(pc, wanted.options.filter));
  PetscCall(PCFSAISingSetExclude(pc, wanted.options.exclude));
  PetscCall(PCFSAISingSetGeneralizedInverse(pc, wanted.options.generalizedInverse));
  PetscCall(PCFSAISingSetDefaultKSP(pc, wanted.defaultKSP));
  PetscFunctionReturn(PETSC_SUCCESS);
}
