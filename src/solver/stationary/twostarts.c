/* A Krylov method from each of the two starts. */
#include "solver/stationary/twostarts.h"

/* Iterations between two looks at the true residual, at most. BiCGSTAB drifts, and blows up past its attainable accuracy. */
#define LONGEST_RUN 1000
#define MOST_RUNS   40

/* A chain mixes fast enough for one level if the residual halves with every second iteration. */
#define PACE 0.7

/* A correction that is to measure the error aims at the first reduction, and counts if it reaches the second. */
#define CHECK_AIM    1e-3
#define CHECK_NEEDED 1e-2
#define MOST_CHECKS  5

/* The residual that the rounding of x alone leaves, with a margin. */
#define ROUNDING (16 * PETSC_MACHINE_EPSILON)

typedef struct {
  Problem   *problem;
  PetscBool  impatient;
  Pace       pace;
  KSP        ksp;
  Vec        b, e;
  PetscReal *weight; /* of each state's residual */
  PetscReal *net, *trial;
} Iteration;

static PetscErrorCode Residual(const Iteration *iteration, PetscReal x[], PetscReal *norm)
{
  const Graph *const chain = iteration->problem->chain;

  PetscFunctionBegin;
  PetscCall(ChainNetFlows(chain, x, iteration->net));
  *norm = 0;
  for (PetscInt i = 0; i < chain->halo.n; i++) *norm += PetscAbsReal(iteration->net[i] *= iteration->weight[i]);
  PetscCall(ReduceReals(chain->halo.map->comm, MPIU_SUM, 1, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Corrects x, aiming at the target, until its residual is low enough. Keeps the best iterate; `norm` is what it reached. */
static PetscErrorCode Refine(Iteration *iteration, PetscReal target, PetscReal enough, PetscReal x[], PetscReal *norm)
{
  const Problem *const problem = iteration->problem;
  const PetscInt       n       = problem->chain->halo.n;
  PetscInt             longest = LONGEST_RUN;

  PetscFunctionBegin;
  PetscCall(Residual(iteration, x, norm));
  PetscCall(VecFromArray(iteration->net, iteration->b));
  for (PetscInt run = 0, failures = 0; run < MOST_RUNS && failures < 3 && *norm > enough && !iteration->pace.slow; run++) {
    PetscReal reduction, flow, reached;

    PetscCall(SolverRunKSP(problem->solver, iteration->ksp, PetscMax(target / *norm, 1e-11), longest, iteration->b, iteration->e, &reduction));
    if (iteration->pace.slow) break;
    PetscCall(VecToArray(iteration->e, iteration->trial));
    for (PetscInt i = 0; i < n; i++) iteration->trial[i] += x[i];
    PetscCall(ProblemNormalize(problem, iteration->trial, &flow));
    PetscCall(Residual(iteration, iteration->trial, &reached));
    failures += !(reached < *norm / 2);
    if (flow != 0 && reached < *norm) {
      PetscCall(PetscArraycpy(x, iteration->trial, n));
      PetscCall(VecFromArray(iteration->net, iteration->b));
      *norm = reached;
    } else {
      /* The same run would end the same way, so stop the next one before it can blow up. */
      PetscCall(KSPGetIterationNumber(iteration->ksp, &longest));
      longest = PetscMax(longest / 2, 1);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the KSP anew, for the matrix with the present weights on its rows. */
static PetscErrorCode IterationSetUp(Iteration *iteration)
{
  const Problem *const problem = iteration->problem;
  Mat                  A;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&iteration->ksp));
  for (PetscInt i = 0; i < problem->chain->halo.n; i++) iteration->net[i] = iteration->weight[i] * problem->rate[i];
  PetscCall(GraphToMat(problem->chain, iteration->weight, NULL, iteration->net, &A));
  if (!iteration->b) PetscCall(MatCreateVecs(A, &iteration->e, &iteration->b));
  if (iteration->impatient) PetscCall(SolverCreateImpatientKSP(problem->solver, KSPBCGS, A, &iteration->pace, &iteration->ksp));
  else {
    PetscCall(SolverCreateKSP(problem->solver, KSPBCGS, PCFSAISING, &iteration->ksp));
    PetscCall(KSPSetOperators(iteration->ksp, A, A));
    PetscCall(SolverReadKSPOptions(problem->solver, iteration->ksp));
    PetscCall(SolverSetUpKSP(problem->solver, iteration->ksp, A, NULL, (Weights){0}));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IterationCreate(Problem *problem, PetscBool impatient, Iteration *iteration)
{
  const Graph *const chain = problem->chain;

  PetscFunctionBegin;
  *iteration = (Iteration){.problem = problem, .impatient = impatient, .pace.factor = PACE};
  PetscCall(PetscMalloc3(chain->halo.n, &iteration->weight, chain->halo.n, &iteration->net, GraphExtent(chain), &iteration->trial));
  for (PetscInt i = 0; i < chain->halo.n; i++) iteration->weight[i] = 1;
  PetscCall(IterationSetUp(iteration));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IterationDestroy(Iteration *iteration)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&iteration->ksp));
  PetscCall(VecDestroy(&iteration->b));
  PetscCall(VecDestroy(&iteration->e));
  PetscCall(PetscFree3(iteration->weight, iteration->net, iteration->trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines both starts until they agree, or no longer improve. */
static PetscErrorCode BringTogether(Iteration *iteration, PetscReal first[], PetscReal second[], PetscReal *estimate)
{
  const Problem *const problem   = iteration->problem;
  const PetscReal      agreement = RequiredAgreement(problem);
  PetscReal            target    = PetscMin(problem->goal.tolerance / DISTANCE_SAFETY, agreement) / 10;

  PetscFunctionBegin;
  for (PetscReal previous = PETSC_MAX_REAL;;) {
    PetscReal norms[2], distance, inFlow, reached;

    target = PetscMax(target, PETSC_MACHINE_EPSILON / 4);
    PetscCall(Refine(iteration, target, 3 * target, second, &norms[1]));
    if (!iteration->pace.slow) PetscCall(Refine(iteration, target, 3 * target, first, &norms[0]));
    if (iteration->pace.slow) break;
    PetscCall(ProblemDistance(problem, first, second, &distance, &inFlow));
    reached   = PetscMax(norms[0], norms[1]);
    *estimate = inFlow <= agreement ? PetscMax(DISTANCE_SAFETY * distance, reached) : 2;
    PetscCall(SolverEndRound(problem->solver, *estimate));
    if (*estimate <= problem->goal.tolerance || !(reached < previous / 2) || (iteration->impatient && inFlow > 1e4 * reached)) break;
    previous = reached;
    target   = reached * PetscMax(PetscMin(problem->goal.tolerance / (DISTANCE_SAFETY * distance), agreement / inFlow), 1e-4) / 10;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A state that is left slowly can hold much of the probability and next to none of the flow. Makes its residual count for that. */
static PetscErrorCode WeighSlowStates(Iteration *iteration, const PetscReal x[])
{
  const Problem *const problem = iteration->problem;
  const PetscLayout    map     = problem->chain->halo.map;
  PetscReal            mass    = 0;
  PetscBool            needed  = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) mass += PetscAbsReal(x[i]);
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &mass));
  for (PetscInt i = 0; i < map->n; i++) needed = (PetscBool)(needed || problem->rate[i] * mass < 0.1);
  PetscCall(ReduceAny(map->comm, &needed));
  if (!needed) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < map->n; i++) iteration->weight[i] = PetscClipInterval(1 / (problem->rate[i] * mass), 1, 1e100);
  PetscCall(IterationSetUp(iteration));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Where a single slow mode is left, two answers can have much the same error, and their distance misses it.
  So x is corrected further, and the size of that correction enters the estimate. `before` is scratch.
*/
static PetscErrorCode Check(Iteration *iteration, PetscReal x[], PetscReal before[], PetscReal *estimate)
{
  const Problem *const problem = iteration->problem;
  const PetscReal      agreed  = *estimate;
  PetscReal            norm;

  PetscFunctionBegin;
  PetscCall(WeighSlowStates(iteration, x));
  PetscCall(Residual(iteration, x, &norm));
  for (PetscInt check = 0; check < MOST_CHECKS; check++) {
    const PetscReal needed = PetscMax(CHECK_NEEDED * norm, ROUNDING);
    PetscReal       change;

    PetscCall(PetscArraycpy(before, x, problem->chain->halo.n));
    PetscCall(Refine(iteration, CHECK_AIM * norm, PetscMin(needed, norm / 2), x, &norm));
    PetscCall(ProblemDistance(problem, x, before, &change, NULL));
    *estimate = norm <= needed ? PetscMax(agreed, DISTANCE_SAFETY * change) : 2;
    if (*estimate <= PetscMax(problem->goal.tolerance, agreed) || !(norm <= needed)) break;
  }
  PetscCall(SolverEndRound(problem->solver, *estimate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An impatient attempt gives up on a chain that mixes slowly, and then leaves the problem as it was. */
PetscErrorCode SolveFromTwoStarts(Problem *problem, PetscBool impatient)
{
  const PetscInt n = problem->chain->halo.n;
  PetscReal     *first, *second, estimate = PETSC_MAX_REAL;
  Iteration      iteration;

  PetscFunctionBegin;
  PetscCall(IterationCreate(problem, impatient, &iteration));
  PetscCall(PetscMalloc2(GraphExtent(problem->chain), &first, GraphExtent(problem->chain), &second));
  PetscCall(PetscArraycpy(first, problem->x, n));
  for (PetscInt i = 0; i < n; i++) second[i] = SecondStart(problem, i);
  PetscCall(BringTogether(&iteration, first, second, &estimate));
  for (PetscInt i = 0; i < n; i++) first[i] = (first[i] + second[i]) / 2;
  /* Any other preconditioner is checked against the automatic method. */
  if ((impatient ? estimate <= problem->goal.tolerance : estimate < 2) && problem->solver->choice != CHOICE_OTHER) PetscCall(Check(&iteration, first, second, &estimate));
  if (!impatient || estimate <= problem->goal.tolerance) {
    PetscCall(SolverNoteKSP(problem->solver, iteration.ksp));
    PetscCall(PetscArraycpy(problem->x, first, n));
    problem->estimate = estimate;
  }
  PetscCall(PetscFree2(first, second));
  PetscCall(IterationDestroy(&iteration));
  PetscFunctionReturn(PETSC_SUCCESS);
}
