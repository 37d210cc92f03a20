/*
  PETSc's binary matrices and vectors. MatLoad() reads only what a build with its own integer and scalar
  types wrote, and trusts the indices, so the file is read here.
*/
#include "program/io/formats/reader.h"
#include <errno.h>
#include <unistd.h>

enum {
  VECTOR_ID   = 1211214,
  MATRIX_ID   = 1211216,
  SMALLEST_ID = 1211211,
  LARGEST_ID  = 1211311
};

/* A buffered position in the file. Row lengths, columns and values lie apart, and each has its own. */
typedef struct {
  Reader       *reader;
  Count         offset; /* of the end of the buffer */
  size_t        next, end;
  unsigned char buffer[1 << 14];
} Cursor;

typedef struct {
  Count  size, rows, columns, entries, lengths, indices, values; /* the last three are offsets */
  size_t integer, scalar;                                        /* widths in bytes */
  bool   dense;
} Layout;

static uint64_t BigEndian(const unsigned char bytes[], size_t width)
{
  uint64_t bits = 0;

  for (size_t k = 0; k < width; k++) bits = bits << 8 | bytes[k];
  return bits;
}

static size_t IntegerWidth(const Text *text)
{
  for (size_t width = 4; width <= 8 && width <= text->raw_count; width += 4)
    if (BigEndian(text->raw, width) == MATRIX_ID || BigEndian(text->raw, width) == VECTOR_ID) return width;
  return 0;
}

bool IsBinary(const Text *text)
{
  return IntegerWidth(text) != 0;
}

static PetscErrorCode NextBits(Cursor *cursor, size_t width, uint64_t *bits)
{
  PetscFunctionBeginUser;
  if (cursor->next + width > cursor->end) {
    const Count   start = cursor->offset - (Count)(cursor->end - cursor->next);
    const ssize_t got   = pread(fileno(cursor->reader->binary), cursor->buffer, sizeof(cursor->buffer), (off_t)start);

    FileCheck(got >= (ssize_t)width, &cursor->reader->text, "%s", got < 0 ? strerror(errno) : "the file is truncated");
    cursor->offset = start + got;
    cursor->next   = 0;
    cursor->end    = (size_t)got;
  }
  *bits = BigEndian(cursor->buffer + cursor->next, width);
  cursor->next += width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NextInteger(Cursor *cursor, const Layout *layout, Count *value)
{
  uint64_t bits;

  PetscFunctionBeginUser;
  PetscCall(NextBits(cursor, layout->integer, &bits));
  *value = layout->integer == 4 ? (int32_t)bits : (int64_t)bits;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A complex number that is not real becomes NaN. */
static PetscErrorCode NextScalar(Cursor *cursor, const Layout *layout, double *value)
{
  union {
    uint64_t bits;
    double   value;
  } wide;
  union {
    uint32_t bits;
    float    value;
  } narrow;
  uint64_t imaginary = 0;

  PetscFunctionBeginUser;
  PetscCall(NextBits(cursor, PetscMin(layout->scalar, 8), &wide.bits));
  if (layout->scalar == 16) PetscCall(NextBits(cursor, 8, &imaginary));
  narrow.bits = (uint32_t)wide.bits;
  *value      = imaginary << 1 ? NAN : layout->scalar == 4 ? narrow.value : wide.value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pipe or gzip stream is copied to a temporary file first. */
static PetscErrorCode OpenSeekable(Reader *reader, Count *size)
{
  Text *text = &reader->text;

  PetscFunctionBeginUser;
  *size          = PetscMax(text->size, 0);
  reader->binary = text->size >= 0 ? fopen(text->name, "rb") : tmpfile();
  FileCheck(reader->binary, text, "cannot open: %s", strerror(errno));
  while (text->size < 0 && text->raw_count) {
    FileCheck(fwrite(text->raw, 1, text->raw_count, reader->binary) == text->raw_count && !fflush(reader->binary), text, "cannot make a temporary copy: %s", strerror(errno));
    *size += (Count)text->raw_count;
    text->raw_count = 0;
    if (!text->exhausted) PetscCall(TextReadRaw(text));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scalar type is not recorded: it is the one whose values end where the file does, or where another object starts. */
static PetscErrorCode InferScalar(Reader *reader, Layout *layout)
{
  static const size_t widths[] = {8, 16, 4};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(widths) && !layout->scalar; k++) {
    Cursor cursor = {.reader = reader, .offset = layout->values + layout->entries * (Count)widths[k]};
    Count  id     = cursor.offset == layout->size ? MATRIX_ID : 0;

    if (cursor.offset + (Count)layout->integer <= layout->size) PetscCall(NextInteger(&cursor, layout, &id));
    if (id >= SMALLEST_ID && id <= LARGEST_ID) layout->scalar = widths[k];
  }
  FileCheck(layout->scalar, &reader->text, "a size of %lld bytes does not suit %lld entries; the file is truncated, or the header is wrong", layout->size, layout->entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLayout(Reader *reader, Layout *layout)
{
  Cursor cursor = {.reader = reader};
  Count  id, integer;

  PetscFunctionBeginUser;
  *layout = (Layout){.integer = IntegerWidth(&reader->text), .columns = 1, .entries = -1};
  integer = (Count)layout->integer;
  PetscCall(OpenSeekable(reader, &layout->size));
  PetscCall(NextInteger(&cursor, layout, &id));
  PetscCall(NextInteger(&cursor, layout, &layout->rows));
  if (id == MATRIX_ID) {
    PetscCall(NextInteger(&cursor, layout, &layout->columns));
    PetscCall(NextInteger(&cursor, layout, &layout->entries));
  }
  FileCheck(layout->rows > 0 && layout->columns > 0 && layout->entries >= -1, &reader->text, "the header's sizes are not positive");
  layout->dense = layout->entries == -1;
  FileCheck(layout->rows <= layout->size / 4 && (layout->dense ? layout->columns <= layout->size / layout->rows : layout->entries <= layout->size), &reader->text,
            "the header claims more than %lld bytes can hold; the file is truncated, or the header is wrong", layout->size);
  FileCheck(PetscMax(layout->rows, layout->columns) < PETSC_INT_MAX, &reader->text, "the matrix is larger than this PETSc's limit of %lld states", (Count)PETSC_INT_MAX - 1);
  if (layout->dense) layout->entries = layout->rows * layout->columns;
  layout->lengths = (id == MATRIX_ID ? 4 : 2) * integer;
  layout->indices = layout->lengths + (layout->dense ? 0 : layout->rows * integer);
  layout->values  = layout->indices + (layout->dense ? 0 : layout->entries * integer);
  PetscCall(InferScalar(reader, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadBinary(Reader *reader)
{
  Cursor lengths = {.reader = reader}, indices = {.reader = reader}, values = {.reader = reader};
  Layout layout;

  PetscFunctionBeginUser;
  PetscCall(ReadLayout(reader, &layout));
  reader->facts.rows    = (PetscInt)layout.rows;
  reader->facts.columns = (PetscInt)layout.columns;
  lengths.offset        = layout.lengths;
  indices.offset        = layout.indices;
  values.offset         = layout.values;
  for (Count row = 0; row < layout.rows; row++) {
    Count length = layout.columns;

    if (!layout.dense) PetscCall(NextInteger(&lengths, &layout, &length));
    FileCheck(length >= 0 && length <= layout.entries - reader->total, &reader->text, "row %lld claims %lld entries, which the header's total does not allow", row, length);
    for (Count k = 0; k < length; k++) {
      Count  column = k;
      double value  = 0;

      if (!layout.dense) PetscCall(NextInteger(&indices, &layout, &column));
      PetscCall(NextScalar(&values, &layout, &value));
      FileCheck(column >= 0 && column < layout.columns, &reader->text, "row %lld: index %lld is out of the range 0 to %lld", row, column, layout.columns - 1);
      FileCheck(isfinite(value), &reader->text, "row %lld, column %lld: the value is not a finite real number", row, column);
      PetscCall(ReaderAdd(reader, (PetscInt)row, (PetscInt)column, value));
    }
  }
  PetscCall(ReaderCheckCount(reader, layout.entries, reader->total, "entries"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
