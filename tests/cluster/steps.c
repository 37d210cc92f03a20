/*
  Solves -model NAME:ARGS, and tells tally.c where the outer steps begin and end. With -plain it takes a KSP from the options in place of the stationary solver.
  It prints JSON. "load" is the most flops of a rank over the mean, and "rows" the same for the rows of any system that the KSP solved.
*/
#include "program/models/models.h"
#include "sys/compat.h"
#include <petscpcfsaising.h>

static PetscErrorCode Load(double own, double *load)
{
  PetscMPIInt size;
  double      sum, most;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCallMPI(MPI_Allreduce(&own, &sum, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Allreduce(&own, &most, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  *load = sum > 0 ? most * size / sum : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt last; /* step */
  double   rows;
} Watch;

static PetscErrorCode WatchStep(KSP ksp, PetscInt step, PETSC_UNUSED PetscReal norm, void *context)
{
  Watch *const watch = (Watch *)context;
  PetscLayout  map;
  Mat          A;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatGetLayouts(A, &map, NULL));
  for (PetscMPIInt r = 0; r < map->size; r++) watch->rows = PetscMax(watch->rows, (double)(map->range[r + 1] - map->range[r]) * map->size / (double)map->N);
  PetscCallMPI(MPI_Pcontrol(step == watch->last + 1 && step > 1 ? 2 : 1));
  watch->last = step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvePlain(Mat Q, Vec x, Watch *watch, PetscInt *iterations)
{
  KSP ksp;
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(MatTranspose(Q, MAT_INPLACE_MATRIX, &Q));
  PetscCall(VecDuplicate(x, &b));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(Q, x, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, Q, Q));
  PetscCall(KSPSetTolerances(ksp, 0, 0, PETSC_MAX_REAL, 6));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPMonitorSet(ksp, WatchStep, watch, NULL));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAndProve(Mat Q, Vec x, Watch *watch, PetscInt *iterations)
{
  FSAISing solver;
  KSP      ksp;

  PetscFunctionBeginUser;
  PetscCall(FSAISingCreate(PETSC_COMM_WORLD, &solver));
  PetscCall(FSAISingSetRequireProof(solver, PETSC_TRUE));
  PetscCall(FSAISingSetFromOptions(solver));
  PetscCall(FSAISingGetKSP(solver, &ksp));
  PetscCall(KSPMonitorSet(ksp, WatchStep, watch, NULL));
  PetscCall(FSAISingStationary(solver, Q, x, NULL));
  PetscCall(FSAISingGetIterations(solver, iterations));
  PetscCall(FSAISingDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char           model[128] = "";
  PetscBool      plain      = PETSC_FALSE;
  PetscInt       iterations = 0, states;
  PetscLogDouble flops;
  MatInfo        info;
  Watch          watch = {0};
  double         start, seconds, load = 0;
  Mat            Q;
  Vec            x;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(FSAISingInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-model", model, sizeof(model), NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-plain", &plain, NULL));
  PetscCall(ModelCreate(PETSC_COMM_WORLD, model, &Q));
  PetscCall(MatCreateVecs(Q, &x, NULL));
  PetscCall(MatGetSize(Q, &states, NULL));
  PetscCall(MatGetInfo(Q, MAT_GLOBAL_SUM, &info));
  start = MPI_Wtime();
  PetscCall((plain ? SolvePlain : SolveAndProve)(Q, x, &watch, &iterations));
  seconds = MPI_Wtime() - start;
  PetscCall(PetscGetFlops(&flops));
  PetscCall(Load(flops, &load));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"states\": %.0f, \"nonzeros\": %.0f, \"iterations\": %.0f, \"seconds\": %.4f, \"load\": %.4f, \"rows\": %.4f}\n", (double)states,
                        info.nz_used, (double)iterations, seconds, load, watch.rows));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&Q));
  PetscCall(PetscFinalize());
  return 0;
}
