/* Vectors as plain text: a row of values, or columns of them, beside which one column may name the states. */
#include "program/io/load/vectortable.h"
#include "program/io/table/table.h"

#define STATE_TITLES "state node id name vertex"

enum {
  NONE   = -1,
  WIDEST = MOST_VECTORS + 2
};

typedef struct {
  Reader        *reader;
  Table          table;
  int            width, shift;            /* the second: columns on the left that the header leaves out */
  int            key;                     /* the column of the states */
  int            vector[WIDEST], vectors; /* for each column its vector, if any */
  bool           quiet[WIDEST];           /* nothing is to be said of leaving it out */
  bool           guessed;                 /* the first column might have held values */
  Count          found;                   /* lines of values */
  unsigned char *given;                   /* a bit for each state, if one rank reads the whole */
} Layout;

/* Lines like "0,5" are pairs, unless they are all numbers and cannot all be pairs. */
static bool IsColumnWithDecimalCommas(const Reader *reader)
{
  const Sample *sample   = &reader->sample;
  bool          no_pairs = reader->options->decimal == ',';

  if (strstr(reader->text.buffer, ",-")) return false;
  for (int k = 0; k < sample->count; k++) {
    const Span   line   = Trim(sample->line[k]);
    const size_t digits = strspn(line.begin, "0123456789");
    double       value;

    if (!CellValue((Field){line, false}, &value) || SpanFind(line, ".")) {
      if (k || SpanFind(line, ",")) return false;
      continue;
    }
    no_pairs |= line.begin[digits] != ',';
    for (int j = 0; j < k; j++) no_pairs |= !strncmp(line.begin, sample->line[j].begin, digits + 1);
  }
  return no_pairs;
}

/* The values start on the first line that names a state, or has a number where the last line has one. pandas heads a series with ",0". */
static PetscErrorCode FindValues(Layout *layout)
{
  const Reader *reader  = layout->reader;
  Table        *table   = &layout->table;
  const Shape  *last    = &table->shape[reader->sample.count - 1];
  const bool    swapped = last->end == 2 && last->text_end == 2 && last->numbers == 1;

  PetscFunctionBeginUser;
  for (; table->data + 1 < reader->sample.count; table->data++) {
    const Shape *shape = &table->shape[table->data];
    const Field  value = SampleCell(reader, table, table->data, last->end > 1 && !swapped);
    PetscInt     state = -1;
    double       number;

    if (shape->cells > 1 && last->end > 1 && !SpanIsAny(value.text, "probability value") && !SpanStarts(value.text, "value_"))
      PetscCall(InputFindState(reader->input, SampleCell(reader, table, table->data, swapped), &state));
    if (state >= 0 || (shape->begin == 0 && (!shape->texts || (shape->cells == last->cells && CellValue(value, &number))))) break;
  }
  table->header = table->data - 1;
  layout->key   = swapped ? 1 : NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Field Title(const Layout *layout, int column)
{
  if (layout->table.header < 0 || column < layout->shift) return (Field){SpanOf(""), false};
  return SampleCell(layout->reader, &layout->table, layout->table.header, (size_t)(column - layout->shift));
}

/* What the sample has in one column. */
typedef struct {
  int lines, numbers, states, different; /* states that no earlier line has, and texts that none has */
  int others;                            /* numbers that could not be a state's: negative ones, and fractions */
} Census;

static PetscErrorCode CountCells(const Layout *layout, int column, Census *census)
{
  const Reader *reader = layout->reader;
  const Table  *table  = &layout->table;

  PetscFunctionBeginUser;
  *census = (Census){0};
  for (int k = table->data; k < reader->sample.count; k++) {
    const Field cell  = SampleCell(reader, table, k, (size_t)column);
    bool        fresh = true;
    PetscInt    state;
    double      value  = 0;
    const bool  number = CellValue(cell, &value);

    PetscCall(InputFindState(reader->input, cell, &state));
    for (int j = table->data; j < k; j++) fresh &= !SpanEqual(cell.text, SampleCell(reader, table, j, (size_t)column).text);
    census->lines++;
    census->numbers += number;
    census->different += fresh;
    census->states += fresh && state >= 0;
    census->others += state < 0 && (value < 0 || value != floor(value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a title that says so, the first column holds the states, unless its numbers are clearly none. */
static PetscErrorCode FindKey(Layout *layout, bool several)
{
  const Reader *reader = layout->reader;
  const bool    titled = layout->table.header >= 0;
  Census        first, second;

  PetscFunctionBeginUser;
  for (int column = 0; column < layout->width && (layout->key < 0 || (layout->width == 2 && column == 1)); column++)
    if (SpanIsAny(Title(layout, column).text, STATE_TITLES)) layout->key = column;
  if (layout->key >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  layout->key = 0;
  if (!several || (titled && !SpanLength(Title(layout, 0).text))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountCells(layout, 0, &first));
  PetscCall(CountCells(layout, 1, &second));
  layout->guessed = first.numbers == first.lines;
  if (layout->guessed && (first.others || 2 * first.different <= first.lines) && 5 * first.states <= 4 * first.lines) layout->key = NONE;
  FileCheck(layout->key == 0 || layout->width > 2 || second.states < second.lines || second.lines < 3, &reader->text,
            "the second column could hold the states, or a second vector; give the title 'state' to the column that holds the states, or put one in front");
  FileCheck(layout->key < 0 || titled || !layout->guessed || layout->width < 3 || layout->width != reader->input->facts.rows, &reader->text,
            "each line could be a vector, or a state and its values; write each vector as a column, after one with the title 'state'");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every column with numbers is a vector, except for the class in a result and an index from pandas or R. */
static PetscErrorCode ChooseColumns(Layout *layout, bool several)
{
  Reader      *reader = layout->reader;
  const Table *table  = &layout->table;
  size_t       width  = 0;

  PetscFunctionBeginUser;
  for (int k = table->data; k < reader->sample.count; k++) width = PetscMax(width, table->shape[k].end);
  if (table->shape[reader->sample.count - 1].end == 1 && table->shape[table->data].end == 1) width = 1;
  FileCheck(width <= WIDEST, &reader->text, "%zu columns are too many for one run; split the file", width);
  layout->width = (int)width;
  layout->shift = table->header >= 0 && width > 2 && table->shape[table->header].cells + 1 == width && SampleCell(reader, table, table->data, 0).quoted && reader->delimiter == ' ';
  if (width > 1) PetscCall(FindKey(layout, several));
  for (int column = 0; column < WIDEST; column++) {
    Census   census = {0};
    PetscInt number;

    layout->vector[column] = NONE;
    if (column >= PetscMax(layout->width, 3)) continue;
    layout->quiet[column] =
        column == layout->key || (column > 1 && SpanIs(Title(layout, column).text, "class")) || (!column && layout->key > 0 && width > 2 && !SpanLength(Title(layout, 0).text));
    if (column >= layout->width || layout->quiet[column]) continue;
    PetscCall(CountCells(layout, column, &census));
    if (!layout->vectors || (several && (census.numbers || table->header < 0))) layout->vector[column] = layout->vectors++;
    if (layout->vector[column] >= 0 && !IsEmpty(Title(layout, column))) PetscCall(NamesAdd(&reader->names, Title(layout, column), &number));
  }
  FileCheck(layout->vectors, &reader->text, "no column holds values");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadKey(Layout *layout, Field name, PetscInt *state)
{
  Reader     *reader = layout->reader;
  const char *hint   = layout->guessed ? "; if the first column is a vector too, put a column of states before it" : "";

  PetscFunctionBeginUser;
  PetscCall(InputFindState(reader->input, name, state));
  LineCheck(*state >= 0, &reader->text, "%s has no state '%s'%s", reader->input->name, Show(name.text).text, hint);
  if (reader->text.partial) {
    PetscInt number;

    PetscCall(IdsAdd(&reader->ids, *state, &number));
    LineCheck(number == layout->found, &reader->text, "a state is given twice");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  LineCheck(!(layout->given[*state / 8] >> *state % 8 & 1), &reader->text, "state '%s' is given twice%s", Show(name.text).text, hint);
  layout->given[*state / 8] |= 1 << *state % 8;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLine(Layout *layout, Span line)
{
  Reader      *reader = layout->reader;
  const size_t most   = (size_t)(layout->table.header >= 0 && layout->width > 1 ? PetscMax(layout->width, 3) : layout->width);
  Field        cell[WIDEST];
  const size_t count = SplitFields(line, reader->delimiter, most, cell);
  PetscInt     state = -1;

  PetscFunctionBeginUser;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  if (IsComment(line)) {
    if (layout->key == 0) PetscCall(InputFindState(reader->input, cell[0], &state));
    if (state < 0) PetscFunctionReturn(PETSC_SUCCESS);
  }
  LineCheck(count <= most && (count > 1 || layout->width == 1) && (layout->table.header >= 0 || (int)count == layout->vectors + (layout->key >= 0)), &reader->text,
            "expected %s%s, found '%s'", layout->key >= 0 ? "a state and " : "",
            layout->vectors > 1 ? "a value for each vector"
            : layout->key >= 0  ? "its value"
                                : "one value",
            Show(line).text);
  if (layout->key >= 0) PetscCall(ReadKey(layout, cell[layout->key], &state));
  else if (layout->found < reader->facts.rows) state = (PetscInt)layout->found;
  layout->found++;
  for (size_t column = 0; column < most; column++) {
    double value;

    if (layout->vector[column] >= 0) {
      PetscCall(ReaderValue(reader, cell[column].text, &value));
      if (state >= 0) PetscCall(ReaderAdd(reader, state, layout->vector[column], value));
    } else if (!layout->quiet[column] && !IsEmpty(cell[column])) {
      PartCheck(false, &reader->text, "a column is left out");
      Warn(PETSC_COMM_SELF, reader->text.name, "column %zu ('%s') is left out", column + 1, Show(Title(layout, (int)column).text).text);
      layout->quiet[column] = true;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLines(Reader *reader, void *tally)
{
  Layout *layout = tally;

  PetscFunctionBeginUser;
  layout->reader = reader;
  if (layout->key >= 0 && !reader->text.partial) PetscCall(PetscCalloc1(reader->facts.rows / 8 + 1, &layout->given));
  for (;;) {
    Span line;

    PetscCall(TextNextLine(&reader->text, &line));
    if (!line.begin) break;
    PetscCall(ReadLine(layout, line));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Join(void *sum, const void *part)
{
  ((Layout *)sum)->found += ((const Layout *)part)->found;
  return true;
}

static PetscErrorCode AreDistinct(Reader *part, bool *distinct)
{
  Vec       times;
  PetscReal most;

  PetscFunctionBeginUser;
  IdsPack(&part->ids);
  PetscCall(MatCreateVecs(part->input->matrix, NULL, &times));
  PetscCall(VecZeroEntries(times));
  for (PetscInt k = 0; k < part->ids.count; k++) PetscCall(VecSetValue(times, (PetscInt)part->ids.slots[k].id, 1, ADD_VALUES));
  PetscCall(VecAssemblyBegin(times));
  PetscCall(VecAssemblyEnd(times));
  PetscCall(VecMax(times, NULL, &most));
  PetscCall(VecDestroy(&times));
  *distinct = most <= 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No two parts may give one state. Without states, each has counted its lines from 0. */
static PetscErrorCode Place(const Parts *parts, bool *done)
{
  const Layout *sum = parts->sum, *own = parts->tally;
  Count         before;

  PetscFunctionBeginUser;
  if (sum->key >= 0) PetscFunctionReturn(AreDistinct(parts->part, done));
  *done = sum->found == parts->part->facts.rows;
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumBefore(parts->comm, own->found, &before));
  for (size_t k = 0; k < parts->part->count; k++) parts->part->entries[k].row += (PetscInt)before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Body VectorBody = {.size = sizeof(Layout), .read = ReadLines, .join = Join, .finish = Place};

static PetscErrorCode ReadColumns(Layout *layout, bool several)
{
  Reader *reader = layout->reader;

  PetscFunctionBeginUser;
  PetscCall(ChooseColumns(layout, several));
  PetscCall(SkipToData(reader, &layout->table));
  reader->facts.columns = layout->vectors;
  PetscCall(layout->key >= 0 && OnlyRootKnowsStates(reader->input) ? ReadLines(reader, layout) : ReadBody(reader, &VectorBody, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRow(Reader *reader, size_t cells, Count *found)
{
  Span  line = reader->sample.line[0];
  Field field;

  PetscFunctionBeginUser;
  reader->text.line = reader->sample.number[0];
  for (; (size_t)*found < cells && NextField(&line, reader->delimiter, &field); ++*found) {
    double value = 0;

    if (!IsEmpty(field)) PetscCall(ReaderValue(reader, field.text, &value));
    if (*found < reader->facts.rows) PetscCall(ReaderAdd(reader, (PetscInt)*found, 0, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadVectorTable(Reader *reader, bool several)
{
  const Sample  *sample = &reader->sample;
  const Count    n      = reader->input->facts.rows;
  Layout         layout = {.reader = reader};
  const Shape   *last   = &layout.table.shape[sample->count - 1];
  PetscErrorCode code;

  PetscFunctionBeginUser;
  reader->facts.rows    = (PetscInt)n;
  reader->facts.columns = 1;
  reader->delimiter     = ChooseDelimiter(reader);
  if (reader->delimiter == ',' && IsColumnWithDecimalCommas(reader)) {
    if (!reader->options->decimal) Warn(PETSC_COMM_SELF, reader->text.name, "its commas are taken as decimal marks; if they separate two columns, give those titles");
    reader->delimiter = ' ';
  }
  for (int k = 0; k < sample->count; k++) MeasureLine(sample->line[k], reader->delimiter, &layout.table.shape[k]);
  PetscCall(FindValues(&layout));
  if (sample->count == 1 && !last->texts && ((Count)last->cells == n || last->end > 2)) code = ReadRow(reader, last->cells, &layout.found);
  else code = ReadColumns(&layout, several);
  PetscCall(PetscFree(layout.given));
  PetscCall(code);
  FileCheck(layout.key >= 0 || layout.found == n, &reader->text, "the file holds %lld %s, but %s has %lld states", layout.found, layout.vectors > 1 ? "lines of values" : "values",
            reader->input->name, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}
