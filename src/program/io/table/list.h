/* Deciding how a list is read, from its first lines: its columns (columns.c), its numbers (weights.c) and the whole reading (list.c). */
#ifndef FSAISING_LIST_H
#define FSAISING_LIST_H

#include "program/io/table/choice.h"
#include "program/io/table/words.h"

/* What the sample holds in one column. */
typedef struct {
  Span     heading;
  Quantity quantity;
  int      words, numbers, fractions;
  int      figures;    /* words that begin like a number, as "5 kg" does */
  int      ids;        /* cells that could be nodes */
  int      counted[2]; /* cells that hold the number of their line, from 0 and from 1 */
  bool     nodes;      /* the column could hold nodes */
  bool     index;      /* it only numbers the lines */
} Column;

/* Columns are counted from the start of the line. */
typedef struct {
  size_t count, headings; /* the latter reach as far as the header does */
  bool   headed;
  bool   graph;                 /* KONECT's comment or NetworkX's braces */
  bool   may_be_square, square; /* a matrix fits with totals and a header of numbers, or just so */
  Column column[EDGE_COLUMNS];
} Columns;

/* All that is needed to parse any line of the body. */
typedef struct {
  size_t source, target, weight; /* the last may be NO_COLUMN */
  size_t columns, least;         /* the usual number of cells, and the fewest */
  bool   extra;                  /* any cells may follow */
  bool   remarks;                /* words may follow */
  bool   attributes;             /* NetworkX's {'weight': 2} */
  bool   reciprocal;             /* the numbers are resistances */
  bool   totals;                 /* lines with a node like "Total" are left out */
  Shown  heading[2];             /* of source and target, by which a repeated header is known */
} ListReading;

/* Sums over the lines, by whether the source (1), the target (2), both or neither is a word like "Total". */
typedef struct {
  double sum[4];
  Count  lines[4];
} Margins;

static inline void MarginsAdd(Margins *margins, bool source, bool target, double value)
{
  margins->sum[source + 2 * target] += value;
  margins->lines[source + 2 * target]++;
}

/* 1 if the header leaves out the heading of the row numbers, as R's write.table and a printed DataFrame do. */
size_t HeaderShift(const Reader *, const Table *, int header);

/* The line of the sample that names a source and a target, or -1. */
int  FindListHeader(const Reader *, const Table *);
void ProfileColumns(const Reader *, const Table *, Columns *);
void ProposeEnds(const Reader *, const Table *, const Columns *, Readings *);

Shown ShowColumn(const Columns *, size_t);  /* 'name', or "column 3" */
Shown SpellColumn(const Columns *, size_t); /* as -columns takes it */

/* A column by its heading or its number from 1, or NO_COLUMN. */
size_t FindColumn(const Columns *, Span);

PetscErrorCode ChooseWeights(Reader *, const Table *, const Columns *, ListReading *);
PetscErrorCode FindTotals(Reader *, const Table *, ListReading *);
bool           AreTotals(const Margins *);

/* The ends are those that won, unless -columns names others. */
PetscErrorCode DecideList(Reader *, Table *, Columns *, const size_t ends[2], ListReading *);
PetscErrorCode ReadEdges(Reader *, Table *, const ListReading *);

extern const Body EdgeBody;

#endif
