/* The factors as PETSc objects, scaled as the paper defines them. */
#include "fsai/factor.h"

static PetscErrorCode ExportPart(const Factors *factors, Side side, Mat *matrix)
{
  const Rows *const part = &factors->part[side];
  PetscReal        *diagonal;
  Rows              rows, columns;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(part->n, &diagonal));
  PetscCall(RowsCreate(part->n, part->ptr[part->n], PETSC_TRUE, &rows));
  for (PetscInt i = 0; i < part->n; i++) {
    diagonal[i]     = 1 / FactorsPivot(factors, side, i);
    rows.ptr[i + 1] = part->ptr[i + 1];
    for (PetscInt k = part->ptr[i]; k < part->ptr[i + 1]; k++) {
      rows.col[k] = HaloGlobal(&factors->halo, part->col[k]);
      rows.val[k] = part->val[k] * diagonal[i];
    }
  }
  if (side == SIDE_UPPER) {
    columns = rows;
    PetscCall(RowsTranspose(factors->halo.map, &columns, &rows));
    PetscCall(RowsDestroy(&columns));
  }
  PetscCall(RowsToMat(factors->halo.map, &rows, diagonal, matrix));
  PetscCall(RowsDestroy(&rows));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsExport(const Factors *factors, Mat *L, Mat *U, Vec *D)
{
  PetscScalar *d;

  PetscFunctionBegin;
  PetscCall(ExportPart(factors, SIDE_LOWER, L));
  PetscCall(ExportPart(factors, SIDE_UPPER, U));
  PetscCall(MatCreateVecs(*L, NULL, D));
  PetscCall(VecGetArrayWrite(*D, &d));
  for (PetscInt i = 0; i < factors->halo.n; i++) d[i] = 1 / (PetscAbsReal(factors->scale[i]) * FactorsPivot(factors, SIDE_LOWER, i)) / FactorsPivot(factors, SIDE_UPPER, i);
  PetscCall(VecRestoreArrayWrite(*D, &d));
  PetscFunctionReturn(PETSC_SUCCESS);
}
