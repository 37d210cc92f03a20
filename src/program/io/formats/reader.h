/* The readers of the formats. They run on rank 0, and turn a file into entries without allocating for what it only claims to hold. */
#ifndef FSAISING_READER_H
#define FSAISING_READER_H

#include "program/io/input/input.h"
#include "program/io/text/number.h"
#include "program/io/text/text.h"

enum {
  SAMPLE_LINES = 24,
  BATCH        = 1 << 15, /* entries */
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

typedef struct Reader Reader;
struct Reader {
  const InputOptions *options;
  Text                text;
  Sample              sample;
  Facts               facts;
  char                delimiter;
  MarkUse             point, comma;

  Entry *entries;
  size_t count, capacity;
  Count  total;                                /* entries read, zeros included */
  PetscErrorCode (*pass_on)(Reader *, void *); /* if set, called after every BATCH entries; it may take them away */
  void     *context;
  PetscInt *row_map, *column_map; /* if set, the true index for each index in the entries; known only at the end of the file */

  Names     names, row_names, loose_names;
  Labels    labels;
  FILE     *binary;
  PetscInt *node_of_id; /* a shortcut into the names, for small ids: the number plus one, or 0 */
  size_t    id_capacity;
};

PetscErrorCode ReaderDestroy(Reader *);

PetscErrorCode ReadMarket(Reader *);
PetscErrorCode ReadPrism(Reader *);
PetscErrorCode ReadStorm(Reader *);
PetscErrorCode ReadMRMC(Reader *);
PetscErrorCode ReadDRN(Reader *);
PetscErrorCode ReadBinary(Reader *);
bool           IsBinary(const Text *);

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

#endif
