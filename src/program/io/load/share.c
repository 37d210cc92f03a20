/*
  A part gives up on an error, and on all whose meaning depends on other parts. Rank 0 then reads on
  from the head as if nothing had happened, so that every message is the one that a single rank gives.
*/
#include "program/io/load/share.h"
#include "program/io/load/vectortable.h"
#include "program/io/table/list.h"
#include "program/io/text/part.h"

/* An address means nothing to another process, so a body goes by its place here. */
static const Body *const Bodies[] = {&CoordinateBody, &ArrayBody,  &StormBody,  &MRMCBody,   &PrismBody, &MatlabBody,
                                     &DRNBody,        &DimacsBody, &BinaryBody, &RewardBody, &EdgeBody,  &VectorBody};

/* What rank 0 knows from the head. */
typedef struct {
  size_t body;
  char   path[PETSC_MAX_PATH_LEN], delimiter;
  Stamp  stamp;
  Count  offset;
  Facts  facts;
} Head;

/* What every reader keeps track of, whatever the format. */
typedef struct {
  Count   lines, total, kept;
  MarkUse point, comma;
  bool    legacy;
} Summary;

typedef struct {
  MPI_Comm    comm;
  PetscMPIInt rank, size;
  Reader     *reader, part;
  const Body *body;
  Head        head;
  Count       begin, end, items;
  void       *tally; /* of this part */
  char       *sum, *tallies;
  Summary    *summaries;
  int         going;
} Sharing;

PetscErrorCode WorthSharing(const Reader *reader, Count least_bytes, bool *worth)
{
  const Text *text   = &reader->text;
  const char *reason = text->size < 0 ? "piped or compressed" : text->size < least_bytes ? "small" : reader->sample.count && text->unit > 1 ? "in UTF-16 or UTF-32" : NULL;

  PetscFunctionBeginUser;
  *worth = !reason;
  if (reason) PetscCall(PetscInfo(NULL, "Rank 0 reads %s alone, as it is %s\n", text->name, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank takes the step, and all give up if one fails. */
static PetscErrorCode Step(Sharing *sharing, PetscErrorCode (*step)(Sharing *))
{
  Failure failure = {""};

  PetscFunctionBeginUser;
  if (!sharing->going) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPushErrorHandler(RecordFailure, &failure));
  sharing->going = step(sharing) == PETSC_SUCCESS;
  PetscCall(PetscPopErrorHandler());
  if (!sharing->going) PetscCall(PetscInfo(NULL, "Rank %d gives up its part: %s\n", sharing->rank, failure.text));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sharing->going, 1, MPI_INT, MPI_MIN, sharing->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeHead(Sharing *sharing)
{
  const Reader *reader = sharing->reader;
  Head         *head   = &sharing->head;

  PetscFunctionBeginUser;
  if (sharing->rank) PetscFunctionReturn(PETSC_SUCCESS);
  while (Bodies[head->body] != sharing->body) head->body++;
  head->facts     = reader->facts;
  head->delimiter = reader->delimiter;
  PetscCall(PetscStrncpy(head->path, reader->text.name, sizeof(head->path)));
  PetscCall(TextStamp(&reader->text, &head->stamp));
  PetscCall(TextTell(&reader->text, &head->offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An even share of the bytes, for rank 0 at least one. */
static Count Boundary(const Sharing *sharing, PetscMPIInt rank)
{
  const Count bytes = sharing->head.stamp.size - sharing->head.offset;

  return sharing->head.offset + bytes / sharing->size * rank + PetscMin(bytes % sharing->size, rank);
}

static PetscErrorCode OpenPart(Sharing *sharing)
{
  const Head *head = &sharing->head;
  const Body *body = sharing->body;
  Reader     *part = &sharing->part;

  PetscFunctionBeginUser;
  *part          = (Reader){.options = sharing->reader->options, .input = sharing->reader->input, .facts = head->facts, .delimiter = head->delimiter};
  part->share    = (Share){sharing->rank, sharing->size, 0};
  sharing->begin = head->offset;
  PetscCall(TextOpenPart(&part->text, head->path, &head->stamp));
  if (body->count) PetscCall(body->count(part, sharing->tally, &sharing->items));
  else if (sharing->rank)
    PetscCall(TextFindLine(&part->text, Boundary(sharing, sharing->rank), Boundary(sharing, sharing->rank + 1), body->opening ? body->opening : "", &sharing->begin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A part ends where the next begins. It is empty if no line begins in its share. */
static PetscErrorCode Delimit(Sharing *sharing)
{
  Count *begin;

  PetscFunctionBeginUser;
  if (sharing->body->count) {
    PetscCall(SumBefore(sharing->comm, sharing->items, &sharing->part.share.before));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(sharing->size, &begin));
  PetscCallMPI(MPI_Allgather(&sharing->begin, 1, MPI_LONG_LONG, begin, 1, MPI_LONG_LONG, sharing->comm));
  sharing->end = sharing->head.stamp.size;
  for (PetscMPIInt rank = sharing->size - 1; rank > sharing->rank; rank--)
    if (begin[rank] >= 0) sharing->end = begin[rank];
  if (sharing->begin < 0) sharing->begin = sharing->end;
  PetscCall(PetscFree(begin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPart(Sharing *sharing)
{
  Reader *part = &sharing->part;

  PetscFunctionBeginUser;
  if (!sharing->body->count) PetscCall(TextSetPart(&part->text, sharing->begin, sharing->end));
  PetscCall(sharing->body->read(part, sharing->tally));
  FileCheck(part->text.taken == part->text.length, &part->text, "the file has become shorter");
  FileCheck(part->count < INT_MAX - BATCH, &part->text, "the part has too many entries");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinTallies(Sharing *sharing)
{
  const Body *body = sharing->body;

  PetscFunctionBeginUser;
  for (PetscMPIInt rank = 0; !sharing->rank && body->join && rank < sharing->size; rank++)
    FileCheck(body->join(sharing->sum, sharing->tallies + (size_t)rank * body->size), &sharing->part.text, "the part of rank %d does not go with those before", rank);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void JoinMarks(MarkUse *use, const MarkUse *later, Count lines_before)
{
  if (!use->sure && !use->doubtful) use->example = later->example;
  if (!use->sure && later->sure) use->sure = lines_before + later->sure;
  if (!use->doubtful && later->doubtful) use->doubtful = lines_before + later->doubtful;
}

/* Leaves rank 0's reader as if it had read to the end. */
static PetscErrorCode Adopt(Sharing *sharing)
{
  Reader       *reader = sharing->reader, *part = &sharing->part;
  const Summary own = {part->text.line, part->total, part->kept, part->point, part->comma, part->text.legacy};

  PetscFunctionBeginUser;
  PetscCall(PetscInfo(NULL, "Rank %d has read its part of %s: %lld lines, %lld entries\n", sharing->rank, part->text.name, own.lines, own.total));
  PetscCallMPI(MPI_Gather(&own, sizeof(own), MPI_BYTE, sharing->summaries, sizeof(own), MPI_BYTE, 0, sharing->comm));
  for (PetscMPIInt rank = 0; !sharing->rank && rank < sharing->size; rank++) {
    const Summary *summary = &sharing->summaries[rank];

    JoinMarks(&reader->point, &summary->point, reader->text.line);
    JoinMarks(&reader->comma, &summary->comma, reader->text.line);
    reader->text.line += summary->lines;
    reader->text.legacy |= summary->legacy;
    reader->total += summary->total;
    reader->kept += summary->kept;
  }
  PetscCall(PetscFree(reader->entries));
  reader->entries  = part->entries;
  reader->count    = part->count;
  reader->capacity = part->capacity;
  part->entries    = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTogether(Sharing *sharing, void *tally)
{
  const size_t gathered = sharing->rank ? 0 : (size_t)sharing->size;
  PetscMPIInt  bytes;
  bool         done = true;

  PetscFunctionBeginUser;
  PetscCall(Step(sharing, DescribeHead));
  PetscCallMPI(MPI_Bcast(&sharing->head, sizeof(Head), MPI_BYTE, 0, sharing->comm));
  sharing->body = Bodies[sharing->head.body];
  bytes         = (PetscMPIInt)sharing->body->size;
  PetscCall(PetscMalloc(sharing->body->size + 1, &sharing->tally));
  PetscCall(PetscMalloc3(bytes + 1, &sharing->sum, gathered * sharing->body->size + 1, &sharing->tallies, gathered, &sharing->summaries));
  if (tally) memcpy(sharing->sum, tally, sharing->body->size);
  PetscCallMPI(MPI_Bcast(sharing->sum, bytes, MPI_BYTE, 0, sharing->comm));
  memcpy(sharing->tally, sharing->sum, sharing->body->size);

  PetscCall(Step(sharing, OpenPart));
  if (sharing->going) PetscCall(Delimit(sharing));
  PetscCall(Step(sharing, ReadPart));
  PetscCallMPI(MPI_Gather(sharing->tally, bytes, MPI_BYTE, sharing->tallies, bytes, MPI_BYTE, 0, sharing->comm));
  PetscCall(Step(sharing, JoinTallies));
  if (sharing->going && sharing->body->finish) {
    PetscCallMPI(MPI_Bcast(sharing->sum, bytes, MPI_BYTE, 0, sharing->comm));
    PetscCall(sharing->body->finish(&(Parts){sharing->comm, sharing->reader, &sharing->part, sharing->tally, sharing->sum}, &done));
    sharing->going = done;
  }
  if (sharing->going) PetscCall(Adopt(sharing));
  if (sharing->going && tally) memcpy(tally, sharing->sum, sharing->body->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShareBody(MPI_Comm comm, Reader *reader, const Body *body, void *tally, bool *done)
{
  Sharing        sharing = {.comm = comm, .reader = reader, .body = body, .going = 1};
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &sharing.rank));
  PetscCallMPI(MPI_Comm_size(comm, &sharing.size));
  code  = ReadTogether(&sharing, tally);
  *done = sharing.going;
  PetscCall(ReaderDestroy(&sharing.part));
  PetscCall(PetscFree(sharing.tally));
  PetscCall(PetscFree3(sharing.sum, sharing.tallies, sharing.summaries));
  PetscCall(code);
  if (!*done && !sharing.rank) PetscCall(PetscInfo(NULL, "Rank 0 reads %s alone, as a rank gave up\n", reader->text.name));
  PetscFunctionReturn(PETSC_SUCCESS);
}
