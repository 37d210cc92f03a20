/* Finds a table's delimiter, titles and header, and tells a dense matrix from an edge list. */
#include "table.h"

bool CellValue(Field field, double *value)
{
  Spelling spelling;

  return ParseNumber(field.text, value) || ParseLocalNumber(Trim(field.text), 0, value, &spelling);
}

/* A missing value counts as a number, so that its line is taken for data, and refused as such. */
void MeasureLine(Span line, char delimiter, Shape *shape)
{
  Field field;

  *shape = (Shape){0};
  while (NextField(&line, delimiter, &field)) {
    double value = 0;

    shape->cells++;
    if (IsEmpty(field)) continue;
    if (!shape->end) shape->begin = shape->cells - 1;
    shape->end = shape->cells;
    if (CellValue(field, &value) || SpanIs(field.text, "-") || (!field.quoted && SpanIsAny(field.text, "na nan -nan inf -inf #n/a"))) {
      shape->numbers++;
      shape->fractions += value != floor(value);
    } else {
      shape->texts++;
      shape->text_end = shape->cells;
    }
  }
}

/* Whether blanks are what really separates the cells of this line, as in "0,5 0,5" and "1 2<tab>0.5". */
static bool BlanksSeparate(Span line, char delimiter)
{
  Field  field, part[2];
  size_t count = 0;
  double value;

  while (delimiter == '\t' && NextField(&line, '\t', &field))
    if (SplitFields(field.text, ' ', 2, part) > 1 && !field.quoted && ParseNumber(part[0].text, &value) && ParseNumber(part[1].text, &value)) return true;
  for (; delimiter == ',' && NextField(&line, ' ', &field); count++)
    if (!field.quoted && SpanFind(field.text, ",") && !CellValue(field, &value)) return false;
  return count > 1;
}

static bool HasGaps(const Shape *line)
{
  return line->numbers + line->texts < line->end - line->begin;
}

static bool Splits(const Sample *sample, char delimiter)
{
  int  split = 0, against = 0;
  bool last = false;

  for (int k = 0; k < sample->count; k++) {
    Shape shape, blank;

    MeasureLine(sample->line[k], delimiter, &shape);
    MeasureLine(sample->line[k], ' ', &blank);
    last = shape.cells > 1 && !BlanksSeparate(sample->line[k], delimiter);
    split += last;
    against += !last && (shape.cells > 1 || blank.numbers > 1);
  }
  return split > against && (last || split > 1);
}

/* Tabs that only align the columns leave the same cells empty on every line. */
static bool TabsOnlyAlign(const Sample *sample)
{
  Shape first = {0};

  for (int k = 0; k < sample->count; k++) {
    Span  a = sample->line[k], b = sample->line[sample->count - 1];
    Field cell, other;
    Shape shape, blank;

    MeasureLine(a, '\t', &shape);
    MeasureLine(a, ' ', &blank);
    if (!shape.numbers) continue;
    if (blank.cells != shape.numbers + shape.texts) return false;
    if (!first.cells) first = shape;
    while (shape.cells == first.cells && NextField(&a, '\t', &cell) && NextField(&b, '\t', &other))
      if (IsEmpty(cell) != IsEmpty(other)) return false;
  }
  return first.cells > first.numbers + first.texts;
}

static bool DeclaresDelimiter(Span line)
{
  return SpanLength(line) >= 5 && SpanStarts(line, "sep=") && strchr(",;\t|", line.begin[4]);
}

char ChooseDelimiter(const Reader *reader)
{
  const Sample *sample = &reader->sample;

  if (DeclaresDelimiter(sample->line[0])) return sample->line[0].begin[4];
  if (SpanFind(sample->line[sample->count - 1], " {")) return ' '; /* NetworkX */
  if (Splits(sample, '\t')) return TabsOnlyAlign(sample) ? ' ' : '\t';
  for (const char *c = ";|,"; *c; c++)
    if (Splits(sample, *c)) return *c;
  return ' ';
}

Field SampleCell(const Reader *reader, const Table *table, int line, size_t column)
{
  Span  rest = reader->sample.line[line];
  Field field;

  for (size_t k = 0; k <= table->margin + column; k++)
    if (!NextField(&rest, reader->delimiter, &field)) return (Field){{rest.end, rest.end}, false};
  return field;
}

bool NamedInLine(const Reader *reader, const Table *table, int line, Field name, size_t from_column)
{
  Span  rest = reader->sample.line[line];
  Field field;

  for (size_t k = 0; !IsEmpty(name) && NextField(&rest, reader->delimiter, &field); k++)
    if (k >= table->margin + from_column && SpanEqual(field.text, name.text)) return true;
  return false;
}

bool HeaderNamesRows(const Reader *reader, const Table *table)
{
  for (int k = table->data; k < table->data + table->rows; k++) {
    const Field name = SampleCell(reader, table, k, 0);

    if (!NamedInLine(reader, table, table->header, name, table->shape[table->header].cells >= table->shape[table->typical].cells)) return false;
    for (int j = table->data; j < k; j++)
      if (SpanEqual(name.text, SampleCell(reader, table, j, 0).text)) return false;
  }
  return table->rows > 0 && (size_t)table->rows < table->shape[table->typical].cells - table->margin;
}

/* The typical line is the last of those with the most common number of cells, and has numbers if a third of the lines do. */
static void MeasureTable(const Reader *reader, Table *table)
{
  const int count   = reader->sample.count;
  Shape    *shape   = table->shape;
  int       numeric = 0, most = 0;
  size_t    end = 0;

  for (int k = 0; k < count; k++) {
    MeasureLine(reader->sample.line[k], reader->delimiter, &shape[k]);
    numeric += shape[k].numbers > 0;
  }
  for (int k = 0; k < count; k++) {
    int alike = 0;

    if (!shape[k].numbers && 3 * numeric >= count) continue;
    for (int j = 0; j < count; j++) alike += shape[j].cells == shape[k].cells && (shape[j].numbers > 0) == (shape[k].numbers > 0);
    if (alike < most) continue;
    most           = alike;
    table->typical = k;
  }
  table->margin = shape[table->typical].begin;
  for (int k = 0; k < count; k++) {
    if (shape[k].end > shape[k].begin + 1 || shape[k].numbers) table->margin = PetscMin(table->margin, shape[k].begin);
    if (shape[k].cells != shape[table->typical].cells || (!shape[k].numbers && k != table->typical)) continue;
    end = PetscMax(end, shape[k].end);
    table->gaps |= HasGaps(&shape[k]) || shape[k].end != shape[table->typical].end;
  }
  table->width = end - PetscMin(end, table->margin);
}

static bool IsData(const Table *table, const Shape *line)
{
  const Shape *typical = &table->shape[table->typical];
  const size_t names   = typical->text_end == table->margin + 2 ? 2 : 1;

  if (line->cells != typical->cells && (line->end != table->margin + table->width || table->gaps)) return false;
  if (!typical->numbers) return line->texts + line->numbers == typical->texts;
  return line->numbers && (line->text_end <= table->margin + names || (line->fractions && line->numbers >= line->texts));
}

static bool MayBeHeader(const Table *table, const Shape *line)
{
  const size_t filled = line->numbers + line->texts;

  return !HasGaps(line) && filled + 1 >= table->width && (filled > 1 || line->begin > table->margin) && line->end <= table->shape[table->typical].cells;
}

static void FindData(const Reader *reader, Table *table)
{
  const int    count = reader->sample.count;
  int          k     = DeclaresDelimiter(reader->sample.line[0]) && count > 1;
  const size_t cells = table->shape[table->typical].cells;
  double       value;

  for (table->header = -1; k < table->typical && !IsData(table, &table->shape[k]); k++) {
    const Shape *line = &table->shape[k];
    const Field  name = SampleCell(reader, table, k, 0);

    if (table->header >= 0 && line->cells >= cells && ((line->numbers > 1 && !table->shape[table->header].numbers) || NamedInLine(reader, table, table->header, name, 0))) break;
    if (MayBeHeader(table, line) && !line->fractions) table->header = k;
    else if (!line->texts || (CellValue(name, &value) && CellValue(SampleCell(reader, table, k, 1), &value))) break;
  }
  table->data = k;
  for (; k < count; k++) table->rows += table->shape[k].numbers > 0;
  /* A header without a corner cell would leave fewer columns than there are rows. */
  if (table->header >= 0 && table->shape[table->header].texts && table->shape[table->header].end < table->margin + table->width && (size_t)table->rows >= table->width)
    table->header = -1;
}

PetscErrorCode SkipToData(Reader *reader, const Table *table)
{
  const Sample *sample = &reader->sample;
  Span          line;

  PetscFunctionBeginUser;
  for (int k = 0; k < table->data; k++) {
    if (k != table->header && !DeclaresDelimiter(sample->line[k]))
      Warn(PETSC_COMM_SELF, reader->text.name, "line %lld is taken for a title and skipped: '%s'", sample->number[k], Show(sample->line[k]).text);
  }
  while (table->data && reader->text.line < sample->number[table->data - 1]) PetscCall(TextNextLine(&reader->text, &line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the first two cells of a line could be nodes. */
static bool HasNodes(const Reader *reader, const Table *table, int line)
{
  for (size_t column = 0; column < 2; column++) {
    const Field cell = SampleCell(reader, table, line, column);
    double      value;

    if (IsEmpty(cell) || (CellValue(cell, &value) && (value < 0 || value != floor(value)))) return false;
  }
  return true;
}

/* Two or three lines of as many numbers can be read either way. */
typedef struct {
  bool stochastic, symmetric;
  bool graph;    /* as edges they have weights, join different nodes and share some */
  bool numbered; /* and those nodes are counted from 0 or 1 */
} Square;

static Square JudgeSquare(const Reader *reader, const Table *table, int first)
{
  const int n       = (int)table->width;
  Square    square  = {true, true, true, true};
  double    a[3][3] = {{0}}, least = INFINITY, most = 0;
  bool      columns = true;
  int       repeats = 0;

  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) square.graph &= CellValue(SampleCell(reader, table, first + i, (size_t)j), &a[i][j]);
  for (int i = 0; i < n; i++) {
    const double sum = a[i][0] + a[i][1] + a[i][2];

    square.stochastic &= sum == 1 || sum == 100 || (sum == 0 && a[i][i] != 0);
    columns &= a[0][i] + a[1][i] + a[2][i] == 1;
    for (int j = 0; j < n; j++) square.symmetric &= a[i][j] == a[j][i];
    square.graph &= a[i][0] != a[i][1] && (n == 2 || a[i][2] > 0);
    for (int j = 0; j < i; j++) repeats += a[i][0] == a[j][0] || a[i][0] == a[j][1] || a[i][1] == a[j][0] || a[i][1] == a[j][1];
    least = PetscMin(least, PetscMin(a[i][0], a[i][1]));
    most  = PetscMax(most, PetscMax(a[i][0], a[i][1]));
  }
  square.stochastic |= columns;
  square.numbered = square.graph && least <= 1 && most <= least + n;
  square.graph &= n == 3 && repeats >= 2;
  return square;
}

static Format GuessEdges(const Reader *reader)
{
  Warn(PETSC_COMM_SELF, reader->text.name, "these few lines are taken for an edge list; -format dense reads them as a matrix");
  return FORMAT_EDGES;
}

/* Two or three columns on at most four lines, each of which could be an edge. */
static Format ChooseForFewLines(const Reader *reader, const Table *table)
{
  const Shape *first = &table->shape[table->data];
  const int    width = (int)table->width, rows = table->rows, data = table->data;
  const bool   told = reader->options->kind != KIND_UNKNOWN; /* as a dense matrix of counts would need */
  Square       square;
  double       value;

  if (rows == width + 1) {
    for (int k = 1; k < width; k++)
      if (table->header >= 0 || !CellValue(SampleCell(reader, table, data, (size_t)k), &value) || (value != k && value != k + 1)) return FORMAT_EDGES;
    square = JudgeSquare(reader, table, data + 1);
    return square.stochastic ? FORMAT_DENSE : square.numbered ? FORMAT_EDGES : told ? FORMAT_UNKNOWN : GuessEdges(reader);
  }
  if (first->text_end == table->margin + 1) {
    const bool corner = rows == 3 && !first->fractions && NamedInLine(reader, table, data, SampleCell(reader, table, data + 1, 0), 1) &&
                        NamedInLine(reader, table, data, SampleCell(reader, table, data + 2, 0), 1);

    return width == 3 && (corner || (rows == 2 && table->shape[data + 1].texts)) ? FORMAT_DENSE : FORMAT_EDGES;
  }
  if (rows < width || SpanFind(reader->sample.comments, "directed") || SpanFind(reader->sample.comments, "edge")) return FORMAT_EDGES;
  square = JudgeSquare(reader, table, data);
  if (square.stochastic || (square.symmetric && !square.numbered)) return FORMAT_DENSE;
  return !square.symmetric && (told ? square.numbered && table->header < 0 : square.numbered || square.graph) ? GuessEdges(reader) : FORMAT_UNKNOWN;
}

/* FORMAT_UNKNOWN if both readings make sense. */
static Format ChooseFormat(const Reader *reader, const Table *table)
{
  const Shape *typical  = &table->shape[table->typical];
  const Span   comments = reader->sample.comments;
  const size_t rows     = (size_t)table->rows;
  size_t       pairs    = 0;
  bool         named    = false;

  if (typical->text_end == table->margin + 2 && typical->texts == 2) return FORMAT_EDGES;
  if (SpanStarts(comments, "% sym") || SpanStarts(comments, "% asym") || SpanStarts(comments, "% bip") || SpanStarts(SampleCell(reader, table, table->typical, 2).text, "{"))
    return FORMAT_EDGES;
  if (table->width > 3 || table->width < 2) return FORMAT_DENSE;
  if (table->header >= 0 && rows <= table->width && (table->shape[table->header].begin > table->margin || HeaderNamesRows(reader, table))) return FORMAT_DENSE;
  for (int k = table->data; k < reader->sample.count; k++) {
    pairs += table->shape[k].numbers && HasNodes(reader, table, k);
    named |= table->shape[k].numbers && table->shape[k].text_end == table->margin + 2;
  }
  if (rows > table->width + 1) return rows > typical->cells + 1 || (pairs == rows && typical->cells <= 8) ? FORMAT_EDGES : FORMAT_DENSE;
  return pairs < rows ? FORMAT_DENSE : named ? FORMAT_EDGES : ChooseForFewLines(reader, table);
}

PetscErrorCode ReadTable(Reader *reader)
{
  Format *format = &reader->facts.format;
  Table   table  = {0};
  int     header;

  PetscFunctionBeginUser;
  reader->delimiter = ChooseDelimiter(reader);
  MeasureTable(reader, &table);
  header = *format == FORMAT_DENSE || reader->options->header == HEADER_NO ? -1 : FindEdgeHeader(reader, &table);
  if (header >= 0) {
    *format      = FORMAT_EDGES;
    table.header = header;
    table.data   = header + 1;
  } else {
    FindData(reader, &table);
    if (table.header >= 0 && reader->options->header == HEADER_NO) table.header = -1;
    if (!*format) *format = ChooseFormat(reader, &table);
  }
  FileCheck(*format, &reader->text, "these %d lines could be a dense matrix or an edge list; give -format dense or -format edges", table.rows);
  PetscCall(*format == FORMAT_EDGES ? ReadEdges(reader, &table) : ReadDense(reader, &table));
  PetscFunctionReturn(PETSC_SUCCESS);
}
