#include "sparse/operand.h"
#include "sys/collective.h"

static PetscErrorCode Survey(Operand *operand)
{
  AIJView view;

  PetscFunctionBegin;
  PetscCall(AIJViewOpen(operand->A, &view));
  PetscCall(AIJViewSurvey(&view, &operand->signs));
  operand->n = view.n;
  PetscCall(AIJViewClose(&view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal(const Operand *operand, PetscReal **diagonal)
{
  AIJView view;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(operand->n + 1, diagonal));
  PetscCall(AIJViewOpen(operand->A, &view));
  PetscCall(AIJViewGetDiagonal(&view, *diagonal));
  PetscCall(AIJViewClose(&view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AlignSigns(Operand *operand)
{
  Vec flip;

  PetscFunctionBegin;
  PetscCall(GetDiagonal(operand, &operand->flip));
  for (PetscInt i = 0; i < operand->n; i++) operand->flip[i] = operand->flip[i] * operand->signs.sign < 0 ? -1 : 1;
  PetscCall(OperandDetach(operand));
  PetscCall(MatCreateVecs(operand->A, NULL, &flip));
  PetscCall(VecFromArray(operand->flip, flip));
  PetscCall(MatDiagonalScale(operand->A, flip, NULL));
  PetscCall(VecDestroy(&flip));
  PetscCall(Survey(operand));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell or the like shows its diagonal at most. That gives the paper's diagonal pattern, whatever the options ask for. */
static PetscErrorCode TakeDiagonal(Mat A, Mat *diagonal)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscBool      has;
  PetscInt       n;
  MatType        type;
  Vec            entries, plain;

  PetscFunctionBegin;
  PetscCall(MatGetType(A, &type));
  PetscCall(MatHasOperation(A, MATOP_GET_DIAGONAL, &has));
  PetscCheck(has, comm, PETSC_ERR_SUP, "fsaising needs the entries of the preconditioning matrix, and one of type %s shows not even its diagonal: use AIJ", type);
  PetscCall(MatCheckSquare(A));
  PetscCall(PetscInfo(A, "A matrix of type %s shows only its diagonal, so fsaising is no more than Jacobi\n", type));
  PetscCall(MatCreateVecs(A, NULL, &entries));
  PetscCall(MatGetDiagonal(A, entries));
  PetscCall(VecGetLocalSize(entries, &n));
  PetscCall(MatCreateAIJ(comm, n, n, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, diagonal));
  PetscCall(MatCreateVecs(*diagonal, NULL, &plain));
  PetscCall(VecCopyAcrossTypes(entries, plain));
  PetscCall(MatDiagonalSet(*diagonal, plain, INSERT_VALUES));
  PetscCall(VecDestroy(&plain));
  PetscCall(VecDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `operand` is zeroed or holds an earlier one. */
PetscErrorCode OperandCreate(Mat A, Operand *operand)
{
  PetscBool whole;

  PetscFunctionBegin;
  PetscCall(OperandDestroy(operand));
  PetscCall(MatShowsEntries(A, &whole));
  PetscCall((whole ? MatGetSquareAIJ : TakeDiagonal)(A, &operand->A));
  operand->diagonalOnly = (PetscBool)!whole;
  operand->copied       = (PetscBool)(operand->A != A);
  PetscCall(Survey(operand));
  if (operand->signs.mixed && operand->signs.badRow < 0) PetscCall(AlignSigns(operand));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After this, changes to the user's matrix and to the operand no longer reach each other. The copy is plain AIJ, on the host. */
PetscErrorCode OperandDetach(Operand *operand)
{
  Mat shared = operand->A;

  PetscFunctionBegin;
  if (operand->copied) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatConvert(shared, MATAIJ, MAT_INITIAL_MATRIX, &operand->A));
  PetscCall(MatDestroy(&shared));
  operand->copied = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of each row and its column. Where the diagonal is zero, it vanishes only for a node without links. */
static PetscErrorCode SumLinks(Mat A, PetscReal sums[])
{
  Vec ones, both;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &ones, &both));
  PetscCall(VecSet(ones, 1));
  PetscCall(MatMult(A, ones, both));
  PetscCall(MatMultTransposeAdd(A, ones, both, both));
  PetscCall(VecToArray(both, sums));
  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&both));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Gives each absorbing state the largest diagonal entry in place of its zero. Its row or column is empty, so its unknown is free.
  A consistent system keeps the solution that is zero there, and the links to the state become leaks. The operand must be detached.
*/
PetscErrorCode OperandGround(Operand *operand)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)operand->A);
  PetscReal     *diagonal, *links, found[2] = {0, 0}; /* the largest, and whether one is zero */
  PetscInt       first;
  Mat            leaks;

  PetscFunctionBegin;
  PetscCall(GetDiagonal(operand, &diagonal));
  for (PetscInt i = 0; i < operand->n; i++) {
    found[0] = PetscMax(found[0], PetscAbsReal(diagonal[i]));
    if (diagonal[i] == 0) found[1] = 1;
  }
  PetscCall(ReduceReals(comm, MPIU_MAX, 2, found));
  if (found[0] > 0 && found[1] > 0) {
    PetscCall(PetscMalloc1(operand->n, &links));
    PetscCall(SumLinks(operand->A, links));
    /* A sum of matrices, since the entries may be missing from the structure. */
    PetscCall(MatGetOwnershipRange(operand->A, &first, NULL));
    PetscCall(MatCreateAIJ(comm, operand->n, operand->n, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &leaks));
    for (PetscInt i = 0; i < operand->n; i++)
      if (diagonal[i] == 0 && links[i] != 0) PetscCall(MatSetValue(leaks, first + i, first + i, operand->signs.sign * found[0], INSERT_VALUES));
    PetscCall(MatAssemblyBegin(leaks, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(leaks, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAXPY(operand->A, 1, leaks, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&leaks));
    PetscCall(PetscFree(links));
  }
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperandDestroy(Operand *operand)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&operand->A));
  PetscCall(PetscFree(operand->flip));
  PetscFunctionReturn(PETSC_SUCCESS);
}
