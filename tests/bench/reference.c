/* A stationary vector by iterative refinement around one of PETSc's own solvers. No code of the library takes part. */
#include "bench.h"

/* r = -A x from the flows between states, each rounded once and summed in extended precision, so that no mass is invented. */
static PetscErrorCode FlowResidual(Mat A, Vec x, Vec r)
{
  const PetscScalar *mass;
  PetscScalar       *out;
  long double       *balance;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(x, &n));
  PetscCall(PetscCalloc1(n, &balance));
  PetscCall(VecGetArrayRead(x, &mass));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt    *from;
    const PetscScalar *entry;
    PetscInt           count;

    PetscCall(MatGetRow(A, i, &count, &from, &entry));
    for (PetscInt k = 0; k < count; k++) {
      const long double flow = from[k] == i ? 0 : -(long double)PetscRealPart(entry[k]) * PetscRealPart(mass[from[k]]);

      balance[i] += flow;
      balance[from[k]] -= flow;
    }
    PetscCall(MatRestoreRow(A, i, &count, &from, &entry));
  }
  PetscCall(VecRestoreArrayRead(x, &mass));
  PetscCall(VecGetArrayWrite(r, &out));
  for (PetscInt i = 0; i < n; i++) out[i] = (PetscReal)balance[i];
  PetscCall(VecRestoreArrayWrite(r, &out));
  PetscCall(PetscFree(balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Normalize(Vec x)
{
  PetscScalar sum;

  PetscFunctionBeginUser;
  PetscCall(VecSum(x, &sum));
  PetscCall(VecScale(x, 1 / sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines until a step changes the vector by less than 1e-11, and writes it to the file of -output. */
PetscErrorCode TaskReference(const Problem *problem, const char *status[])
{
  char        file[PETSC_MAX_PATH_LEN];
  PetscBool   given, random = PETSC_FALSE;
  PetscMPIInt ranks;
  PetscReal   change = 1;
  PetscViewer viewer;
  KSP         ksp;
  Vec         x, r, next;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-output", file, sizeof(file), &given));
  PetscCheck(given && ranks == 1, PETSC_COMM_WORLD, PETSC_ERR_USER, "A reference needs -output and one rank");
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-random_start", &random, NULL));
  PetscCall(MatCreateVecs(problem->A, &x, &r));
  PetscCall(VecDuplicate(x, &next));
  if (random) PetscCall(VecSetRandom(x, NULL));
  else PetscCall(VecSet(x, 1));
  PetscCall(Normalize(x));
  PetscCall(ProblemCreateKSP(problem, &ksp));
  for (int step = 0; step < 30 && change > 1e-11; step++) {
    PetscCall(FlowResidual(problem->A, x, r));
    PetscCall(KSPSolve(ksp, r, next));
    PetscCall(VecAXPY(next, 1, x));
    PetscCall(Normalize(next));
    PetscCall(VecAXPY(x, -1, next));
    PetscCall(VecNorm(x, NORM_1, &change));
    PetscCall(VecCopy(next, x));
    PetscCall(PetscInfo(ksp, "Refinement changed the vector by %g\n", (double)change));
  }
  PetscCall(Record("estimate", (double)change));
  if (!(change <= 1e-11)) *status = "failed";
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_WRITE, &viewer));
  PetscCall(PetscViewerBinarySkipInfo(viewer));
  PetscCall(VecView(x, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&next));
  PetscFunctionReturn(PETSC_SUCCESS);
}
