/* All ranks print at once, and rank 0 writes their text to the file in the order of the ranks. */
#ifndef FSAISING_FUNNEL_H
#define FSAISING_FUNNEL_H

#include "program/io/write/output.h"

/* Prints a text that only rank 0 knows. */
typedef void (*Speller)(FILE *, const void *context, int sort, PetscInt number);

/* Stands for such a text on its way. It starts with a zero byte, which no text holds. */
typedef struct {
  PetscInt zero, sort, number;
} Blank;

typedef struct {
  FILE       *file; /* what this rank prints to */
  Speller     spell;
  const void *context;

  Output      output;
  MPI_Comm    comm;
  PetscMPIInt rank;
  char       *held; /* printed or received, and not yet passed on */
  size_t      count, capacity;
} Funnel;

/* These two are collective, and nothing collective may come between them. The funnel must stay in its place. */
PetscErrorCode FunnelOpen(Funnel *, MPI_Comm, const char path[], Speller, const void *context);
PetscErrorCode FunnelClose(Funnel *);

/* Has rank 0's speller print at this place. */
void FunnelSpell(const Funnel *, int sort, PetscInt number);

#endif
