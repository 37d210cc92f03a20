/* A Krylov method from each of the two starts. */
#include "solve/twostarts.h"

/* Iterations between two looks at the true residual, at most. BiCGSTAB drifts, and blows up past its attainable accuracy. */
#define LONGEST_RUN 1000
#define MOST_RUNS   40

typedef struct {
  Problem   *problem;
  PetscBool  slow;
  KSP        ksp;
  Vec        b, e;
  PetscReal *net, *trial;
  PetscReal  first, best; /* residual norms of the current run */
} Iteration;

/* A chain mixes fast enough for one level if, after a few steps of grace, the residual halves with every second iteration. */
static PetscErrorCode ConvergedOrTooSlow(KSP ksp, PetscInt k, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  Iteration *const iteration = (Iteration *)context;
  PetscReal        rtol;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, NULL));
  if (k == 0) iteration->first = iteration->best = norm;
  iteration->best = PetscMin(iteration->best, norm);
  iteration->slow = (PetscBool)(iteration->best > 100 * iteration->first * PetscPowRealInt(0.7, k));
  *reason         = norm <= rtol * iteration->first ? KSP_CONVERGED_RTOL : (iteration->slow ? KSP_DIVERGED_ITS : KSP_CONVERGED_ITERATING);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(const Iteration *iteration, PetscReal x[], PetscReal *norm)
{
  const Graph *const chain = iteration->problem->chain;

  PetscFunctionBegin;
  PetscCall(ChainNetFlows(chain, x, iteration->net));
  *norm = 0;
  for (PetscInt i = 0; i < chain->halo.n; i++) *norm += PetscAbsReal(iteration->net[i]);
  PetscCall(ReduceReals(chain->halo.map->comm, MPIU_SUM, 1, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Corrects x until its residual is near the target, keeping the best iterate. `norm` is what it reached. */
static PetscErrorCode Refine(Iteration *iteration, PetscReal target, PetscReal x[], PetscReal *norm)
{
  const Problem *const problem = iteration->problem;
  const PetscInt       n       = problem->chain->halo.n;
  PetscInt             longest = LONGEST_RUN;

  PetscFunctionBegin;
  PetscCall(Residual(iteration, x, norm));
  PetscCall(VecFromArray(iteration->net, iteration->b));
  for (PetscInt run = 0, failures = 0; run < MOST_RUNS && failures < 3 && *norm > 3 * target && !iteration->slow; run++) {
    PetscReal reduction, flow, reached;

    PetscCall(SolverRunKSP(problem->solver, iteration->ksp, PetscMax(target / *norm, 1e-11), longest, iteration->b, iteration->e, &reduction));
    if (iteration->slow) break;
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

static PetscErrorCode IterationCreate(Problem *problem, PetscBool impatient, Iteration *iteration)
{
  const Graph *const chain = problem->chain;
  Mat                A;
  PC                 pc;

  PetscFunctionBegin;
  *iteration = (Iteration){.problem = problem};
  PetscCall(PetscMalloc2(chain->halo.n, &iteration->net, GraphExtent(chain), &iteration->trial));
  PetscCall(GraphToMat(chain, NULL, NULL, problem->rate, &A));
  PetscCall(MatCreateVecs(A, &iteration->e, &iteration->b));
  PetscCall(SolverCreateKSP(problem->solver, KSPBCGS, PCFSAISING, &iteration->ksp));
  PetscCall(KSPGetPC(iteration->ksp, &pc));
  if (impatient) PetscCall(PCFSAISingSetPattern(pc, PC_FSAISING_PATTERN_DIAGONAL));
  PetscCall(KSPSetOperators(iteration->ksp, A, A));
  PetscCall(SolverReadKSPOptions(problem->solver, iteration->ksp));
  if (impatient) PetscCall(KSPSetConvergenceTest(iteration->ksp, ConvergedOrTooSlow, iteration, NULL));
  PetscCall(SolverSetUpKSP(problem->solver, iteration->ksp, A, NULL, (Weights){0}));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IterationDestroy(Iteration *iteration)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&iteration->ksp));
  PetscCall(VecDestroy(&iteration->b));
  PetscCall(VecDestroy(&iteration->e));
  PetscCall(PetscFree2(iteration->net, iteration->trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An impatient attempt gives up on a chain that mixes slowly, and then leaves the problem as it was. */
PetscErrorCode SolveFromTwoStarts(Problem *problem, PetscBool impatient)
{
  const PetscLayout map = problem->chain->halo.map;
  const PetscReal agreement = RequiredAgreement(problem);
  PetscReal      *first, *second, target = PetscMin(problem->goal.tolerance / DISTANCE_SAFETY, agreement) / 10, estimate = PETSC_MAX_REAL;
  Iteration       iteration;

  PetscFunctionBegin;
  PetscCall(IterationCreate(problem, impatient, &iteration));
  PetscCall(PetscMalloc2(GraphExtent(problem->chain), &first, GraphExtent(problem->chain), &second));
  PetscCall(PetscArraycpy(first, problem->x, map->n));
  for (PetscInt i = 0; i < map->n; i++) second[i] = SecondStart(problem, i);
  for (PetscReal previous = PETSC_MAX_REAL;;) {
    PetscReal norms[2], distance, inFlow, reached;

    target = PetscMax(target, PETSC_MACHINE_EPSILON / 4);
    PetscCall(Refine(&iteration, target, second, &norms[1]));
    if (!iteration.slow) PetscCall(Refine(&iteration, target, first, &norms[0]));
    if (iteration.slow) break;
    PetscCall(ProblemDistance(problem, first, second, &distance, &inFlow));
    reached  = PetscMax(norms[0], norms[1]);
    estimate = inFlow <= agreement ? PetscMax(DISTANCE_SAFETY * distance, reached) : 2;
    PetscCall(SolverEndRound(problem->solver, estimate));
    if (estimate <= problem->goal.tolerance || !(reached < previous / 2) || (impatient && inFlow > 1e4 * reached)) break;
    previous = reached;
    target   = reached * PetscMax(PetscMin(problem->goal.tolerance / (DISTANCE_SAFETY * distance), agreement / inFlow), 1e-4) / 10;
  }
  if (!impatient || estimate <= problem->goal.tolerance) {
    PetscCall(SolverNoteKSP(problem->solver, iteration.ksp));
    for (PetscInt i = 0; i < map->n; i++) problem->x[i] = (first[i] + second[i]) / 2;
    problem->estimate = estimate;
  }
  PetscCall(PetscFree2(first, second));
  PetscCall(IterationDestroy(&iteration));
  PetscFunctionReturn(PETSC_SUCCESS);
}
