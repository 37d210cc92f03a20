/* The strength of entries, |a_ij| / sqrt(|a_ii a_jj|), and choosing entries by it. No choice depends on the number of ranks. */
#include "fsai/pattern.h"
#include "sparse/halo.h"

PetscErrorCode DiagonalRoots(const AIJView *A, PetscReal root[])
{
  PetscFunctionBegin;
  PetscCall(AIJViewGetDiagonal(A, root));
  for (PetscInt i = 0; i < A->n; i++) root[i] = root[i] == 0 ? 1 : PetscSqrtReal(PetscAbsReal(root[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The value that would stand at place `rank` if the list were sorted. Hoare's selection, which reorders the list. */
static PetscReal OrderStatistic(PetscInt length, PetscReal list[], PetscInt rank)
{
  for (PetscInt low = 0, high = length - 1; low < high;) {
    const PetscReal pivot = list[low + (high - low) / 2];
    PetscInt        up = low, down = high;

    while (up <= down) {
      while (list[up] < pivot) up++;
      while (list[down] > pivot) down--;
      if (up <= down) {
        const PetscReal swapped = list[up];

        list[up++]   = list[down];
        list[down--] = swapped;
      }
    }
    if (rank <= down) high = down;
    else if (rank >= up) low = up;
    else break;
  }
  return list[rank];
}

/* Cuts a row with ascending columns to its `cap` largest values. Ties go to the larger column. */
PetscErrorCode KeepStrongest(PetscInt cap, PetscInt *length, PetscInt col[], PetscReal val[], PetscReal scratch[])
{
  PetscInt  surplus = *length - cap, used = 0;
  PetscReal weakest;

  PetscFunctionBegin;
  if (surplus <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(scratch, val, *length));
  weakest = OrderStatistic(*length, scratch, surplus - 1);
  for (PetscInt k = 0; k < *length; k++) surplus -= val[k] < weakest;
  for (PetscInt k = 0; k < *length; k++) {
    if (val[k] < weakest || (val[k] == weakest && surplus-- > 0)) continue;
    col[used]   = col[k];
    val[used++] = val[k];
  }
  *length = used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The `cap` strongest entries of each row; with `lower`, of its part below the diagonal without the left-out pair. */
PetscErrorCode RowsSelect(PetscLayout map, const Rows *rows, PetscBool lower, PetscInt excluded, PetscInt cap, Rows *selected)
{
  PetscInt   longest = 0;
  PetscReal *scratch;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->n; i++) longest = PetscMax(longest, RowsLength(rows, i));
  PetscCall(PetscMalloc1(longest, &scratch));
  PetscCall(RowsCreate(rows->n, rows->ptr[rows->n], PETSC_TRUE, selected));
  for (PetscInt i = 0; i < rows->n; i++) {
    const PetscInt row = map->rstart + i, start = selected->ptr[i];
    PetscInt       length = 0;

    for (PetscInt k = rows->ptr[i]; k < rows->ptr[i + 1]; k++) {
      if (lower && (rows->col[k] >= row || (row == map->N - 1 && rows->col[k] == excluded))) continue;
      selected->col[start + length]   = rows->col[k];
      selected->val[start + length++] = rows->val[k];
    }
    PetscCall(KeepStrongest(cap, &length, selected->col + start, selected->val + start, scratch));
    selected->ptr[i + 1] = start + length;
  }
  PetscCall(PetscFree(scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StrengthsCreate(const AIJView *A, const FactorOptions *options, Strengths *strengths)
{
  Rows *const rows = &strengths->all[SIDE_LOWER];
  PetscInt    used = 0;
  Halo        halo;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(strengths, sizeof(*strengths)));
  PetscCall(HaloCreate(A->map, A->nghost, A->ghost, &halo));
  PetscCall(PetscMalloc1(A->n + A->nghost, &strengths->root));
  PetscCall(DiagonalRoots(A, strengths->root));
  PetscCall(HaloSpread(&halo, MPIU_REAL, strengths->root));
  PetscCall(RowsFromOffDiagonal(A, rows));
  for (PetscInt i = 0, k = 0; i < A->n; i++) {
    for (; k < rows->ptr[i + 1]; k++) {
      rows->val[used] = PetscAbsReal(rows->val[k]) / (strengths->root[i] * strengths->root[HaloLocal(&halo, rows->col[k])]);
      rows->col[used] = rows->col[k];
      used += rows->val[used] >= options->threshold;
    }
    rows->ptr[i + 1] = used;
  }
  PetscCall(HaloDestroy(&halo));
  PetscCall(RowsTranspose(A->map, rows, &strengths->all[SIDE_UPPER]));
  if (options->pattern == PC_FSAISING_PATTERN_MATRIX) PetscFunctionReturn(PETSC_SUCCESS);
  for (Side side = 0; side < SIDES; side++) PetscCall(RowsSelect(A->map, &strengths->all[side], PETSC_FALSE, -1, ProductRowLimit(options), &strengths->strongest[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StrengthsDestroy(Strengths *strengths)
{
  PetscFunctionBegin;
  for (Side side = 0; side < SIDES; side++) {
    PetscCall(RowsDestroy(&strengths->all[side]));
    PetscCall(RowsDestroy(&strengths->strongest[side]));
  }
  PetscCall(PetscFree(strengths->root));
  PetscFunctionReturn(PETSC_SUCCESS);
}
