/* The readings that a table allows, the evidence for each, and the choice among them. */
#ifndef FSAISING_CHOICE_H
#define FSAISING_CHOICE_H

#include "program/io/table/table.h"

/* Bits of evidence. Each outweighs all those before it together. */
enum {
  POSSIBLE  = 1 << 0,
  BY_CUSTOM = 1 << 1, /* tables of this shape are usually meant so */
  BY_HINT   = 1 << 2, /* a heading suggests it */
  BY_NAMES  = 1 << 3, /* the same names occur in two columns */
  BY_SUMS   = 1 << 4,
  BY_HEADER = 1 << 5, /* the headings say it */
  BY_LABELS = 1 << 6, /* the header names the rows */
  BY_OPTION = 1 << 7
};

typedef struct {
  int    evidence;
  size_t choice[2]; /* the proposer's own note of what the reading is */
  char   text[256]; /* the same for the user, with the way to ask for it */
} Reading;

/* Only those with the best evidence are kept, and of them the first few. */
typedef struct {
  int     count;
  Reading best[4];
} Readings;

void Propose(Readings *, int evidence, size_t first, size_t second, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(5, 6);

/* Leaves the one reading in best[0], or fails with the subject and the rivals. */
PetscErrorCode Decide(const Reader *, const Readings *, const char subject[]);

/* Adds a clause to the line that tells how the table was read. */
void Tell(Reader *, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);

#endif
