/* Files that are written whole or not at all, by rank 0. All functions are collective; a NULL path or "-" is standard output, and a name in .gz is gzipped. */
#ifndef FSAISING_OUTPUT_H
#define FSAISING_OUTPUT_H

#include "program/io/input/input.h"

typedef struct {
  MPI_Comm    comm;
  const char *path;
  FILE       *file, *stored;                                                  /* on rank 0: what is printed to, and the file itself */
  char        target[PETSC_MAX_PATH_LEN], temporary[PETSC_MAX_PATH_LEN + 16]; /* the second is empty for a pipe or device */
  bool        nameless;                                                       /* it is no name in a folder */
} Output;

/* So that a long run does not end in a place where nothing can be written. */
PetscErrorCode OutputCheck(MPI_Comm, const char path[]);
PetscErrorCode OutputOpen(MPI_Comm, const char path[], Output *);
PetscErrorCode OutputClose(Output *);

/* Not collective, and safe in a signal handler: removes the file that is being written. */
void OutputAbandon(void);
bool IsStandardOutput(const char path[]);
bool IsSameFile(const char first[], const char second[]);
bool IsGzipped(const char path[]);
bool IsNamedAs(const char path[], const char blank_separated_suffixes[]); /* before any .gz */

/* Not collective. The text with JSON's escapes, but without quotes around it. */
void PrintEscaped(FILE *, Span);
/* Not collective. A cell of CSV: quoted where it has to be, and with an apostrophe if a spreadsheet would run it as a formula. */
void PrintName(FILE *, const char prefix[], Span);

/* A column holds values, or else states, with -1 for an empty cell. Its title is the word followed by a state's name, unless that state is -1, or by a name of its own. */
typedef struct {
  const char *word;
  PetscInt    state;
  Vec         values;
  bool        states;
  Span        name; /* on rank 0 */
} Column;

/* These two write JSON to a name in .json, and else CSV. */
PetscErrorCode WriteColumns(const Input *, const char path[], PetscInt count, const Column[]);
PetscErrorCode WriteSquare(const Input *, const char path[], PetscInt count, const PetscInt states[], const PetscReal values[]);
PetscErrorCode WriteMarket(const Input *, const char path[]);
PetscErrorCode WriteBinary(const Input *, const char path[]);

#endif
