/* The readers of the formats. They turn a file into entries without allocating for what it only claims to hold. Rank 0 runs them, and all ranks may run their bodies. */
#ifndef FSAISING_READER_H
#define FSAISING_READER_H

#include "program/io/arrays/store.h"
#include "program/io/input/input.h"
#include "program/io/text/ids.h"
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

/* One part of a reward structure, from the reader's `reward_start` up to its last value other than 0. */
typedef struct {
  PetscScalar *values;
  size_t       count, capacity;
} RewardValues;

typedef struct Reader Reader;

/* Which part of a binary body a reader takes; all zero for the whole. */
typedef struct {
  PetscMPIInt rank, size;
  Count       before; /* items in the parts before */
} Share;

typedef struct {
  MPI_Comm    comm;
  Reader     *reader, *part; /* the first goes on afterwards, and gets the entries of the second */
  const void *tally, *sum;   /* of this part, and of all */
} Parts;

/* What follows the head of a file. Its tally is plain data: what the head says, and what is gathered on the way, which starts as nothing. Only `read` is needed. */
typedef struct {
  size_t size;                                                  /* of the tally */
  PetscErrorCode (*read)(Reader *, void *tally);                /* the whole body, or one part */
  bool (*join)(void *sum, const void *tally);                   /* adds the next part; false leaves the file to rank 0 */
  PetscErrorCode (*finish)(const Parts *, bool *);              /* collective, after that; so does false on all ranks */
  const char *opening;                                          /* the first line of a part starts so */
  PetscErrorCode (*count)(Reader *, void *tally, Count *items); /* for a binary body: those in the reader's share */
} Body;

extern const Body CoordinateBody, ArrayBody, StormBody, MRMCBody, PrismBody, MatlabBody, DRNBody, DimacsBody, BinaryBody, RewardBody;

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
  Count  total, kept;                                                       /* entries read, with and without zeros */
  bool   array;                                                             /* every zero is written out */
  PetscErrorCode (*pass_on)(Reader *, void *);                              /* if set, called after every BATCH entries; it may take them away */
  PetscErrorCode (*offer)(Reader *, const Body *, void *tally, bool *done); /* if set, it may have all ranks read a body */
  void     *context;
  Share     share;
  PetscInt *row_map, *column_map; /* if set, the true index for each index in the entries; known only at the end of the file */

  Names     names, row_names, loose_names;
  Labels    labels;
  Store     store;
  PetscInt *node_of_id; /* a shortcut into the names, for small ids: the number plus one, or 0 */
  size_t    id_capacity;
  Ids       ids; /* what a part has in the place of names */

  Names         reward_names;
  RewardValues *rewards; /* REWARD_PARTS for each name */
  size_t        reward_count, reward_capacity;
  PetscInt      reward_start; /* the first state of this reader's part */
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
PetscErrorCode ReadBody(Reader *, const Body *, void *tally); /* before any entry is added */
PetscErrorCode ReaderNextLine(Reader *, Span *line);          /* skips comments */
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
