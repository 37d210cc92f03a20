/* One KSPSolve with fsaisingmg for each case of a batch; on request also its levels, its action on some vectors, and a solve with new values. */
#include "batch.h"

/* The field "+level" has a row, a column and a value for each entry, and "+rows" the rows of each rank. */
static PetscErrorCode PutLevel(const Case *test, Mat A)
{
  PetscInt first, last;
  MatInfo  info;
  double  *triples, *next, rows;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(PetscMalloc1(3 * (PetscInt)info.nz_used + 1, &triples));
  next = triples;
  for (PetscInt row = first; row < last; row++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(A, row, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) {
      *next++ = (double)row;
      *next++ = (double)columns[k];
      *next++ = (double)PetscRealPart(values[k]);
    }
    PetscCall(MatRestoreRow(A, row, &count, &columns, &values));
  }
  rows = (double)(last - first);
  PetscCall(Put(test, "+level", (PetscInt)(next - triples), triples));
  PetscCall(Put(test, "+rows", 1, &rows));
  PetscCall(PetscFree(triples));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutLevels(const Case *test, PC pc)
{
  PetscInt  levels;
  PetscBool wanted = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(PCFSAISingMGGetLevels(pc, &levels));
  PetscCall(PutNumber(test, "levels", (double)levels));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-put_levels", &wanted, NULL));
  for (PetscInt level = 0; wanted && level < levels; level++) {
    Mat A;

    PetscCall(PCFSAISingMGGetOperator(pc, level, &A));
    PetscCall(PutLevel(test, A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the PC to the fields "u", "v" and "w", where they are given. */
static PetscErrorCode PutImages(const Case *test, PC pc, Mat A)
{
  const char *const names[] = {"u", "v", "w"};

  PetscFunctionBeginUser;
  for (int i = 0; i < 3 && Find(test, names[i]); i++) {
    Vec x, y;

    PetscCall(GetVec(test, names[i], A, &x));
    PetscCall(GetVec(test, "", A, &y));
    PetscCall(PCApply(pc, x, y));
    PetscCall(PutVec(test, "+image", y));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(const Case *test)
{
  KSP                ksp;
  PC                 pc;
  Mat                A;
  Vec                x, b;
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscBool          reset = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(GetMat(test, "values", &A));
  PetscCall(GetVec(test, "b", A, &b));
  PetscCall(GetVec(test, "", A, &x));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFSAISINGMG));
  if (Find(test, "weights")) {
    Vec weights, kept;

    PetscCall(GetVec(test, "weights", A, &weights));
    PetscCall(PCFSAISingMGSetWeights(pc, weights));
    PetscCall(PCFSAISingMGGetWeights(pc, &kept));
    PetscCall(PutVec(test, "weights", kept));
    PetscCall(VecDestroy(&weights));
  }
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  if (Find(test, "next")) {
    Mat next;

    PetscCall(PetscOptionsGetBool(NULL, NULL, "-reset", &reset, NULL));
    if (reset) PetscCall(KSPReset(ksp));
    PetscCall(GetMat(test, "next", &next));
    PetscCall(MatCopy(next, A, SAME_NONZERO_PATTERN));
    PetscCall(MatDestroy(&next));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(KSPSolve(ksp, b, x));
  }
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PutNumber(test, "reason", reason));
  PetscCall(PutNumber(test, "iterations", (double)iterations));
  PetscCall(PutVec(test, "x", x));
  PetscCall(PutLevels(test, pc));
  PetscCall(PutImages(test, pc, A));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunBatch(argc, argv, Run);
}
