/* A preconditioner taken apart: the time of its set-up and apply. */
#include "bench.h"

/* What the first application takes beyond the second. */
static PetscErrorCode RecordLayout(Mat A, PC pc)
{
  Vec    x, y;
  double times[3];

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecSet(x, 1));
  PetscCall(VecSet(y, 1));
  for (int k = 0; k < 3; k++) {
    if (k) PetscCall(PCApply(pc, x, y));
    PetscCall(Clock(&times[k]));
  }
  PetscCall(Record("layout_seconds", PetscMax(2 * times[1] - times[0] - times[2], 0)));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskKernels(const Problem *problem, const char *status[])
{
  KSP            ksp;
  PC             pc;
  PCFailedReason failure;
  double         memory, seconds;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateKSP(problem, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  /* The vectors of a Krylov method are no part of the PC's set-up. */
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(MemoryMark(&memory));
  PetscCall(SetUpWithin(ksp, problem->cap, &seconds));
  PetscCall(Record("setup_seconds", seconds));
  PetscCall(RecordLayout(problem->A, pc));
  PetscCall(RecordMemory(memory));
  PetscCall(RecordProducts(problem->A, pc));
  PetscCall(MatScale(problem->A, 1.25));
  PetscCall(KSPSetOperators(ksp, problem->A, problem->A));
  PetscCall(SetUpWithin(ksp, problem->cap, &seconds));
  PetscCall(Record("again_seconds", seconds));
  PetscCall(PCGetFailedReason(pc, &failure));
  if (failure) *status = "failed";
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
