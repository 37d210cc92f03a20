/* Results as CSV or JSON, and matrices as Matrix Market or PETSc binary. Errors in writing show when the file is closed. */
#include "program/io/text/number.h"
#include "program/io/write/funnel.h"

/* A spreadsheet would run a cell that starts so, unless it is a plain number. */
static bool IsFormula(Span name)
{
  const Span start = Trim(name);
  double     value;

  if (!SpanLength(start)) return false;
  return *name.begin == '\t' || (strchr("=+-@", *start.begin) && !(ParseNumber(name, &value) && !SpanFind(name, "/")));
}

void PrintName(FILE *file, const char prefix[], Span name)
{
  bool quote = SpanLength(Trim(name)) < SpanLength(name) || IsComment(name);
  for (const char *c = name.begin; c < name.end; c++) quote |= *c == ',' || *c == ';' || *c == '"' || (unsigned char)*c < ' ';
  (void)fprintf(file, "%s%s", quote ? "\"" : "", !*prefix && IsFormula(name) ? "'" : prefix);
  for (const char *c = name.begin; c < name.end; c++) {
    if (*c == '"') (void)putc('"', file);
    (void)putc(*c, file);
  }
  if (quote) (void)putc('"', file);
}

static void PrintState(FILE *file, const Input *input, const char prefix[], PetscInt state)
{
  if (input->names.count) PrintName(file, prefix, NamesGet(&input->names, state));
  else (void)fprintf(file, "%s%lld", prefix, (Count)state + input->facts.first);
}

static void PrintValue(FILE *file, double value)
{
  (void)fprintf(file, ",%.17g", value == 0 ? 0 : value);
}

void PrintEscaped(FILE *file, Span text)
{
  for (const char *c = text.begin; c < text.end; c++) {
    if (*c == '"' || *c == '\\' || (unsigned char)*c < ' ') (void)fprintf(file, "\\u%04x", (unsigned)*c);
    else (void)putc(*c, file);
  }
}

/* A number where states are numbered, unless it is to be a key. */
static void PrintJSONState(FILE *file, const Input *input, const char key_prefix[], PetscInt state)
{
  const char *quote = key_prefix || input->facts.named ? "\"" : "";

  (void)fprintf(file, "%s%s", quote, key_prefix ? key_prefix : "");
  if (input->names.count) PrintEscaped(file, NamesGet(&input->names, state));
  else (void)fprintf(file, "%lld", (Count)state + input->facts.first);
  (void)fputs(quote, file);
}

/* JSON has no infinity. */
static void PrintJSONValue(FILE *file, double value)
{
  if (isfinite(value)) (void)fprintf(file, "%.17g", value == 0 ? 0 : value);
  else (void)fputs("null", file);
}

static void StartRecord(FILE *file, bool first)
{
  (void)fputs(first ? "[\n  {\"state\": " : "  {\"state\": ", file);
}

static void EndRecord(FILE *file, bool last)
{
  (void)fputs(last ? "}\n]\n" : "},\n", file);
}

typedef struct {
  const Input        *input;
  const Column       *columns;
  const PetscScalar **values;
  PetscInt            count;
  bool                json;
  Funnel              funnel;
} Result;

enum {
  SPELL_STATE,
  SPELL_KEY /* of a column, in JSON */
};

static void Spell(FILE *file, const void *context, int sort, PetscInt number)
{
  const Result *result = context;
  const Column *column = sort == SPELL_KEY ? &result->columns[number] : NULL;

  if (!column) (result->json ? PrintJSONState : PrintState)(file, result->input, result->json ? NULL : "", number);
  else if (column->state >= 0) PrintJSONState(file, result->input, column->word, column->state);
  else {
    (void)fprintf(file, "\"%s", column->word);
    PrintEscaped(file, column->name);
    (void)putc('"', file);
  }
}

static void PutState(const Result *result, PetscInt state)
{
  const Facts *facts = &result->input->facts;
  FILE        *file  = result->funnel.file;

  if (OnlyRootKnowsStates(result->input)) FunnelSpell(&result->funnel, SPELL_STATE, state);
  else (void)fprintf(file, result->json && facts->named ? "\"%lld\"" : "%lld", (Count)state + facts->first);
}

static void PrintLine(const Result *result, PetscInt state, PetscInt i)
{
  FILE *file = result->funnel.file;

  PutState(result, state);
  for (PetscInt k = 0; k < result->count; k++) {
    const double value = PetscRealPart(result->values[k][i]);

    if (!result->columns[k].states) PrintValue(file, value);
    else {
      (void)putc(',', file);
      if (value >= 0) PutState(result, (PetscInt)value);
    }
  }
  (void)putc('\n', file);
}

static void PrintRecord(const Result *result, PetscInt state, PetscInt i)
{
  FILE *file = result->funnel.file;

  StartRecord(file, !state);
  PutState(result, state);
  for (PetscInt k = 0; k < result->count; k++) {
    const bool   states = result->columns[k].states;
    const double value  = PetscRealPart(result->values[k][i]);

    (void)fputs(", ", file);
    FunnelSpell(&result->funnel, SPELL_KEY, k);
    (void)fputs(": ", file);
    if (states && value >= 0) PutState(result, (PetscInt)value);
    else PrintJSONValue(file, states ? NAN : value);
  }
  EndRecord(file, state + 1 == result->input->facts.rows);
}

static void PrintTitles(FILE *file, const Input *input, PetscInt count, const Column columns[])
{
  (void)fputs("state", file);
  for (PetscInt k = 0; k < count; k++) {
    (void)putc(',', file);
    if (columns[k].name.begin) PrintName(file, columns[k].word, columns[k].name);
    else if (columns[k].state < 0) (void)fputs(columns[k].word, file);
    else PrintState(file, input, columns[k].word, columns[k].state);
  }
  (void)putc('\n', file);
}

PetscErrorCode WriteColumns(const Input *input, const char path[], PetscInt count, const Column columns[])
{
  Result   result = {.input = input, .columns = columns, .count = count, .json = IsNamedAs(path, ".json")};
  PetscInt start, end;

  PetscFunctionBeginUser;
  PetscCall(FunnelOpen(&result.funnel, input->comm, path, Spell, &result));
  if (!result.funnel.rank && !result.json) PrintTitles(result.funnel.file, input, count, columns);
  PetscCall(PetscMalloc1(count, &result.values));
  PetscCall(VecGetOwnershipRange(columns[0].values, &start, &end));
  for (PetscInt k = 0; k < count; k++) PetscCall(VecGetArrayRead(columns[k].values, &result.values[k]));
  for (PetscInt state = start; state < end; state++) (result.json ? PrintRecord : PrintLine)(&result, state, state - start);
  for (PetscInt k = 0; k < count; k++) PetscCall(VecRestoreArrayRead(columns[k].values, &result.values[k]));
  PetscCall(PetscFree(result.values));
  PetscCall(FunnelClose(&result.funnel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintSquare(FILE *file, const Input *input, PetscInt count, const PetscInt states[], const PetscReal values[])
{
  (void)fputs("state", file);
  for (PetscInt j = 0; j < count; j++) {
    (void)putc(',', file);
    PrintState(file, input, "", states[j]);
  }
  (void)putc('\n', file);
  for (PetscInt i = 0; i < count; i++) {
    PrintState(file, input, "", states[i]);
    for (PetscInt j = 0; j < count; j++) PrintValue(file, *values++);
    (void)putc('\n', file);
  }
}

/* The keys have a prefix, since a node may be called "state". */
static void PrintJSONSquare(FILE *file, const Input *input, PetscInt count, const PetscInt states[], const PetscReal values[])
{
  for (PetscInt i = 0; i < count; i++) {
    StartRecord(file, !i);
    PrintJSONState(file, input, NULL, states[i]);
    for (PetscInt j = 0; j < count; j++) {
      (void)fputs(", ", file);
      PrintJSONState(file, input, "to_", states[j]);
      (void)fputs(": ", file);
      PrintJSONValue(file, *values++);
    }
    EndRecord(file, i + 1 == count);
  }
}

PetscErrorCode WriteSquare(const Input *input, const char path[], PetscInt count, const PetscInt states[], const PetscReal values[])
{
  Output output;

  PetscFunctionBeginUser;
  PetscCall(OutputOpen(input->comm, path, &output));
  if (output.file) (IsNamedAs(path, ".json") ? PrintJSONSquare : PrintSquare)(output.file, input, count, states, values);
  PetscCall(OutputClose(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the entries that are not zero, or else prints them. */
static PetscErrorCode VisitEntries(const Input *input, Count *total, FILE *file)
{
  PetscInt start, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(input->matrix, &start, &end));
  for (PetscInt i = start; i < end; i++) {
    const PetscInt    *column;
    const PetscScalar *value;
    PetscInt           count;

    PetscCall(MatGetRow(input->matrix, i, &count, &column, &value));
    for (PetscInt k = 0; k < count; k++) {
      const double entry = PetscRealPart(value[k]);

      if (entry == 0) continue;
      if (total) ++*total;
      else (void)fprintf(file, "%lld %lld %.17g\n", (Count)i + 1, (Count)column[k] + 1, entry);
    }
    PetscCall(MatRestoreRow(input->matrix, i, &count, &column, &value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteMarket(const Input *input, const char path[])
{
  Funnel funnel;
  Count  total = 0;

  PetscFunctionBeginUser;
  PetscCall(VisitEntries(input, &total, NULL));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_LONG_LONG, MPI_SUM, input->comm));
  PetscCall(FunnelOpen(&funnel, input->comm, path, NULL, NULL));
  if (funnel.rank == 0) {
    FILE *file = funnel.file;

    (void)fputs("%%MatrixMarket matrix coordinate real general\n", file);
    if (input->kind) (void)fprintf(file, "%% fsaising kind: %s\n", KindNames[input->kind]);
    for (Count k = 0; input->facts.counted && k < input->facts.rows; k++) (void)fprintf(file, "%% row %lld is %lld\n", k + 1, k + input->facts.first);
    for (PetscInt k = 0; k < input->names.count; k++) {
      const Span name = NamesGet(&input->names, k);

      (void)fprintf(file, "%% row %lld is ", (Count)k + 1);
      for (const char *c = name.begin; c < name.end; c++) (void)putc(*c == '\n' ? ' ' : *c, file);
      (void)putc('\n', file);
    }
    (void)fprintf(file, "%lld %lld %lld\n", (Count)input->facts.rows, (Count)input->facts.rows, total);
  }
  PetscCall(VisitEntries(input, NULL, funnel.file));
  PetscCall(FunnelClose(&funnel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteBinary(const Input *input, const char path[])
{
  Output      output;
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(OutputOpen(input->comm, path, &output));
  PetscCallMPI(MPI_Bcast(output.temporary, sizeof(output.temporary), MPI_CHAR, 0, input->comm));
  PetscCall(PetscViewerCreate(input->comm, &viewer));
  PetscCall(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
  PetscCall(PetscViewerBinarySetSkipOptions(viewer, PETSC_TRUE)); /* with MPI-IO, all ranks would open the file */
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_WRITE));
  PetscCall(PetscViewerFileSetName(viewer, output.temporary[0] ? output.temporary : path));
  PetscCall(MatView(input->matrix, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(OutputClose(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
