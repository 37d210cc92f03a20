/* Finds a table's cells, titles and header, and hands it to the reader of its format. */
#include "program/io/table/table.h"

bool CellValue(Field field, double *value)
{
  Spelling spelling;

  return ParseNumber(field.text, value) || ParseLocalNumber(Trim(field.text), 0, value, &spelling);
}

bool IsWord(Field field)
{
  double value;

  return !IsEmpty(field) && !CellValue(field, &value) && !SpanIs(field.text, "-");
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

static bool HasGaps(const Shape *line)
{
  return line->numbers + line->texts < line->end - line->begin;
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
