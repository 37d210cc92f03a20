/* What the columns of a list hold, and which two could be the ends of its edges. */
#include "program/io/table/list.h"

static bool CouldBeNode(Field cell)
{
  double value;

  return !IsEmpty(cell) && (!CellValue(cell, &value) || (value >= 0 && value == floor(value)));
}

static bool IsInColumns(const Reader *reader, const Table *table, int from, Span name, size_t a, size_t b)
{
  for (int k = from; k < reader->sample.count; k++) {
    Field cell[EDGE_COLUMNS];

    (void)SplitFields(reader->sample.line[k], reader->delimiter, EDGE_COLUMNS, cell);
    if (table->shape[k].numbers >= (table->shape[table->typical].numbers > 0) && SpanEqual(cell[a].text, name) != SpanEqual(cell[b].text, name)) return true;
  }
  return false;
}

static bool NamesGivenColumn(const Reader *reader, const Field cell[])
{
  Span  given = SpanOf(reader->options->table.columns);
  Field name;

  while (NextField(&given, ',', &name))
    for (size_t k = 0; k < EDGE_COLUMNS; k++)
      if (IsWord(name) && SpanEqual(name.text, cell[k].text)) return true;
  return false;
}

size_t HeaderShift(const Reader *reader, const Table *table, int header)
{
  const Shape *typical = &table->shape[table->typical];
  Count        lines = 0, start = 0, number;

  if (table->shape[header].cells + 1 != typical->cells || table->shape[header].cells != table->shape[header].end || IsEmpty(SampleCell(reader, table, header, 0))) return 0;
  for (int k = header + 1; k < reader->sample.count; k++) {
    const Field first = SampleCell(reader, table, k, 0);

    if (table->shape[k].cells != typical->cells) continue;
    if (!ParseNatural(first.text, &number)) return 0;
    if (!lines) start = PetscMin(number, 1);
    if (number != start + lines++ && !first.quoted) return 0;
  }
  return 1;
}

/* pandas heads columns that have no names with 0, 1, 2. That is no edge above named nodes, or after an empty corner. */
static bool IsCountingHeader(const Reader *reader, const Table *table)
{
  const bool corner = IsEmpty(SampleCell(reader, table, 0, 0));
  Count      number;

  for (size_t k = corner; k < table->width; k++)
    if (!ParseNatural(SampleCell(reader, table, 0, k).text, &number) || number != (Count)(k - corner)) return false;
  for (int k = 1; k < reader->sample.count && !corner; k++)
    if (!IsWord(SampleCell(reader, table, k, 0)) || !IsWord(SampleCell(reader, table, k, 1))) return false;
  return table->width >= 2 + (size_t)corner && reader->sample.count > (corner ? (int)table->width + 2 : 1);
}

int FindListHeader(const Reader *reader, const Table *table)
{
  const Shape *typical = &table->shape[table->typical];
  int          alike   = 0; /* lines above that have the form of an edge */

  if (IsCountingHeader(reader, table)) return 0;
  for (int k = 0; k + 1 < reader->sample.count && k <= table->typical; k++) {
    const Shape *line  = &table->shape[k];
    const size_t shift = HeaderShift(reader, table, k), count = PetscMin(line->end, EDGE_COLUMNS - shift);
    Field        cell[EDGE_COLUMNS], next[EDGE_COLUMNS];

    (void)SplitFields(reader->sample.line[k], reader->delimiter, EDGE_COLUMNS, cell);
    (void)SplitFields(reader->sample.line[k + 1], reader->delimiter, EDGE_COLUMNS, next);
    alike += k && line[-1].end == typical->end && line[-1].numbers >= typical->numbers;
    if (alike > !typical->numbers) break;
    if (line->texts < 2 || line->fractions || (reader->delimiter == ' ' && table->shape[k + 1].cells < line->cells && table->shape[table->typical].cells != line->cells)) continue;
    if (reader->options->table.columns && NamesGivenColumn(reader, cell)) return k;
    for (size_t a = 0; a < count; a++)
      for (size_t b = a + 1; b < count; b++) {
        const Ends ends = HeadingEnds(cell[a].text, cell[b].text);

        if (!ends.certain && (!(ends.directed || (ends.order && SpanLength(cell[a].text) == 1)) || line->numbers || table->shape[table->typical].numbers || k)) continue;
        if (!(ends.certain && reader->facts.format == FORMAT_EDGES) && (!CouldBeNode(next[a + shift]) || !CouldBeNode(next[b + shift]))) continue;
        if (SpanEqual(cell[a].text, next[a + shift].text)) continue;
        if (!IsInColumns(reader, table, k + 1, cell[a].text, a + shift, b + shift) && !IsInColumns(reader, table, k + 1, cell[b].text, a + shift, b + shift)) return k;
        if (ends.certain && !line->numbers && !alike && (table->shape[k + 1].numbers || HeadingSide(cell[a].text))) return k;
      }
  }
  return -1;
}

/* NumPy and SNAP put the header into the last comment. */
static bool HeaderInComment(const Reader *reader, const Table *table, Field cell[])
{
  Span line = reader->sample.comments;

  while (line.end > line.begin && line.end[-1] == '\n') line.end--;
  for (const char *c = line.begin; c < line.end; c++)
    if (*c == '\n') line.begin = c + 1;
  while (line.begin < line.end && strchr("#% \t", *line.begin)) line.begin++;
  for (const char *c = (const char[]){reader->delimiter, ' ', ',', 0}; *c; c++)
    if (SplitFields(line, *c, EDGE_COLUMNS, cell) == table->shape[table->typical].end && HeadingEnds(cell[0].text, cell[1].text).order) return true;
  return false;
}

static void ReadHeadings(const Reader *reader, const Table *table, Columns *columns)
{
  const size_t shift = table->header >= 0 ? HeaderShift(reader, table, table->header) : 0;
  Field        cell[EDGE_COLUMNS];

  if (table->header >= 0) {
    (void)SplitFields(reader->sample.line[table->header], reader->delimiter, EDGE_COLUMNS, cell);
    columns->headings = shift + table->shape[table->header].cells;
  }
  columns->headings = PetscMin(columns->headings, EDGE_COLUMNS);
  columns->count    = PetscMin(PetscMax(columns->headings, table->margin + table->width), EDGE_COLUMNS);
  columns->headed   = table->header >= 0 || (reader->options->header != HEADER_NO && HeaderInComment(reader, table, cell));
  for (size_t k = 0; k < EDGE_COLUMNS; k++) {
    columns->column[k].heading  = columns->headed && k >= shift ? cell[k - shift].text : SpanOf("");
    columns->column[k].quantity = HeadingQuantity(columns->column[k].heading);
  }
}

/* Returns the number of lines, notes and totals aside. */
static int CountCells(const Reader *reader, const Table *table, Columns *columns)
{
  const bool numeric = table->shape[table->typical].numbers > 0;
  int        lines   = 0;

  for (int k = table->data; k < reader->sample.count; k++) {
    Field cell[EDGE_COLUMNS];

    if (numeric && !table->shape[k].numbers && !columns->graph) continue;
    if (lines && (IsTotalWord(SampleCell(reader, table, k, 0).text) || table->shape[k].end <= table->margin + 1)) continue;
    (void)SplitFields(reader->sample.line[k], reader->delimiter, EDGE_COLUMNS, cell);
    for (size_t j = 0; j < columns->count; j++) {
      Column    *column = &columns->column[j];
      double     value  = 0;
      const bool number = CellValue(cell[j], &value);

      column->numbers += number;
      column->fractions += value != floor(value);
      column->words += IsWord(cell[j]);
      column->figures += IsWord(cell[j]) && (IsDigit(*cell[j].text.begin) || *cell[j].text.begin == '$');
      column->ids += CouldBeNode(cell[j]);
      for (int start = 0; start < 2; start++) column->counted[start] += number && value == start + lines;
    }
    lines++;
  }
  return lines;
}

static bool IsIndex(const Table *table, const Columns *columns, size_t k, int lines)
{
  const Column *column = &columns->column[k];
  const bool    counts = lines > 2 && PetscMax(column->counted[0], column->counted[1]) == lines;

  if (table->width < 3) return false;
  if (k != table->margin) return counts && columns->headed && !SpanLength(column->heading) && k < columns->headings;
  if (k + 3 > EDGE_COLUMNS) return false;
  if (!columns->headed) return counts && table->width > 3 && column[1].words && column[2].words;
  if (counts && table->width > 3 && column->quantity != QUANTITY_PLAIN && !HeadingSide(column->heading) && HeadingEnds(column[1].heading, column[2].heading).order) return true;
  return !SpanLength(column->heading) || (column->quantity == QUANTITY_ASIDE && !HeadingSide(column->heading) && !HeadingEnds(column->heading, column[1].heading).order &&
                                          (table->width > 3 || (column[1].words && column[2].words) || HeadingEnds(column[1].heading, column[2].heading).order));
}

void ProfileColumns(const Reader *reader, const Table *table, Columns *columns)
{
  const Span comments = reader->sample.comments;
  size_t     values   = table->width;
  int        lines;

  *columns = (Columns){0};
  columns->graph =
      SpanStarts(comments, "% sym") || SpanStarts(comments, "% asym") || SpanStarts(comments, "% bip") || SpanStarts(SampleCell(reader, table, table->typical, 2).text, "{");
  ReadHeadings(reader, table, columns);
  lines = CountCells(reader, table, columns);
  for (size_t k = 0; k < columns->count; k++) values -= values && columns->column[k].words > columns->column[k].numbers;
  columns->may_be_square = (size_t)table->rows <= values + 2 + (table->gaps ? table->shape[table->typical].cells - table->width : 0);
  columns->square        = (size_t)table->rows == values;
  for (size_t k = 0; k < columns->count; k++) {
    Column *column = &columns->column[k];

    column->nodes = column->ids == lines || (!columns->may_be_square && 4 * column->ids >= 3 * lines && 8 * column->fractions <= lines);
    column->index = IsIndex(table, columns, k, lines);
  }
}

Shown ShowColumn(const Columns *columns, size_t k)
{
  Shown shown;

  if (SpanLength(columns->column[k].heading)) (void)snprintf(shown.text, sizeof(shown.text), "'%.80s'", Show(columns->column[k].heading).text);
  else (void)snprintf(shown.text, sizeof(shown.text), "column %zu", k + 1);
  return shown;
}

size_t FindColumn(const Columns *columns, Span name)
{
  size_t found = NO_COLUMN;
  Count  number;

  if (ParseNatural(name, &number) && number >= 1 && number <= (Count)columns->count) return (size_t)number - 1;
  for (size_t k = 0; k < columns->count && SpanLength(name); k++) {
    if (!SpanEqual(columns->column[k].heading, name)) continue;
    if (found != NO_COLUMN) return NO_COLUMN;
    found = k;
  }
  return found;
}

Shown SpellColumn(const Columns *columns, size_t k)
{
  const Span heading = columns->column[k].heading;
  Shown      shown   = Show(heading);

  if (FindColumn(columns, heading) != k || SpanLength(heading) > 32 || strpbrk(shown.text, " ,;|()[]<>'\"$&*?#\\")) (void)snprintf(shown.text, sizeof(shown.text), "%zu", k + 1);
  return shown;
}

static bool ShareNames(const Reader *reader, const Table *table, size_t a, size_t b, bool only_words)
{
  Field cell[SAMPLE_LINES];

  for (int k = table->data; k < reader->sample.count; k++) cell[k] = SampleCell(reader, table, k, b - table->margin);
  for (int k = table->data; k < reader->sample.count; k++) {
    const Field name = SampleCell(reader, table, k, a - table->margin);

    if (only_words ? !IsWord(name) || SpanIsAny(name.text, "na nan") : IsEmpty(name)) continue;
    for (int j = table->data; j < reader->sample.count; j++)
      if (SpanEqual(name.text, cell[j].text)) return true;
  }
  return false;
}

/* Whether the header, taken as that of a list with these ends, leaves no heading that might be a state. */
static bool ExplainsHeader(const Columns *columns, size_t a, size_t b)
{
  if (columns->square && !columns->column[b + (b + 1 < EDGE_COLUMNS)].numbers && !a && b == 1) return false;
  for (size_t k = 0; k < columns->count; k++) {
    const Column *column = &columns->column[k];

    if (k != a && k != b && column->numbers && (column->quantity == QUANTITY_UNKNOWN || HeadingEnds(columns->column[a].heading, column->heading).order)) return false;
  }
  return true;
}

/* Numbers under a heading like "count" are no nodes; under a mere letter they may be, beside other numbers. */
static bool HoldsAmounts(const Column *column, const Column *other)
{
  return !column->words && column->quantity >= QUANTITY_WEIGHT && column->quantity < QUANTITY_ASIDE && (SpanLength(column->heading) > 1 || other->words);
}

static int WeighEnds(const Reader *reader, const Table *table, const Columns *columns, size_t a, size_t b)
{
  const Column *first = &columns->column[a], *second = &columns->column[b];
  const Ends    ends    = HeadingEnds(first->heading, second->heading);
  const bool    indexed = columns->column[table->margin].index, leading = a == table->margin + indexed && b == a + 1;
  const bool    told     = reader->facts.format == FORMAT_EDGES || columns->graph;
  int           evidence = 0;

  if (leading && (told || (first->nodes && second->nodes && table->width - indexed <= 3 && !(indexed && columns->may_be_square)))) evidence = BY_CUSTOM;
  if (first->index || ((!first->nodes || !second->nodes) && !(ends.certain && (table->keyed || told)))) return evidence;
  if (ends.certain) return (ends.bare ? BY_HEADER : BY_HINT) | (ShareNames(reader, table, a, b, false) ? BY_NAMES : 0) | (b == a + 1 ? BY_CUSTOM : 0);
  if (first->words && second->words && ShareNames(reader, table, a, b, true)) evidence |= BY_NAMES;
  if (ends.order && (ends.directed || first->quantity != QUANTITY_PLAIN) && (!columns->may_be_square || ExplainsHeader(columns, a, b)) &&
      (leading || (first->quantity == second->quantity && first->quantity == QUANTITY_UNKNOWN)))
    evidence |= BY_HINT;
  if (!ends.order && (HoldsAmounts(first, second) || HoldsAmounts(second, first))) return leading && told ? POSSIBLE : 0;
  if (leading && !evidence && first->words > first->numbers && second->words > second->numbers) evidence = BY_CUSTOM;
  return evidence ? evidence : b == a + 1 ? POSSIBLE : 0;
}

void ProposeEnds(const Reader *reader, const Table *table, const Columns *columns, Readings *readings)
{
  const bool told = reader->facts.format == FORMAT_EDGES;

  if (reader->facts.format == FORMAT_DENSE) return;
  if (told) Propose(readings, columns->count < table->margin + 2 ? POSSIBLE : 0, table->margin, table->margin + 1, "an edge list");
  for (size_t a = table->margin; a < columns->count; a++)
    for (size_t b = a + 1; b < columns->count; b++) {
      const bool   swapped = HeadingEnds(columns->column[a].heading, columns->column[b].heading).order < 0;
      const size_t source = swapped ? b : a, target = swapped ? a : b;
      const int    evidence = WeighEnds(reader, table, columns, a, b);

      if (!told && a == table->margin && b == a + 1 && table->width <= 3) Propose(readings, evidence, source, target, "an edge list (-format edges)");
      else
        Propose(readings, evidence, source, target, "a list from %s to %s (-columns %s,%s[,WEIGHT])", ShowColumn(columns, source).text, ShowColumn(columns, target).text,
                SpellColumn(columns, source).text, SpellColumn(columns, target).text);
    }
}
