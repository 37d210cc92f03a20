/* The solver of the coarsest level: elimination, unless -mg_coarse_ options choose another. */
#include "pc/mg/hierarchy.h"
#include <petsc/private/kspimpl.h>

/* If the coarsest level is also the finest, no transfer has applied the weights. */
static PetscErrorCode Eliminate(const Hierarchy *hierarchy, PetscBool transpose, Vec b, Vec x)
{
  const DenseGTH *const  coarsest = &hierarchy->coarsest;
  const Weights          weights  = hierarchy->count == 1 ? hierarchy->weights : (Weights){0};
  const PetscReal *const before = transpose ? weights.right : weights.left, *const after = transpose ? weights.left : weights.right;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecCopy(b, x));
  PetscCall(VecGetArray(x, &values));
  for (PetscInt i = 0; before && i < coarsest->map->n; i++) values[i] *= before[i];
  PetscCall(DenseGTHSolve(coarsest, transpose, values, values));
  for (PetscInt i = 0; after && i < coarsest->map->n; i++) values[i] *= after[i];
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminateInShell(PC pc, PetscBool transpose, Vec b, Vec x)
{
  Hierarchy *hierarchy;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &hierarchy));
  PetscCall(Eliminate(hierarchy, transpose, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Elimination(PC pc, Vec b, Vec x)
{
  return EliminateInShell(pc, PETSC_FALSE, b, x);
}

static PetscErrorCode PCApplyTranspose_Elimination(PC pc, Vec b, Vec x)
{
  return EliminateInShell(pc, PETSC_TRUE, b, x);
}

PetscErrorCode CoarsestSetUp(PC owner, Hierarchy *hierarchy)
{
  const Level *const level = &hierarchy->level[hierarchy->count - 1];
  PetscBool          direct, shell;
  KSP                ksp;

  PetscFunctionBegin;
  PetscCall(CreateInnerSolver(owner, level->A, &hierarchy->coarseSolver));
  ksp = hierarchy->coarseSolver;
  PetscCall(KSPSetOptionsPrefix(ksp, ((PetscObject)owner)->prefix));
  PetscCall(KSPAppendOptionsPrefix(ksp, "mg_coarse_"));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(PCSetType(ksp->pc, PCSHELL));
  PetscCall(PCShellSetName(ksp->pc, "GTH elimination"));
  PetscCall(PCShellSetContext(ksp->pc, hierarchy));
  PetscCall(PCShellSetApply(ksp->pc, PCApply_Elimination));
  PetscCall(PCShellSetApplyTranspose(ksp->pc, PCApplyTranspose_Elimination));
  PetscCall(KSPSetOperators(ksp, level->A, level->A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, PCSHELL, &shell));
  hierarchy->replaced = (PetscBool)((!direct || !shell || ksp->numbermonitors) && hierarchy->coarsest.map->N);
  if (hierarchy->replaced) PetscCall(KSPSetUp(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsestSolve(const Hierarchy *hierarchy, PetscBool transpose, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(FSAISING_Coarsest, 0, 0, 0, 0));
  if (hierarchy->replaced) PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(hierarchy->coarseSolver, b, x));
  else PetscCall(Eliminate(hierarchy, transpose, b, x));
  PetscCall(PetscLogEventEnd(FSAISING_Coarsest, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
