/* Any KSP and PC, stopped by an oracle that knows the true error and whose time is not charged. */
#include "bench.h"

typedef struct {
  const Problem *problem;
  Vec            x, trial;              /* the start of this KSPSolve, and that plus the correction so far */
  double         resumed;               /* when the solver's clock last started */
  double         spent, cap;            /* seconds on that clock, and how many are allowed */
  PetscReal      error, best, residual; /* at the last look; the least error of any */
  PetscInt       steps;                 /* of this KSPSolve; one that gives up before its first step leaves the count of the one before in the KSP */
  PetscBool      capped;
} Oracle;

static PetscErrorCode Look(KSP ksp, Oracle *oracle)
{
  PetscFunctionBeginUser;
  PetscCall(KSPBuildSolution(ksp, oracle->trial, NULL));
  PetscCall(VecAXPY(oracle->trial, 1, oracle->x));
  PetscCall(ProblemError(oracle->problem, oracle->trial, &oracle->error));
  if (oracle->error < oracle->best) oracle->best = oracle->error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A look costs about a step, so far from the goal it waits until the residual has halved. Within a factor of 100 it is taken at every step. */
static PetscErrorCode Judge(KSP ksp, PetscInt step, PetscReal residual, KSPConvergedReason *reason, void *ctx)
{
  Oracle *oracle = (Oracle *)ctx;

  PetscFunctionBeginUser;
  oracle->spent += MPI_Wtime() - oracle->resumed;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &oracle->spent, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  oracle->steps  = step;
  oracle->capped = (PetscBool)(oracle->spent > oracle->cap);
  *reason        = KSP_CONVERGED_ITERATING;
  if (PetscIsInfOrNanReal(residual)) *reason = KSP_DIVERGED_NANORINF;
  else if (step == 0) oracle->residual = residual;
  else if (oracle->capped || oracle->best < 100 * TOLERANCE || residual < oracle->residual / 2 || step % 25 == 0) {
    PetscCall(Look(ksp, oracle));
    oracle->residual = residual;
    if (oracle->error <= TOLERANCE) *reason = KSP_CONVERGED_ATOL;
  }
  if (oracle->capped && !*reason) *reason = KSP_DIVERGED_ITS;
  PetscCall(Clock(&oracle->resumed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the correction to x, which is uniform for a chain and zero for a Laplacian. After a breakdown it starts again from where it stands. */
static PetscErrorCode Iterate(KSP ksp, Oracle *oracle, PetscInt *iterations)
{
  const Problem *problem = oracle->problem;
  Vec            r, e;
  PetscInt       limit;
  PetscReal      size, rtol, atol, dtol;

  PetscFunctionBeginUser;
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, &dtol, &limit));
  PetscCall(KSPSetConvergenceTest(ksp, Judge, oracle, NULL));
  PetscCall(MatCreateVecs(problem->A, &e, &r));
  do {
    PetscCall(Clock(&oracle->resumed));
    PetscCall(MatMult(problem->A, oracle->x, r));
    PetscCall(VecScale(r, -1));
    if (problem->b) PetscCall(VecAXPY(r, 1, problem->b));
    PetscCall(KSPSetTolerances(ksp, rtol, atol, dtol, limit - *iterations));
    oracle->steps = 0;
    PetscCall(KSPSolve(ksp, r, e));
    PetscCall(VecNorm(e, NORM_1, &size));
    *iterations += oracle->steps;
    if (*iterations >= limit) oracle->capped = PETSC_TRUE;
    if (PetscIsInfOrNanReal(size)) break;
    PetscCall(VecAXPY(oracle->x, 1, e));
  } while (oracle->steps && oracle->best > TOLERANCE && !oracle->capped);
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&e));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Plain Gauss-Seidel, within each rank, and with nothing else to pay for. */
static PetscErrorCode Sweep(Oracle *oracle, PetscInt *iterations)
{
  const Problem *problem = oracle->problem;
  Vec            zero;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(problem->A, NULL, &zero));
  PetscCall(VecZeroEntries(zero));
  while (oracle->best > TOLERANCE && !oracle->capped) {
    double now;

    PetscCall(Clock(&oracle->resumed));
    PetscCall(MatSOR(problem->A, zero, 1, SOR_LOCAL_FORWARD_SWEEP, 0, 1, 1, oracle->x));
    PetscCall(Clock(&now));
    oracle->spent += now - oracle->resumed;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &oracle->spent, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
    oracle->capped = (PetscBool)(oracle->spent > oracle->cap);
    if (++*iterations > 50 && *iterations % 10 && oracle->best > 100 * TOLERANCE) continue;
    PetscCall(ProblemError(problem, oracle->x, &oracle->error));
    if (oracle->error < oracle->best) oracle->best = oracle->error;
  }
  PetscCall(VecDestroy(&zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskPeer(const Problem *problem, const char *status[])
{
  Oracle    oracle = {.problem = problem, .best = PETSC_MAX_REAL};
  KSP       ksp;
  PC        pc;
  PetscInt  n, iterations = 0;
  double    memory, setup = 0;
  PetscBool sweeps = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCheck(problem->b || problem->reference, PETSC_COMM_WORLD, PETSC_ERR_USER, "A peer is stopped by the true error: give -reference");
  PetscCall(MatCreateVecs(problem->A, &oracle.x, &oracle.trial));
  PetscCall(VecGetSize(oracle.x, &n));
  PetscCall(VecSet(oracle.x, problem->b ? 0 : 1 / (PetscReal)n));
  PetscCall(VecCopy(oracle.x, oracle.trial));
  PetscCall(ProblemCreateKSP(problem, &ksp));
  PetscCall(MemoryMark(&memory));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-gauss_seidel", &sweeps, NULL));
  if (!sweeps) PetscCall(SetUpWithin(ksp, problem->cap, &setup));
  oracle.cap = problem->cap - setup;
  PetscCallMPI(MPI_Bcast(&oracle.cap, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  PetscCall(sweeps ? Sweep(&oracle, &iterations) : Iterate(ksp, &oracle, &iterations));
  PetscCall(RecordMemory(memory));
  PetscCall(Record("setup_seconds", setup));
  PetscCall(Record("solve_seconds", oracle.spent));
  PetscCall(Record("seconds", setup + oracle.spent));
  PetscCall(Record("iterations", (double)iterations));
  PetscCall(Record("error", oracle.best < PETSC_MAX_REAL ? (double)oracle.best : NAN));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(RecordFill(pc, problem->A));
  if (oracle.best > TOLERANCE) *status = oracle.capped ? "capped" : "failed";
  PetscCall(VecDestroy(&oracle.x));
  PetscCall(VecDestroy(&oracle.trial));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
