#include "operator/moves.h"
#include "kernel/transfers.h"
#include "operator/vectors.h"
#include "sys/collective.h"
#include "sys/threads.h"

/* A chance too small for single precision is raised, so that the pattern is the chain's. */
static inline float Chance(PetscReal rate, PetscReal time)
{
  return rate > 0 ? (float)PetscMax(rate * time, FLT_MIN) : 0;
}

static inline void AddCrossing(Crossings *crossings, PetscInt row, PetscInt ghost, float chance)
{
  crossings->entry[crossings->count] = (Entry){(int32_t)row, (int32_t)ghost, chance};
  crossings->count += chance != 0;
}

static PetscErrorCode LayOut(const Halo *halo, const SweepSource *source, Moves *moves)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutReference(halo->map, &moves->map));
  PetscCall(SweepsCreate(source, moves->crossings.transpose, &moves->sweeps));
  PetscCall(CrossingsReorder(&moves->crossings, halo->n, moves->sweeps.place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FindChances(const Rates *rates, PetscReal time[], float chance[])
{
  const AIJBlock  own      = rates->view.own;
  const PetscInt  n        = rates->halo.n;
  const PetscBool bySource = rates->bySource;

  PARALLEL_FOR(n)
  for (PetscInt i = 0; i < n; i++) time[i] = 1 / rates->out[i].high;
  PARALLEL_FOR(own.ptr[n])
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt k = own.ptr[i], end = own.ptr[i + 1]; k < end; k++)
      chance[k] = Chance(RateAt(&own, k), time[bySource ? i : own.col[k]] * (own.col[k] != i)) * (float)(own.col[k] != i);
}

static PetscErrorCode FindStays(const Rates *rates, const float chance[], const Crossings *crossings, PetscReal stay[])
{
  const AIJBlock *const own = &rates->view.own;
  const PetscInt        n   = rates->halo.n;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < RatesExtent(rates); i++) stay[i] = i < n;
  if (rates->bySource) {
    PARALLEL_FOR(own->ptr[n])
    for (PetscInt i = 0; i < n; i++) {
      PetscReal sum = 0;

      for (PetscInt k = own->ptr[i]; k < own->ptr[i + 1]; k++) sum += chance[k];
      stay[i] -= sum;
    }
  } else
    for (PetscInt k = 0; k < own->ptr[n]; k++) stay[own->col[k]] -= chance[k];
  for (const Entry *e = crossings->entry; e < crossings->entry + crossings->count; e++) stay[rates->bySource ? e->row : n + e->column] -= e->value;
  if (!rates->bySource) PetscCall(HaloCollect(&rates->halo, MPIU_REAL, MPIU_SUM, stay));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MovesFromRates(const Rates *rates, PetscBool expectation, MoveChances *chances, Moves *moves)
{
  const AIJBlock  own = rates->view.own, remote = rates->view.remote;
  const PetscInt  n        = rates->halo.n;
  const PetscBool bySource = rates->bySource;

  PetscFunctionBegin;
  *moves = (Moves){0};
  PetscCall(CrossingsCreate(&rates->halo, AIJBlockStart(&remote, n), (PetscBool)(bySource != expectation), &moves->crossings));
  for (PetscInt i = 0; i < n && rates->halo.nghost; i++)
    for (PetscInt k = remote.ptr[i]; k < remote.ptr[i + 1]; k++)
      AddCrossing(&moves->crossings, i, remote.col[k], Chance(RateAt(&remote, k), 1 / rates->out[bySource ? i : n + remote.col[k]].high));
  if (!chances->own) {
    PetscCall(MallocLarge(own.ptr[n] + 1, &chances->own));
    PetscCall(MallocLarge(RatesExtent(rates) + 1, &chances->stay));
    FindChances(rates, chances->stay, chances->own);
    PetscCall(FindStays(rates, chances->own, &moves->crossings, chances->stay));
  }
  PetscCall(LayOut(&rates->halo, &(SweepSource){n, own.ptr, own.col, chances->own, chances->stay}, moves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoveChancesDestroy(MoveChances *chances)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(chances->own));
  PetscCall(PetscFree(chances->stay));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between ranks the sweeps are Jacobi's, which leaves an alternating error as it is. So a node stays put for half as much flow as it sends there. */
static inline PetscReal Outflow(const Network *network, PetscInt i)
{
  const Graph *const graph    = &network->graph;
  PetscReal          crossing = 0;

  for (PetscInt k = graph->ptr[i]; graph->halo.nghost && k < graph->ptr[i + 1]; k++) crossing += graph->node[k] >= graph->halo.n ? graph->link[k].out : 0;
  return NetworkDiagonal(network, i) + (network->weight ? network->weight[i] : 1) * crossing / 2;
}

/* The network has balanced columns, and its excess leaves the chain. */
static PetscErrorCode MovesFromNetwork(const Network *network, PetscBool expectation, Moves *moves)
{
  const Graph *const graph = &network->graph;
  const PetscInt     n = graph->halo.n, links = graph->ptr[n];
  PetscReal         *stay;
  float             *chance;

  PetscFunctionBegin;
  *moves = (Moves){0};
  PetscCall(CrossingsCreate(&graph->halo, graph->halo.nghost ? links : 0, (PetscBool)!expectation, &moves->crossings));
  PetscCall(MallocLarge(n, &moves->outflow));
  PetscCall(MallocLarge(n, &stay));
  PetscCall(MallocLarge(links + 1, &chance));
  PARALLEL_FOR(links)
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal total   = Outflow(network, i);
    const PetscReal inverse = total > DBL_MIN ? 1 / total : 0, time = (network->weight ? network->weight[i] : 1) * inverse;
    PetscReal       sum = 0;

    for (PetscInt k = graph->ptr[i], end = graph->ptr[i + 1]; k < end; k++) sum += chance[k] = time > 0 ? Chance(graph->link[k].out, time) : 0;
    moves->outflow[i] = inverse > 0 ? total : 0;
    stay[i]           = inverse > 0 ? 1 - sum - network->excess[i] * inverse : 0;
  }
  for (PetscInt i = 0; i < n && graph->halo.nghost; i++) {
    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++) {
      if (graph->node[k] < n) continue;
      AddCrossing(&moves->crossings, i, graph->node[k] - n, chance[k]);
      chance[k] = 0;
    }
  }
  PetscCall(LayOut(&graph->halo, &(SweepSource){n, graph->ptr, graph->node, chance, stay}, moves));
  PetscCall(PetscFree(stay));
  PetscCall(PetscFree(chance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MovesDestroy(Moves *moves)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutDestroy(&moves->map));
  PetscCall(SweepsDestroy(&moves->sweeps));
  PetscCall(CrossingsDestroy(&moves->crossings));
  PetscCall(PetscFree(moves->outflow));
  PetscCall(PetscFree(moves->in));
  PetscCall(PetscFree(moves->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MovesMultiply(const Moves *moves, const PetscReal x[], PetscReal y[])
{
  PetscFunctionBegin;
  PetscCall(CrossingsBegin(&moves->crossings, x));
  SweepsMultiply(&moves->sweeps, &(SplitProduct){PETSC_TRUE, PETSC_TRUE, -1, x, x, y});
  PetscCall(CrossingsEnd(&moves->crossings, -1, x, y));
  PetscCall(PetscLogFlops(2 * SweepsEntries(&moves->sweeps) + 3.0 * moves->sweeps.n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MovesMapVec(Moves *moves, MovesMap *map, const void *context, const PetscReal weight[], Vec x, Vec y)
{
  const Sweeps *const sweeps = &moves->sweeps;
  Arrays              arrays = {.in = {x}, .out = {y}};

  PetscFunctionBegin;
  PetscCall(ArraysOpen(&arrays));
  if (moves->ordered) {
    PetscCall(PetscArrayzero(arrays.write[0], SLICE));
    PetscCall(map(context, arrays.read[0], arrays.write[0]));
  } else {
    if (!moves->in) PetscCall(SweepsCreateVector(sweeps, &moves->in));
    if (!moves->out) PetscCall(SweepsCreateVector(sweeps, &moves->out));
    if (REALS_IN_SCALAR == 1) VectorsScatter(sweeps->n, sweeps->place, NULL, arrays.read[0], moves->in);
    for (PetscInt i = 0; REALS_IN_SCALAR > 1 && i < sweeps->n; i++) moves->in[sweeps->place[i]] = PetscRealPart(((const PetscScalar *)arrays.read[0])[i]);
    PetscCall(map(context, moves->in, moves->out));
    if (REALS_IN_SCALAR == 1) VectorsGather(sweeps->n, sweeps->place, weight, moves->out, PETSC_FALSE, arrays.write[0]);
    for (PetscInt i = 0; REALS_IN_SCALAR > 1 && i < sweeps->n; i++) ((PetscScalar *)arrays.write[0])[i] = (weight ? weight[i] : 1) * moves->out[sweeps->place[i]];
  }
  PetscCall(ArraysClose(&arrays));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(const void *moves, const PetscReal x[], PetscReal y[])
{
  return MovesMultiply((const Moves *)moves, x, y);
}

static PetscErrorCode MatMult_Moves(Mat A, Vec x, Vec y)
{
  Moves *moves;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &moves));
  PetscCall(MovesMapVec(moves, Multiply, moves, NULL, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Moves(Mat A)
{
  Moves *moves;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &moves));
  PetscCall(MovesDestroy(moves));
  PetscCall(PetscFree(moves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateFromMoves(const Network *network, PetscBool expectation, PetscBool mayOrder, Mat *A)
{
  const PetscLayout map   = network->graph.halo.map;
  Moves            *moves = NULL;
  PetscInt          rows, all;

  PetscFunctionBegin;
  PetscCall(PetscNew(&moves));
  PetscCall(MovesFromNetwork(network, expectation, moves));
  moves->ordered = (PetscBool)(mayOrder && REALS_IN_SCALAR == 1);
  rows           = moves->ordered ? moves->sweeps.size : map->n;
  all            = moves->ordered ? rows : map->N;
  if (moves->ordered) PetscCall(ReduceInts(map->comm, MPI_SUM, 1, &all));
  PetscCall(MatCreateShell(map->comm, rows, rows, all, all, moves, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (ShellOperation)MatMult_Moves));
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, (ShellOperation)MatDestroy_Moves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 1 / outflow for the matrix of MatCreateFromMoves(), or 0 for a node without any; times the weights, unless those are NULL. */
PetscErrorCode MatMovesGetTimes(Mat A, const PetscReal weight[], PetscReal time[])
{
  const Moves *moves;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &moves));
  for (PetscInt i = 0; i < moves->map->n; i++) time[i] = moves->outflow[i] > 0 ? (weight ? weight[i] : 1) / moves->outflow[i] : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
