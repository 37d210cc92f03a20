/* A command of the program, run in steps, so that Python can turn names into states between the loading and the solve. */
#include "python/binding/binding.h"

#define POLL_SECONDS 0.02 /* each poll has to wait for Python's lock */

static Call *current;

static void Hear(Tone tone, const char text[])
{
  Record(current, "PNWE"[tone], text, strlen(text));
}

/* Under mpiexec Ctrl-C ends the whole job, so only a call on one rank is ever stopped. */
static bool Stops(void)
{
  PetscMPIInt size = 1;

  (void)MPI_Comm_size(current->run.comm, &size);
  if (size > 1) return false;
  if (!current->stopped && MPI_Wtime() > current->polled + POLL_SECONDS) {
    current->stopped = current->poll(NULL) != 1;
    current->polled  = MPI_Wtime();
  }
  return current->stopped;
}

static PetscBool StopTest(PETSC_UNUSED void *context)
{
  return Stops() ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode TellRound(PETSC_UNUSED FSAISing solver, PetscInt round, PetscReal estimate, PetscReal seconds, void *context)
{
  Call *call = context;

  if (!call->stopped) call->stopped = call->poll(&(Round){round, estimate, seconds}) != 1;
  return PETSC_SUCCESS;
}

/* The call's options hide those of the same name in PETSc's database, until it ends. */
static PetscErrorCode SetOptions(Call *call)
{
  const int    count = call->arguments.petsc_count;
  char *const *word  = call->arguments.petsc;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(count, &call->hidden));
  for (int k = 1; k < count; k++) {
    const char *value;
    PetscBool   set;

    if (!IsOption(word[k])) continue;
    PetscCall(PetscOptionsFindPair(NULL, NULL, word[k], &value, &set));
    if (set) PetscCall(PetscStrallocpy(value ? value : "", &call->hidden[k]));
    PetscCall(PetscOptionsSetValue(NULL, word[k], k + 1 < count && !IsOption(word[k + 1]) ? word[k + 1] : NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreOptions(Call *call)
{
  char *const *word = call->arguments.petsc;

  PetscFunctionBeginUser;
  for (int k = call->arguments.petsc_count - 1; call->hidden && k > 0; k--) {
    if (call->hidden[k]) PetscCall(PetscOptionsSetValue(NULL, word[k], call->hidden[k]));
    else if (IsOption(word[k])) PetscCall(PetscOptionsClearValue(NULL, word[k]));
    PetscCall(PetscFree(call->hidden[k]));
  }
  PetscCall(PetscFree(call->hidden));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadSource(Run *run)
{
  PetscFunctionBeginUser;
  PetscCall(SourceCopy(((Call *)run)->source, &run->input));
  PetscCall(InputAdopt(&run->input));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MPI_Comm CommOf(const int *fortran_comm, Mat mat)
{
  return mat ? PetscObjectComm((PetscObject)mat) : fortran_comm ? MPI_Comm_f2c(*fortran_comm) : MPI_COMM_SELF;
}

/* Whether all ranks give the same token, by which they learn that Python has failed on one. */
PetscErrorCode CallAgree(const int *fortran_comm, Mat mat, int64_t token, int *same)
{
  Count most[2] = {token, -token};

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPI_LONG_LONG, MPI_MAX, CommOf(fortran_comm, mat)));
  *same = most[0] == -most[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The words and the source have to outlive the call. Destroy it also after an error. */
PetscErrorCode CallCreate(int argc, char *argv[], const int *fortran_comm, const Source *source, Poll *poll, Call **created)
{
  Call *call;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&call));
  *created = current = call;
  call->run          = (Run){.comm = CommOf(fortran_comm, source ? source->mat : NULL), .arguments = &call->arguments, .load = source ? LoadSource : NULL, .give = KeepAnswer};
  call->source       = source;
  call->poll         = poll;
  PetscCall(FSAISingGetThreads(&call->threads));
  call->stream = open_memstream(&call->bytes, &call->size);
  PetscCheck(call->stream, PETSC_COMM_SELF, PETSC_ERR_MEM, "No memory for the results");
  SetListener((Listener){Hear, Stops});
  ParseArguments(argc, argv, &call->arguments);
  Require(!call->arguments.mistake.text[0], call->run.comm, NULL, 0, "%s", call->arguments.mistake.text);
  PetscCall(SetOptions(call));
  PetscCall(RefuseUnknownOptions(call->run.comm, &call->arguments));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallLoad(Call *call, int otherwise, Shape *shape)
{
  const Input *input = &call->run.input;
  const Facts *facts = &input->facts;
  PetscInt     start, end;
  PetscMPIInt  rank, size;

  PetscFunctionBeginUser;
  call->arguments.reading.otherwise = (Kind)otherwise;
  PetscCall(RunBegin(&call->run));
  PetscCallMPI(MPI_Comm_rank(input->comm, &rank));
  PetscCallMPI(MPI_Comm_size(input->comm, &size));
  PetscCall(FSAISingSetMonitor(call->run.solver, TellRound, call));
  if (size == 1) PetscCall(FSAISingSetStopTest(call->run.solver, StopTest, NULL));
  PetscCall(MatGetOwnershipRange(input->matrix, &start, &end));
  *shape = (Shape){facts->rows, start, end, facts->first, rank, size, (int)input->kind, facts->named, facts->counted, input->undirected || facts->undirected};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(Run *run, FILE *file)
{
  return PrintReport(run, file);
}

PetscErrorCode CallPerform(Call *call, const Supplied supplied[])
{
  PetscFunctionBeginUser;
  call->run.input.supplied = supplied;
  PetscCall(RunPerform(&call->run));
  PetscCall(RecordPrinted(call, 'R', Report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallDestroy(Call *call)
{
  PetscFunctionBeginUser;
  SetListener((Listener){0});
  current = NULL;
  if (call->stream) (void)fclose(call->stream);
  free(call->bytes);
  for (size_t k = 0; k < call->count; k++) PetscCall(VecDestroy(&call->kept[k]));
  PetscCall(PetscFree(call->kept));
  PetscCall(RestoreOptions(call));
  PetscCall(FSAISingSetThreads(MPI_COMM_SELF, call->threads));
  PetscCall(RunEnd(&call->run));
  PetscCall(PetscFree(call));
  PetscFunctionReturn(PETSC_SUCCESS);
}
