/* What the user says of a table, and what its reader finds out. Both are plain data, which every rank gets. */
#ifndef FSAISING_READING_H
#define FSAISING_READING_H

typedef enum {
  WEIGHTS_UNKNOWN,
  WEIGHTS_CONDUCTANCES,
  WEIGHTS_RESISTANCES
} Weights;

typedef struct {
  const char *columns, *delimiter; /* as given, or NULL */
  Weights     weights;
} TableOptions;

typedef struct {
  char reading[512]; /* how the table was read, in one line; empty for other formats */
} TableFacts;

#endif
