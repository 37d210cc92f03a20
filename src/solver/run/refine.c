#include "solver/run/refine.h"

/* A correction aims this far beyond the target, since the Krylov method measures the residual in another norm. */
#define AIM 0.5

PetscErrorCode Refine(Refinement *refinement, PetscReal target)
{
  Krylov *const     krylov  = refinement->krylov;
  PetscReal         deepest = refinement->steps.deepest, *work, before = 0;
  const PetscLayout map     = krylov->map;
  PetscInt          longest = refinement->steps.longest;
  DD               *best;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(refinement->n, &best, map->n, &work));
  PetscCall(refinement->measure(refinement->context, work, &refinement->misfit));
  PetscCall(ArrayNorm(map, work, &before));
  refinement->change = 1;
  for (PetscInt stalls = 0; stalls < refinement->steps.stalls && refinement->misfit > target && !krylov->slow && SolverMayIterate(krylov->solver);) {
    PetscReal reduction, change, misfit, norm = 0;

    PetscCall(PetscArraycpy(best, refinement->x, refinement->n));
    PetscCall(KrylovSolve(krylov, PetscClipInterval(AIM * target / refinement->misfit, deepest, AIM), longest, work, &reduction));
    PetscCall(refinement->update(refinement->context, work, &change));
    PetscCall(refinement->measure(refinement->context, work, &misfit));
    PetscCall(PetscInfo(krylov->solver, "A correction of %g took the misfit from %g to %g; the target is %g\n", (double)change, (double)refinement->misfit, (double)misfit,
                        (double)target));
    PetscCall(ArrayNorm(map, work, &norm));
    refinement->change = reduction < 0.1 ? change : 1;
    /* The misfit can rise at first where it weighs the states otherwise than the Krylov method does. */
    stalls += !(misfit < refinement->misfit / 2 || misfit <= target || norm < before / 10);
    if (misfit < refinement->misfit || norm < before / 10) {
      refinement->misfit = misfit;
      refinement->noise  = PetscMin(change, 1) * reduction;
      before             = PetscMin(before, norm);
      if (change > refinement->steps.largest) break;
      continue;
    }
    /* Past its attainable accuracy a Krylov method can blow up. The same run would end the same way, so ask less of the next. */
    PetscCall(KSPGetIterationNumber(krylov->ksp, &longest));
    longest = PetscMax(longest / 2, 1);
    deepest = PetscSqrtReal(deepest);
    PetscCall(PetscArraycpy(refinement->x, best, refinement->n));
    PetscCall(refinement->measure(refinement->context, work, &misfit));
  }
  PetscCall(PetscFree2(best, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
