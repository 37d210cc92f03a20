/* The constants here steer only the speed. */
#include "solver/rounds/rounds.h"

/* The share of the flow that lumping feeds into the states. A hidden well fills from it, and so comes to light. */
#define SOURCE 1e-30
/* Flows that are to be resolved need a source this far below them, over and above the tolerance, and one that does not underflow. */
#define SOURCE_MARGIN 1e-6
#define LEAST_SOURCE  1e-280

/* A start that has missed a well gets this much flow everywhere. */
#define LEAST_START 1e-12

/* Lumping balances many wells only slowly unless they all fit on the level that it solves exactly. */
#define COARSEST_WITH_WELLS 600

/* While the weights are rough, a correction is short. Later it may be long enough to find a stray slow mode. */
#define FIRST_STEPS ((Steps){15, 1e-4, 1, GOOD_WEIGHTS})
#define LATER_STEPS ((Steps){40, 1e-5, 1, GOOD_WEIGHTS})

/* After a larger correction than this the hierarchy is built anew. */
#define GOOD_WEIGHTS 0.1

/* A scaled correction lowers no state by more than this. Beyond it there is only noise, while the weights still have the right shape. */
#define STEEPEST_FALL 1e-2

/* The states that are left out have, all together, this share of the target as their flow. */
#define NEGLIGIBLE 0.01

/* Rounds are extrapolated once they change no flow by more than this share, and by no more than that again. */
#define NEARLY_LINEAR 0.9

/* Aggregates that were chosen far from the answer can straddle a barrier. They are chosen anew unless so many rounds on them gain this much. */
#define FROZEN_ROUNDS 4
#define FROZEN_GAIN   0.2

/* Weights are in balance once a sweep raises none by more than this factor. */
#define BALANCED              1.1
#define MOST_BALANCING_SWEEPS 32

/*
  Most chains are done within so many rounds, which are made cheap: all their cycles and hierarchies share one set of aggregates, and the corrections
  work on chains of moves. Any other chain then gets new aggregates as its weights improve, matrices in working precision, and a long Krylov basis.
*/
#define THRIFTY_ROUNDS 2

static inline PetscBool IsThrifty(const Rounds *rounds)
{
  return (PetscBool)(!rounds->wells && rounds->resolved == 0 && rounds->count < THRIFTY_ROUNDS);
}

static PetscErrorCode Lump(Rounds *rounds)
{
  const Flows *const flows = rounds->flows;
  Lumping *const     cycle = &rounds->lumping;
  PetscReal          least;

  PetscFunctionBegin;
  cycle->frozen  = (PetscBool)(rounds->anderson.steps > 0 || (IsThrifty(rounds) && rounds->lumps > 0));
  cycle->thrifty = IsThrifty(rounds);
  rounds->lumps++;
  cycle->coarsest = rounds->wells ? COARSEST_WITH_WELLS : LUMPING_COARSEST;
  SolverLogged(FSAISING_Lump, flows->solver, LumpingCycle(cycle, rounds->weight));
  for (PetscInt i = 0; i < flows->chain->halo.n; i++) flows->x[i] = DDFromReal(rounds->weight[i]);
  if (cycle->barrier < 1) rounds->wells = PETSC_TRUE;
  /* A barrier's flow may be spread over as many links as there are states. Small flows are left until the large ones are right. */
  least = PetscMin(cycle->barrier < 1 ? cycle->barrier / (PetscReal)flows->chain->halo.map->N : 1, rounds->smallest);
  if (least < 1 && !flows->escape) cycle->source = PetscClipInterval(SOURCE_MARGIN * rounds->tolerance * least, LEAST_SOURCE, cycle->source);
  if (least < 1 && (rounds->wells || rounds->count > 0)) rounds->resolved = PetscMax(least, LEAST_SOURCE);
  PetscCall(
      PetscInfo(flows->solver, "Lumping: an aggregate holds the chain for up to %g moves; the least flow out of a well is %g\n", (double)cycle->sojourn, (double)cycle->barrier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoundsStart(Rounds *rounds)
{
  const Flows *const flows = rounds->flows;
  const PetscLayout  map   = flows->chain->halo.map;

  PetscFunctionBegin;
  rounds->lumping  = (Lumping){.chain = flows->chain, .rate = flows->rate, .escape = flows->escape, .source = flows->escape ? 1 : SOURCE, .teams.rows = flows->solver->rowsPerRank};
  rounds->anderson = (Anderson){.comm = map->comm, .n = map->n, .limit = NEARLY_LINEAR};
  rounds->moved    = INFINITY;
  PetscCall(PetscMalloc1(GraphExtent(flows->chain) + 1, &rounds->weight));
  PetscCall(PetscMalloc1(map->n, &rounds->before));
  for (PetscInt i = 0; i < map->n; i++) rounds->weight[i] = PetscMax(flows->x[i].high, LEAST_START / (flows->rate[i] * (PetscReal)map->N));
  PetscCall(Lump(rounds));
  PetscCall(Lump(rounds));
  PetscCall(PetscArraycpy(rounds->before, flows->x, map->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoundsDestroy(Rounds *rounds)
{
  PetscFunctionBegin;
  PetscCall(CorrectorDestroy(&rounds->corrector));
  PetscCall(LumpingDestroy(&rounds->lumping));
  PetscCall(AndersonDestroy(&rounds->anderson));
  PetscCall(PetscFree(rounds->weight));
  PetscCall(PetscFree(rounds->before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoundBegin(Rounds *rounds, PetscReal target)
{
  const PetscReal unit = rounds->resolved > 0 ? rounds->resolved : 1;

  PetscFunctionBegin;
  rounds->corrector = (Corrector){.flows      = rounds->flows,
                                  .weight     = rounds->weight,
                                  .multilevel = PETSC_TRUE,
                                  .resolved   = rounds->resolved,
                                  .like       = IsThrifty(rounds) ? rounds->lumping.transfer : NULL,
                                  .negligible = PetscMax(NEGLIGIBLE * target * unit / (PetscReal)rounds->flows->chain->halo.map->N, DBL_MIN)};
  PetscCall(CorrectorSetUp(&rounds->corrector));
  PetscCall(KrylovNoteMethod(&rounds->corrector.krylov));
  rounds->corrector.refinement.steps = rounds->count++ ? LATER_STEPS : FIRST_STEPS;
  /* While the wells are out of balance, more than one correction would be wasted. */
  if (rounds->wells && rounds->moved > rounds->tolerance) rounds->corrector.refinement.steps.largest = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterate, with lumping's weights where it is only noise. */
static PetscErrorCode GetPositive(const Rounds *rounds, PetscReal positive[])
{
  const Flows *const     flows     = rounds->flows;
  const Corrector *const corrector = &rounds->corrector;
  const PetscReal        noise     = corrector->refinement.noise * (corrector->resolved > 0 ? corrector->resolved : 1) / (PetscReal)corrector->chain->halo.map->N;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < flows->chain->halo.n; i++) {
    const PetscReal weight = rounds->weight[i], least = noise / flows->rate[i];
    PetscReal       x = PetscAbsReal(flows->x[i].high);

    if (x <= least) x = PetscClipInterval(x, PetscMin(weight, least), weight);
    positive[i] = corrector->resolved > 0 ? PetscMax(x, STEEPEST_FALL * weight) : x;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The cycle for mean times is stable if no state receives more flow than it sends. Lumping leaves steps between the aggregates of a tail that
  break this, and Gauss-Seidel smooths them out.
*/
PetscErrorCode RoundsGetBalanced(const Rounds *rounds, PetscReal weights[])
{
  const Graph *const chain  = rounds->flows->chain;
  const PetscInt     n      = chain->halo.n;
  const PetscReal    source = rounds->lumping.source / (PetscReal)chain->halo.map->N;
  PetscBool          rising = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(GetPositive(rounds, weights));
  for (PetscInt sweep = 0; sweep < MOST_BALANCING_SWEEPS && rising; sweep++) {
    rising = PETSC_FALSE;
    PetscCall(HaloSpread(&chain->halo, MPIU_REAL, weights));
    for (PetscInt step = 0; step < n; step++) {
      const PetscInt i      = sweep % 2 ? n - 1 - step : step;
      PetscReal      inflow = source;

      for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) inflow += chain->link[k].in * weights[chain->node[k]];
      if (inflow > BALANCED * rounds->flows->rate[i] * weights[i]) rising = PETSC_TRUE;
      weights[i] = inflow / rounds->flows->rate[i];
    }
    PetscCall(ReduceAny(chain->halo.map->comm, &rising));
  }
  PetscCall(HaloSpread(&chain->halo, MPIU_REAL, weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lumping moves only a part of what is due across a smooth barrier, in each round the same part. That is what extrapolation is made for. */
static PetscErrorCode MeasureAndExtrapolate(Rounds *rounds)
{
  const Flows *const flows    = rounds->flows;
  const PetscLayout  map      = flows->chain->halo.map;
  const PetscReal    resolved = rounds->corrector.resolved;
  PetscReal         *step, *weight;
  PetscBool          stale = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(map->n, &step, map->n, &weight));
  rounds->moved = 0;
  for (PetscInt i = 0; i < map->n; i++) {
    const PetscReal x = PetscMax(PetscAbsReal(flows->x[i].high), rounds->weight[i]);

    step[i]       = (flows->x[i].high - rounds->before[i].high) + (flows->x[i].low - rounds->before[i].low);
    weight[i]     = resolved > 0 ? (x * flows->rate[i] > resolved ? 1 / x : 0) : 1 / rounds->corrector.mass;
    rounds->moved = resolved > 0 ? Worse(rounds->moved, weight[i] * PetscAbsReal(step[i])) : rounds->moved + weight[i] * PetscAbsReal(step[i]);
  }
  PetscCall(ReduceReals(map->comm, resolved > 0 ? MPIU_MAX : MPIU_SUM, 1, &rounds->moved));
  PetscCall(PetscInfo(flows->solver, "The round moved the answer by %g\n", (double)rounds->moved));
  if (rounds->anderson.steps % FROZEN_ROUNDS == 0) {
    stale           = (PetscBool)(rounds->anderson.steps > 0 && rounds->moved > FROZEN_GAIN * rounds->earlier);
    rounds->earlier = rounds->moved;
  }
  if (rounds->wells && resolved > 0 && rounds->moved < NEARLY_LINEAR && !stale) {
    PetscCall(AndersonStep(&rounds->anderson, weight, step));
    for (PetscInt i = 0; i < map->n; i++)
      if (step[i] > -rounds->before[i].high) flows->x[i] = DDPlus(rounds->before[i], DDFromReal(step[i]));
  } else rounds->anderson.steps = 0;
  PetscCall(PetscArraycpy(rounds->before, flows->x, map->n));
  PetscCall(PetscFree2(step, weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoundEnd(Rounds *rounds)
{
  PetscFunctionBegin;
  PetscCall(MeasureAndExtrapolate(rounds));
  PetscCall(GetPositive(rounds, rounds->weight));
  PetscCall(CorrectorDestroy(&rounds->corrector));
  PetscCall(Lump(rounds));
  PetscFunctionReturn(PETSC_SUCCESS);
}
