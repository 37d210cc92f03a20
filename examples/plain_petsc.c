static const char help[] = "Sends a unit current between opposite corners of a square grid of unit resistors. It uses PETSc alone.\n\
  -m <nodes> : the nodes along each side\n\n";

/*
  This program is neither compiled nor linked with fsaising. It gets the preconditioners at run time:

  mpiexec -n 2 ./plain_petsc -dll_append $(pkg-config --variable=plugin fsaising) -pc_type fsaisingmg -ksp_type fcg
*/
#include <petscksp.h>

int main(int argc, char **argv)
{
  PetscInt    m = 64, first, last, iterations;
  PetscScalar resistance;
  Mat         L;
  Vec         current, potential;
  KSP         ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-m", &m, NULL));

  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, m * m, m * m, 5, NULL, 4, NULL, &L));
  PetscCall(MatCreateVecs(L, &potential, &current));
  PetscCall(MatGetOwnershipRange(L, &first, &last));
  for (PetscInt node = first; node < last; node++) {
    const PetscInt neighbours[] = {node % m > 0 ? node - 1 : -1, node % m < m - 1 ? node + 1 : -1, node - m, node + m < m * m ? node + m : -1};

    for (int k = 0; k < 4; k++) {
      if (neighbours[k] < 0) continue;
      PetscCall(MatSetValue(L, node, neighbours[k], -1.0, ADD_VALUES));
      PetscCall(MatSetValue(L, node, node, 1.0, ADD_VALUES));
    }
    PetscCall(VecSetValue(current, node, (node == 0) - (node == m * m - 1), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(L, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(L, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(current));
  PetscCall(VecAssemblyEnd(current));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, L, L));
  PetscCall(KSPSetTolerances(ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, current, potential));

  PetscCall(VecDot(current, potential, &resistance));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "The resistance is %.6f (%" PetscInt_FMT " iterations)\n", (double)PetscRealPart(resistance), iterations));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&current));
  PetscCall(VecDestroy(&potential));
  PetscCall(MatDestroy(&L));
  PetscCall(PetscFinalize());
  return 0;
}
