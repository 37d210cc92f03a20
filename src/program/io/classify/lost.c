/* The new state is the last of the last rank. */
#include "program/io/classify/kind.h"

static PetscErrorCode NameLost(void *context)
{
  Input       *input = context;
  const Facts *facts = &input->facts;
  const Field  lost  = {SpanOf("lost"), false};
  PetscInt     state, label;

  PetscFunctionBeginUser;
  PetscCall(NamesFind(&input->names, lost, &state));
  PetscCall(NamesFind(&input->labels.names, lost, &label));
  Require(state < 0 && label < 0, PETSC_COMM_SELF, input->name, 0, "-repair absorb adds the state 'lost', but a %s has that name; rename it", state < 0 ? "label" : "state");
  for (PetscInt k = input->names.count; k < facts->rows; k++) {
    char digits[24];

    (void)snprintf(digits, sizeof(digits), "%lld", (Count)facts->first + k);
    PetscCall(NamesAdd(&input->names, (Field){SpanOf(digits), false}, &state));
  }
  PetscCall(NamesAdd(&input->names, lost, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the row lacks of its sum, or 0 if that is only rounding. The sum is compensated, since the lack may be far below the entries. */
static PetscReal Lack(Kind kind, PetscInt count, const PetscScalar value[])
{
  PetscReal sum = kind == KIND_DTMC ? -1 : 0, scale = -sum, rest = 0;

  for (PetscInt k = 0; k < count; k++) {
    const PetscReal entry = PetscRealPart(value[k]), next = sum + entry, part = next - sum;

    rest += (sum - (next - part)) + (entry - part);
    sum   = next;
    scale = PetscMax(scale, -entry);
  }
  return -(sum + rest) > LEAST_LOSS / 2 * scale ? -(sum + rest) : 0;
}

static PetscErrorCode ExtendMatrix(Input *input, Tally *losing)
{
  const PetscInt lost = input->facts.rows;
  PetscInt       start, end, rows, *ptr, *columns;
  PetscScalar   *values;
  PetscMPIInt    rank, size;
  MatInfo        info;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(input->comm, &rank));
  PetscCallMPI(MPI_Comm_size(input->comm, &size));
  PetscCall(MatGetOwnershipRange(input->matrix, &start, &end));
  PetscCall(MatGetInfo(input->matrix, MAT_LOCAL, &info));
  rows = end - start + (rank == size - 1);
  PetscCall(PetscCalloc3(rows + 1, &ptr, (size_t)info.nz_used + rows + 1, &columns, (size_t)info.nz_used + rows + 1, &values));
  for (PetscInt i = 0; i < rows; i++) {
    const PetscInt    *column;
    const PetscScalar *value;
    PetscInt           count = 0;
    PetscReal          last  = input->kind == KIND_DTMC;

    if (start + i < end) {
      PetscCall(MatGetRow(input->matrix, start + i, &count, &column, &value));
      PetscCall(PetscArraycpy(columns + ptr[i], column, count));
      PetscCall(PetscArraycpy(values + ptr[i], value, count));
      ptr[i + 1] = count;
      last       = Lack(input->kind, count, value);
      if (last > 0) TallyAdd(losing, start + i, lost, last);
      PetscCall(MatRestoreRow(input->matrix, start + i, &count, &column, &value));
    }
    ptr[i + 1] += ptr[i];
    if (last == 0 && start + i < end) continue;
    columns[ptr[i + 1]]  = lost;
    values[ptr[i + 1]++] = last;
  }
  PetscCall(MatDestroy(&input->matrix));
  PetscCall(MatCreate(input->comm, &input->matrix));
  PetscCall(MatSetSizes(input->matrix, rows, rows, lost + 1, lost + 1));
  PetscCall(MatSetType(input->matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(input->matrix, ptr, columns, values));
  PetscCall(MatMPIAIJSetPreallocationCSR(input->matrix, ptr, columns, values));
  PetscCall(PetscFree3(ptr, columns, values));
  PetscCall(TallyReduce(input->comm, losing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtendVector(Mat extended, Vec *vector)
{
  const PetscScalar *given;
  PetscScalar       *value;
  PetscInt           n;
  Vec                old = *vector;

  PetscFunctionBeginUser;
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(extended, NULL, vector));
  PetscCall(VecZeroEntries(*vector));
  PetscCall(VecGetLocalSize(old, &n));
  PetscCall(VecGetArrayRead(old, &given));
  PetscCall(VecGetArray(*vector, &value));
  PetscCall(PetscArraycpy(value, given, n));
  PetscCall(VecRestoreArray(*vector, &value));
  PetscCall(VecRestoreArrayRead(old, &given));
  PetscCall(VecDestroy(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputAddLost(Input *input)
{
  char  note[96];
  Tally losing = {0};

  PetscFunctionBeginUser;
  PetscCall(RunOnRoot(input->comm, NameLost, input));
  PetscCall(ExtendMatrix(input, &losing));
  /* That reader weighs the rewards of branches as if each row were rescaled. */
  for (PetscInt k = 0; k < input->rewards.count; k++)
    InputCheck(!losing.count || input->facts.format != FORMAT_UMB || !input->rewards.list[k].part[ON_TRANSITIONS], input,
               "-repair absorb cannot weigh the rewards on transitions of a UMB file; export it as .tra or .drn");
  for (PetscInt k = 0; k < input->rewards.count; k++)
    for (int part = 0; part < REWARD_PARTS; part++) PetscCall(ExtendVector(input->matrix, &input->rewards.list[k].part[part]));
  input->facts.columns = ++input->facts.rows;
  input->facts.named   = true;
  input->facts.counted = false;
  input->nonzeros += losing.count + (input->kind == KIND_DTMC);
  (void)snprintf(note, sizeof(note), "%lld of the %s lose mass to the new state 'lost'", losing.count, input->by_columns ? "columns" : "rows");
  Warn(input->comm, input->name, "%s", note);
  if (input->repair[0]) PetscCall(PetscStrlcat(input->repair, "; ", sizeof(input->repair)));
  PetscCall(PetscStrlcat(input->repair, note, sizeof(input->repair)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
