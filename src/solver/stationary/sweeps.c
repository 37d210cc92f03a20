/* Gauss-Seidel sweeps over both starts at once. On a chain that mixes fast, reading the matrix is most of the cost, and this reads it least often. */
#include "solver/stationary/twostarts.h"

/* The sweeps are given up when the change falls more slowly than this for each sweep: over the last few, or over all of them. */
#define WINDOW        4
#define RECENT_FACTOR 0.9
#define MEAN_FACTOR   0.8

typedef PetscReal Both[2];

typedef struct {
  const Problem *problem;
  Rows           inflows; /* the rates into each state, in local numbers */
  Both          *x;       /* with the ghosts */
  MPI_Datatype   both;
  PetscReal      change, flowChange; /* by the last sweep, relative to the totals; the larger of the two starts' */
  PetscReal      flow;               /* the larger total flow */
} Sweeper;

static PetscErrorCode SweeperCreate(const Problem *problem, Sweeper *sweeper)
{
  const Graph *const chain = problem->chain;
  Rows *const        rows  = &sweeper->inflows;
  PetscInt           used  = 0;

  PetscFunctionBegin;
  *sweeper = (Sweeper){.problem = problem};
  PetscCall(RowsCreate(chain->halo.n, chain->ptr[chain->halo.n], PETSC_TRUE, rows));
  PetscCall(MallocLarge(GraphExtent(chain), &sweeper->x));
  for (PetscInt i = 0; i < rows->n; i++) {
    for (PetscInt k = chain->ptr[i], end = chain->ptr[i + 1]; k < end; k++) {
      rows->col[used] = chain->node[k];
      rows->val[used] = chain->link[k].in;
      used += chain->link[k].in != 0;
    }
    rows->ptr[i + 1] = used;
    sweeper->x[i][0] = problem->x[i];
    sweeper->x[i][1] = SecondStart(problem, i);
  }
  PetscCallMPI(MPI_Type_contiguous(2, MPIU_REAL, &sweeper->both));
  PetscCallMPI(MPI_Type_commit(&sweeper->both));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweeperDestroy(Sweeper *sweeper)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_free(&sweeper->both));
  PetscCall(PetscFree(sweeper->x));
  PetscCall(RowsDestroy(&sweeper->inflows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sweep(Sweeper *sweeper)
{
  enum {
    MASS,
    MASS_MOVED,
    FLOW,
    FLOW_MOVED,
    SUMS
  };
  const Halo *const     halo = &sweeper->problem->chain->halo;
  const PetscInt *const ptr = sweeper->inflows.ptr, *const col = sweeper->inflows.col;
  const PetscReal *const val = sweeper->inflows.val, *const rate = sweeper->problem->rate;
  Both *const x          = sweeper->x;
  Both        sums[SUMS] = {{0}}, totals[SUMS];

  PetscFunctionBegin;
  PetscCall(HaloSpread(halo, sweeper->both, x));
  for (PetscInt i = 0, k = 0, n = halo->n; i < n; i++) {
    const PetscReal time   = 1 / rate[i];
    Both            inflow = {0, 0};

    for (const PetscInt end = ptr[i + 1]; k < end; k++)
      for (int s = 0; s < 2; s++) inflow[s] += val[k] * x[col[k]][s];
    for (int s = 0; s < 2; s++) {
      const PetscReal next = inflow[s] * time, moved = PetscAbsReal(next - x[i][s]);

      x[i][s] = next;
      sums[MASS][s] += next;
      sums[MASS_MOVED][s] += moved;
      sums[FLOW][s] += inflow[s];
      sums[FLOW_MOVED][s] += moved * rate[i];
    }
  }
  PetscCall(PetscLogFlops(4.0 * ptr[halo->n] + 15.0 * halo->n));
  PetscCall(PetscArraycpy(totals, sums, SUMS));
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 2 * SUMS, (PetscReal *)totals));
  sweeper->change = sweeper->flowChange = sweeper->flow = 0;
  for (int s = 0; s < 2; s++) {
    sweeper->change     = Worse(sweeper->change, totals[MASS_MOVED][s] / totals[MASS][s]);
    sweeper->flowChange = Worse(sweeper->flowChange, totals[FLOW_MOVED][s] / totals[FLOW][s]);
    sweeper->flow       = Worse(sweeper->flow, totals[FLOW][s]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the answer if the starts agree. `hopeless` says that they are far further apart than the sweeps can still move them. */
static PetscErrorCode Judge(const Sweeper *sweeper, PetscReal remaining, Problem *problem, PetscBool *hopeless)
{
  const PetscInt n = problem->chain->halo.n;
  /* Sweeps can multiply the flow along a cycle, which dilutes the share that a nearly closed set started with. */
  const PetscReal agreement = RequiredAgreement(problem) / PetscMax(sweeper->flow, 1);
  PetscReal      *first, *second, distance, inFlow, estimate;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &first, n, &second));
  for (PetscInt i = 0; i < n; i++) {
    first[i]  = sweeper->x[i][0];
    second[i] = sweeper->x[i][1];
  }
  PetscCall(ProblemNormalize(problem, first, NULL));
  PetscCall(ProblemNormalize(problem, second, NULL));
  PetscCall(ProblemDistance(problem, first, second, &distance, &inFlow));
  estimate  = PetscMax(DISTANCE_SAFETY * distance, remaining);
  *hopeless = (PetscBool)(inFlow > 1e3 * remaining);
  if (inFlow <= agreement && estimate <= problem->goal.tolerance) {
    for (PetscInt i = 0; i < n; i++) problem->x[i] = (first[i] + second[i]) / 2;
    problem->estimate = estimate;
  }
  PetscCall(PetscFree2(first, second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the problem, or leaves it as it was. `slow` then tells whether a Krylov method might still do it on one level. */
PetscErrorCode SolveBySweeps(Problem *problem, PetscBool *slow)
{
  const FSAISing solver         = problem->solver;
  PetscReal      recent[WINDOW] = {0}, envelope = 2;
  PetscBool      hopeless = PETSC_FALSE;
  PetscInt       sweeps   = 0;
  Sweeper        sweeper;

  PetscFunctionBegin;
  PetscCall(SweeperCreate(problem, &sweeper));
  for (*slow = PETSC_FALSE; !*slow && !hopeless && !ProblemIsSolved(problem);) {
    PetscReal *const earlier = &recent[++sweeps % WINDOW], remaining;

    PetscCall(Sweep(&sweeper));
    /*
      A fixed iteration brings both starts in along the same modes, so their distance says little of the error. But they agree
      only if no mode needs more than a fraction of the sweeps so far to decay, and that bounds the changes still to come.
    */
    remaining = PetscMax(PetscMax(sweeper.change, sweeper.flowChange), PETSC_MACHINE_EPSILON) * (PetscReal)PetscMax(sweeps, 10) / 2;
    if (remaining <= PetscMin(problem->goal.tolerance, 1e-7)) PetscCall(Judge(&sweeper, remaining, problem, &hopeless));
    /* The mass may first have to travel the log2 N links across a small world. */
    if (PetscPowRealInt(2, sweeps) > (PetscReal)problem->chain->halo.map->N || sweeper.flowChange < 0.1) {
      envelope *= MEAN_FACTOR;
      *slow = (PetscBool)(sweeper.flowChange > envelope || (sweeps > WINDOW && sweeper.flowChange >= PetscPowRealInt(RECENT_FACTOR, WINDOW) * *earlier));
    }
    if (sweeps >= solver->maxIterations - solver->iterations) *slow = PETSC_TRUE;
    *earlier = sweeper.flowChange;
  }
  PetscCall(SweeperDestroy(&sweeper));
  if (hopeless || ProblemIsSolved(problem)) *slow = PETSC_FALSE;
  if (!ProblemIsSolved(problem)) PetscFunctionReturn(PETSC_SUCCESS);
  solver->iterations += sweeps;
  PetscCall(SolverNoteMethod(solver, "gauss-seidel"));
  PetscCall(SolverEndRound(solver, problem->estimate));
  PetscFunctionReturn(PETSC_SUCCESS);
}
