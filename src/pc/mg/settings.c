/* The settings of PCFSAISINGMG, and what can be asked of it. */
#include "pc/mg/fsaisingmg.h"
#include "pc/fsai/fsaising.h"

/* Every rank holds the smallest level as a dense matrix. */
#define COARSE_LIMIT 2000

const char *const PCFSAISingMGCycles[] = {"auto", "v", "w", "k", "PCFSAISingMGCycle", "PC_FSAISINGMG_CYCLE_", NULL};

/*@
  PCFSAISingMGSetCycle - Sets the multigrid cycle

  Logically Collective

  Input Parameters:
+ pc    - the preconditioner
- cycle - the cycle; `PC_FSAISINGMG_CYCLE_AUTO` by default

  Options Database Key:
. -pc_fsaisingmg_cycle <auto,v,w,k> - the same

  Level: intermediate

  Note:
  The automatic choice is the K-cycle under a flexible Krylov method and the W-cycle otherwise. The V- and W-cycles are fixed linear
  operators, symmetric if the matrix is. The K-cycle is not, and is refused under a method that is not flexible.

.seealso: `PCFSAISINGMG`, `PCFSAISingMGGetCycle()`
@*/
PetscErrorCode PCFSAISingMGSetCycle(PC pc, PCFSAISingMGCycle cycle)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISingMG, &mg));
  PetscValidLogicalCollectiveEnum(pc, cycle, 2);
  PetscCheck((int)cycle >= 0 && cycle <= PC_FSAISINGMG_CYCLE_K, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "There is no cycle number %d", (int)cycle);
  if (mg) mg->cycle = cycle;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingMGGetCycle - Gets the multigrid cycle

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. cycle - the setting

  Level: intermediate

.seealso: `PCFSAISINGMG`, `PCFSAISingMGSetCycle()`
@*/
PetscErrorCode PCFSAISingMGGetCycle(PC pc, PCFSAISingMGCycle *cycle)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISingMG, PCFSAISINGMG, &mg));
  PetscAssertPointer(cycle, 2);
  *cycle = mg->cycle;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingMGSetCoarseSize - Sets the most rows of the level that is solved exactly

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- rows - from 1 to 2000; 100 by default

  Options Database Key:
. -pc_fsaisingmg_coarse_size <rows> - the same

  Level: intermediate

.seealso: `PCFSAISINGMG`, `PCFSAISingMGGetCoarseSize()`
@*/
PetscErrorCode PCFSAISingMGSetCoarseSize(PC pc, PetscInt rows)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISingMG, &mg));
  PetscValidLogicalCollectiveInt(pc, rows, 2);
  PetscCheck(rows >= 1 && rows <= COARSE_LIMIT, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The coarse size must be from 1 to %d, but is %" PetscInt_FMT,
             COARSE_LIMIT, rows);
  if (!mg || mg->coarseSize == rows) PetscFunctionReturn(PETSC_SUCCESS);
  mg->coarseSize  = rows;
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingMGGetCoarseSize - Gets the most rows of the level that is solved exactly

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. rows - the setting

  Level: intermediate

.seealso: `PCFSAISINGMG`, `PCFSAISingMGSetCoarseSize()`
@*/
PetscErrorCode PCFSAISingMGGetCoarseSize(PC pc, PetscInt *rows)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISingMG, PCFSAISINGMG, &mg));
  PetscAssertPointer(rows, 2);
  *rows = mg->coarseSize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingMGSetProcEqLim - Sets the rows that each rank should keep on a coarse level

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- rows - 1000 by default; with 0 every level stays on all ranks

  Options Database Key:
. -pc_fsaisingmg_process_eq_limit <rows> - the same

  Level: intermediate

  Note:
  A level with fewer rows on a rank, on average, moves to a quarter of the ranks, and then to half of those for as long as it has too few.
  Any -mg_coarse_ option makes the default 0.

.seealso: `PCFSAISINGMG`, `PCFSAISingMGGetProcEqLim()`, `PCGAMGSetProcEqLim()`
@*/
PetscErrorCode PCFSAISingMGSetProcEqLim(PC pc, PetscInt rows)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISingMG, &mg));
  PetscValidLogicalCollectiveInt(pc, rows, 2);
  PetscCheck(rows >= 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "The rows for each rank must not be negative, but are %" PetscInt_FMT, rows);
  if (!mg || mg->rowsPerRank == rows) PetscFunctionReturn(PETSC_SUCCESS);
  mg->rowsPerRank = rows;
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingMGGetProcEqLim - Gets the rows that each rank should keep on a coarse level

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. rows - the setting

  Level: intermediate

.seealso: `PCFSAISINGMG`, `PCFSAISingMGSetProcEqLim()`
@*/
PetscErrorCode PCFSAISingMGGetProcEqLim(PC pc, PetscInt *rows)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISingMG, PCFSAISINGMG, &mg));
  PetscAssertPointer(rows, 2);
  *rows = mg->rowsPerRank;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingMGSetWeights - Sets an estimate of the null vector that is not constant

  Logically Collective

  Input Parameters:
+ pc      - the preconditioner
- weights - a positive vector with the layout of the matrix, or `NULL` for none

  Level: intermediate

  Note:
  For a chain, by rows or by columns, this is the stationary distribution. The vector is read at each set-up; call this again after changing it.

.seealso: `PCFSAISINGMG`, `PCFSAISingMGGetWeights()`
@*/
PetscErrorCode PCFSAISingMGSetWeights(PC pc, Vec weights)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISingMG, &mg));
  if (weights) PetscValidHeaderSpecific(weights, VEC_CLASSID, 2);
  if (!mg) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)weights));
  PetscCall(VecDestroy(&mg->weights));
  mg->weights     = weights;
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingMGGetWeights - Gets the weight vector, or `NULL`

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. weights - the setting

  Level: intermediate

.seealso: `PCFSAISINGMG`, `PCFSAISingMGSetWeights()`
@*/
PetscErrorCode PCFSAISingMGGetWeights(PC pc, Vec *weights)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISingMG, PCFSAISINGMG, &mg));
  PetscAssertPointer(weights, 2);
  *weights = mg->weights;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingMGGetLevels - Gets the number of levels

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. levels - the number, or 0 before `PCSetUp()`

  Level: intermediate

.seealso: `PCFSAISINGMG`, `PCFSAISingMGGetOperator()`
@*/
PetscErrorCode PCFSAISingMGGetLevels(PC pc, PetscInt *levels)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISingMG, PCFSAISINGMG, &mg));
  PetscAssertPointer(levels, 2);
  *levels = mg->hierarchy.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingMGGetOperator - Gets the matrix of a level

  Not Collective

  Input Parameters:
+ pc    - the preconditioner, after `PCSetUp()`
- level - the level; 0 is the coarsest, as in `PCMG`

  Output Parameter:
. A - the matrix, which belongs to the preconditioner

  Level: intermediate

  Note:
  All but the finest have a positive diagonal and include the weights. The finest is a copy of the preconditioning matrix, with rows of one sign, and a diagonal entry for each absorbing state.
  Each is on the communicator of the preconditioner, without rows on the ranks that do not work on its level.

.seealso: `PCFSAISINGMG`, `PCFSAISingMGGetLevels()`
@*/
PetscErrorCode PCFSAISingMGGetOperator(PC pc, PetscInt level, Mat *A)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISingMG, PCFSAISINGMG, &mg));
  PetscAssertPointer(A, 3);
  PetscCheck(level >= 0 && level < mg->hierarchy.count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no level %" PetscInt_FMT " among the %" PetscInt_FMT " that are set up", level, mg->hierarchy.count);
  level = mg->hierarchy.count - 1 - level;
  *A    = mg->hierarchy.level[level].shown ? mg->hierarchy.level[level].shown : mg->hierarchy.level[level].A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetFromOptions_FSAISingMG(PC pc, OptionItems PetscOptionsObject)
{
  const PC_FSAISingMG *mg    = (PC_FSAISingMG *)pc->data;
  PetscEnum            cycle = (PetscEnum)mg->cycle;
  PetscInt             rows = mg->coarseSize, perRank = mg->rowsPerRank;
  char                 coarse[256], *all;

  PetscFunctionBegin;
  /* A coarsest solver such as PCTELESCOPE counts on all ranks. */
  PetscCall(PetscSNPrintf(coarse, sizeof(coarse), "-%smg_coarse_", ((PetscObject)pc)->prefix ? ((PetscObject)pc)->prefix : ""));
  PetscCall(PetscOptionsGetAll(((PetscObject)pc)->options, &all));
  if (perRank == ROWS_PER_RANK && strstr(all, coarse)) perRank = 0;
  PetscCall(PetscFree(all));
  PetscOptionsHeadBegin(PetscOptionsObject, "Options of aggregation multigrid with FSAI");
  PetscCall(PetscOptionsEnum("-pc_fsaisingmg_cycle", "The multigrid cycle", "PCFSAISingMGSetCycle", PCFSAISingMGCycles, cycle, &cycle, NULL));
  PetscCall(PetscOptionsInt("-pc_fsaisingmg_coarse_size", "The most rows of the level that is solved exactly", "PCFSAISingMGSetCoarseSize", rows, &rows, NULL));
  PetscCall(PetscOptionsInt("-pc_fsaisingmg_process_eq_limit", "The rows that each rank should keep on a coarse level", "PCFSAISingMGSetProcEqLim", perRank, &perRank, NULL));
  PetscCall(KernelsSetFromOptions(PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscCall(PCFSAISingMGSetCycle(pc, (PCFSAISingMGCycle)cycle));
  PetscCall(PCFSAISingMGSetCoarseSize(pc, rows));
  PetscCall(PCFSAISingMGSetProcEqLim(pc, perRank));
  PetscFunctionReturn(PETSC_SUCCESS);
}
