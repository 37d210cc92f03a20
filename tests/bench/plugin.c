/* A preconditioner in a plain PETSc program: set-up and solve of a consistent system, to a true residual of TOLERANCE. */
#include "bench.h"

typedef struct {
  double deadline;
  void  *standard; /* the context of PETSc's own test */
} Limit;

static PetscErrorCode ConvergedOrLate(KSP ksp, PetscInt step, PetscReal norm, KSPConvergedReason *reason, void *ctx)
{
  const Limit *const limit = (Limit *)ctx;
  int                late  = MPI_Wtime() > limit->deadline;

  PetscFunctionBeginUser;
  PetscCall(KSPConvergedDefault(ksp, step, norm, reason, limit->standard));
  if (*reason || step % 16) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &late, 1, MPI_INT, MPI_MAX, PETSC_COMM_WORLD));
  if (late) *reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a chain the system is that for the correction to a uniform vector. No solver is stopped for a residual that rises on its way. */
PetscErrorCode TaskPlugin(const Problem *problem, const char *status[])
{
  Problem            system = *problem;
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscReal          residual;
  Limit              limit;
  KSP                ksp;
  Vec                x;
  double             memory, setup, start, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(problem->A, &x, &system.b));
  PetscCall(VecSet(x, -1));
  PetscCall(problem->b ? VecCopy(problem->b, system.b) : MatMult(problem->A, x, system.b));
  PetscCall(ProblemCreateKSP(&system, &ksp));
  PetscCall(KSPSetTolerances(ksp, TOLERANCE, 0, PETSC_MAX_REAL, 1000000));
  PetscCall(KSPConvergedDefaultCreate(&limit.standard));
  PetscCall(KSPSetConvergenceTest(ksp, ConvergedOrLate, &limit, NULL));
  PetscCall(MemoryMark(&memory));
  PetscCall(SetUpWithin(ksp, problem->cap, &setup));
  PetscCall(Clock(&start));
  limit.deadline = start + problem->cap - setup;
  PetscCall(KSPSolve(ksp, system.b, x));
  PetscCall(Clock(&end));
  PetscCall(RecordMemory(memory));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(ProblemError(&system, x, &residual));
  PetscCall(Record("setup_seconds", setup));
  PetscCall(Record("solve_seconds", end - start));
  PetscCall(Record("seconds", setup + end - start));
  PetscCall(Record("iterations", (double)iterations));
  PetscCall(Record("error", (double)residual));
  if (!(residual <= 1.1 * TOLERANCE)) *status = reason == KSP_DIVERGED_ITS ? "capped" : (reason > 0 ? "inaccurate" : "failed");
  PetscCall(KSPDestroy(&ksp));
  PetscCall(PetscFree(limit.standard));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&system.b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
