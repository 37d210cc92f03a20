/* The operations of PCFSAISINGMG. */
#include "pc/mg/fsaisingmg.h"
#include "sys/collective.h"
#include "pc/fsai/fsaising.h"

PetscErrorCode PCFSAISingMGRegisterEvents(void)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventRegister("FSAISingCoarsen", PC_CLASSID, &FSAISING_Coarsen));
  PetscCall(PetscLogEventRegister("FSAISingSmooth", PC_CLASSID, &FSAISING_Smooth));
  PetscCall(PetscLogEventRegister("FSAISingTransfer", PC_CLASSID, &FSAISING_Transfer));
  PetscCall(PetscLogEventRegister("FSAISingCoarsest", PC_CLASSID, &FSAISING_Coarsest));
  /* All at once, since ranks whose hierarchies differ must agree on the events. */
  for (int number = 0; number < LOGGED_LEVELS; number++) {
    char name[32];

    PetscCall(PetscSNPrintf(name, sizeof(name), "FSAISingSetUp%d", number));
    PetscCall(PetscLogEventRegister(name, PC_CLASSID, &FSAISING_LevelSetUp[number]));
    PetscCall(PetscSNPrintf(name, sizeof(name), "FSAISingApply%d", number));
    PetscCall(PetscLogEventRegister(name, PC_CLASSID, &FSAISING_LevelApply[number]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cycle multiplies by the finest matrix, so it needs a copy: the user may change the original and reuse the preconditioner. */
static PetscErrorCode BuildFromMatrix(PC pc)
{
  PC_FSAISingMG *mg      = (PC_FSAISingMG *)pc->data;
  Weights *const weights = &mg->hierarchy.weights;
  PetscReal      sign;
  Network        network;

  PetscFunctionBegin;
  PetscCall(OperandDetach(&mg->operand));
  PetscCall(OperandGround(&mg->operand));
  PetscCall(NetworkFromMat(mg->operand.A, mg->weights, mg->rowsPerRank, &network, &sign, weights));
  weights->negated = (PetscBool)(sign < 0);
  PetscCall(MatGetNativeType(pc->pmat, &mg->hierarchy.nativeType));
  PetscCall(HierarchyBuild(pc, mg->operand.A, &network, mg->coarseSize, &mg->hierarchy));
  PetscCall(NetworkDestroy(&network));
  PetscCall(HierarchyShowOperators(&mg->hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyWeights(PetscInt n, const PetscReal given[], PetscReal **copy)
{
  PetscFunctionBegin;
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, copy));
  PetscCall(PetscArraycpy(*copy, given, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildFromGiven(PC pc)
{
  PC_FSAISingMG *mg = (PC_FSAISingMG *)pc->data;

  PetscFunctionBegin;
  PetscCall(CopyWeights(mg->given->graph.halo.n, mg->givenWeights.left, &mg->hierarchy.weights.left));
  PetscCall(CopyWeights(mg->given->graph.halo.n, mg->givenWeights.right, &mg->hierarchy.weights.right));
  mg->hierarchy.weights.relative    = mg->givenWeights.relative;
  mg->hierarchy.weights.expectation = mg->givenWeights.expectation;
  mg->hierarchy.weights.moves       = mg->givenWeights.moves;
  mg->hierarchy.weights.like        = mg->givenWeights.like;
  mg->hierarchy.weights.negated     = mg->givenWeights.negated;
  PetscCall(HierarchyBuild(pc, pc->pmat, mg->given, mg->coarseSize, &mg->hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clear(PC_FSAISingMG *mg, PetscBool keepFinestSmoother)
{
  PetscFunctionBegin;
  PetscCall(HierarchyClear(&mg->hierarchy, keepFinestSmoother));
  PetscCall(OperandDestroy(&mg->operand));
  PetscCall(VecDestroy(&mg->in));
  PetscCall(VecDestroy(&mg->out));
  PetscCall(VecDestroy(&mg->flip));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_FSAISingMG(PC pc)
{
  PC_FSAISingMG *mg      = (PC_FSAISingMG *)pc->data;
  PetscInt       failing = 0; /* the finest level whose smoother failed, as users count */

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR;
  /* The smoother of the finest level sees for itself what has changed. */
  PetscCall(Clear(mg, PETSC_TRUE));
  mg->hierarchy.teams.rows = mg->rowsPerRank;
  pc->setupcalled          = PETSC_FALSE; /* PCSetUp() sets it again unless there is an error */
  PetscCall(mg->given ? BuildFromGiven(pc) : PCSetUpFromOperand(pc, &mg->operand, BuildFromMatrix));
  mg->failed = (PetscBool)(pc->failedreason != PC_NOERROR);
  if (mg->failed || mg->hierarchy.weights.moves) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt l = 0; l < PetscMin(mg->hierarchy.own, mg->hierarchy.count - 1) && !failing; l++) {
    PC smoother;

    PetscCall(KSPGetPC(mg->hierarchy.level[l].smoother, &smoother));
    if (smoother->failedreason != PC_NOERROR) failing = mg->hierarchy.count - 1 - l;
  }
  PetscCall(ReduceInts(PetscObjectComm((PetscObject)pc), MPI_MAX, 1, &failing));
  mg->failed = (PetscBool)(failing > 0);
  PetscCheck(!mg->failed || !pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_MAT_LU_ZRPVT,
             "fsaisingmg: the smoother of level %" PetscInt_FMT " failed; -ksp_view names the row", failing);
  if (mg->failed) pc->failedreason = PC_SUBPC_ERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up the PC, whose operator with these weights is `network`. Another type of PC is set up as usual. */
PetscErrorCode PCFSAISingMGSetUpFromNetwork(PC pc, const Network *network, Weights weights)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISingMG, &mg));
  if (mg) {
    mg->given        = network;
    mg->givenWeights = weights;
    pc->setupcalled  = PETSC_FALSE;
  }
  PetscCall(PCSetUp(pc));
  if (mg) mg->given = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPreSolve_FSAISingMG(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_FSAISingMG *mg = (PC_FSAISingMG *)pc->data;

  PetscFunctionBegin;
  (void)b;
  (void)x;
  PetscCall(PCUserPreSolve(pc, ksp));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &mg->flexible, KSPFGMRES, KSPGCR, KSPFCG, KSPPIPEFGMRES, KSPPIPEGCR, KSPPIPEFCG, KSPFBCGS, KSPFBCGSR, ""));
  PetscCheck(mg->flexible || mg->cycle != PC_FSAISINGMG_CYCLE_K, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
             "The K-cycle is not a linear operator and needs a flexible method such as fgmres, gcr or fcg, not %s", ((PetscObject)ksp)->type_name);
  mg->running = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPostSolve_FSAISingMG(PC pc, KSP ksp, Vec b, Vec x)
{
  PetscFunctionBegin;
  (void)ksp;
  (void)b;
  (void)x;
  ((PC_FSAISingMG *)pc->data)->running = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PCFSAISingMGCycle CycleInUse(const PC_FSAISingMG *mg, PetscBool flexible)
{
  if (mg->cycle != PC_FSAISINGMG_CYCLE_AUTO) return mg->cycle;
  return flexible ? PC_FSAISINGMG_CYCLE_K : PC_FSAISINGMG_CYCLE_W;
}

static PetscErrorCode Apply(PC pc, PetscBool transpose, Vec b, Vec x)
{
  PC_FSAISingMG *const    mg    = (PC_FSAISingMG *)pc->data;
  const PCFSAISingMGCycle cycle = CycleInUse(mg, (PetscBool)(mg->running && mg->flexible));
  const Vec               own   = mg->hierarchy.level[0].work[0];
  PetscBool               alike[2];

  PetscFunctionBegin;
  if (mg->failed) {
    PetscCall(VecFlag(x, 1));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (mg->hierarchy.weights.moves) {
    PetscCall(HierarchySweep(&mg->hierarchy, cycle, b, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectTypeCompare((PetscObject)b, ((PetscObject)own)->type_name, &alike[0]));
  PetscCall(PetscObjectTypeCompare((PetscObject)x, ((PetscObject)own)->type_name, &alike[1]));
  if (alike[0] && alike[1] && !mg->operand.flip) {
    PetscCall(HierarchyApply(&mg->hierarchy, cycle, transpose, b, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!mg->in) PetscCall(MatCreateVecs(mg->hierarchy.level[0].A, &mg->out, &mg->in));
  if (!mg->flip && mg->operand.flip) {
    PetscCall(VecDuplicate(mg->in, &mg->flip));
    PetscCall(VecFromArray(mg->operand.flip, mg->flip));
  }
  PetscCall((alike[0] ? VecCopy : VecCopyAcrossTypes)(b, mg->in));
  if (mg->flip && !transpose) PetscCall(VecPointwiseMult(mg->in, mg->in, mg->flip));
  PetscCall(HierarchyApply(&mg->hierarchy, cycle, transpose, mg->in, mg->out));
  if (mg->flip && transpose) PetscCall(VecPointwiseMult(mg->out, mg->out, mg->flip));
  PetscCall((alike[1] ? VecCopy : VecCopyAcrossTypes)(mg->out, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_FSAISingMG(PC pc, Vec b, Vec x)
{
  return Apply(pc, PETSC_FALSE, b, x);
}

static PetscErrorCode PCApplyTranspose_FSAISingMG(PC pc, Vec b, Vec x)
{
  return Apply(pc, PETSC_TRUE, b, x);
}

static PetscErrorCode ViewSolver(const Level *level, KSP solver, PetscBool coarsest, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (level->native.scratch) PetscCall(PetscViewerASCIIPrintf(viewer, "transfers are matrices of type %s\n", ((PetscObject)level->native.restriction)->type_name));
  if (level->jacobi) PetscCall(PetscViewerASCIIPrintf(viewer, "part of each smoothing step is a Jacobi step\n"));
  if (level->sweeping.moves && !coarsest) PetscCall(PetscViewerASCIIPrintf(viewer, "Gauss-Seidel on the chain of moves, forward before the coarse level and backward after it\n"));
  if (!level->sweeping.moves) PetscCall(KSPView(solver, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLevels(const Hierarchy *hierarchy, PetscViewer viewer)
{
  PetscReal entries = 0;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < hierarchy->count; l++) entries += hierarchy->level[l].entries;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  levels: %" PetscInt_FMT ", operator complexity %.3f%s\n", hierarchy->count,
                                   (double)(entries / PetscMax(hierarchy->level[0].entries, 1)), hierarchy->symmetric ? ", symmetric" : ""));
  for (PetscInt l = hierarchy->count - 1; l >= 0; l--) {
    const Level *const level    = &hierarchy->level[l];
    const PetscBool    coarsest = (PetscBool)(l == hierarchy->count - 1), fewer = (PetscBool)(level->ranks < hierarchy->level[0].ranks);
    const MPI_Comm     comm = level->A ? PetscObjectComm((PetscObject)level->A) : PETSC_COMM_SELF;
    PetscViewer        own  = viewer;

    PetscCall(
        PetscViewerASCIIPrintf(viewer, "  level %" PetscInt_FMT ": %" PetscInt_FMT " rows, %.0f entries, %s\n", hierarchy->count - 1 - l, level->rows, (double)level->entries,
                               coarsest ? (hierarchy->replaced ? "the coarsest" : "solved exactly") : (level->visits > 1 ? "visited twice by W- and K-cycles" : "visited once")));
    PetscCall(PetscViewerASCIIPushTab(viewer));
    if (fewer) PetscCall(PetscViewerASCIIPrintf(viewer, "on %d of the %d ranks\n", level->ranks, hierarchy->level[0].ranks));
    if (fewer) PetscCall(PetscViewerGetSubViewer(viewer, comm, &own));
    if (level->A) PetscCall(ViewSolver(level, coarsest ? hierarchy->coarseSolver : level->smoother, coarsest, own));
    if (fewer) PetscCall(PetscViewerRestoreSubViewer(viewer, comm, &own));
    PetscCall(PetscViewerASCIIPopTab(viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_FSAISingMG(PC pc, PetscViewer viewer)
{
  const PC_FSAISingMG *mg = (PC_FSAISingMG *)pc->data;
  PetscBool            ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  cycle: %s%s\n", PCFSAISingMGCycles[CycleInUse(mg, mg->flexible)], mg->cycle == PC_FSAISINGMG_CYCLE_AUTO ? " (auto)" : ""));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  coarse_size: %" PetscInt_FMT ", weights: %s\n", mg->coarseSize, mg->weights ? "given" : "none"));
  if (mg->hierarchy.level[0].ranks > 1) PetscCall(PetscViewerASCIIPrintf(viewer, "  process_eq_limit: %" PetscInt_FMT "\n", mg->rowsPerRank));
  PetscCall(KernelsView(viewer, "  "));
  if (mg->operand.diagonalOnly) PetscCall(PetscViewerASCIIPrintf(viewer, "  " DIAGONAL_ONLY_MESSAGE "\n"));
  if (pc->setupcalled && mg->hierarchy.count) PetscCall(ViewLevels(&mg->hierarchy, viewer));
  else if (pc->setupcalled) PetscCall(PetscViewerASCIIPrintf(viewer, "  " BAD_ROW_MESSAGE "\n", mg->operand.signs.badRow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCReset_FSAISingMG(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Clear((PC_FSAISingMG *)pc->data, PETSC_FALSE));
  pc->failedreason = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_FSAISingMG(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_FSAISingMG(pc));
  PetscCall(VecDestroy(&((PC_FSAISingMG *)pc->data)->weights));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCFSAISINGMG - Aggregation multigrid for singular and nonsingular M-matrices, smoothed by `PCFSAISING`

  Options Database Keys:
+ -pc_fsaisingmg_cycle <auto>      - auto, v, w or k
. -pc_fsaisingmg_coarse_size <100> - most rows of the level that is solved exactly
. -pc_fsaisingmg_process_eq_limit <1000> - a coarse level moves to fewer ranks if it has fewer rows than this on each
. -mg_levels_ksp_type <richardson> - this and the other -mg_levels_ options set the smoothers, as in `PCMG`
- -mg_coarse_pc_type <shell>       - this and the other -mg_coarse_ options set the solver of the coarsest level

  Level: beginner

  Notes:
  It takes generators with zero row or column sums, Laplacians and nonsingular M-matrices, of either sign. It is at its best under
  `KSPFGMRES`, or `KSPFCG` for a symmetric matrix, which allow the K-cycle. For a chain whose probabilities span many orders of
  magnitude give `PCFSAISingMGSetWeights()` an estimate of them, or call `FSAISingStationary()`, which finds one.

.seealso: `PCFSAISING`, `PCFSAISingMGSetCycle()`, `PCFSAISingMGSetWeights()`, `FSAISingStationary()`
M*/
PetscErrorCode PCCreate_FSAISingMG(PC pc)
{
  PC_FSAISingMG *mg = NULL;

  PetscFunctionBegin;
  PetscCall(PetscNew(&mg));
  mg->cycle       = PC_FSAISINGMG_CYCLE_AUTO;
  mg->coarseSize  = 100;
  mg->rowsPerRank = ROWS_PER_RANK;

  pc->data                = mg;
  pc->ops->setup          = PCSetUp_FSAISingMG;
  pc->ops->apply          = PCApply_FSAISingMG;
  pc->ops->applytranspose = PCApplyTranspose_FSAISingMG;
  pc->ops->presolve       = PCPreSolve_FSAISingMG;
  pc->ops->postsolve      = PCPostSolve_FSAISingMG;
  pc->ops->setfromoptions = PCSetFromOptions_FSAISingMG;
  pc->ops->view           = PCView_FSAISingMG;
  pc->ops->reset          = PCReset_FSAISingMG;
  pc->ops->destroy        = PCDestroy_FSAISingMG;
  PetscFunctionReturn(PETSC_SUCCESS);
}
