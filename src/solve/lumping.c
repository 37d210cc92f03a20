#include "solve/lumping.h"
#include "solve/wide.h"
#include "base/tune.h"

#define COARSEST TUNE("NLCOARSE", 60)
#define DAMPING  0.8
#define SWEEPS   2

/* A coarse level is visited twice if it has less than this share of the links. */
#define CHEAP TUNE("CHEAP", 0.45)

/* A group is a well if its share of the flow, or of the probability, is this many times the flow that leaves it. */
#define WELL 1e7

/* A well that has been drained by mistake looks shallower than it is, so among groups with little flow less is enough. */
#define LURKING_WELL 1e5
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
static PetscErrorCode Relax(const Rung *rung, PetscInt sweeps, PetscReal floor)
{
  const Graph *const chain = rung->chain;
  PetscReal *inflow, *const x = rung->x;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(chain->halo.n, &inflow));
  for (PetscInt sweep = 0; sweep < sweeps; sweep++) {
    PetscCall(HaloSpread(&chain->halo, MPIU_REAL, x));
    for (PetscInt i = 0, k = 0; i < chain->halo.n; i++) {
      PetscReal sum = Seepage(rung, floor, i);

      for (const PetscInt end = chain->ptr[i + 1]; k < end; k++) sum += chain->link[k].in * x[chain->node[k]];
      inflow[i] = sum / rung->rate[i];
    }
    for (PetscInt i = 0; i < chain->halo.n; i++) x[i] = (1 - DAMPING) * x[i] + DAMPING * inflow[i];
  }
  PetscCall(PetscFree(inflow));
  PetscCall(Normalize(rung, floor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By elimination and back substitution, whose steps can span any range. */
static PetscErrorCode SolveExactly(const Rung *rung, PetscReal floor)
{
  const PetscLayout map     = rung->chain->halo.map;
  const PetscInt    n       = map->N;
  Network           network = {*rung->chain, NULL, BALANCED_COLUMNS, PETSC_FALSE};
  Coarsest          factors = {0};
  Wide             *x, total = WIDE_ZERO;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n, &x, map->n, &network.excess));
  PetscCall(CoarsestCreate(&network, &factors));
  for (PetscInt k = n - 1; k >= 0; k--) {
    /* Before the last state, a zero pivot is an underflow, and marks a state beside which the later ones are nothing. */
    const PetscBool last = (PetscBool)(CoarsestEntry(&factors, k, k) == 0);

    x[k] = last ? WIDE_ONE : WIDE_ZERO;
    for (PetscInt r = k + 1; r < n; r++) {
      if (last) x[r] = WIDE_ZERO;
      else x[k] = WidePlus(x[k], WideTimes(x[r], WideFromReal(CoarsestEntry(&factors, r, k))));
    }
  }
  for (PetscInt k = 0; k < n; k++) total = WidePlus(total, x[k]);
  for (PetscInt i = 0; i < map->n; i++) rung->x[i] = WideToReal(WideOver(x[map->rstart + i], total));
  PetscCall(CoarsestDestroy(&factors));
  PetscCall(PetscFree2(x, network.excess));
  PetscCall(Normalize(rung, floor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LumpedCreate(const Rung *rung, Lumped *lumped)
{
  const PetscInt     n      = rung->chain->halo.n;
  Network            flows  = {*rung->chain, NULL, BALANCED_COLUMNS, PETSC_FALSE};
  const Graph *const coarse = &lumped->network.graph;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(flows.graph.ptr[n], &flows.graph.link));
  PetscCall(PetscCalloc1(n, &flows.excess));
  PetscCall(HaloSpread(&flows.graph.halo, MPIU_REAL, rung->x));
  PetscCall(GraphWeigh(rung->chain, NULL, rung->x, flows.graph.link));
  PetscCall(NetworkCoarsen(&flows, &lumped->network, &lumped->transfer));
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

static PetscErrorCode MeasureWells(const Rung *rung, Lumping *lumping)
{
  const PetscLayout map   = rung->chain->halo.map;
  PetscReal         total = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) total += rung->x[i] * (rung->mass ? rung->mass[i] : 1);
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &total));
  total = 1 / total;
  for (PetscInt i = 0; i < map->n; i++) {
    const PetscReal out = rung->x[i] * rung->rate[i], volume = rung->x[i] * rung->volume[i], mass = rung->x[i] * (rung->mass ? rung->mass[i] : 1) * total;
    /* The group that holds most is where the others drain to: what counts for it is the rest, which shows in their groups. */
    const PetscReal held = volume < 0.75 ? volume : 0;

    if (held > lumping->slowest * out) lumping->slowest = held / out;
    if (held < LITTLE_FLOW && held > lumping->lurking * out) lumping->lurking = held / out;
    if (held > (held < LITTLE_FLOW ? LURKING_WELL : WELL) * out || PetscMin(mass, 1 - mass) > PetscMax(WELL * out, LITTLE_MASS))
      lumping->faintest = PetscMin(lumping->faintest, out);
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

/* `measure` is set on the last visit to each level. */
static PetscErrorCode Visit(const Rung *rung, PetscBool measure, Lumping *lumping)
{
  const Halo *const halo  = &rung->chain->halo;
  const PetscReal   floor = lumping->floor / lumping->states;
  Lumped            lumped;

  PetscFunctionBegin;
  if (halo->map->N <= COARSEST) {
    PetscCall(SolveExactly(rung, floor));
    PetscCall(Relax(rung, SWEEPS, floor));
    if (measure) PetscCall(MeasureAllBelow(rung, lumping));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Relax(rung, TUNE("PRE", 2), floor));
  PetscCall(LumpedCreate(rung, &lumped));
  if (IsSmaller(&lumped, rung)) {
    const Graph *const coarse   = &lumped.network.graph;
    PetscReal          links[2] = {(PetscReal)rung->chain->ptr[halo->n], (PetscReal)coarse->ptr[coarse->halo.n]};

    PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 2, links));
    if (lumping->twice && links[1] < CHEAP * links[0] && coarse->halo.map->N > COARSEST) PetscCall(Visit(&lumped.rung, PETSC_FALSE, lumping));
    PetscCall(Visit(&lumped.rung, measure, lumping));
    PetscCall(HaloSpread(&lumped.transfer.groups, MPIU_REAL, lumped.x));
    lumped.x[TransferExtent(&lumped.transfer) - 1] = 1;
    for (PetscInt i = 0; i < halo->n; i++) rung->x[i] *= lumped.x[lumped.transfer.target[i]];
  }
  PetscCall(LumpedDestroy(&lumped));
  PetscCall(Relax(rung, TUNE("POST", 2), floor));
  if (measure) PetscCall(MeasureWells(rung, lumping));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes and leaves x positive, with a total flow of 1. */
PetscErrorCode LumpingCycle(const Problem *problem, Lumping *lumping)
{
  const Rung finest = {problem->chain, problem->rate, problem->rate, NULL, NULL, problem->x};
  PetscReal  results[3];

  PetscFunctionBegin;
  lumping->states  = (PetscReal)problem->chain->halo.map->N;
  lumping->slowest = lumping->lurking = lumping->faintest = 1;
  PetscCall(Visit(&finest, PETSC_TRUE, lumping));
  results[0] = lumping->slowest;
  results[1] = -lumping->faintest;
  results[2] = lumping->lurking;
  PetscCall(ReduceReals(problem->chain->halo.map->comm, MPIU_MAX, 3, results));
  lumping->slowest  = results[0];
  lumping->faintest = -results[1];
  lumping->lurking  = results[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}
