/* The Krylov methods, on one level and on many: correct until the misfit promises a proof, try it, and learn from the bound how far to go. */
#include "solver/stationary/problem.h"

#define MOST_ROUNDS      200
#define MOST_IDLE_ROUNDS 20
#define MOST_UNSETTLED   3 /* failures to find mean times */

/* Eliminating a plane lattice of N states takes about as long as this many rounds. Wells get no more before it is tried. */
#define ROUNDS_OF_ELIMINATION(N) (8 + PetscSqrtReal((PetscReal)(N)) / 5)

/* After each of those the core reaches down to flows that are so much smaller. */
#define CORE_DESCENT 1e-10

/* One level gains so much in the smallest flows with each set-up. */
#define ONE_LEVEL_DESCENT 1e-8

/* The flow of a probability that is just too small for a relative tolerance, in the state that is left most slowly. 1 without such a tolerance. */
static PetscErrorCode SmallestJudgedFlow(const Problem *problem, PetscReal *flow)
{
  const Flows *const flows = &problem->flows;
  PetscReal          mass;

  PetscFunctionBegin;
  *flow = 1;
  if (!problem->goal.relative) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FlowsNormalize(flows, NULL, &mass));
  for (PetscInt i = 0; i < flows->chain->halo.n; i++) *flow = PetscMin(*flow, flows->rate[i] * PetscAbsReal(mass) * SMALLEST_JUDGED / 100);
  PetscCall(ReduceReals(flows->chain->halo.map->comm, MPIU_MIN, 1, flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes on for as long as the corrector lowers the bound. `figure` is left alone if no proof was tried. */
static PetscErrorCode CorrectAndProve(Problem *problem, Refinement *refinement, Hints hints, PetscReal *target, PetscReal *figure)
{
  PetscFunctionBegin;
  for (PetscReal last = NO_PROOF;; last = *figure) {
    PetscCall(Refine(refinement, *target));
    /* Short of the target, a proof is still worth a try where no other round will follow. */
    if (refinement->misfit > *target && (refinement->misfit > problem->goal.tolerance || (hints.rounds && SolverMayIterate(problem->flows.solver)))) break;
    PetscCall(ProblemProve(problem, hints, figure));
    if (ProblemIsSolved(problem) || !(*figure < last / 2) || refinement->misfit > *target) break;
    /* One tree edge out of balance by itself is a barrier, which the corrections do not move. */
    if (hints.rounds && hints.rounds->wells && problem->largest > problem->goal.tolerance && problem->largest > *figure / 100) break;
    *target = NextTarget(problem, refinement->misfit, *figure);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveByUsersMethod(Problem *problem)
{
  const Flows *const flows  = &problem->flows;
  const PetscLayout  map    = flows->chain->halo.map;
  PetscReal         *weight = NULL, resolved = 0, smallest, target, figure = 0;

  PetscFunctionBegin;
  for (PetscBool last = (PetscBool)!problem->goal.relative;;) {
    Corrector corrector = {flows, weight, PETSC_FALSE, .resolved = resolved};

    PetscCall(CorrectorSetUp(&corrector));
    PetscCall(Refine(&corrector.refinement, PetscMax(problem->goal.tolerance, ONE_LEVEL_DESCENT) / 10));
    PetscCall(SmallestJudgedFlow(problem, &smallest));
    PetscCall(ProblemFirstTarget(problem, resolved, &target));
    if (last && corrector.refinement.misfit < PetscMax(problem->goal.tolerance, ONE_LEVEL_DESCENT))
      PetscCall(CorrectAndProve(problem, &corrector.refinement, (Hints){resolved > 0 ? smallest : 0, MIXING_UNKNOWN, NULL}, &target, &figure));
    PetscCall(KrylovNoteMethod(&corrector.krylov));
    PetscCall(CorrectorDestroy(&corrector));
    if (last) break;
    resolved = PetscMax(smallest, (resolved > 0 ? resolved : 1) * ONE_LEVEL_DESCENT);
    if (!weight) PetscCall(PetscMalloc1(map->n + 1, &weight));
    last = PETSC_TRUE;
    for (PetscInt i = 0; i < map->n; i++) {
      weight[i] = PetscAbsReal(flows->x[i].high) + resolved / flows->rate[i];
      if (resolved > smallest && flows->rate[i] * flows->x[i].high < resolved) last = PETSC_FALSE;
    }
    PetscCall(ReduceAll(map->comm, &last));
  }
  /* Where the wells are too deep for mean times, the user's method may still have every flow right. */
  if (figure == NO_PROOF && resolved == 0) PetscCall(ProblemProve(problem, (Hints){DBL_MIN, MIXING_UNKNOWN, NULL}, &figure));
  PetscCall(SolverEndRound(flows->solver, PetscMin(problem->bound.error, 2)));
  PetscCall(PetscFree(weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Wells can take many rounds. Unless it is the last resort, it then stops with `slow` set. */
PetscErrorCode SolveByRounds(Problem *problem, PetscBool lastResort, PetscBool *slow)
{
  const FSAISing solver = problem->flows.solver;
  Rounds         rounds = {.flows = &problem->flows, .tolerance = problem->goal.tolerance};
  PetscReal      best   = INFINITY;

  PetscFunctionBegin;
  *slow              = PETSC_FALSE;
  problem->unsettled = 0;
  PetscCall(SmallestJudgedFlow(problem, &rounds.smallest));
  PetscCall(RoundsStart(&rounds));
  /* One level lowers the residual whatever share each well has, and may have drained some. Equal flows are the better start then. */
  if (rounds.wells && problem->goal.ownGuess) {
    const Flows *const flows = &problem->flows;

    PetscCall(RoundsDestroy(&rounds));
    rounds = (Rounds){.flows = flows, .tolerance = rounds.tolerance, .smallest = rounds.smallest};
    for (PetscInt i = 0; i < flows->chain->halo.n; i++) flows->x[i] = DDFromReal(1 / (flows->rate[i] * (PetscReal)flows->chain->halo.map->N));
    PetscCall(RoundsStart(&rounds));
  }
  problem->goal.ownGuess = PETSC_FALSE;
  for (PetscInt idle = 0; idle <= MOST_IDLE_ROUNDS && rounds.count < MOST_ROUNDS && problem->unsettled < MOST_UNSETTLED && !*slow && SolverMayIterate(solver);) {
    const PetscReal source = rounds.lumping.source;
    PetscReal       target, figure = NO_PROOF;

    PetscCall(ProblemFirstTarget(problem, rounds.resolved, &target));
    PetscCall(RoundBegin(&rounds, target));
    /* A relative tolerance is out of reach until the small flows are resolved. */
    if (problem->goal.relative && rounds.resolved == 0) PetscCall(Refine(&rounds.corrector.refinement, target));
    else PetscCall(CorrectAndProve(problem, &rounds.corrector.refinement, (Hints){rounds.resolved, MIXING_SLOW, &rounds}, &target, &figure));
    if (ProblemIsSolved(problem)) break;
    PetscCall(SmallestJudgedFlow(problem, &rounds.smallest));
    /* Where the mean times do not settle, a larger core leaves them less to do. */
    if (problem->unsettled) rounds.smallest = PetscMin(rounds.smallest, PetscPowRealInt(CORE_DESCENT, problem->unsettled) / (PetscReal)problem->flows.chain->halo.map->N);
    PetscCall(RoundEnd(&rounds));
    PetscCall(SolverEndRound(solver, PetscMin(figure < NO_PROOF ? figure : rounds.moved, 2)));
    /* A well that grows by half in a round, or has lowered the source, is on its way. */
    idle = rounds.moved < best / 2 || (rounds.wells && (rounds.moved > 0.5 || rounds.lumping.source < source / 2)) ? 0 : idle + 1;
    if (!idle) best = rounds.moved;
    *slow = (PetscBool)(!lastResort && rounds.wells && rounds.count >= ROUNDS_OF_ELIMINATION(problem->flows.chain->halo.map->N));
  }
  if (ProblemIsSolved(problem)) PetscCall(SolverEndRound(solver, problem->bound.error));
  PetscCall(RoundsDestroy(&rounds));
  PetscFunctionReturn(PETSC_SUCCESS);
}
