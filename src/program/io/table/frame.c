/* Finds a table's cells, titles and header. */
#include "program/io/table/list.h"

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

/* The typical line is the last of those with the most common number of cells, totals aside, and has numbers if a third of the lines do. */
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

    if ((!shape[k].numbers && 3 * numeric >= count) || (most > 1 && IsTotalWord(SampleCell(reader, table, k, shape[k].begin).text))) continue;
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
  return line->numbers && (line->text_end <= table->margin + names || (typical->texts && line->numbers >= typical->numbers && line->texts <= typical->texts) ||
                           (line->fractions && line->numbers >= line->texts));
}

static bool MayBeHeader(const Table *table, const Shape *line)
{
  const size_t filled = line->numbers + line->texts;

  return !HasGaps(line) && filled + 1 >= table->width && (filled > 1 || line->begin > table->margin) && line->end <= table->shape[table->typical].cells;
}

/* A line of words, one of which names a row, is a header however many columns it leaves without a heading. */
static bool NamesRow(const Reader *reader, const Table *table, int k)
{
  const Shape *line = &table->shape[k], *typical = &table->shape[table->typical];

  for (size_t j = 0; j < 2 && reader->delimiter != ' ' && !line->numbers && line->texts > 1 && line->texts >= typical->numbers / 2 && typical->numbers > 1; j++)
    if (NamedInLine(reader, table, k, SampleCell(reader, table, k + 1, j), j + 1)) return true;
  return false;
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
    if ((MayBeHeader(table, line) || NamesRow(reader, table, k)) && !line->fractions) table->header = k;
    else if (!line->texts || (CellValue(name, &value) && CellValue(SampleCell(reader, table, k, 1), &value))) break;
  }
  table->data = k;
}

/* A header without a corner cell has fewer columns than there are rows, unless it names one of them or they are numbered. */
static bool IsTooShort(const Reader *reader, const Table *table)
{
  const Shape *header = &table->shape[table->header];
  const Field  first  = SampleCell(reader, table, table->data, 0);

  if (!header->texts || header->end >= table->margin + table->width || (size_t)table->rows < table->width) return false;
  return !NamedInLine(reader, table, table->header, first, 0) && !HeaderShift(reader, table, table->header);
}

void FrameTable(const Reader *reader, Table *table)
{
  const Header told = reader->options->header;

  MeasureTable(reader, table);
  table->header = reader->facts.format == FORMAT_DENSE || told == HEADER_NO ? -1 : FindListHeader(reader, table);
  table->keyed  = table->header >= 0;
  if (table->keyed) table->data = table->header + 1;
  else FindData(reader, table);
  if (told == HEADER_YES && table->header < 0 && table->shape[table->data].texts && table->data + 1 < reader->sample.count) table->header = table->data++;
  for (int k = table->data; k < reader->sample.count; k++) table->rows += table->shape[k].numbers > 0;
  if (table->header >= 0 && !table->keyed && (told == HEADER_NO || IsTooShort(reader, table))) table->header = -1;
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
