/* Read-only access to the CSR arrays of a square SeqAIJ or MPIAIJ matrix, and copies between vectors and real arrays. */
#ifndef FSAISING_AIJ_H
#define FSAISING_AIJ_H

#include "sys/compat.h"

typedef struct {
  Mat                mat;
  const PetscInt    *ptr, *col;
  const PetscScalar *val;
} AIJBlock;

typedef struct {
  PetscLayout     map;
  PetscInt        n, nghost;
  const PetscInt *ghost;  /* global index of each column of `remote`, ascending */
  AIJBlock        own;    /* owned columns, counted from the first */
  AIJBlock        remote; /* the other columns; absent on one rank */
} AIJView;

typedef struct {
  PetscReal sign;               /* of most diagonal entries */
  PetscBool positive, negative; /* whether there are off-diagonal entries of that sign */
  PetscBool outside;            /* whether sign * A has a positive entry off the diagonal, or a negative one on it */
  PetscBool mixed;              /* whether the diagonal has both signs */
  PetscInt  badRow;             /* the first with an entry that is not a finite real number, or -1 */
} AIJSigns;

#define BAD_ROW_MESSAGE "The matrix holds NaN, Inf or a complex number in row %" PetscInt_FMT "; fsaising needs finite real entries"

PETSC_INTERN PetscErrorCode MatShowsEntries(Mat A, PetscBool *shows);
PETSC_INTERN PetscErrorCode MatCheckSquare(Mat A);
PETSC_INTERN PetscErrorCode MatGetSquareAIJ(Mat A, Mat *aij);
PETSC_INTERN PetscErrorCode MatLooksSymmetric(Mat A, PetscBool *symmetric);
PETSC_INTERN PetscErrorCode MatGetNativeType(Mat A, MatType *type);
PETSC_INTERN PetscErrorCode MatTypeOnRanks(MatType type, PetscMPIInt ranks, char name[], size_t length);
PETSC_INTERN PetscErrorCode MatReplaceByType(Mat *aij, MatType type);
PETSC_INTERN PetscErrorCode MatCreateNativeTranspose(Mat A, Mat *transposed);

PETSC_INTERN PetscErrorCode AIJViewOpen(Mat A, AIJView *view);
PETSC_INTERN PetscErrorCode AIJViewClose(AIJView *view);
PETSC_INTERN PetscErrorCode AIJViewSurvey(const AIJView *view, AIJSigns *signs);
PETSC_INTERN PetscErrorCode AIJViewCheckValues(const AIJView *view, AIJSigns *signs);
PETSC_INTERN PetscErrorCode AIJViewGetDiagonal(const AIJView *view, PetscReal diagonal[]);

PETSC_INTERN PetscErrorCode VecToArray(Vec v, PetscReal values[]);
PETSC_INTERN PetscErrorCode VecFromArray(const PetscReal values[], Vec v);
PETSC_INTERN PetscErrorCode VecCopyAcrossTypes(Vec from, Vec to);

/* Passes on the error of a check, first releasing the matrix that was checked: callers may carry on after bad input. */
static inline PetscErrorCode MatDestroyOnError(PetscErrorCode error, Mat *A)
{
  if (error) (void)MatDestroy(A);
  return error;
}

static inline PetscInt AIJBlockStart(const AIJBlock *block, PetscInt row)
{
  return block->ptr ? block->ptr[row] : 0;
}

static inline PetscInt AIJViewEntries(const AIJView *view)
{
  return view->own.ptr[view->n] + AIJBlockStart(&view->remote, view->n);
}

#endif
