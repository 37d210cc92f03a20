#include "program/io/load/assemble.h"

/* In one block, which a matrix can keep. */
PetscErrorCode AllocateRows(PetscInt n, Count entries, PetscInt *start[], PetscInt *column[], PetscScalar *value[])
{
  const size_t integers = ((size_t)(n + 1 + entries) + 3) / 4 * 4;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc(integers * sizeof(PetscInt) + (size_t)entries * sizeof(PetscScalar), start));
  *column = *start + n + 1;
  *value  = (PetscScalar *)(*start + integers);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FreeRows(PetscInt start[])
{
  return PetscFree(start);
}

static PetscErrorCode FreeKept(ContainerContext context)
{
  return FreeRows(ContainerPointer(context));
}

/* By insertion, as rows are mostly short or nearly in order; PETSc takes over where that gets long. */
static PetscErrorCode SortRow(PetscInt count, PetscInt column[], PetscScalar value[])
{
  Count       moves_left = 8 * (Count)count;
  PetscScalar held;

  PetscFunctionBeginUser;
  for (PetscInt k = 1; k < count && moves_left >= 0; k++) {
    const PetscInt j     = column[k];
    PetscInt       place = k;

    for (held = value[k]; place > 0 && column[place - 1] > j; place--, moves_left--) {
      column[place] = column[place - 1];
      value[place]  = value[place - 1];
    }
    column[place] = j;
    value[place]  = held;
  }
  if (moves_left < 0) PetscCall(PetscSortIntWithDataArray(count, column, value, sizeof(held), &held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts each row, adds repeated entries and counts them. */
static PetscErrorCode MergeRows(PetscInt n, PetscInt first_row, PetscInt start[], PetscInt column[], PetscScalar value[], Count *repeated)
{
  PetscInt kept = 0;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt begin = start[i], end = start[i + 1];

    PetscCall(SortRow(end - begin, column + begin, value + begin));
    start[i] = kept;
    for (PetscInt k = begin; k < end;) {
      const PetscInt j     = column[k];
      PetscScalar    sum   = 0;
      Count          terms = 0;

      for (; k < end && column[k] == j; k++) {
        sum += value[k];
        terms += value[k] != 0;
      }
      *repeated += PetscMax(terms - 1, 0);
      if (sum == 0 && j != first_row + i) continue;
      column[kept]  = j;
      value[kept++] = sum;
    }
  }
  start[n] = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AssembleRows(MPI_Comm comm, PetscInt N, PetscInt first, PetscInt n, PetscInt start[], PetscInt column[], PetscScalar value[], bool tidy, Mat *matrix,
                            Count *repeated)
{
  PetscContainer keeper;
  PetscMPIInt    size;

  PetscFunctionBeginUser;
  if (!tidy) PetscCall(MergeRows(n, first, start, column, value, repeated));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, repeated, 1, MPI_LONG_LONG, MPI_SUM, comm));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size > 1) {
    PetscCall(MatCreateMPIAIJWithArrays(comm, n, n, N, N, start, column, value, matrix));
    PetscFunctionReturn(FreeRows(start));
  }
  PetscCall(MatCreateSeqAIJWithArrays(comm, n, n, start, column, value, matrix));
  PetscCall(PetscContainerCreate(comm, &keeper));
  PetscCall(PetscContainerSetPointer(keeper, start));
  PetscCall(PetscContainerSetCtxDestroy(keeper, FreeKept));
  PetscCall(PetscObjectCompose((PetscObject)*matrix, "rows", (PetscObject)keeper));
  PetscCall(PetscContainerDestroy(&keeper));
  PetscFunctionReturn(PETSC_SUCCESS);
}
