/* The transfers as matrices of the operator's own type. */
#include "pc/mg/hierarchy.h"

static PetscErrorCode CreateVector(const Level *level, const PetscReal values[], Vec *v)
{
  PetscFunctionBegin;
  if (!values) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(level->work[0], v));
  PetscCall(VecFromArray(values, *v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTransfers(const Level *level, MatType type, Native *native)
{
  const Transfer *const down = &level->down;
  const PetscLayout     map  = down->aggregates.map;
  PetscInt              first;
  PetscScalar          *corrected;
  Vec                   mask;
  char                  name[64];

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(map->comm, down->n, map->n, PETSC_DETERMINE, map->N, PetscMin(map->n, 1), NULL, 1, NULL, &native->prolongation));
  PetscCall(MatGetOwnershipRange(native->prolongation, &first, NULL));
  for (PetscInt i = 0; i < down->n; i++)
    if (down->target[i] < TransferExtent(down) - 1) PetscCall(MatSetValue(native->prolongation, first + i, HaloGlobal(&down->aggregates, down->target[i]), 1, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(native->prolongation, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(native->prolongation, MAT_FINAL_ASSEMBLY));
  PetscCall(MatTranspose(native->prolongation, MAT_INITIAL_MATRIX, &native->restriction));

  /* An aggregate that is a whole closed class has nothing to correct. */
  PetscCall(MatCreateVecs(native->restriction, NULL, &mask));
  PetscCall(VecGetArrayWrite(mask, &corrected));
  for (PetscInt g = 0; g < map->n; g++) corrected[g] = level[1].inverseDiagonal[g] != 0;
  PetscCall(VecRestoreArrayWrite(mask, &corrected));
  PetscCall(MatDiagonalScale(native->restriction, mask, NULL));
  PetscCall(VecDestroy(&mask));
  PetscCall(MatTypeOnRanks(type, level->ranks, name, sizeof(name)));
  PetscCall(MatReplaceByType(&native->restriction, name));
  PetscCall(MatReplaceByType(&native->prolongation, name));
  if (level[1].ranks < level->ranks) PetscCall(MatCreateVecs(native->restriction, NULL, &native->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NativeCreate(const Hierarchy *hierarchy, PetscInt l, Native *native)
{
  const Level *const level = &hierarchy->level[l];

  PetscFunctionBegin;
  PetscCall(VecDuplicate(level->work[0], &native->scratch));
  if (l > 0) {
    PetscCall(VecDuplicate(level->work[0], &native->metric));
    PetscCall(VecFromArray(level->inverseDiagonal, native->metric));
  } else {
    PetscCall(CreateVector(level, hierarchy->weights.left, &native->left));
    PetscCall(CreateVector(level, hierarchy->weights.right, &native->right));
  }
  PetscCall(CreateTransfers(level, hierarchy->nativeType, native));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NativeDestroy(Native *native)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&native->restriction));
  PetscCall(MatDestroy(&native->prolongation));
  PetscCall(MatDestroy(&native->transposed));
  PetscCall(VecDestroy(&native->left));
  PetscCall(VecDestroy(&native->right));
  PetscCall(VecDestroy(&native->metric));
  PetscCall(VecDestroy(&native->coarse));
  PetscCall(VecDestroy(&native->scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In both directions `coarse` is NULL on the ranks that do not work on its level. */
PetscErrorCode NativeRestrict(const Native *native, PetscBool transpose, Vec b, Vec product, Vec coarse)
{
  const Vec weight = transpose ? native->right : native->left;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(native->scratch, -1, product, b));
  if (weight) PetscCall(VecPointwiseMult(native->scratch, native->scratch, weight));
  PetscCall(MatMult(native->restriction, native->scratch, native->coarse ? native->coarse : coarse));
  if (native->coarse && coarse) PetscCall(VecCopyAcrossTypes(native->coarse, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NativeProlong(const Native *native, PetscBool transpose, Vec coarse, Vec x)
{
  const Vec weight = transpose ? native->left : native->right;

  PetscFunctionBegin;
  if (native->coarse && coarse) PetscCall(VecCopyAcrossTypes(coarse, native->coarse));
  PetscCall(MatMult(native->prolongation, native->coarse ? native->coarse : coarse, native->scratch));
  if (weight) PetscCall(VecPointwiseMult(native->scratch, native->scratch, weight));
  PetscCall(VecAXPY(x, 1, native->scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}
