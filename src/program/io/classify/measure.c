/* The passes over a matrix that count its signs and measure its sums and its symmetry. */
#include "program/io/classify/kind.h"

PetscErrorCode TallyReduce(MPI_Comm comm, Tally *tally)
{
  const PetscInt own      = tally->count ? tally->row : PETSC_INT_MAX;
  double         first[2] = {0, 0};

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(&own, &tally->row, 1, MPIU_INT, MPI_MIN, comm));
  if (tally->count && own == tally->row) {
    first[0] = (double)tally->column;
    first[1] = tally->value;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, first, 2, MPI_DOUBLE, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &tally->count, 1, MPI_LONG_LONG, MPI_SUM, comm));
  tally->column = (PetscInt)first[0];
  tally->value  = first[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScanEntries(Analysis *analysis)
{
  Input       *input = analysis->input;
  PetscInt     start, end;
  PetscReal    smallest = PETSC_MAX_REAL, largest = 0, least[3];
  Tally        huge = {0}, positive = {0}, negative = {0};
  Count        ones = 0, hundreds = 0;
  bool         whole = true;
  PetscScalar *sums, *diagonals;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(input->matrix, &analysis->column_sum, &analysis->diagonal));
  PetscCall(VecDuplicate(analysis->diagonal, &analysis->row_sum));
  PetscCall(VecGetArrayWrite(analysis->row_sum, &sums));
  PetscCall(VecGetArrayWrite(analysis->diagonal, &diagonals));
  PetscCall(MatGetOwnershipRange(input->matrix, &start, &end));
  for (PetscInt i = start; i < end; i++) {
    const PetscInt    *column;
    const PetscScalar *value;
    PetscInt           count;
    PetscReal          diagonal = 0, sum = 0;

    PetscCall(MatGetRow(input->matrix, i, &count, &column, &value));
    for (PetscInt k = 0; k < count; k++) {
      const PetscReal entry = PetscRealPart(value[k]), size = PetscAbsReal(entry);

      /* Adding 2^52 rounds to a whole number, in a fraction of the time of floor(). */
      whole &= size >= 0x1p52 || size + 0x1p52 - 0x1p52 == size;
      ones += entry == 1;
      hundreds += entry == 100;
      if (column[k] == i) diagonal = entry;
      else {
        if (entry > 0) TallyAdd(&positive, i, column[k], entry);
        else TallyAdd(&negative, i, column[k], entry);
        sum += size;
        smallest = PetscMin(smallest, size);
        largest  = PetscMax(largest, size);
      }
    }
    PetscCall(MatRestoreRow(input->matrix, i, &count, &column, &value));
    sums[i - start]      = sum;
    diagonals[i - start] = diagonal;
    if (!(sum + PetscAbsReal(diagonal) < 1e300) || (sum + PetscAbsReal(diagonal) > 0 && sum + PetscAbsReal(diagonal) < 1e-300)) TallyAdd(&huge, i, i, sum);
    /* 1 minus the other entries may come out a little below zero. */
    if (PetscAbsReal(diagonal) > ROUNDING * sum || diagonal > 0) TallyAdd(diagonal > 0 ? &analysis->positive_diagonal : &analysis->negative_diagonal, i, i, diagonal);
  }
  PetscCall(VecRestoreArrayWrite(analysis->diagonal, &diagonals));
  PetscCall(VecRestoreArrayWrite(analysis->row_sum, &sums));
  least[0]             = smallest;
  least[1]             = -largest;
  least[2]             = whole;
  analysis->certain[0] = ones;
  analysis->certain[1] = hundreds;
  analysis->positive   = positive;
  analysis->negative   = negative;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, least, 3, MPIU_REAL, MPIU_MIN, input->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, analysis->certain, 2, MPI_LONG_LONG, MPI_SUM, input->comm));
  PetscCall(TallyReduce(input->comm, &analysis->positive));
  PetscCall(TallyReduce(input->comm, &analysis->negative));
  PetscCall(TallyReduce(input->comm, &analysis->positive_diagonal));
  PetscCall(TallyReduce(input->comm, &analysis->negative_diagonal));
  PetscCall(TallyReduce(input->comm, &huge));
  InputCheck(!huge.count, input, "the entries of %s sum to more than 1e300 or less than 1e-300; choose another unit", ShowRow(input, false, huge.row).text);
  input->nonzeros = analysis->positive.count + analysis->negative.count + analysis->positive_diagonal.count + analysis->negative_diagonal.count;
  input->largest  = -least[1];
  input->smallest = PetscMin(least[0], input->largest);
  analysis->whole = least[2] != 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* They take a pass over the matrix, which rows that fit make needless. */
PetscErrorCode SumColumns(Analysis *analysis)
{
  Vec ones;

  PetscFunctionBeginUser;
  if (analysis->columns_summed) PetscFunctionReturn(PETSC_SUCCESS);
  analysis->columns_summed = true;
  PetscCall(VecDuplicate(analysis->row_sum, &ones));
  PetscCall(VecSet(ones, 1));
  PetscCall(MatMultTranspose(analysis->input->matrix, ones, analysis->column_sum));
  PetscCall(VecDestroy(&ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasureFit(Analysis *analysis, Kind kind, bool columns, Fit *fit)
{
  const MPI_Comm     comm = analysis->input->comm;
  const Vec          sums = columns ? analysis->column_sum : analysis->row_sum;
  const PetscScalar *sum, *diagonal;
  PetscInt           start, end;

  PetscFunctionBeginUser;
  *fit = (Fit){0};
  if (columns) PetscCall(SumColumns(analysis));
  PetscCall(VecGetOwnershipRange(sums, &start, &end));
  PetscCall(VecGetArrayRead(sums, &sum));
  PetscCall(VecGetArrayRead(analysis->diagonal, &diagonal));
  for (PetscInt i = start; i < end; i++) {
    const PetscReal off = PetscRealPart(sum[i - start]), own = PetscRealPart(diagonal[i - start]);
    PetscReal       miss;

    if (off == 0 && own == 0) {
      TallyAdd(&fit->empty, i, i, 0);
      continue;
    }
    miss = kind == KIND_DTMC ? PetscAbsReal((off + own) / analysis->total - 1) : PetscAbsReal(off + own) / PetscMax(off, PetscAbsReal(own));
    if (analysis->input->options.repair == REPAIR_ABSORB && off + own < (kind == KIND_DTMC ? analysis->total : 0)) miss = 0;
    fit->worst = PetscMax(fit->worst, miss);
    if (miss <= SMALL_MISS + ROUNDING) fit->fitting++;
    else TallyAdd(&fit->missing, i, i, analysis->flipped ? -(off + own) : off + own);
    fit->over += off + own > (1 + SMALL_MISS + ROUNDING) * analysis->total;
  }
  PetscCall(VecRestoreArrayRead(analysis->diagonal, &diagonal));
  PetscCall(VecRestoreArrayRead(sums, &sum));
  PetscCall(TallyReduce(comm, &fit->missing));
  PetscCall(TallyReduce(comm, &fit->empty));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fit->fitting, 1, MPI_LONG_LONG, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fit->over, 1, MPI_LONG_LONG, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fit->worst, 1, MPIU_REAL, MPIU_MAX, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the off-diagonal entries that have a mirror image, and those that differ from theirs or have none. */
PetscErrorCode CompareWithTranspose(const Input *input, Mat transpose, Count *paired, Tally *unequal)
{
  PetscInt start, end;

  PetscFunctionBeginUser;
  *paired  = 0;
  *unequal = (Tally){0};
  PetscCall(MatGetOwnershipRange(transpose, &start, &end));
  for (PetscInt i = start; i < end; i++) {
    const PetscInt    *column, *mirror_column;
    const PetscScalar *value, *mirror;
    PetscInt           count, mirror_count;

    PetscCall(MatGetRow(input->matrix, i, &count, &column, &value));
    PetscCall(MatGetRow(transpose, i, &mirror_count, &mirror_column, &mirror));
    for (PetscInt k = 0, m = 0; k < count; k++) {
      bool found;

      while (m < mirror_count && mirror_column[m] < column[k]) m++;
      found = m < mirror_count && mirror_column[m] == column[k];
      *paired += found && column[k] != i;
      if (!found || PetscAbsScalar(value[k] - mirror[m]) > 1e-9 * PetscAbsScalar(value[k])) TallyAdd(unequal, i, column[k], PetscRealPart(value[k]));
    }
    PetscCall(MatRestoreRow(transpose, i, &mirror_count, &mirror_column, &mirror));
    PetscCall(MatRestoreRow(input->matrix, i, &count, &column, &value));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, paired, 1, MPI_LONG_LONG, MPI_SUM, input->comm));
  PetscCall(TallyReduce(input->comm, unequal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
