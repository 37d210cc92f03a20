#include "solver/rounds/corrector.h"

/* Under multigrid the diagonal is raised by this share. A well that is left more rarely then stays as it is, where otherwise rounding would move it. */
#define SHIFT 1e-13

/* A matrix on fewer states is worth building if it has at most this share of them. */
#define WORTH_LEAVING_OUT 0.8

static inline PetscBool IsNegligible(const Corrector *corrector, PetscInt i)
{
  return (PetscBool)(corrector->negligible > 0 && corrector->weight[i] * PetscMax(corrector->flows->rate[i], 1 / corrector->mass) < corrector->negligible);
}

static PetscErrorCode Measure(void *context, PetscReal rhs[], PetscReal *misfit)
{
  const Corrector *const corrector = (Corrector *)context;
  const Flows *const     flows     = corrector->flows;
  const PetscLayout      map       = flows->chain->halo.map;
  const PetscInt count = corrector->chain->halo.n, *const active = corrector->active;
  PetscReal *net, escaping = 0, sums[3] = {0, 0, 0};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(map->n, &net));
  PetscCall(Residual(&(Equations){.chain = flows->chain, .form = NET_FLOW, .inside = corrector->minded}, flows->x, net, NULL));
  for (PetscInt i = 0; i < map->n && flows->escape; i++) escaping += flows->escape[i] * flows->x[i].high;
  if (flows->escape) PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &escaping));
  for (PetscInt a = 0; a < count; a++) {
    const PetscInt i = active[a];

    rhs[a] = net[i] + (flows->escape ? escaping / (PetscReal)map->N - flows->escape[i] * flows->x[i].high : 0);
    sums[0] += rhs[a];
    sums[1] += flows->rate[i] * flows->x[i].high;
  }
  PetscCall(PetscFree(net));
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 2, sums));
  for (PetscInt a = 0; a < count; a++) {
    /* The net flow to the states that are left out is tiny, but the matrix would answer it with a large multiple of x. */
    if (corrector->chain != flows->chain) rhs[a] -= sums[0] / sums[1] * flows->rate[active[a]] * flows->x[active[a]].high;
    if (corrector->resolved > 0) rhs[a] /= corrector->unit[a];
    sums[2] += PetscAbsReal(rhs[a]);
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &sums[2]));
  *misfit = sums[1] > 0 ? Worse(0, sums[2]) : PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(void *context, PetscReal correction[], PetscReal *change)
{
  const Corrector *const corrector = (Corrector *)context;
  const Flows *const     flows     = corrector->flows;
  const MPI_Comm         comm      = flows->chain->halo.map->comm;
  const PetscInt count = corrector->chain->halo.n, *const active = corrector->active;
  PetscReal flow = 0;

  PetscFunctionBegin;
  for (PetscInt a = 0; a < count; a++) {
    if (corrector->resolved > 0) correction[a] *= corrector->weight[active[a]];
    if (corrector->moves) correction[a] *= corrector->unit[a];
    flow += flows->rate[active[a]] * correction[a];
  }
  PetscCall(ReduceReals(comm, MPIU_SUM, 1, &flow));
  *change = 0;
  for (PetscInt a = 0; a < count; a++) {
    DD *const       x     = &flows->x[active[a]];
    const PetscReal moved = PetscAbsReal(correction[a] - flow * x->high) / PetscAbsReal(1 + flow);

    *change = corrector->resolved > 0 ? Worse(*change, moved * flows->rate[active[a]] / corrector->unit[a]) : *change + moved / corrector->mass;
    *x      = DDPlus(*x, DDFromReal(correction[a]));
  }
  PetscCall(ReduceReals(comm, corrector->resolved > 0 ? MPIU_MAX : MPIU_SUM, 1, change));
  PetscCall(FlowsNormalize(flows, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseStates(Corrector *corrector)
{
  const Graph *const chain = corrector->flows->chain;
  PetscInt           count = 0;
  PetscBool          whole;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(chain->halo.n, &corrector->active, chain->halo.n, &corrector->minded));
  for (PetscInt i = 0; i < chain->halo.n; i++) count += corrector->minded[i] = !IsNegligible(corrector, i);
  PetscCall(ReduceInts(chain->halo.map->comm, MPI_SUM, 1, &count));
  whole = (PetscBool)((PetscReal)count > WORTH_LEAVING_OUT * (PetscReal)chain->halo.map->N);
  if (!whole) PetscCall(ChainKeep(chain, corrector->minded, &corrector->part));
  corrector->chain = whole ? chain : &corrector->part;
  for (PetscInt i = 0, a = 0; i < chain->halo.n; i++) {
    corrector->minded[i] |= whole;
    if (corrector->minded[i]) corrector->active[a++] = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also sets the unit of each residual. `weight` is that of the active states and their ghosts. */
static PetscErrorCode CreateMatrix(Corrector *corrector, const PetscReal weight[], Mat *A)
{
  const PetscInt  count  = corrector->chain->halo.n;
  const PetscBool scaled = (PetscBool)(corrector->resolved > 0);
  PetscReal      *scale, *diagonal;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &scale, count, &diagonal));
  if (scaled) PetscCall(PetscMalloc1(count + 1, &corrector->unit));
  for (PetscInt a = 0; a < count; a++) {
    const PetscReal rate = corrector->flows->rate[corrector->active[a]];

    diagonal[a] = corrector->multilevel ? (1 + SHIFT) * rate : rate;
    if (!scaled) continue;
    corrector->unit[a] = rate * weight[a] + corrector->resolved;
    scale[a]           = 1 / corrector->unit[a];
    diagonal[a] *= weight[a] * scale[a];
  }
  PetscCall(GraphToMat(corrector->chain, scaled ? scale : NULL, scaled ? weight : NULL, diagonal, A));
  PetscCall(PetscFree2(scale, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CorrectorSetUp(Corrector *corrector)
{
  const Flows *const flows   = corrector->flows;
  KrylovPlan         plan    = {.type = corrector->multilevel ? KSPFGMRES : KSPBCGS};
  Network            network = {.balance = BALANCED_COLUMNS};
  PetscReal         *weight;
  PetscInt           count;

  PetscFunctionBegin;
  PetscCall(FlowsNormalize(flows, NULL, &corrector->mass));
  PetscCall(ChooseStates(corrector));
  count = corrector->chain->halo.n;
  PetscCall(PetscMalloc1(GraphExtent(corrector->chain) + 1, &weight));
  for (PetscInt a = 0; a < count && corrector->weight; a++) weight[a] = corrector->weight[corrector->active[a]];
  if (corrector->weight) PetscCall(HaloSpread(&corrector->chain->halo, MPIU_REAL, weight));
  corrector->moves = (PetscBool)(corrector->like && SolverMayUseMoves(flows->solver));
  if (!corrector->moves) PetscCall(CreateMatrix(corrector, weight, &plan.A));
  if (corrector->multilevel) {
    PetscCall(MallocLarge(count, &network.excess));
    network.graph  = *corrector->chain;
    network.weight = weight;
    for (PetscInt a = 0; a < count; a++) {
      const PetscReal rate = flows->rate[corrector->active[a]];

      network.excess[a] = (SHIFT * rate + PetscMax(rate - GraphSum(corrector->chain, BALANCED_COLUMNS, a), 0)) * weight[a];
    }
    plan.network = &network;
    plan.weights =
        corrector->resolved > 0 ? (Weights){.left = corrector->unit, .relative = PETSC_TRUE} : (Weights){.right = corrector->moves ? NULL : weight, .moves = corrector->moves};
    if (corrector->chain == flows->chain) plan.weights.like = corrector->like;
  }
  if (corrector->moves) {
    PetscCall(MatCreateFromMoves(&network, PETSC_FALSE, &plan.A));
    PetscCall(PetscMalloc1(count, &corrector->unit));
    PetscCall(MatMovesGetTimes(plan.A, weight, corrector->unit));
  }
  PetscCall(KrylovCreate(flows->solver, &plan, &corrector->krylov));
  corrector->refinement = (Refinement){&corrector->krylov, flows->chain->halo.n, flows->x, Measure, Update, corrector, .steps = ONE_LEVEL_STEPS};
  PetscCall(PetscFree(network.excess));
  PetscCall(PetscFree(weight));
  PetscCall(MatDestroy(&plan.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CorrectorDestroy(Corrector *corrector)
{
  PetscFunctionBegin;
  PetscCall(KrylovDestroy(&corrector->krylov));
  PetscCall(GraphDestroy(&corrector->part));
  PetscCall(PetscFree2(corrector->active, corrector->minded));
  PetscCall(PetscFree(corrector->unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
