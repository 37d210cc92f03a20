/* The benchmark's driver: one launch measures one solver on one problem, and prints a line of key=value pairs for each repeat. */
#ifndef BENCH_H
#define BENCH_H

#include <petscpcfsaising.h>
#include "sys/compat.h"

#define TOLERANCE 1e-8

typedef struct {
  Mat       A;         /* -Q^T, or a Laplacian */
  Vec       reference; /* the stationary vector, where one was given */
  Vec       b;         /* the right-hand side of a Laplacian; NULL for a chain */
  PetscReal cap;       /* seconds that a run may take */
} Problem;

PetscErrorCode ProblemLoad(Problem *);
PetscErrorCode ProblemDestroy(Problem *);
PetscErrorCode ProblemError(const Problem *, Vec, PetscReal *);
PetscErrorCode ProblemCreateKSP(const Problem *, KSP *);

PetscErrorCode Record(const char[], double);
PetscErrorCode RecordFill(PC, Mat);
PetscErrorCode Clock(double *);
PetscErrorCode RecordProducts(Mat, PC);
PetscErrorCode MemoryMark(double *);
PetscErrorCode RecordMemory(double);
PetscErrorCode SetUpWithin(KSP, PetscReal, double *);

/* The tasks. Each records its figures and sets the status: "ok", "capped", "failed" or "inaccurate". */
typedef PetscErrorCode Task(const Problem *, const char *[]);

Task TaskKernels, TaskPeer, TaskOurs, TaskReference, TaskPlain, TaskPlugin, TaskBandwidth;

#endif
