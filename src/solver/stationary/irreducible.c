/* The choice among the methods. It rests on the size of the chain, its number of links, and how the iterations fare. */
#include "solver/stationary/problem.h"

static PetscErrorCode Eliminate(Problem *problem, Budget budget, PetscBool *done)
{
  return SolveByElimination(problem->flows.solver, problem->flows.chain, NULL, problem->goal.relative, budget, problem->answer, &problem->bound, done);
}

/* A vector is usable if it has some flow once its negative and undefined entries are cleared. In place of any other, all flows are equal. */
static PetscErrorCode MakeUsable(const Flows *flows)
{
  const PetscLayout map = flows->chain->halo.map;
  PetscReal         total;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++)
    if (!(flows->x[i].high > 0 && flows->x[i].high <= PETSC_MAX_REAL)) flows->x[i] = DDFromReal(0);
  PetscCall(FlowsNormalize(flows, &total, NULL));
  for (PetscInt i = 0; i < map->n && !(total > DBL_MIN && total <= PETSC_MAX_REAL); i++) flows->x[i] = DDFromReal(1 / (flows->rate[i] * (PetscReal)map->N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnOneLevel(Problem *problem)
{
  const Flows *const flows = &problem->flows;
  Mat                A;
  Rates              rates;
  Attempt            attempt;

  PetscFunctionBegin;
  PetscCall(GraphToMat(flows->chain, NULL, NULL, flows->rate, &A));
  PetscCall(RatesCreate(A, PETSC_FALSE, &rates));
  PetscCall(MatDestroy(&A));
  PetscCall(TryOneLevel(flows->solver, &rates, problem->goal, PETSC_TRUE, problem->answer, &attempt));
  PetscCall(RatesDestroy(&rates));
  problem->bound.error = attempt.error;
  if (!attempt.moved) PetscFunctionReturn(PETSC_SUCCESS);
  if (!problem->goal.guess) problem->goal.ownGuess = PETSC_TRUE;
  for (PetscInt i = 0; i < flows->chain->halo.n; i++) flows->x[i] = DDFromReal(problem->answer[i]);
  PetscCall(MakeUsable(flows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAutomatically(Problem *problem)
{
  const FSAISing solver = problem->flows.solver;
  PetscBool      cheap, slow = PETSC_FALSE, done = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(EliminationIsCheap(problem->flows.chain, NULL, &cheap));
  if (cheap) PetscCall(Eliminate(problem, BUDGET_THIN, &done));
  if (done) PetscFunctionReturn(PETSC_SUCCESS);
  if (!problem->goal.relative && !problem->goal.slow) PetscCall(SolveOnOneLevel(problem));
  if (!ProblemIsSolved(problem) && SolverMayIterate(solver)) PetscCall(SolveByRounds(problem, PETSC_FALSE, &slow));
  /* No method is to outrun a limit that the user has set. */
  if (ProblemIsSolved(problem) || !SolverMayIterate(solver)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Eliminate(problem, BUDGET_FULL, &done));
  if (!done && slow) PetscCall(SolveByRounds(problem, PETSC_TRUE, &slow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a proof of anything the caller still gets a distribution. */
static PetscErrorCode TakeLastAttempt(Problem *problem)
{
  const Halo *const halo = &problem->flows.chain->halo;
  PetscReal        *sum;

  PetscFunctionBegin;
  PetscCall(MakeUsable(&problem->flows));
  for (PetscInt i = 0; i < halo->n; i++) problem->answer[i] = problem->flows.x[i].high;
  PetscCall(SetsSum(NULL, halo, problem->answer, &sum));
  for (PetscInt i = 0; i < halo->n; i++) problem->answer[i] /= *sum;
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x ends as a distribution. */
PetscErrorCode SolveIrreducible(FSAISing solver, const Graph *chain, Goal goal, PetscReal x[], Accuracy *accuracy)
{
  const PetscLayout map     = chain->halo.map;
  Problem           problem = {{solver, chain, NULL, NULL, NULL}, goal, x, .bound = NO_BOUND};
  PetscReal        *rate;
  PetscBool         slow;

  PetscFunctionBegin;
  if (map->N == 1) {
    for (PetscInt i = 0; i < map->n; i++) x[i] = 1;
    *accuracy = EXACT;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  problem.goal.tolerance = ReachableTolerance(map, goal.tolerance);
  PetscCall(MallocLarge(map->n, &rate));
  PetscCall(MallocLarge(GraphExtent(chain), &problem.flows.x));
  PetscCall(PetscMalloc1(GraphExtent(chain) + 1, &problem.core));
  problem.flows.rate = rate;
  for (PetscInt i = 0; i < map->n; i++) {
    rate[i]            = GraphSum(chain, BALANCED_COLUMNS, i);
    problem.flows.x[i] = DDFromReal(goal.guess ? x[i] : 0);
  }
  PetscCall(MakeUsable(&problem.flows));
  if (solver->choice == CHOICE_AUTOMATIC) PetscCall(SolveAutomatically(&problem));
  else if (solver->choice == CHOICE_MULTILEVEL) PetscCall(SolveByRounds(&problem, PETSC_TRUE, &slow));
  else PetscCall(SolveByUsersMethod(&problem));
  if (problem.bound.error == NO_PROOF) PetscCall(TakeLastAttempt(&problem));
  /* Nothing is estimated here: a failed proof is evidence against the answer. No two distributions are further apart than 2. */
  *accuracy    = problem.bound.error <= 2 ? Proved(problem.bound.error) : (Accuracy){2, PETSC_FALSE};
  solver->tail = PetscMax(solver->tail, problem.bound.tail);
  PetscCall(PetscFree(rate));
  PetscCall(PetscFree(problem.flows.x));
  PetscCall(PetscFree(problem.core));
  PetscCall(PetscFree(problem.time));
  PetscFunctionReturn(PETSC_SUCCESS);
}
