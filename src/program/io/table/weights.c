/* Chooses the column of a list's numbers, by the headings and by the sums over the lines that are already in memory. */
#include "program/io/table/list.h"

/* A second cursor over the first block of the text, which never reads on. */
static Text Peek(const Reader *reader)
{
  Text text = reader->text;

  text.exhausted = true;
  text.raw_count = 0;
  return text;
}

static bool SeesAll(const Reader *reader)
{
  return reader->text.exhausted && !reader->text.raw_count;
}

static PetscErrorCode PeekCells(const Reader *reader, const Table *table, const ListReading *list, Text *text, Field cell[], bool *found)
{
  Span line;

  PetscFunctionBeginUser;
  do {
    PetscCall(TextNextLine(text, &line));
    *found = line.begin != NULL;
  } while (*found && (text->line < reader->sample.number[table->data] || IsComment(line) || !SplitFields(line, reader->delimiter, EDGE_COLUMNS, cell) ||
                      IsEmpty(cell[list->source]) || IsEmpty(cell[list->target])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool AreTotals(const Margins *margins)
{
  bool any = false;

  for (int k = 1; k < 4; k++) {
    if (margins->sum[k] == 0) continue;
    if (fabs(margins->sum[k] - margins->sum[0]) > SMALL_MISS * margins->sum[0] || margins->lines[k] >= margins->lines[0]) return false;
    any = true;
  }
  return any;
}

PetscErrorCode FindTotals(Reader *reader, const Table *table, ListReading *list)
{
  Text    text    = Peek(reader);
  Margins margins = {{0}, {0}};
  Field   cell[EDGE_COLUMNS];

  PetscFunctionBeginUser;
  for (bool found = list->weight != NO_COLUMN && SeesAll(reader); found;) {
    double value;

    PetscCall(PeekCells(reader, table, list, &text, cell, &found));
    if (found && CellValue(cell[list->weight], &value)) MarginsAdd(&margins, IsTotalWord(cell[list->source].text), IsTotalWord(cell[list->target].text), value);
  }
  list->totals = AreTotals(&margins);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  double sum[2], first; /* of the two columns; the first value of the second */
  int    lines;
} Source;

typedef struct {
  Names   names;
  Source *source;
  size_t  capacity;
} Sources;

/* A column that may hold shares, beside one that may hold the counts behind them. */
typedef struct {
  bool shares;          /* the first sums to 1 or 100 for most sources */
  bool exact, complete; /* it does for all, to the last digits or as far as two decimals go; the latter also if the whole column does */
  bool agree;           /* the two give the same chain, that far */
  bool constant;        /* the second is a property of the source */
} Comparison;

static double Miss(double sum)
{
  return PetscMin(fabs(sum - 1), fabs(sum / 100 - 1));
}

static PetscErrorCode CompareOver(const Reader *reader, const Table *table, const ListReading *list, const size_t pair[2], Sources *sources, Comparison *result)
{
  PetscInt fitting = 0, known;
  double   total   = 0;
  bool     several = false;

  PetscFunctionBeginUser;
  *result = (Comparison){false, true, true, true, true};
  for (int pass = 0; pass < 2; pass++)
    for (Text text = Peek(reader);;) {
      Field    cell[EDGE_COLUMNS];
      double   value[2];
      bool     found;
      PetscInt index;
      Source  *source;

      PetscCall(PeekCells(reader, table, list, &text, cell, &found));
      if (!found) break;
      if (!CellValue(cell[pair[0]], &value[0]) || !CellValue(cell[pair[1]], &value[1]) || IsTotalWord(cell[list->source].text) || IsTotalWord(cell[list->target].text)) continue;
      known = sources->names.count;
      PetscCall(NamesAdd(&sources->names, cell[list->source], &index));
      PetscCall(Reserve(sources->source, sources->capacity, (size_t)index + 1));
      source = &sources->source[index];
      if (index == known) *source = (Source){{0, 0}, value[1], 0};
      if (pass == 0) {
        for (int k = 0; k < 2; k++) source->sum[k] += value[k];
        several |= source->lines++ > 0;
        result->constant &= value[1] == source->first;
      } else
        result->agree &=
            fabs(value[0] * source->sum[1] - value[1] * source->sum[0]) <= SMALL_MISS * (1 + source->lines * value[1] / source->sum[1]) * source->sum[0] * source->sum[1] ||
            source->sum[1] == 0;
    }
  /* The last source may go on beyond the block. */
  known = sources->names.count - !SeesAll(reader);
  for (PetscInt k = 0; k < known; k++) {
    const Source *source = &sources->source[k];
    const bool    fits   = Miss(source->sum[0]) <= SMALL_MISS * PetscMin(source->lines, 6);

    fitting += fits;
    total += source->sum[0];
    result->exact &= Miss(source->sum[0]) < 1e-12;
    result->complete &= fits;
  }
  result->shares = 2 * fitting > known && several;
  result->agree &= several;
  result->complete = SeesAll(reader) && (result->complete || Miss(total) < 1e-6);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const Reader *reader, const Table *table, const ListReading *list, size_t share, size_t count, Comparison *result)
{
  Sources              sources = {0};
  const PetscErrorCode code    = CompareOver(reader, table, list, (const size_t[]){share, count}, &sources, result);

  PetscFunctionBeginUser;
  PetscCall(NamesDestroy(&sources.names));
  PetscCall(PetscFree(sources.source));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool SuitsOptions(const InputOptions *options, Quantity quantity)
{
  if (options->table.weights) return quantity == (options->table.weights == WEIGHTS_RESISTANCES ? QUANTITY_RESISTANCE : QUANTITY_CONDUCTANCE);
  if (options->kind == KIND_GRAPH) return quantity == QUANTITY_WEIGHT || quantity == QUANTITY_COUNT || quantity == QUANTITY_CONDUCTANCE;
  return (options->kind == KIND_CTMC && quantity == QUANTITY_RATE) || (options->kind == KIND_DTMC && quantity == QUANTITY_PROBABILITY);
}

/* Text is no candidate, unless it stands where numbers belong: then its cells are to fail as numbers. */
static int WeighHeading(const Reader *reader, const Columns *columns, const ListReading *list, size_t k)
{
  const Column *column = &columns->column[k];
  const int     suits  = SuitsOptions(reader->options, column->quantity) ? BY_OPTION : 0;
  const bool    third  = !columns->headed && k == list->target + 1;

  if (k == list->source || k == list->target || column->index || column->quantity == QUANTITY_ASIDE || (!column->numbers && !column->words && column->quantity < QUANTITY_WEIGHT))
    return 0;
  if (!column->numbers && !column->words) return POSSIBLE;
  if (third && (columns->graph || reader->options->format)) return BY_HEADER;
  if (column->quantity == QUANTITY_COUNT) return suits | BY_HINT;
  if (column->quantity >= QUANTITY_WEIGHT && column->quantity != QUANTITY_LENGTH) return suits | BY_HEADER;
  if (column->words > column->numbers) return third || column->numbers || column->figures == column->words ? POSSIBLE : 0;
  return column->quantity == QUANTITY_PLAIN && SpanStarts(column->heading, "val") ? BY_HINT : BY_CUSTOM;
}

PetscErrorCode ChooseWeights(Reader *reader, const Table *table, const Columns *columns, ListReading *list)
{
  int      evidence[EDGE_COLUMNS], candidates = 0;
  Readings readings = {0};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < columns->count; k++) candidates += (evidence[k] = WeighHeading(reader, columns, list, k)) != 0;
  for (size_t s = 0; s < columns->count && candidates > 1; s++) {
    const Column *share = &columns->column[s];
    const bool    named = share->quantity == QUANTITY_PROBABILITY;
    Comparison    found;

    if (!evidence[s] || (!named && share->quantity > QUANTITY_UNKNOWN)) continue;
    PetscCall(Compare(reader, table, list, s, s, &found));
    if (found.shares && !named) evidence[s] = PetscMax(evidence[s], BY_SUMS);
    for (size_t c = 0; c < columns->count && evidence[s] && (named || found.shares); c++) {
      const Quantity other = columns->column[c].quantity;

      if (c == s || !evidence[c] || other > QUANTITY_PROBABILITY || (evidence[c] | evidence[s]) & BY_OPTION) continue;
      PetscCall(Compare(reader, table, list, s, c, &found));
      if (found.agree && found.complete && !found.exact && !columns->column[c].fractions && other != QUANTITY_PROBABILITY && other != QUANTITY_UNKNOWN) {
        evidence[c] = evidence[s]; /* the counts have the digits that the shares lost */
        evidence[s] = 0;
      } else if (found.agree || (named && !found.complete && SeesAll(reader) && other != QUANTITY_PROBABILITY && other != QUANTITY_WEIGHT))
        evidence[c] = 0; /* shares that miss their sum are refused later, by name */
      else if (!found.constant && (other == QUANTITY_COUNT || other == QUANTITY_WEIGHT)) evidence[c] = PetscMax(evidence[c], evidence[s]);
    }
  }
  for (size_t k = 0; k < columns->count; k++)
    Propose(&readings, evidence[k], k, 0, "%s (-columns %s,%s,%s)", ShowColumn(columns, k).text, SpellColumn(columns, list->source).text, SpellColumn(columns, list->target).text,
            SpellColumn(columns, k).text);
  PetscCall(Decide(reader, &readings, "the numbers of this list could be those in"));
  list->weight = readings.count ? readings.best[0].choice[0] : NO_COLUMN;
  PetscFunctionReturn(PETSC_SUCCESS);
}
