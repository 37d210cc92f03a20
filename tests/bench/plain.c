/* A preconditioner as a PETSc user meets it: no weights, and a KSP that stops on its own residual. */
#include "bench.h"

#define MOST_STEPS 100

/* -Q with the state of the largest flow as the target, and ones elsewhere on the right. */
static PetscErrorCode CreateMeanTimes(const Problem *problem, Mat *B, Vec b)
{
  PetscInt target, first, end;

  PetscFunctionBeginUser;
  PetscCheck(problem->reference, PETSC_COMM_WORLD, PETSC_ERR_USER, "The target is chosen by the stationary vector: give -reference");
  PetscCall(MatGetDiagonal(problem->A, b));
  PetscCall(VecPointwiseMult(b, b, problem->reference));
  PetscCall(VecMax(b, &target, &(PetscReal){0}));
  PetscCall(MatTranspose(problem->A, MAT_INITIAL_MATRIX, B));
  PetscCall(MatGetOwnershipRange(*B, &first, &end));
  PetscCall(MatZeroRowsColumns(*B, target >= first && target < end, &target, 1, NULL, NULL));
  PetscCall(VecSet(b, 1));
  if (target >= first && target < end) PetscCall(VecSetValue(b, target, 0, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves A e = -A 1, or with -mean_times for those. The error is the true relative residual. */
PetscErrorCode TaskPlain(const Problem *problem, const char *status[])
{
  Problem   system = *problem;
  PetscBool times  = PETSC_FALSE;
  PetscInt  iterations;
  PetscReal residual;
  KSP       ksp;
  Vec       x;
  double    setup, start, end;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-mean_times", &times, NULL));
  PetscCall(MatCreateVecs(problem->A, &x, &system.b));
  PetscCall(VecSet(x, -1));
  PetscCall(times ? CreateMeanTimes(problem, &system.A, system.b) : MatMult(problem->A, x, system.b));
  PetscCall(ProblemCreateKSP(&system, &ksp));
  PetscCall(KSPSetTolerances(ksp, TOLERANCE, 0, PETSC_DEFAULT, MOST_STEPS));
  PetscCall(SetUpWithin(ksp, problem->cap, &setup));
  PetscCall(Clock(&start));
  PetscCall(KSPSolve(ksp, system.b, x));
  PetscCall(Clock(&end));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(ProblemError(&system, x, &residual));
  PetscCall(Record("setup_seconds", setup));
  PetscCall(Record("seconds", setup + end - start));
  PetscCall(Record("iterations", (double)iterations));
  PetscCall(Record("error", (double)residual));
  if (!(residual <= 2 * TOLERANCE)) *status = iterations < MOST_STEPS ? "inaccurate" : "capped";
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&system.b));
  if (times) PetscCall(MatDestroy(&system.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
