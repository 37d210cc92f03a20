/*
  The multilevel solver for the stationary distribution. Each round has a lumping cycle, which makes x positive and roughly right
  in every state, and then linear corrections on a hierarchy weighted with that x. An answer is accepted when a last correction is
  below the tolerance, and a lumping cycle after it finds nothing to change either.
*/
#include "solver/stationary/corrector.h"
#include "coarsen/lumping.h"

/* The share of the flow that seeps into the states. A hidden well fills from it, and so comes to light. */
#define FLOOR          1e-30
#define RELATIVE_FLOOR 1e-45
#define LOWEST_FLOOR   1e-280

/* A flow of this many times the floor owes nothing to it. */
#define CLEAR_OF_FLOOR 1e14

/* Beyond this many steps in a well, the shift keeps the linear corrections from settling its share. */
#define DEEP (1e-4 / CORRECTOR_SHIFT)

/* A lumping cycle finds only a part of the error. That part is smallest where it alone has to balance the wells. */
#define LUMPING_SAFETY      10
#define WELL_LUMPING_SAFETY 1000

#define ROUND_REDUCTION  1e-4
#define ROUND_ITERATIONS 15
/* Once the error is below this the weights are final, and a run may be long enough to find a stray slow mode. */
#define LATE            1e-3
#define LATE_ITERATIONS 40

/* A correction that is expected to be below the tolerance is there to measure the error. A smooth error leaves next to no
   residual, and is found only after the rough part has gone; even then a part of it is missed. */
#define CHECK_REDUCTION   0.02
#define CORRECTION_SAFETY 3

/* After a larger correction than this the hierarchy is built anew. */
#define GOOD_WEIGHTS 0.01

/* A scaled correction lowers no state by more than this. Beyond it there is only noise, while the weights still have the right shape. */
#define STEEPEST_FALL 1e-2

#define MOST_ROUNDS           200
#define MOST_IDLE_ROUNDS      10
#define MOST_IMPATIENT_ROUNDS 8

typedef struct {
  Problem  *problem;
  Corrector corrector;
  Lumping   now, weighed;      /* the last cycle, and the one that gave the hierarchy its weights */
  PetscBool wells;             /* whether any cycle has seen one */
  PetscReal corrected;         /* the size of the last correction */
  PetscReal moved, earlier[2]; /* by the last cycle, and by the two before it */
  PetscReal drift;             /* its largest relative change of a flow that has a part in balancing the wells */
} Rounds;

/* The first rounds can hardly tell a slow chain from a solved one, so the solver goes at least this far. */
static PetscReal Tolerance(const Problem *problem)
{
  return PetscMin(problem->goal.tolerance, 1e-7);
}

/* The least flow that must be right. A well that is seen no longer may have sunk anywhere above the floor. */
static PetscReal Faintest(const Rounds *rounds)
{
  return rounds->wells && rounds->now.faintest == 1 ? CLEAR_OF_FLOOR * rounds->now.floor : rounds->now.faintest;
}

static PetscErrorCode Cycle(Rounds *rounds)
{
  PetscFunctionBegin;
  /* Lumping balances many wells only slowly, unless they all fit on the level that is solved exactly. */
  rounds->now.coarsest = rounds->wells ? 600 : 60;
  PetscCall(LumpingCycle(rounds->problem, &rounds->now));
  if (rounds->now.faintest < 1) rounds->wells = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Clears x of the noise that corrections leave in the smallest flows, runs a cycle, and measures what that did. */
static PetscErrorCode Lump(Rounds *rounds)
{
  const Problem *const   problem   = rounds->problem;
  const Corrector *const corrector = &rounds->corrector;
  const PetscLayout      map       = problem->chain->halo.map;
  PetscReal *const x = problem->x, *const before = corrector->previous;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) {
    const PetscReal weight = corrector->weight[i], noise = corrector->noise / problem->rate[i];

    x[i] = PetscAbsReal(x[i]);
    if (x[i] < noise) x[i] = PetscClipInterval(x[i], PetscMin(weight, noise), weight);
    if (corrector->scaled) x[i] = PetscMax(x[i], STEEPEST_FALL * weight);
    before[i] = x[i];
  }
  rounds->now.twice = (PetscBool)(rounds->corrected > Tolerance(problem) || rounds->wells);
  PetscCall(Cycle(rounds));
  rounds->earlier[1] = rounds->earlier[0];
  rounds->earlier[0] = rounds->moved;
  PetscCall(ProblemDistance(problem, x, before, &rounds->moved, NULL));
  rounds->drift = 0;
  for (PetscInt i = 0; i < map->n && rounds->wells; i++)
    if (problem->rate[i] * x[i] > Faintest(rounds)) rounds->drift = Worse(rounds->drift, PetscAbsReal(x[i] / before[i] - 1));
  if (rounds->wells) PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &rounds->drift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Corrects x, and goes on with the same hierarchy for as long as its weights prove good. Each correction measures the error before it,
  so `estimate` is a few times the size of the last one, provided that its linear solve got somewhere.
*/
static PetscErrorCode Correct(Corrector *corrector, PetscReal expected, PetscBool once, PetscReal *estimate)
{
  const PetscReal tolerance = Tolerance(corrector->problem);

  PetscFunctionBegin;
  for (PetscReal last = PETSC_MAX_REAL;;) {
    const PetscReal rtol = CORRECTION_SAFETY * expected < tolerance
                               ? CHECK_REDUCTION
                               : PetscClipInterval(tolerance / expected / 10, last < 1 ? ROUND_REDUCTION / 10 : ROUND_REDUCTION, CHECK_REDUCTION);
    PetscReal       reduction, change;

    PetscCall(CorrectorApply(corrector, rtol, expected < LATE ? LATE_ITERATIONS : ROUND_ITERATIONS, &reduction, &change));
    *estimate = reduction <= 1.1 * CHECK_REDUCTION ? PetscMax(CORRECTION_SAFETY * change, 4 * PETSC_MACHINE_EPSILON) : PETSC_MAX_REAL;
    if (once || *estimate <= tolerance || *estimate == PETSC_MAX_REAL || change > PetscMin(GOOD_WEIGHTS, last / 2)) PetscFunctionReturn(PETSC_SUCCESS);
    last     = change;
    expected = change * reduction;
  }
}

/* Whether a well is still getting deeper, or lies so near the floor that the floor may be what drains it. */
static PetscBool Digging(const Rounds *rounds)
{
  const Lumping *const now = &rounds->now, *const before = &rounds->weighed;

  return (PetscBool)(now->slowest > 4 * before->slowest || now->lurking > PetscMax(4 * before->lurking, 1e3) || now->faintest < CLEAR_OF_FLOOR * now->floor);
}

/* The last correction counts only if its hierarchy saw the chain as it is now, and the flows between wells have come to rest. */
static PetscBool Settled(const Rounds *rounds)
{
  /* Where lumping alone balances the wells, small steps that do not shrink may add up to any distance. */
  const PetscBool creeping = (PetscBool)(rounds->now.slowest > DEEP && rounds->moved > PetscMax(0.9 * rounds->earlier[1], 1e-14));

  return (PetscBool)(!Digging(rounds) && !creeping && (!rounds->wells || (rounds->corrector.scaled && rounds->drift <= 1e-5)));
}

static PetscErrorCode RebuildAndCorrect(Rounds *rounds, PetscBool first)
{
  /* Small probabilities are left until the large ones are right. */
  const PetscBool relative = rounds->problem->goal.relative, postponed = (PetscBool)(relative && first);
  PetscReal       astray;

  PetscFunctionBegin;
  rounds->weighed = rounds->now;
  PetscCall(CorrectorRebuild(&rounds->corrector, Faintest(rounds), (PetscBool)(relative && !postponed)));
  PetscCall(Correct(&rounds->corrector, first || rounds->wells ? 1 : 3 * rounds->moved, (PetscBool)(rounds->wells || postponed), &rounds->corrected));
  PetscCall(CorrectorRelease(&rounds->corrector));
  /* A net flow to the states that were left out says that they matter after all. The chain's slowest mode amplifies it. */
  astray = rounds->corrector.leak * PetscMin(1e3 * rounds->now.slowest, 1e8);
  if (rounds->corrected <= Tolerance(rounds->problem) && astray > Tolerance(rounds->problem)) rounds->corrector.negligible *= 1e-6;
  rounds->corrected = PetscMax(rounds->corrected, astray);
  if (postponed) rounds->corrected = PETSC_MAX_REAL;
  rounds->now.floor = PetscClipInterval(1e-20 * rounds->now.faintest, LOWEST_FLOOR, rounds->now.floor);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Wells can take many rounds. Unless it is told to be patient, it then stops with `cutShort` set. */
PetscErrorCode SolveByRounds(Problem *problem, PetscBool patient, PetscBool *cutShort)
{
  const PetscLayout map    = problem->chain->halo.map;
  Rounds            rounds = {.problem = problem, .now = {.floor = problem->goal.relative ? RELATIVE_FLOOR : FLOOR, .twice = PETSC_TRUE}, .corrected = PETSC_MAX_REAL};
  PetscReal         best   = PETSC_MAX_REAL;

  PetscFunctionBegin;
  *cutShort         = PETSC_FALSE;
  problem->estimate = PETSC_MAX_REAL;
  /* A start that has missed a well must not hide it. */
  for (PetscInt i = 0; i < map->n; i++) problem->x[i] = PetscMax(problem->x[i], 1e-12 / (problem->rate[i] * (PetscReal)map->N));
  PetscCall(Cycle(&rounds));
  PetscCall(CorrectorCreate(problem, &rounds.corrector));
  PetscCall(Lump(&rounds));
  for (PetscInt round = 1, idle = 0; round <= MOST_ROUNDS && !*cutShort && SolverMayIterate(problem->solver); round++) {
    PetscReal size;

    PetscCall(RebuildAndCorrect(&rounds, (PetscBool)(round == 1)));
    PetscCall(Lump(&rounds));
    size              = PetscMax(rounds.corrected, (rounds.wells ? WELL_LUMPING_SAFETY : LUMPING_SAFETY) * rounds.moved);
    problem->estimate = Settled(&rounds) ? size : PETSC_MAX_REAL;
    PetscCall(SolverEndRound(problem->solver, PetscMin(size, 2)));
    if (problem->estimate <= Tolerance(problem)) break;

    /* A well that grows by half in a round is on its way, though the changes get larger. */
    size = PetscMax(size, rounds.drift);
    idle = size < best / 2 || (rounds.wells && (Digging(&rounds) || rounds.drift > 0.5)) ? 0 : idle + 1;
    if (!idle) best = size;
    if (idle > (problem->estimate < 1e-12 ? 1 : MOST_IDLE_ROUNDS) || (Digging(&rounds) && rounds.now.floor == LOWEST_FLOOR)) break;
    *cutShort = (PetscBool)(!patient && rounds.wells && round == MOST_IMPATIENT_ROUNDS);
  }
  PetscCall(CorrectorDestroy(&rounds.corrector));
  PetscFunctionReturn(PETSC_SUCCESS);
}
