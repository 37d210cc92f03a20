/* A line for each round of the solver, on standard error. */
#include "program/cli/cli.h"
#include <fcntl.h>
#include <unistd.h>

/* mpiexec hands its ranks a pipe. Where it is rank 0's parent, Linux can tell where its own standard error leads. */
static bool LauncherOnTerminal(void)
{
  char    path[64], text[64] = "";
  int     descriptor;
  ssize_t length;

  (void)snprintf(path, sizeof(path), "/proc/%ld/comm", (long)getppid());
  descriptor = open(path, O_RDONLY);
  if (descriptor < 0) return false;
  length = read(descriptor, text, sizeof(text) - 1);
  (void)close(descriptor);
  if (length <= 0 || !(strstr(text, "mpiexec") || strstr(text, "mpirun") || strstr(text, "rterun"))) return false;
  (void)snprintf(path, sizeof(path), "/proc/%ld/fd/2", (long)getppid());
  length = readlink(path, text, sizeof(text));
  return length >= 8 && (!strncmp(text, "/dev/pts", 8) || !strncmp(text, "/dev/tty", 8));
}

static PetscErrorCode ShowRound(FSAISing solver, PetscInt round, PetscReal estimate, PetscReal seconds, void *context)
{
  Progress   *progress = context;
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)solver), &rank));
  if (rank) PetscFunctionReturn(PETSC_SUCCESS);
  (void)fprintf(stderr, "fsaising: round %3lld, estimate %8.1e, %7.1f s%c", (Count)round, (double)estimate, (double)seconds, progress->in_place ? '\r' : '\n');
  progress->pending = progress->in_place;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgressStart(const Arguments *arguments, FSAISing solver, Progress *progress)
{
  int terminal = !arguments->value[OPTION_PROGRESS] && (isatty(STDERR_FILENO) || LauncherOnTerminal());

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(&terminal, 1, MPI_INT, 0, PetscObjectComm((PetscObject)solver)));
  progress->in_place = terminal;
  if ((terminal || arguments->value[OPTION_PROGRESS]) && !arguments->value[OPTION_NO_PROGRESS]) PetscCall(FSAISingSetMonitor(solver, ShowRound, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ProgressEnd(Progress *progress)
{
  if (progress->pending) (void)fprintf(stderr, "%60s\r", "");
  progress->pending = false;
}
