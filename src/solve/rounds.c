/*
  The multilevel solver for the stationary distribution. Each round has a lumping cycle, which makes x positive and roughly right
  in every state, and then linear corrections on a hierarchy weighted with that x. An answer is accepted when a last correction is
  below the tolerance, and a lumping cycle after it finds nothing to change either.
*/
#include "solve/corrector.h"
#include "solve/lumping.h"
#include "base/tune.h"

/* No flow falls below this share. A hidden well fills from the floor, and so comes to light. */
#define FLOOR          1e-30
#define RELATIVE_FLOOR 1e-45
#define LOWEST_FLOOR   1e-280

/* Beyond this many steps in a well, the shift keeps the linear corrections from settling its share. */
#define DEEP (1e-4 / CORRECTOR_SHIFT)

/* A lumping cycle finds only a part of the error. That part is smallest where it alone has to balance the wells. */
#define LUMPING_SAFETY      10
#define DEEP_LUMPING_SAFETY 1000

#define ROUND_REDUCTION  TUNE("RTOL", 1e-4)
#define ROUND_ITERATIONS TUNE("MOST", 15)
#define MOST_ROUNDS      150
#define MOST_IDLE_ROUNDS 8

/* What a lumping cycle did to x. */
typedef struct {
  PetscReal moved; /* in the measure of the goal */
  PetscReal rise;  /* the largest factor by which a state came to exceed both its weight and its last value */
  PetscReal drift; /* the largest relative change of a state with at least the flow that leaves a well */
} Movement;

/* A correction can leave any sign where the flow is too small to count; the weight tells what to expect there. */
static PetscErrorCode Lump(Problem *problem, Corrector *corrector, Lumping *lumping, Movement *movement)
{
  const PetscLayout map = problem->chain->halo.map;
  PetscReal *const x = problem->x, *const before = corrector->previous;
  PetscReal extremes[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) {
    x[i] = PetscMax(PetscAbsReal(x[i]), TUNE("CLAMP", 1e-3) * corrector->weight[i]);
    if (problem->rate[i] * x[i] < corrector->noise) x[i] = PetscMin(x[i], corrector->weight[i]);
    before[i] = x[i];
  }
  PetscCall(LumpingCycle(problem, lumping));
  PetscCall(ProblemDistance(problem, x, before, &movement->moved, NULL));
  for (PetscInt i = 0; i < map->n; i++) {
    const PetscReal flow = problem->rate[i] * x[i];

    if (flow > 1e3 * lumping->floor) extremes[0] = Worse(extremes[0], x[i] / PetscMax(before[i], corrector->weight[i]));
    if (flow > lumping->faintest) extremes[1] = Worse(extremes[1], PetscAbsReal(x[i] / before[i] - 1));
  }
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 2, extremes));
  movement->rise  = extremes[0];
  movement->drift = extremes[1];
  if (TUNE("DEBUG", 0))
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "   moved %.1e rise %.1e drift %.1e tau %.1e faintest %.1e\n", movement->moved, movement->rise, movement->drift, lumping->slowest,
                          lumping->faintest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Corrects x, and goes on with the same hierarchy for as long as its weights prove good. Each correction measures the error before it,
  so `estimate` is the size of the last one, provided that its linear solve got somewhere.
*/
static PetscErrorCode Correct(Corrector *corrector, PetscReal expected, PetscBool once, PetscReal *estimate)
{
  const PetscReal tolerance = corrector->problem->goal.tolerance;

  PetscFunctionBegin;
  for (PetscReal last = PETSC_MAX_REAL;;) {
    const PetscReal rtol =
        expected < tolerance ? TUNE("VERIFY", 0.2) : PetscClipInterval(tolerance / expected / TUNE("AIM", 4), last < 1 ? ROUND_REDUCTION / 10 : ROUND_REDUCTION, 0.1);
    PetscReal reduction, change;

    PetscCall(CorrectorApply(corrector, rtol, ROUND_ITERATIONS, &reduction, &change));
    if (TUNE("DEBUG", 0))
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "      rtol %.1e reduction %.1e change %.1e its %d\n", rtol, reduction, change, (int)corrector->problem->solver->iterations));
    *estimate = reduction < 0.5 ? PetscMax(change, 4 * PETSC_MACHINE_EPSILON) : PETSC_MAX_REAL;
    if (once || *estimate <= tolerance || *estimate > PetscMin(TUNE("GOOD", 0.01), last / 2)) PetscFunctionReturn(PETSC_SUCCESS);
    last     = change;
    expected = change * reduction;
  }
}

/* Stops with `metastable` set if the chain has wells too deep for a linear correction, unless told to persist. */
PetscErrorCode SolveByRounds(Problem *problem, PetscBool persist, PetscBool *metastable)
{
  const PetscLayout map       = problem->chain->halo.map;
  const PetscReal   tolerance = problem->goal.tolerance;
  Lumping           lumping   = {problem->goal.relative ? RELATIVE_FLOOR : FLOOR, PETSC_TRUE, 0, 1};
  PetscReal         corrected = PETSC_MAX_REAL, slowest = 0, best = PETSC_MAX_REAL;
  Corrector         corrector;
  Movement          movement;

  PetscFunctionBegin;
  *metastable = PETSC_FALSE;
  /* A start that has missed a well must not hide it. */
  for (PetscInt i = 0; i < map->n; i++) problem->x[i] = PetscMax(problem->x[i], 1e-12 / (problem->rate[i] * (PetscReal)map->N));
  for (int k = 0; k < TUNE("START", 1) && !problem->goal.guess; k++) PetscCall(LumpingCycle(problem, &lumping));
  PetscCall(CorrectorCreate(problem, &corrector));
  for (PetscInt round = 0, idle = 0;; round++) {
    PetscBool deep, settled, digging;
    PetscReal progress;

    lumping.twice = (PetscBool)(corrected > tolerance || lumping.faintest < 1);
    PetscCall(Lump(problem, &corrector, &lumping, &movement));
    deep    = (PetscBool)(lumping.slowest > DEEP);
    digging = (PetscBool)(lumping.faintest < 1e10 * lumping.floor);
    /* The last corrections count only if their hierarchy saw the chain as it is now, and nothing is still on its way up. */
    settled           = (PetscBool)(round > 0 && !digging && lumping.slowest <= 4 * slowest && movement.rise <= TUNE("RISE", 10) && (!deep || movement.drift <= 1e-5) &&
                          (corrector.scaled || lumping.faintest == 1));
    progress          = PetscMax(corrected, (deep ? DEEP_LUMPING_SAFETY : LUMPING_SAFETY) * movement.moved);
    problem->estimate = settled ? progress : PETSC_MAX_REAL;
    if (round > 0) PetscCall(SolverEndRound(problem->solver, PetscMin(progress, 2)));
    *metastable = (PetscBool)(deep && round > 0);
    idle        = progress < best / 2 || digging ? 0 : idle + 1;
    if (!idle) best = digging ? PETSC_MAX_REAL : progress;
    if (problem->estimate <= tolerance || (*metastable && !persist) || idle > (settled && best < 1e-12 ? 1 : MOST_IDLE_ROUNDS) || round == MOST_ROUNDS ||
        !SolverMayIterate(problem->solver))
      break;
    if (digging && lumping.floor == LOWEST_FLOOR) break;

    lumping.floor = PetscClipInterval(1e-20 * lumping.faintest, LOWEST_FLOOR, lumping.floor);
    slowest       = lumping.slowest;
    PetscCall(CorrectorRebuild(&corrector, lumping.faintest, (PetscBool)(problem->goal.relative && round > 0)));
    PetscCall(Correct(&corrector, round ? 3 * movement.moved : 1, (PetscBool)(deep || (problem->goal.relative && !corrector.scaled)), &corrected));
    if (problem->goal.relative && round == 0) corrected = PETSC_MAX_REAL;
  }
  PetscCall(CorrectorDestroy(&corrector));
  PetscFunctionReturn(PETSC_SUCCESS);
}
