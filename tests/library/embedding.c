static const char help[] = "Uses the PCs as a large application would: on two sub-communicators at once, two PCs of a type side by side, and in two PETSc sessions.\n";

#include <petscpcfsaising.h>
#include "sys/compat.h"
#include "program/models/models.h"

typedef struct {
  Mat A;
  KSP ksp;
} System;

/* A is minus a model's generator, with a leak that makes the solution unique. */
static PetscErrorCode SystemCreate(MPI_Comm comm, const char model[], PCType type, System *system)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(comm, model, &system->A));
  PetscCall(MatScale(system->A, -1.0));
  PetscCall(MatShift(system->A, 0.1));
  PetscCall(KSPCreate(comm, &system->ksp));
  PetscCall(KSPSetOperators(system->ksp, system->A, system->A));
  PetscCall(KSPSetType(system->ksp, KSPFGMRES));
  PetscCall(KSPSetTolerances(system->ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 500));
  PetscCall(KSPGetPC(system->ksp, &pc));
  PetscCall(PCSetType(pc, type));
  PetscCall(PCFSAISingMGSetCoarseSize(pc, 20));
  PetscCall(KSPSetUp(system->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SystemCheck(const System *system)
{
  Vec       exact, b, x;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(system->A, &exact, &b));
  PetscCall(VecDuplicate(exact, &x));
  PetscCall(VecSetRandom(exact, NULL));
  PetscCall(MatMult(system->A, exact, b));
  PetscCall(KSPSolve(system->ksp, b, x));
  PetscCall(VecAXPY(x, -1.0, exact));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  PetscCheck(error < 1e-6, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The error is %g", (double)error);
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SystemDestroy(System *system)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&system->ksp));
  PetscCall(MatDestroy(&system->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTwoAtOnce(MPI_Comm comm, const char model[], PCType type)
{
  System part, world;

  PetscFunctionBeginUser;
  PetscCall(SystemCreate(comm, model, type, &part));
  PetscCall(SystemCreate(PETSC_COMM_WORLD, "tandem3:4", type, &world));
  PetscCall(SystemCheck(&part));
  PetscCall(MatShift(part.A, 1.0));
  PetscCall(SystemCheck(&world));
  PetscCall(SystemDestroy(&world));
  PetscCall(SystemCheck(&part));
  PetscCall(SystemDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  int      rank;
  MPI_Comm half;

  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, -rank, &half); /* in reverse order, so that world ranks would be wrong */
  for (int session = 0; session < 2; session++) {
    PetscCall(PetscInitialize(&argc, &argv, NULL, help));
    PetscCall(FSAISingInitializePackage());
    PetscCall(FSAISingInitializePackage());
    PetscCall(CheckTwoAtOnce(half, rank % 2 ? "tandem:11" : "grid:13,9", PCFSAISING));
    PetscCall(CheckTwoAtOnce(half, rank % 2 ? "tandem:11" : "grid:13,9", PCFSAISINGMG));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "checked\n"));
    PetscCall(PetscFinalize());
  }
  MPI_Comm_free(&half);
  MPI_Finalize();
  return 0;
}
