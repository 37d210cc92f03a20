/* The library's solver with its own proof. It is charged for the whole call, and learns nothing of the reference. */
#include "bench.h"

PetscErrorCode TaskOurs(const Problem *problem, const char *status[])
{
  FSAISing       solver;
  FSAISingStatus outcome;
  Vec            x;
  PetscInt       iterations;
  PetscReal      estimate, residual, error, setup, solve;
  PetscLogDouble flops[2];
  double         memory, start, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(problem->A, &x, NULL));
  PetscCall(MemoryMark(&memory));
  PetscCall(PetscGetFlops(&flops[0]));
  PetscCall(Clock(&start));
  PetscCall(FSAISingCreate(PETSC_COMM_WORLD, &solver));
  PetscCall(FSAISingSetOrientation(solver, FSAISING_BY_COLUMNS));
  PetscCall(FSAISingSetRequireProof(solver, PETSC_TRUE));
  PetscCall(FSAISingSetFromOptions(solver));
  if (problem->b) PetscCall(FSAISingSolve(solver, problem->A, problem->b, x, &outcome));
  else PetscCall(FSAISingStationary(solver, problem->A, x, &outcome));
  PetscCall(Clock(&end));
  PetscCall(PetscGetFlops(&flops[1]));
  flops[1] -= flops[0];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &flops[1], 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(Record("flops", flops[1]));
  PetscCall(FSAISingGetIterations(solver, &iterations));
  PetscCall(RecordMemory(memory));
  PetscCall(FSAISingGetErrorEstimate(solver, &estimate, &residual));
  PetscCall(FSAISingGetTimes(solver, &setup, &solve));
  PetscCall(ProblemError(problem, x, &error));
  PetscCall(RecordProducts(problem->A, NULL));
  PetscCall(Record("setup_seconds", (double)setup));
  PetscCall(Record("solve_seconds", (double)solve));
  PetscCall(Record("seconds", end - start));
  PetscCall(Record("iterations", (double)iterations));
  PetscCall(Record("error", (double)error));
  PetscCall(Record("estimate", (double)estimate));
  if (outcome != FSAISING_CONVERGED) *status = "failed";
  else if (error > TOLERANCE || (problem->reference && PetscIsNanReal(error))) *status = "inaccurate";
  PetscCall(FSAISingDestroy(&solver));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
