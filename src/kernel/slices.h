/*
  A square sparse matrix in slices of eight rows, one for each vector lane: SELL-C of Kreutzer, Hager, Wellein, Fehske and Bishop, with diagonals where they fit.

  A slice is a record of words. It has the eight diagonal entries, if those are stored, and then one of two forms:
  - columns, each of eight indices and eight values, padded with zeros. Rows far longer than the others come after them: first
    for each of the eight a count of columns, and then those columns, each of which holds eight entries of one row;
  - if the rows share their offsets j - i, eight values for each offset and then the offsets. Equal slices of this form share their record, if they are near.
*/
#ifndef FSAISING_SLICES_H
#define FSAISING_SLICES_H

#include "sys/inline.h"

#define SLICE 8

#if defined(__GNUC__)
typedef int32_t __attribute__((may_alias)) Word;
#else
typedef int32_t Word;
#endif

typedef struct {
  uint32_t start; /* of its record, in units of SLICE words */
  uint16_t width; /* its columns or offsets */
  uint8_t  banded : 1, hasLongRows : 1;
  uint8_t  serial : 1;  /* whether its rows depend on each other in a sweep */
  uint8_t  borrows : 1; /* whether the record is an earlier slice's */
  uint8_t  alike;       /* how many slices after it have the same offsets, or fewer */
} Slice;

typedef enum {
  DIAGONAL_NONE,
  DIAGONAL_UNIT,
  DIAGONAL_STORED
} Diagonal;

typedef struct {
  PetscInt  rows, columns;
  PetscBool single;
  Diagonal  diagonal;
  PetscBool padsWithFirst; /* whether padding points to entry 0 of a vector; else to the slice's first row, which a wave has reached */
  PetscReal entries;
  Slice    *slice;
  Word     *word, *memory; /* the second is the first before its alignment */
} Slices;

/* Rows in CSR form, of which the columns from `first` to `end` count, numbered from 0. */
typedef struct {
  PetscInt         n, first, end;
  const PetscInt  *ptr, *col;
  const PetscReal *val;
  PetscInt         stride;   /* between two values: 2 for the real parts of complex ones */
  PetscBool        filtered; /* whether there may be other columns */
  const PetscReal *scale;    /* NULL, or a factor for each row, which is also the diagonal if that is stored. Not for a transpose */
} SliceSource;

/* The caller sets `single` and `diagonal`, and zeroes the rest. `single` is taken back if a value lies outside its range. */
PETSC_INTERN PetscErrorCode SlicesCreate(const SliceSource *source, PetscBool transpose, Slices *slices);
PETSC_INTERN PetscErrorCode SlicesDestroy(Slices *slices);
PETSC_INTERN PetscReal      SlicesBytes(const Slices *slices);

/* Where the next entry of a row goes: twice the number of a word, plus 1 in a long row. */
typedef uint64_t Cursor;

/* For other builders. Makes empty columns for rows of these lengths, which it turns into cursors. Those lie `stride` apart, and fill whole slices. */
PETSC_INTERN PetscErrorCode SlicesCreateEmpty(Cursor cursor[], PetscInt stride, Slices *slices);

/* Rounded up. */
static inline PetscInt WholeSlices(PetscInt rows)
{
  return (rows + SLICE - 1) / SLICE * SLICE;
}

static inline PetscInt SlicesCount(const Slices *slices)
{
  return slices->rows / SLICE + (slices->rows % SLICE > 0);
}

/* The words of eight values, and of a column. */
static ALWAYS_INLINE size_t ValueWords(PetscBool single)
{
  return single ? SLICE : 2 * SLICE;
}

static ALWAYS_INLINE size_t ColumnWords(PetscBool single)
{
  return SLICE + ValueWords(single);
}

static ALWAYS_INLINE PetscReal ValueAt(const Word values[], PetscBool single, size_t lane)
{
  float  narrow;
  double wide;

  if (single) memcpy(&narrow, values + lane, sizeof(narrow));
  else memcpy(&wide, values + 2 * lane, sizeof(wide));
  return single ? narrow : wide;
}

static ALWAYS_INLINE void SetValue(Word values[], PetscBool single, size_t lane, PetscReal value)
{
  if (single) memcpy(values + lane, &(float){(float)value}, sizeof(float));
  else memcpy(values + 2 * lane, &value, sizeof(value));
}

static ALWAYS_INLINE void PutEntry(Word word[], PetscBool single, Cursor *cursor, PetscInt column, PetscReal value)
{
  const size_t at = (size_t)(*cursor >> 1), lane = at % SLICE;

  word[at] = (Word)column;
  SetValue(word + at - lane + SLICE, single, lane, value);
  *cursor += 2 * (PetscUnlikely(*cursor & 1) ? (lane < SLICE - 1 ? 1 : 1 + ValueWords(single)) : ColumnWords(single));
}

#endif
