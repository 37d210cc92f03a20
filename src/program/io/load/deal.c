/*
  Many formats tell their size only at the end. So each rank first has the entries of its part of the file, or those that rank 0
  deals out in batches as it reads alone, and one exchange then takes them to their rows. No rank holds much more than its share.
*/
#include "program/io/load/assemble.h"
#include "program/io/load/deal.h"
#include "program/io/load/share.h"

typedef struct {
  const Input *input;
  MPI_Comm     comm;
  PetscMPIInt  rank, size, turn;
  MPI_Datatype entry_type;
  PetscErrorCode (*read)(void *);
  void    *context;
  Reader  *reader;      /* its entries are this rank's share, on every rank */
  PetscInt least_bytes; /* of a file that all ranks read */
} Loader;

enum {
  BATCH_TAG = 1,
  BODY_TAG
};

static PetscErrorCode Deal(Reader *reader, void *context)
{
  Loader *loader = context;

  PetscFunctionBeginUser;
  FileCheck(!ListenerStops(), &reader->text, "the reading was stopped");
  FileCheck(reader->count < INT_MAX - BATCH, &reader->text, "there are more than %d entries for each rank; use more ranks", INT_MAX - BATCH);
  if (loader->turn) {
    reader->count -= BATCH;
    PetscCallMPI(MPI_Send(reader->entries + reader->count, BATCH, loader->entry_type, loader->turn, BATCH_TAG, loader->comm));
  }
  loader->turn = (loader->turn + 1) % loader->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Offer(Reader *reader, const Body *body, void *tally, bool *done)
{
  const Loader *loader = reader->context;
  bool          worth;

  PetscFunctionBeginUser;
  PetscCall(WorthSharing(reader, loader->least_bytes, &worth));
  if (!worth) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscMPIInt rank = 1; rank < loader->size; rank++) PetscCallMPI(MPI_Send(NULL, 0, loader->entry_type, rank, BODY_TAG, loader->comm));
  PetscCall(ShareBody(loader->comm, reader, body, tally, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes batches, or a part of the body, until an empty batch comes. */
static PetscErrorCode Assist(Loader *loader)
{
  Reader     *reader = loader->reader;
  MPI_Status  status;
  PetscMPIInt count;
  bool        done;

  PetscFunctionBeginUser;
  do {
    PetscCall(Reserve(reader->entries, reader->capacity, reader->count + BATCH));
    PetscCallMPI(MPI_Recv(reader->entries + reader->count, BATCH, loader->entry_type, 0, MPI_ANY_TAG, loader->comm, &status));
    PetscCallMPI(MPI_Get_count(&status, loader->entry_type, &count));
    reader->count += (size_t)count;
    if (status.MPI_TAG == BODY_TAG) PetscCall(ShareBody(loader->comm, reader, NULL, NULL, &done));
  } while (count || status.MPI_TAG == BODY_TAG);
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

/* PETSc's default split gives the first N % size ranks one row more. */
static PetscMPIInt Owner(PetscInt row, PetscInt N, PetscMPIInt size)
{
  const PetscInt rows = N / size, boundary = N % size * (rows + 1);

  return (PetscMPIInt)(row < boundary ? row / (rows + 1) : N % size + (row - boundary) / rows);
}

static PetscInt FirstOwned(const Loader *loader, PetscMPIInt rank)
{
  const PetscInt N = loader->reader->facts.rows;

  return N / loader->size * rank + PetscMin(N % loader->size, rank);
}

/* The entries of a row keep their order. */
static PetscErrorCode Exchange(Loader *loader)
{
  const Input      *input  = loader->input;
  Reader           *reader = loader->reader;
  const PetscMPIInt size   = loader->size;
  const PetscInt    N      = reader->facts.rows;
  PetscMPIInt      *sent, *sent_start, *received, *received_start;
  Entry            *outgoing;
  Count             total = 0, most;

  PetscFunctionBeginUser;
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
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

static void Transpose(Reader *reader)
{
  for (size_t k = 0; k < reader->count; k++) reader->entries[k] = (Entry){reader->entries[k].column, reader->entries[k].row, reader->entries[k].value};
}

/* Each rank gets a piece of rank 0's map, and the entries come to it. */
static PetscErrorCode RenumberRows(Loader *loader, const PetscInt map[])
{
  Reader        *reader = loader->reader;
  const PetscInt first = FirstOwned(loader, loader->rank), n = FirstOwned(loader, loader->rank + 1) - first;
  PetscInt      *piece = NULL;
  PetscMPIInt    count;

  PetscFunctionBeginUser;
  for (PetscMPIInt rank = 1; map && rank < loader->size; rank++) {
    PetscCall(PetscMPIIntCast(FirstOwned(loader, rank + 1) - FirstOwned(loader, rank), &count));
    PetscCallMPI(MPI_Send(map + FirstOwned(loader, rank), count, MPIU_INT, rank, BATCH_TAG, loader->comm));
  }
  if (!map) {
    PetscCall(PetscMPIIntCast(n, &count));
    PetscCall(PetscMalloc1(n + 1, &piece));
    PetscCallMPI(MPI_Recv(piece, count, MPIU_INT, 0, BATCH_TAG, loader->comm, MPI_STATUS_IGNORE));
    map = piece;
  }
  PetscCall(Exchange(loader));
  for (size_t k = 0; k < reader->count; k++) reader->entries[k].row = map[reader->entries[k].row - first];
  PetscCall(PetscFree(piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renumber(Loader *loader)
{
  Reader *reader   = loader->reader;
  int     given[2] = {reader->row_map != NULL, reader->column_map != NULL};

  PetscFunctionBeginUser;
  if (loader->size == 1) {
    for (size_t k = 0; (given[0] || given[1]) && k < reader->count; k++) {
      if (reader->row_map) reader->entries[k].row = reader->row_map[reader->entries[k].row];
      if (reader->column_map) reader->entries[k].column = reader->column_map[reader->entries[k].column];
    }
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCallMPI(MPI_Bcast(given, 2, MPI_INT, 0, loader->comm));
  if (given[0]) PetscCall(RenumberRows(loader, reader->row_map));
  if (!given[1]) PetscFunctionReturn(PETSC_SUCCESS);
  Transpose(reader);
  PetscCall(RenumberRows(loader, reader->column_map));
  Transpose(reader);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Loader *loader, Mat *matrix, Count *repeated)
{
  const Input   *input  = loader->input;
  Reader        *reader = loader->reader;
  const PetscInt N = reader->facts.rows, first = FirstOwned(loader, loader->rank), n = FirstOwned(loader, loader->rank + 1) - first;
  PetscInt      *start, *column;
  PetscScalar   *value;
  Count          count = (Count)reader->count + n, most;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(&count, &most, 1, MPI_LONG_LONG, MPI_MAX, loader->comm));
  InputCheck(most < PETSC_INT_MAX, input, "one rank would get %lld entries; use more ranks", most);
  PetscCall(AllocateRows(n, count, &start, &column, &value));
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
  PetscCall(AssembleRows(input->comm, N, first, n, start, column, value, false, matrix, repeated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(Loader *loader)
{
  PetscFunctionBeginUser;
  loader->least_bytes = 1 << 20;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-fsaising_parallel_read_size", &loader->least_bytes, NULL));
  PetscCallMPI(MPI_Comm_dup(loader->input->comm, &loader->comm));
  PetscCallMPI(MPI_Comm_rank(loader->comm, &loader->rank));
  PetscCallMPI(MPI_Comm_size(loader->comm, &loader->size));
  PetscCallMPI(MPI_Type_contiguous(sizeof(Entry), MPI_BYTE, &loader->entry_type));
  PetscCallMPI(MPI_Type_commit(&loader->entry_type));
  loader->reader->pass_on = Deal;
  loader->reader->offer   = loader->size > 1 ? Offer : NULL;
  loader->reader->context = loader;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(Loader *loader)
{
  PetscFunctionBeginUser;
  loader->reader->pass_on = NULL;
  loader->reader->offer   = NULL;
  loader->reader->context = NULL;
  PetscCallMPI(MPI_Type_free(&loader->entry_type));
  PetscCallMPI(MPI_Comm_free(&loader->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(Loader *loader)
{
  PetscFunctionBeginUser;
  if (loader->rank) PetscCall(Assist(loader));
  PetscCall(RunOnRoot(loader->comm, ReadAndDeal, loader));
  PetscCallMPI(MPI_Bcast(&loader->reader->facts, sizeof(Facts), MPI_BYTE, 0, loader->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadMatrix(Loader *loader, Mat *matrix, Count *repeated)
{
  PetscFunctionBeginUser;
  PetscCall(Read(loader));
  PetscCall(Renumber(loader));
  PetscCall(Exchange(loader));
  PetscCall(Assemble(loader, matrix, repeated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DealMatrix(const Input *input, Reader *reader, PetscErrorCode (*read)(void *), void *context, Mat *matrix, Count *repeated)
{
  Loader         loader = {.input = input, .read = read, .context = context, .reader = reader};
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCall(Open(&loader));
  code = LoadMatrix(&loader, matrix, repeated);
  PetscCall(Close(&loader));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums into the rows that Exchange() leaves on this rank. They need not be those of the vectors: a model may split its states otherwise. */
static PetscErrorCode LoadVectors(Loader *loader, const char name[], PetscScalar *values[], Vec *vectors[])
{
  Reader  *reader = loader->reader;
  Facts   *facts  = &reader->facts;
  PetscInt first;
  size_t   n;
  int      finite = 1;

  PetscFunctionBeginUser;
  PetscCall(Read(loader));
  if (facts->rows != loader->input->facts.rows) {
    Transpose(reader);
    facts->rows    = facts->columns;
    facts->columns = 1;
  }
  PetscCall(Exchange(loader));
  first = FirstOwned(loader, loader->rank);
  n     = (size_t)(FirstOwned(loader, loader->rank + 1) - first);
  PetscCall(PetscCalloc1(n * (size_t)facts->columns + 1, values));
  for (size_t k = 0; k < reader->count; k++) {
    const Entry  entry = reader->entries[k];
    PetscScalar *value = *values + (size_t)entry.column * n + (entry.row - first);

    *value += entry.value;
    finite &= isfinite(PetscRealPart(*value)) != 0;
  }
  PetscCall(PetscFree(reader->entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &finite, 1, MPI_INT, MPI_MIN, loader->comm));
  Require(finite, loader->input->comm, name, 0, "repeated values add up beyond the range of a double");
  if (!*vectors) {
    Vec like;

    PetscCall(MatCreateVecs(loader->input->matrix, NULL, &like));
    PetscCall(VecDuplicateVecs(like, facts->columns, vectors));
    PetscCall(VecDestroy(&like));
  }
  for (PetscInt k = 0; k < facts->columns; k++) PetscCall(DealVector(first, (PetscInt)n, *values + (size_t)k * n, (*vectors)[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DealVectors(const Input *input, Reader *reader, PetscErrorCode (*read)(void *), void *context, const char name[], Vec *vectors[])
{
  Loader         loader = {.input = input, .read = read, .context = context, .reader = reader};
  PetscScalar   *values = NULL;
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCall(Open(&loader));
  code = LoadVectors(&loader, name, &values, vectors);
  PetscCall(PetscFree(values));
  PetscCall(Close(&loader));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DealVector(PetscInt first, PetscInt count, const PetscScalar values[], Vec vector)
{
  VecScatter scatter;
  Vec        given;
  IS         states;

  PetscFunctionBeginUser;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, count, values, &given));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, count, first, 1, &states));
  PetscCall(VecScatterCreate(vector, states, given, NULL, &scatter));
  PetscCall(VecZeroEntries(vector));
  PetscCall(VecScatterBegin(scatter, given, vector, INSERT_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(scatter, given, vector, INSERT_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(ISDestroy(&states));
  PetscCall(VecDestroy(&given));
  PetscFunctionReturn(PETSC_SUCCESS);
}
