/* A preconditioner taken apart: the time of its set-up and apply, and the time of a Krylov step. */
#include "bench.h"

enum {
  STEPS = 10
};

/* Makes the KSP take a fixed number of steps on a consistent system, and takes them once: whatever is set up lazily is not part of a step. */
static PetscErrorCode WarmUp(KSP ksp, Mat A, Vec *x, Vec *b)
{
  PetscFunctionBeginUser;
  PetscCall(KSPSetTolerances(ksp, 0, 0, PETSC_MAX_REAL, STEPS));
  PetscCall(MatCreateVecs(A, x, b));
  PetscCall(VecSetRandom(*x, NULL));
  PetscCall(MatMult(A, *x, *b));
  PetscCall(KSPSolve(ksp, *b, *x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The time of one step. */
static PetscErrorCode RecordStep(KSP ksp, Mat A, const char *status[])
{
  Vec      x, b;
  PetscInt steps;
  double   start, end;

  PetscFunctionBeginUser;
  PetscCall(WarmUp(ksp, A, &x, &b));
  PetscCall(Clock(&start));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(Clock(&end));
  PetscCall(KSPGetIterationNumber(ksp, &steps));
  if (steps) PetscCall(Record("step_seconds", (end - start) / (double)steps));
  else *status = "failed";
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskKernels(const Problem *problem, const char *status[])
{
  KSP            ksp;
  PC             pc;
  PCFailedReason failure;
  PetscBool      once = PETSC_FALSE;
  double         memory, seconds;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-set_up_once", &once, NULL));
  PetscCall(ProblemCreateKSP(problem, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  /* The vectors of a Krylov method are no part of the PC's set-up. */
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(MemoryMark(&memory));
  PetscCall(SetUpWithin(ksp, problem->cap, &seconds));
  PetscCall(Record("setup_seconds", seconds));
  PetscCall(RecordMemory(memory));
  if (!once) {
    PetscCall(MatScale(problem->A, 1.25));
    PetscCall(KSPSetOperators(ksp, problem->A, problem->A));
    PetscCall(SetUpWithin(ksp, problem->cap, &seconds));
    PetscCall(Record("again_seconds", seconds));
  }
  PetscCall(RecordProducts(problem->A, pc));
  PetscCall(KSPSetType(ksp, KSPBCGS));
  PetscCall(RecordStep(ksp, problem->A, status));
  PetscCall(PCGetFailedReason(pc, &failure));
  if (failure) *status = "failed";
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
