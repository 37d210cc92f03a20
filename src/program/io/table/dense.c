/* Dense tables, with or without the names of the states. */
#include "program/io/table/table.h"

typedef struct {
  bool     row_names, corner;
  bool     undecided;  /* the first line holds distinct whole numbers: a header if one line too many follows */
  size_t   margin;     /* cells before the row's name or first value */
  size_t   columns;    /* cells for values; without a header, the last may turn out to be empty on every line */
  size_t   first_gap;  /* the leftmost column with an empty cell */
  size_t   used;       /* one beyond the rightmost column with a value */
  PetscInt rows, sums; /* rows read, and those whose last value is the sum of the others */
} Dense;

/* Adds the cells of a line to the names, from a column on. *distinct tells whether all were new and not empty. */
static PetscErrorCode ReadNames(Reader *reader, Span line, size_t begin, size_t end, Shown *culprit, bool *distinct)
{
  Field field;

  PetscFunctionBeginUser;
  *distinct = true;
  for (size_t k = 0; *distinct && k < end && NextField(&line, reader->delimiter, &field); k++) {
    const PetscInt count = reader->names.count;
    PetscInt       index;

    if (k < begin) continue;
    PetscCall(NamesAdd(&reader->names, field, &index));
    *distinct = index == count && !IsEmpty(field);
    *culprit  = Show(field.text);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the first column names the rows, by words or by counting them. */
static bool FirstColumnNames(const Reader *reader, const Table *table, int first)
{
  const int count = reader->sample.count;
  int       rows = 0, words = 0, counted = 0;
  Count     start = 0, number;

  for (int k = first; k < count; k++) {
    const Field cell = SampleCell(reader, table, k, 0);

    if (!table->shape[k].numbers) continue;
    words += IsWord(cell);
    if (ParseNatural(cell.text, &number)) {
      if (!rows) start = PetscMin(number, 1);
      counted += number == start + rows;
    }
    rows++;
  }
  if (words) return 2 * words > rows || (2 * words == rows && IsWord(SampleCell(reader, table, first, 0)) && table->header >= 0);
  return counted == rows && rows >= 3 && (count == SAMPLE_LINES || (size_t)rows + 1 == table->width);
}

/* A first line of numbers is a header if a corner cell precedes it and the rows are named. */
static bool HasNumberedHeader(const Reader *reader, const Table *table)
{
  const int    first = table->data, second = first + 1;
  const Shape *shape  = &table->shape[first];
  const Field  corner = SampleCell(reader, table, first, 0);
  Field        name;

  if (second >= reader->sample.count || reader->options->header == HEADER_NO) return false;
  if (reader->options->header == HEADER_YES) return true;
  if ((!IsEmpty(corner) && !IsWord(corner)) || shape->numbers + 1 != shape->end - table->margin) return false;
  name = SampleCell(reader, table, second, 0);
  if (IsWord(name)) return IsEmpty(corner);
  if (IsWord(corner)) return !shape->fractions && !IsEmpty(name);
  return shape->numbers > 1 && NamedInLine(reader, table, first, name, 1) && (!shape->fractions || name.quoted || corner.quoted);
}

/* In ",1,2 / 1,,3 / 2,3," the first row and column could be names, or weights. */
static bool MayBeSymmetricWithGaps(const Reader *reader, const Table *table)
{
  const Field corner = SampleCell(reader, table, table->data, 0), name = SampleCell(reader, table, table->data + 1, 0);

  return IsEmpty(corner) && !corner.quoted && !IsWord(name) && !SpanIs(name.text, "0") && IsEmpty(SampleCell(reader, table, table->data + 1, 1)) &&
         !table->shape[table->data + 1].fractions;
}

static PetscErrorCode ReadHeader(Reader *reader, const Table *table, Dense *dense)
{
  const Shape *header = &table->shape[table->header], *typical = &table->shape[table->typical];
  const Count  line         = reader->sample.number[table->header];
  const Field  first        = SampleCell(reader, table, table->header, 0);
  const bool   short_header = header->cells < typical->cells && (header->end + 1 == table->margin + table->width || table->gaps);
  Shown        culprit;
  bool         distinct;

  PetscFunctionBeginUser;
  dense->row_names = IsEmpty(first) || short_header || FirstColumnNames(reader, table, table->data) || (IsWord(first) && HeaderNamesRows(reader, table));
  dense->corner    = dense->row_names && (IsEmpty(first) || header->cells >= typical->cells);
  PetscCall(ReadNames(reader, reader->sample.line[table->header], table->margin + dense->corner, header->end, &culprit, &distinct));
  Require(distinct, PETSC_COMM_SELF, reader->text.name, line, "as a header this line names the state '%s' twice or not at all, and as a row it does not suit the others",
          culprit.text);
  dense->columns = (size_t)reader->names.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(Reader *reader, Table *table, Dense *dense)
{
  const Shape *first = &table->shape[table->data];

  PetscFunctionBeginUser;
  if (table->header < 0 && HasNumberedHeader(reader, table)) {
    Require(reader->options->header || !MayBeSymmetricWithGaps(reader, table), PETSC_COMM_SELF, reader->text.name, reader->sample.number[table->data],
            "this line could be a header, or a row whose diagonal cell is empty; give -header yes or -header no");
    table->header = table->data++;
    table->rows--;
  }
  if (table->header >= 0) PetscCall(ReadHeader(reader, table, dense));
  else {
    Shown culprit;

    dense->row_names = FirstColumnNames(reader, table, table->data);
    if (!dense->row_names) table->margin = 0; /* an empty first column holds zeros */
    dense->columns = table->shape[table->typical].cells - table->margin - dense->row_names;
    if (!dense->row_names && !reader->options->header && first->numbers == first->end && !first->fractions && first->end > 1 && first->end >= table->width)
      PetscCall(ReadNames(reader, reader->sample.line[table->data], 0, first->end, &culprit, &dense->undecided));
    if (dense->undecided) table->header = table->data++;
    else PetscCall(NamesDestroy(&reader->names));
  }
  dense->margin    = table->margin;
  dense->first_gap = dense->columns;
  PetscCall(SkipToData(reader, table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRow(Reader *reader, Dense *dense, Span line)
{
  Field  field;
  size_t column = 0;
  double sum = 0, value = 0;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < dense->margin && NextField(&line, reader->delimiter, &field); k++)
    LineCheck(IsEmpty(field), &reader->text, "'%s' lies to the left of the table", Show(field.text).text);
  if (dense->row_names) {
    PetscInt index;

    LineCheck(NextField(&line, reader->delimiter, &field) && !IsEmpty(field), &reader->text, "the row has no name");
    PetscCall(NamesAdd(&reader->row_names, field, &index));
    LineCheck(index == dense->rows, &reader->text, "a second row is named '%s'", Show(field.text).text);
  }
  for (; NextField(&line, reader->delimiter, &field); column++) {
    if (IsEmpty(field) || (!IsDigit(*field.text.begin) && SpanIsAny(field.text, "- \xE2\x80\x93"))) {
      dense->first_gap = PetscMin(dense->first_gap, column);
      continue;
    }
    LineCheck(column < dense->columns, &reader->text, "'%s' lies beyond the table's %zu columns of values; only the first column may hold names", Show(field.text).text,
              dense->columns);
    PetscCall(ReaderValue(reader, field.text, &value));
    PetscCall(ReaderAdd(reader, dense->rows, (PetscInt)column, value));
    dense->used = PetscMax(dense->used, column + 1);
    sum += value;
  }
  LineCheck(column >= dense->columns || (!reader->names.count && column >= dense->used && column == dense->first_gap), &reader->text,
            "the row has %zu values, but the table has %zu columns", column, dense->columns);
  dense->sums += fabs(sum - 2 * value) <= SMALL_MISS * fabs(value);
  dense->rows++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRows(Reader *reader, Dense *dense)
{
  PetscFunctionBeginUser;
  for (;;) {
    Span  line;
    Field first;

    PetscCall(TextNextLine(&reader->text, &line));
    if (!line.begin) break;
    if (IsEmptyRow(line)) continue;
    if (IsComment(line)) {
      PetscInt index;

      (void)NextField(&(Span){line.begin, line.end}, reader->delimiter, &first);
      PetscCall(NamesFind(&reader->names, first, &index));
      if (index < 0 || !dense->row_names) continue;
    }
    if (dense->rows > 0 && (size_t)dense->rows >= dense->used && ((size_t)dense->rows >= dense->columns || !reader->names.count)) {
      Shape shape;

      MeasureLine(line, reader->delimiter, &shape);
      if (shape.texts > shape.numbers && shape.numbers + 1 < dense->columns + (shape.numbers == 0)) {
        Warn(PETSC_COMM_SELF, reader->text.name, "line %lld is taken for a note and skipped: '%s'", reader->text.line, Show(line).text);
        continue;
      }
      LineCheck((size_t)dense->rows < dense->columns, &reader->text,
                "the table has %zu columns, and this is one row more; remove it if it holds totals, or give -format edges if the first three columns are an edge list",
                dense->columns);
    }
    PetscCall(ReadRow(reader, dense, line));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first line was no header after all, and becomes the first row. */
static PetscErrorCode RestoreFirstRow(Reader *reader, Dense *dense)
{
  const PetscInt n = reader->names.count;
  double         value, start = 0;
  bool           counts = n >= 3;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n, &reader->row_map));
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(ReaderValue(reader, NamesGet(&reader->names, k), &value));
    PetscCall(ReaderAdd(reader, n - 1, k, value));
    if (k == 0) start = value;
    counts &= (start == 0 || start == 1) && value == start + (double)k;
    reader->row_map[k] = (k + 1) % n;
  }
  FileCheck(!counts, &reader->text, "the first line looks like a header, and then a row is missing; if it is a row, give -header no");
  PetscCall(NamesDestroy(&reader->names));
  dense->rows++;
  dense->used = PetscMax(dense->used, (size_t)n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadDense(Reader *reader, Table *table)
{
  Dense  dense = {0};
  size_t n;

  PetscFunctionBeginUser;
  reader->facts.first = 1;
  PetscCall(Prepare(reader, table, &dense));
  PetscCall(ReadRows(reader, &dense));
  if (dense.undecided && dense.rows + 1 == reader->names.count) PetscCall(RestoreFirstRow(reader, &dense));
  n = reader->names.count ? (size_t)reader->names.count : dense.first_gap >= dense.used ? dense.used : dense.columns;
  if (!reader->names.count && (size_t)dense.rows == dense.columns) n = dense.columns;
  LineCheck(n > 0 && (size_t)dense.rows == n && dense.used <= n, &reader->text, "the table ends after %lld rows, but has %zu columns; it is truncated, or not a square matrix",
            (Count)dense.rows, PetscMax(n, dense.used));
  if (reader->names.count > 2 && dense.sums == dense.rows) {
    const Span last = NamesGet(&reader->names, reader->names.count - 1);

    FileCheck(!SpanIsAny(last, "all sum total") && !SpanFind(last, " total"), &reader->text, "the last column, '%s', holds the totals; remove it and the row of totals",
              Show(last).text);
  }
  if (dense.row_names) {
    if (reader->names.count) PetscCall(OrderColumns(reader, table));
    PetscCall(NamesDestroy(&reader->names));
    reader->names     = reader->row_names;
    reader->row_names = (Names){0};
  }
  reader->facts.rows = reader->facts.columns = dense.rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}
