/* How many threads a loop gets. Like OpenMP's own, this setting belongs to the process. */
#define _GNU_SOURCE
#include "sys/threads.h"

#if defined(_OPENMP)
  #include <pthread.h>
  #include <sched.h>
  #include <time.h>

  /* Less than this for each thread is not worth waking it. */
  #define WORK_PER_THREAD 2e4

  /* The cores count as taken if the main thread has run for less than this share of so many seconds. */
  #define WATCHED_SECONDS 0.02
  #define FAIR_SHARE      0.7
  #define LONGEST_REST    2.0

static int       allowed = 1;
static PetscBool started, forked;

static struct {
  double wall, processor; /* at the start of the watch */
  double last;            /* the last loop that wanted threads */
  double rest, resume;    /* how long the threads rest, and until when */
} watch;

static double Seconds(clockid_t clock)
{
  struct timespec now = {0, 0};

  (void)clock_gettime(clock, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* A barrier spins until the last thread gets a core. If other processes hold the cores, that takes a thousand times as long as the loop, so the threads rest for a while. */
static PetscBool CoresAreTaken(void)
{
  const double now = Seconds(CLOCK_MONOTONIC), idle = now - watch.last;
  double       processor;

  if (now < watch.resume) return PETSC_TRUE;
  watch.last = now;
  if (now - watch.wall < WATCHED_SECONDS) return PETSC_FALSE;
  processor = Seconds(CLOCK_THREAD_CPUTIME_ID);
  if (watch.wall >= watch.resume && idle < 5 * WATCHED_SECONDS) {
    const PetscBool taken = (PetscBool)(processor - watch.processor < FAIR_SHARE * (now - watch.wall));

    watch.rest = taken ? PetscClipInterval(4 * watch.rest, WATCHED_SECONDS, LONGEST_REST) : watch.rest / 2;
    if (taken) watch.resume = now + watch.rest;
  }
  watch.wall      = now;
  watch.processor = processor;
  return (PetscBool)(now < watch.resume);
}

/* A child of GNU OpenMP would wait for ever for the threads of its parent, also in the loops of other libraries. */
static void BeforeFork(void)
{
  #if defined(__GNUC__) && __GNUC__ >= 9
  (void)omp_pause_resource_all(omp_pause_soft);
  #endif
}

static void InChild(void)
{
  forked = PETSC_TRUE;
}

int ThreadsAllowed(void)
{
  return forked ? 1 : allowed;
}

int ThreadsFor(PetscReal work)
{
  const int threads = (int)PetscMin(work / WORK_PER_THREAD, ThreadsAllowed());

  if (threads < 2 || omp_in_parallel() || CoresAreTaken()) return 1;
  if (!started) started = (PetscBool)!pthread_atfork(BeforeFork, NULL, InChild);
  return started ? threads : 1;
}

/* The cores that this rank may run on, each divided among the ranks that may. */
static PetscErrorCode CountCores(MPI_Comm comm, PetscReal *cores)
{
  PetscMPIInt size;
  MPI_Comm    node;

  PetscFunctionBegin;
  *cores = omp_get_num_procs();
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  #if defined(CPU_SETSIZE)
  {
    int       users[CPU_SETSIZE], most = 1;
    cpu_set_t own;

    if (sched_getaffinity(0, sizeof(own), &own)) memset(&own, 0xff, sizeof(own));
    for (int core = 0; core < CPU_SETSIZE; core++) users[core] = CPU_ISSET(core, &own) != 0;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, users, CPU_SETSIZE, MPI_INT, MPI_SUM, node));
    for (int core = 0; core < CPU_SETSIZE; core++) most = PetscMax(most, CPU_ISSET(core, &own) ? users[core] : 0);
    size = most;
  }
  #else
  PetscCallMPI(MPI_Comm_size(node, &size));
  #endif
  PetscCallMPI(MPI_Comm_free(&node));
  *cores /= size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allow(MPI_Comm comm, PetscInt threads)
{
  PetscReal cores = (PetscReal)threads;

  PetscFunctionBegin;
  if (threads == PETSC_DECIDE) {
    const char *const limit = getenv("OMP_NUM_THREADS");

    PetscCall(CountCores(comm, &cores));
    if (limit && strtol(limit, NULL, 10) > 0) cores = PetscMin(cores, (PetscReal)strtol(limit, NULL, 10));
  }
  allowed = (int)PetscClipInterval(cores, 1, PetscMin(MOST_PARTS, omp_get_thread_limit()));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
  #define Allow(comm, threads) PETSC_SUCCESS

int ThreadsAllowed(void)
{
  return 1;
}

int ThreadsFor(PETSC_UNUSED PetscReal work)
{
  return 1;
}
#endif

/* Collective for PETSC_DECIDE, which stands for the cores that fall to the rank. */
PetscErrorCode ThreadsSet(MPI_Comm comm, PetscInt threads)
{
  PetscFunctionBegin;
  PetscCheck(threads > 0 || threads == PETSC_DECIDE, comm, PETSC_ERR_ARG_OUTOFRANGE, "The number of threads must be at least 1, but is %" PetscInt_FMT, threads);
  PetscCall(Allow(comm, threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}
