/* The readers of the formats. They run on rank 0, and turn a file into entries without allocating for what it only claims to hold. */
#ifndef FSAISING_READER_H
#define FSAISING_READER_H

#include "program/io/arrays/store.h"
#include "program/io/input/input.h"
#include "program/io/text/number.h"

enum {
  SAMPLE_LINES = 24,
  BATCH        = 1 << 15, /* entries */
  MOST_VECTORS = 1000,    /* right-hand sides, or reward structures */
  SPARE_STATES = 1000000  /* most states beyond two for each entry */
};

typedef struct {
  PetscInt row, column;
  double   value;
} Entry;

/* The first lines other than comments, from which the format is told. They are valid until the reading starts. */
typedef struct {
  int   count;
  Span  line[SAMPLE_LINES];
  Count number[SAMPLE_LINES];
  Span  comments; /* all that comes before the first of them */
} Sample;

typedef struct {
  Count sure, doubtful; /* the first line with such a use of a decimal mark */
  Shown example;
} MarkUse;

/* One part of a reward structure, up to its last value other than 0. */
typedef struct {
  PetscScalar *values;
  size_t       count, capacity;
} RewardValues;

typedef struct Reader Reader;
struct Reader {
  const InputOptions *options;
  Input              *input; /* for a file of vectors, labels or rewards: whose states it speaks of */
  Text                text;
  Sample              sample;
  Facts               facts;
  char                delimiter;
  MarkUse             point, comma;

  Entry *entries;
  size_t count, capacity;
  Count  total, kept;                          /* entries read, with and without zeros */
  bool   array;                                /* every zero is written out */
  PetscErrorCode (*pass_on)(Reader *, void *); /* if set, called after every BATCH entries; it may take them away */
  void     *context;
  PetscInt *row_map, *column_map; /* if set, the true index for each index in the entries; known only at the end of the file */

  Names     names, row_names, loose_names;
  Labels    labels;
  Store     store;
  PetscInt *node_of_id; /* a shortcut into the names, for small ids: the number plus one, or 0 */
  size_t    id_capacity;

  Names         reward_names;
  RewardValues *rewards; /* REWARD_PARTS for each name */
  size_t        reward_count, reward_capacity;
};

PetscErrorCode ReaderDestroy(Reader *);

PetscErrorCode ReadMarket(Reader *);
PetscErrorCode ReadPrism(Reader *);
PetscErrorCode ReadStorm(Reader *);
PetscErrorCode ReadMRMC(Reader *);
PetscErrorCode ReadDRN(Reader *);
PetscErrorCode ReadBinary(Reader *);
PetscErrorCode ReadNpy(Reader *);
PetscErrorCode ReadNpz(Reader *);
PetscErrorCode ReadUMB(Reader *);
PetscErrorCode ReadMetis(Reader *);
PetscErrorCode ReadDimacs(Reader *);
bool           IsBinary(const Text *);

/* These read on from the first line, as far as it takes to tell. */
PetscErrorCode ProbeMetis(Reader *, bool *found);
PetscErrorCode ProbeDimacs(Reader *, bool *found);

/* A line of PRISM's transitions by rows: "source value:target ...". */
PetscErrorCode ReadPrismRow(Reader *, Span line, PetscErrorCode (*add)(Reader *, Span source, Span target, Span value));

/* Shortcuts for the usual line: two plain indices, and a plain value if one is asked for. False leaves the line to the general code. */
bool ReaderQuickLine(const Reader *, Span line, Count index[2], double *value);
bool ReaderQuickEntry(const Reader *, Span line, bool with_value, Entry *);

/* What the readers share. */
PetscErrorCode ReaderNextLine(Reader *, Span *line); /* skips comments */
PetscErrorCode ReaderAdd(Reader *, PetscInt row, PetscInt column, double value);
PetscErrorCode ReaderValue(Reader *, Span, double *);
PetscErrorCode ReaderRate(Reader *, Span, double *);
PetscErrorCode ReaderIndex(Reader *, Span, PetscInt count, PetscInt *index);
PetscErrorCode ReaderSize(Reader *, Span, PetscInt *states);
PetscErrorCode ReaderPromise(Reader *, Span, int least_bytes_each, Count *entries);
PetscErrorCode ReaderCheckCount(Reader *, Count promised, Count found, const char what[]);
PetscErrorCode ReaderCheckMarks(Reader *);
PetscErrorCode ReaderChainType(Reader *, Span type);
PetscErrorCode ReaderNameReward(Reader *, Span name, PetscInt *structure); /* which must be new */
PetscErrorCode ReaderAddReward(Reader *, PetscInt structure, RewardPart, PetscInt state, double value);
bool           ReaderHasRates(const Reader *);

#endif
