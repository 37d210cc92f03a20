/* A rank's rows of a sparse real matrix or pattern, in CSR form. Unless said otherwise the columns are global and ascend. */
#ifndef FSAISING_ROWS_H
#define FSAISING_ROWS_H

#include "sparse/aij.h"
#include "sys/memory.h"

typedef struct {
  PetscInt   n;
  PetscInt  *ptr, *col;
  PetscReal *val; /* NULL for a pattern */
} Rows;

typedef struct {
  PetscInt  row, col;
  PetscReal val;
} Triple;

PETSC_INTERN PetscErrorCode RowsCreate(PetscInt n, PetscInt capacity, PetscBool values, Rows *rows);
PETSC_INTERN PetscErrorCode RowsReserve(Rows *rows, PetscInt used, PetscInt more, PetscInt *capacity);
PETSC_INTERN PetscErrorCode RowsDestroy(Rows *rows);
PETSC_INTERN PetscErrorCode RowsFromOffDiagonal(const AIJView *view, Rows *rows);
PETSC_INTERN PetscErrorCode RowsTranspose(PetscLayout map, const Rows *rows, Rows *transpose);
PETSC_INTERN PetscErrorCode RowsFetch(PetscLayout map, const Rows *rows, PetscInt count, const PetscInt wanted[], Rows *fetched);
PETSC_INTERN PetscErrorCode RowsToMat(PetscLayout map, const Rows *rows, const PetscReal diagonal[], Mat *A);
PETSC_INTERN PetscErrorCode MatFromTriples(PetscLayout map, PetscInt count, const Triple triples[], Mat *A);
PETSC_INTERN PetscErrorCode SendTriplesToRows(PetscLayout map, PetscInt count, const Triple triples[], PetscInt *narrived, Triple **arrived);

static inline PetscInt RowsLength(const Rows *rows, PetscInt i)
{
  return rows->ptr[i + 1] - rows->ptr[i];
}

/*
  A counting sort in one array: count row i in ptr[i + 2], call this, and place each entry at ptr[i + 1]++.
  The array needs n + 2 places.
*/
static inline PetscInt CountsToCursors(PetscInt n, PetscInt ptr[])
{
  for (PetscInt i = 2; i <= n + 1; i++) ptr[i] += ptr[i - 1];
  return ptr[n + 1];
}

#endif
