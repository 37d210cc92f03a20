/* The patterns that follow from the structure of a matrix, or from its size alone. */
#include "fsai/pattern.h"
#include "sys/collective.h"
#include "sys/inline.h"
#include "sys/threads.h"

/* Beyond this the local systems of the complete pattern take minutes. */
#define COMPLETE_LIMIT 1000

static PetscErrorCode PatternOfBand(PetscLayout map, PetscInt width, PetscInt excluded, Rows *pattern)
{
  PetscInt64 total = 0;
  PetscInt   used  = 0;
  PetscBool  overflow;

  PetscFunctionBegin;
  for (PetscInt i = map->rstart; i < map->rend; i++) total += PetscMin(i, width);
  overflow = (PetscBool)(total >= PETSC_INT_MAX);
  PetscCall(ReduceAny(map->comm, &overflow));
  PetscCheck(!overflow, map->comm, PETSC_ERR_SUP, "A band of width %" PetscInt_FMT " has too many entries for one rank", width);
  PetscCall(RowsCreate(map->n, (PetscInt)total, PETSC_FALSE, pattern));
  for (PetscInt i = map->rstart; i < map->rend; i++) {
    for (PetscInt j = i - PetscMin(i, width); j < i; j++)
      if (i != map->N - 1 || j != excluded) pattern->col[used++] = j;
    pattern->ptr[i - map->rstart + 1] = used;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of row i in the columns of earlier ranks. */
static inline PetscInt RemoteBelow(const AIJView *A, PetscInt i)
{
  PetscInt count = 0;

  while (A->nghost && A->remote.ptr[i] + count < A->remote.ptr[i + 1] && A->ghost[A->remote.col[A->remote.ptr[i] + count]] < A->map->rstart) count++;
  return count;
}

/* Counts the rows and columns from `low` to `high`, as for CountsToCursors(); or else puts their entries at the cursors. */
static ALWAYS_INLINE void ListStructure(const AIJView *A, const PetscBool counting, PetscInt low, PetscInt high, Rows lower, Rows upper)
{
  const PetscInt first = A->map->rstart, *const ptr = A->own.ptr, *const col = A->own.col;

  for (PetscInt i = 0; i < high; i++) {
    const PetscInt start = ptr[i];
    PetscInt       k     = ptr[i + 1] - 1, remote;

    for (; k >= start && col[k] > i && col[k] >= low; k--) {
      if (col[k] >= high) continue;
      if (counting) upper.ptr[col[k] + 2]++;
      else upper.col[upper.ptr[col[k] + 1]++] = first + i;
    }
    if (i < low) continue;
    k -= k >= start && col[k] == i;
    remote = RemoteBelow(A, i);
    if (counting) lower.ptr[i + 2] = remote + k + 1 - start;
    else {
      PetscInt *const row = lower.col + lower.ptr[i + 1];

      for (PetscInt r = 0; r < remote; r++) row[r] = A->ghost[A->remote.col[A->remote.ptr[i] + r]];
      for (PetscInt m = start; m <= k; m++) row[remote + m - start] = first + col[m];
      lower.ptr[i + 1] += remote + k + 1 - start;
    }
  }
}

/* The entries above the diagonal that other ranks have in this rank's columns. */
static PetscErrorCode ReceiveColumns(const AIJView *A, PetscInt *narrived, Triple **arrived)
{
  const PetscInt first    = A->map->rstart;
  PetscInt       nleaving = 0;
  Triple        *leaving;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(AIJBlockStart(&A->remote, A->n), &leaving));
  for (PetscInt i = 0; i < A->n && A->nghost; i++)
    for (PetscInt k = A->remote.ptr[i]; k < A->remote.ptr[i + 1]; k++)
      if (A->ghost[A->remote.col[k]] > first) leaving[nleaving++] = (Triple){A->ghost[A->remote.col[k]], first + i, 0};
  PetscCall(SendTriplesToRows(A->map, nleaving, leaving, narrived, arrived));
  PetscCall(PetscFree(leaving));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void LeaveOutPair(PetscLayout map, PetscInt excluded, Rows *pattern)
{
  PetscInt used;

  if (!map->n || map->rend != map->N) return;
  used = pattern->ptr[map->n - 1];
  for (PetscInt k = used; k < pattern->ptr[map->n]; k++)
    if (pattern->col[k] != excluded) pattern->col[used++] = pattern->col[k];
  pattern->ptr[map->n] = used;
}

static PetscErrorCode PatternOfStructure(const AIJView *A, PetscInt excluded, Rows pattern[SIDES])
{
  const PetscInt n     = A->n;
  Rows *const    upper = &pattern[SIDE_UPPER];
  PetscInt       narrived;
  Triple        *arrived;

  PetscFunctionBegin;
  PetscCall(ReceiveColumns(A, &narrived, &arrived));
  for (Side side = 0; side < SIDES; side++) {
    pattern[side] = (Rows){.n = n};
    PetscCall(CallocLarge(n + 2, &pattern[side].ptr));
  }
  for (PetscInt k = 0; k < narrived; k++) upper->ptr[arrived[k].row + 2]++;
  FOR_RANGES(low, high, n, A->own.ptr[n], ListStructure(A, PETSC_TRUE, low, high, pattern[SIDE_LOWER], *upper));
  for (Side side = 0; side < SIDES; side++) {
    const PetscInt total = CountsToCursors(n, pattern[side].ptr);

    PetscCall(MallocLarge(total + 1, &pattern[side].col));
  }
  for (PetscInt k = 0; k < narrived; k++) upper->col[upper->ptr[arrived[k].row + 1]++] = arrived[k].col;
  FOR_RANGES(low, high, n, A->own.ptr[n], ListStructure(A, PETSC_FALSE, low, high, pattern[SIDE_LOWER], *upper));
  PetscCall(PetscFree(arrived));
  for (Side side = 0; side < SIDES; side++) LeaveOutPair(A->map, excluded, &pattern[side]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PatternOfUser(PetscLayout map, const FactorOptions *options, Rows pattern[SIDES])
{
  Mat       aij;
  AIJView   view;
  PetscInt  n, N;
  PetscBool differs;

  PetscFunctionBegin;
  PetscCheck(options->userPattern, map->comm, PETSC_ERR_ARG_WRONGSTATE, "The pattern \"user\" needs a matrix from PCFSAISingSetUserPattern()");
  PetscCall(MatGetLocalSize(options->userPattern, &n, NULL));
  PetscCall(MatGetSize(options->userPattern, &N, NULL));
  differs = (PetscBool)(n != map->n || N != map->N);
  PetscCall(ReduceAny(map->comm, &differs));
  PetscCheck(!differs, map->comm, PETSC_ERR_ARG_SIZ, "The user pattern must have the size and the row layout of the matrix");
  PetscCall(MatGetSquareAIJ(options->userPattern, &aij));
  PetscCall(AIJViewOpen(aij, &view));
  PetscCall(PatternOfStructure(&view, ExcludedColumn(options, map), pattern));
  PetscCall(AIJViewClose(&view));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PatternByStrength(const AIJView *A, const FactorOptions *options, Rows pattern[SIDES])
{
  Strengths strengths;

  PetscFunctionBegin;
  PetscCall(StrengthsCreate(A, options, &strengths));
  for (Side side = 0; side < SIDES; side++) {
    if (options->pattern == PC_FSAISING_PATTERN_POWER && options->power > 1) PetscCall(PatternOfPower(A->map, &strengths, side, options, &pattern[side]));
    else PetscCall(RowsSelect(A->map, &strengths.all[side], PETSC_TRUE, ExcludedColumn(options, A->map), options->maxRow, &pattern[side]));
  }
  PetscCall(StrengthsDestroy(&strengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values are looked at only where an entry may have to go. */
static PetscErrorCode PatternOfMatrix(const AIJView *A, const FactorOptions *options, Rows pattern[SIDES])
{
  PetscFunctionBegin;
  if (options->threshold == 0) {
    PetscInt longest = 0;

    PetscCall(PatternOfStructure(A, ExcludedColumn(options, A->map), pattern));
    for (Side side = 0; side < SIDES; side++)
      for (PetscInt i = 0; i < A->n; i++) longest = PetscMax(longest, RowsLength(&pattern[side], i));
    PetscCall(ReduceInts(A->map->comm, MPI_MAX, 1, &longest));
    if (longest > options->maxRow) PetscCall(PatternCutLongRows(A, options, pattern));
  } else PetscCall(PatternByStrength(A, options, pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the adaptive pattern this is where it starts: the diagonal. */
PetscErrorCode PatternCreate(const AIJView *A, const FactorOptions *options, Rows pattern[SIDES])
{
  const PetscLayout map   = A->map;
  PetscInt          width = 0;

  PetscFunctionBegin;
  PetscCheck(options->exclude < 0 || options->exclude < map->N - 1, map->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_fsaising_exclude is %" PetscInt_FMT ", but must be below %" PetscInt_FMT ", the last row", options->exclude, map->N - 1);
  switch (options->pattern) {
  case PC_FSAISING_PATTERN_MATRIX:
    PetscCall(PatternOfMatrix(A, options, pattern));
    PetscFunctionReturn(PETSC_SUCCESS);
  case PC_FSAISING_PATTERN_POWER:
    PetscCall(PatternByStrength(A, options, pattern));
    PetscFunctionReturn(PETSC_SUCCESS);
  case PC_FSAISING_PATTERN_USER:
    PetscCall(PatternOfUser(map, options, pattern));
    PetscFunctionReturn(PETSC_SUCCESS);
  case PC_FSAISING_PATTERN_COMPLETE:
    PetscCheck(map->N <= COMPLETE_LIMIT, map->comm, PETSC_ERR_SUP, "The complete pattern is for at most %d rows, and the matrix has %" PetscInt_FMT ": choose a sparse pattern",
               COMPLETE_LIMIT, map->N);
    width = map->N;
    break;
  case PC_FSAISING_PATTERN_BAND:
    width = options->bandwidth;
    PetscCheck(PetscMin(width, map->N) <= COMPLETE_LIMIT, map->comm, PETSC_ERR_SUP, "The bandwidth is %" PetscInt_FMT ", but may be at most %d", width, COMPLETE_LIMIT);
    break;
  case PC_FSAISING_PATTERN_DIAGONAL:
  case PC_FSAISING_PATTERN_ADAPTIVE:
    break;
  }
  for (Side side = 0; side < SIDES; side++) PetscCall(PatternOfBand(map, width, ExcludedColumn(options, map), &pattern[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
