/* Results as CSV or JSON, and matrices as Matrix Market or PETSc binary. Errors in writing show when the file is closed. */
#include "program/io/text/number.h"
#include "program/io/write/output.h"

/* Takes records of numbers from all ranks to rank 0, in the order of the ranks, a batch at a time. */
typedef struct Funnel Funnel;
struct Funnel {
  const Input  *input;
  const Column *columns;
  void (*print)(Funnel *, const double record[]);
  Output      output;
  MPI_Comm    comm;
  PetscMPIInt rank, width, capacity, count; /* in numbers */
  double     *batch;
  PetscInt    printed;
};

static PetscErrorCode FunnelOpen(Funnel *funnel, const char path[], PetscInt width)
{
  PetscFunctionBeginUser;
  PetscCall(OutputOpen(funnel->input->comm, path, &funnel->output));
  PetscCallMPI(MPI_Comm_dup(funnel->input->comm, &funnel->comm));
  PetscCallMPI(MPI_Comm_rank(funnel->comm, &funnel->rank));
  PetscCall(PetscMPIIntCast(width, &funnel->width));
  funnel->capacity = funnel->width * (1 + 65536 / funnel->width);
  PetscCall(PetscMalloc1(funnel->capacity, &funnel->batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FunnelFlush(Funnel *funnel)
{
  PetscFunctionBeginUser;
  if (funnel->rank) PetscCallMPI(MPI_Ssend(funnel->batch, funnel->count, MPI_DOUBLE, 0, 0, funnel->comm));
  else
    for (PetscMPIInt k = 0; k < funnel->count; k += funnel->width, funnel->printed++) funnel->print(funnel, funnel->batch + k);
  funnel->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FunnelPut(Funnel *funnel, double number)
{
  PetscFunctionBeginUser;
  funnel->batch[funnel->count++] = number;
  if (funnel->count == funnel->capacity) PetscCall(FunnelFlush(funnel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A batch that is not full is a rank's last. */
static PetscErrorCode FunnelClose(Funnel *funnel)
{
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCall(FunnelFlush(funnel));
  PetscCallMPI(MPI_Comm_size(funnel->comm, &size));
  for (PetscMPIInt source = 1; funnel->rank == 0 && source < size;) {
    MPI_Status status;

    PetscCallMPI(MPI_Recv(funnel->batch, funnel->capacity, MPI_DOUBLE, source, 0, funnel->comm, &status));
    PetscCallMPI(MPI_Get_count(&status, MPI_DOUBLE, &funnel->count));
    if (funnel->count < funnel->capacity) source++;
    PetscCall(FunnelFlush(funnel));
  }
  PetscCall(PetscFree(funnel->batch));
  PetscCallMPI(MPI_Comm_free(&funnel->comm));
  PetscCall(OutputClose(&funnel->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A spreadsheet would run a cell that starts so, unless it is a plain number. */
static bool IsFormula(Span name)
{
  const Span start = Trim(name);
  double     value;

  if (!SpanLength(start)) return false;
  return *name.begin == '\t' || (strchr("=+-@", *start.begin) && !(ParseNumber(name, &value) && !SpanFind(name, "/")));
}

static void PrintName(FILE *file, const char prefix[], Span name)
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

static void PrintResult(Funnel *funnel, const double record[])
{
  FILE *file = funnel->output.file;

  PrintState(file, funnel->input, "", funnel->printed);
  for (PetscMPIInt k = 0; k < funnel->width; k++) {
    if (!funnel->columns[k].states) PrintValue(file, record[k]);
    else {
      (void)putc(',', file);
      if (record[k] >= 0) PrintState(file, funnel->input, "", (PetscInt)record[k]);
    }
  }
  (void)putc('\n', file);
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
  const char *quote = key_prefix || input->names.count ? "\"" : "";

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

static void StartRecord(FILE *file, const Input *input, bool first, PetscInt state)
{
  (void)fprintf(file, "%s  {\"state\": ", first ? "[\n" : "");
  PrintJSONState(file, input, NULL, state);
}

static void EndRecord(FILE *file, bool last)
{
  (void)fputs(last ? "}\n]\n" : "},\n", file);
}

static void PrintRecord(Funnel *funnel, const double record[])
{
  const Input *input = funnel->input;
  FILE        *file  = funnel->output.file;

  StartRecord(file, input, !funnel->printed, funnel->printed);
  for (PetscMPIInt k = 0; k < funnel->width; k++) {
    const Column *column = &funnel->columns[k];

    (void)fputs(", ", file);
    if (column->state >= 0) PrintJSONState(file, input, column->word, column->state);
    else {
      (void)fprintf(file, "\"%s", column->word);
      PrintEscaped(file, column->name);
      (void)putc('"', file);
    }
    (void)fputs(": ", file);
    if (column->states && record[k] >= 0) PrintJSONState(file, input, NULL, (PetscInt)record[k]);
    else PrintJSONValue(file, column->states ? NAN : record[k]);
  }
  EndRecord(file, funnel->printed + 1 == input->facts.rows);
}

PetscErrorCode WriteColumns(const Input *input, const char path[], PetscInt count, const Column columns[])
{
  const bool          json   = IsNamedAs(path, ".json");
  Funnel              funnel = {.input = input, .columns = columns, .print = json ? PrintRecord : PrintResult};
  const PetscScalar **values;
  PetscInt            n;

  PetscFunctionBeginUser;
  PetscCall(FunnelOpen(&funnel, path, count));
  if (funnel.rank == 0 && !json) {
    FILE *file = funnel.output.file;

    (void)fputs("state", file);
    for (PetscInt k = 0; k < count; k++) {
      (void)putc(',', file);
      if (columns[k].name.begin) PrintName(file, columns[k].word, columns[k].name);
      else if (columns[k].state < 0) (void)fputs(columns[k].word, file);
      else PrintState(file, input, columns[k].word, columns[k].state);
    }
    (void)putc('\n', file);
  }
  PetscCall(PetscMalloc1(count, &values));
  PetscCall(VecGetLocalSize(columns[0].values, &n));
  for (PetscInt k = 0; k < count; k++) PetscCall(VecGetArrayRead(columns[k].values, &values[k]));
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt k = 0; k < count; k++) PetscCall(FunnelPut(&funnel, PetscRealPart(values[k][i])));
  for (PetscInt k = 0; k < count; k++) PetscCall(VecRestoreArrayRead(columns[k].values, &values[k]));
  PetscCall(PetscFree(values));
  PetscCall(FunnelClose(&funnel));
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
    StartRecord(file, input, !i, states[i]);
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

static void PrintEntry(Funnel *funnel, const double record[])
{
  (void)fprintf(funnel->output.file, "%lld %lld %.17g\n", (Count)record[0] + 1, (Count)record[1] + 1, record[2]);
}

/* Counts the entries that are not zero, or else puts them into the funnel. */
static PetscErrorCode VisitEntries(const Input *input, Count *total, Funnel *funnel)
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
      else {
        PetscCall(FunnelPut(funnel, (double)i));
        PetscCall(FunnelPut(funnel, (double)column[k]));
        PetscCall(FunnelPut(funnel, entry));
      }
    }
    PetscCall(MatRestoreRow(input->matrix, i, &count, &column, &value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteMarket(const Input *input, const char path[])
{
  Funnel funnel = {.input = input, .print = PrintEntry};
  Count  total  = 0;

  PetscFunctionBeginUser;
  PetscCall(VisitEntries(input, &total, NULL));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_LONG_LONG, MPI_SUM, input->comm));
  PetscCall(FunnelOpen(&funnel, path, 3));
  if (funnel.rank == 0) {
    FILE *file = funnel.output.file;

    (void)fputs("%%MatrixMarket matrix coordinate real general\n", file);
    if (input->kind) (void)fprintf(file, "%% fsaising kind: %s\n", KindNames[input->kind]);
    for (PetscInt k = 0; k < input->names.count; k++) {
      const Span name = NamesGet(&input->names, k);

      (void)fprintf(file, "%% row %lld is ", (Count)k + 1);
      for (const char *c = name.begin; c < name.end; c++) (void)putc(*c == '\n' ? ' ' : *c, file);
      (void)putc('\n', file);
    }
    (void)fprintf(file, "%lld %lld %lld\n", (Count)input->facts.rows, (Count)input->facts.rows, total);
  }
  PetscCall(VisitEntries(input, NULL, &funnel));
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
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_WRITE));
  PetscCall(PetscViewerFileSetName(viewer, output.temporary[0] ? output.temporary : path));
  PetscCall(MatView(input->matrix, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(OutputClose(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
