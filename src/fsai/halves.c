#include "fsai/halves.h"

/* G1 = sign D^(-1/2) L S and G2 = U D^(-1/2). `flip` is the diagonal of S, or NULL. */
PetscErrorCode HalvesCreate(Mat like, const Factors *factors, const PetscReal flip[], Halves *halves)
{
  const PetscLayout map = factors->halo.map;
  PetscScalar      *d;
  MatType           type;
  Vec               D;

  PetscFunctionBegin;
  PetscCall(MatGetNativeType(like, &type));
  if (!type) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FactorsExport(factors, &halves->G[SIDE_LOWER], &halves->G[SIDE_UPPER], &D));
  PetscCall(VecGetArray(D, &d));
  for (PetscInt i = 0; i < map->n; i++) d[i] = factors->generalizedInverse && map->rstart + i == map->N - 1 ? 0 : 1 / PetscSqrtReal(PetscAbsScalar(d[i]));
  PetscCall(VecRestoreArray(D, &d));
  PetscCall(MatDiagonalScale(halves->G[SIDE_UPPER], NULL, D));
  PetscCall(VecScale(D, factors->signs.sign));
  PetscCall(MatDiagonalScale(halves->G[SIDE_LOWER], D, NULL));
  if (flip) {
    PetscCall(VecFromArray(flip, D));
    PetscCall(MatDiagonalScale(halves->G[SIDE_LOWER], NULL, D));
  }
  PetscCall(VecDestroy(&D));
  for (Side side = 0; side < SIDES; side++) PetscCall(MatReplaceByType(&halves->G[side], type));
  PetscCall(MatCreateVecs(like, NULL, &halves->between));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HalvesApply(Halves *halves, PetscBool transpose, Vec x, Vec y)
{
  PetscFunctionBegin;
  for (Side side = 0; side < SIDES && transpose; side++)
    if (!halves->transposed[side]) PetscCall(MatCreateNativeTranspose(halves->G[side], &halves->transposed[side]));
  PetscCall(MatMult(transpose ? halves->transposed[SIDE_UPPER] : halves->G[SIDE_LOWER], x, halves->between));
  PetscCall(MatMult(transpose ? halves->transposed[SIDE_LOWER] : halves->G[SIDE_UPPER], halves->between, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HalvesDestroy(Halves *halves)
{
  PetscFunctionBegin;
  for (Side side = 0; side < SIDES; side++) PetscCall(MatDestroy(&halves->G[side]));
  for (Side side = 0; side < SIDES; side++) PetscCall(MatDestroy(&halves->transposed[side]));
  PetscCall(VecDestroy(&halves->between));
  PetscFunctionReturn(PETSC_SUCCESS);
}
