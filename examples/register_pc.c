static const char help[] = "Registers the preconditioner, and finds the stationary distribution of a queue with a KSP of its own.\n\
  -n <places> : the queue holds 0 to n - 1 customers\n\n";

/*
  mpicc register_pc.c $(pkg-config --cflags --libs fsaising) -o register_pc
  mpiexec -n 2 ./register_pc -ksp_monitor -ksp_view
*/
#include <petscpcfsaising.h>

int main(int argc, char **argv)
{
  const PetscReal arrival = 0.9, service = 1.0;
  PetscInt        n = 100, first, last, iterations;
  PetscScalar     sum;
  PetscReal       idle;
  Mat             A;
  Vec             x, b;
  KSP             ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(FSAISingInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));

  /* Row i balances the flow out of state i against the flow into it, so A is minus the transposed generator. */
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    PetscCall(MatSetValue(A, i, i, (i < n - 1 ? arrival : 0) + (i > 0 ? service : 0), INSERT_VALUES));
    if (i > 0) PetscCall(MatSetValue(A, i, i - 1, -arrival, INSERT_VALUES));
    if (i < n - 1) PetscCall(MatSetValue(A, i, i + 1, -service, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));

  /* Zero solves A x = 0 too, so start from a positive vector and normalise afterwards. */
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 0.0));
  PetscCall(VecSet(x, 1.0 / n));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPUseFSAISing(ksp));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(KSPSetTolerances(ksp, 1e-10, 1e-15, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(VecSum(x, &sum));
  PetscCall(VecScale(x, 1.0 / sum));

  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(VecMax(x, NULL, &idle));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "The server is idle with probability %.8f (%" PetscInt_FMT " iterations)\n", (double)idle, iterations));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
