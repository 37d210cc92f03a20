/*
  OpenMP threads within a rank. A threaded loop calls neither PETSc nor MPI, and its digits must not depend on the number of threads,
  which may change from one loop to the next.
*/
#ifndef FSAISING_THREADS_H
#define FSAISING_THREADS_H

#include "sys/compat.h"

#if defined(_OPENMP)
  #include <omp.h>
  #define OMP(directive) _Pragma(PetscStringize(omp directive))
  #define ThreadNumber() omp_get_thread_num()
#else
  #define OMP(directive)
  #define ThreadNumber() 0
#endif

/* Before a loop whose turns are independent. `work` counts about the entries that it reads. */
#define PARALLEL_FOR(work) OMP(parallel for schedule(static) num_threads(ThreadsFor((PetscReal)(work))))

/* The statement for each part, on so many threads. Even a team of one costs a system call, and coarse levels are visited very often. */
#define FOR_PARTS(part, parts, threads, ...)                                                                                                                                       \
  do {                                                                                                                                                                             \
    const int team_ = (threads);                                                                                                                                                   \
                                                                                                                                                                                   \
    if (team_ == 1) {                                                                                                                                                              \
      for (int part = 0; part < (parts); part++) __VA_ARGS__;                                                                                                                      \
    } else {                                                                                                                                                                       \
      OMP(parallel for schedule(static) num_threads(team_))                                                                                                                        \
      for (int part = 0; part < (parts); part++) __VA_ARGS__;                                                                                                                      \
    }                                                                                                                                                                              \
  } while (0)

/* The statement for one range of 0..n on each thread that the work is worth. */
#define FOR_RANGES(first, end, n, work, statement)                                                                                                                                 \
  do {                                                                                                                                                                             \
    const int ranges_ = ThreadsFor((PetscReal)(work));                                                                                                                             \
                                                                                                                                                                                   \
    FOR_PARTS(range_, ranges_, ranges_, {                                                                                                                                          \
      const PetscInt first = PartStart(n, 8, range_, ranges_), end = PartStart(n, 8, range_ + 1, ranges_);                                                                         \
                                                                                                                                                                                   \
      statement;                                                                                                                                                                   \
    });                                                                                                                                                                            \
  } while (0)

/* Sums are taken over this many parts at most, which depend on the length alone, and the parts are added in order. */
#define MOST_PARTS 256

PETSC_INTERN PetscErrorCode ThreadsSet(MPI_Comm comm, PetscInt threads);
PETSC_INTERN int            ThreadsAllowed(void);
PETSC_INTERN int            ThreadsFor(PetscReal work);

/* Where one of so many even parts of 0..n starts. All but the end are multiples of `unit`. */
static inline PetscInt PartStart(PetscInt n, PetscInt unit, int part, int parts)
{
  const PetscInt64 start = ((PetscInt64)n + unit - 1) / unit * part / parts * unit;

  return (PetscInt)PetscMin(start, n);
}

static inline int PartsOf(PetscInt n)
{
  return (int)PetscMin(n / 4096 + 1, MOST_PARTS);
}

#endif
