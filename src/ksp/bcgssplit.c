/* BiCGSTAB on G1 A G2, where G1 and G2 are the halves of the preconditioner. */
#include "ksp/bcgssplit.h"
#include <petsc/private/kspimpl.h>

enum {
  RESIDUAL,
  SHADOW,
  DIRECTION,
  IMAGE,    /* of the direction */
  SECOND,   /* the image of the half-step residual */
  UNSCALED, /* G2 times a vector: a step for x */
  SCRATCH,
  WORK_VECTORS
};

static PetscErrorCode KSPSetUp_BCGSSplit(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPSetWorkVecs(ksp, WORK_VECTORS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* image = G1 A G2 v, leaving G2 v in work[UNSCALED]. */
static PetscErrorCode ApplySplitOperator(KSP ksp, Mat A, Vec v, Vec image)
{
  PetscFunctionBegin;
  PetscCall(PCApplySymmetricRight(ksp->pc, v, ksp->work[UNSCALED]));
  PetscCall(MatMult(A, ksp->work[UNSCALED], ksp->work[SCRATCH]));
  PetscCall(PCApplySymmetricLeft(ksp->pc, ksp->work[SCRATCH], image));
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
  With a guess PETSc's default test would compare ||G1 r|| with ||G2 G1 b||, which has other units. Without one its reference
  is the first norm. So it is told that there is none, and for this one call gets an rtol that it meets just if ||G1 r|| <= rtol ||G1 b||.
*/
static PetscErrorCode TestFirstNorm(KSP ksp)
{
  const KSPConvergedDefaultCtx *const context = (KSPConvergedDefaultCtx *)ksp->cnvP;
  const PetscReal                     norm = ksp->rnorm, rtol = ksp->rtol;
  PetscReal                           reference;

  PetscFunctionBegin;
  if (ksp->guess_zero || ksp->converged != KSPConvergedDefault || context->initialrtol || ksp->normtype == KSP_NORM_NONE) {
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

static PetscErrorCode KSPSolve_BCGSSplit(KSP ksp)
{
  const Vec   x = ksp->vec_sol, r = ksp->work[RESIDUAL], shadow = ksp->work[SHADOW], p = ksp->work[DIRECTION], v = ksp->work[IMAGE], t = ksp->work[SECOND];
  PetscScalar rho, previousRho = 1, alpha = 1, omega = 1, dot;
  PetscReal   norm = 0, squared;
  Mat         A;

  PetscFunctionBegin;
  PetscCheck(!ksp->transpose_solve, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP, "bcgssplit has no transposed solve: use bcgs");
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  ksp->its = 0;
  PetscCall(KSPInitialResidual(ksp, x, v, t, r, ksp->vec_rhs));
  PetscCall(VecNorm(r, NORM_2, &norm));
  KSPCheckNorm(ksp, norm);
  PetscCall(RecordNorm(ksp, norm));
  PetscCall(TestFirstNorm(ksp));
  PetscCall(VecCopy(r, shadow));
  PetscCall(VecZeroEntries(p));
  PetscCall(VecZeroEntries(v));
  while (!ksp->reason && ksp->its < ksp->max_it) {
    PetscCall(VecDot(r, shadow, &rho));
    if (rho == 0.0 || omega == 0.0) break;
    PetscCall(VecAXPBYPCZ(p, 1, -rho / previousRho * alpha, rho / previousRho * (alpha / omega), r, v));
    PetscCall(ApplySplitOperator(ksp, A, p, v));
    PetscCall(VecDot(v, shadow, &dot));
    KSPCheckDot(ksp, dot);
    if (dot == 0.0) break;
    alpha = rho / dot;
    PetscCall(VecAXPY(x, alpha, ksp->work[UNSCALED]));
    PetscCall(VecAXPY(r, -alpha, v));

    PetscCall(ApplySplitOperator(ksp, A, r, t));
    PetscCall(VecDotNorm2(r, t, &dot, &squared));
    omega = squared > 0 ? dot / squared : 0;
    PetscCall(VecAXPY(x, omega, ksp->work[UNSCALED]));
    PetscCall(VecAXPY(r, -omega, t));
    previousRho = rho;

    ksp->its++;
    if (ksp->normtype != KSP_NORM_NONE) PetscCall(VecNorm(r, NORM_2, &norm));
    KSPCheckNorm(ksp, norm);
    PetscCall(RecordNorm(ksp, norm));
    PetscCall(TestConvergence(ksp));
  }
  if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
  ksp->reason = ksp->its < ksp->max_it ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x is in the user's variables throughout; the default would apply G2 to it once more. */
static PetscErrorCode KSPBuildSolution_BCGSSplit(KSP ksp, Vec target, Vec *solution)
{
  PetscFunctionBegin;
  if (target) PetscCall(VecCopy(ksp->vec_sol, target));
  if (solution) *solution = target ? target : ksp->vec_sol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  KSPBCGSSPLIT - BiCGSTAB on the split-preconditioned matrix G1 A G2

  Level: intermediate

  Notes:
  It works with any preconditioner that has `PCApplySymmetricLeft()` and `PCApplySymmetricRight()`. The solution and the
  initial guess are in the user's variables. The norm that is tested is the 2-norm of G1 r, relative to that of G1 b.

.seealso: `PCFSAISING`, `KSPBCGS`
M*/
PetscErrorCode KSPCreate_BCGSSplit(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_PRECONDITIONED, PC_SYMMETRIC, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_SYMMETRIC, 1));
  ksp->data               = NULL;
  ksp->ops->setup         = KSPSetUp_BCGSSplit;
  ksp->ops->solve         = KSPSolve_BCGSSplit;
  ksp->ops->buildsolution = KSPBuildSolution_BCGSSplit;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  ksp->ops->destroy       = KSPDestroyDefault;
  PetscFunctionReturn(PETSC_SUCCESS);
}
