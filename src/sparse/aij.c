#include "sparse/aij.h"
#include "sys/collective.h"
#include "sparse/halo.h"
#include "sys/threads.h"

/* Whether the entries can be had without a product for each column. */
PetscErrorCode MatShowsEntries(Mat A, PetscBool *shows)
{
  PetscInt rows, columns;
  Mat    **blocks;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATNEST, shows));
  if (*shows) {
    PetscCall(MatNestGetSubMats(A, &rows, &columns, &blocks));
    for (PetscInt k = 0; k < rows * columns && *shows; k++)
      if (blocks[k / columns][k % columns]) PetscCall(MatShowsEntries(blocks[k / columns][k % columns], shows));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, shows, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATSEQSELL, MATMPISELL, MATSEQDENSE,
                                          MATMPIDENSE, MATIS, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCheckSquare(Mat A)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscInt       rows, columns;
  PetscBool      congruent, assembled;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &rows, &columns));
  PetscCheck(rows == columns, comm, PETSC_ERR_ARG_SIZ, "fsaising needs a square matrix, not one of %" PetscInt_FMT " rows and %" PetscInt_FMT " columns", rows, columns);
  PetscCall(MatAssembled(A, &assembled));
  PetscCheck(assembled, comm, PETSC_ERR_ARG_WRONGSTATE, "fsaising needs an assembled matrix");
  PetscCall(MatHasCongruentLayouts(A, &congruent));
  PetscCheck(congruent, comm, PETSC_ERR_ARG_SIZ, "fsaising needs the rows and the columns to be split alike among the ranks");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns a new reference to A in AIJ storage, converting from the other formats. */
PetscErrorCode MatGetSquareAIJ(Mat A, Mat *aij)
{
  PetscBool direct, convertible;
  MatType   type;

  PetscFunctionBegin;
  PetscCall(MatGetType(A, &type));
  PetscCall(MatShowsEntries(A, &convertible));
  PetscCheck(convertible, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP, "fsaising needs the entries of the matrix, which the type %s does not show: use AIJ",
             type ? type : "(unset)");
  PetscCall(MatCheckSquare(A));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &direct, MATSEQAIJ, MATMPIAIJ, ""));
  if (direct) {
    PetscCall(PetscObjectReference((PetscObject)A));
    *aij = A;
  } else PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The type of A if it brings a product of its own, as the types for devices do; otherwise NULL. */
PetscErrorCode MatGetNativeType(Mat A, MatType *type)
{
  PetscBool plain, own;

  PetscFunctionBegin;
  *type = NULL;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &plain, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &own, MATSEQAIJ, MATMPIAIJ, MATSEQSELL, MATMPISELL, ""));
  if (own && !plain) PetscCall(MatGetType(A, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A parallel type has a sequential twin, for one rank. */
PetscErrorCode MatTypeOnRanks(MatType type, PetscMPIInt ranks, char name[], size_t length)
{
  const PetscBool twin = (PetscBool)(ranks == 1 && !strncmp(type, "mpi", 3));

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(name, length, "%s%s", twin ? "seq" : "", twin ? type + 3 : type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatConvert() of PETSc 3.18 does not preallocate an MPISELL matrix, which its debug build refuses. */
static PetscErrorCode CopyToMPISELL(Mat aij, Mat *sell)
{
  const PetscInt    *column;
  const PetscScalar *value;
  PetscLayout        rows, columns;
  PetscInt          *own, *remote, count;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(aij, &rows, &columns));
  PetscCall(PetscCalloc2(rows->n, &own, rows->n, &remote));
  for (PetscInt i = 0; i < rows->n; i++) {
    PetscCall(MatGetRow(aij, rows->rstart + i, &count, &column, NULL));
    for (PetscInt k = 0; k < count; k++) (column[k] >= columns->rstart && column[k] < columns->rend ? own : remote)[i]++;
    PetscCall(MatRestoreRow(aij, rows->rstart + i, &count, &column, NULL));
  }
  PetscCall(MatCreateSELL(PetscObjectComm((PetscObject)aij), rows->n, columns->n, rows->N, columns->N, 0, own, 0, remote, sell));
  PetscCall(PetscFree2(own, remote));
  for (PetscInt i = rows->rstart; i < rows->rend; i++) {
    PetscCall(MatGetRow(aij, i, &count, &column, &value));
    PetscCall(MatSetValues(*sell, 1, &i, count, column, value, INSERT_VALUES));
    PetscCall(MatRestoreRow(aij, i, &count, &column, &value));
  }
  PetscCall(MatAssemblyBegin(*sell, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*sell, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Not in place, since a matrix may only borrow its arrays. */
PetscErrorCode MatReplaceByType(Mat *aij, MatType type)
{
  Mat plain = *aij;

  PetscFunctionBegin;
  PetscCall(strcmp(type, MATMPISELL) ? MatConvert(plain, type, MAT_INITIAL_MATRIX, aij) : CopyToMPISELL(plain, aij));
  PetscCall(MatDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose in the same type. MatMultTranspose() will not do: for SELL, PETSc 3.18 leaves out the rows of the last slice. */
PetscErrorCode MatCreateNativeTranspose(Mat A, Mat *transposed)
{
  MatType type;

  PetscFunctionBegin;
  PetscCall(MatGetType(A, &type));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, transposed));
  PetscCall(MatTranspose(*transposed, MAT_INPLACE_MATRIX, transposed));
  PetscCall(MatReplaceByType(transposed, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AIJBlockOpen(AIJBlock *block)
{
  PetscInt  n;
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(block->mat, 0, PETSC_FALSE, PETSC_FALSE, &n, &block->ptr, &block->col, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "The matrix does not give access to its rows");
  PetscCall(MatSeqAIJGetArrayRead(block->mat, &block->val));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AIJBlockClose(AIJBlock *block)
{
  PetscInt  n;
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatSeqAIJRestoreArrayRead(block->mat, &block->val));
  PetscCall(MatRestoreRowIJ(block->mat, 0, PETSC_FALSE, PETSC_FALSE, &n, &block->ptr, &block->col, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AIJViewOpen(Mat A, AIJView *view)
{
  PetscBool parallel;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(view, sizeof(*view)));
  PetscCall(MatGetLayouts(A, &view->map, NULL));
  view->n       = view->map->n;
  view->own.mat = A;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (parallel) {
    PetscCall(MatMPIAIJGetSeqAIJ(A, &view->own.mat, &view->remote.mat, &view->ghost));
    PetscCall(MatGetLocalSize(view->remote.mat, NULL, &view->nghost));
    PetscCall(AIJBlockOpen(&view->remote));
  }
  PetscCall(AIJBlockOpen(&view->own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AIJViewClose(AIJView *view)
{
  PetscFunctionBegin;
  PetscCall(AIJBlockClose(&view->own));
  if (view->remote.mat) PetscCall(AIJBlockClose(&view->remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsFiniteReal(PetscScalar value)
{
  return (PetscBool)((PetscAbsReal(PetscRealPart(value)) <= PETSC_MAX_REAL) & (PetscImaginaryPart(value) == 0));
}

static PetscInt FirstBadRow(const AIJBlock *block, PetscInt n)
{
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt k = AIJBlockStart(block, i); k < AIJBlockStart(block, i + 1); k++)
      if (!IsFiniteReal(block->val[k])) return i;
  return n;
}

static inline PetscReal DiagonalEntry(const AIJBlock *own, PetscInt i)
{
  const PetscInt end = own->ptr[i + 1];
  PetscInt       k   = own->ptr[i];

  while (k < end && own->col[k] < i) k++;
  return k < end && own->col[k] == i ? PetscRealPart(own->val[k]) : 0;
}

PetscErrorCode AIJViewSurvey(const AIJView *view, AIJSigns *signs)
{
  PetscInt  counts[5], positive = 0, negative = 0;
  PetscReal least = 0, largest = 0, zero = 0;

  PetscFunctionBegin;
  /* One pass without branches on the values: `zero` turns into NaN at the first that is not finite. */
  OMP(parallel for schedule(static) reduction(+ : zero, positive, negative) reduction(min : least) reduction(max : largest) num_threads(ThreadsFor(view->own.ptr[view->n])))
  for (PetscInt i = 0; i < view->n; i++) {
    PetscReal diagonal = 0, sum = 0;

    for (PetscInt k = view->own.ptr[i]; k < view->own.ptr[i + 1]; k++) {
      const PetscReal value = PetscRealPart(view->own.val[k]);

      sum += PetscImaginaryPart(view->own.val[k]) == 0 ? 0 * value : NAN;
      if (view->own.col[k] == i) diagonal = value;
      else {
        least   = PetscMin(least, value);
        largest = PetscMax(largest, value);
      }
    }
    zero += sum;
    positive += diagonal > 0;
    negative += diagonal < 0;
  }
  for (PetscInt k = 0; k < AIJBlockStart(&view->remote, view->n); k++) {
    least   = PetscMin(least, PetscRealPart(view->remote.val[k]));
    largest = PetscMax(largest, PetscRealPart(view->remote.val[k]));
    zero += IsFiniteReal(view->remote.val[k]) ? 0 : NAN;
  }
  counts[0] = positive;
  counts[1] = negative;
  counts[2] = largest > 0;
  counts[3] = least < 0;
  counts[4] = zero != 0;
  PetscCall(ReduceInts(view->map->comm, MPI_SUM, 5, counts));
  signs->badRow = -1;
  if (counts[4]) {
    const PetscInt own = FirstBadRow(&view->own, view->n), remote = FirstBadRow(&view->remote, view->n);

    signs->badRow = zero != 0 ? view->map->rstart + PetscMin(own, remote) : view->map->N;
    PetscCall(ReduceInts(view->map->comm, MPI_MIN, 1, &signs->badRow));
  }
  signs->mixed    = (PetscBool)(counts[0] && counts[1]);
  signs->sign     = counts[1] > counts[0] ? -1 : 1;
  signs->positive = (PetscBool)(counts[2] > 0);
  signs->negative = (PetscBool)(counts[3] > 0);
  signs->outside  = (PetscBool)(signs->sign > 0 ? counts[1] || counts[2] : counts[0] || counts[3]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same, and a bad row is an error on all ranks. */
PetscErrorCode AIJViewCheckValues(const AIJView *view, AIJSigns *signs)
{
  PetscFunctionBegin;
  PetscCall(AIJViewSurvey(view, signs));
  PetscCheck(signs->badRow < 0, view->map->comm, PETSC_ERR_FP, BAD_ROW_MESSAGE, signs->badRow);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An entry and its mirror image cancel. */
static inline uint64_t SignedHash(PetscInt i, PetscInt j, PetscScalar entry)
{
  const PetscReal value = PetscRealPart(entry);
  uint64_t        bits, hash;

  memcpy(&bits, &value, sizeof(bits));
  hash = (((bits + (1U << 27)) >> 28) + (uint64_t)i * (uint64_t)j * 0x9e3779b97f4a7c15U + (uint64_t)(i ^ j)) * 0xbf58476d1ce4e5b9U;
  return (hash ^ hash >> 32) * (uint64_t)(value == 0 ? 0 : (i < j) - (i > j));
}

/* To about seven digits, by a hash in one pass: for choices of speed, not for proofs. A rank that knows better passes false, and is spared the pass. */
PetscErrorCode MatLooksSymmetric(Mat A, PetscBool *symmetric)
{
  unsigned long long sums[2] = {0, !*symmetric};
  AIJView            view;
  Mat                aij;

  PetscFunctionBegin;
  PetscCall(MatGetSquareAIJ(A, &aij));
  PetscCall(AIJViewOpen(aij, &view));
  for (PetscInt i = 0, first = view.map->rstart; i < view.n && *symmetric; i++) {
    for (PetscInt k = view.own.ptr[i]; k < view.own.ptr[i + 1]; k++) sums[0] += SignedHash(first + i, first + view.own.col[k], view.own.val[k]);
    for (PetscInt k = AIJBlockStart(&view.remote, i); k < AIJBlockStart(&view.remote, i + 1); k++)
      sums[0] += SignedHash(first + i, view.ghost[view.remote.col[k]], view.remote.val[k]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_UNSIGNED_LONG_LONG, MPI_SUM, view.map->comm));
  *symmetric = (PetscBool)(!sums[0] && !sums[1]);
  PetscCall(AIJViewClose(&view));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AIJViewGetDiagonal(const AIJView *view, PetscReal diagonal[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < view->n; i++) diagonal[i] = DiagonalEntry(&view->own, i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecToArray(Vec v, PetscReal values[])
{
  const PetscScalar *entries;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(VecGetArrayRead(v, &entries));
  for (PetscInt i = 0; i < n; i++) values[i] = PetscRealPart(entries[i]);
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecFromArray(const PetscReal values[], Vec v)
{
  PetscScalar *entries;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(VecGetArrayWrite(v, &entries));
  for (PetscInt i = 0; i < n; i++) entries[i] = values[i];
  PetscCall(VecRestoreArrayWrite(v, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Through the arrays, which vectors of any two types have in common. */
PetscErrorCode VecCopyAcrossTypes(Vec from, Vec to)
{
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(from, &n));
  PetscCall(VecGetArrayRead(from, &in));
  PetscCall(VecGetArray(to, &out));
  PetscCall(PetscArraycpy(out, in, n));
  PetscCall(VecRestoreArray(to, &out));
  PetscCall(VecRestoreArrayRead(from, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}
