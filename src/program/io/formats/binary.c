/*
  PETSc's binary matrices and vectors. MatLoad() reads only what a build with its own integer and scalar
  types wrote, and trusts the indices, so the file is read here.
*/
#include "program/io/arrays/array.h"
#include "program/io/formats/reader.h"

enum {
  VECTOR_ID   = 1211214,
  MATRIX_ID   = 1211216,
  SMALLEST_ID = 1211211,
  LARGEST_ID  = 1211311
};

typedef struct {
  Count  size, rows, columns, entries, lengths, indices, values; /* the last three are offsets */
  size_t integer, scalar;                                        /* widths in bytes */
  bool   dense;
} Layout;

static size_t IntegerWidth(const Text *text)
{
  for (size_t width = 4; width <= 8 && width <= text->raw_count; width += 4)
    if (BitsAt(text->raw, width, true) == MATRIX_ID || BitsAt(text->raw, width, true) == VECTOR_ID) return width;
  return 0;
}

bool IsBinary(const Text *text)
{
  return IntegerWidth(text) != 0;
}

static void OpenIntegers(Reader *reader, const Layout *layout, Count offset, Array *array)
{
  ArrayOpen(array, &reader->store, "the file", offset, (NumberType){NUMBER_SIGNED, layout->integer, true});
}

/* The scalar type is not recorded: it is the one whose values end where the file does, or where another object starts. */
static PetscErrorCode InferScalar(Reader *reader, Layout *layout)
{
  static const size_t widths[] = {8, 16, 4};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(widths) && !layout->scalar; k++) {
    const Count end = layout->values + layout->entries * (Count)widths[k];
    Count       id  = end == layout->size ? MATRIX_ID : 0;
    Array       next;

    OpenIntegers(reader, layout, end, &next);
    if (end + (Count)layout->integer <= layout->size) PetscCall(ArrayNextInteger(&next, &id));
    if (id >= SMALLEST_ID && id <= LARGEST_ID) layout->scalar = widths[k];
  }
  FileCheck(layout->scalar, &reader->text, "a size of %lld bytes does not suit %lld entries; the file is truncated, or the header is wrong", layout->size, layout->entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLayout(Reader *reader, Layout *layout)
{
  Array header;
  Count id, integer;

  PetscFunctionBeginUser;
  *layout = (Layout){.integer = IntegerWidth(&reader->text), .columns = 1, .entries = -1};
  integer = (Count)layout->integer;
  PetscCall(StoreWhole(&reader->store, &reader->text));
  layout->size = reader->store.size;
  OpenIntegers(reader, layout, 0, &header);
  PetscCall(ArrayNextInteger(&header, &id));
  PetscCall(ArrayNextInteger(&header, &layout->rows));
  if (id == MATRIX_ID) {
    PetscCall(ArrayNextInteger(&header, &layout->columns));
    PetscCall(ArrayNextInteger(&header, &layout->entries));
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

/* The rows are split as PETSc does it, so the entries stay where they are read. */
static Count FirstRow(const Reader *reader, const Layout *layout, int later)
{
  const Count size = PetscMax(reader->share.size, 1), rank = reader->share.rank + later;

  return layout->rows / size * rank + PetscMin(layout->rows % size, rank);
}

static PetscErrorCode CountEntries(Reader *reader, void *tally, Count *entries)
{
  const Layout *layout = tally;
  const Count   first = FirstRow(reader, layout, 0), end = FirstRow(reader, layout, 1);
  Array         lengths;

  PetscFunctionBeginUser;
  PetscCall(StoreWhole(&reader->store, &reader->text));
  OpenIntegers(reader, layout, layout->lengths + first * (Count)layout->integer, &lengths);
  *entries = 0;
  for (Count row = first; row < end; row++) {
    Count length = layout->columns;

    if (!layout->dense) PetscCall(ArrayNextInteger(&lengths, &length));
    FileCheck(length >= 0 && length <= layout->entries - *entries, &reader->text, "row %lld claims %lld entries", row, length);
    *entries += length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRows(Reader *reader, void *tally)
{
  const Layout layout = *(const Layout *)tally;
  const Count  first = FirstRow(reader, &layout, 0), end = FirstRow(reader, &layout, 1), before = reader->share.before;
  Array        lengths, indices, values;

  PetscFunctionBeginUser;
  OpenIntegers(reader, &layout, layout.lengths + first * (Count)layout.integer, &lengths);
  OpenIntegers(reader, &layout, layout.indices + before * (Count)layout.integer, &indices);
  ArrayOpen(&values, &reader->store, "the file", layout.values + before * (Count)layout.scalar,
            (NumberType){layout.scalar == 16 ? NUMBER_COMPLEX : NUMBER_REAL, layout.scalar, true});
  for (Count row = first; row < end; row++) {
    Count length = layout.columns;

    if (!layout.dense) PetscCall(ArrayNextInteger(&lengths, &length));
    FileCheck(length >= 0 && length <= layout.entries - before - reader->total, &reader->text, "row %lld claims %lld entries, which the header's total does not allow", row,
              length);
    for (Count k = 0; k < length; k++) {
      Count  column = k;
      double value  = 0;

      if (!layout.dense) PetscCall(ArrayNextInteger(&indices, &column));
      PetscCall(ArrayNextValue(&values, &value));
      FileCheck(column >= 0 && column < layout.columns, &reader->text, "row %lld: index %lld is out of the range 0 to %lld", row, column, layout.columns - 1);
      FileCheck(isfinite(value), &reader->text, "row %lld, column %lld: the value is not a finite real number", row, column);
      PetscCall(ReaderAdd(reader, (PetscInt)row, (PetscInt)column, value));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Body BinaryBody = {.size = sizeof(Layout), .read = ReadRows, .count = CountEntries};

PetscErrorCode ReadBinary(Reader *reader)
{
  Layout layout;

  PetscFunctionBeginUser;
  PetscCall(ReadLayout(reader, &layout));
  reader->facts.rows    = (PetscInt)layout.rows;
  reader->facts.columns = (PetscInt)layout.columns;
  PetscCall(ReadBody(reader, &BinaryBody, &layout));
  PetscCall(ReaderCheckCount(reader, layout.entries, reader->total, "entries"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
