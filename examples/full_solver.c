static const char help[] = "Finds how often a pool of servers turns a call away, for rising loads, with the solver that picks its own method and bounds the error.\n\
  -servers <count> : the size of the pool\n\n";

/*
  mpicc full_solver.c $(pkg-config --cflags --libs fsaising) -o full_solver
  mpiexec -n 2 ./full_solver -fsaising_monitor
*/
#include <petscpcfsaising.h>

int main(int argc, char **argv)
{
  PetscInt servers = 1000, first, last;
  Mat      rates;
  Vec      x;
  FSAISing solver;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-servers", &servers, NULL));
  PetscCall(FSAISingCreate(PETSC_COMM_WORLD, &solver));
  PetscCall(FSAISingSetRelative(solver, PETSC_TRUE)); /* the probability sought may lie far below the tolerance */
  PetscCall(FSAISingSetFromOptions(solver));

  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, servers + 1, servers + 1, 2, NULL, 2, NULL, &rates));
  PetscCall(MatCreateVecs(rates, NULL, &x));
  PetscCall(MatGetOwnershipRange(rates, &first, &last));
  for (int percent = 80; percent <= 100; percent += 10) {
    PetscScalar blocked;

    /* Entry (i, j) is the rate from i busy servers to j. No diagonal is needed. */
    for (PetscInt busy = first; busy < last; busy++) {
      if (busy < servers) PetscCall(MatSetValue(rates, busy, busy + 1, 0.01 * percent * servers, INSERT_VALUES));
      if (busy > 0) PetscCall(MatSetValue(rates, busy, busy - 1, busy, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(rates, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(rates, MAT_FINAL_ASSEMBLY));

    PetscCall(FSAISingStationary(solver, rates, x, NULL));         /* with no status to fill in, a miss of the tolerance is an error */
    PetscCall(FSAISingSetInitialGuessNonzero(solver, PETSC_TRUE)); /* the next load starts from this answer */

    if (first <= servers && servers < last) {
      PetscCall(VecGetValues(x, 1, &servers, &blocked));
      PetscCall(PetscPrintf(PETSC_COMM_SELF, "At %d%% load a call is lost with probability %.7e\n", percent, (double)PetscRealPart(blocked)));
    }
  }

  PetscCall(FSAISingDestroy(&solver));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&rates));
  PetscCall(PetscFinalize());
  return 0;
}
