#define _GNU_SOURCE 1 /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): for fopencookie() */
#include "program/io/write/funnel.h"

enum {
  MESSAGE = 1 << 20, /* bytes; one that is shorter is a rank's last */
  AHEAD   = 1 << 27  /* a rank that has printed so much waits for its turn */
};

/* Synchronous, so that rank 0 never holds more than one message. */
static PetscErrorCode Send(Funnel *funnel, bool last)
{
  size_t sent = 0;

  PetscFunctionBeginUser;
  for (; funnel->count - sent >= MESSAGE; sent += MESSAGE) PetscCallMPI(MPI_Ssend(funnel->held + sent, MESSAGE, MPI_BYTE, 0, 0, funnel->comm));
  funnel->count -= sent;
  memmove(funnel->held, funnel->held + sent, funnel->count);
  if (last) PetscCallMPI(MPI_Ssend(funnel->held, (PetscMPIInt)funnel->count, MPI_BYTE, 0, 0, funnel->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ssize_t Hold(void *context, const char bytes[], size_t size)
{
  Funnel *funnel = context;

  if (Reserve(funnel->held, funnel->capacity, funnel->count + size)) return 0;
  memcpy(funnel->held + funnel->count, bytes, size);
  funnel->count += size;
  return funnel->count >= AHEAD && Send(funnel, false) ? 0 : (ssize_t)size;
}

/* Writes what is held, but for a blank that the end of the message cuts. */
static void Write(Funnel *funnel)
{
  const char *next = funnel->held, *end = next + funnel->count;

  for (Blank blank;; next += sizeof(blank)) {
    const char *zero = memchr(next, 0, (size_t)(end - next)), *stop = zero ? zero : end;

    (void)fwrite(next, 1, (size_t)(stop - next), funnel->file);
    next = stop;
    if ((size_t)(end - next) < sizeof(blank)) break;
    memcpy(&blank, next, sizeof(blank));
    FunnelSpell(funnel, (int)blank.sort, blank.number);
  }
  funnel->count = (size_t)(end - next);
  memmove(funnel->held, next, funnel->count);
}

static PetscErrorCode Receive(Funnel *funnel)
{
  PetscMPIInt size, count;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(funnel->comm, &size));
  for (PetscMPIInt source = 1; source < size; source += count < MESSAGE) {
    MPI_Status status;

    PetscCallMPI(MPI_Recv(funnel->held + funnel->count, MESSAGE, MPI_BYTE, source, 0, funnel->comm, &status));
    PetscCallMPI(MPI_Get_count(&status, MPI_BYTE, &count));
    funnel->count += (size_t)count;
    Write(funnel);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FunnelSpell(const Funnel *funnel, int sort, PetscInt number)
{
  if (funnel->rank) (void)fwrite(&(Blank){0, sort, number}, sizeof(Blank), 1, funnel->file);
  else funnel->spell(funnel->file, funnel->context, sort, number);
}

PetscErrorCode FunnelOpen(Funnel *funnel, MPI_Comm comm, const char path[], Speller spell, const void *context)
{
  PetscFunctionBeginUser;
  *funnel = (Funnel){.spell = spell, .context = context};
  PetscCall(OutputOpen(comm, path, &funnel->output));
  PetscCallMPI(MPI_Comm_dup(comm, &funnel->comm));
  PetscCallMPI(MPI_Comm_rank(comm, &funnel->rank));
  PetscCall(Reserve(funnel->held, funnel->capacity, MESSAGE + sizeof(Blank)));
  funnel->file = funnel->rank ? fopencookie(funnel, "w", (cookie_io_functions_t){.write = Hold}) : funnel->output.file;
  PetscCheck(funnel->file, PETSC_COMM_SELF, PETSC_ERR_MEM, "cannot make a stream");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FunnelClose(Funnel *funnel)
{
  int lost = 0;

  PetscFunctionBeginUser;
  if (funnel->rank) {
    lost = ferror(funnel->file) != 0;
    lost |= fclose(funnel->file) != 0;
    PetscCall(PetscInfo(NULL, "Rank %d has formatted its part of the output\n", funnel->rank));
    PetscCall(Send(funnel, true));
  } else PetscCall(Receive(funnel));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &lost, 1, MPI_INT, MPI_MAX, funnel->comm));
  PetscCall(PetscFree(funnel->held));
  PetscCallMPI(MPI_Comm_free(&funnel->comm));
  PetscCheck(!lost, funnel->output.comm, PETSC_ERR_MEM, "a rank could not hold its text");
  PetscCall(OutputClose(&funnel->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
