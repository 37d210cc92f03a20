/*
  A matrix T = S + L + U, its diagonal and its triangles, laid out for Gauss-Seidel in vector lanes and on threads: the level scheduling of Anderson and Saad.

  A row's level is one more than that of any earlier row that it is linked with. Rows of one level are independent, so a sweep by levels gives just what
  the plain one does. Levels begin anew in each block of consecutive rows, which keeps a sweep in the cache. Vectors have their entries in that order too,
  at `place`, with zeros between levels and in the first slice, to which all padding points.
*/
#ifndef FSAISING_SWEEPS_H
#define FSAISING_SWEEPS_H

#include "kernel/slices.h"

typedef struct {
  PetscInt   n, size; /* rows, and places */
  int32_t   *place;
  Slices     lower, upper; /* in single precision */
  PetscReal *stay;         /* S */

  /* A chunk is a run of slices for one thread. Those of a stage do not depend on each other. There are no stages if there are no threads. */
  PetscInt   chunks, *chunkStart;
  PetscInt   stages, *stageStart, *staged;
  PetscReal *partial; /* each chunk's sums */
} Sweeps;

/* Rows in CSR form, in any order within a row. The value must be 0 on the diagonal, and in any column from n on. */
typedef struct {
  PetscInt         n;
  const PetscInt  *ptr, *col;
  const float     *val;
  const PetscReal *stay;
} SweepSource;

PETSC_INTERN PetscErrorCode SweepsCreate(const SweepSource *source, PetscBool transpose, Sweeps *sweeps);
PETSC_INTERN PetscErrorCode SweepsDestroy(Sweeps *sweeps);

/* Zeros. PetscFree() frees it. */
PETSC_INTERN PetscErrorCode SweepsCreateVector(const Sweeps *sweeps, PetscReal **x);

static inline PetscReal SweepsEntries(const Sweeps *sweeps)
{
  return sweeps->lower.entries + sweeps->upper.entries;
}

#endif
