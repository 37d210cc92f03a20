/* What the user says of a table, and what its reader finds out. Both are plain data, which every rank gets. */
#ifndef FSAISING_READING_H
#define FSAISING_READING_H

#include <stdbool.h>

typedef enum {
  WEIGHTS_UNKNOWN,
  WEIGHTS_CONDUCTANCES,
  WEIGHTS_RESISTANCES
} Weights;

typedef struct {
  const char *columns, *delimiter; /* as given, or NULL */
  Weights     weights;
} TableOptions;

/* What the numbers of a list are, going by their heading. */
typedef enum {
  QUANTITY_NONE,    /* no list, or one without numbers */
  QUANTITY_PLAIN,   /* no heading, or one like "value" */
  QUANTITY_UNKNOWN, /* a heading that may mean anything */
  QUANTITY_WEIGHT,
  QUANTITY_COUNT,
  QUANTITY_PROBABILITY,
  QUANTITY_RATE,
  QUANTITY_CONDUCTANCE,
  QUANTITY_RESISTANCE, /* the entries are the reciprocals */
  QUANTITY_LENGTH,     /* more of it may bind two nodes more, or less */
  QUANTITY_ASIDE       /* an id, a date or a standard error */
} Quantity;

/* Where the header puts the source state. */
typedef enum {
  DIRECTION_OPEN,
  DIRECTION_ROWS,
  DIRECTION_COLUMNS,
  DIRECTION_DOUBTFUL /* "to" in the corner may head the rows or the columns */
} Direction;

typedef struct {
  char      reading[512]; /* how the table was read, in one line; empty for a plain table and for other formats */
  char      heading[96];  /* of a list's numbers */
  Quantity  quantity;
  Direction direction;
  bool      percent;   /* the heading says so */
  bool      graph;     /* a comment or the syntax says that the list is a graph */
  long long absent[2]; /* states of a dense table that have no row, and no column */
} TableFacts;

#endif
