/* Building the levels. */
#include "pc/mg/hierarchy.h"
#include "coarsen/visits.h"
#include "sparse/difference.h"
#include "sys/collective.h"
#include <petsc/private/pcimpl.h>

/* A level is visited twice only while the work on it stays below this share of the work on the level above, on average. */
#define WORK_SHARE 0.8

PetscLogEvent FSAISING_Coarsen, FSAISING_Smooth, FSAISING_Transfer, FSAISING_Coarsest;
PetscLogEvent FSAISING_LevelSetUp[LOGGED_LEVELS], FSAISING_LevelApply[LOGGED_LEVELS];

PetscErrorCode HierarchyClear(Hierarchy *hierarchy, PetscBool keepFinestSmoother)
{
  KSP kept = keepFinestSmoother ? hierarchy->level[0].smoother : NULL;

  PetscFunctionBegin;
  if (kept) hierarchy->level[0].smoother = NULL;
  for (PetscInt l = 0; l < MAX_LEVELS; l++) {
    Level *const level = &hierarchy->level[l];

    PetscCall(MatDestroy(&level->A));
    PetscCall(MatDestroy(&level->shown));
    PetscCall(KSPDestroy(&level->smoother));
    PetscCall(VecDestroy(&level->jacobi));
    PetscCall(TransferDestroy(&level->down));
    PetscCall(MatDestroy(&level->product));
    PetscCall(PetscFree(level->inverseDiagonal));
    PetscCall(NativeDestroy(&level->native));
    for (PetscInt v = 0; v < LEVEL_VECTORS; v++) PetscCall(VecDestroy(&level->work[v]));
    PetscCall(SweepingDestroy(&level->sweeping));
    PetscCall(OperatorDestroy(&level->op));
  }
  PetscCall(KSPDestroy(&hierarchy->coarseSolver));
  PetscCall(DenseGTHDestroy(&hierarchy->coarsest));
  PetscCall(TeamsDestroy(&hierarchy->teams));
  PetscCall(PetscFree(hierarchy->weights.left));
  PetscCall(PetscFree(hierarchy->weights.right));
  PetscCall(PetscMemzero(hierarchy, sizeof(*hierarchy)));
  hierarchy->level[0].smoother = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepDiagonal(const Network *network, Level *level)
{
  const PetscInt n = network->graph.halo.n;

  PetscFunctionBegin;
  level->n = n;
  PetscCall(PetscMalloc1(n, &level->inverseDiagonal));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal entry = NetworkDiagonal(network, i);

    level->inverseDiagonal[i] = PetscAbsReal(entry) > DBL_MIN ? 1 / entry : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildOperators(const Network *finest, PetscInt coarseSize, Hierarchy *hierarchy)
{
  const Network  *current = finest;
  Network         owned   = {0};
  const Transfer *like    = hierarchy->weights.like;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(FSAISING_Coarsen, 0, 0, 0, 0));
  for (hierarchy->own = 1; current->graph.halo.map->N > coarseSize; hierarchy->own++) {
    Level *const level = &hierarchy->level[hierarchy->own];
    Network      coarse;

    if (like && !like->aggregates.map) like = NULL;
    if (like) PetscCall(NetworkCoarsenLike(current, like++, &coarse, &level[-1].down));
    else PetscCall(NetworkCoarsen(current, -1, &hierarchy->teams, &coarse, &level[-1].down));
    /* Where coarsening stalls, the hierarchy ends in an empty level and the last one is only smoothed. */
    if (level[-1].down.aggregates.map->N == current->graph.halo.map->N || hierarchy->own == MAX_LEVELS - 1) {
      PetscCall(NetworkDestroy(&coarse));
      PetscCall(TransferDestroy(&level[-1].down));
      PetscCall(NetworkDropAll(current, &hierarchy->teams, &coarse, &level[-1].down));
    }
    PetscCall(NetworkDestroy(&owned));
    owned   = coarse;
    current = &owned;
    if (!TransferStays(&level[-1].down)) break;
    if (hierarchy->weights.moves) {
      PetscCall(MatCreateFromMoves(current, hierarchy->weights.expectation, PETSC_FALSE, &level->A));
      level->n = current->graph.halo.n;
      PetscCall(PetscMalloc1(level->n, &level->inverseDiagonal));
      PetscCall(MatMovesGetTimes(level->A, NULL, level->inverseDiagonal));
      continue;
    }
    PetscCall(NetworkToMat(current, &level->A));
    if (hierarchy->symmetric) PetscCall(MatSetOption(level->A, MAT_SYMMETRIC, PETSC_TRUE));
    if (hierarchy->weights.expectation) PetscCall(MatCreateDifferenceForm(level->A, current->excess, &level->product));
    PetscCall(KeepDiagonal(current, level));
  }
  if (current == finest) PetscCall(KeepDiagonal(finest, &hierarchy->level[0]));
  if (current->graph.halo.map) PetscCall(DenseGTHCreate(current, &hierarchy->coarsest));
  PetscCall(NetworkDestroy(&owned));
  PetscCall(PetscLogEventEnd(FSAISING_Coarsen, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All ranks learn of all levels. */
static PetscErrorCode SurveyLevels(MPI_Comm comm, Hierarchy *hierarchy)
{
  enum {
    ENTRIES,
    ROWS,
    RANKS,
    SUMS
  };
  PetscReal sums[MAX_LEVELS][SUMS] = {{0}};

  PetscFunctionBegin;
  for (PetscInt l = 0; l < hierarchy->own; l++) {
    const Level *const level = &hierarchy->level[l];
    MatInfo            info;
    PetscInt           n;

    PetscCall(MatGetLocalSize(level->A, &n, NULL));
    if (level->sweeping.moves) n = level->sweeping.moves->map->n;
    if (!level->sweeping.moves) PetscCall(MatGetInfo(level->A, MAT_LOCAL, &info));
    sums[l][ENTRIES] = level->sweeping.moves ? MovesCount(level->sweeping.moves) + (PetscReal)n : info.nz_used;
    sums[l][ROWS]    = (PetscReal)n;
    sums[l][RANKS]   = 1;
  }
  PetscCall(ReduceReals(comm, MPIU_SUM, MAX_LEVELS * SUMS, (PetscReal *)sums));
  for (hierarchy->count = 0; hierarchy->count < MAX_LEVELS && sums[hierarchy->count][RANKS] > 0; hierarchy->count++) {
    Level *const level = &hierarchy->level[hierarchy->count];

    level->entries = sums[hierarchy->count][ENTRIES];
    level->rows    = (PetscInt)sums[hierarchy->count][ROWS];
    level->ranks   = (PetscMPIInt)sums[hierarchy->count][RANKS];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PlanVisits(Hierarchy *hierarchy)
{
  PetscReal allowance = hierarchy->level[0].entries;
  Visits    above     = VisitsToFinest(allowance, hierarchy->level[0].ranks, &hierarchy->teams);

  for (PetscInt l = 0; l < hierarchy->count; l++) {
    Level *const level = &hierarchy->level[l];
    const Visits own   = VisitsBelow(above, (PetscBool)(l > 0 && l < hierarchy->count - 1 && 2 * above.count * level->entries <= allowance));

    level->stretched = own.stretched;
    level->visits    = own.count > above.count ? 2 : 1;
    above            = own;
    allowance *= WORK_SHARE;
  }
}

static PetscErrorCode FoldInSign(PetscInt n, Weights *weights)
{
  const PetscBool weighed = weights->left ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  if (!weighed) PetscCall(PetscMalloc1(n + 1, &weights->left));
  for (PetscInt i = 0; i < n; i++) weights->left[i] = weighed ? -weights->left[i] : -1;
  weights->negated = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertLevel(MatType type, Level *level)
{
  char name[64];

  PetscFunctionBegin;
  PetscCall(MatTypeOnRanks(type, level->ranks, name, sizeof(name)));
  PetscCall(MatReplaceByType(&level->A, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpLevels(PC owner, Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < hierarchy->own; l++) {
    Level *const level = &hierarchy->level[l];

    PetscCall(PetscLogEventBegin(LevelEvent(hierarchy, FSAISING_LevelSetUp, l), 0, 0, 0, 0));
    if (hierarchy->nativeType) PetscCall(ConvertLevel(hierarchy->nativeType, level));
    if (!level->product) {
      level->product = hierarchy->weights.expectation ? owner->mat : level->A;
      PetscCall(PetscObjectReference((PetscObject)level->product));
    }
    for (PetscInt v = 0; v < (l ? LEVEL_VECTORS : LEVEL_RHS); v++) {
      if (v) PetscCall(VecDuplicate(level->work[0], &level->work[v]));
      else PetscCall(MatCreateVecs(level->A, &level->work[0], NULL));
    }
    if (l < hierarchy->count - 1 && level->product == level->A && !hierarchy->nativeType && VecsSuitKernels(level->work[0]))
      PetscCall(OperatorFromMat(level->A, PETSC_FALSE, PETSC_FALSE, &level->op));
    if (hierarchy->nativeType && l < hierarchy->count - 1) PetscCall(NativeCreate(hierarchy, l, &level->native));
    if (l < hierarchy->count - 1) PetscCall(SmootherSetUp(owner, hierarchy, l));
    else PetscCall(CoarsestSetUp(owner, hierarchy));
    PetscCall(PetscLogEventEnd(LevelEvent(hierarchy, FSAISING_LevelSetUp, l), 0, 0, 0, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller has cleared the hierarchy, and set its weights and the rows of its teams; `finest` is the weighed A. */
PetscErrorCode HierarchyBuild(PC owner, Mat A, const Network *finest, PetscInt coarseSize, Hierarchy *hierarchy)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)owner);

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)A));
  hierarchy->level[0].A = A;
  hierarchy->symmetric  = finest->symmetric;
  if (hierarchy->weights.negated) PetscCall(FoldInSign(finest->graph.halo.n, &hierarchy->weights));
  PetscCall(BuildOperators(finest, coarseSize, hierarchy));
  for (PetscInt l = 0; l < hierarchy->own && hierarchy->weights.moves; l++) PetscCall(SweepingSetUp(hierarchy, l, &hierarchy->level[l]));
  PetscCall(SurveyLevels(comm, hierarchy));
  PlanVisits(hierarchy);
  /* Options can make a level fail that most ranks do not work on. */
  if (!hierarchy->weights.moves) PetscCall(ShareError(comm, SetUpLevels(owner, hierarchy), "the set-up of a coarse level"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Users get every level's matrix on the ranks of the PC. Those on fewer ranks are small. */
PetscErrorCode HierarchyShowOperators(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (PetscInt l = 1; l < hierarchy->count; l++) {
    Level *const level    = &hierarchy->level[l];
    PetscReal   *diagonal = NULL;
    PetscLayout  map;
    Rows         rows;

    if (level->ranks == hierarchy->level[0].ranks) continue;
    if (level->A) {
      AIJView view;
      Mat     aij;

      PetscCall(MatGetSquareAIJ(level->A, &aij));
      PetscCall(AIJViewOpen(aij, &view));
      PetscCall(PetscMalloc1(view.n, &diagonal));
      PetscCall(AIJViewGetDiagonal(&view, diagonal));
      PetscCall(RowsFromOffDiagonal(&view, &rows));
      PetscCall(AIJViewClose(&view));
      PetscCall(MatDestroy(&aij));
    } else PetscCall(RowsCreate(0, 0, PETSC_TRUE, &rows));
    PetscCall(LayoutFromLocalSize(PetscObjectComm((PetscObject)hierarchy->level[0].A), rows.n, &map));
    PetscCall(RowsToMat(map, &rows, diagonal, &level->shown));
    PetscCall(PetscLayoutDestroy(&map));
    PetscCall(RowsDestroy(&rows));
    PetscCall(PetscFree(diagonal));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
