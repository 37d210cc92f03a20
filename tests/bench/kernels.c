/* A preconditioner taken apart: the time of its set-up and apply, and the traffic of a Krylov step. */
#include "bench.h"

enum {
  APPLIES = 15,
  STEPS   = 10
};

static PetscErrorCode RecordMedian(const char key[], PetscReal seconds[APPLIES])
{
  PetscFunctionBeginUser;
  PetscCall(PetscSortReal(APPLIES, seconds));
  PetscCall(Record(key, (double)seconds[APPLIES / 2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskKernels(const Problem *problem, const char *status[])
{
  KSP            ksp;
  PC             pc;
  PCFailedReason failure;
  Vec            x, y;
  PetscReal      apply[APPLIES], product[APPLIES];
  double         memory, seconds;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_type", KSPPREONLY));
  PetscCall(ProblemCreateKSP(problem, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MemoryMark(&memory));
  PetscCall(SetUpWithin(ksp, problem->cap, &seconds));
  PetscCall(Record("setup_seconds", seconds));
  PetscCall(RecordMemory(memory));

  PetscCall(MatScale(problem->A, 1.25));
  PetscCall(KSPSetOperators(ksp, problem->A, problem->A));
  PetscCall(SetUpWithin(ksp, problem->cap, &seconds));
  PetscCall(Record("again_seconds", seconds));

  /* The two alternate, as in a Krylov method, so that neither finds its matrix in the cache. */
  PetscCall(MatCreateVecs(problem->A, &x, &y));
  PetscCall(VecSetRandom(x, NULL));
  for (int i = 0; i < APPLIES; i++) {
    double start, middle, end;

    PetscCall(Clock(&start));
    PetscCall(PCApply(pc, x, y));
    PetscCall(Clock(&middle));
    PetscCall(MatMult(problem->A, x, y));
    PetscCall(Clock(&end));
    apply[i]   = middle - start;
    product[i] = end - middle;
  }
  PetscCall(RecordMedian("apply_seconds", apply));
  PetscCall(RecordMedian("matmult_seconds", product));
  PetscCall(PCGetFailedReason(pc, &failure));
  if (failure) *status = "failed";
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskTraffic(const Problem *problem, const char *status[])
{
  KSP      ksp;
  Vec      x, b;
  Traffic  mark;
  PetscInt steps;
  double   seconds;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateKSP(problem, &ksp));
  PetscCall(KSPSetTolerances(ksp, 0, 0, PETSC_MAX_REAL, STEPS));
  PetscCall(MatCreateVecs(problem->A, &x, &b));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(problem->A, x, b));
  PetscCall(TrafficMark(&mark));
  PetscCall(SetUpWithin(ksp, problem->cap, &seconds));
  PetscCall(RecordTraffic("setup_", &mark, 1));
  PetscCall(KSPSolve(ksp, b, x)); /* whatever is set up lazily is not part of a step */
  PetscCall(TrafficMark(&mark));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &steps));
  if (steps) PetscCall(RecordTraffic("", &mark, steps));
  else *status = "failed";
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
