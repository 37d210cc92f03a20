/* The inner Krylov solver, with the iterations and the time of all its uses charged to the run. */
#include "solver/run/solver.h"
#include <petsc/private/kspimpl.h>
#include <petsctime.h>

/* FGMRES keeps two vectors a step. It allocates them as it goes, and most runs are far shorter. */
#define RESTART 40

PetscErrorCode SolverCreateKSP(FSAISing solver, KSPType method, PCType preconditioner, KSP *ksp)
{
  const PetscObject object = (PetscObject)solver;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(object->comm, ksp));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, object->options));
  PetscCall(KSPSetOptionsPrefix(*ksp, object->prefix));
  PetscCall(KSPSetType(*ksp, method));
  PetscCall(KSPGMRESSetRestart(*ksp, RESTART));
  if (!strcmp(method, KSPFCG)) PetscCall(KSPFCGSetMmax(*ksp, 1));
  if (!strcmp(method, KSPFCG)) PetscCall(KSPFCGSetTruncationType(*ksp, KSP_FCD_TRUNC_TYPE_STANDARD));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, object->options));
  PetscCall(PCSetType(pc, preconditioner));
  PetscCall(PCFSAISingSetDefaultKSP(pc, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lets the options change the KSP. Unless they choose a side or a norm, it tests the true residual if its type can. */
PetscErrorCode SolverReadKSPOptions(FSAISing solver, KSP ksp)
{
  const PetscObject object = (PetscObject)ksp;
  PetscBool         side = PETSC_FALSE, norm = PETSC_FALSE, able;

  PetscFunctionBegin;
  if (solver->fromOptions) {
    PC pc;

    /* A factorization of a singular matrix ends in a zero pivot. */
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetFromOptions(pc));
    PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_NONZERO));
    PetscCall(KSPSetFromOptions(ksp));
    PetscCall(PetscOptionsHasName(object->options, object->prefix, "-ksp_pc_side", &side));
    PetscCall(PetscOptionsHasName(object->options, object->prefix, "-ksp_norm_type", &norm));
  }
  PetscCall(PetscObjectTypeCompareAny(object, &able, KSPBCGS, KSPGMRES, KSPCG, KSPFCG, KSPRICHARDSON, ""));
  if (able && !side && !norm) PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvergedOrTooSlow(KSP ksp, PetscInt k, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  Pace *const pace = (Pace *)context;
  PetscReal   rtol;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, NULL));
  if (k == 0) pace->first = pace->best = norm;
  pace->best = PetscMin(pace->best, norm);
  pace->slow = (PetscBool)(pace->best > 100 * pace->first * PetscPowRealInt(pace->factor, k));
  *reason    = norm <= rtol * pace->first ? KSP_CONVERGED_RTOL : (pace->slow ? KSP_DIVERGED_ITS : KSP_CONVERGED_ITERATING);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method with the diagonal pattern, ready to run: the cheapest there is for a matrix that needs no hierarchy. */
PetscErrorCode SolverCreateImpatientKSP(FSAISing solver, KSPType method, Mat A, Pace *pace, KSP *ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(SolverCreateKSP(solver, method, PCFSAISING, ksp));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCFSAISingSetPattern(pc, PC_FSAISING_PATTERN_DIAGONAL));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(SolverReadKSPOptions(solver, *ksp));
  PetscCall(KSPSetConvergenceTest(*ksp, ConvergedOrTooSlow, pace, NULL));
  PetscCall(SolverSetUpKSP(solver, *ksp, A, NULL, (Weights){0}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `network`, which may be NULL, is that of A with the weights. */
PetscErrorCode SolverSetUpKSP(FSAISing solver, KSP ksp, Mat A, const Network *network, Weights weights)
{
  PetscLogDouble start, end;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(PetscTime(&start));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFSAISingMGSetUpFromNetwork(pc, network, weights));
  PetscCall(PetscTime(&end));
  solver->setupSeconds += end - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  At most `most` iterations on A x = b from zero. `reduction` is the last residual norm over the first.
  After a breakdown that leaves no finite x, x is zero and the reduction 1.
*/
PetscErrorCode SolverRunKSP(FSAISing solver, KSP ksp, PetscReal rtol, PetscInt most, Vec b, Vec x, PetscReal *reduction)
{
  PetscInt  iterations;
  PetscReal size, norm;

  PetscFunctionBegin;
  *reduction = 1;
  if (!SolverMayIterate(solver)) {
    PetscCall(VecZeroEntries(x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(KSPSetTolerances(ksp, PetscClipInterval(rtol, 1e-14, 0.9), 0, 1e10, PetscMin(most, solver->maxIterations - solver->iterations)));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetResidualNorm(ksp, &norm));
  solver->iterations += iterations;
  PetscCall(VecNorm(x, NORM_1, &size));
  if (PetscIsInfOrNanReal(size)) PetscCall(VecZeroEntries(x));
  else if (ksp->normtype != KSP_NORM_NONE && ksp->rnorm0 > 0) *reduction = Worse(0, norm / ksp->rnorm0);
  else if (ksp->normtype != KSP_NORM_NONE && norm == 0) *reduction = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverNoteKSP(FSAISing solver, KSP ksp)
{
  char name[128];
  PC   pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscSNPrintf(name, sizeof(name), "%s+%s", ((PetscObject)ksp)->type_name, ((PetscObject)pc)->type_name));
  PetscCall(SolverNoteMethod(solver, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}
