/* What a call hands to Python. Vectors are kept until Python copies them; all else goes into records, whose tags _call.py lists. */
#include "python/binding/binding.h"

void Record(Call *call, char tag, const void *bytes, size_t size)
{
  const int64_t length = (int64_t)size;

  (void)putc(tag, call->stream);
  (void)fwrite(&length, sizeof(length), 1, call->stream);
  if (size) (void)fwrite(bytes, 1, size, call->stream);
}

PetscErrorCode CallTake(Call *call, const char **bytes, int64_t *size)
{
  PetscFunctionBeginUser;
  PetscCheck(!fflush(call->stream) && !ferror(call->stream), PETSC_COMM_SELF, PETSC_ERR_MEM, "No memory for the results");
  *bytes = call->bytes;
  *size  = ftell(call->stream);
  PetscCheck(!fseek(call->stream, 0, SEEK_SET), PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot rewind the results");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecordPrinted(Call *call, char tag, PetscErrorCode (*print)(Run *, FILE *))
{
  char          *text = NULL;
  size_t         size = 0;
  FILE          *file = open_memstream(&text, &size);
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_MEM, "No memory for the results");
  code = print(&call->run, file);
  if (!fclose(file) && !code) Record(call, tag, text, size);
  free(text);
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordStates(Call *call, char tag, size_t count, const PetscInt states[])
{
  int64_t *wide;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(count, &wide));
  for (size_t k = 0; k < count; k++) wide[k] = states[k];
  Record(call, tag, wide, count * sizeof(*wide));
  PetscCall(PetscFree(wide));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Keep(Call *call, Column column)
{
  PetscFunctionBeginUser;
  PetscCall(Reserve(call->kept, call->capacity, call->count + 1));
  PetscCall(PetscObjectReference((PetscObject)column.values));
  call->kept[call->count++] = column.values;
  Record(call, 'w', column.word, strlen(column.word));
  Record(call, 't', column.name.begin, SpanLength(column.name));
  PetscCall(RecordStates(call, 'c', 1, &column.state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KeepAnswer(Run *run, Answer answer)
{
  Call *const  call  = (Call *)run;
  const size_t count = (size_t)answer.count;

  PetscFunctionBeginUser;
  for (size_t k = 0; answer.columns && k < count; k++) PetscCall(Keep(call, answer.columns[k]));
  if (answer.nodes) PetscCall(RecordStates(call, 's', answer.form == ANSWER_PAIRS ? 2 * count : count, answer.nodes));
  if (answer.values) Record(call, 'v', answer.values, (answer.form == ANSWER_SQUARE ? count * count : count) * sizeof(double));
  if (answer.bounds) Record(call, 'b', answer.bounds, count * sizeof(double));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallCopyColumn(Call *call, int k, int whole, double values[])
{
  const PetscScalar *value;
  Vec                column  = call->kept[k];
  VecScatter         scatter = NULL;
  PetscInt           n;

  PetscFunctionBeginUser;
  if (whole) {
    PetscCall(VecScatterCreateToAll(call->kept[k], &scatter, &column));
    PetscCall(VecScatterBegin(scatter, call->kept[k], column, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(scatter, call->kept[k], column, INSERT_VALUES, SCATTER_FORWARD));
  }
  PetscCall(VecGetLocalSize(column, &n));
  PetscCall(VecGetArrayRead(column, &value));
  for (PetscInt i = 0; i < n; i++) values[i] = PetscRealPart(value[i]) + 0.0; /* no minus zero */
  PetscCall(VecRestoreArrayRead(column, &value));
  if (whole) PetscCall(VecDestroy(&column));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One record on every rank, with a zero after each of rank 0's names. */
static PetscErrorCode RecordNames(Call *call, char tag, const Names *names)
{
  Count size = 0;
  char *text;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < names->count; k++) size += (Count)SpanLength(NamesGet(names, k)) + 1;
  PetscCallMPI(MPI_Bcast(&size, 1, MPI_LONG_LONG, 0, call->run.comm));
  PetscCall(PetscCalloc1(size + 1, &text));
  for (size_t k = 0, used = 0; k < (size_t)names->count; k++) {
    const Span name = NamesGet(names, (PetscInt)k);

    memcpy(text + used, name.begin, SpanLength(name));
    used += SpanLength(name) + 1;
  }
  for (Count sent = 0; sent < size; sent += INT_MAX) PetscCallMPI(MPI_Bcast(text + sent, (PetscMPIInt)PetscMin(size - sent, INT_MAX), MPI_CHAR, 0, call->run.comm));
  Record(call, tag, text, (size_t)size);
  PetscCall(PetscFree(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallTellNames(Call *call)
{
  return RecordNames(call, 'n', &call->run.input.names);
}

PetscErrorCode CallTellStates(Call *call, const char option[], const char list[])
{
  const PetscInt *states;
  PetscInt        count;
  IS              found;

  PetscFunctionBeginUser;
  PetscCall(InputFindStates(&call->run.input, option, list, &found));
  PetscCall(ISGetLocalSize(found, &count));
  PetscCall(ISGetIndices(found, &states));
  PetscCall(RecordStates(call, 's', (size_t)count, states));
  PetscCall(ISRestoreIndices(found, &states));
  PetscCall(ISDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallTellClasses(Call *call)
{
  Column   column = {.word = "class", .state = -1};
  PetscInt count, *first;

  PetscFunctionBeginUser;
  PetscCall(NameClasses(&call->run, PETSC_INT_MAX, &count, &first, &column.values));
  PetscCall(Keep(call, column));
  PetscCall(RecordStates(call, 's', (size_t)count, first));
  PetscCall(VecDestroy(&column.values));
  PetscCall(PetscFree(first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(Run *run, FILE *file)
{
  return DescribeInput(run, (Sheet){file, true, false});
}

/* On one rank: what info says, the labels and rewards, and a heading that has left open what the numbers are. */
PetscErrorCode CallTellInput(Call *call, int64_t *entries)
{
  const Input      *input = &call->run.input;
  const TableFacts *table = &input->facts.table;
  MatInfo           info;

  PetscFunctionBeginUser;
  PetscCall(RecordPrinted(call, 'I', Describe));
  PetscCall(RecordNames(call, 'l', &input->labels.names));
  PetscCall(RecordStates(call, 's', 2 * input->labels.count, (const PetscInt *)input->labels.pairs));
  PetscCall(RecordNames(call, 'r', &input->rewards.names));
  for (PetscInt k = 0; k < input->rewards.count; k++)
    for (int part = 0; part < REWARD_PARTS; part++)
      if (input->rewards.list[k].part[part])
        PetscCall(Keep(call, (Column){.word = part == ON_STATES ? "states" : "transitions", .state = k, .values = input->rewards.list[k].part[part]}));
  if (!input->options.kind && input->kind != KIND_DTMC && (table->quantity == QUANTITY_LENGTH || table->quantity == QUANTITY_UNKNOWN))
    Record(call, 'h', table->heading, strlen(table->heading));
  PetscCall(MatGetInfo(input->matrix, MAT_LOCAL, &info));
  *entries = (int64_t)info.nz_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallCopyMatrix(Call *call, int64_t starts[], int64_t columns[], double values[])
{
  const Input *input = &call->run.input;

  PetscFunctionBeginUser;
  starts[0] = 0;
  for (PetscInt i = 0; i < input->facts.rows; i++) {
    const PetscInt    *column;
    const PetscScalar *value;
    PetscInt           count;

    PetscCall(MatGetRow(input->matrix, i, &count, &column, &value));
    for (PetscInt k = 0; k < count; k++) {
      *columns++ = column[k];
      *values++  = PetscRealPart(value[k]);
    }
    starts[i + 1] = starts[i] + count;
    PetscCall(MatRestoreRow(input->matrix, i, &count, &column, &value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
