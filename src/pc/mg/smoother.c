/* The smoother of a level. */
#include "pc/mg/hierarchy.h"
#include <petsc/private/kspimpl.h>

#define DAMPING 0.9

/* See BlendInJacobi(). */
#define JACOBI_SHARE 0.3

/* The smoother takes no more neighbours than this: beyond it set-up grows faster than the iterations fall. */
#define SMOOTHER_MAX_ROW 8

PetscErrorCode CreateInnerSolver(PC owner, Mat A, KSP *ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, (PetscObject)owner, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, ((PetscObject)owner)->options));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, ((PetscObject)owner)->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSmoother(PC owner, Mat A, PetscBool expectation, KSP *smoother)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(CreateInnerSolver(owner, A, smoother));
  PetscCall(KSPSetType(*smoother, KSPRICHARDSON));
  PetscCall(KSPRichardsonSetScale(*smoother, DAMPING));
  PetscCall(KSPSetNormType(*smoother, KSP_NORM_NONE));
  PetscCall(KSPSetConvergenceTest(*smoother, KSPConvergedSkip, NULL, NULL));
  PetscCall(KSPSetTolerances(*smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPGetPC(*smoother, &pc));
  PetscCall(PCSetType(pc, expectation ? PCSOR : PCFSAISING));
  PetscCall(PCFSAISingSetMaxRow(pc, SMOOTHER_MAX_ROW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DetectSingleSweep(Level *level)
{
  const PetscObject smoother = (PetscObject)level->smoother;
  PetscBool         richardson, selfScaling = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare(smoother, KSPRICHARDSON, &richardson));
  PetscCall(PetscOptionsGetBool(smoother->options, smoother->prefix, "-ksp_richardson_self_scale", &selfScaling, NULL));
  if (!richardson || selfScaling || level->smoother->max_it != 1 || level->smoother->numbermonitors) PetscFunctionReturn(PETSC_SUCCESS);
  level->damping = DAMPING;
  PetscCall(PetscOptionsGetReal(smoother->options, smoother->prefix, "-ksp_richardson_scale", &level->damping, NULL));
  PetscCall(KSPGetPC(level->smoother, &level->sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Along a one-way path the factors cancel the alternating mode: A doubles it and L, which adds each state to the next, removes it.
  No coarse level sees that mode either. So for a nonsymmetric matrix part of the FSAI step is a Jacobi step.
*/
static PetscErrorCode BlendInJacobi(Level *level)
{
  PetscBool fsai = PETSC_FALSE;

  PetscFunctionBegin;
  if (level->sweep) PetscCall(PetscObjectTypeCompare((PetscObject)level->sweep, PCFSAISING, &fsai));
  if (!fsai) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(level->work[0], &level->jacobi));
  PetscCall(MatGetDiagonal(level->A, level->jacobi));
  PetscCall(VecReciprocal(level->jacobi));
  PetscCall(VecScale(level->jacobi, JACOBI_SHARE * level->damping));
  level->damping *= 1 - JACOBI_SHARE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SmootherSetUp(PC owner, Hierarchy *hierarchy, PetscInt l)
{
  Level *const level = &hierarchy->level[l];
  char         prefix[32];

  PetscFunctionBegin;
  if (!level->smoother) PetscCall(CreateSmoother(owner, level->A, hierarchy->weights.expectation, &level->smoother));
  PetscCall(PetscSNPrintf(prefix, sizeof(prefix), "mg_levels_%" PetscInt_FMT "_", hierarchy->count - 1 - l));
  PetscCall(KSPSetOptionsPrefix(level->smoother, ((PetscObject)owner)->prefix));
  PetscCall(KSPAppendOptionsPrefix(level->smoother, prefix));
  PetscCall(KSPSetOperators(level->smoother, level->A, level->A));
  PetscCall(KSPSetFromOptions(level->smoother));
  PetscCall(KSPSetUp(level->smoother));
  PetscCall(KSPSetUpOnBlocks(level->smoother));
  PetscCall(DetectSingleSweep(level));
  if (!hierarchy->symmetric) PetscCall(BlendInJacobi(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}
