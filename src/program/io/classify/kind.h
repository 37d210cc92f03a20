/* What a matrix holds (measure.c), what it therefore is (kind.c), and how it is brought into form (form.c). */
#ifndef FSAISING_KIND_H
#define FSAISING_KIND_H

#include "program/io/classify/lost.h"

/* A sum that is off by no more than this share is off by rounding only. */
#define ROUNDING 1e-13

/* How often something occurs, and its first occurrence. */
typedef struct {
  Count     count;
  PetscInt  row, column;
  PetscReal value;
} Tally;

/* During the work the matrix has a zero diagonal. Sums leave the diagonal out. */
typedef struct {
  Input    *input;
  Vec       diagonal, row_sum, column_sum;
  Tally     positive, negative, positive_diagonal, negative_diagonal;
  Count     certain[2]; /* entries that are 1, and 100: such a one makes a sum fit without saying much */
  bool      columns_summed;
  bool      whole;      /* all entries are whole numbers */
  bool      rates_only; /* a CTMC whose diagonal, if any, holds self-loops */
  bool      flipped;    /* the matrix has been negated, to make its entries positive */
  PetscReal total;      /* of a DTMC's rows: 1, or 100 for percentages */
} Analysis;

/* How well the rows, or the columns, meet their sum. */
typedef struct {
  Tally     missing, empty; /* the value is the sum with the diagonal */
  Count     fitting, over;  /* the latter miss by having too much */
  PetscReal worst;
} Fit;

static inline void TallyAdd(Tally *tally, PetscInt row, PetscInt column, PetscReal value)
{
  if (!tally->count++) *tally = (Tally){1, row, column, value};
}

static inline bool IsForSystem(const Input *input)
{
  return input->options.use == USE_SYSTEM || input->options.use == USE_NETWORK;
}

PetscErrorCode TallyReduce(MPI_Comm, Tally *);

PetscErrorCode ScanEntries(Analysis *);
PetscErrorCode SumColumns(Analysis *);
PetscErrorCode MeasureFit(Analysis *, Kind, bool columns, Fit *);
PetscErrorCode CompareWithTranspose(const Input *, Mat transpose, Count *paired, Tally *unequal);

PetscErrorCode Interpret(Input *);
PetscErrorCode InvertEntries(Mat);
PetscErrorCode BringIntoForm(Analysis *);

#endif
