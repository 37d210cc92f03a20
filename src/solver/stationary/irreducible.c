/* The choice among the methods. It rests on the size of the chain, its number of links, and how the iterations fare. */
#include "gth/elimination.h"
#include "solver/stationary/twostarts.h"

/* Scales x to a total flow of 1, if `flow`, the former one, is finite and not zero. */
PetscErrorCode ProblemNormalize(const Problem *problem, PetscReal x[], PetscReal *flow)
{
  const PetscInt n     = problem->chain->halo.n;
  PetscReal      total = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) total += problem->rate[i] * x[i];
  PetscCall(ReduceReals(problem->chain->halo.map->comm, MPIU_SUM, 1, &total));
  if (flow) *flow = total;
  if (PetscIsInfOrNanReal(total) || PetscIsInfOrNanReal(1 / total)) PetscFunctionReturn(PETSC_SUCCESS);
  total = 1 / total;
  for (PetscInt i = 0; i < n; i++) x[i] *= total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far apart two vectors are once each sums to 1: in the measure of the goal, and optionally as the 1-norm of their flows. */
PetscErrorCode ProblemDistance(const Problem *problem, const PetscReal x[], const PetscReal y[], PetscReal *error, PetscReal *inFlow)
{
  const PetscLayout map     = problem->chain->halo.map;
  PetscReal         sums[4] = {0, 0, 0, 0}, distance[2] = {0, 0}, worst = 0, ratio, flowRatio;

  PetscFunctionBegin;
  /* Sums of differences keep their digits where the vectors are close. */
  for (PetscInt i = 0; i < map->n; i++) {
    sums[0] += x[i];
    sums[1] += y[i] - x[i];
    sums[2] += problem->rate[i] * x[i];
    sums[3] += problem->rate[i] * (y[i] - x[i]);
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 4, sums));
  ratio     = sums[0] / (sums[0] + sums[1]);
  flowRatio = sums[2] / (sums[2] + sums[3]);
  for (PetscInt i = 0; i < map->n; i++) {
    distance[0] += PetscAbsReal(x[i] - ratio * y[i]);
    distance[1] += problem->rate[i] * PetscAbsReal(x[i] - flowRatio * y[i]);
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 2, distance));
  *error = Worse(0, PetscAbsReal(distance[0] / sums[0]));
  if (inFlow) *inFlow = Worse(0, PetscAbsReal(distance[1] / sums[2]));
  if (!problem->goal.relative) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < map->n; i++) {
    const PetscReal larger = PetscMax(PetscAbsReal(x[i]), PetscAbsReal(ratio * y[i]));

    if (larger > SMALLEST_JUDGED * sums[0]) worst = Worse(worst, PetscAbsReal(x[i] - ratio * y[i]) / larger);
  }
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &worst));
  *error = PetscMax(*error, worst);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveByReduction(Problem *problem, Budget budget, PetscBool *done)
{
  Reduction reduction;

  PetscFunctionBegin;
  PetscCall(ReductionCreate(problem->solver, problem->chain, NULL, budget, &reduction, done));
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReductionStationary(&reduction, NULL, problem->x));
  PetscCall(ProblemNormalize(problem, problem->x, NULL));
  problem->estimate = ReductionError((PetscReal)reduction.map->N);
  PetscCall(ReductionDestroy(&reduction));
  PetscCall(SolverEndRound(problem->solver, problem->estimate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAutomatically(Problem *problem)
{
  PetscBool easy, smallWorld = PETSC_FALSE, slow = PETSC_FALSE, done = PETSC_FALSE, cutShort;

  PetscFunctionBegin;
  PetscCall(ChainIsEasilyReduced(problem->chain, &easy));
  if (easy) PetscCall(SolveByReduction(problem, BUDGET_THIN, &done));
  if (done) PetscFunctionReturn(PETSC_SUCCESS);
  if (!problem->goal.relative) PetscCall(ChainIsSmallWorld(problem->chain, &smallWorld));
  if (smallWorld && SolverMayIterate(problem->solver)) PetscCall(SolveBySweeps(problem, &slow));
  if (slow) PetscCall(SolveFromTwoStarts(problem, PETSC_TRUE));
  if (ProblemIsSolved(problem)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolveByRounds(problem, PETSC_FALSE, &cutShort));
  /* No method gets below rounding, and none is to outrun a limit that the user has set. */
  if (ProblemIsSolved(problem) || problem->estimate < 1e-14 || !SolverMayIterate(problem->solver)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolveByReduction(problem, BUDGET_FULL, &done));
  if (!done && cutShort) PetscCall(SolveByRounds(problem, PETSC_TRUE, &cutShort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A factorization or an algebraic multigrid method can send every start to the same wrong answer, by losing a faint link to
  rounding. So its answer is measured against that of the automatic method.
*/
static PetscErrorCode CrossCheck(Problem *problem)
{
  const FSAISing solver      = problem->solver;
  const PetscInt limit       = solver->maxIterations;
  Problem        independent = *problem;
  Preference     users;
  PetscReal      distance;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GraphExtent(problem->chain), &independent.x));
  PetscCall(PetscArraycpy(independent.x, problem->x, problem->chain->halo.n));
  independent.goal      = (Goal){problem->goal.tolerance / 4, problem->goal.relative, PETSC_TRUE};
  independent.estimate  = PETSC_MAX_REAL;
  users                 = SolverPrefer(solver, NO_PREFERENCE);
  solver->maxIterations = PETSC_INT_MAX;
  PetscCall(SolveAutomatically(&independent));
  SolverPrefer(solver, users);
  solver->maxIterations = limit;
  PetscCall(ProblemDistance(problem, independent.x, problem->x, &distance, NULL));
  problem->estimate = distance + independent.estimate;
  PetscCall(PetscFree(independent.x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A start is usable if it has some flow once its negative and undefined entries are cleared. */
static PetscErrorCode PrepareStart(Problem *problem)
{
  const PetscInt n    = problem->chain->halo.n;
  PetscReal      flow = 0;

  PetscFunctionBegin;
  if (problem->goal.guess) {
    for (PetscInt i = 0; i < n; i++) problem->x[i] = problem->x[i] > 0 && problem->x[i] <= PETSC_MAX_REAL ? problem->x[i] : 0;
    PetscCall(ProblemNormalize(problem, problem->x, &flow));
  }
  problem->goal.guess = (PetscBool)(flow > DBL_MIN && flow <= PETSC_MAX_REAL);
  for (PetscInt i = 0; i < n && !problem->goal.guess; i++) problem->x[i] = 1 / (problem->rate[i] * (PetscReal)problem->chain->halo.map->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x, which has room for the ghosts, ends non-negative but with any sum. */
PetscErrorCode SolveIrreducible(FSAISing solver, const Graph *chain, Goal goal, PetscReal x[], PetscReal *estimate)
{
  const PetscInt n       = chain->halo.n;
  Problem        problem = {solver, chain, goal, NULL, x, PETSC_MAX_REAL};
  PetscBool      cutShort;

  PetscFunctionBegin;
  if (chain->halo.map->N == 1) {
    for (PetscInt i = 0; i < n; i++) x[i] = 1;
    *estimate = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(n, &problem.rate));
  for (PetscInt i = 0; i < n; i++) problem.rate[i] = GraphSum(chain, BALANCED_COLUMNS, i);
  PetscCall(PrepareStart(&problem));
  if (solver->choice == CHOICE_AUTOMATIC) PetscCall(SolveAutomatically(&problem));
  else if (solver->choice == CHOICE_MULTILEVEL) PetscCall(SolveByRounds(&problem, PETSC_TRUE, &cutShort));
  else PetscCall(SolveFromTwoStarts(&problem, PETSC_FALSE));
  if (solver->choice == CHOICE_OTHER && ProblemIsSolved(&problem)) PetscCall(CrossCheck(&problem));
  for (PetscInt i = 0; i < n; i++) x[i] = x[i] > 0 ? x[i] : 0;
  /* No two distributions are further apart than 2. */
  *estimate = PetscMin(problem.estimate, 2);
  PetscCall(PetscFree(problem.rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}
