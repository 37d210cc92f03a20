/* Starts and ends a run. Every error becomes one message and exit status 2. */
#include "program/cli/cli.h"
#include <signal.h>
#include <time.h>

static void Interrupted(int number)
{
  OutputAbandon(); /* NOLINT(bugprone-signal-handler): it only calls unlink() */
  (void)signal(number, SIG_DFL);
  (void)raise(number);
}

/* PETSc would print a stack trace for these, as when the output is piped into `head`. A signal that the caller ignores stays ignored. */
static void HandleSignals(bool hangup_ignored)
{
  (void)signal(SIGPIPE, SIG_DFL);
  (void)signal(SIGXFSZ, SIG_IGN);
  (void)signal(SIGTERM, Interrupted);
  (void)signal(SIGHUP, hangup_ignored ? SIG_IGN : Interrupted);
  if (signal(SIGINT, Interrupted) == SIG_IGN) (void)signal(SIGINT, SIG_IGN);
}

static PetscErrorCode Execute(Run *run)
{
  const Arguments *arguments = run->arguments;
  char             petsc[256];

  PetscFunctionBeginUser;
  if (arguments->value[OPTION_HELP]) PetscCall(PrintHelp(run->comm));
  else if (arguments->value[OPTION_HELP_PETSC]) PetscCall(PrintPetscHelp(run->comm));
  else if (arguments->value[OPTION_VERSION]) {
    PetscCall(PetscGetVersion(petsc, sizeof(petsc)));
    PetscCall(PetscPrintf(run->comm, "fsaising %d.%d.%d\n%s, %d-bit indices\n", FSAISING_VERSION_MAJOR, FSAISING_VERSION_MINOR, FSAISING_VERSION_PATCH, petsc,
                          (int)(8 * sizeof(PetscInt))));
  } else {
    Require(!arguments->mistake.text[0], run->comm, NULL, 0, "%s", arguments->mistake.text);
    if (IsStandardOutput(arguments->value[OPTION_OUTPUT])) PETSC_STDOUT = stderr; /* keeps -ksp_view and the like out of the result */
    PetscCall(RefuseUnknownOptions(run->comm, arguments));
    PetscCall(RunCommand(run));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_MPIUNI)
static bool AllRanksFailed(PETSC_UNUSED MPI_Comm meeting)
{
  return true;
}

/* Without MPI each rank would solve the whole problem, and write the same file. */
static bool RefuseLauncher(void)
{
  const char *const sizes[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(sizes); i++) {
    const char *size = getenv(sizes[i]);

    if (!size || strtol(size, NULL, 10) < 2) continue;
    (void)fprintf(stderr, "fsaising: error: this build has no MPI, and was started on several ranks (%s=%s). Start it alone, or build it against a PETSc with MPI\n", sizes[i],
                  size);
    return true;
  }
  return false;
}
#else
  #define RefuseLauncher() false

/* Most errors are raised on all ranks. Where one is not, as when memory runs out, the others never arrive here. */
static bool AllRanksFailed(MPI_Comm meeting)
{
  const struct timespec pause    = {0, 1000000};
  const double          deadline = MPI_Wtime() + 10;
  MPI_Request           request;
  int                   all = 0;

  if (MPI_Ibarrier(meeting, &request) != MPI_SUCCESS) return false;
  while (MPI_Test(&request, &all, MPI_STATUS_IGNORE) == MPI_SUCCESS && !all && MPI_Wtime() < deadline) (void)nanosleep(&pause, NULL);
  return all;
}
#endif

static void ReportFailure(MPI_Comm meeting, const Failure *failure)
{
  bool together;
  int  rank;

  OutputAbandon();
  together = AllRanksFailed(meeting);
  (void)MPI_Comm_rank(meeting, &rank);
  if (rank == 0 || !together) (void)fprintf(stderr, "fsaising: error: %s\n", failure->text);
  if (!together) (void)MPI_Abort(MPI_COMM_WORLD, EXIT_REFUSED);
}

int main(int argc, char *argv[])
{
  static Failure failure;
  const bool     hangup_ignored = signal(SIGHUP, SIG_IGN) == SIG_IGN;
  Arguments      arguments;
  Run            run = {.arguments = &arguments};
  MPI_Comm       meeting;
  PetscErrorCode code;

  if (RefuseLauncher()) return EXIT_REFUSED;
  if (MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &(int){0}) != MPI_SUCCESS || MPI_Comm_dup(MPI_COMM_WORLD, &meeting) != MPI_SUCCESS) return EXIT_REFUSED;
  ParseArguments(argc, argv, &arguments);
  code = PetscPushErrorHandler(RecordFailure, &failure);
  if (!code) code = PetscInitialize(&arguments.petsc_count, &arguments.petsc, NULL, NULL);
  if (!code) {
    HandleSignals(hangup_ignored);
    run.comm = PETSC_COMM_WORLD;
    code     = Execute(&run);
    ProgressEnd(&run.progress);
  }
  if (!code) code = PetscFinalize();
  if (code) {
    ReportFailure(meeting, &failure);
    run.exit_status = EXIT_REFUSED;
  }
  (void)MPI_Comm_free(&meeting);
  (void)MPI_Finalize();
  return (int)run.exit_status;
}
