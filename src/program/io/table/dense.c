/* Reads the cells of a dense table, with or without the names of the states. */
#include "program/io/table/dense.h"

enum {
  OUTER = 3 /* columns on either side in which the names of the rows are sought */
};

static bool IsGap(Field cell)
{
  return IsEmpty(cell) || (!IsDigit(*cell.text.begin) && SpanIsAny(cell.text, "- \xE2\x80\x93"));
}

/* Whether a column other than this one, and not one of words, has the name as its heading. */
static bool HeadsNumbers(const Reader *reader, const Table *table, Field name, size_t own)
{
  const size_t shift = table->shape[table->header].cells < table->shape[table->typical].cells && !IsEmpty(SampleCell(reader, table, table->header, 0));
  char         buffer[2][256];
  const Span   loose = Loosen(name.text, buffer[0], sizeof(buffer[0])).text;
  Span         rest  = reader->sample.line[table->header];
  Field        heading;

  for (size_t k = shift; !IsEmpty(name) && NextField(&rest, reader->delimiter, &heading); k++) {
    if (k < table->margin || k - table->margin == own) continue;
    if (!SpanEqual(heading.text, name.text) && !(SpanLength(loose) && SpanEqual(Loosen(heading.text, buffer[1], sizeof(buffer[1])).text, loose))) continue;
    return !IsWord(SampleCell(reader, table, table->typical, k - table->margin));
  }
  return false;
}

/* The rows of the sample, those with a word in this column, and those that repeat an earlier cell. */
typedef struct {
  int rows, words, repeats, headings;
} LabelCount;

static LabelCount CountLabels(const Reader *reader, const Table *table, size_t column)
{
  LabelCount labels = {0};
  Field      cell[SAMPLE_LINES];

  for (int k = table->data; k < reader->sample.count; k++) {
    const Field name = SampleCell(reader, table, k, column);

    if (!table->shape[k].numbers || (labels.rows && IsTotalWord(SampleCell(reader, table, k, 0).text))) continue;
    for (int j = 0; j < labels.rows; j++) labels.repeats += SpanEqual(name.text, cell[j].text);
    cell[labels.rows++] = name;
    labels.words += IsWord(name);
    labels.headings += table->header >= 0 && !labels.repeats && HeadsNumbers(reader, table, name, column);
  }
  return labels;
}

size_t LabelColumn(const Reader *reader, const Table *table)
{
  size_t best = NO_COLUMN;
  int    most = 0;

  for (size_t k = 0; k < table->width; k++) {
    const bool  cornered = table->shape[table->header].cells >= table->shape[table->typical].cells;
    const Field heading  = SampleCell(reader, table, table->header, k);
    LabelCount  labels;

    if ((k >= OUTER && k + OUTER < table->width) || (cornered && !IsEmpty(heading) && !IsWord(heading))) continue;
    labels = CountLabels(reader, table, k);
    /* Values may equal a numbered heading by chance. */
    if (labels.repeats ||
        (labels.words ? 2 * labels.headings <= labels.rows
                      : labels.headings < labels.rows || (k && (labels.rows < 2 || table->shape[table->header].texts > OUTER || !table->shape[table->header].numbers))))
      continue;
    if (labels.headings > most || (most && labels.headings == most && IsWord(heading))) best = k;
    most = PetscMax(most, labels.headings);
  }
  return best;
}

static bool HoldsNames(const Reader *reader, const Table *table, size_t column)
{
  const LabelCount labels = CountLabels(reader, table, column);

  return labels.words == labels.rows && !labels.repeats && labels.rows > 1;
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

static PetscErrorCode AddStripe(Axis *axis)
{
  PetscFunctionBeginUser;
  PetscCall(Reserve(axis->stripe, axis->capacity, (size_t)axis->count + 1));
  axis->stripe[axis->count++] = (Stripe){.name = -1, .twin = -1, .counts = true};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names the columns from the first on. *repeated is the first heading that occurs twice, or empty. */
static PetscErrorCode ReadHeadings(Reader *reader, Grid *grid, Span line, size_t first, Span *repeated)
{
  Axis *columns = &grid->axis[COLUMNS];
  Field field;

  PetscFunctionBeginUser;
  *repeated = SpanOf("");
  for (size_t k = first; !SpanLength(*repeated) && NextField(&line, reader->delimiter, &field); k++) {
    const PetscInt known = columns->names.count;

    if (k < grid->margin || k - grid->margin == grid->labels || IsEmpty(field)) continue;
    while ((size_t)columns->count <= k - grid->margin) PetscCall(AddStripe(columns));
    PetscCall(NamesAdd(&columns->names, field, &columns->stripe[k - grid->margin].name));
    if (columns->names.count == known) *repeated = field.text;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForgetHeadings(Axis *columns)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < columns->count; k++) columns->stripe[k].name = -1;
  PetscCall(NamesDestroy(&columns->names));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By "to/from" in the corner, by the line under it on which pandas names the index, or by "to_a" before a row under headings like "from_a". */
static Direction ReadDirection(const Reader *reader, const Table *table, const Grid *grid, size_t shift)
{
  const Span corner = shift ? SpanOf("") : SampleCell(reader, table, table->header, grid->labels).text, row = SampleCell(reader, table, table->data, grid->labels).text;
  const Span below = SampleCell(reader, table, table->data - 1, grid->labels).text;

  if (SpanStarts(row, "to") && HeadingSide(row) > 1 && HeadingSide(SampleCell(reader, table, table->header, grid->labels ? 0 : 1).text) < -1) return DIRECTION_COLUMNS;
  if (table->header + 1 < table->data && HeadingSide(corner) * HeadingSide(below) < 0) return HeadingSide(below) > 0 ? DIRECTION_COLUMNS : DIRECTION_OPEN;
  if (HeadingSide(corner) <= 0) return DIRECTION_OPEN;
  return NamesBothSides(corner) && !strpbrk(Show(corner).text, "\xE2>") ? DIRECTION_COLUMNS : DIRECTION_DOUBTFUL;
}

static PetscErrorCode ReadHeader(Reader *reader, const Table *table, Grid *grid)
{
  const Shape *header = &table->shape[table->header], *typical = &table->shape[table->typical];
  const Field  first        = SampleCell(reader, table, table->header, 0);
  const bool   short_header = header->cells < typical->cells && (header->end + 1 == table->margin + table->width || table->gaps);
  const bool   labelled     = IsEmpty(first) || short_header || FirstColumnNames(reader, table, table->data);
  const size_t shift        = labelled && !IsEmpty(first) && header->cells < typical->cells;
  Span         repeated;

  PetscFunctionBeginUser;
  grid->labels = LabelColumn(reader, table);
  if (grid->labels == NO_COLUMN && labelled) grid->labels = !HoldsNames(reader, table, 0) && HoldsNames(reader, table, 1);
  grid->worded = header->texts > 0;
  PetscCall(ReadHeadings(reader, grid, reader->sample.line[table->header], shift, &repeated));
  Require(!SpanLength(repeated), PETSC_COMM_SELF, reader->text.name, reader->sample.number[table->header],
          "as a header this line names the state '%s' twice, and as a row it does not suit the others", Show(repeated).text);
  if (grid->labels != NO_COLUMN) reader->facts.table.direction = ReadDirection(reader, table, grid, shift);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DoWithoutHeader(Reader *reader, Table *table, Grid *grid)
{
  const Shape *first = &table->shape[table->data];
  Span         repeated;

  PetscFunctionBeginUser;
  if (!HoldsNames(reader, table, 0) && HoldsNames(reader, table, 1)) grid->labels = 1;
  else if (FirstColumnNames(reader, table, table->data)) grid->labels = 0;
  else if (table->width > 2 && HoldsNames(reader, table, table->width - 1)) grid->labels = table->width - 1;
  if (grid->labels != NO_COLUMN) PetscFunctionReturn(PETSC_SUCCESS);
  grid->margin = table->margin = 0; /* an empty first column may hold zeros */
  if (reader->options->header || first->numbers != first->end || first->fractions || first->end < 2 || first->end < table->width) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReadHeadings(reader, grid, reader->sample.line[table->data], 0, &repeated));
  grid->undecided = !SpanLength(repeated);
  if (grid->undecided) table->header = table->data++;
  else PetscCall(ForgetHeadings(&grid->axis[COLUMNS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(Reader *reader, Table *table, Grid *grid)
{
  Axis *columns = &grid->axis[COLUMNS];

  PetscFunctionBeginUser;
  if (table->header < 0 && HasNumberedHeader(reader, table)) {
    Require(reader->options->header || !MayBeSymmetricWithGaps(reader, table), PETSC_COMM_SELF, reader->text.name, reader->sample.number[table->data],
            "this line could be a header, or a row whose diagonal cell is empty; give -header yes or -header no");
    table->header = table->data++;
    table->rows--;
  }
  grid->margin = table->margin;
  PetscCall(table->header >= 0 ? ReadHeader(reader, table, grid) : DoWithoutHeader(reader, table, grid));
  while ((size_t)columns->count + grid->margin < table->shape[table->typical].cells) PetscCall(AddStripe(columns));
  for (PetscInt k = 0; k < columns->count; k++) {
    columns->stripe[k].lenient = (k < OUTER || k + OUTER >= columns->count) && (size_t)k != grid->labels;
    columns->stripe[k].dropped = (size_t)k == grid->labels;
  }
  PetscCall(SkipToData(reader, table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCell(Reader *reader, Grid *grid, PetscInt row, PetscInt k, Field field)
{
  Stripe *column = &grid->axis[COLUMNS].stripe[k];
  double  value;

  PetscFunctionBeginUser;
  if (column->lenient && !CellValue(field, &value)) {
    if (column->words++) PetscFunctionReturn(PETSC_SUCCESS);
    column->line = reader->text.line;
    PetscCall(NamesAdd(&grid->words, field, &column->word));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ReaderValue(reader, field.text, &value));
  if (!column->numbers) column->total = PetscMin(value, 1);
  column->counts &= value == column->total + (double)row;
  column->numbers++;
  if (value == 0) PetscCall(ReaderAdd(reader, row, k, 0)); /* only counted */
  else {
    PetscCall(Reserve(grid->cells, grid->capacity, grid->count + 1));
    grid->cells[grid->count++] = (Entry){row, k, value};
    if (grid->count % BATCH == 0) PetscCall(TextCheckExpansion(&reader->text, 0, (Count)grid->count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRow(Reader *reader, Grid *grid, Span line)
{
  Axis          *rows = &grid->axis[ROWS];
  const PetscInt row = rows->count, known = rows->names.count, columns = grid->axis[COLUMNS].count;
  Field          field;
  size_t         k = 0;

  PetscFunctionBeginUser;
  LineCheck(row < 2 * (Count)columns + 2, &reader->text, "the table has %lld columns and many more rows, so it is no matrix; if it is a list, give -columns or -format edges",
            (Count)columns);
  PetscCall(AddStripe(rows));
  rows->stripe[row].line = reader->text.line;
  for (size_t j = 0; j < grid->margin && NextField(&line, reader->delimiter, &field); j++)
    LineCheck(IsEmpty(field), &reader->text, "'%s' lies to the left of the table", Show(field.text).text);
  for (; NextField(&line, reader->delimiter, &field); k++) {
    if (k == grid->labels && !IsEmpty(field)) {
      PetscCall(NamesAdd(&rows->names, field, &rows->stripe[row].name));
      LineCheck(rows->names.count > known, &reader->text, "a second row is named '%s'", Show(field.text).text);
    } else if (k >= (size_t)columns && IsWord(field) && !IsDigit(*field.text.begin)) {
      grid->remarks = true;
      break;
    } else if (!IsGap(field)) {
      LineCheck(k < (size_t)columns, &reader->text, "'%s' lies beyond the table's %lld columns", Show(field.text).text, (Count)columns);
      PetscCall(ReadCell(reader, grid, row, (PetscInt)k, field));
    }
  }
  if (!row || k < grid->shortest) {
    grid->shortest      = k;
    grid->shortest_line = reader->text.line;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Comments, and lines of mostly words below the first row, unless they begin with the name of a column. */
static PetscErrorCode PassOver(Reader *reader, Grid *grid, Span line, bool *passed)
{
  Axis    *columns = &grid->axis[COLUMNS];
  Span     rest    = line;
  Field    field, name = {{line.end, line.end}, false};
  PetscInt index;
  Shape    shape;
  int      numbers = 0;
  double   value;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < grid->margin + OUTER && NextField(&rest, reader->delimiter, &field); k++) numbers += ParseNumber(field.text, &value);
  *passed = IsEmptyRow(line);
  if (*passed || (numbers > 1 && !IsComment(line))) PetscFunctionReturn(PETSC_SUCCESS);
  rest = line;
  for (size_t k = 0; grid->labels != NO_COLUMN && NextField(&rest, reader->delimiter, &field) && k <= grid->margin + grid->labels; k++) name = field;
  PetscCall(NamesFind(&columns->names, name, &index));
  *passed = index < 0 && IsComment(line);
  if (*passed || index >= 0 || !grid->axis[ROWS].count) PetscFunctionReturn(PETSC_SUCCESS);
  MeasureLine(line, reader->delimiter, &shape);
  *passed = shape.texts > shape.numbers &&
            (!shape.numbers || (shape.numbers + 2 < (size_t)columns->count && (shape.cells != grid->shortest + grid->margin || grid->axis[ROWS].count >= columns->names.count)));
  if (*passed) Warn(PETSC_COMM_SELF, reader->text.name, "line %lld is taken for a note and skipped: '%s'", reader->text.line, Show(line).text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first line was no header after all, and becomes the first row. */
static PetscErrorCode RestoreFirstRow(Reader *reader, Grid *grid)
{
  Axis          *columns = &grid->axis[COLUMNS], *rows = &grid->axis[ROWS];
  const PetscInt n = columns->names.count;
  double         value, start = 0;
  bool           counts = n >= 3;

  PetscFunctionBeginUser;
  PetscCall(AddStripe(rows));
  rows->stripe[rows->count - 1].line = reader->text.line;
  for (size_t k = 0; k < grid->count; k++) grid->cells[k].row++;
  PetscCall(Reserve(grid->cells, grid->capacity, grid->count + (size_t)n));
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(ReaderValue(reader, NamesGet(&columns->names, k), &value));
    grid->cells[grid->count++] = (Entry){0, k, value};
    columns->stripe[k].numbers++;
    if (k == 0) start = value;
    counts &= (start == 0 || start == 1) && value == start + (double)k;
  }
  FileCheck(!counts, &reader->text, "the first line looks like a header, and then a row is missing; if it is a row, give -header no");
  PetscCall(ForgetHeadings(columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadGrid(Reader *reader, Table *table, Grid *grid)
{
  const Axis *rows = &grid->axis[ROWS], *columns = &grid->axis[COLUMNS];

  PetscFunctionBeginUser;
  reader->facts.first = 1;
  PetscCall(Prepare(reader, table, grid));
  for (;;) {
    Span line;
    bool passed;

    PetscCall(TextNextLine(&reader->text, &line));
    if (!line.begin) break;
    PetscCall(PassOver(reader, grid, line, &passed));
    if (!passed) PetscCall(ReadRow(reader, grid, line));
  }
  if (grid->undecided && rows->count < columns->names.count) PetscCall(RestoreFirstRow(reader, grid));
  if (grid->remarks) Tell(reader, "words beyond the last column left out");
  PetscCall(FindStates(reader, grid));
  for (size_t k = 0; k < grid->count; k++) {
    const Stripe *row = &rows->stripe[grid->cells[k].row], *column = &columns->stripe[grid->cells[k].column];

    if (!row->dropped && !column->dropped) PetscCall(ReaderAdd(reader, row->state, column->state, grid->cells[k].value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadDense(Reader *reader, Table *table)
{
  Grid                 grid = {.labels = NO_COLUMN};
  const PetscErrorCode code = ReadGrid(reader, table, &grid);

  PetscFunctionBeginUser;
  for (int a = ROWS; a <= COLUMNS; a++) {
    PetscCall(NamesDestroy(&grid.axis[a].names));
    PetscCall(NamesDestroy(&grid.axis[a].loose));
    PetscCall(PetscFree(grid.axis[a].stripe));
  }
  PetscCall(NamesDestroy(&grid.words));
  PetscCall(PetscFree(grid.cells));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
