/* Settles how the lines of a list are read, before any is, and tells it. */
#include "program/io/table/list.h"

static PetscErrorCode TakeGivenColumns(const Reader *reader, const Columns *columns, ListReading *list)
{
  size_t *const place[] = {&list->source, &list->target, &list->weight};
  Field         name[3];
  const size_t  count = SplitFields(SpanOf(reader->options->table.columns), ',', 3, name);

  PetscFunctionBeginUser;
  FileCheck(count == 2 || count == 3, &reader->text, "-columns takes SOURCE,TARGET or SOURCE,TARGET,WEIGHT");
  for (size_t k = 0; k < count; k++) {
    *place[k] = FindColumn(columns, name[k].text);
    FileCheck(*place[k] != NO_COLUMN, &reader->text, "-columns: '%s' is neither the heading of one column nor a number from 1 to %zu", Show(name[k].text).text, columns->count);
    for (size_t j = 0; j < k; j++) FileCheck(*place[j] != *place[k], &reader->text, "-columns names %s twice", ShowColumn(columns, *place[k]).text);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What looked like a title or header may have the form of an edge, or of a line of sizes. */
static void ReclaimLines(const Reader *reader, Table *table)
{
  const size_t margin = table->margin, columns = PetscMax(PetscMin(table->shape[table->typical].end, margin + 3), margin + 2);
  bool         named = false;
  double       value;

  for (int k = table->data; k < reader->sample.count; k++) named |= table->shape[k].text_end > margin && table->shape[k].text_end <= margin + 2;
  for (int k = PetscMax(table->header, 0); k < table->data; k++) {
    const Shape *line = &table->shape[k];
    const bool   fits = line->end == columns && (columns > margin + 2 ? line->text_end < line->end : named || line->numbers);

    if (!fits && !SpanStarts(SampleCell(reader, table, k, 2).text, "{") &&
        !(CellValue(SampleCell(reader, table, k, 0), &value) && CellValue(SampleCell(reader, table, k, 1), &value)))
      continue;
    table->data   = k;
    table->header = -1;
  }
  /* Among named nodes, words may well be an edge: let them fail as one. */
  while (table->header < 0 && named && table->data > 0 && table->shape[table->data - 1].end >= margin + 2 && table->shape[table->data - 1].end <= columns) table->data--;
}

static Quantity NameQuantity(const Reader *reader, const Columns *columns, const ListReading *list)
{
  const Weights told = reader->options->table.weights;
  const Column *column;

  if (list->weight == NO_COLUMN && !list->attributes) return QUANTITY_NONE;
  if (told) return told == WEIGHTS_RESISTANCES ? QUANTITY_RESISTANCE : QUANTITY_CONDUCTANCE;
  if (list->attributes) return QUANTITY_WEIGHT;
  column = &columns->column[list->weight];
  /* Whole numbers under a plural, like "trips", count things. */
  if (column->quantity == QUANTITY_UNKNOWN && !column->fractions && SpanLength(column->heading) > 4 && column->heading.end[-1] == 's') return QUANTITY_COUNT;
  return column->quantity == QUANTITY_ASIDE ? QUANTITY_UNKNOWN : column->quantity;
}

static void TellColumns(Reader *reader, const Table *table, const Columns *columns, const ListReading *list)
{
  const bool plain = !columns->headed && list->source == table->margin && list->target == list->source + 1 && list->columns <= list->target + 1 + (list->weight != NO_COLUMN);

  if (plain && !(columns->may_be_square && table->rows >= (int)table->width && !reader->options->format)) return;
  Tell(reader, "a list from %s to %s, %s%s", ShowColumn(columns, list->source).text, ShowColumn(columns, list->target).text,
       list->weight == NO_COLUMN ? list->attributes ? "with attributes" : "without weights" : "with the numbers in ",
       list->weight == NO_COLUMN ? "" : ShowColumn(columns, list->weight).text);
  for (size_t k = table->margin; k < list->columns && !list->attributes; k++)
    if (k != list->source && k != list->target && k != list->weight && (columns->column[k].numbers || columns->column[k].words))
      Tell(reader, "%s left out", ShowColumn(columns, k).text);
}

PetscErrorCode DecideList(Reader *reader, Table *table, Columns *columns, const size_t ends[2], ListReading *list)
{
  const bool  given = reader->options->table.columns != NULL;
  TableFacts *facts = &reader->facts.table;
  size_t      used;

  PetscFunctionBeginUser;
  FileCheck(table->margin + 3 <= EDGE_COLUMNS, &reader->text, "too many empty columns come before the edges");
  *list = (ListReading){.source = ends[0], .target = ends[1], .weight = NO_COLUMN};
  if (given) PetscCall(TakeGivenColumns(reader, columns, list));
  if (!table->keyed && !(reader->options->header == HEADER_YES && table->header >= 0) && PetscMax(list->source, list->target) == table->margin + 1) {
    ReclaimLines(reader, table);
    ProfileColumns(reader, table, columns);
    if (!given && !columns->headed) *list = (ListReading){.source = table->margin, .target = table->margin + 1, .weight = NO_COLUMN};
  }
  list->attributes = list->weight == NO_COLUMN && SpanStarts(SampleCell(reader, table, table->typical, 2).text, "{");
  if (!given && !list->attributes) PetscCall(ChooseWeights(reader, table, columns, list));
  PetscCall(FindTotals(reader, table, list));

  used          = 1 + PetscMax(PetscMax(list->source, list->target), list->weight == NO_COLUMN ? 0 : list->weight);
  list->columns = PetscMax(used, table->header >= 0 ? columns->headings : PetscMin(table->shape[table->typical].end, EDGE_COLUMNS));
  list->extra   = list->attributes || table->shape[table->typical].end > EDGE_COLUMNS || (table->header < 0 && list->columns > used && (columns->graph || reader->options->format));
  list->remarks = (table->header >= 0 && list->weight != NO_COLUMN) || (list->columns > used && columns->column[list->columns - 1].words);
  list->least   = reader->delimiter != ' ' || list->extra || (list->columns == used + 1 && !columns->column[used].numbers) ? used : list->columns;
  if (table->header >= 0 && reader->delimiter != ' ') list->least = 0; /* an empty cell is then named as such */
  if (table->header >= 0) {
    list->heading[0] = Show(columns->column[list->source].heading);
    list->heading[1] = Show(columns->column[list->target].heading);
  }
  for (size_t k = table->margin; k < columns->count && table->header >= 0; k++) /* Gephi */
    reader->facts.undirected |= k != list->source && k != list->target && SpanIs(SampleCell(reader, table, table->data, k - table->margin).text, "undirected");

  facts->quantity  = NameQuantity(reader, columns, list);
  facts->direction = given || HeadingEnds(columns->column[list->source].heading, columns->column[list->target].heading).directed ? DIRECTION_ROWS : DIRECTION_OPEN;
  facts->graph     = columns->graph || SpanFind(reader->sample.comments, "graph");
  list->reciprocal = facts->quantity == QUANTITY_RESISTANCE;
  if (list->weight != NO_COLUMN) PetscCall(PetscStrncpy(facts->heading, ShowColumn(columns, list->weight).text, sizeof(facts->heading)));
  facts->percent = facts->quantity == QUANTITY_PROBABILITY && (strchr(facts->heading, '%') || SpanFind(SpanOf(facts->heading), "cent") || SpanFind(SpanOf(facts->heading), "pct"));
  TellColumns(reader, table, columns, list);
  PetscFunctionReturn(PETSC_SUCCESS);
}
