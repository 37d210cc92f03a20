/* From rows to slices. The form of a slice, and so the order of its sums, depends on the matrix alone. */
#include "kernel/slices.h"
#include "sys/memory.h"
#include "sys/threads.h"

/* What it costs to take rows out as long ones, counted in columns: for the slice, and for each row beside its own columns. */
#define LONG_SLICE_COST 3
#define LONG_ROW_COST   2

#define MOST_OFFSETS 48

/* Within each group of so many slices, the search for offsets ends once it has mostly failed. Groups share nothing, so threads can split them as they like. */
#define GROUP 64

/* A line of a lattice has a first, a last and a middle kind of slice. */
#define RECENT 4

#define CACHE_LINE 64

static inline size_t ColumnsOfLongRow(Cursor length)
{
  return (size_t)(length + SLICE - 1) / SLICE;
}

/* The width that makes the product cheapest, if the rows that exceed it are long ones. */
static Slice Shape(const Cursor length[SLICE])
{
  Cursor longest = 0, total = 0, width, least;

  for (int lane = 0; lane < SLICE; lane++) {
    longest = PetscMax(longest, length[lane]);
    total += length[lane];
  }
  width = longest;
  least = longest <= UINT16_MAX ? longest : UINT64_MAX;
  for (int trial = 0; trial <= SLICE && least > total / SLICE + LONG_SLICE_COST + LONG_ROW_COST + 1; trial++) {
    const Cursor limit = trial < SLICE ? length[trial] : 0;
    Cursor       cost  = limit + LONG_SLICE_COST;

    for (int lane = 0; lane < SLICE; lane++) cost += length[lane] > limit ? LONG_ROW_COST + ColumnsOfLongRow(length[lane]) : 0;
    if (cost >= least || limit > UINT16_MAX) continue;
    least = cost;
    width = limit;
  }
  return (Slice){.width = (uint16_t)width, .hasLongRows = width < longest};
}

static inline size_t DiagonalWords(const Slices *slices)
{
  return slices->diagonal == DIAGONAL_STORED ? ValueWords(slices->single) : 0;
}

static inline size_t RecordWords(const Slices *slices, Slice slice, const Cursor length[SLICE])
{
  size_t columns = slice.width;

  for (int lane = 0; slice.hasLongRows && lane < SLICE; lane++) columns += length[lane] > slice.width ? ColumnsOfLongRow(length[lane]) : 0;
  return DiagonalWords(slices) + columns * ColumnWords(slices->single) + (slice.hasLongRows ? SLICE : 0);
}

static inline void ClearColumns(Word column[], size_t count, PetscBool single, Word padding)
{
  for (size_t k = 0; k < count; k++, column += ColumnWords(single)) {
    for (int lane = 0; lane < SLICE; lane++) column[lane] = padding;
    memset(column + SLICE, 0, SLICE * sizeof(Word));
    if (!single) memset(column + 2 * (size_t)SLICE, 0, SLICE * sizeof(Word));
  }
}

/* Clears the record of slice s, and turns the lengths into cursors. */
static inline void OpenRecord(const Slices *slices, PetscInt s, Cursor cursor[SLICE])
{
  const Slice  slice = slices->slice[s];
  const size_t start = (size_t)slice.start * SLICE, columns = start + DiagonalWords(slices), counts = columns + slice.width * ColumnWords(slices->single);
  const Word   padding = slices->padsWithFirst ? 0 : (Word)(s * SLICE);
  size_t       next    = counts + SLICE;

  for (size_t k = start; k < columns; k++) slices->word[k] = 0;
  ClearColumns(slices->word + columns, slice.width, slices->single, padding);
  if (slice.hasLongRows) memset(slices->word + counts, 0, SLICE * sizeof(Word));
  for (size_t lane = 0; lane < SLICE; lane++) {
    if (PetscLikely(cursor[lane] <= slice.width)) cursor[lane] = 2 * (columns + lane);
    else {
      const size_t count = ColumnsOfLongRow(cursor[lane]);

      slices->word[counts + lane] = (Word)count;
      ClearColumns(slices->word + next, count, slices->single, padding);
      cursor[lane] = 2 * next + 1;
      next += count * ColumnWords(slices->single);
    }
  }
}

static inline PetscBool Counts(const SliceSource *source, PetscInt k)
{
  return (PetscBool)(source->col[k] >= source->first && source->col[k] < source->end);
}

/* The lengths of a slice's rows: from a list, or else from the source. */
static inline void GetLengths(const SliceSource *source, const Cursor list[], PetscInt stride, PetscInt s, Cursor length[SLICE])
{
  for (PetscInt lane = 0, i = s * SLICE; lane < SLICE; lane++, i++) {
    if (list) length[lane] = list[(size_t)i * (size_t)stride];
    else if (i >= source->n) length[lane] = 0;
    else if (!source->filtered) length[lane] = (Cursor)(source->ptr[i + 1] - source->ptr[i]);
    else {
      length[lane] = 0;
      for (PetscInt k = source->ptr[i]; k < source->ptr[i + 1]; k++) length[lane] += Counts(source, k);
    }
  }
}

/* Gives each slice its shape, and room for its columns. One more marks the end. */
static PetscErrorCode Allocate(const SliceSource *source, const Cursor list[], PetscInt stride, Slices *slices)
{
  const PetscInt count   = SlicesCount(slices);
  uint64_t       entries = 0, used = 0;

  PetscFunctionBegin;
  PetscCheck((PetscInt64)PetscMax(slices->rows, slices->columns) < INT32_MAX - SLICE, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many rows on one rank: use more ranks");
  PetscCall(PetscMalloc1(count + 1, &slices->slice));
  OMP(parallel for schedule(static) reduction(+ : entries) num_threads(ThreadsFor(slices->rows)))
  for (PetscInt s = 0; s < count; s++) {
    Cursor length[SLICE];

    GetLengths(source, list, stride, s, length);
    for (int lane = 0; lane < SLICE; lane++) entries += length[lane];
    slices->slice[s]       = Shape(length);
    slices->slice[s].start = (uint32_t)(RecordWords(slices, slices->slice[s], length) / SLICE);
  }
  for (PetscInt s = 0; s < count; s++) {
    const uint32_t size = slices->slice[s].start;

    slices->slice[s].start = (uint32_t)used;
    used += size;
  }
  PetscCheck(used <= UINT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many entries on one rank: use more ranks");
  slices->slice[count] = (Slice){.start = (uint32_t)used};
  slices->entries      = (PetscReal)entries + (slices->diagonal == DIAGONAL_NONE ? 0 : slices->rows);
  PetscCall(MallocLarge(used * SLICE + CACHE_LINE / sizeof(Word), &slices->memory));
  slices->word = slices->memory + (CACHE_LINE - (size_t)slices->memory % CACHE_LINE) % CACHE_LINE / sizeof(Word);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicesCreateEmpty(Cursor cursor[], PetscInt stride, Slices *slices)
{
  PetscFunctionBegin;
  PetscCall(Allocate(NULL, cursor, stride, slices));
  PARALLEL_FOR(slices->entries)
  for (PetscInt s = 0; s < SlicesCount(slices); s++) {
    Cursor own[SLICE];

    GetLengths(NULL, cursor, stride, s, own);
    OpenRecord(slices, s, own);
    for (size_t lane = 0; lane < SLICE; lane++) cursor[((size_t)s * SLICE + lane) * (size_t)stride] = own[lane];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A slice by its offsets, as it is stored but for the diagonal. */
typedef struct {
  size_t count;
  Word   offset[MOST_OFFSETS], value[MOST_OFFSETS * 2 * SLICE];
} Band;

/* The common case inside a lattice, where each column is an offset already. */
static ALWAYS_INLINE PetscBool BandOfShiftedRows(const Word columns[], size_t width, const PetscBool single, Word row, Band *band)
{
  for (size_t k = 0; k < width; k++, columns += ColumnWords(single)) {
    Word differs = 0;

    for (Word lane = 0; lane < SLICE; lane++) differs |= columns[lane] - lane - columns[0];
    if (differs) return PETSC_FALSE;
    band->offset[k] = columns[0] - row;
    memcpy(band->value + k * ValueWords(single), columns + SLICE, ValueWords(single) * sizeof(Word));
  }
  band->count = width;
  return PETSC_TRUE;
}

/* Fails if the band would take more room than the columns, or reach outside the vector. */
static ALWAYS_INLINE PetscBool BandOfAnyRows(const Word columns[], size_t width, const PetscBool single, Word row, PetscInt extent, Band *band)
{
  const size_t most = PetscMin(width * ColumnWords(single) / (ValueWords(single) + 1), MOST_OFFSETS);

  band->count = 0;
  for (size_t k = 0; k < width; k++, columns += ColumnWords(single)) {
    for (Word lane = 0; lane < SLICE; lane++) {
      const PetscReal value = ValueAt(columns + SLICE, single, (size_t)lane);
      const Word      first = columns[lane] - lane;
      size_t          d     = band->count;

      if (value == 0) continue;
      while (d > 0 && band->offset[d - 1] > first - row) d--;
      if (!d || band->offset[d - 1] != first - row) {
        Word *const values = band->value + d * ValueWords(single);

        if (band->count == most || first < 0 || first + SLICE > extent) return PETSC_FALSE;
        memmove(band->offset + d + 1, band->offset + d, (band->count - d) * sizeof(Word));
        memmove(values + ValueWords(single), values, (band->count++ - d) * ValueWords(single) * sizeof(Word));
        memset(values, 0, ValueWords(single) * sizeof(Word));
        band->offset[d++] = first - row;
      }
      SetValue(band->value + (d - 1) * ValueWords(single), single, (size_t)lane, value);
    }
  }
  return PETSC_TRUE;
}

/* One thread's way through its slices, whose records it closes up. */
typedef struct {
  uint32_t  next;           /* the first free unit */
  Slice     recent[RECENT]; /* with records of their own */
  unsigned  turn;
  int       credit;
  PetscBool outOfRange;
} Packer;

/* Gives the filled record of slice s its final form and place. */
static ALWAYS_INLINE void CloseRecord(const Slices *slices, const PetscBool single, PetscInt s, size_t words, Packer *packer)
{
  Slice *const slice    = &slices->slice[s];
  const size_t diagonal = DiagonalWords(slices);
  const Word  *from     = slices->word + (size_t)slice->start * SLICE;
  Word *const  to       = slices->word + (size_t)packer->next * SLICE;
  Band         band;

  band.count = 0;
  if (s % GROUP == 0) *packer = (Packer){packer->next, .credit = 3, .outOfRange = packer->outOfRange};
  if (packer->credit > 0 && slice->width > 0 && slice->width <= MOST_OFFSETS && !slice->hasLongRows) {
    slice->banded = BandOfShiftedRows(from + diagonal, slice->width, single, (Word)(s * SLICE), &band) ||
                    BandOfAnyRows(from + diagonal, slice->width, single, (Word)(s * SLICE), slices->columns, &band);
    packer->credit += slice->banded ? 1 : -1;
  }
  if (to != from) memmove(to, from, (slice->banded ? diagonal : words) * sizeof(Word));
  slice->start = packer->next;
  if (slice->banded) {
    memcpy(to + diagonal, band.value, band.count * ValueWords(single) * sizeof(Word));
    memcpy(to + diagonal + band.count * ValueWords(single), band.offset, band.count * sizeof(Word));
    slice->width = (uint16_t)band.count;
    words        = diagonal + band.count * (ValueWords(single) + 1);
    for (int k = 0; k < RECENT && !slice->borrows; k++) {
      const Slice other = packer->recent[k];

      if (!other.banded || other.width != slice->width || memcmp(to, slices->word + (size_t)other.start * SLICE, words * sizeof(Word)) != 0) continue;
      slice->start   = other.start;
      slice->borrows = 1;
      words          = 0;
    }
    if (!slice->borrows) packer->recent[packer->turn++ % RECENT] = *slice;
  }
  packer->next += (uint32_t)((words + SLICE - 1) / SLICE);
}

/* Out of range, a value is stored as 0: the conversion must not trap. */
static ALWAYS_INLINE PetscReal InRange(PetscReal value, const PetscBool single, PetscBool *outOfRange)
{
  if (!single || PetscLikely(PetscAbsReal(value) <= FLT_MAX && PetscAbsReal(value) >= FLT_MIN)) return value;
  if (value != 0) *outOfRange = PETSC_TRUE;
  return 0;
}

/* Fills slice s in the first free place, so that the room which bands save is never touched. Returns its words. */
static ALWAYS_INLINE size_t FillRecord(const SliceSource *given, const Slices *slices, const PetscBool single, PetscInt s, Packer *packer)
{
  const SliceSource source = *given;
  Slice *const      slice  = &slices->slice[s];
  Word *const       word   = slices->word;
  PetscBool         beyond = PETSC_FALSE;
  Cursor            cursor[SLICE];
  size_t            words;

  slice->start = packer->next;
  GetLengths(&source, NULL, 0, s, cursor);
  words = RecordWords(slices, *slice, cursor);
  OpenRecord(slices, s, cursor);
  for (PetscInt lane = 0, i = s * SLICE; lane < SLICE && i < source.n; lane++, i++) {
    const PetscReal scale = source.scale ? source.scale[i] : 1;
    Cursor          at    = cursor[lane];

    if (slices->diagonal == DIAGONAL_STORED) SetValue(word + (size_t)slice->start * SLICE, single, (size_t)lane, InRange(scale, single, &beyond));
    for (PetscInt k = source.ptr[i], end = source.ptr[i + 1]; k < end; k++)
      if (Counts(&source, k)) PutEntry(word, single, &at, source.col[k] - source.first, InRange(scale * source.val[(size_t)k * (size_t)source.stride], single, &beyond));
  }
  if (beyond) packer->outOfRange = PETSC_TRUE;
  return words;
}

static inline const Word *OffsetsOf(const Slices *slices, Slice slice)
{
  return slices->word + (size_t)slice.start * SLICE + DiagonalWords(slices) + slice.width * ValueWords(slices->single);
}

static void CountAlike(const Slices *slices, PetscInt first, PetscInt end)
{
  for (PetscInt s = end - 2; s >= first; s--) {
    Slice *const slice = &slices->slice[s];

    if (slice->banded && slice[1].banded && slice->width == slice[1].width && !memcmp(OffsetsOf(slices, *slice), OffsetsOf(slices, slice[1]), slice->width * sizeof(Word)))
      slice->alike = (uint8_t)PetscMin(slice[1].alike + 1, UINT8_MAX);
  }
}

/* Without a source the records are filled already. `limit` is where that of slice `end` started. Returns whether all values are in range. */
static ALWAYS_INLINE PetscBool PackPart(const SliceSource *source, const Slices *slices, const PetscBool single, PetscInt first, PetscInt end, uint32_t limit)
{
  Packer packer = {.next = first < end ? slices->slice[first].start : 0};

  for (PetscInt s = first; s < end; s++) {
    const size_t words = source ? FillRecord(source, slices, single, s, &packer) : (size_t)((s + 1 < end ? slices->slice[s + 1].start : limit) - slices->slice[s].start) * SLICE;

    CloseRecord(slices, single, s, words, &packer);
  }
  CountAlike(slices, first, end);
  return (PetscBool)!packer.outOfRange;
}

static PetscBool Pack(const SliceSource *source, const Slices *slices)
{
  const PetscInt count = SlicesCount(slices);
  const int      parts = ThreadsFor(slices->entries);
  uint32_t       limit[MOST_PARTS];
  int            fits = 1;

  for (int part = 0; part < parts; part++) limit[part] = slices->slice[PartStart(count, GROUP, part + 1, parts)].start;
  OMP(parallel for schedule(static) reduction(& : fits) num_threads(parts))
  for (int part = 0; part < parts; part++) {
    const PetscInt first = PartStart(count, GROUP, part, parts), end = PartStart(count, GROUP, part + 1, parts);

    fits &= slices->single ? PackPart(source, slices, PETSC_TRUE, first, end, limit[part]) : PackPart(source, slices, PETSC_FALSE, first, end, limit[part]);
  }
  return (PetscBool)fits;
}

/* Puts the source's columns from `low` to `high` into their rows. */
static ALWAYS_INLINE PetscBool ScatterPart(SliceSource source, const Slices *slices, const PetscBool single, PetscInt low, PetscInt high, Cursor cursor[])
{
  Word *const word   = slices->word;
  PetscBool   beyond = PETSC_FALSE;

  for (PetscInt i = 0, k = 0; i < source.n; i++)
    for (const PetscInt end = source.ptr[i + 1]; k < end; k++)
      if (source.col[k] >= low && source.col[k] < high)
        PutEntry(word, single, &cursor[source.col[k] - source.first], i, InRange(source.val[(size_t)k * (size_t)source.stride], single, &beyond));
  return (PetscBool)!beyond;
}

/* Each thread reads all indices, and takes those of its own rows. */
static PetscErrorCode FillTransposed(const SliceSource *source, Slices *slices, PetscBool *inRange)
{
  const PetscInt entries = source->ptr[source->n];
  const int      parts   = ThreadsFor(entries);
  Cursor        *cursor;
  int            fits = 1;

  PetscFunctionBegin;
  PetscCall(CallocLarge(slices->rows + SLICE, &cursor));
  OMP(parallel for schedule(static) num_threads(parts))
  for (int part = 0; part < parts; part++) {
    const PetscInt *const col = source->col, first = source->first;
    const PetscInt        low = first + PartStart(slices->rows, SLICE, part, parts), high = first + PartStart(slices->rows, SLICE, part + 1, parts);

    for (PetscInt k = 0; k < entries; k++)
      if (col[k] >= low && col[k] < high) cursor[col[k] - first]++;
  }
  PetscCall(SlicesCreateEmpty(cursor, 1, slices));
  OMP(parallel for schedule(static) reduction(& : fits) num_threads(parts))
  for (int part = 0; part < parts; part++) {
    const PetscInt low = source->first + PartStart(slices->rows, SLICE, part, parts), high = source->first + PartStart(slices->rows, SLICE, part + 1, parts);

    fits &= slices->single ? ScatterPart(*source, slices, PETSC_TRUE, low, high, cursor) : ScatterPart(*source, slices, PETSC_FALSE, low, high, cursor);
  }
  PetscCall(PetscFree(cursor));
  *inRange = (PetscBool)(fits && Pack(NULL, slices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicesCreate(const SliceSource *source, PetscBool transpose, Slices *slices)
{
  PetscBool inRange = PETSC_TRUE;

  PetscFunctionBegin;
  slices->rows    = transpose ? source->end - source->first : source->n;
  slices->columns = transpose ? source->n : source->end - source->first;
  if (transpose) PetscCall(FillTransposed(source, slices, &inRange));
  else {
    PetscCall(Allocate(source, NULL, 0, slices));
    inRange = Pack(source, slices);
  }
  if (inRange) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SlicesDestroy(slices));
  slices->single = PETSC_FALSE;
  PetscCall(SlicesCreate(source, transpose, slices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlicesDestroy(Slices *slices)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(slices->slice));
  PetscCall(PetscFree(slices->memory));
  slices->word = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a product reads of the matrix. */
PetscReal SlicesBytes(const Slices *slices)
{
  size_t words = 0;

  for (PetscInt s = 0; slices->slice && s < SlicesCount(slices); s++) {
    const Slice  slice = slices->slice[s];
    const size_t size  = DiagonalWords(slices) + slice.width * (slice.banded ? ValueWords(slices->single) + 1 : ColumnWords(slices->single));

    words += sizeof(Slice) / sizeof(Word) + (slice.borrows ? 0 : size);
    for (size_t lane = 0; slice.hasLongRows && lane < SLICE; lane++) words += 1 + (size_t)slices->word[(size_t)slice.start * SLICE + size + lane] * ColumnWords(slices->single);
  }
  return (PetscReal)(words * sizeof(Word));
}
