/* The matrix that every solver is given, and the true error of an answer. */
#include "bench.h"
#include "program/models/models.h"

static PetscErrorCode LoadGenerator(Mat *Q)
{
  char        name[PETSC_MAX_PATH_LEN];
  PetscBool   given;
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-model", name, sizeof(name), &given));
  if (given) {
    PetscCall(ModelCreate(PETSC_COMM_WORLD, name, Q));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrix", name, sizeof(name), &given));
  PetscCheck(given, PETSC_COMM_WORLD, PETSC_ERR_USER, "Give -model or -matrix");
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, name, FILE_MODE_READ, &viewer));
  PetscCall(MatCreate(PETSC_COMM_WORLD, Q));
  PetscCall(MatSetType(*Q, MATAIJ));
  PetscCall(MatLoad(*Q, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns Q^T into the generator of the undirected graph. */
static PetscErrorCode Symmetrize(Mat T, Mat Q)
{
  Vec sums;

  PetscFunctionBeginUser;
  PetscCall(MatAXPY(T, 1, Q, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(T, 0.5));
  PetscCall(MatCreateVecs(T, NULL, &sums));
  PetscCall(MatGetRowSum(T, sums));
  PetscCall(VecScale(sums, -1));
  PetscCall(MatDiagonalSet(T, sums, ADD_VALUES));
  PetscCall(VecDestroy(&sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Noise with mean zero, hashed from the index so that it is the same on any number of ranks. */
static PetscErrorCode CreateRightHandSide(Mat A, Vec *b)
{
  PetscInt     first, last;
  PetscScalar *values, mean;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, NULL, b));
  PetscCall(VecGetOwnershipRange(*b, &first, &last));
  PetscCall(VecGetArray(*b, &values));
  for (PetscInt i = first; i < last; i++) {
    uint64_t hash = (uint64_t)i + 1;

    for (int pass = 0; pass < 3; pass++) hash = (hash ^ hash >> 31) * 0x9e3779b97f4a7c15U;
    values[i - first] = (PetscReal)(hash >> 11) * 0x1p-53;
  }
  PetscCall(VecRestoreArray(*b, &values));
  PetscCall(VecMean(*b, &mean));
  PetscCall(VecShift(*b, -mean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemLoad(Problem *problem)
{
  char      file[PETSC_MAX_PATH_LEN];
  PetscBool laplacian = PETSC_FALSE, given;
  Mat       Q;

  PetscFunctionBeginUser;
  *problem = (Problem){.cap = 3600};
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-cap", &problem->cap, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-laplacian", &laplacian, NULL));
  PetscCall(LoadGenerator(&Q));
  PetscCall(MatTranspose(Q, MAT_INITIAL_MATRIX, &problem->A));
  if (laplacian) PetscCall(Symmetrize(problem->A, Q));
  PetscCall(MatDestroy(&Q));
  PetscCall(MatScale(problem->A, -1));
  if (laplacian) {
    PetscCall(MatSetOption(problem->A, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(CreateRightHandSide(problem->A, &problem->b));
  }
  PetscCall(PetscOptionsGetString(NULL, NULL, "-reference", file, sizeof(file), &given));
  if (given) {
    PetscViewer viewer;

    PetscCall(MatCreateVecs(problem->A, &problem->reference, NULL));
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_READ, &viewer));
    PetscCall(VecLoad(problem->reference, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemDestroy(Problem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&problem->A));
  PetscCall(VecDestroy(&problem->reference));
  PetscCall(VecDestroy(&problem->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a chain, the 1-norm distance of x / sum(x) from the reference; for a Laplacian, the true relative residual; NaN without a reference. */
PetscErrorCode ProblemError(const Problem *problem, Vec x, PetscReal *error)
{
  Vec work;

  PetscFunctionBeginUser;
  *error = NAN;
  PetscCall(VecDuplicate(x, &work));
  if (problem->b) {
    PetscReal size;

    PetscCall(MatResidual(problem->A, problem->b, x, work));
    PetscCall(VecNorm(work, NORM_2, error));
    PetscCall(VecNorm(problem->b, NORM_2, &size));
    *error /= size;
  } else if (problem->reference) {
    PetscScalar sum;

    PetscCall(VecSum(x, &sum));
    if (PetscIsNormalScalar(sum)) {
      PetscCall(VecWAXPY(work, -1 / sum, x, problem->reference));
      PetscCall(VecNorm(work, NORM_1, error));
    }
  }
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP as the options describe it. A direct solver needs -raise_diagonal: it then factors a nonsingular neighbour of A. */
PetscErrorCode ProblemCreateKSP(const Problem *problem, KSP *ksp)
{
  PetscReal raise = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-raise_diagonal", &raise, NULL));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  if (raise > 0) {
    Mat P;
    Vec diagonal;

    PetscCall(MatDuplicate(problem->A, MAT_COPY_VALUES, &P));
    PetscCall(MatCreateVecs(P, NULL, &diagonal));
    PetscCall(MatGetDiagonal(P, diagonal));
    PetscCall(VecScale(diagonal, raise));
    PetscCall(MatDiagonalSet(P, diagonal, ADD_VALUES));
    if (problem->b) PetscCall(MatSetOption(P, MAT_SPD, PETSC_TRUE));
    PetscCall(KSPSetOperators(*ksp, problem->A, P));
    PetscCall(VecDestroy(&diagonal));
    PetscCall(MatDestroy(&P));
  } else PetscCall(KSPSetOperators(*ksp, problem->A, problem->A));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}
