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

/* Appends the strengths of row i in the columns from `low` to `high`: all, or those whose root is marked by a minus. */
static PetscInt ListStrengths(const AIJView *A, const PetscReal root[], PetscInt i, PetscInt low, PetscInt high, PetscBool all, Rows *rows, PetscInt used)
{
  const PetscInt first = A->map->rstart, ownEnd = A->own.ptr[i + 1], remoteEnd = AIJBlockStart(&A->remote, i + 1);

  for (PetscInt k = A->own.ptr[i], r = AIJBlockStart(&A->remote, i); k < ownEnd || r < remoteEnd;) {
    const PetscBool   remote = (PetscBool)(r < remoteEnd && (k == ownEnd || A->ghost[A->remote.col[r]] < first));
    const PetscInt    local = remote ? A->n + A->remote.col[r] : A->own.col[k], j = remote ? A->ghost[local - A->n] : first + local;
    const PetscScalar value = remote ? A->remote.val[r++] : A->own.val[k++];

    if (j < low || j >= high || !(all || root[local] < 0)) continue;
    rows->col[used]   = j;
    rows->val[used++] = PetscAbsReal(PetscRealPart(value) / (root[i] * root[local]));
  }
  return used;
}

/* For the structure of A, of which few rows and columns exceed the limit: only those get strengths. */
PetscErrorCode PatternCutLongRows(const AIJView *A, const FactorOptions *options, Rows pattern[SIDES])
{
  const PetscInt n = A->n, first = A->map->rstart, cap = options->maxRow;
  PetscReal     *root;
  Rows           strengths[SIDES], above;
  Halo           halo;

  PetscFunctionBegin;
  PetscCall(HaloCreate(A->map, A->nghost, A->ghost, &halo));
  PetscCall(PetscMalloc1(n + A->nghost, &root));
  PetscCall(DiagonalRoots(A, root));
  for (PetscInt i = 0; i < n; i++)
    if (RowsLength(&pattern[SIDE_UPPER], i) > cap) root[i] = -root[i];
  PetscCall(HaloSpread(&halo, MPIU_REAL, root));
  PetscCall(HaloDestroy(&halo));
  PetscCall(RowsCreate(n, AIJViewEntries(A), PETSC_TRUE, &strengths[SIDE_LOWER]));
  PetscCall(RowsCreate(n, AIJViewEntries(A), PETSC_TRUE, &above));
  for (PetscInt i = 0, *ptr = strengths[SIDE_LOWER].ptr; i < n; i++) {
    ptr[i + 1]       = RowsLength(&pattern[SIDE_LOWER], i) > cap ? ListStrengths(A, root, i, 0, first + i, PETSC_TRUE, &strengths[SIDE_LOWER], ptr[i]) : ptr[i];
    above.ptr[i + 1] = ListStrengths(A, root, i, first + i + 1, A->map->N, PETSC_FALSE, &above, above.ptr[i]);
  }
  PetscCall(PetscFree(root));
  PetscCall(RowsTranspose(A->map, &above, &strengths[SIDE_UPPER]));
  PetscCall(RowsDestroy(&above));
  for (Side side = 0; side < SIDES; side++) {
    Rows *const part = &pattern[side];
    Rows        cut;

    PetscCall(RowsSelect(A->map, &strengths[side], PETSC_TRUE, ExcludedColumn(options, A->map), cap, &cut));
    for (PetscInt i = 0, start = 0, used = 0; i < n; i++) {
      const PetscInt        length = part->ptr[i + 1] - start;
      const PetscInt *const row    = length > cap ? cut.col + cut.ptr[i] : part->col + start;

      for (PetscInt k = 0; k < (length > cap ? RowsLength(&cut, i) : length); k++) part->col[used++] = row[k];
      start            = part->ptr[i + 1];
      part->ptr[i + 1] = used;
    }
    PetscCall(RowsDestroy(&cut));
    PetscCall(RowsDestroy(&strengths[side]));
  }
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
