/* Products with the factors. Rows without ghosts are swept while the ghosts travel. */
#include "fsai/factor.h"

/* The sum of row i of a part, unit diagonal included, against x. */
static inline PetscScalar RowTimesVector(const Factors *factors, const Rows *part, PetscInt i, const PetscScalar x[])
{
  PetscScalar sum = x[i];
  PetscInt    k   = part->ptr[i];

  for (; k < part->ptr[i + 1] && part->col[k] >= part->n; k++) sum += part->val[k] * factors->ghostIn[part->col[k] - part->n];
  for (; k < part->ptr[i + 1]; k++) sum += part->val[k] * x[part->col[k]];
  return sum;
}

static inline void AddRow(const Factors *factors, const Rows *part, PetscInt i, PetscScalar multiple, PetscScalar y[])
{
  PetscInt k = part->ptr[i];

  y[i] += multiple;
  for (; k < part->ptr[i + 1] && part->col[k] >= part->n; k++) factors->ghostOut[part->col[k] - part->n] += part->val[k] * multiple;
  for (; k < part->ptr[i + 1]; k++) y[part->col[k]] += part->val[k] * multiple;
}

/* Each row adds only to earlier entries of y, so y needs no clearing and nothing is stored between the two factors. */
static void SweepInterior(const Rows *in, const PetscReal *restrict scale, const Rows *out, PetscInt first, PetscInt end, const PetscScalar *restrict x, PetscScalar *restrict y)
{
  const PetscInt *restrict inPtr = in->ptr, *restrict inCol = in->col, *restrict outPtr = out->ptr, *restrict outCol = out->col;
  const PetscReal *restrict inVal = in->val, *restrict outVal = out->val;
  size_t k = (size_t)inPtr[first], l = (size_t)outPtr[first];

  for (PetscInt i = first; i < end; i++) {
    const size_t inEnd = (size_t)inPtr[i + 1], outEnd = (size_t)outPtr[i + 1];
    PetscScalar  sum = x[i];

    for (; k < inEnd; k++) sum += inVal[k] * x[inCol[k]];
    y[i] = sum *= scale[i];
    for (; l < outEnd; l++) y[outCol[l]] += outVal[l] * sum;
  }
}

static PetscErrorCode BeginGhosts(Factors *factors, const PetscScalar x[])
{
  PetscFunctionBegin;
  if (factors->halo.sf) PetscCall(PetscSFBcastBegin(factors->halo.sf, MPIU_SCALAR, x, factors->ghostIn, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndGhosts(Factors *factors, const PetscScalar x[])
{
  PetscFunctionBegin;
  if (factors->halo.sf) PetscCall(PetscSFBcastEnd(factors->halo.sf, MPIU_SCALAR, x, factors->ghostIn, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReturnGhosts(Factors *factors, PetscScalar y[])
{
  PetscFunctionBegin;
  if (!factors->halo.sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFReduceBegin(factors->halo.sf, MPIU_SCALAR, factors->ghostOut, y, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(factors->halo.sf, MPIU_SCALAR, factors->ghostOut, y, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local rows that count: the generalized inverse has a zero for the last entry of D^-1. */
static PetscInt ActiveRows(const Factors *factors)
{
  const PetscLayout map = factors->halo.map;

  return factors->generalizedInverse && map->n && map->rend == map->N ? map->n - 1 : map->n;
}

PetscErrorCode FactorsApply(Factors *factors, PetscBool transpose, const PetscScalar x[], PetscScalar y[])
{
  const Rows *const in = &factors->part[transpose ? SIDE_UPPER : SIDE_LOWER], *const out = &factors->part[transpose ? SIDE_LOWER : SIDE_UPPER];
  const PetscInt n = in->n, active = ActiveRows(factors);

  PetscFunctionBegin;
  PetscCall(BeginGhosts(factors, x));
  for (PetscInt b = 0, first = 0; b <= factors->nboundary; b++) {
    const PetscInt end = PetscMin(factors->boundary[b], active);

    if (first < end) SweepInterior(in, factors->scale, out, first, end, x, y);
    if (end < n) y[end] = 0;
    first = end + 1;
  }
  PetscCall(EndGhosts(factors, x));
  PetscCall(PetscArrayzero(factors->ghostOut, factors->halo.nghost));
  for (const PetscInt *i = factors->boundary; *i < active; i++) AddRow(factors, out, *i, factors->scale[*i] * RowTimesVector(factors, in, *i, x), y);
  PetscCall(ReturnGhosts(factors, y));
  PetscCall(PetscLogFlops(2.0 * in->ptr[n] + 2.0 * out->ptr[n] + n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareHalf(Factors *factors, Side side)
{
  const PetscInt  active = ActiveRows(factors);
  const PetscReal sign   = side == SIDE_LOWER ? factors->signs.sign : 1;

  PetscFunctionBegin;
  if (factors->halfScale[side]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(factors->halo.n, &factors->halfScale[side]));
  for (PetscInt i = 0; i < active; i++) {
    const PetscReal ratio = FactorsPivot(factors, side == SIDE_LOWER ? SIDE_UPPER : SIDE_LOWER, i) / FactorsPivot(factors, side, i);

    factors->halfScale[side][i] = sign * PetscSqrtReal(PetscAbsReal(factors->scale[i]) * ratio);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* D^(-1/2) L, which also carries the sign of A, or U D^(-1/2). */
PetscErrorCode FactorsApplyHalf(Factors *factors, Side side, const PetscScalar x[], PetscScalar y[])
{
  const Rows *const part = &factors->part[side];

  PetscFunctionBegin;
  PetscCall(PrepareHalf(factors, side));
  if (side == SIDE_LOWER) {
    PetscCall(BeginGhosts(factors, x));
    PetscCall(EndGhosts(factors, x));
    for (PetscInt i = 0; i < part->n; i++) y[i] = factors->halfScale[side][i] * RowTimesVector(factors, part, i, x);
  } else {
    PetscCall(PetscArrayzero(factors->ghostOut, factors->halo.nghost));
    for (PetscInt i = 0; i < part->n; i++) {
      y[i] = 0;
      AddRow(factors, part, i, factors->halfScale[side][i] * x[i], y);
    }
    PetscCall(ReturnGhosts(factors, y));
  }
  PetscCall(PetscLogFlops(2.0 * part->ptr[part->n] + part->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}
