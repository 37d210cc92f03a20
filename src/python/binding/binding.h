/*
  What the Python package calls through ctypes. Its types do not depend on how PETSc was built, and _native.py repeats them.
  Each function with a PetscErrorCode belongs between BindingEnter() and BindingLeave(). One thread calls at a time.
*/
#ifndef FSAISING_BINDING_H
#define FSAISING_BINDING_H

#include "program/cli/cli.h"

/* runtime.c: PETSc and MPI, which may belong to petsc4py and mpi4py. */
const char *BindingVersion(void);
int         BindingOffer(const char plugin[]);
int         BindingStart(void);
void        BindingRelease(void);
int         BindingEnter(void);
const char *BindingLeave(int code, int *blame); /* the message of the error, if there is one */
bool        BindingIsAlive(void);
bool        BindingHasMPI(void);

/* matrix.c: a square matrix in memory, which is only read. */
typedef struct {
  const char   *name;
  Mat           mat; /* if not NULL, in place of the next five */
  int64_t       size, entries;
  const void   *starts, *columns; /* CSR, whole on every rank, with integers of `width` bytes */
  const double *values;
  int           width, kind, first, undirected;
  const char   *names;   /* NULL, or one after the other, each ended by a zero */
  const char   *heading; /* of the numbers, if it is to be read as a list of edges; "" if they are all 1 */
} Source;

PetscErrorCode SourceCopy(const Source *, Input *);

/* call.c: one command of the program. */
typedef struct {
  int64_t round;
  double  estimate, seconds;
} Round;

typedef int Poll(const Round *); /* with NULL, only asks whether to go on; anything but 1 is a no */

typedef struct {
  Run           run; /* first, so that a run leads back to its call */
  Arguments     arguments;
  const Source *source;
  char        **hidden;  /* for each word of PETSc's options, the value that it has replaced */
  PetscInt      threads; /* as they were before the call */
  Poll         *poll;
  double        polled;
  bool          stopped;
  FILE         *stream; /* into `bytes` */
  char         *bytes;
  size_t        size;
  Vec          *kept;
  size_t        count, capacity;
} Call;

typedef struct {
  int64_t states, start, end, first;
  int     rank, ranks, kind, named, counted, undirected;
} Shape;

PetscErrorCode CallAgree(const int *fortran_comm, Mat, int64_t token, int *same);
PetscErrorCode CallCreate(int argc, char *argv[], const int *fortran_comm, const Source *, Poll *, Call **);
PetscErrorCode CallLoad(Call *, int otherwise, Shape *);
PetscErrorCode CallPerform(Call *, const Supplied[]);
PetscErrorCode CallDestroy(Call *);

/* results.c: what a call has found. It goes into the call's stream, as records of a tag, a length of 8 bytes, and that many bytes. */
void           Record(Call *, char tag, const void *bytes, size_t size);
PetscErrorCode RecordPrinted(Call *, char tag, PetscErrorCode (*print)(Run *, FILE *));
PetscErrorCode KeepAnswer(Run *, Answer);
PetscErrorCode CallTake(Call *, const char **bytes, int64_t *size); /* the records since the last time; valid until the next function */
PetscErrorCode CallTellNames(Call *);
PetscErrorCode CallTellStates(Call *, const char option[], const char list[]);
PetscErrorCode CallTellClasses(Call *);
PetscErrorCode CallTellInput(Call *, int64_t *entries);
PetscErrorCode CallCopyColumn(Call *, int k, int whole, double values[]);
PetscErrorCode CallCopyMatrix(Call *, int64_t starts[], int64_t columns[], double values[]);

/* preconditioner.c */
PetscErrorCode PreconditionerCreate(const Source *matrix, const Source *pattern, const char options[], int threads, PC *);
PetscErrorCode PreconditionerApply(PC, int threads, int transpose, const double b[], double x[]);
PetscErrorCode PreconditionerDestroy(PC);

#endif
