/* Text without a format of its own: a dense matrix or an edge list, perhaps under a title and a header. */
#ifndef FSAISING_TABLE_H
#define FSAISING_TABLE_H

#include "program/io/formats/reader.h"

enum {
  EDGE_COLUMNS = 32 /* most columns of an edge list that are looked at */
};

/* Columns are counted from 0; the ends are one beyond the last. */
typedef struct {
  size_t cells, numbers, texts, fractions;
  size_t begin, end, text_end; /* of the cells that are not empty, and of those with text */
} Shape;

typedef struct {
  int    header, data; /* lines of the sample; the header is -1 if there is none */
  int    typical;      /* a line of data */
  int    rows;         /* lines with numbers from `data` on */
  size_t margin;       /* empty columns on the left */
  size_t width;        /* columns in use after the margin */
  bool   gaps;         /* empty cells stand for zeros */
  Shape  shape[SAMPLE_LINES];
} Table;

char ChooseDelimiter(const Reader *);
bool DeclaresDelimiter(Span line); /* as Excel's "sep=;" does */
void MeasureLine(Span, char delimiter, Shape *);

/* A cell of a line of the sample, counted from the margin. */
Field SampleCell(const Reader *, const Table *, int line, size_t column);
bool  CellValue(Field, double *);
bool  IsWord(Field); /* neither a number nor empty */
bool  NamedInLine(const Reader *, const Table *, int line, Field name, size_t from_column);

/* Whether the first column of the sample holds different names, all from the header. */
bool HeaderNamesRows(const Reader *, const Table *);

/* Goes past the titles and the header, to just before the first line of data. */
PetscErrorCode SkipToData(Reader *, const Table *);

/* The line of the sample that names columns like source and target, or -1. */
int FindEdgeHeader(const Reader *, const Table *);

/* FORMAT_EDGES or FORMAT_DENSE, and FORMAT_UNKNOWN if both readings make sense. */
Format ChooseFormat(const Reader *, const Table *);

/* Sets the reader's column_map from its names and row_names, unless the columns are taken in their order. */
PetscErrorCode OrderColumns(Reader *, const Table *);

PetscErrorCode ReadTable(Reader *);
PetscErrorCode ReadEdges(Reader *, Table *);
PetscErrorCode ReadDense(Reader *, Table *);

#endif
