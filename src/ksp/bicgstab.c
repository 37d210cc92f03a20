/* BiCGSTAB on any side. Unlike PETSc's it restarts after a breakdown, and keeps x in the user's variables throughout. An iteration makes five passes over vectors, with three reductions. */
#include "ksp/bicgstab.h"
#include "operator/vectors.h"
#include <petsc/private/kspimpl.h>

enum {
  RESIDUAL,
  SHADOW,
  DIRECTION,
  IMAGE,       /* of the direction */
  SECOND,      /* that of the residual after half a step */
  FIRST_STEP,  /* the right preconditioner times the direction: a step for x */
  SECOND_STEP, /* likewise */
  SCRATCH,
  WORK_VECTORS
};

/* A residual that has risen by this factor leaves rounding errors behind, which the recurrence does not see. */
#define HIGH_PEAK 1e3

typedef struct {
  const Stepper *stepper; /* NULL once it has declined */
  PetscBool      stepping;
  PetscReal      first, norm, peak; /* of the residual; the peak is since it was last computed from x */
} Run;

PetscErrorCode KSPSetUp_BiCGSTAB(KSP ksp)
{
  return KSPSetWorkVecs(ksp, WORK_VECTORS);
}

/*
  The image of v under the preconditioned operator, and the step for x that v stands for. That is v itself, or else goes where `step` points.
  Richardson's steps always act from the right, so they do not change the norm.
*/
static PetscErrorCode ApplyOperator(KSP ksp, const Run *run, Vec v, Vec image, Vec *step)
{
  const Vec scratch = ksp->work[SCRATCH];
  Mat       A;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  if (run->stepping) {
    PetscCall(run->stepper->take(ksp->pc, (PetscBool)(ksp->pc_side == PC_LEFT), v, *step, image, scratch));
    PetscCall(KSP_RemoveNullSpace(ksp, *step));
    PetscCall(KSP_RemoveNullSpace(ksp, image));
  } else if (ksp->pc_side == PC_LEFT) {
    *step = v;
    PetscCall(KSP_PCApplyBAorAB(ksp, v, image, scratch));
  } else if (ksp->pc_side == PC_RIGHT) {
    PetscCall(KSP_PCApply(ksp, v, *step));
    PetscCall(KSP_MatMult(ksp, A, *step, image));
  } else {
    PetscCall(PCApplySymmetricRight(ksp->pc, v, *step));
    PetscCall(MatMult(A, *step, scratch));
    PetscCall(PCApplySymmetricLeft(ksp->pc, scratch, image));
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

/* Asks for the steps after as many iterations as they need to pay off, unless the rest is forecast to be shorter than that. */
static PetscErrorCode ConsiderSteps(KSP ksp, Run *run)
{
  const PetscInt payoff = run->stepper ? run->stepper->payoff(ksp->pc) : 0;
  PetscInt       steps;

  PetscFunctionBegin;
  if (!run->stepper || run->stepping || ksp->its < payoff || ksp->reason || ksp->its >= ksp->max_it) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->norm * PetscPowReal(PetscMin(run->norm / run->first, 1), (PetscReal)payoff / (PetscReal)ksp->its) <= ksp->ttol) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(run->stepper->offer(ksp->pc, &steps));
  run->stepping = (PetscBool)(steps > 1);
  if (!run->stepping) run->stepper = NULL;
  else PetscCall(PetscInfo(ksp, "Taking %" PetscInt_FMT " steps in each application after iteration %" PetscInt_FMT "\n", steps, ksp->its));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual replacement of van der Vorst and Ye, while the change is still too small to disturb the recurrence. */
static PetscErrorCode ReplaceResidual(KSP ksp, Run *run, PetscScalar *rho)
{
  const PetscBool zero = ksp->guess_zero;
  const Vec       r    = ksp->work[RESIDUAL];

  PetscFunctionBegin;
  run->peak = PetscMax(run->peak, run->norm);
  if (!(run->peak > HIGH_PEAK * run->first && run->norm < 1e2 * PETSC_SQRT_MACHINE_EPSILON * run->peak)) PetscFunctionReturn(PETSC_SUCCESS);
  ksp->guess_zero = PETSC_FALSE;
  PetscCall(KSPInitialResidual(ksp, ksp->vec_sol, ksp->work[SCRATCH], ksp->work[SECOND], r, ksp->vec_rhs));
  ksp->guess_zero = zero;
  PetscCall(VecsDots(ksp->work[SHADOW], r, rho, &run->norm));
  *rho      = PetscConj(*rho);
  run->peak = run->norm = PetscSqrtReal(run->norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Iterates with the present residual as the shadow, until the KSP has a reason, the method breaks down or the steps begin. A residual that lies in
  the rows of boundary values is gone from them after one step, so its overlap with the shadow falls to rounding at once. A slow decline is normal.
*/
static PetscErrorCode IterateUntilBreakdown(KSP ksp, Run *run)
{
  const Vec       r = ksp->work[RESIDUAL], shadow = ksp->work[SHADOW], p = ksp->work[DIRECTION], v = ksp->work[IMAGE], t = ksp->work[SECOND];
  VecAdvance      step     = {1, 1, ksp->work[FIRST_STEP], ksp->work[SECOND_STEP], t, shadow, ksp->vec_sol, r};
  const PetscBool stepping = run->stepping;
  PetscScalar     rho = PetscSqr(run->norm), previousRho = 0, dot;
  PetscReal       overlap = 0, squared;

  PetscFunctionBegin;
  PetscCall(VecCopy(r, shadow));
  while (!ksp->reason && (ksp->its < ksp->max_it) && (run->norm > 0) && step.omega != 0.0 && run->stepping == stepping) {
    if (PetscAbsScalar(rho) / run->norm <= PETSC_SQRT_MACHINE_EPSILON * overlap) break;
    overlap = PetscAbsScalar(rho) / run->norm;
    if (previousRho == 0.0) PetscCall(VecCopy(r, p));
    else {
      const PetscScalar beta = (rho / previousRho) * (step.alpha / step.omega);

      PetscCall(VecsCombine(p, 1, r, -step.omega * beta, v, beta));
    }
    PetscCall(ApplyOperator(ksp, run, p, v, &step.first));
    PetscCall(VecsDots(v, shadow, &dot, &squared));
    KSPCheckDot(ksp, dot);
    if (dot == 0.0) break;
    step.alpha = rho / dot;
    PetscCall(VecsCombine(r, -step.alpha, v, 0, NULL, 1));

    PetscCall(ApplyOperator(ksp, run, r, t, &step.second));
    PetscCall(VecsDots(r, t, &dot, &squared));
    step.omega  = squared > 0 ? dot / squared : 0;
    previousRho = rho;
    PetscCall(VecsAdvance(&step, &rho, &run->norm));
    PetscCall(ReplaceResidual(ksp, run, &rho));

    ksp->its++;
    KSPCheckNorm(ksp, run->norm);
    PetscCall(RecordNorm(ksp, run->norm));
    PetscCall(TestConvergence(ksp));
    PetscCall(ConsiderSteps(ksp, run));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPSolve_BiCGSTAB(KSP ksp, const Stepper *stepper)
{
  Run       run = {.stepper = stepper};
  PetscBool scaled;

  PetscFunctionBegin;
  if (!ksp->work || ksp->nwork < WORK_VECTORS) PetscCall(KSPSetUp_BiCGSTAB(ksp));
  PetscCall(PCGetDiagonalScale(ksp->pc, &scaled));
  if (scaled || ksp->transpose_solve || !VecsSuitKernels(ksp->work[0])) run.stepper = NULL;
  ksp->its = 0;
  PetscCall(KSPInitialResidual(ksp, ksp->vec_sol, ksp->work[IMAGE], ksp->work[SECOND], ksp->work[RESIDUAL], ksp->vec_rhs));
  PetscCall(VecNorm(ksp->work[RESIDUAL], NORM_2, &run.norm));
  KSPCheckNorm(ksp, run.norm);
  run.first = run.norm;
  PetscCall(RecordNorm(ksp, run.norm));
  PetscCall(TestFirstNorm(ksp));
  for (PetscInt before = -1; !ksp->reason && ksp->its < ksp->max_it && ksp->its > before;) {
    before = ksp->its;
    if (before) PetscCall(PetscInfo(ksp, "Restarting BiCGSTAB in step %" PetscInt_FMT "\n", before + 1));
    PetscCall(IterateUntilBreakdown(ksp, &run));
  }
  if (!ksp->reason) ksp->reason = run.norm == 0 ? KSP_CONVERGED_ATOL : (ksp->its < ksp->max_it ? KSP_DIVERGED_BREAKDOWN : KSP_DIVERGED_ITS);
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
