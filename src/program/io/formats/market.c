/* Matrix Market. */
#include "program/io/formats/reader.h"

typedef struct {
  bool array, pattern, symmetric;
} Banner;

typedef struct {
  Banner banner;
  Count  promised, found;
  bool   upper, lower; /* the triangles that have entries */
} Tally;

static PetscErrorCode ReadBanner(Reader *reader, Banner *banner)
{
  Span  line;
  Field word[5];

  PetscFunctionBeginUser;
  do PetscCall(TextNextLine(&reader->text, &line));
  while (line.begin && !SpanFind(line, "%matrixmarket"));
  line.begin = SpanFind(line, "%matrixmarket");
  LineCheck(SplitFields(line, ' ', 5, word) >= 5 && SpanIs(word[1].text, "matrix") && SpanIsAny(word[2].text, "coordinate array"), &reader->text,
            "expected '%%%%MatrixMarket matrix coordinate|array FIELD SYMMETRY'");
  LineCheck(SpanIsAny(word[3].text, "real double integer unsigned-integer pattern complex"), &reader->text, "unknown field '%s'", Show(word[3].text).text);
  LineCheck(SpanIsAny(word[4].text, "general symmetric hermitian"), &reader->text, "a '%s' matrix is neither a chain nor a Laplacian", Show(word[4].text).text);
  *banner = (Banner){SpanIs(word[2].text, "array"), SpanIs(word[3].text, "pattern"), !SpanIs(word[4].text, "general")};
  LineCheck(!SpanIs(word[3].text, "complex"), &reader->text, "a complex matrix is neither a chain nor a Laplacian");
  LineCheck(!banner->array || !banner->pattern, &reader->text, "an array cannot be a pattern");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The comment that `export` writes. */
static Kind StatedKind(Span comments)
{
  const char *key = "% fsaising kind: ", *found = SpanFind(comments, key);

  for (int kind = KIND_DTMC; found && kind <= KIND_MMATRIX; kind++)
    if (SpanStarts((Span){found + strlen(key), comments.end}, KindNames[kind])) return (Kind)kind;
  return KIND_UNKNOWN;
}

static PetscErrorCode AddEntry(Reader *reader, const Banner *banner, PetscInt row, PetscInt column, double value)
{
  PetscFunctionBeginUser;
  PetscCall(ReaderAdd(reader, row, column, value));
  if (banner->symmetric && row != column) PetscCall(ReaderAdd(reader, column, row, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Join(void *sum, const void *part)
{
  Tally       *tally = sum;
  const Tally *next  = part;

  tally->found += next->found;
  tally->upper |= next->upper;
  tally->lower |= next->lower;
  return tally->found <= tally->promised && !(tally->banner.symmetric && tally->upper && tally->lower);
}

/* Each part is read as if it were the first, and put in its place afterwards. */
static PetscErrorCode ReadValues(Reader *reader, void *context)
{
  Tally         *tally  = context;
  const Banner  *banner = &tally->banner;
  const PetscInt rows = reader->facts.rows, columns = reader->facts.columns;
  PetscInt       row = 0, column = 0;

  PetscFunctionBeginUser;
  PartCheck(!banner->symmetric, &reader->text, "the array is a triangle");
  for (;;) {
    Span   line;
    Field  field;
    double value;

    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    LineCheck(column < columns, &reader->text, "there are more values than the %lld of the header", tally->promised);
    LineCheck(SplitFields(line, ' ', 1, &field) == 1, &reader->text, "an array has one value a line, column after column, but this line is '%s'", Show(line).text);
    PetscCall(ReaderValue(reader, field.text, &value));
    PetscCall(AddEntry(reader, banner, row, column, value));
    tally->found++;
    if (++row < rows) continue;
    column++;
    row = banner->symmetric ? column : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlaceValues(const Parts *parts, bool *done PETSC_UNUSED)
{
  const Reader *part = parts->part;
  const Count   rows = part->facts.rows;
  Count         before;

  PetscFunctionBeginUser;
  PetscCall(SumBefore(parts->comm, ((const Tally *)parts->tally)->found, &before));
  for (size_t k = 0; k < part->count; k++) {
    Entry      *entry = &part->entries[k];
    const Count place = before + entry->column * rows + entry->row;

    entry->row    = (PetscInt)(place % rows);
    entry->column = (PetscInt)(place / rows);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Body ArrayBody = {.size = sizeof(Tally), .read = ReadValues, .join = Join, .finish = PlaceValues};

static PetscErrorCode ReadArray(Reader *reader, Tally *tally)
{
  const double rows = (double)reader->facts.rows, values = tally->banner.symmetric ? rows * (rows + 1) / 2 : rows * (double)reader->facts.columns;

  PetscFunctionBeginUser;
  LineCheck(values <= (reader->text.size < 0 ? 0x1p62 : (double)reader->text.size), &reader->text, "%.0f values do not fit into this file; it is truncated, or the header is wrong",
            values);
  tally->promised = (Count)values;
  PetscCall(ReadBody(reader, &ArrayBody, tally));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseEntry(Reader *reader, const Banner *banner, Span line, Entry *entry)
{
  Field field[3];

  PetscFunctionBeginUser;
  LineCheck(SplitFields(line, ' ', 3, field) == (banner->pattern ? 2 : 3), &reader->text, "expected 'row column%s', found '%s'", banner->pattern ? "" : " value", Show(line).text);
  PetscCall(ReaderIndex(reader, field[0].text, reader->facts.rows, &entry->row));
  PetscCall(ReaderIndex(reader, field[1].text, reader->facts.columns, &entry->column));
  if (!banner->pattern) PetscCall(ReaderValue(reader, field[2].text, &entry->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCoordinates(Reader *reader, void *context)
{
  Tally        *tally  = context;
  const Banner *banner = &tally->banner;

  PetscFunctionBeginUser;
  for (;; tally->found++) {
    Span  line;
    Entry entry;

    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    LineCheck(tally->found < tally->promised, &reader->text, "there are more entries than the %lld of the header", tally->promised);
    if (!ReaderQuickEntry(reader, line, !banner->pattern, &entry)) PetscCall(ParseEntry(reader, banner, line, &entry));
    tally->upper |= entry.row < entry.column;
    tally->lower |= entry.row > entry.column;
    LineCheck(!(banner->symmetric && tally->upper && tally->lower), &reader->text,
              "a symmetric file stores one triangle, but this one has entries in both; if it holds the whole matrix, write 'general' in its banner");
    PetscCall(AddEntry(reader, banner, entry.row, entry.column, entry.value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Body CoordinateBody = {.size = sizeof(Tally), .read = ReadCoordinates, .join = Join};

PetscErrorCode ReadMarket(Reader *reader)
{
  Facts *facts  = &reader->facts;
  Banner banner = {0};
  Span   line;
  Field  size[3];
  Tally  tally;

  PetscFunctionBeginUser;
  facts->kind  = StatedKind(reader->sample.comments);
  facts->first = 1;
  PetscCall(ReadBanner(reader, &banner));
  reader->array = banner.array;
  if (banner.pattern) facts->kind = KIND_GRAPH;
  PetscCall(ReaderNextLine(reader, &line));
  LineCheck(SplitFields(line, ' ', 3, size) == (banner.array ? 2 : 3), &reader->text, "expected the sizes 'rows columns%s', found '%s'", banner.array ? "" : " entries",
            Show(line).text);
  PetscCall(ReaderSize(reader, size[0].text, &facts->rows));
  PetscCall(ReaderSize(reader, size[1].text, &facts->columns));
  LineCheck(!banner.symmetric || facts->rows == facts->columns, &reader->text, "a symmetric matrix must be square");
  tally = (Tally){.banner = banner};
  if (banner.array) PetscCall(ReadArray(reader, &tally));
  else {
    PetscCall(ReaderPromise(reader, size[2].text, 4, &tally.promised));
    PetscCall(ReadBody(reader, &CoordinateBody, &tally));
  }
  PetscCall(ReaderCheckCount(reader, tally.promised, tally.found, banner.array ? "values" : "entries"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
