/* From rows to levels, and from levels to stages. */
#include "kernel/path.h"
#include "sys/memory.h"
#include "sys/threads.h"

/* A block ends once it has so many rows, and so many in a level on average. */
#define BLOCK_ROWS 4096
#define LEVEL_ROWS 64

/* Narrower levels share their slices, which are then swept row by row. */
#define NARROW_LEVEL 3

#define CHUNK_ROWS 512

/* A transpose looks so many entries ahead, since their rows may lie anywhere. */
#define AHEAD 12

/* Rows are sorted by the lengths of both their parts, up to this. */
#define LONG_PART 16

enum {
  LOWER,
  UPPER,
  PARTS
};

typedef struct {
  PetscInt row, level, place; /* its first */
} Block;

typedef struct {
  int32_t *level;
  uint32_t (*length)[PARTS]; /* of each row of T */
  PetscInt blocks;
  Block   *block; /* and one after the last */
} Levels;

/* Without branches on the entries, which could not be predicted. Those that do not count go to a spare row n. */
static ALWAYS_INLINE void FindLevelsOf(SweepSource source, const PetscBool transpose, Levels *levels)
{
  int32_t *const level = levels->level;
  Block          block = {0, 0, 0};
  int32_t        top   = -1;

  for (PetscInt i = 0; i < source.n; i++) {
    const PetscInt start = source.ptr[i], end = source.ptr[i + 1], rows = i - block.row;
    PetscInt       later = end; /* the first entry above the diagonal */
    uint32_t       below = 0, all = 0;
    int32_t        own;

    if (!i || (rows >= BLOCK_ROWS && rows / LEVEL_ROWS > top - block.level)) levels->block[levels->blocks++] = block = (Block){i, top + 1, 0};
    own = PetscMax(level[i], (int32_t)block.level);
    for (PetscInt k = end - 1; k >= start; k--) {
      const PetscInt j = source.col[k], counts = source.val[k] != 0, earlier = counts & (j < i);
      const int32_t  after = (level[j & -earlier] + 1) & (int32_t)-earlier;

      own = PetscMax(own, after);
      below += (uint32_t)earlier;
      all += (uint32_t)counts;
      later = counts > earlier ? k : later;
      if (transpose) levels->length[j & -counts][earlier] += (uint32_t)counts;
    }
    for (PetscInt k = later; k < end; k++) {
      const PetscInt above = (source.val[k] != 0) & (source.col[k] > i), j = source.n + ((source.col[k] - source.n) & -above);

      level[j] = PetscMax(level[j], own + 1);
    }
    level[i] = own;
    top      = PetscMax(top, own);
    if (transpose) continue;
    levels->length[i][LOWER] = below;
    levels->length[i][UPPER] = all - below;
  }
  levels->block[levels->blocks] = (Block){source.n, top + 1, 0};
}

/* Finds where each level starts, which slices are serial, and the chunks. None of those lies in two blocks, which would tie the end of one to the start of the next. */
static PetscErrorCode PlaceLevels(Levels *levels, PetscInt next[], char **serial, Sweeps *sweeps)
{
  const size_t most = 2 * SLICE * ((size_t)sweeps->n / NARROW_LEVEL + 1) + (size_t)sweeps->n;
  PetscInt     used = SLICE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < sweeps->n; i++) next[levels->level[i]]++;
  PetscCall(PetscCalloc1(most / SLICE + 1, serial));
  PetscCall(PetscMalloc1(most / CHUNK_ROWS + (size_t)levels->blocks + 1, &sweeps->chunkStart));
  for (Block *block = levels->block; block < levels->block + levels->blocks; block++) {
    block->place = used;
    for (PetscInt l = block->level; l < block[1].level; l++) {
      const PetscInt rows = next[l];

      PetscCheck(rows < INT32_MAX - 4 * SLICE - used, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many states on one rank: use more ranks");
      if (rows >= NARROW_LEVEL) used = WholeSlices(used);
      else if (used % SLICE) (*serial)[used / SLICE] = 1;
      next[l] = used;
      used    = rows >= NARROW_LEVEL ? WholeSlices(used + rows) : used + rows;
    }
    used = WholeSlices(used);
    for (PetscInt first = block->place; first < used; first += CHUNK_ROWS) sweeps->chunkStart[sweeps->chunks++] = first;
  }
  sweeps->size = sweeps->chunkStart[sweeps->chunks] = used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Neighbours in this order differ little in either length. */
static inline int SortKey(const uint32_t length[PARTS])
{
  const int lower = (int)PetscMin(length[LOWER], LONG_PART - 1), upper = (int)PetscMin(length[UPPER], LONG_PART - 1);

  return LONG_PART * lower + (lower % 2 ? LONG_PART - 1 - upper : upper);
}

/* Within a level the rows go by their lengths, so that a slice needs little padding. */
static void PlaceRows(const Levels *levels, const Block *block, PetscInt next[], int32_t place[])
{
  for (PetscInt first = block->row; first < block[1].row; first += BLOCK_ROWS) {
    const PetscInt rows                             = PetscMin(BLOCK_ROWS, block[1].row - first);
    uint16_t       start[LONG_PART * LONG_PART + 1] = {0}, sorted[BLOCK_ROWS];
    uint8_t        key[BLOCK_ROWS];

    for (PetscInt k = 0; k < rows; k++) start[(key[k] = (uint8_t)SortKey(levels->length[first + k])) + 1]++;
    for (int k = 0; k < LONG_PART * LONG_PART; k++) start[k + 1] += start[k];
    for (PetscInt k = 0; k < rows; k++) sorted[start[key[k]]++] = (uint16_t)k;
    for (PetscInt k = 0; k < rows; k++) place[first + sorted[k]] = (int32_t)next[levels->level[first + sorted[k]]]++;
  }
}

/* For a row of the source that is no long one in either part. The cursors stay in registers, and what does not count goes to a spare column. */
static inline void FillShortRow(SweepSource source, PetscInt i, const int32_t place[], Word *lower, Word *upper)
{
  Word spare[2 * SLICE];

  for (PetscInt k = source.ptr[i], end = source.ptr[i + 1]; k < end; k++) {
    const PetscInt j = source.col[k], counts = source.val[k] != 0, above = counts & (j > i);
    Word *const    to = above ? upper : (counts ? lower : spare);

    to[0] = place[j & -counts];
    memcpy(to + SLICE, &source.val[k], sizeof(float));
    upper += ColumnWords(PETSC_TRUE) * (size_t)above;
    lower += ColumnWords(PETSC_TRUE) * (size_t)(counts - above);
  }
}

/* Puts the entries of the rows of T from `low` to `high` in their places. */
static ALWAYS_INLINE void FillPart(SweepSource source, const PetscBool transpose, PetscInt low, PetscInt high, const Sweeps *sweeps, Cursor (*cursor)[PARTS])
{
  const int32_t *const place       = sweeps->place;
  Word *const          word[PARTS] = {sweeps->lower.word, sweeps->upper.word};

  for (PetscInt i = transpose ? 0 : low, end = transpose ? source.n : high; i < end; i++) {
    const int32_t own = place[i];

    if (!transpose && !((cursor[own][LOWER] | cursor[own][UPPER]) & 1)) {
      FillShortRow(source, i, place, word[LOWER] + cursor[own][LOWER] / 2, word[UPPER] + cursor[own][UPPER] / 2);
      continue;
    }
    for (PetscInt k = source.ptr[i], last = source.ptr[i + 1]; k < last; k++) {
      const PetscInt j    = source.col[k];
      const int      part = transpose ? i > j : j > i;

      if (transpose && k < source.ptr[source.n] - 2 * AHEAD) {
        Prefetch(place + PetscMin(source.col[k + 2 * AHEAD], source.n), 0);
        Prefetch(cursor + place[PetscMin(source.col[k + AHEAD], source.n - 1)], 0);
      }
      if (source.val[k] == 0 || (transpose && (j < low || j >= high))) continue;
      PutEntry(word[part], PETSC_TRUE, &cursor[transpose ? place[j] : own][part], transpose ? own : place[j], source.val[k]);
    }
  }
}

static PetscErrorCode Fill(const SweepSource *source, PetscBool transpose, const Levels *levels, Sweeps *sweeps)
{
  const int parts = ThreadsFor(source->ptr[source->n]);
  Cursor(*cursor)[PARTS];

  PetscFunctionBegin;
  PetscCall(SweepsCreateVector(sweeps, &sweeps->stay));
  PetscCall(CallocLarge(sweeps->size, &cursor));
  PARALLEL_FOR(source->n)
  for (PetscInt i = 0; i < source->n; i++) {
    sweeps->stay[sweeps->place[i]] = source->stay[i];
    for (int part = 0; part < PARTS; part++) cursor[sweeps->place[i]][part] = levels->length[i][part];
  }
  sweeps->lower = sweeps->upper = (Slices){sweeps->size, sweeps->size, .single = PETSC_TRUE, .padsWithFirst = PETSC_TRUE};
  PetscCall(SlicesCreateEmpty(&cursor[0][LOWER], PARTS, &sweeps->lower));
  PetscCall(SlicesCreateEmpty(&cursor[0][UPPER], PARTS, &sweeps->upper));
  OMP(parallel for schedule(static) num_threads(parts))
  for (int part = 0; part < parts; part++) {
    const PetscInt low = PartStart(source->n, 1, part, parts), high = PartStart(source->n, 1, part + 1, parts);

    if (transpose) FillPart(*source, PETSC_TRUE, low, high, sweeps, cursor);
    else FillPart(*source, PETSC_FALSE, low, high, sweeps, cursor);
  }
  PetscCall(PetscFree(cursor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Orders a chunk after those that its part of L reads, or those that its part of U reads after it. Slice 0 and the chunk itself have stage -1 meanwhile. */
static void FollowLinks(const Slices *triangle, PetscBool upper, PetscInt first, PetscInt end, const int32_t chunkOf[], PetscInt stage[], PetscInt *own)
{
  const PetscInt after = *own + 1;
  PetscInt       least = *own;

  for (PetscInt s = first / SLICE; s < end / SLICE; s++) {
    const Word *const record = triangle->word + (size_t)triangle->slice[s].start * SLICE, *const last = triangle->word + (size_t)triangle->slice[s + 1].start * SLICE;
    const Word *const counts = triangle->slice[s].hasLongRows ? record + triangle->slice[s].width * ColumnWords(PETSC_TRUE) : NULL;

    for (const Word *column = record; column < last; column += ColumnWords(PETSC_TRUE)) {
      if (column == counts) column += SLICE;
      for (int lane = 0; lane < SLICE; lane++) {
        PetscInt *const other = &stage[chunkOf[(uint32_t)column[lane] / SLICE]];

        if (!upper) least = PetscMax(least, *other + 1);
        else if (*other < after) *other = after;
      }
    }
  }
  *own = least;
}

/* Levels again, among the chunks. */
static PetscErrorCode FindStages(Sweeps *sweeps)
{
  const PetscInt chunks = sweeps->chunks;
  int32_t       *chunkOf;
  PetscInt      *stage;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(chunks + 1, &stage, sweeps->size / SLICE, &chunkOf));
  chunkOf[0] = (int32_t)chunks;
  for (PetscInt c = 0; c < chunks; c++)
    for (PetscInt s = sweeps->chunkStart[c] / SLICE; s < sweeps->chunkStart[c + 1] / SLICE; s++) chunkOf[s] = (int32_t)c;
  for (PetscInt c = 0; c < chunks; c++) {
    PetscInt own = stage[c];

    stage[c] = stage[chunks] = -1;
    FollowLinks(&sweeps->lower, PETSC_FALSE, sweeps->chunkStart[c], sweeps->chunkStart[c + 1], chunkOf, stage, &own);
    FollowLinks(&sweeps->upper, PETSC_TRUE, sweeps->chunkStart[c], sweeps->chunkStart[c + 1], chunkOf, stage, &own);
    stage[c]       = own;
    sweeps->stages = PetscMax(sweeps->stages, own + 1);
  }
  PetscCall(PetscCalloc2(sweeps->stages + 2, &sweeps->stageStart, chunks, &sweeps->staged));
  for (PetscInt c = 0; c < chunks; c++) sweeps->stageStart[stage[c] + 2]++;
  for (PetscInt s = 0; s < sweeps->stages; s++) sweeps->stageStart[s + 2] += sweeps->stageStart[s + 1];
  for (PetscInt c = 0; c < chunks; c++) sweeps->staged[sweeps->stageStart[stage[c] + 1]++] = c;
  PetscCall(PetscFree2(stage, chunkOf));
  PetscCall(PetscInfo(NULL, "%" PetscInt_FMT " rows are swept in %" PetscInt_FMT " stages of %" PetscInt_FMT " chunks in all\n", sweeps->n, sweeps->stages, chunks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepsCreate(const SweepSource *source, PetscBool transpose, Sweeps *sweeps)
{
  const PetscInt n      = source->n;
  Levels         levels = {0};
  PetscInt      *next;
  char          *serial;

  PetscFunctionBegin;
  PetscCheck((PetscInt64)n < INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many states on one rank: use more ranks");
  *sweeps = (Sweeps){.n = n};
  PetscCall(CallocLarge(n + 1, &levels.level));
  PetscCall(CallocLarge(n + 1, &levels.length));
  PetscCall(PetscMalloc1(n / BLOCK_ROWS + 2, &levels.block));
  if (transpose) FindLevelsOf(*source, PETSC_TRUE, &levels);
  else FindLevelsOf(*source, PETSC_FALSE, &levels);
  PetscCall(PetscCalloc1(levels.block[levels.blocks].level + 1, &next));
  PetscCall(PlaceLevels(&levels, next, &serial, sweeps));
  PetscCall(MallocLarge(n + 1, &sweeps->place));
  PARALLEL_FOR(n)
  for (PetscInt b = 0; b < levels.blocks; b++) PlaceRows(&levels, &levels.block[b], next, sweeps->place);
  PetscCall(Fill(source, transpose, &levels, sweeps));
  for (PetscInt s = 0; s < sweeps->size / SLICE; s++) sweeps->lower.slice[s].serial = sweeps->upper.slice[s].serial = (uint8_t)serial[s];
  PetscCall(PetscMalloc1(sweeps->chunks * MOST_SUMS + 1, &sweeps->partial));
  if (ThreadsAllowed() > 1 && levels.blocks > 1) PetscCall(FindStages(sweeps));
  PetscCall(PetscFree(levels.level));
  PetscCall(PetscFree(levels.length));
  PetscCall(PetscFree(levels.block));
  PetscCall(PetscFree(next));
  PetscCall(PetscFree(serial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepsDestroy(Sweeps *sweeps)
{
  PetscFunctionBegin;
  PetscCall(SlicesDestroy(&sweeps->lower));
  PetscCall(SlicesDestroy(&sweeps->upper));
  PetscCall(PetscFree(sweeps->place));
  PetscCall(PetscFree(sweeps->stay));
  PetscCall(PetscFree(sweeps->chunkStart));
  PetscCall(PetscFree(sweeps->partial));
  PetscCall(PetscFree2(sweeps->stageStart, sweeps->staged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepsCreateVector(const Sweeps *sweeps, PetscReal **x)
{
  return CallocLarge(sweeps->size, x);
}
