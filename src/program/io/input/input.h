/* A matrix from a file, distributed and put into the form that a command needs. All functions are collective unless they say otherwise. */
#ifndef FSAISING_INPUT_H
#define FSAISING_INPUT_H

#include "program/io/input/reading.h"
#include "program/io/text/names.h"

/* A row that misses its sum by no more than this share is put right without being asked. */
#define SMALL_MISS 0.005

typedef enum {
  FORMAT_UNKNOWN,
  FORMAT_MARKET,
  FORMAT_PRISM,
  FORMAT_STORM,
  FORMAT_MRMC,
  FORMAT_DRN,
  FORMAT_EDGES,
  FORMAT_DENSE,
  FORMAT_BINARY,
  FORMAT_MODEL
} Format;

typedef enum {
  KIND_UNKNOWN,
  KIND_DTMC,
  KIND_CTMC,
  KIND_GRAPH,
  KIND_LAPLACIAN,
  KIND_MMATRIX /* taken as it stands, whatever its sums */
} Kind;

/* Indexed by Kind. */
extern const char *const KindNames[];

typedef enum {
  BY_UNKNOWN,
  BY_ROWS,
  BY_COLUMNS
} Orientation;

typedef enum {
  REPAIR_SMALL,
  REPAIR_ROWS,
  REPAIR_DIAGONAL
} Repair;

typedef enum {
  HEADER_UNKNOWN,
  HEADER_YES,
  HEADER_NO
} Header;

typedef enum {
  USE_CHAIN,   /* P or Q, by rows; for a graph the random walk */
  USE_SYSTEM,  /* a Laplacian, I - P or Q, oriented as in the file */
  USE_NETWORK, /* the same with a positive diagonal */
  USE_COPY     /* P, Q, the weights or the Laplacian; the kind may stay unknown */
} Use;

typedef struct {
  Use         use;
  Format      format;
  Kind        kind;
  Orientation by;
  Repair      repair;
  Header      header;
  char        decimal; /* '.', ',' or 0 */
  bool        undirected;
  bool        dangling; /* empty rows are expected, as in a link matrix */

  TableOptions table;
} InputOptions;

/* What the file says of itself. */
typedef struct {
  Format   format;
  Kind     kind;
  PetscInt rows, columns;
  PetscInt first; /* the number of the first state */
  bool     gzipped, undirected;
  char     encoding[16];

  TableFacts table;
} Facts;

typedef struct {
  PetscInt label, state;
} Labelled;

typedef struct {
  Names     names;
  Labelled *pairs;
  size_t    count, capacity;
} Labels;

typedef struct {
  MPI_Comm     comm;
  const char  *name;
  InputOptions options;
  Facts        facts;
  Names        names;  /* on rank 0; empty where states are numbered */
  Labels       labels; /* on rank 0 */

  Mat       matrix; /* every diagonal entry is stored */
  Kind      kind;
  bool      by_columns, undirected;
  Count     nonzeros, repeated, loops, dead_ends;
  PetscReal smallest, largest; /* off the diagonal, in absolute value */
  char      repair[256];       /* empty if there was none */
} Input;

/* Names, numbers, ranges A..B and labels, separated by commas. Every rank gets the whole list, in a sequential IS. */
PetscErrorCode InputFindStates(Input *, const char option[], const char list[], IS *);

/* Not collective; only rank 0 knows names. An unknown state is -1. */
PetscErrorCode InputFindState(Input *, Field, PetscInt *state);
Shown          InputShowState(const Input *, PetscInt state);

/* "row 2 (flat)", "state 5" or "node 30". */
Shown ShowRow(const Input *, bool column, PetscInt row);

bool           IsChainFormat(Format);
PetscErrorCode LabelsDestroy(Labels *);

#define InputCheck(condition, input, ...) Require(condition, (input)->comm, (input)->name, 0, __VA_ARGS__)

#endif
