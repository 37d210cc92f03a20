/*
  Many formats tell their size only at the end, so rank 0 deals the entries out in
  batches as it reads, and one exchange then takes them to their rows. No rank holds much more than its share.
*/
#include "program/io/load/deal.h"

typedef struct {
  MPI_Comm     comm;
  PetscMPIInt  rank, size, turn;
  MPI_Datatype entry_type;
  PetscErrorCode (*read)(void *);
  void       *context;
  Reader     *reader; /* its entries are this rank's share, on every rank */
  PetscLayout layout;
} Loader;

enum {
  BATCH_TAG = 1
};

static PetscErrorCode Deal(Reader *reader, void *context)
{
  Loader *loader = context;

  PetscFunctionBeginUser;
  FileCheck(reader->count < INT_MAX - BATCH, &reader->text, "there are more than %d entries for each rank; use more ranks", INT_MAX - BATCH);
  if (loader->turn) {
    reader->count -= BATCH;
    PetscCallMPI(MPI_Send(reader->entries + reader->count, BATCH, loader->entry_type, loader->turn, BATCH_TAG, loader->comm));
  }
  loader->turn = (loader->turn + 1) % loader->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReceiveBatches(Loader *loader)
{
  Reader     *reader = loader->reader;
  MPI_Status  status;
  PetscMPIInt count;

  PetscFunctionBeginUser;
  do {
    PetscCall(Reserve(reader->entries, reader->capacity, reader->count + BATCH));
    PetscCallMPI(MPI_Recv(reader->entries + reader->count, BATCH, loader->entry_type, 0, BATCH_TAG, loader->comm, &status));
    PetscCallMPI(MPI_Get_count(&status, loader->entry_type, &count));
    reader->count += (size_t)count;
  } while (count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The other ranks are released whatever happens. */
static PetscErrorCode ReadAndDeal(void *context)
{
  Loader              *loader = context;
  const PetscErrorCode code   = loader->read(loader->context);

  PetscFunctionBeginUser;
  for (PetscMPIInt rank = 1; rank < loader->size; rank++) PetscCallMPI(MPI_Send(NULL, 0, loader->entry_type, rank, BATCH_TAG, loader->comm));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShareMap(const Loader *loader, PetscInt **map)
{
  const PetscInt n     = loader->reader->facts.rows;
  int            given = *map != NULL;
  PetscMPIInt    count;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(&given, 1, MPI_INT, 0, loader->comm));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  if (!*map) PetscCall(PetscMalloc1(n, map));
  PetscCall(PetscMPIIntCast(n, &count));
  PetscCallMPI(MPI_Bcast(*map, count, MPIU_INT, 0, loader->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renumber(Loader *loader)
{
  Reader *reader = loader->reader;

  PetscFunctionBeginUser;
  PetscCall(ShareMap(loader, &reader->row_map));
  if (reader->facts.format == FORMAT_EDGES) reader->column_map = reader->row_map;
  else PetscCall(ShareMap(loader, &reader->column_map));
  for (Entry *entry = reader->entries; reader->count && entry < reader->entries + reader->count; entry++) {
    if (reader->row_map) entry->row = reader->row_map[entry->row];
    if (reader->column_map) entry->column = reader->column_map[entry->column];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's default split gives the first N % size ranks one row more. */
static PetscMPIInt Owner(PetscInt row, PetscInt N, PetscMPIInt size)
{
  const PetscInt rows = N / size, boundary = N % size * (rows + 1);

  return (PetscMPIInt)(row < boundary ? row / (rows + 1) : N % size + (row - boundary) / rows);
}

static PetscErrorCode Exchange(Loader *loader, const Input *input)
{
  Reader           *reader = loader->reader;
  const PetscMPIInt size   = loader->size;
  const PetscInt    N      = reader->facts.rows;
  PetscMPIInt      *sent, *sent_start, *received, *received_start;
  Entry            *outgoing;
  Count             total = 0, most;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc4(size, &sent, size, &sent_start, size, &received, size, &received_start));
  for (size_t k = 0; k < reader->count; k++) sent[Owner(reader->entries[k].row, N, size)]++;
  PetscCallMPI(MPI_Alltoall(sent, 1, MPI_INT, received, 1, MPI_INT, loader->comm));
  for (PetscMPIInt rank = 0; rank < size; rank++) total += received[rank];
  PetscCallMPI(MPI_Allreduce(&total, &most, 1, MPI_LONG_LONG, MPI_MAX, loader->comm));
  InputCheck(most < INT_MAX, input, "one rank would get %lld entries; use more ranks", most);
  for (PetscMPIInt rank = 0; rank < size; rank++) {
    sent_start[rank]     = sent[rank] + (rank ? sent_start[rank - 1] : 0);
    received_start[rank] = rank ? received_start[rank - 1] + received[rank - 1] : 0;
  }
  PetscCall(PetscMalloc1(reader->count, &outgoing));
  for (size_t k = reader->count; k-- > 0;) outgoing[--sent_start[Owner(reader->entries[k].row, N, size)]] = reader->entries[k];
  PetscCall(Reserve(reader->entries, reader->capacity, (size_t)total));
  PetscCallMPI(MPI_Alltoallv(outgoing, sent, sent_start, loader->entry_type, reader->entries, received, received_start, loader->entry_type, loader->comm));
  reader->count = (size_t)total;
  PetscCall(PetscFree(outgoing));
  PetscCall(PetscFree4(sent, sent_start, received, received_start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By insertion, as rows are mostly short or nearly in order; PETSc takes over where that gets long. */
static PetscErrorCode SortRow(PetscInt count, PetscInt column[], PetscScalar value[])
{
  Count       moves_left = 8 * (Count)count;
  PetscScalar held;

  PetscFunctionBeginUser;
  for (PetscInt k = 1; k < count && moves_left >= 0; k++) {
    const PetscInt j     = column[k];
    PetscInt       place = k;

    for (held = value[k]; place > 0 && column[place - 1] > j; place--, moves_left--) {
      column[place] = column[place - 1];
      value[place]  = value[place - 1];
    }
    column[place] = j;
    value[place]  = held;
  }
  if (moves_left < 0) PetscCall(PetscSortIntWithDataArray(count, column, value, sizeof(held), &held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts each row, adds repeated entries and counts them. Every row comes with a zero on its diagonal. */
static PetscErrorCode MergeRows(PetscInt n, PetscInt first_row, PetscInt start[], PetscInt column[], PetscScalar value[], Count *repeated)
{
  PetscInt kept = 0;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt begin = start[i], end = start[i + 1];

    PetscCall(SortRow(end - begin, column + begin, value + begin));
    start[i] = kept;
    for (PetscInt k = begin; k < end;) {
      const PetscInt j     = column[k];
      PetscScalar    sum   = 0;
      Count          terms = 0;

      for (; k < end && column[k] == j; k++) {
        sum += value[k];
        terms += value[k] != 0;
      }
      *repeated += PetscMax(terms - 1, 0);
      if (sum == 0 && j != first_row + i) continue;
      column[kept]  = j;
      value[kept++] = sum;
    }
  }
  start[n] = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Loader *loader, const Input *input, Mat *matrix, Count *repeated)
{
  Reader        *reader = loader->reader;
  const PetscInt n = loader->layout->n, N = loader->layout->N, first = loader->layout->rstart;
  PetscInt      *start, *column;
  PetscScalar   *value;
  Count          count = (Count)reader->count + n, most;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(&count, &most, 1, MPI_LONG_LONG, MPI_MAX, loader->comm));
  InputCheck(most < PETSC_INT_MAX, input, "one rank would get %lld entries; use more ranks", most);
  PetscCall(PetscMalloc3(n + 1, &start, count, &column, count, &value));
  for (PetscInt i = 0; i <= n; i++) start[i] = i < n;
  for (size_t k = 0; k < reader->count; k++) start[reader->entries[k].row - first]++;
  for (PetscInt i = 0; i < n; i++) start[i + 1] += start[i];
  for (size_t k = reader->count; k-- > 0;) {
    const PetscInt place = --start[reader->entries[k].row - first];

    column[place] = reader->entries[k].column;
    value[place]  = reader->entries[k].value;
  }
  for (PetscInt i = 0; i < n; i++) {
    column[--start[i]] = first + i;
    value[start[i]]    = 0;
  }
  PetscCall(PetscFree(reader->entries));
  PetscCall(MergeRows(n, first, start, column, value, repeated));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, repeated, 1, MPI_LONG_LONG, MPI_SUM, loader->comm));

  if (loader->size == 1) {
    Mat borrowed;

    PetscCall(MatCreateSeqAIJWithArrays(input->comm, n, n, start, column, value, &borrowed));
    PetscCall(MatDuplicate(borrowed, MAT_COPY_VALUES, matrix));
    PetscCall(MatDestroy(&borrowed));
  } else PetscCall(MatCreateMPIAIJWithArrays(input->comm, n, n, N, N, start, column, value, matrix));
  PetscCall(PetscFree3(start, column, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(Loader *loader, const Input *input, Mat *matrix, Count *repeated)
{
  Reader *reader = loader->reader;

  PetscFunctionBeginUser;
  if (loader->rank) PetscCall(ReceiveBatches(loader));
  PetscCall(RunOnRoot(loader->comm, ReadAndDeal, loader));
  PetscCallMPI(MPI_Bcast(&reader->facts, sizeof(reader->facts), MPI_BYTE, 0, loader->comm));
  PetscCall(Renumber(loader));
  PetscCall(PetscLayoutCreateFromSizes(input->comm, PETSC_DECIDE, reader->facts.rows, 1, &loader->layout));
  if (loader->size > 1) PetscCall(Exchange(loader, input));
  PetscCall(Assemble(loader, input, matrix, repeated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DealMatrix(const Input *input, Reader *reader, PetscErrorCode (*read)(void *), void *context, Mat *matrix, Count *repeated)
{
  Loader         loader = {.read = read, .context = context, .reader = reader};
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_dup(input->comm, &loader.comm));
  PetscCallMPI(MPI_Comm_rank(loader.comm, &loader.rank));
  PetscCallMPI(MPI_Comm_size(loader.comm, &loader.size));
  PetscCallMPI(MPI_Type_contiguous(sizeof(Entry), MPI_BYTE, &loader.entry_type));
  PetscCallMPI(MPI_Type_commit(&loader.entry_type));
  reader->pass_on = Deal;
  reader->context = &loader;
  code            = Load(&loader, input, matrix, repeated);
  reader->pass_on = NULL;
  reader->context = NULL;
  PetscCall(PetscLayoutDestroy(&loader.layout));
  PetscCallMPI(MPI_Type_free(&loader.entry_type));
  PetscCallMPI(MPI_Comm_free(&loader.comm));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DealVector(size_t count, const PetscScalar values[], Vec vector)
{
  VecScatter   scatter;
  Vec          whole;
  PetscScalar *array;

  PetscFunctionBeginUser;
  PetscCall(VecScatterCreateToZero(vector, &scatter, &whole));
  PetscCall(VecZeroEntries(whole));
  PetscCall(VecGetArray(whole, &array));
  PetscCall(PetscArraycpy(array, values, count));
  PetscCall(VecRestoreArray(whole, &array));
  PetscCall(VecScatterBegin(scatter, whole, vector, INSERT_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(scatter, whole, vector, INSERT_VALUES, SCATTER_REVERSE));
  PetscCall(VecDestroy(&whole));
  PetscCall(VecScatterDestroy(&scatter));
  PetscFunctionReturn(PETSC_SUCCESS);
}
