/* The paper's preconditioner, for Krylov methods outside PETSc. */
#include "program/io/load/load.h"
#include "python/binding/binding.h"

/* The options are the preconditioner's own, so those in PETSc's database do not reach it. */
static PetscErrorCode SetUp(PC pc, PetscOptions database, Mat A, Mat pattern)
{
  PetscFunctionBeginUser;
  PetscCall(PetscObjectSetOptions((PetscObject)pc, database));
  PetscCall(PCSetType(pc, PCFSAISING));
  PetscCall(PCSetOperators(pc, A, A));
  if (pattern) PetscCall(PCFSAISingSetUserPattern(pc, pattern));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, NULL));
  PetscCall(PCSetErrorIfFailure(pc, PETSC_TRUE));
  PetscCall(PCSetUp(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(const Source *matrix, const Source *pattern, const char options[], PC *pc)
{
  Input          A = {.comm = MPI_COMM_SELF}, allowed = {.comm = MPI_COMM_SELF};
  PetscOptions   database;
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&database));
  PetscCall(PetscOptionsInsertString(database, options));
  PetscCall(PCCreate(MPI_COMM_SELF, pc));
  code = SourceCopy(matrix, &A);
  if (!code && pattern) code = SourceCopy(pattern, &allowed);
  if (!code) code = SetUp(*pc, database, A.matrix, allowed.matrix);
  if (code) PetscCall(PCDestroy(pc));
  PetscCall(InputDestroy(&allowed));
  PetscCall(InputDestroy(&A));
  PetscCall(PetscOptionsDestroy(&database));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Real vectors are used where they lie. */
static PetscErrorCode Wrap(PetscInt n, const double values[], Vec *vector)
{
  PetscFunctionBeginUser;
#if defined(PETSC_USE_COMPLEX)
  PetscScalar *value;

  PetscCall(VecCreateSeq(MPI_COMM_SELF, n, vector));
  PetscCall(VecGetArrayWrite(*vector, &value));
  for (PetscInt i = 0; i < n; i++) value[i] = values[i];
  PetscCall(VecRestoreArrayWrite(*vector, &value));
#else
  PetscCall(VecCreateSeqWithArray(MPI_COMM_SELF, 1, n, values, vector));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, int transpose, const double b[], double x[])
{
  const PetscScalar *value;
  PetscInt           n;
  Mat                A;
  Vec                given, result;

  PetscFunctionBeginUser;
  PetscCall(PCGetOperators(pc, &A, NULL));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(Wrap(n, b, &given));
  PetscCall(Wrap(n, x, &result));
  PetscCall((transpose ? PCApplyTranspose : PCApply)(pc, given, result));
  PetscCall(VecGetArrayRead(result, &value));
  for (PetscInt i = 0; PetscDefined(USE_COMPLEX) && i < n; i++) x[i] = PetscRealPart(value[i]);
  PetscCall(VecRestoreArrayRead(result, &value));
  PetscCall(VecDestroy(&result));
  PetscCall(VecDestroy(&given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The threads belong to the process, so they are put back for petsc4py's own solvers. */
#define OnThreads(threads, call)                                                                                                                                                   \
  do {                                                                                                                                                                             \
    PetscInt       former;                                                                                                                                                         \
    PetscErrorCode code;                                                                                                                                                           \
                                                                                                                                                                                   \
    PetscCall(FSAISingGetThreads(&former));                                                                                                                                        \
    PetscCall(FSAISingSetThreads(MPI_COMM_SELF, threads));                                                                                                                         \
    code = (call);                                                                                                                                                                 \
    PetscCall(FSAISingSetThreads(MPI_COMM_SELF, former));                                                                                                                          \
    PetscCall(code);                                                                                                                                                               \
  } while (0)

PetscErrorCode PreconditionerCreate(const Source *matrix, const Source *pattern, const char options[], int threads, PC *pc)
{
  PetscFunctionBeginUser;
  OnThreads(threads, Create(matrix, pattern, options, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreconditionerApply(PC pc, int threads, int transpose, const double b[], double x[])
{
  PetscFunctionBeginUser;
  OnThreads(threads, Apply(pc, transpose, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreconditionerDestroy(PC pc)
{
  return PCDestroy(&pc);
}
