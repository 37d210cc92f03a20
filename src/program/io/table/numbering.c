/* Numbers the ids that all ranks have met, in ascending order. Each rank looks after a range of ids, and tells the others their numbers. */
#include "program/io/table/edges.h"

enum {
  SAMPLES = 32 /* ids of each rank, from which the ranges are chosen */
};

typedef struct {
  MPI_Comm     comm;
  PetscMPIInt  rank, size;
  PetscMPIInt *sent, *sent_start, *received, *received_start;
  Ids         *met, range;
  Count       *own, *asked; /* ids on the way there, and their numbers on the way back */
  PetscInt    *place;       /* for the numbers in one of the two sets */
  Count        asked_count, before, nodes, smallest, largest;
} Numbering;

static int CompareIds(const void *first, const void *second)
{
  return (*(const Count *)first > *(const Count *)second) - (*(const Count *)first < *(const Count *)second);
}

/* The ranks take their samples at different places, since in a shuffled file all meet much the same ids. */
static PetscErrorCode ChooseRanges(Numbering *numbering)
{
  const Count count = numbering->met->count, size = numbering->size;
  Count       own[SAMPLES], *samples, valid = 0, next = 0;

  PetscFunctionBeginUser;
  for (int k = 0; k < SAMPLES; k++) own[k] = count ? numbering->own[(k * size + numbering->rank) * count / (SAMPLES * size)] : LLONG_MAX;
  PetscCall(PetscMalloc1(SAMPLES * size, &samples));
  PetscCallMPI(MPI_Allgather(own, SAMPLES, MPI_LONG_LONG, samples, SAMPLES, MPI_LONG_LONG, numbering->comm));
  qsort(samples, (size_t)(SAMPLES * size), sizeof(*samples), CompareIds);
  while (valid < SAMPLES * size && samples[valid] < LLONG_MAX) valid++;
  for (PetscMPIInt rank = 0; rank < size; rank++) {
    const Count end = rank + 1 < size ? samples[valid * (rank + 1) / size] : LLONG_MAX;

    numbering->sent_start[rank] = (PetscMPIInt)next;
    while (next < count && numbering->own[next] < end) next++;
    numbering->sent[rank] = (PetscMPIInt)next - numbering->sent_start[rank];
  }
  PetscCall(PetscFree(samples));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ask(Numbering *numbering, bool *fits)
{
  Count most;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Alltoall(numbering->sent, 1, MPI_INT, numbering->received, 1, MPI_INT, numbering->comm));
  for (PetscMPIInt rank = 0; rank < numbering->size; rank++) {
    numbering->received_start[rank] = (PetscMPIInt)PetscMin(numbering->asked_count, INT_MAX);
    numbering->asked_count += numbering->received[rank];
  }
  PetscCallMPI(MPI_Allreduce(&numbering->asked_count, &most, 1, MPI_LONG_LONG, MPI_MAX, numbering->comm));
  *fits = most < INT_MAX;
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(numbering->asked_count + 1, &numbering->asked));
  PetscCallMPI(MPI_Alltoallv(numbering->own, numbering->sent, numbering->sent_start, MPI_LONG_LONG, numbering->asked, numbering->received, numbering->received_start, MPI_LONG_LONG,
                             numbering->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Answer(Numbering *numbering)
{
  Ids  *range = &numbering->range;
  Count count, ends[2] = {-LLONG_MAX, -1};

  PetscFunctionBeginUser;
  for (Count k = 0; k < numbering->asked_count; k++) {
    PetscInt number;

    if (k + QUEUE_LENGTH < numbering->asked_count) IdsPrefetch(range, numbering->asked[k + QUEUE_LENGTH]);
    PetscCall(IdsAdd(range, numbering->asked[k], &number));
    numbering->asked[k] = number;
  }
  IdsPack(range);
  count = range->count;
  if (count) {
    ends[0] = -range->slots[0].id;
    ends[1] = range->slots[count - 1].id;
  }
  PetscCall(SumBefore(numbering->comm, count, &numbering->before));
  PetscCallMPI(MPI_Allreduce(&count, &numbering->nodes, 1, MPI_LONG_LONG, MPI_SUM, numbering->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, ends, 2, MPI_LONG_LONG, MPI_MAX, numbering->comm));
  numbering->smallest = -ends[0];
  numbering->largest  = ends[1];
  PetscCall(PetscMalloc1(PetscMax(range->count, numbering->met->count) + 1, &numbering->place));
  for (PetscInt k = 0; k < range->count; k++) numbering->place[range->slots[k].number - 1] = k;
  for (Count k = 0; k < numbering->asked_count; k++) numbering->asked[k] = numbering->before + numbering->place[numbering->asked[k]];
  PetscCallMPI(MPI_Alltoallv(numbering->asked, numbering->received, numbering->received_start, MPI_LONG_LONG, numbering->own, numbering->sent, numbering->sent_start, MPI_LONG_LONG,
                             numbering->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Store   store;
  Span    records;
  Names  *names;
  size_t  width;
  Failure failure;
} Register;

static PetscErrorCode Append(void *context)
{
  Register *file = context;

  return StoreAppend(&file->store, file->records.begin, SpanLength(file->records));
}

/* A failure must not leave the later ranks waiting. */
static PetscErrorCode TakeRecords(void *context, const char bytes[], size_t size)
{
  Register *file = context;

  file->records = (Span){bytes, bytes + size};
  return file->failure.text[0] ? PETSC_SUCCESS : Attempt(Append, file, &file->failure);
}

static PetscErrorCode Map(void *context)
{
  Register *file = context;

  return NamesMap(file->names, fileno(file->store.copy), (PetscInt)(file->store.size / (Count)file->width), file->width);
}

/* Ids with gaps become rank 0's names, but in a file and not in its memory. */
static PetscErrorCode RegisterIds(const Numbering *numbering, Reader *reader, bool *done)
{
  const Ids *range = &numbering->range;
  Register   file  = {.store.text = &reader->text, .names = &reader->names, .width = (size_t)snprintf(NULL, 0, "%lld", numbering->largest) + 1};
  char      *records;
  int        failed;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1((size_t)range->count * file.width + 1, &records));
  for (PetscInt k = 0; k < range->count; k++) (void)snprintf(records + (size_t)k * file.width, file.width, "%lld", range->slots[k].id);
  PetscCall(GatherInTurn(numbering->comm, records, (size_t)range->count * file.width, TakeRecords, &file));
  PetscCall(PetscFree(records));
  if (!numbering->rank && !file.failure.text[0]) PetscCall(Attempt(Map, &file, &file.failure));
  PetscCall(StoreDestroy(&file.store));
  failed = file.failure.text[0] != 0;
  if (failed) PetscCall(PetscInfo(NULL, "The ids cannot be kept: %s\n", file.failure.text));
  PetscCallMPI(MPI_Bcast(&failed, 1, MPI_INT, 0, numbering->comm));
  *done = !failed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Number(Numbering *numbering, Reader *reader, Reader *part, bool *done)
{
  const Ids *met = numbering->met;
  bool       counted;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < met->count; k++) numbering->own[k] = met->slots[k].id;
  PetscCall(ChooseRanges(numbering));
  PetscCall(Ask(numbering, done));
  if (*done) PetscCall(Answer(numbering));
  *done   = *done && numbering->nodes && numbering->nodes < PETSC_INT_MAX - 1;
  counted = *done && numbering->largest - numbering->smallest + 1 == numbering->nodes && numbering->largest < PETSC_INT_MAX;
  if (*done && !counted) PetscCall(RegisterIds(numbering, reader, done));
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < met->count; k++) numbering->place[met->slots[k].number - 1] = (PetscInt)numbering->own[k];
  for (size_t k = 0; k < part->count; k++) {
    part->entries[k].row    = numbering->place[part->entries[k].row];
    part->entries[k].column = numbering->place[part->entries[k].column];
  }
  reader->facts.rows = reader->facts.columns = (PetscInt)numbering->nodes;
  reader->facts.named                        = true;
  reader->facts.counted                      = counted;
  if (counted) reader->facts.first = (PetscInt)numbering->smallest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NumberNodes(const Parts *parts, bool *done)
{
  const PetscMPIInt size      = parts->part->share.size;
  Numbering         numbering = {.comm = parts->comm, .rank = parts->part->share.rank, .size = size, .met = &parts->part->ids};

  PetscFunctionBeginUser;
  IdsPack(numbering.met);
  PetscCall(PetscMalloc5(size, &numbering.sent, size, &numbering.sent_start, size, &numbering.received, size, &numbering.received_start, numbering.met->count + 1, &numbering.own));
  PetscCall(Number(&numbering, parts->reader, parts->part, done));
  PetscCall(PetscFree5(numbering.sent, numbering.sent_start, numbering.received, numbering.received_start, numbering.own));
  PetscCall(PetscFree(numbering.asked));
  PetscCall(PetscFree(numbering.place));
  PetscCall(PetscFree(numbering.range.slots));
  PetscFunctionReturn(PETSC_SUCCESS);
}
