#include "solver/rounds/corrector.h"

/* Under multigrid the diagonal is raised by this share. A well that is left more rarely then stays as it is, where otherwise rounding would move it. */
#define SHIFT 1e-13

/* A matrix on fewer states is worth building if it has at most this share of them. */
#define WORTH_LEAVING_OUT 0.8

static inline PetscBool IsNegligible(const Corrector *corrector, PetscInt i)
{
  return (PetscBool)(corrector->negligible > 0 && corrector->weight[i] * PetscMax(corrector->flows->rate[i], 1 / corrector->mass) < corrector->negligible);
}

/* From all states to those that are corrected. */
static PetscErrorCode Gather(const Corrector *corrector, const PetscReal all[], PetscReal part[])
{
  PetscReal *gathered = NULL;

  PetscFunctionBegin;
  if (corrector->chain != corrector->flows->chain) PetscCall(TransferCombine(&corrector->transfer, MPIU_SUM, all, &gathered));
  PetscCall(PetscArraycpy(part, gathered ? gathered : all, corrector->chain->halo.n));
  PetscCall(PetscFree(gathered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the residual of a state, if `resolved` is set. */
static inline PetscReal Unit(const Corrector *corrector, PetscReal rate, PetscReal weight)
{
  return rate * weight + corrector->resolved;
}

static PetscErrorCode Measure(void *context, PetscReal rhs[], PetscReal *misfit)
{
  const Corrector *const corrector = (Corrector *)context;
  const Flows *const     flows     = corrector->flows;
  const PetscLayout      map       = flows->chain->halo.map;
  const PetscInt *const  minded    = corrector->minded;
  const PetscBool        whole     = (PetscBool)(corrector->chain == flows->chain);
  PetscReal             *net = rhs, escaping = 0, sums[3] = {0, 0, 0};

  PetscFunctionBegin;
  if (!whole) PetscCall(PetscMalloc1(map->n, &net));
  PetscCall(Residual(&(Equations){.chain = flows->chain, .form = NET_FLOW, .inside = minded}, flows->x, net, NULL));
  for (PetscInt i = 0; i < map->n && flows->escape; i++) escaping += flows->escape[i] * flows->x[i].high;
  if (flows->escape) PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &escaping));
  for (PetscInt i = 0; i < map->n; i++) {
    if (!minded[i]) continue;
    if (flows->escape) net[i] += escaping / (PetscReal)map->N - flows->escape[i] * flows->x[i].high;
    sums[0] += net[i];
    sums[1] += flows->rate[i] * flows->x[i].high;
  }
  if (!whole) PetscCall(ReduceReals(map->comm, MPIU_SUM, 2, sums));
  for (PetscInt i = 0; i < map->n; i++) {
    if (!minded[i]) continue;
    /* The net flow to the states that are left out is tiny, but the matrix would answer it with a large multiple of x. */
    if (!whole) net[i] -= sums[0] / sums[1] * flows->rate[i] * flows->x[i].high;
    if (corrector->resolved > 0) net[i] /= Unit(corrector, flows->rate[i], corrector->weight[i]);
    sums[2] += PetscAbsReal(net[i]);
  }
  if (!whole) {
    PetscCall(Gather(corrector, net, rhs));
    PetscCall(PetscFree(net));
  }
  PetscCall(whole ? ReduceReals(map->comm, MPIU_SUM, 2, &sums[1]) : ReduceReals(map->comm, MPIU_SUM, 1, &sums[2]));
  *misfit = sums[1] > 0 ? Worse(0, sums[2]) : PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(void *context, PetscReal correction[], PetscReal *change)
{
  const Corrector *const corrector = (Corrector *)context;
  const Flows *const     flows     = corrector->flows;
  const PetscLayout      map       = flows->chain->halo.map;
  const PetscBool        whole     = (PetscBool)(corrector->chain == flows->chain);
  PetscReal              flow = 0, *step = correction;

  PetscFunctionBegin;
  for (PetscInt a = 0; a < corrector->chain->halo.n && corrector->time; a++) correction[a] *= corrector->time[a];
  if (!whole) {
    PetscCall(PetscMalloc1(map->n, &step));
    PetscCall(TransferSpread(&corrector->transfer, correction, step));
  }
  for (PetscInt i = 0; i < map->n; i++) {
    if (!corrector->minded[i]) continue;
    if (corrector->resolved > 0) step[i] *= corrector->weight[i];
    flow += flows->rate[i] * step[i];
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &flow));
  *change = 0;
  for (PetscInt i = 0; i < map->n; i++) {
    PetscReal moved;

    if (!corrector->minded[i]) continue;
    moved       = PetscAbsReal(step[i] - flow * flows->x[i].high) / PetscAbsReal(1 + flow);
    *change     = corrector->resolved > 0 ? Worse(*change, moved * flows->rate[i] / Unit(corrector, flows->rate[i], corrector->weight[i])) : *change + moved / corrector->mass;
    flows->x[i] = DDPlus(flows->x[i], DDFromReal(step[i]));
  }
  if (!whole) PetscCall(PetscFree(step));
  PetscCall(ReduceReals(map->comm, corrector->resolved > 0 ? MPIU_MAX : MPIU_SUM, 1, change));
  PetscCall(FlowsNormalize(flows, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The likely states mostly lie together, and so on few ranks. */
static PetscErrorCode ChooseStates(Corrector *corrector)
{
  const Graph *const chain = corrector->flows->chain;
  PetscInt           count = 0;
  PetscBool          whole;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(chain->halo.n, &corrector->minded));
  for (PetscInt i = 0; i < chain->halo.n; i++) count += corrector->minded[i] = !IsNegligible(corrector, i);
  PetscCall(ReduceInts(chain->halo.map->comm, MPI_SUM, 1, &count));
  whole = (PetscBool)((PetscReal)count > WORTH_LEAVING_OUT * (PetscReal)chain->halo.map->N);
  if (!whole) PetscCall(ChainKeepEvenly(chain, corrector->minded, &corrector->part, &corrector->transfer));
  corrector->chain = whole ? chain : &corrector->part;
  for (PetscInt i = 0; i < chain->halo.n && whole; i++) corrector->minded[i] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays are those of the states that are corrected, `weight` with their ghosts. `unit` is NULL unless `resolved` is set. */
static PetscErrorCode CreateMatrix(const Corrector *corrector, const PetscReal rate[], const PetscReal weight[], const PetscReal unit[], Mat *A)
{
  const PetscInt count = corrector->chain->halo.n;
  PetscReal     *scale, *diagonal;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &scale, count, &diagonal));
  for (PetscInt a = 0; a < count; a++) {
    diagonal[a] = corrector->multilevel ? (1 + SHIFT) * rate[a] : rate[a];
    if (!unit) continue;
    scale[a] = 1 / unit[a];
    diagonal[a] *= weight[a] * scale[a];
  }
  PetscCall(GraphToMat(corrector->chain, unit ? scale : NULL, unit ? weight : NULL, diagonal, A));
  PetscCall(PetscFree2(scale, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CorrectorSetUp(Corrector *corrector)
{
  const Flows *const flows   = corrector->flows;
  KrylovPlan         plan    = {.type = corrector->multilevel ? KSPFGMRES : KSPBCGS};
  Network            network = {.balance = BALANCED_COLUMNS};
  PetscReal         *weight, *rate, *unit = NULL;
  const PetscBool    moves = (PetscBool)(corrector->like && SolverMayUseMoves(flows->solver));
  PetscInt           count;

  PetscFunctionBegin;
  PetscCall(FlowsNormalize(flows, NULL, &corrector->mass));
  PetscCall(ChooseStates(corrector));
  count = corrector->chain->halo.n;
  PetscCall(PetscMalloc1(GraphExtent(corrector->chain) + 1, &weight));
  PetscCall(MallocLarge(count, &rate));
  PetscCall(Gather(corrector, flows->rate, rate));
  if (corrector->weight) PetscCall(Gather(corrector, corrector->weight, weight));
  if (corrector->weight) PetscCall(HaloSpread(&corrector->chain->halo, MPIU_REAL, weight));
  if (corrector->resolved > 0) PetscCall(PetscMalloc1(count + 1, &unit));
  for (PetscInt a = 0; a < count && unit; a++) unit[a] = Unit(corrector, rate[a], weight[a]);
  if (!moves) PetscCall(CreateMatrix(corrector, rate, weight, unit, &plan.A));
  if (corrector->multilevel) {
    PetscCall(MallocLarge(count, &network.excess));
    network.graph  = *corrector->chain;
    network.weight = weight;
    for (PetscInt a = 0; a < count; a++) network.excess[a] = (SHIFT * rate[a] + PetscMax(rate[a] - GraphSum(corrector->chain, BALANCED_COLUMNS, a), 0)) * weight[a];
    plan.network = &network;
    plan.weights = corrector->resolved > 0 ? (Weights){.left = unit, .relative = PETSC_TRUE} : (Weights){.right = moves ? NULL : weight, .moves = moves};
    if (corrector->chain == flows->chain) plan.weights.like = corrector->like;
  }
  if (moves) {
    PetscCall(MatCreateFromMoves(&network, PETSC_FALSE, PETSC_TRUE, &plan.A));
    PetscCall(PetscMalloc1(count + 1, &corrector->time));
    PetscCall(MatMovesGetTimes(plan.A, weight, corrector->time));
  }
  PetscCall(KrylovCreate(flows->solver, &plan, &corrector->krylov));
  corrector->refinement = (Refinement){&corrector->krylov, flows->chain->halo.n, flows->x, Measure, Update, corrector, .steps = ONE_LEVEL_STEPS};
  PetscCall(PetscFree(network.excess));
  PetscCall(PetscFree(weight));
  PetscCall(PetscFree(rate));
  PetscCall(PetscFree(unit));
  PetscCall(MatDestroy(&plan.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CorrectorDestroy(Corrector *corrector)
{
  PetscFunctionBegin;
  PetscCall(KrylovDestroy(&corrector->krylov));
  PetscCall(GraphDestroy(&corrector->part));
  PetscCall(TransferDestroy(&corrector->transfer));
  PetscCall(PetscFree(corrector->minded));
  PetscCall(PetscFree(corrector->time));
  PetscFunctionReturn(PETSC_SUCCESS);
}
