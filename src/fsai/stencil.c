#include "fsai/stencil.h"
#include "sys/threads.h"

#define SHORTEST_RUN 4

/* One number for each of the rows that are eliminated together. Two fill the vector registers that every 64-bit processor has. */
#if defined(__GNUC__)
  #define LANES 2
typedef PetscReal Lanes __attribute__((vector_size(LANES * sizeof(PetscReal))));
  #define LanesLoad(value, stride) ((Lanes){PetscRealPart((value)[0]), PetscRealPart((value)[stride])})
  #define Lane(lanes, t)           ((lanes)[t])
#else
  #define LANES                    1
typedef PetscReal Lanes;
  #define LanesLoad(value, stride) PetscRealPart((value)[0])
  #define Lane(lanes, t)           (lanes)
#endif

/* Whether row i is row i - 1 with every column one higher. */
static inline PetscBool IsShifted(const PetscInt ptr[], const PetscInt col[], PetscInt i)
{
  const PetscInt length  = ptr[i + 1] - ptr[i];
  PetscInt       differs = 0;

  if (length != ptr[i] - ptr[i - 1]) return PETSC_FALSE;
  for (PetscInt k = ptr[i]; k < ptr[i + 1]; k++) differs |= col[k] - col[k - length] - 1;
  return (PetscBool)!differs;
}

static inline PetscBool FollowsPattern(const Rows *part, PetscInt i, const char shifted[])
{
  if (!IsShifted(part->ptr, part->col, i)) return PETSC_FALSE;
  for (PetscInt k = part->ptr[i]; k < part->ptr[i + 1]; k++)
    if (part->col[k] >= part->n || !shifted[part->col[k]]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Lists the runs, and after them one that starts at n. A row with a ghost is in none. */
PetscErrorCode StencilsFind(const AIJView *A, Factors *factors)
{
  const Rows *const lower = &factors->part[SIDE_LOWER], *const upper = &factors->part[SIDE_UPPER];
  PetscInt count = 0;
  char    *shifted, *follows;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->n / SHORTEST_RUN + 1, &factors->run));
  PetscCall(PetscCalloc2(A->n + 1, &shifted, A->n + 1, &follows));
  PARALLEL_FOR(A->own.ptr[A->n])
  for (PetscInt i = 1; i < A->n; i++) shifted[i] = (char)IsShifted(A->own.ptr, A->own.col, i);
  PARALLEL_FOR(A->own.ptr[A->n])
  for (PetscInt i = 1; i < A->n; i++)
    follows[i] = (char)(i % ROWS_AT_A_TIME && shifted[i] && FollowsPattern(lower, i, shifted) && (factors->shared || FollowsPattern(upper, i, shifted)));
  for (PetscInt i = 1, first = 0; i <= A->n; i++) {
    if (follows[i]) continue;
    if (i - first >= SHORTEST_RUN && RowsLength(lower, first) + (factors->shared ? 0 : RowsLength(upper, first)) < STENCIL_SIZE) factors->run[count++] = (Run){first, i};
    first = i;
  }
  factors->run[count] = (Run){A->n, A->n};
  PetscCall(PetscFree2(shifted, follows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local systems of LANES rows, and their results as in LocalSystem. */
typedef struct {
  Lanes entry[STENCIL_SIZE][STENCIL_SIZE], lu[STENCIL_SIZE * STENCIL_SIZE];
  Lanes vector[SIDES][STENCIL_SIZE], pivot[SIDES], product;
} Batch;

static inline PetscBool IsSafe(Lanes pivot, Lanes diagonal)
{
  const Lanes least = SAFE_PIVOT * diagonal;

  return (PetscBool)(Lane((diagonal > DBL_MIN) & (pivot > least), 0) & Lane((diagonal > DBL_MIN) & (pivot > least), LANES - 1) & 1);
}

/* The steps of the elimination of a single row, in the same order. */
static ALWAYS_INLINE PetscBool SolveSideOfOrder(const PetscInt m, const LocalSystem *system, Side side, Batch *batch, Lanes *restrict lu)
{
  const PetscInt *const place = system->place[side];

  UNROLL(5)
  for (PetscInt r = 0; r < m; r++) UNROLL(5)
  for (PetscInt c = 0; c < m; c++) lu[r * m + c] = batch->entry[place[r]][place[c]];
  UNROLL(5)
  for (PetscInt k = 0; k < m; k++) {
    if (PetscUnlikely(!IsSafe(lu[k * m + k], batch->entry[place[k]][place[k]]))) return PETSC_FALSE;
    if (k == m - 1) break;
    lu[k * m + k] = 1 / lu[k * m + k];
    UNROLL(5)
    for (PetscInt r = k + 1; r < m; r++) {
      lu[r * m + k] *= lu[k * m + k];
      UNROLL(5)
      for (PetscInt c = k + 1; c < m; c++) lu[r * m + c] -= lu[r * m + k] * lu[k * m + c];
    }
  }
  batch->pivot[side] = lu[m * m - 1];
  if (side == SIDE_LOWER) SUBSTITUTE_LEFT(Lanes, m, lu, batch->vector[SIDE_LOWER]);
  if (side == SIDE_UPPER || system->same) SUBSTITUTE_RIGHT(Lanes, m, lu, batch->vector[SIDE_UPPER]);
  return PETSC_TRUE;
}

static ALWAYS_INLINE PetscBool SolveSide(const LocalSystem *system, Side side, Batch *batch)
{
  Lanes small[16];

  switch (system->count[side] + 1) {
  case 2:
    return SolveSideOfOrder(2, system, side, batch, small);
  case 3:
    return SolveSideOfOrder(3, system, side, batch, small);
  case 4:
    return SolveSideOfOrder(4, system, side, batch, small);
  default:
    return SolveSideOfOrder(system->count[side] + 1, system, side, batch, batch->lu);
  }
}

static inline PetscBool SolveBatch(const LocalSystem *system, Batch *batch)
{
  const PetscInt *const lower = system->place[SIDE_LOWER], *const upper = system->place[SIDE_UPPER];

  if (!SolveSide(system, SIDE_LOWER, batch)) return PETSC_FALSE;
  batch->product = batch->pivot[SIDE_UPPER] = batch->pivot[SIDE_LOWER];
  if (system->same) return PETSC_TRUE;
  if (!SolveSide(system, SIDE_UPPER, batch)) return PETSC_FALSE;
  /* See LocalSystemProduct(). */
  for (PetscInt c = 0, next = 0; c < system->count[SIDE_UPPER]; c++) {
    Lanes sum = batch->entry[system->size - 1][upper[c]];

    while (lower[next] < upper[c]) next++;
    if (lower[next] == upper[c]) continue;
    for (PetscInt r = 0; r < system->count[SIDE_LOWER]; r++) sum += batch->vector[SIDE_LOWER][r] * batch->entry[lower[r]][upper[c]];
    batch->product += sum * batch->vector[SIDE_UPPER][c];
  }
  return IsSafe(batch->product, batch->pivot[SIDE_LOWER]);
}

static inline void StoreBatch(const LocalSystem *system, const Batch *batch, PetscInt first, Factors *factors)
{
  const Lanes scale = factors->signs.sign / batch->product;

  for (int t = 0; t < LANES; t++) factors->scale[first + t] = Lane(scale, t);
  UNROLL(2)
  for (Side side = 0; side < SIDES; side++) {
    const ptrdiff_t  count = system->count[side];
    PetscReal *const val   = factors->part[side].val + factors->part[side].ptr[first];

    for (ptrdiff_t k = 0; k < count; k++)
      for (int t = 0; t < LANES; t++) val[t * count + k] = Lane(batch->vector[side][k], t);
    for (int t = 0; t < LANES && !factors->shared; t++) factors->pivot[side][first + t] = Lane(batch->pivot[side], t);
  }
}

/* An entry of the local systems that A holds: where it lies for the first row, and how far on for each next one. */
typedef struct {
  Lanes             *lanes;
  const PetscScalar *first;
  ptrdiff_t          stride;
} Source;

/* Solves the rows of a run, given the members and the index sets of the first. Stops before a doubtful pivot, and returns the row that is next. */
PetscInt StencilSolve(const AIJView *A, Run run, const PetscInt member[], const LocalSystem *system, Factors *factors)
{
  const PetscReal sign = factors->signs.sign;
  Source          source[STENCIL_SIZE * STENCIL_SIZE];
  PetscInt        nsources = 0;
  Batch           batch;

  memset(batch.vector, 0, sizeof(batch.vector));
  for (PetscInt r = 0; r < system->size; r++) {
    const PetscInt start = A->own.ptr[member[r]], length = A->own.ptr[member[r] + 1] - start;

    for (PetscInt c = 0; c < system->size; c++) {
      const PetscInt k = FindSorted(member[c], length, A->own.col + start);

      batch.entry[r][c] = (Lanes){0};
      if (k >= 0) source[nsources++] = (Source){&batch.entry[r][c], A->own.val + start + k, length};
    }
  }
  for (PetscInt next = run.first; next < run.end; next += LANES) {
    /* The last batch may overlap the one before it, so that it is full. */
    const PetscInt first = PetscMin(next, run.end - LANES);

    for (PetscInt s = 0; s < nsources; s++) *source[s].lanes = sign * LanesLoad(source[s].first + (first - run.first) * source[s].stride, source[s].stride);
    if (!SolveBatch(system, &batch)) return next;
    StoreBatch(system, &batch, first, factors);
  }
  return run.end;
}
