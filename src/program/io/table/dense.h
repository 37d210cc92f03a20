/* A dense table is read into a grid (dense.c), since only its names and sums tell which rows and columns are states (states.c). */
#ifndef FSAISING_DENSE_H
#define FSAISING_DENSE_H

#include "program/io/table/choice.h"
#include "program/io/table/words.h"

enum {
  ROWS,
  COLUMNS
};

/* A row or a column. */
typedef struct {
  PetscInt name, twin;     /* its number among the names of its axis, and the stripe of that name on the other; or -1 */
  PetscInt numbers, words; /* cells */
  PetscInt word;           /* the first of those words, among the grid's */
  Count    line;           /* of a row, or of that word */
  PetscInt state;
  bool     lenient; /* a column that may turn out to hold notes */
  bool     counts;  /* a column that numbers the rows */
  bool     dropped, doubtful;
  double   sum, size, total; /* of its cells and of their absolute values; its cell in a stripe of totals */
} Stripe;

typedef struct {
  Names    names, loose;
  Stripe  *stripe;
  PetscInt count;
  size_t   capacity;
} Axis;

typedef struct {
  Axis   axis[2];
  Entry *cells; /* those that are not zero */
  size_t count, capacity;
  Names  words;
  size_t margin, labels; /* the cells before the first column, and the column that names the rows, or NO_COLUMN */
  size_t shortest;       /* the cells of the shortest row */
  Count  shortest_line;
  bool   undecided; /* the first line holds distinct whole numbers: a header if one line too many follows */
  bool   remarks;   /* some row goes on with words */
  bool   worded;    /* the header holds words */
} Grid;

/* The column, counted from the margin, whose cells in the sample are mostly headings of other columns; or NO_COLUMN. */
size_t LabelColumn(const Reader *, const Table *);

PetscErrorCode ReadDense(Reader *, Table *);

/* Gives each row and column its state, or drops it; and gives the reader the names and the number of the states. */
PetscErrorCode FindStates(Reader *, Grid *);

#endif
