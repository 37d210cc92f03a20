/* Matrix Market. */
#include "program/io/formats/reader.h"

typedef struct {
  bool array, pattern, symmetric;
} Banner;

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

static PetscErrorCode ReadArray(Reader *reader, const Banner *banner)
{
  const PetscInt rows = reader->facts.rows, columns = reader->facts.columns;
  const double   values = banner->symmetric ? (double)rows * ((double)rows + 1) / 2 : (double)rows * (double)columns;
  PetscInt       row = 0, column = 0;
  Count          found = 0;

  PetscFunctionBeginUser;
  LineCheck(values <= (reader->text.size < 0 ? 0x1p62 : (double)reader->text.size), &reader->text, "%.0f values do not fit into this file; it is truncated, or the header is wrong",
            values);
  for (;;) {
    Span   line;
    Field  field;
    double value;

    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    LineCheck(column < columns, &reader->text, "there are more values than the %.0f of the header", values);
    LineCheck(SplitFields(line, ' ', 1, &field) == 1, &reader->text, "an array has one value a line, column after column, but this line is '%s'", Show(line).text);
    PetscCall(ReaderValue(reader, field.text, &value));
    PetscCall(AddEntry(reader, banner, row, column, value));
    found++;
    if (++row < rows) continue;
    column++;
    row = banner->symmetric ? column : 0;
  }
  PetscCall(ReaderCheckCount(reader, (Count)values, found, "values"));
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

static PetscErrorCode ReadCoordinates(Reader *reader, const Banner *banner, Count promised)
{
  bool  upper = false, lower = false;
  Count found = 0;

  PetscFunctionBeginUser;
  for (;; found++) {
    Span  line;
    Entry entry;

    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    LineCheck(found < promised, &reader->text, "there are more entries than the %lld of the header", promised);
    if (!ReaderQuickEntry(reader, line, !banner->pattern, &entry)) PetscCall(ParseEntry(reader, banner, line, &entry));
    upper |= entry.row < entry.column;
    lower |= entry.row > entry.column;
    LineCheck(!(banner->symmetric && upper && lower), &reader->text,
              "a symmetric file stores one triangle, but this one has entries in both; if it holds the whole matrix, write 'general' in its banner");
    PetscCall(AddEntry(reader, banner, entry.row, entry.column, entry.value));
  }
  PetscCall(ReaderCheckCount(reader, promised, found, "entries"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMarket(Reader *reader)
{
  Facts *facts  = &reader->facts;
  Banner banner = {0};
  Span   line;
  Field  size[3];
  Count  promised;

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
  if (banner.array) PetscCall(ReadArray(reader, &banner));
  else {
    PetscCall(ReaderPromise(reader, size[2].text, 4, &promised));
    PetscCall(ReadCoordinates(reader, &banner, promised));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
