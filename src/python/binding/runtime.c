/*
  Unless petsc4py has started PETSc, it runs only while the package needs it, and on each rank alone. So a call on one rank waits for
  no other, and a petsc4py that is imported later starts it in its own way. MPI can start only once, and stays.
*/
#include "python/binding/binding.h"
#include <petsc/private/petscimpl.h>
#include <unistd.h>

#define TEXT(number)                 #number
#define VERSION(major, minor, patch) TEXT(major) "." TEXT(minor) "." TEXT(patch)

enum {
  BLAME_INPUT,
  BLAME_MEMORY,
  BLAME_OTHER
};

static Failure failure;
static bool    own_petsc;
static pid_t   mpi_owner;

const char *BindingVersion(void)
{
  return VERSION(FSAISING_VERSION_MAJOR, FSAISING_VERSION_MINOR, FSAISING_VERSION_PATCH);
}

bool BindingHasMPI(void)
{
  return !PetscDefined(HAVE_MPIUNI);
}

static bool MPIHasEnded(void)
{
  int ended = 0;

  return MPI_Finalized(&ended) != MPI_SUCCESS || ended;
}

bool BindingIsAlive(void)
{
  return PetscInitializeCalled && !PetscFinalizeCalled && !MPIHasEnded();
}

/* Makes the types known to a PETSc that runs, or else to the next that starts. */
int BindingOffer(const char plugin[])
{
  if (BindingIsAlive()) return (int)FSAISingInitializePackage();
  return plugin ? (int)PetscOptionsSetValue(NULL, "-dll_prepend", plugin) : 0;
}

/* After Python has ended, and with it petsc4py. A forked child must not end its parent's MPI. */
static void EndMPI(void)
{
  if (getpid() != mpi_owner || MPIHasEnded()) return;
  BindingRelease();
  (void)MPI_Finalize();
}

static PetscErrorCode StartPetsc(void)
{
  static char *words[] = {
    "fsaising",
    "-no_signal_handler",
#if defined(PETSC_HAVE_MPIUNI)
    "-mpiuni-allow-multiprocess-launch",
#endif
    NULL
  };
  char         **argv = words;
  int            argc = (int)PETSC_STATIC_ARRAY_LENGTH(words) - 1;
  PetscBool      set;
  PetscErrorCode code;

  (void)PetscOptionsSetValue(NULL, "-dll_prepend", NULL); /* makes the database, without which clearing crashes */
  (void)PetscOptionsClearValue(NULL, "-dll_prepend");
  PETSC_COMM_WORLD = MPI_COMM_SELF;
  own_petsc        = true;
  code             = PetscInitialize(&argc, &argv, NULL, NULL);
  /* PETSc reads the last word only under a launcher, and would else warn that it is unused. */
  return code ? code : PetscOptionsHasName(NULL, NULL, words[PETSC_STATIC_ARRAY_LENGTH(words) - 2], &set);
}

int BindingStart(void)
{
  int            started, provided;
  PetscErrorCode code = PETSC_SUCCESS;

  if (MPIHasEnded() || MPI_Initialized(&started) != MPI_SUCCESS) return PETSC_ERR_MPI;
  if (!started) {
    mpi_owner = getpid();
    if (MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided) != MPI_SUCCESS || atexit(EndMPI)) return PETSC_ERR_MPI;
  }
  if (!BindingIsAlive()) code = StartPetsc();
  return (int)(code ? code : FSAISingInitializePackage());
}

void BindingRelease(void)
{
  if (!own_petsc || !BindingIsAlive()) return;
  (void)PetscFinalize();
  own_petsc           = false;
  PETSC_COMM_WORLD    = MPI_COMM_NULL;
  PetscFinalizeCalled = PETSC_FALSE; /* or petsc4py would not start it again */
}

int BindingEnter(void)
{
  failure.text[0] = 0;
  return (int)PetscPushErrorHandler(RecordFailure, &failure);
}

const char *BindingLeave(int code, int *blame)
{
  static const PetscErrorCode inputs[] = {
      PETSC_ERR_USER_INPUT,     PETSC_ERR_USER, PETSC_ERR_ARG_SIZ,      PETSC_ERR_ARG_WRONG, PETSC_ERR_ARG_OUTOFRANGE, PETSC_ERR_ARG_INCOMP, PETSC_ERR_ARG_UNKNOWN_TYPE,
      PETSC_ERR_ARG_WRONGSTATE, PETSC_ERR_FP,   PETSC_ERR_MAT_LU_ZRPVT, PETSC_ERR_SUP};

  (void)PetscPopErrorHandler();
  *blame = code == PETSC_ERR_MEM || SpanFind(SpanOf(failure.text), "out of memory; use") ? BLAME_MEMORY : BLAME_OTHER;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(inputs); k++)
    if (code == (int)inputs[k] && *blame == BLAME_OTHER) *blame = BLAME_INPUT;
  return code ? failure.text : NULL;
}
