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
  FORMAT_MODEL,
  FORMAT_UMB,
  FORMAT_NPY,
  FORMAT_NPZ,
  FORMAT_METIS,
  FORMAT_DIMACS,
  FORMAT_MEMORY,
  FORMAT_RECORDS /* a result as JSON */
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
  REPAIR_DIAGONAL,
  REPAIR_ABSORB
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

enum {
  REWARD_FILES = 64
};

typedef struct {
  Use         use;
  Format      format;
  Kind        kind;
  Orientation by;
  Repair      repair;
  Header      header;
  char        decimal; /* '.', ',' or 0 */
  bool        undirected;
  bool        dangling;  /* empty rows are expected, as in a link matrix */
  Kind        otherwise; /* in place of asking: KIND_GRAPH, or KIND_CTMC unless the diagonal speaks against rates */

  const char *labels, *rewards[REWARD_FILES]; /* files, as far as they are given */

  TableOptions table;
} InputOptions;

/* What the file says of itself. */
typedef struct {
  Format   format;
  Kind     kind;
  PetscInt rows, columns;
  PetscInt first; /* the number of the first state */
  bool     gzipped, undirected;
  bool     mirrored; /* each undirected edge comes in both directions */
  bool     named;    /* the states have names or ids */
  bool     counted;  /* ids without a gap from `first` on, which need not be kept */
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

typedef enum {
  ON_STATES,      /* earned for each step, or unit of time, in the state */
  ON_TRANSITIONS, /* the same for its transitions: the sum over j of the probability or rate from i to j times its reward, self-loops included */
  REWARD_PARTS
} RewardPart;

/* Each part is distributed like the rows of the matrix, or NULL where the files give it no value other than 0. */
typedef struct {
  Vec part[REWARD_PARTS];
} Reward;

typedef struct {
  Names    names; /* on rank 0 */
  PetscInt count;
  Reward  *list;
  size_t   capacity;
} Rewards;

/* States or values from memory. An option that has this name for its value means them, and no list or file. */
typedef struct {
  const char    *name;
  const int64_t *states; /* counted from 0; NULL for values */
  const double  *values; /* of this rank's rows, column after column */
  int64_t        count;  /* of states, or of columns */
} Supplied;

typedef struct {
  MPI_Comm     comm;
  const char  *name;
  InputOptions options;
  Facts        facts;
  Names        names;   /* on rank 0; empty where states are numbered or counted */
  Labels       labels;  /* on rank 0 */
  Rewards      rewards; /* none for a linear system */

  const Supplied *supplied; /* NULL, or a list that ends in one without a name */

  Mat       matrix; /* every diagonal entry is stored */
  Kind      kind;
  bool      by_columns, undirected;
  Count     nonzeros, repeated, loops, dead_ends;
  PetscReal smallest, largest; /* off the diagonal, in absolute value */
  char      repair[256];       /* empty if there was none */
} Input;

/* Names, numbers, ranges A..B and labels, separated by commas. Every rank gets the whole list, in a sequential IS, to which a label may add nothing. */
PetscErrorCode InputFindStates(Input *, const char option[], const char list[], IS *);

/* The same in a parallel IS, in which each rank has those of its own rows. */
PetscErrorCode InputFindOwnStates(Input *, const char option[], const char list[], IS *);

/* The reward structure of this name, or NULL. */
PetscErrorCode InputFindReward(Input *, const char name[], const Reward **);

/* The place of this structure, which is added without parts if it is new. Only rank 0's name counts. */
PetscErrorCode InputAddReward(Input *, Span name, PetscInt *place);

const Supplied *InputFindSupplied(const Input *, const char name[]); /* not collective */

/* Not collective; only rank 0 knows names, unless they are counted. An unknown state is -1. */
bool           OnlyRootKnowsStates(const Input *);
PetscErrorCode InputFindState(Input *, Field, PetscInt *state);
Shown          InputShowState(const Input *, PetscInt state);

/* "row 2 (flat)", "state 5" or "node 30". */
Shown ShowRow(const Input *, bool column, PetscInt row);

bool           IsChainFormat(Format);
PetscErrorCode LabelsAdd(Labels *, PetscInt label, PetscInt state);
PetscErrorCode LabelsGather(MPI_Comm, const Labels *own, Labels *all); /* collective: on rank 0, in the order of the ranks */
PetscErrorCode LabelsDestroy(Labels *);
PetscErrorCode RewardsDestroy(Rewards *);

#define InputCheck(condition, input, ...) Require(condition, (input)->comm, (input)->name, 0, __VA_ARGS__)

#endif
