/* The values of the factors: for each row, gather its local system from the rows of A and solve it. */
#include "fsai/arrow.h"
#include "fsai/stencil.h"
#include "sys/collective.h"
#include "sys/threads.h"

/* A row this many times longer than the local system is searched instead of scanned. */
#define SEARCH_RATIO 12

/* A row that turns out not to be an arrow loses about as much time as so many arrows gain. */
#define ARROW_RISK 2

typedef struct {
  const AIJView *A;
  const Factors *factors;
  PetscReal      sign;
  PetscInt      *member; /* the union of J and K, in local numbers */
  uint16_t      *slot;   /* for each local number, its place in the union plus one, or 0 */
} Gatherer;

static inline PetscInt OrderKey(const Halo *halo, PetscInt local)
{
  return local < halo->n ? local : local - halo->n - halo->nghost;
}

static ALWAYS_INLINE void MergeIndexSets(const Gatherer *gatherer, PetscInt i, PetscBool boundary, LocalSystem *system)
{
  const Factors *const f      = gatherer->factors;
  const PetscInt       nlower = RowsLength(&f->part[SIDE_LOWER], i), nupper = RowsLength(&f->part[SIDE_UPPER], i);
  const PetscInt      *lower = f->part[SIDE_LOWER].col + f->part[SIDE_LOWER].ptr[i], *upper = f->part[SIDE_UPPER].col + f->part[SIDE_UPPER].ptr[i];
  PetscInt *restrict member = gatherer->member, *restrict lowerPlace = system->place[SIDE_LOWER], *restrict upperPlace = system->place[SIDE_UPPER];
  PetscInt size = 0, l = 0, u = 0;

  for (; l < nlower || u < nupper; size++) {
    const PetscInt left  = l == nlower ? i : (boundary ? OrderKey(&f->halo, lower[l]) : lower[l]);
    const PetscInt right = u == nupper ? i : (boundary ? OrderKey(&f->halo, upper[u]) : upper[u]);

    if (left <= right) {
      member[size]    = lower[l];
      lowerPlace[l++] = size;
    }
    if (right <= left) {
      member[size]    = upper[u];
      upperPlace[u++] = size;
    }
  }
  member[size]  = i;
  lowerPlace[l] = upperPlace[u] = size;

  system->size              = size + 1;
  system->same              = (PetscBool)(size == nlower && size == nupper);
  system->count[SIDE_LOWER] = nlower;
  system->count[SIDE_UPPER] = nupper;
  for (Side side = 0; side < SIDES; side++) system->vector[side] = f->part[side].val + f->part[side].ptr[i];
}

static ALWAYS_INLINE void GatherOwnBlock(const Gatherer *gatherer, PetscInt j, PetscInt size, PetscReal *restrict row)
{
  const AIJBlock *const own   = &gatherer->A->own;
  const PetscInt        start = own->ptr[j], end = own->ptr[j + 1];
  const PetscReal       sign = gatherer->sign;

  if (PetscLikely(end - start <= SEARCH_RATIO * size)) {
    const uint16_t *const    slot = gatherer->slot;
    const PetscInt *const    col  = own->col;
    const PetscScalar *const val  = own->val;

    for (ptrdiff_t k = start; k < end; k++) row[slot[col[k]]] = sign * PetscRealPart(val[k]);
    return;
  }
  for (PetscInt c = 0; c < size; c++) {
    const PetscInt k = FindSorted(gatherer->member[c], end - start, own->col + start);

    if (k >= 0) row[c + 1] = sign * PetscRealPart(own->val[start + k]);
  }
}

static void GatherOffRankBlock(const Gatherer *gatherer, PetscInt j, PetscInt size, PetscReal row[])
{
  const AIJView *const A     = gatherer->A;
  const Halo *const    halo  = &gatherer->factors->halo;
  const PetscInt       start = A->remote.ptr[j], end = A->remote.ptr[j + 1];

  if (end - start <= SEARCH_RATIO * size) {
    for (PetscInt k = start; k < end; k++) row[gatherer->slot[gatherer->factors->remote.column[A->remote.col[k]]]] = gatherer->sign * PetscRealPart(A->remote.val[k]);
    return;
  }
  for (PetscInt c = 0; c < size && gatherer->member[c] >= halo->n; c++) {
    const PetscInt k = FindSorted(FindSorted(HaloGlobal(halo, gatherer->member[c]), A->nghost, A->ghost), end - start, A->remote.col + start);

    if (k >= 0) row[c + 1] = gatherer->sign * PetscRealPart(A->remote.val[start + k]);
  }
}

static void GatherRemoteRow(const Gatherer *gatherer, PetscInt ghost, PetscInt size, PetscReal row[])
{
  const RemoteRows *const remote = &gatherer->factors->remote;
  const PetscInt          start = remote->rows.ptr[ghost], end = remote->rows.ptr[ghost + 1];

  if (end - start <= SEARCH_RATIO * size) {
    for (PetscInt k = start; k < end; k++) row[gatherer->slot[remote->local[k]]] = gatherer->sign * remote->rows.val[k];
    return;
  }
  for (PetscInt c = 0; c < size; c++) {
    const PetscInt k = FindSorted(HaloGlobal(&gatherer->factors->halo, gatherer->member[c]), end - start, remote->rows.col + start);

    if (k >= 0) row[c + 1] = gatherer->sign * remote->rows.val[start + k];
  }
}

static ALWAYS_INLINE void Gather(const Gatherer *gatherer, PetscBool boundary, PetscInt size, PetscReal *restrict entries)
{
  const PetscInt n = gatherer->A->n;

  /* All rows are on their way before the first store holds up the loads behind it. */
  for (PetscInt r = 0; r < size - 1 && size > 5; r++) {
    const PetscInt j = gatherer->member[r], start = j < n ? gatherer->A->own.ptr[j] : 0;

    Prefetch(gatherer->A->own.col, (size_t)start * sizeof(PetscInt));
    Prefetch(gatherer->A->own.val, (size_t)start * sizeof(PetscScalar));
    Prefetch(gatherer->A->own.val, (size_t)start * sizeof(PetscScalar) + 64);
  }
  UNROLL(30)
  for (PetscInt k = 0; k < size * (size + 1); k++) entries[k] = 0;
  UNROLL(5)
  for (PetscInt r = 0; r < size; r++) gatherer->slot[gatherer->member[r]] = (uint16_t)(r + 1);
  UNROLL(5)
  for (PetscInt r = 0; r < size; r++) {
    const PetscInt   j   = gatherer->member[r];
    PetscReal *const row = entries + (size_t)r * (size_t)(size + 1);

    if (!boundary || j < n) GatherOwnBlock(gatherer, j, size, row);
    if (boundary && j < n) GatherOffRankBlock(gatherer, j, size, row);
    if (boundary && j >= n) GatherRemoteRow(gatherer, j - n, size, row);
  }
  UNROLL(5)
  for (PetscInt r = 0; r < size; r++) gatherer->slot[gatherer->member[r]] = 0;
}

static inline void GatherInterior(const Gatherer *gatherer, PetscInt size, PetscReal *restrict entries)
{
  if (size == 3) Gather(gatherer, PETSC_FALSE, 3, entries);
  else if (size == 4) Gather(gatherer, PETSC_FALSE, 4, entries);
  else if (size == 5) Gather(gatherer, PETSC_FALSE, 5, entries);
  else Gather(gatherer, PETSC_FALSE, size, entries);
}

/* Elimination without pivoting on the block of order m of one side. It gives up at the first doubtful pivot. */
static ALWAYS_INLINE PetscBool SolveSideOfOrder(const PetscInt m, LocalSystem *system, Side side, PetscReal *restrict lu)
{
  const PetscInt *const  place   = system->place[side];
  const PetscReal *const entries = system->entries;
  const PetscInt         size    = system->size;

  UNROLL(5)
  for (PetscInt r = 0; r < m; r++) UNROLL(5)
  for (PetscInt c = 0; c < m; c++) lu[r * m + c] = LocalEntry(entries, size, place[r], place[c]);
  UNROLL(5)
  for (PetscInt k = 0; k < m; k++) {
    const PetscReal diagonal = LocalEntry(entries, size, place[k], place[k]);

    if (PetscUnlikely(!(diagonal > DBL_MIN && lu[k * m + k] > SAFE_PIVOT * diagonal))) return PETSC_FALSE;
    if (k == m - 1) break;
    lu[k * m + k] = 1 / lu[k * m + k];
    UNROLL(5)
    for (PetscInt r = k + 1; r < m; r++) {
      const PetscReal multiplier = lu[r * m + k] *= lu[k * m + k];

      if (m > 5 && multiplier == 0) continue;
      UNROLL(5)
      for (PetscInt c = k + 1; c < m; c++) lu[r * m + c] -= multiplier * lu[k * m + c];
    }
  }
  system->pivot[side] = lu[m * m - 1];
  if (side == SIDE_LOWER) SUBSTITUTE_LEFT(PetscReal, m, lu, system->vector[SIDE_LOWER]);
  if (side == SIDE_UPPER || system->same) SUBSTITUTE_RIGHT(PetscReal, m, lu, system->vector[SIDE_UPPER]);
  return PETSC_TRUE;
}

/* With the order a constant the compiler unrolls the loops and keeps the block in registers. */
static ALWAYS_INLINE PetscBool SolveSide(LocalSystem *system, Side side)
{
  PetscReal small[25];

  switch (system->count[side] + 1) {
  case 1:
    return SolveSideOfOrder(1, system, side, small);
  case 2:
    return SolveSideOfOrder(2, system, side, small);
  case 3:
    return SolveSideOfOrder(3, system, side, small);
  case 4:
    return SolveSideOfOrder(4, system, side, small);
  case 5:
    return SolveSideOfOrder(5, system, side, small);
  default:
    return SolveSideOfOrder(system->count[side] + 1, system, side, system->work);
  }
}

static inline PetscBool SolveSmall(LocalSystem *system)
{
  if (!SolveSide(system, SIDE_LOWER)) return PETSC_FALSE;
  if (system->same) {
    system->product = system->pivot[SIDE_UPPER] = system->pivot[SIDE_LOWER];
    return PETSC_TRUE;
  }
  if (!SolveSide(system, SIDE_UPPER)) return PETSC_FALSE;
  system->product = LocalSystemProduct(system);
  return (PetscBool)(system->product > SAFE_PIVOT * system->pivot[SIDE_LOWER]);
}

/* A failed row becomes a row of the identity, so that the factors stay finite. */
static void ClearRow(LocalSystem *system)
{
  for (Side side = 0; side < SIDES; side++) {
    for (PetscInt k = 0; k < system->count[side]; k++) system->vector[side][k] = 0;
    system->pivot[side] = 1;
  }
  system->product = 1;
}

/* What one thread works with, and what it has found. */
typedef struct {
  Gatherer         gatherer;
  LocalSystem      system;
  const PetscReal *inverse; /* NULL, or see ArrowsPrepare() */
  uint8_t         *mark;
  PetscInt         repaired, delicate, failedRow;
  PetscErrorCode   error;
} Worker;

static void SolveDensely(Worker *worker, PetscInt i, PetscBool boundary, Factors *factors)
{
  const Gatherer *const gatherer = &worker->gatherer;
  LocalSystem *const    system   = &worker->system;
  PetscBool             solved   = PETSC_FALSE;

  if (boundary) {
    MergeIndexSets(gatherer, i, PETSC_TRUE, system);
    Gather(gatherer, PETSC_TRUE, system->size, system->entries);
  } else {
    MergeIndexSets(gatherer, i, PETSC_FALSE, system);
    GatherInterior(gatherer, system->size, system->entries);
  }
  if (PetscMax(system->count[SIDE_LOWER], system->count[SIDE_UPPER]) < LAPACK_ABOVE) solved = SolveSmall(system);
  else if (!worker->error) worker->error = LocalSystemSolveLarge(system, &solved);
  if (PetscUnlikely(!solved)) {
    const LocalOutcome outcome = LocalSystemSolveCarefully(system);

    worker->repaired += outcome == LOCAL_REPAIRED;
    if (outcome == LOCAL_FAILED) {
      worker->failedRow = PetscMin(worker->failedRow, gatherer->A->map->rstart + i);
      ClearRow(system);
    }
  }
  worker->delicate += !(system->product > SAFE_PIVOT * LocalEntry(system->entries, system->size, system->size - 1, system->size - 1));
  factors->scale[i] = gatherer->sign / system->product;
  for (Side side = 0; side < SIDES && !factors->shared; side++) factors->pivot[side][i] = system->pivot[side];
}

/* Where a thread's rows start, in the lists of runs and of rows with ghosts. */
typedef struct {
  const Run      *run;
  const PetscInt *boundary;
} Bookmark;

static void SolveSomeRows(Worker *worker, PetscInt i, Bookmark next, Factors *factors)
{
  const AIJView *const A      = worker->gatherer.A;
  PetscInt             credit = worker->inverse ? 16 * ARROW_RISK : 0;

  for (const PetscInt end = i + PetscMin(ROWS_AT_A_TIME, A->n - i); i < end;) {
    if (i == next.run->first) {
      MergeIndexSets(&worker->gatherer, i, PETSC_FALSE, &worker->system);
      i = StencilSolve(A, *next.run++, worker->gatherer.member, &worker->system, factors);
    } else {
      const PetscBool boundary = (PetscBool)(i == *next.boundary), tried = (PetscBool)(!boundary && credit > 0);
      const PetscBool solved = (PetscBool)(tried && ArrowSolve(&A->own, worker->inverse, i, worker->mark, factors));

      if (!solved) SolveDensely(worker, i, boundary, factors);
      if (tried) credit += solved ? 1 : -ARROW_RISK;
      next.boundary += i++ == *next.boundary;
    }
  }
}

/* Arrows take a pass over the whole matrix, which the few rows between the runs of a lattice would not repay. */
static PetscBool IsMostlyIrregular(const Factors *factors)
{
  PetscInt inRuns = 0;

  for (const Run *run = factors->run; run->first < factors->halo.n; run++) inRuns += run->end - run->first;
  return (PetscBool)(inRuns < factors->halo.n / 2);
}

PetscErrorCode FactorsSolveRows(const AIJView *A, Factors *factors)
{
  const PetscLayout map    = A->map;
  const PetscInt    blocks = A->n / ROWS_AT_A_TIME + (A->n % ROWS_AT_A_TIME > 0);
  /* LAPACK is called through PETSc, which is not for threads. */
  const int      threads   = factors->longest < LAPACK_ABOVE ? (int)PetscClipInterval(blocks, 1, ThreadsFor(10.0 * A->own.ptr[A->n])) : 1;
  PetscInt       counts[3] = {0, 0, 0};
  PetscErrorCode error     = PETSC_SUCCESS;
  PetscReal     *inverse   = NULL;
  Bookmark      *start, next = {factors->run, factors->boundary};
  Worker        *worker;

  PetscFunctionBegin;
  if (IsMostlyIrregular(factors)) {
    PetscCall(MallocLarge(A->n, &inverse));
    PetscCall(ArrowsPrepare(&A->own, factors, inverse));
  }
  PetscCall(PetscMalloc2(threads, &worker, blocks + 1, &start));
  for (PetscInt b = 0; b < blocks; start[b++] = next) {
    while (next.run->first < b * ROWS_AT_A_TIME) next.run++;
    while (*next.boundary < b * ROWS_AT_A_TIME) next.boundary++;
  }
  for (Worker *own = worker; own < worker + threads; own++) {
    const PetscInt widest = (factors->shared ? 1 : 2) * factors->longest + 1;

    *own = (Worker){{A, factors, factors->signs.sign, NULL, NULL}, .inverse = inverse, .failedRow = map->N};
    PetscCall(LocalSystemCreate(widest, &own->system));
    PetscCall(PetscMalloc1(widest, &own->gatherer.member));
    PetscCall(PetscCalloc2(A->n + factors->halo.nghost + 1, &own->gatherer.slot, A->n + factors->halo.nghost + 1, &own->mark));
  }
  OMP(parallel for schedule(dynamic) num_threads(threads) if (threads > 1))
  for (PetscInt b = 0; b < blocks; b++) {
    /* A copy, so that no two threads write to one line of the cache. */
    Worker own = worker[ThreadNumber()];

    SolveSomeRows(&own, b * ROWS_AT_A_TIME, start[b], factors);
    worker[ThreadNumber()] = own;
  }
  factors->failedRow = map->N;
  for (Worker *own = worker; own < worker + threads; own++) {
    counts[0] += own->repaired;
    counts[1] += own->delicate;
    counts[2] += own->failedRow < map->N;
    factors->failedRow = PetscMin(factors->failedRow, own->failedRow);
    if (own->error) error = own->error;
    PetscCall(PetscFree(own->gatherer.member));
    PetscCall(PetscFree2(own->gatherer.slot, own->mark));
    PetscCall(LocalSystemDestroy(&own->system));
  }
  PetscCall(PetscFree2(worker, start));
  PetscCall(PetscFree(inverse));
  PetscCall(ReduceInts(map->comm, MPI_SUM, 3, counts));
  if (counts[2]) PetscCall(ReduceInts(map->comm, MPI_MIN, 1, &factors->failedRow));
  PetscCall(error);
  factors->repaired = counts[0];
  factors->delicate = counts[1];
  if (factors->failedRow == map->N) factors->failedRow = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
