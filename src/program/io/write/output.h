/* Files that are written whole or not at all, by rank 0. All functions are collective; a NULL path or "-" is standard output. */
#ifndef FSAISING_OUTPUT_H
#define FSAISING_OUTPUT_H

#include "program/io/input/input.h"

typedef struct {
  MPI_Comm    comm;
  const char *path;
  FILE       *file;                                                           /* on rank 0 */
  char        target[PETSC_MAX_PATH_LEN], temporary[PETSC_MAX_PATH_LEN + 16]; /* the second is empty for a pipe or device */
} Output;

/* So that a long run does not end in a place where nothing can be written. */
PetscErrorCode OutputCheck(MPI_Comm, const char path[]);
PetscErrorCode OutputOpen(MPI_Comm, const char path[], Output *);
PetscErrorCode OutputClose(Output *);

/* Not collective, and safe in a signal handler: removes the file that is being written. */
void OutputAbandon(void);
bool IsStandardOutput(const char path[]);
bool IsSameFile(const char first[], const char second[]);

/* A column holds values, or else states, with -1 for an empty cell. Its title is the word followed by a state's name, unless that state is -1. */
typedef struct {
  const char *word;
  PetscInt    state;
  Vec         values;
  bool        states;
} Column;

PetscErrorCode WriteColumns(const Input *, const char path[], PetscInt count, const Column[]);
PetscErrorCode WriteSquare(const Input *, const char path[], PetscInt count, const PetscInt states[], const PetscReal values[]);
PetscErrorCode WriteMarket(const Input *, const char path[]);
PetscErrorCode WriteBinary(const Input *, const char path[]);

#endif
