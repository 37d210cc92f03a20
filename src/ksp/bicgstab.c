/* BiCGSTAB on any side. Unlike PETSc's it restarts after a breakdown, and keeps x in the user's variables throughout. */
#include "ksp/bicgstab.h"
#include <petsc/private/kspimpl.h>

enum {
  RESIDUAL,
  SHADOW,
  DIRECTION,
  IMAGE,    /* of the direction */
  HALFWAY,  /* the residual after half a step */
  SECOND,   /* its image */
  UNSCALED, /* the right preconditioner times a vector: a step for x */
  SCRATCH,
  WORK_VECTORS
};

PetscErrorCode KSPSetUp_BiCGSTAB(KSP ksp)
{
  return KSPSetWorkVecs(ksp, WORK_VECTORS);
}

/* The image of v under the preconditioned operator, and the step for x that v stands for. */
static PetscErrorCode ApplyOperator(KSP ksp, Vec v, Vec image, Vec *step)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  *step = ksp->pc_side == PC_LEFT ? v : ksp->work[UNSCALED];
  if (ksp->pc_side == PC_LEFT) PetscCall(KSP_PCApplyBAorAB(ksp, v, image, ksp->work[SCRATCH]));
  else if (ksp->pc_side == PC_RIGHT) {
    PetscCall(KSP_PCApply(ksp, v, *step));
    PetscCall(KSP_MatMult(ksp, A, *step, image));
  } else {
    PetscCall(PCApplySymmetricRight(ksp->pc, v, *step));
    PetscCall(MatMult(A, *step, ksp->work[SCRATCH]));
    PetscCall(PCApplySymmetricLeft(ksp->pc, ksp->work[SCRATCH], image));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordNorm(KSP ksp, PetscReal norm)
{
  PetscFunctionBegin;
  ksp->rnorm = norm;
  PetscCall(KSPLogResidualHistory(ksp, norm));
  PetscCall(KSPMonitor(ksp, ksp->its, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestConvergence(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall((*ksp->converged)(ksp, ksp->its, ksp->rnorm, &ksp->reason, ksp->cnvP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  On the symmetric side, with a guess, PETSc's default test would compare ||G1 r|| with ||G2 G1 b||, which has other units. Without one its
  reference is the first norm. So it is told that there is none, and for this one call gets an rtol that it meets just if ||G1 r|| <= rtol ||G1 b||.
*/
static PetscErrorCode TestFirstNorm(KSP ksp)
{
  const KSPConvergedDefaultCtx *const context = (KSPConvergedDefaultCtx *)ksp->cnvP;
  const PetscReal                     norm = ksp->rnorm, rtol = ksp->rtol;
  PetscReal                           reference;

  PetscFunctionBegin;
  if (ksp->pc_side != PC_SYMMETRIC || ksp->guess_zero || ksp->converged != KSPConvergedDefault || context->initialrtol || ksp->normtype == KSP_NORM_NONE) {
    PetscCall(TestConvergence(ksp));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PCApplySymmetricLeft(ksp->pc, ksp->vec_rhs, ksp->work[SCRATCH]));
  PetscCall(VecNorm(ksp->work[SCRATCH], NORM_2, &reference));
  if (reference == 0 || (context->mininitialrtol && norm < reference)) reference = norm;
  ksp->guess_zero = PETSC_TRUE;
  ksp->rtol       = norm <= rtol * reference ? 1 : 0;
  PetscCall(TestConvergence(ksp));
  ksp->guess_zero = PETSC_FALSE;
  ksp->rtol       = rtol;
  ksp->rnorm0     = reference;
  ksp->ttol       = PetscMax(rtol * reference, ksp->abstol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Iterates with the present residual as the shadow, until the KSP has a reason or the method breaks down. A residual that lies in the rows of
  boundary values is gone from them after one step, so its overlap with the shadow falls to rounding at once. A slow decline is normal.
*/
static PetscErrorCode IterateUntilBreakdown(KSP ksp, PetscReal *norm)
{
  const Vec   x = ksp->vec_sol, r = ksp->work[RESIDUAL], shadow = ksp->work[SHADOW], p = ksp->work[DIRECTION];
  const Vec   v = ksp->work[IMAGE], s = ksp->work[HALFWAY], t = ksp->work[SECOND];
  PetscScalar rho, previousRho = 1, alpha = 1, omega = 1, beta, dot;
  PetscReal   squared, overlap = 0;
  Vec         step;

  PetscFunctionBegin;
  PetscCall(VecCopy(r, shadow));
  PetscCall(VecZeroEntries(p));
  PetscCall(VecZeroEntries(v));
  while (!ksp->reason && ksp->its<ksp->max_it && * norm> 0 && omega != 0.0) {
    PetscCall(VecDot(r, shadow, &rho));
    if (PetscAbsScalar(rho) / *norm <= PETSC_SQRT_MACHINE_EPSILON * overlap) break;
    overlap = PetscAbsScalar(rho) / *norm;
    beta    = (rho / previousRho) * (alpha / omega);
    PetscCall(VecAXPBYPCZ(p, 1, -omega * beta, beta, r, v));
    PetscCall(ApplyOperator(ksp, p, v, &step));
    PetscCall(VecDot(v, shadow, &dot));
    KSPCheckDot(ksp, dot);
    if (dot == 0.0) break;
    alpha = rho / dot;
    PetscCall(VecAXPY(x, alpha, step));
    PetscCall(VecWAXPY(s, -alpha, v, r));

    PetscCall(ApplyOperator(ksp, s, t, &step));
    PetscCall(VecDotNorm2(s, t, &dot, &squared));
    omega = squared > 0 ? dot / squared : 0;
    PetscCall(VecAXPY(x, omega, step));
    PetscCall(VecWAXPY(r, -omega, t, s));
    previousRho = rho;

    ksp->its++;
    PetscCall(VecNorm(r, NORM_2, norm));
    KSPCheckNorm(ksp, *norm);
    PetscCall(RecordNorm(ksp, *norm));
    PetscCall(TestConvergence(ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPSolve_BiCGSTAB(KSP ksp)
{
  PetscReal norm;

  PetscFunctionBegin;
  if (!ksp->work || ksp->nwork < WORK_VECTORS) PetscCall(KSPSetUp_BiCGSTAB(ksp));
  ksp->its = 0;
  PetscCall(KSPInitialResidual(ksp, ksp->vec_sol, ksp->work[IMAGE], ksp->work[SECOND], ksp->work[RESIDUAL], ksp->vec_rhs));
  PetscCall(VecNorm(ksp->work[RESIDUAL], NORM_2, &norm));
  KSPCheckNorm(ksp, norm);
  PetscCall(RecordNorm(ksp, norm));
  PetscCall(TestFirstNorm(ksp));
  for (PetscInt before = -1; !ksp->reason && ksp->its < ksp->max_it && ksp->its > before;) {
    before = ksp->its;
    if (before) PetscCall(PetscInfo(ksp, "Restarting BiCGSTAB after a breakdown in step %" PetscInt_FMT "\n", before + 1));
    PetscCall(IterateUntilBreakdown(ksp, &norm));
  }
  if (!ksp->reason) ksp->reason = norm == 0 ? KSP_CONVERGED_ATOL : (ksp->its < ksp->max_it ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_ITS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's default would apply the right preconditioner to x once more. */
PetscErrorCode KSPBuildSolution_BiCGSTAB(KSP ksp, Vec target, Vec *solution)
{
  PetscFunctionBegin;
  if (target) PetscCall(VecCopy(ksp->vec_sol, target));
  if (solution) *solution = target ? target : ksp->vec_sol;
  PetscFunctionReturn(PETSC_SUCCESS);
}
