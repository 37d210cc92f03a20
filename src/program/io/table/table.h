/*
  Text without a format of its own: a dense matrix or a list of edges, perhaps under a title and a header.
  The first lines give the frame (frame.c). Readings are proposed with their evidence, and choice.c alone decides among them.
*/
#ifndef FSAISING_TABLE_H
#define FSAISING_TABLE_H

#include "program/io/formats/reader.h"

#define NO_COLUMN ((size_t)-1)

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
  bool   keyed;        /* the header names a source and a target */
  Shape  shape[SAMPLE_LINES];
} Table;

char ChooseDelimiter(const Reader *);
bool DeclaresDelimiter(Span line); /* as Excel's "sep=;" does */
void MeasureLine(Span, char delimiter, Shape *);
void FrameTable(const Reader *, Table *);

/* A cell of a line of the sample, counted from the margin. */
Field SampleCell(const Reader *, const Table *, int line, size_t column);
bool  CellValue(Field, double *);
bool  IsWord(Field); /* neither a number nor empty */
bool  NamedInLine(const Reader *, const Table *, int line, Field name, size_t from_column);

/* Goes past the titles and the header, to just before the first line of data. */
PetscErrorCode SkipToData(Reader *, const Table *);

PetscErrorCode ReadTable(Reader *);

#endif
