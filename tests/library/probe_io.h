/* How the probe reads its inputs and prints its results. Files hold plain doubles, so they suit every PETSc build. */
#ifndef PROBE_IO_H
#define PROBE_IO_H

#include <petscmat.h>

static PetscErrorCode ReadDoubles(const char file[], size_t *count, double *numbers[])
{
  FILE *stream;

  PetscFunctionBeginUser;
  stream = fopen(file, "rb");
  PetscCheck(stream, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot open %s", file);
  fseek(stream, 0, SEEK_END);
  *count = (size_t)ftell(stream) / sizeof(double);
  rewind(stream);
  PetscCall(PetscMalloc1(*count + 1, numbers));
  PetscCheck(fread(*numbers, sizeof(double), *count, stream) == *count, PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "Cannot read %s", file);
  fclose(stream);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file holds the two sizes, and then (row, column, value) for each entry. A gets its sizes and type from the first file. */
static PetscErrorCode ReadMatrix(const char file[], PetscInt rows, Mat A)
{
  size_t    count;
  double   *numbers;
  PetscInt  first, last;
  PetscBool assembled, upper_only;

  PetscFunctionBeginUser;
  PetscCall(ReadDoubles(file, &count, &numbers));
  PetscCall(MatAssembled(A, &assembled));
  if (assembled) PetscCall(MatZeroEntries(A));
  else {
    PetscCall(MatSetSizes(A, rows, numbers[0] == numbers[1] ? rows : PETSC_DECIDE, (PetscInt)numbers[0], (PetscInt)numbers[1]));
    PetscCall(MatSetFromOptions(A));
    /* SELL loses entries when it has to grow. */
    PetscCall(MatSeqSELLSetPreallocation(A, 32, NULL));
    PetscCall(MatMPISELLSetPreallocation(A, 32, NULL, 32, NULL));
    PetscCall(MatSetUp(A));
  }
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &upper_only, MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (upper_only) PetscCall(MatSetOption(A, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  /* -ksp_error_if_not_converged leaves this on, and a debug build would then refuse a NaN here, on one rank. */
  PetscCall(MatSetErrorIfFailure(A, PETSC_FALSE));
  for (size_t k = 2; k < count; k += 3) {
    if (numbers[k] >= first && numbers[k] < last) PetscCall(MatSetValue(A, (PetscInt)numbers[k], (PetscInt)numbers[k + 1], numbers[k + 2], INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadVector(const char file[], Mat A, Vec *v)
{
  size_t       count;
  double      *numbers;
  PetscInt     first, last;
  PetscScalar *array;

  PetscFunctionBeginUser;
  PetscCall(ReadDoubles(file, &count, &numbers));
  PetscCall(VecDestroy(v));
  PetscCall(MatCreateVecs(A, NULL, v));
  PetscCall(VecGetOwnershipRange(*v, &first, &last));
  PetscCall(VecGetArray(*v, &array));
  for (PetscInt i = first; i < last; i++) array[i - first] = numbers[i];
  PetscCall(VecRestoreArray(*v, &array));
  PetscCall(PetscFree(numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintVector(const char name[], Vec v)
{
  const MPI_Comm     comm = PetscObjectComm((PetscObject)v);
  PetscInt           n;
  const PetscScalar *array;

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(comm, "@vector %s\n", name));
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(VecGetArrayRead(v, &array));
  for (PetscInt i = 0; i < n; i++) PetscCall(PetscSynchronizedPrintf(comm, "%.17e\n", (double)PetscRealPart(array[i])));
  PetscCall(VecRestoreArrayRead(v, &array));
  PetscCall(PetscSynchronizedFlush(comm, PETSC_STDOUT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints in the form that ReadMatrix() reads, as text. Rank 0 fetches the whole matrix, which takes the fewest messages. */
static PetscErrorCode PrintMatrix(const char name[], Mat A)
{
  PetscMPIInt rank;
  PetscInt    n;
  IS          wanted;
  Mat        *whole;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)A), &rank));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, rank == 0 ? n : 0, 0, 1, &wanted));
  PetscCall(MatCreateSubMatrices(A, 1, &wanted, &wanted, MAT_INITIAL_MATRIX, &whole));
  if (rank == 0) printf("@matrix %s\n%" PetscInt_FMT " %" PetscInt_FMT "\n", name, n, n);
  for (PetscInt i = 0; rank == 0 && i < n; i++) {
    PetscInt           length;
    const PetscInt    *columns;
    const PetscScalar *values;

    PetscCall(MatGetRow(whole[0], i, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++) printf("%" PetscInt_FMT " %" PetscInt_FMT " %.17e\n", i, columns[k], (double)PetscRealPart(values[k]));
    PetscCall(MatRestoreRow(whole[0], i, &length, &columns, &values));
  }
  PetscCall(MatDestroySubMatrices(1, &whole));
  PetscCall(ISDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
