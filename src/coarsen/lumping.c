#include "coarsen/lumping.h"

#define DAMPING 0.8
#define SWEEPS  2

/* A coarse level is visited twice if it has less than this share of the links. */
#define CHEAP 0.45

/* An aggregate is a well if its share of the flow, or of the probability, is this many times the flow that leaves it. */
#define WELL 1e7

/* A well that has been drained by mistake looks shallower than it is, so among aggregates with little flow less is enough. */
#define LURKING_WELL 1e5
#define SEEPING_WELL 1e9
#define LITTLE_FLOW  1e-5
#define LITTLE_MASS  1e-14

/* One level. Its rates are the flows of the level above, so that x = 1 leaves that level as it is. */
typedef struct {
  const Graph     *chain;
  const PetscReal *rate;          /* out of each node */
  const PetscReal *volume, *mass; /* the flow through its states and their probability, for x = 1; a mass of NULL is 1 */
  const PetscReal *states;        /* their number; NULL for 1 */
  PetscReal       *x;
} Rung;

/* The level below a rung. */
typedef struct {
  Network    network;
  Transfer   transfer;
  PetscReal *rate, *volume, *mass, *states, *x;
  Rung       rung;
} Lumped;

static inline PetscReal Seepage(const Rung *rung, PetscReal floor, PetscInt i)
{
  return rung->states ? floor * rung->states[i] : floor;
}

static inline PetscReal Inflow(const Rung *rung, PetscInt i, PetscReal seepage)
{
  PetscReal sum = seepage;

  for (PetscInt k = rung->chain->ptr[i]; k < rung->chain->ptr[i + 1]; k++) sum += rung->chain->link[k].in * rung->x[rung->chain->node[k]];
  return sum;
}

/* Scales x to a total flow of 1. No less can leave a node than seeps into it. */
static PetscErrorCode Normalize(const Rung *rung, PetscReal floor)
{
  PetscReal total = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rung->chain->halo.n; i++) total += rung->volume[i] * rung->x[i];
  PetscCall(ReduceReals(rung->chain->halo.map->comm, MPIU_SUM, 1, &total));
  total = 1 / total;
  for (PetscInt i = 0; i < rung->chain->halo.n; i++) {
    rung->x[i] *= total;
    if (rung->x[i] * rung->rate[i] < Seepage(rung, floor, i)) rung->x[i] = Seepage(rung, floor, i) / rung->rate[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Damped Jacobi, which keeps x positive. */
static PetscErrorCode Relax(const Rung *rung, PetscReal floor)
{
  const Graph *const chain = rung->chain;
  PetscReal *inflow, *const x = rung->x;

  PetscFunctionBegin;
  PetscCall(MallocLarge(chain->halo.n, &inflow));
  for (PetscInt sweep = 0; sweep < SWEEPS; sweep++) {
    PetscCall(HaloSpread(&chain->halo, MPIU_REAL, x));
    for (PetscInt i = 0; i < chain->halo.n; i++) inflow[i] = Inflow(rung, i, Seepage(rung, floor, i)) / rung->rate[i];
    for (PetscInt i = 0; i < chain->halo.n; i++) x[i] = (1 - DAMPING) * x[i] + DAMPING * inflow[i];
  }
  PetscCall(PetscFree(inflow));
  PetscCall(Normalize(rung, floor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What seeps in is balanced by a loss in proportion to each node's flow. That keeps the solution in range, and nothing is subtracted. */
static PetscErrorCode SolveExactly(const Rung *rung, PetscReal floor, PetscReal loss)
{
  const PetscLayout map     = rung->chain->halo.map;
  Network           network = {*rung->chain, NULL, BALANCED_COLUMNS, PETSC_FALSE};
  DenseGTH          factors = {0};
  PetscScalar      *x;
  PetscBool         failed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(map->n, &x, map->n, &network.excess));
  for (PetscInt i = 0; i < map->n; i++) {
    network.excess[i] = loss * rung->volume[i];
    x[i]              = Seepage(rung, floor, i);
  }
  PetscCall(DenseGTHCreate(&network, &factors));
  PetscCall(DenseGTHSolve(&factors, PETSC_FALSE, x, x));
  for (PetscInt i = 0; i < map->n; i++) failed = (PetscBool)(failed || !(PetscRealPart(x[i]) > 0 && PetscRealPart(x[i]) <= PETSC_MAX_REAL));
  PetscCall(ReduceAny(map->comm, &failed));
  for (PetscInt i = 0; i < map->n && !failed; i++) rung->x[i] = PetscRealPart(x[i]);
  PetscCall(DenseGTHDestroy(&factors));
  PetscCall(PetscFree2(x, network.excess));
  PetscCall(Normalize(rung, floor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsDominant(const Rung *rung, PetscInt i)
{
  return (PetscBool)(rung->x[i] * rung->volume[i] > 0.75);
}

/* If the node with most of the flow chose a partner over a faint link, that partner would drain its own surroundings. */
static PetscInt PassiveNode(const Rung *rung)
{
  for (PetscInt i = 0; rung->states && i < rung->chain->halo.n; i++)
    if (IsDominant(rung, i)) return i;
  return -1;
}

static PetscErrorCode LumpedCreate(const Rung *rung, Lumped *lumped)
{
  const PetscInt     n      = rung->chain->halo.n;
  Network            flows  = {*rung->chain, NULL, BALANCED_COLUMNS, PETSC_FALSE};
  const Graph *const coarse = &lumped->network.graph;

  PetscFunctionBegin;
  PetscCall(MallocLarge(flows.graph.ptr[n], &flows.graph.link));
  PetscCall(PetscCalloc1(n, &flows.excess));
  PetscCall(HaloSpread(&flows.graph.halo, MPIU_REAL, rung->x));
  PetscCall(GraphWeigh(rung->chain, NULL, rung->x, flows.graph.link));
  PetscCall(NetworkCoarsen(&flows, PassiveNode(rung), &lumped->network, &lumped->transfer));
  for (PetscInt i = 0; i < n; i++) flows.excess[i] = rung->volume[i] * rung->x[i];
  PetscCall(TransferCombine(&lumped->transfer, MPIU_SUM, flows.excess, &lumped->volume));
  for (PetscInt i = 0; i < n && rung->mass; i++) flows.excess[i] = rung->mass[i] * rung->x[i];
  PetscCall(TransferCombine(&lumped->transfer, MPIU_SUM, rung->mass ? flows.excess : rung->x, &lumped->mass));
  for (PetscInt i = 0; i < n; i++) flows.excess[i] = Seepage(rung, 1, i);
  PetscCall(TransferCombine(&lumped->transfer, MPIU_SUM, flows.excess, &lumped->states));
  PetscCall(PetscFree(flows.graph.link));
  PetscCall(PetscFree(flows.excess));

  PetscCall(PetscMalloc2(coarse->halo.n, &lumped->rate, GraphExtent(coarse) + TransferExtent(&lumped->transfer), &lumped->x));
  for (PetscInt g = 0; g < coarse->halo.n; g++) {
    lumped->rate[g] = PetscMax(GraphSum(coarse, BALANCED_COLUMNS, g), DBL_MIN);
    lumped->x[g]    = 1;
  }
  lumped->rung = (Rung){coarse, lumped->rate, lumped->volume, lumped->mass, lumped->states, lumped->x};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LumpedDestroy(Lumped *lumped)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(lumped->rate, lumped->x));
  PetscCall(PetscFree(lumped->volume));
  PetscCall(PetscFree(lumped->mass));
  PetscCall(PetscFree(lumped->states));
  PetscCall(NetworkDestroy(&lumped->network));
  PetscCall(TransferDestroy(&lumped->transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal Mass(const Rung *rung, PetscInt i)
{
  return rung->mass ? rung->mass[i] * rung->x[i] : rung->x[i];
}

static PetscErrorCode MeasureWells(const Rung *rung, Lumping *lumping)
{
  enum {
    ALL_MASS,
    OTHER_MASS,
    OTHER_VOLUME,
    SUMS
  };
  const PetscLayout map        = rung->chain->halo.map;
  PetscReal         sums[SUMS] = {0, 0, 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) {
    sums[ALL_MASS] += Mass(rung, i);
    if (IsDominant(rung, i)) continue;
    sums[OTHER_MASS] += Mass(rung, i);
    sums[OTHER_VOLUME] += rung->x[i] * rung->volume[i];
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, SUMS, sums));
  PetscCall(HaloSpread(&rung->chain->halo, MPIU_REAL, rung->x));
  for (PetscInt i = 0; i < map->n; i++) {
    /* Of the two sides of a cut it is the lighter whose share is in question. */
    const PetscBool dominant = IsDominant(rung, i);
    const PetscReal out = dominant ? Inflow(rung, i, 0) : rung->x[i] * rung->rate[i], held = dominant ? sums[OTHER_VOLUME] : rung->x[i] * rung->volume[i],
                    mass = dominant ? sums[OTHER_MASS] : Mass(rung, i);

    if (held > lumping->slowest * out) lumping->slowest = held / out;
    if (held < LITTLE_FLOW && held > lumping->lurking * out) lumping->lurking = held / out;
    /* A long tail that holds only what seeps into it can take many steps to drain. A well there shows by growing. */
    if (out < 1e3 * lumping->floor && held < SEEPING_WELL * out && mass < LITTLE_MASS * sums[ALL_MASS]) continue;
    if (held > (held < LITTLE_FLOW ? LURKING_WELL : WELL) * out || mass > PetscMax(WELL * out, LITTLE_MASS) * sums[ALL_MASS]) lumping->faintest = PetscMin(lumping->faintest, out);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsSmaller(const Lumped *lumped, const Rung *rung)
{
  return (PetscBool)(lumped->network.graph.halo.map->N > 1 && lumped->network.graph.halo.map->N < rung->chain->halo.map->N);
}

/* Lumps on to the end, only to look for wells. */
static PetscErrorCode MeasureAllBelow(const Rung *rung, Lumping *lumping)
{
  Lumped lumped;

  PetscFunctionBegin;
  PetscCall(MeasureWells(rung, lumping));
  PetscCall(LumpedCreate(rung, &lumped));
  if (IsSmaller(&lumped, rung)) PetscCall(MeasureAllBelow(&lumped.rung, lumping));
  PetscCall(LumpedDestroy(&lumped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `floor` is what seeps into each state. `measure` is set on the last visit to each level. */
static PetscErrorCode Visit(const Rung *rung, PetscReal floor, PetscBool measure, Lumping *lumping)
{
  const Halo *const halo = &rung->chain->halo;
  Lumped            lumped;

  PetscFunctionBegin;
  if (halo->map->N <= lumping->coarsest) {
    PetscCall(SolveExactly(rung, floor, lumping->floor));
    if (measure) PetscCall(MeasureAllBelow(rung, lumping));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Relax(rung, floor));
  PetscCall(LumpedCreate(rung, &lumped));
  if (IsSmaller(&lumped, rung)) {
    const Graph *const coarse   = &lumped.network.graph;
    PetscReal          links[2] = {(PetscReal)rung->chain->ptr[halo->n], (PetscReal)coarse->ptr[coarse->halo.n]};

    PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 2, links));
    if (lumping->twice && links[1] < CHEAP * links[0] && coarse->halo.map->N > lumping->coarsest) PetscCall(Visit(&lumped.rung, floor, PETSC_FALSE, lumping));
    PetscCall(Visit(&lumped.rung, floor, measure, lumping));
    PetscCall(HaloSpread(&lumped.transfer.aggregates, MPIU_REAL, lumped.x));
    lumped.x[TransferExtent(&lumped.transfer) - 1] = 1;
    for (PetscInt i = 0; i < halo->n; i++) rung->x[i] *= lumped.x[lumped.transfer.target[i]];
  }
  PetscCall(LumpedDestroy(&lumped));
  PetscCall(Relax(rung, floor));
  if (measure) PetscCall(MeasureWells(rung, lumping));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes and leaves x positive, with a total flow of 1. */
PetscErrorCode LumpingCycle(const Problem *problem, Lumping *lumping)
{
  const Rung finest = {problem->chain, problem->rate, problem->rate, NULL, NULL, problem->x};
  PetscReal  results[3];

  PetscFunctionBegin;
  lumping->slowest = lumping->lurking = lumping->faintest = 1;
  PetscCall(Visit(&finest, lumping->floor / (PetscReal)problem->chain->halo.map->N, PETSC_TRUE, lumping));
  results[0] = lumping->slowest;
  results[1] = -lumping->faintest;
  results[2] = lumping->lurking;
  PetscCall(ReduceReals(problem->chain->halo.map->comm, MPIU_MAX, 3, results));
  lumping->slowest  = results[0];
  lumping->faintest = -results[1];
  lumping->lurking  = results[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}
