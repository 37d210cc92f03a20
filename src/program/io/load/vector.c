/* A value for each state: a right-hand side, or an earlier result. Rank 0 reads it whole. */
#include "program/io/load/load.h"
#include "program/io/load/recognize.h"
#include "program/io/table/table.h"

typedef struct {
  Input       *input;
  const char  *path;
  Reader       reader;
  PetscScalar *values;
  bool        *given;
  bool         swapped; /* the value comes before the state */
} VectorFile;

static PetscErrorCode ReadFromMatrix(VectorFile *file)
{
  Reader      *reader = &file->reader;
  const Facts *facts  = &reader->facts;
  const Count  n      = file->input->facts.rows;

  PetscFunctionBeginUser;
  PetscCall(facts->format == FORMAT_MARKET ? ReadMarket(reader) : ReadBinary(reader));
  FileCheck(PetscMin(facts->rows, facts->columns) == 1 && PetscMax(facts->rows, facts->columns) == n, &reader->text, "expected a vector of %lld values, found %lld by %lld", n,
            (Count)facts->rows, (Count)facts->columns);
  for (size_t k = 0; k < reader->count; k++) file->values[reader->entries[k].row + reader->entries[k].column] += reader->entries[k].value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lines like "0,5" are pairs, unless they are all numbers and cannot all be pairs. */
static bool IsColumnWithDecimalCommas(const Reader *reader)
{
  const Sample *sample   = &reader->sample;
  bool          no_pairs = reader->options->decimal == ',';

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

static PetscErrorCode ReadPair(VectorFile *file, const Field cell[2])
{
  Reader     *reader = &file->reader;
  const Field name   = cell[file->swapped];
  PetscInt    state;
  double      value = 0;

  PetscFunctionBeginUser;
  PetscCall(InputFindState(file->input, name, &state));
  LineCheck(state >= 0, &reader->text, "%s has no state '%s'", file->input->name, Show(name.text).text);
  LineCheck(!file->given[state], &reader->text, "state '%s' is given twice", Show(name.text).text);
  PetscCall(ReaderValue(reader, cell[!file->swapped].text, &value));
  file->values[state] = value;
  file->given[state]  = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadInOrder(VectorFile *file, Span line, size_t cells, Count *found)
{
  Reader *reader = &file->reader;
  Field   field;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < cells && NextField(&line, reader->delimiter, &field); k++, ++*found) {
    double value = 0;

    if (!IsEmpty(field)) PetscCall(ReaderValue(reader, field.text, &value));
    if (*found < file->input->facts.rows) file->values[*found] = value;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values start on the first line that names a state, or has a number where the last line has one. pandas heads a series with ",0". */
static PetscErrorCode FindValues(VectorFile *file, Table *table)
{
  const Reader *reader = &file->reader;
  const Shape  *last   = &table->shape[reader->sample.count - 1];

  PetscFunctionBeginUser;
  file->swapped = last->end == 2 && last->text_end == 2 && last->numbers == 1;
  for (; table->data + 1 < reader->sample.count; table->data++) {
    const Shape *shape = &table->shape[table->data];
    const Field  value = SampleCell(reader, table, table->data, last->end > 1 && !file->swapped);
    PetscInt     state = -1;
    double       number;

    if (shape->cells > 1 && last->end > 1 && !SpanIsAny(value.text, "probability value"))
      PetscCall(InputFindState(file->input, SampleCell(reader, table, table->data, file->swapped), &state));
    if (state >= 0 || (shape->begin == 0 && (!shape->texts || (shape->cells == last->cells && CellValue(value, &number))))) break;
  }
  if (table->data && last->end == 2) file->swapped |= SpanIsAny(SampleCell(reader, table, table->data - 1, 1).text, "state node id name");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFromTable(VectorFile *file)
{
  Reader       *reader = &file->reader;
  const Sample *sample = &reader->sample;
  const Count   n      = file->input->facts.rows;
  Table         table  = {0};
  Shape        *last   = &table.shape[sample->count - 1];
  Count         found  = 0;
  bool          pairs, one_row;

  PetscFunctionBeginUser;
  reader->delimiter = ChooseDelimiter(reader);
  if (reader->delimiter == ',' && IsColumnWithDecimalCommas(reader)) reader->delimiter = ' ';
  for (int k = 0; k < sample->count; k++) MeasureLine(sample->line[k], reader->delimiter, &table.shape[k]);
  PetscCall(FindValues(file, &table));
  table.header = table.data - 1;
  one_row      = table.data == 0 && sample->count == 1 && !last->texts && ((Count)last->cells == n || last->end > 2);
  pairs        = !one_row && last->end > 1;
  PetscCall(SkipToData(reader, &table));
  for (;;) {
    Span   line;
    Field  cell[2];
    size_t count;

    PetscCall(TextNextLine(&reader->text, &line));
    if (!line.begin) break;
    count = SplitFields(line, reader->delimiter, 2, cell);
    if (!count) continue;
    if (IsComment(line)) {
      PetscInt state;

      PetscCall(InputFindState(file->input, cell[0], &state));
      if (state < 0 || !pairs) continue;
    }
    LineCheck(one_row || count == 1 + (size_t)pairs || (pairs && count == 3 && table.header >= 0), &reader->text, "expected %s, found '%s'",
              pairs ? "a state and its value" : "one value", Show(line).text);
    PetscCall(pairs ? ReadPair(file, cell) : ReadInOrder(file, line, one_row ? last->cells : 1, &found));
  }
  FileCheck(pairs || found == n, &reader->text, "the file holds %lld values, but %s has %lld states", found, file->input->name, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOnRoot(void *context)
{
  VectorFile *file = context;
  Format      format;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(file->input->facts.rows, &file->values, file->input->facts.rows, &file->given));
  PetscCall(ReaderOpen(&file->reader, file->path));
  format = file->reader.facts.format;
  PetscCall(format == FORMAT_MARKET || format == FORMAT_BINARY ? ReadFromMatrix(file) : ReadFromTable(file));
  PetscCall(ReaderCheckMarks(&file->reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadAndScatter(VectorFile *file, Vec vector)
{
  VecScatter scatter;
  Vec        whole;

  PetscFunctionBeginUser;
  PetscCall(RunOnRoot(file->input->comm, ReadOnRoot, file));
  PetscCall(VecScatterCreateToZero(vector, &scatter, &whole));
  if (file->values) PetscCall(VecPlaceArray(whole, file->values));
  PetscCall(VecScatterBegin(scatter, whole, vector, INSERT_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(scatter, whole, vector, INSERT_VALUES, SCATTER_REVERSE));
  if (file->values) PetscCall(VecResetArray(whole));
  PetscCall(VecDestroy(&whole));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputLoadVector(Input *input, const char path[], Vec vector)
{
  VectorFile           file = {.input = input, .path = path, .reader = {.options = &input->options}};
  const PetscErrorCode code = LoadAndScatter(&file, vector);

  PetscFunctionBeginUser;
  PetscCall(ReaderDestroy(&file.reader));
  PetscCall(PetscFree2(file.values, file.given));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
