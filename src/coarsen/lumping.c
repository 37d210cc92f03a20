#include "coarsen/lumping.h"
#include "coarsen/visits.h"
#include "gth/dense.h"
#include "sys/collective.h"
#include "sys/threads.h"

#define DAMPING 0.8

/* A coarse level is visited twice if it has less than this share of the links. */
#define CHEAP 0.45

/* An aggregate is a well if its share of the flow, or of the probability, is this many times the flow that leaves it. */
#define WELL 1e7

/* A well that has been drained by mistake looks shallower than it is, so among aggregates with little flow less is enough. */
#define DRAINED_WELL    1e5
#define SOURCE_FED_WELL 1e9
#define LITTLE_FLOW     1e-5
#define LITTLE_MASS     1e-14

/* One level. Its rates are the flows of the level above, so that x = 1 leaves that level as it is. */
typedef struct {
  const Graph     *chain;
  const PetscReal *rate, *escape; /* out of each node, and out of the chain; the second may be NULL */
  const PetscReal *volume, *mass; /* the flow through its states and their probability, for x = 1; a mass of NULL is 1 */
  const PetscReal *states;        /* their number; NULL for 1 */
  PetscReal       *x;
  PetscReal       *source; /* into each state of the finest level */
  PetscInt         depth;
  Visits           visits; /* on the finest level only known once its links are counted */
} Level;

/* The level below a level. */
typedef struct {
  Network    network;
  Transfer  *transfer;
  PetscReal *rate, *escape, *volume, *mass, *states, *x;
  Level      level;
} Lumped;

static inline PetscReal Source(const Level *level, PetscInt i)
{
  return level->states ? *level->source * level->states[i] : *level->source;
}

static inline PetscReal Inflow(const Level *level, PetscInt i, PetscReal source)
{
  PetscReal sum = source;

  for (PetscInt k = level->chain->ptr[i]; k < level->chain->ptr[i + 1]; k++) sum += level->chain->link[k].in * level->x[level->chain->node[k]];
  return sum;
}

/* Scales x to a total flow of 1. No less can leave a node than the source feeds into it. */
static PetscErrorCode Normalize(const Level *level)
{
  PetscReal total = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < level->chain->halo.n; i++) total += level->volume[i] * level->x[i];
  PetscCall(ReduceReals(level->chain->halo.map->comm, MPIU_SUM, 1, &total));
  total = 1 / total;
  if (level->escape) *level->source = PetscMax(*level->source * total, DBL_MIN);
  for (PetscInt i = 0; i < level->chain->halo.n; i++) {
    level->x[i] *= total;
    if (level->x[i] * level->rate[i] < Source(level, i)) level->x[i] = Source(level, i) / level->rate[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step of damped Jacobi, which keeps x positive. */
static void RelaxRange(const Level *level, PetscInt first, PetscInt end, PetscReal next[])
{
  for (PetscInt i = first; i < end; i++) next[i] = (1 - DAMPING) * level->x[i] + DAMPING * (Inflow(level, i, Source(level, i)) / level->rate[i]);
}

/* Two steps, there and back. */
static PetscErrorCode Relax(const Level *level)
{
  const Graph *const chain   = level->chain;
  Level              both[2] = {*level, *level};

  PetscFunctionBegin;
  PetscCall(MallocLarge(GraphExtent(chain) + 1, &both[1].x));
  for (int from = 0; from < 2; from++) {
    PetscCall(HaloSpread(&chain->halo, MPIU_REAL, both[from].x));
    FOR_RANGES(first, end, chain->halo.n, chain->ptr[chain->halo.n], RelaxRange(&both[from], first, end, both[!from].x));
  }
  PetscCall(PetscFree(both[1].x));
  PetscCall(Normalize(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a closed chain the source is balanced by a loss in proportion to each node's flow. That keeps the solution in range, and nothing is subtracted. */
static PetscErrorCode SolveExactly(const Level *level, PetscReal loss)
{
  const PetscLayout map     = level->chain->halo.map;
  Network           network = {*level->chain, NULL, .balance = BALANCED_COLUMNS};
  DenseGTH          factors = {0};
  PetscScalar      *x;
  PetscBool         failed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(map->n, &x, map->n, &network.excess));
  for (PetscInt i = 0; i < map->n; i++) {
    network.excess[i] = level->escape ? level->escape[i] : loss * level->volume[i];
    x[i]              = Source(level, i);
  }
  PetscCall(DenseGTHCreate(&network, &factors));
  PetscCall(DenseGTHSolve(&factors, PETSC_FALSE, x, x));
  for (PetscInt i = 0; i < map->n; i++) failed = (PetscBool)(failed || !(PetscRealPart(x[i]) > 0 && PetscRealPart(x[i]) <= PETSC_MAX_REAL));
  PetscCall(ReduceAny(map->comm, &failed));
  for (PetscInt i = 0; i < map->n && !failed; i++) level->x[i] = PetscRealPart(x[i]);
  PetscCall(DenseGTHDestroy(&factors));
  PetscCall(PetscFree2(x, network.excess));
  PetscCall(Normalize(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsDominant(const Level *level, PetscInt i)
{
  return (PetscBool)(level->x[i] * level->volume[i] > 0.75);
}

/* If the node with most of the flow chose a partner over a faint link, that partner would drain its own surroundings. */
static PetscInt PassiveNode(const Level *level)
{
  for (PetscInt i = 0; level->states && i < level->chain->halo.n; i++)
    if (IsDominant(level, i)) return i;
  return -1;
}

static PetscErrorCode LumpedCreate(const Level *level, Lumping *lumping, Lumped *lumped)
{
  const PetscInt     n      = level->chain->halo.n;
  Network            flows  = {*level->chain, NULL, .balance = BALANCED_COLUMNS};
  const Graph *const coarse = &lumped->network.graph;

  PetscFunctionBegin;
  flows.weight = level->x;
  PetscCall(PetscCalloc1(n, &flows.excess));
  PetscCall(HaloSpread(&flows.graph.halo, MPIU_REAL, level->x));
  lumped->transfer = &lumping->transfer[level->depth];
  lumped->network  = (Network){0};
  if (lumping->frozen) PetscCall(NetworkCoarsenLike(&flows, lumped->transfer, &lumped->network, NULL));
  else {
    PetscCall(TransferDestroy(lumped->transfer));
    PetscCall(NetworkCoarsen(&flows, PassiveNode(level), &lumping->teams, &lumped->network, lumped->transfer));
  }
  for (PetscInt i = 0; i < n; i++) flows.excess[i] = level->volume[i] * level->x[i];
  PetscCall(TransferCombine(lumped->transfer, MPIU_SUM, flows.excess, &lumped->volume));
  for (PetscInt i = 0; i < n && level->mass; i++) flows.excess[i] = level->mass[i] * level->x[i];
  PetscCall(TransferCombine(lumped->transfer, MPIU_SUM, level->mass ? flows.excess : level->x, &lumped->mass));
  for (PetscInt i = 0; i < n; i++) flows.excess[i] = level->states ? level->states[i] : 1;
  PetscCall(TransferCombine(lumped->transfer, MPIU_SUM, flows.excess, &lumped->states));
  for (PetscInt i = 0; i < n && level->escape; i++) flows.excess[i] = level->escape[i] * level->x[i];
  lumped->escape = NULL;
  if (level->escape) PetscCall(TransferCombine(lumped->transfer, MPIU_SUM, flows.excess, &lumped->escape));
  PetscCall(PetscFree(flows.excess));

  PetscCall(PetscMalloc2(coarse->halo.n, &lumped->rate, GraphExtent(coarse) + TransferExtent(lumped->transfer), &lumped->x));
  for (PetscInt g = 0; g < coarse->halo.n; g++) {
    lumped->rate[g] = PetscMax(GraphSum(coarse, BALANCED_COLUMNS, g) + (lumped->escape ? lumped->escape[g] : 0), DBL_MIN);
    lumped->x[g]    = 1;
  }
  lumped->level = (Level){coarse, lumped->rate, lumped->escape, lumped->volume, lumped->mass, lumped->states, lumped->x, level->source, level->depth + 1, level->visits};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LumpedDestroy(Lumped *lumped)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(lumped->rate, lumped->x));
  PetscCall(PetscFree(lumped->escape));
  PetscCall(PetscFree(lumped->volume));
  PetscCall(PetscFree(lumped->mass));
  PetscCall(PetscFree(lumped->states));
  PetscCall(NetworkDestroy(&lumped->network));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal Mass(const Level *level, PetscInt i)
{
  return level->mass ? level->mass[i] * level->x[i] : level->x[i];
}

static PetscErrorCode MeasureWells(const Level *level, Lumping *lumping)
{
  enum {
    ALL_MASS,
    OTHER_MASS,
    OTHER_VOLUME,
    SUMS
  };
  const PetscLayout map        = level->chain->halo.map;
  PetscReal         sums[SUMS] = {0, 0, 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) {
    sums[ALL_MASS] += Mass(level, i);
    if (IsDominant(level, i)) continue;
    sums[OTHER_MASS] += Mass(level, i);
    sums[OTHER_VOLUME] += level->x[i] * level->volume[i];
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, SUMS, sums));
  PetscCall(HaloSpread(&level->chain->halo, MPIU_REAL, level->x));
  for (PetscInt i = 0; i < map->n; i++) {
    /* Of the two sides of a cut it is the lighter whose share is in question. */
    const PetscBool dominant = IsDominant(level, i);
    const PetscReal out      = dominant ? Inflow(level, i, level->escape ? Source(level, i) : 0) : level->x[i] * level->rate[i],
                    held = dominant ? sums[OTHER_VOLUME] : level->x[i] * level->volume[i], mass = dominant ? sums[OTHER_MASS] : Mass(level, i);

    if (held > lumping->sojourn * out) lumping->sojourn = held / out;
    /* A long tail that holds only what the source feeds into it can take many steps to drain. A well there shows by growing. */
    if (out < 1e3 * lumping->source && held < SOURCE_FED_WELL * out && mass < LITTLE_MASS * sums[ALL_MASS]) continue;
    if (held > (held < LITTLE_FLOW ? DRAINED_WELL : WELL) * out || mass > PetscMax(WELL * out, LITTLE_MASS) * sums[ALL_MASS]) lumping->barrier = PetscMin(lumping->barrier, out);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsSmaller(const Lumped *lumped, const Level *level)
{
  const PetscInt N = lumped->transfer->aggregates.map->N;

  return (PetscBool)(N > 1 && N < level->chain->halo.map->N && lumped->level.depth < MOST_LUMPED_LEVELS);
}

/* Lumps on to the end, only to look for wells. */
static PetscErrorCode MeasureAllBelow(const Level *level, Lumping *lumping)
{
  Lumped lumped;

  PetscFunctionBegin;
  PetscCall(MeasureWells(level, lumping));
  PetscCall(LumpedCreate(level, lumping, &lumped));
  if (IsSmaller(&lumped, level) && TransferStays(lumped.transfer)) PetscCall(MeasureAllBelow(&lumped.level, lumping));
  PetscCall(LumpedDestroy(&lumped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Visit(const Level *level, PetscBool measure, Lumping *lumping);

/* Solves the level below, on its own ranks. */
static PetscErrorCode VisitBelow(const Level *level, Lumped *lumped, PetscBool measure, Lumping *lumping)
{
  const PetscLayout      map       = level->chain->halo.map;
  const Placement *const placement = &lumped->transfer->placement;
  const Graph *const     coarse    = &lumped->network.graph;
  const PetscBool        frozen    = lumping->frozen;
  PetscReal              links[2]  = {(PetscReal)level->chain->ptr[map->n], coarse->ptr ? (PetscReal)coarse->ptr[coarse->halo.n] : 0};
  Visits                 above     = level->visits;

  PetscFunctionBegin;
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 2, links));
  if (!level->depth) above = VisitsToFinest(links[0] + (PetscReal)map->N, map->size, &lumping->teams);
  lumped->level.visits = VisitsBelow(above, (PetscBool)(links[1] < CHEAP * links[0] && placement->to->N > lumping->coarsest));
  if (placement->team) {
    if (lumped->level.visits.count > above.count) {
      PetscCall(Visit(&lumped->level, PETSC_FALSE, lumping));
      if (lumping->thrifty) lumping->frozen = PETSC_TRUE;
    }
    PetscCall(Visit(&lumped->level, measure, lumping));
    lumping->frozen = frozen;
  }
  if (level->escape && placement->ranks < map->size) PetscCallMPI(MPI_Bcast(level->source, 1, MPIU_REAL, 0, map->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `measure` is set on the last visit to each level. */
static PetscErrorCode Visit(const Level *level, PetscBool measure, Lumping *lumping)
{
  const Halo *const halo = &level->chain->halo;
  Lumped            lumped;
  const PetscBool   frozen = lumping->frozen;

  PetscFunctionBegin;
  if (halo->map->N <= lumping->coarsest) {
    PetscCall(SolveExactly(level, lumping->source));
    /* A first visit has not been down there. */
    if (lumping->thrifty) lumping->frozen = PETSC_FALSE;
    if (measure) PetscCall(MeasureAllBelow(level, lumping));
    lumping->frozen = frozen;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Relax(level));
  PetscCall(LumpedCreate(level, lumping, &lumped));
  if (IsSmaller(&lumped, level)) {
    PetscCall(VisitBelow(level, &lumped, measure, lumping));
    PetscCall(HaloSpread(&lumped.transfer->aggregates, MPIU_REAL, lumped.x));
    lumped.x[TransferExtent(lumped.transfer) - 1] = 1;
    for (PetscInt i = 0; i < halo->n; i++) level->x[i] *= lumped.x[lumped.transfer->target[i]];
  }
  PetscCall(LumpedDestroy(&lumped));
  PetscCall(Relax(level));
  if (measure) PetscCall(MeasureWells(level, lumping));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LumpingCycle(Lumping *lumping, PetscReal x[])
{
  const PetscLayout map    = lumping->chain->halo.map;
  PetscReal         source = lumping->source / (PetscReal)map->N, results[2];
  const Level       finest = {lumping->chain, lumping->rate, lumping->escape, lumping->rate, NULL, NULL, x, &source, .depth = 0};

  PetscFunctionBegin;
  lumping->sojourn = lumping->barrier = 1;
  PetscCall(Visit(&finest, PETSC_TRUE, lumping));
  if (lumping->escape) lumping->source = source * (PetscReal)map->N;
  results[0] = lumping->sojourn;
  results[1] = -lumping->barrier;
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 2, results));
  lumping->sojourn = results[0];
  lumping->barrier = -results[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LumpingDestroy(Lumping *lumping)
{
  PetscFunctionBegin;
  for (PetscInt depth = 0; depth < MOST_LUMPED_LEVELS; depth++) PetscCall(TransferDestroy(&lumping->transfer[depth]));
  PetscCall(TeamsDestroy(&lumping->teams));
  PetscFunctionReturn(PETSC_SUCCESS);
}
