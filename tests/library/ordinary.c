static const char help[] = "Things that ordinary PETSc programs do with a KSP. It knows nothing of the library: give it -dll_append and -pc_type.\n";

#include "sys/compat.h"

#define SIDE 40
#define ROWS ((PetscInt)SIDE * SIDE)

#define Require(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Not true: %s", #condition)

typedef struct {
  Mat      A;
  Vec      x, b;
  KSP      ksp;
  PC       pc;
  PetscInt first, end;
} Problem;

/* Upwind convection and diffusion on a square, with row sums of `leak`. */
static PetscErrorCode Assemble(Problem *p, PetscReal drift, PetscReal leak)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, ROWS, ROWS, 5, NULL, 4, NULL, &p->A));
  PetscCall(MatGetOwnershipRange(p->A, &p->first, &p->end));
  for (PetscInt i = p->first; i < p->end; i++) {
    const PetscInt neighbour[] = {i % SIDE ? i - 1 : -1, (i + 1) % SIDE ? i + 1 : -1, i - SIDE, i + SIDE < ROWS ? i + SIDE : -1};

    PetscCall(MatSetValue(p->A, i, i, leak, ADD_VALUES));
    for (int k = 0; k < 4; k++) {
      if (neighbour[k] < 0) continue;
      PetscCall(MatSetValue(p->A, i, neighbour[k], k ? -1 : -1 - drift, ADD_VALUES));
      PetscCall(MatSetValue(p->A, i, i, k ? 1 : 1 + drift, ADD_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(p->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(p->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(p->A, &p->x, &p->b));
  PetscCall(VecSetRandom(p->x, NULL));
  PetscCall(MatMult(p->A, p->x, p->b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &p->ksp));
  PetscCall(KSPSetOperators(p->ksp, p->A, p->A));
  PetscCall(KSPSetTolerances(p->ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, 20000));
  PetscCall(KSPGetPC(p->ksp, &p->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&p->ksp));
  PetscCall(VecDestroy(&p->x));
  PetscCall(VecDestroy(&p->b));
  PetscCall(MatDestroy(&p->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(const Problem *p, Vec x, PetscReal *norm)
{
  Vec r;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(p->b, &r));
  PetscCall(MatMult(p->A, x, r));
  PetscCall(VecAXPY(r, -1, p->b));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(const Problem *p)
{
  KSPConvergedReason reason;
  PetscReal          residual, size;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(p->ksp, p->b, p->x));
  PetscCall(KSPGetConvergedReason(p->ksp, &reason));
  PetscCall(Residual(p, p->x, &residual));
  PetscCall(VecNorm(p->b, NORM_2, &size));
  PetscCheck(reason > 0 && residual < 1e-6 * size, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s with the residual %g", KSPConvergedReasons[reason], (double)(residual / size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(Assemble(p, 1, 0.05));
  PetscCall(KSPSetFromOptions(p->ksp));
  PetscCall(Solve(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireType(const Problem *p, KSPType type)
{
  KSPType actual;

  PetscFunctionBeginUser;
  PetscCall(KSPGetType(p->ksp, &actual));
  PetscCheck(!strcmp(actual, type), PETSC_COMM_SELF, PETSC_ERR_PLIB, "The KSP is %s, not %s", actual, type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No source, so the first residual lies in the boundary rows alone. */
static PetscErrorCode BoundaryValues(Problem *p)
{
  PetscFunctionBeginUser;
  for (int variant = 0; variant < 12; variant++) {
    PetscInt rows[ROWS], count = 0;

    PetscCall(Assemble(p, 0, 0));
    PetscCall(MatScale(p->A, variant % 2 ? -1 : 1));
    for (PetscInt i = p->first; i < p->end; i++)
      if (i < SIDE || i >= ROWS - SIDE || i % SIDE == 0 || i % SIDE == SIDE - 1) rows[count++] = i;
    PetscCall(VecZeroEntries(p->b));
    PetscCall((variant / 2 % 2 ? MatZeroRowsColumns : MatZeroRows)(p->A, count, rows, variant < 8 ? 1 : 0.3, p->x, p->b));
    if (variant >= 4) PetscCall(KSPSetNormType(p->ksp, KSP_NORM_UNPRECONDITIONED));
    PetscCall(KSPSetFromOptions(p->ksp));
    PetscCall(Solve(p));
    PetscCall(Destroy(p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioner of S A is that of A times S, and its transpose is its transpose. */
static PetscErrorCode RowSigns(Problem *p)
{
  Vec         signs, before, after;
  PetscScalar forward, backward;
  PetscReal   size, difference;

  PetscFunctionBeginUser;
  PetscCall(Begin(p));
  PetscCall(MatCreateVecs(p->A, &before, &after));
  PetscCall(VecDuplicate(p->b, &signs));
  for (PetscInt i = p->first; i < p->end; i++) PetscCall(VecSetValue(signs, i, i % 7 < 3 ? -1 : 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(signs));
  PetscCall(VecAssemblyEnd(signs));
  PetscCall(PCApply(p->pc, p->b, before));
  PetscCall(MatDiagonalScale(p->A, signs, NULL));
  PetscCall(VecPointwiseMult(p->b, p->b, signs));
  PetscCall(Solve(p));
  PetscCall(PCApply(p->pc, p->b, after));
  PetscCall(VecDot(after, p->x, &forward));
  PetscCall(VecAXPY(after, -1, before));
  PetscCall(VecNorm(after, NORM_2, &difference));
  PetscCall(VecNorm(before, NORM_2, &size));
  Require(difference < 1e-12 * size);
  PetscCall(PCApplyTranspose(p->pc, p->x, after));
  PetscCall(VecDot(p->b, after, &backward));
  Require(PetscAbsScalar(forward - backward) < 1e-10 * PetscAbsScalar(forward));
  PetscCall(VecDestroy(&signs));
  PetscCall(VecDestroy(&before));
  PetscCall(VecDestroy(&after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reuse(Problem *p)
{
  Vec       before, after;
  PetscReal size, difference;

  PetscFunctionBeginUser;
  PetscCall(Begin(p));
  PetscCall(MatCreateVecs(p->A, &before, &after));
  PetscCall(PCApply(p->pc, p->b, before));
  PetscCall(PCSetReusePreconditioner(p->pc, PETSC_TRUE));
  PetscCall(MatScale(p->A, 10));
  PetscCall(Solve(p));
  PetscCall(PCApply(p->pc, p->b, after));
  PetscCall(VecAXPY(after, -1, before));
  PetscCall(VecNorm(after, NORM_2, &difference));
  PetscCall(VecNorm(before, NORM_2, &size));
  Require(difference < 1e-12 * size);
  PetscCall(VecDestroy(&before));
  PetscCall(VecDestroy(&after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SingularValues(Problem *p)
{
  PetscReal largest, least;

  PetscFunctionBeginUser;
  PetscCall(Begin(p));
  PetscCall(KSPSetComputeSingularValues(p->ksp, PETSC_TRUE));
  PetscCall(KSPReset(p->ksp)); /* GMRES makes room for them in its set-up */
  PetscCall(KSPSetOperators(p->ksp, p->A, p->A));
  PetscCall(Solve(p));
  PetscCall(KSPComputeExtremeSingularValues(p->ksp, &largest, &least));
  Require(0 < least && least < largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LaterChanges(Problem *p)
{
  PC other;

  PetscFunctionBeginUser;
  PetscCall(Begin(p));
  PetscCall(PCSetType(p->pc, PCJACOBI));
  PetscCall(RequireType(p, KSPGMRES));
  PetscCall(Solve(p));
  PetscCall(Destroy(p));

  PetscCall(Begin(p));
  PetscCall(PetscObjectReference((PetscObject)p->pc));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &other));
  PetscCall(PCSetType(other, PCJACOBI));
  PetscCall(PCSetOperators(other, p->A, p->A));
  PetscCall(KSPSetPC(p->ksp, other));
  PetscCall(Solve(p));
  PetscCall(RequireType(p, KSPGMRES));
  PetscCall(KSPSetPC(p->ksp, p->pc));
  PetscCall(Solve(p));
  PetscCall(Destroy(p));
  PetscCall(PCDestroy(&other));
  PetscCall(PCDestroy(&p->pc)); /* it outlives its KSP */

  PetscCall(Begin(p));
  PetscCall(KSPGMRESSetRestart(p->ksp, 50));
  PetscCall(Solve(p));
  PetscCall(RequireType(p, KSPGMRES));
  PetscCall(Destroy(p));

  PetscCall(Begin(p));
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_type", "bcgs"));
  PetscCall(KSPSetFromOptions(p->ksp));
  PetscCall(PetscOptionsClearValue(NULL, "-ksp_type"));
  PetscCall(PCSetType(p->pc, PCJACOBI));
  PetscCall(Solve(p));
  PetscCall(RequireType(p, KSPBCGS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIterate(KSP ksp, PetscInt step, PetscReal norm, void *context)
{
  PetscReal residual;
  Vec       x;

  PetscFunctionBeginUser;
  (void)step;
  PetscCall(KSPBuildSolution(ksp, NULL, &x));
  PetscCall(Residual((Problem *)context, x, &residual));
  Require(PetscAbsReal(residual - norm) < 1e-9 + 1e-6 * norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallsOfGMRES(Problem *p)
{
  PetscInt restart;

  PetscFunctionBeginUser;
  PetscCall(Assemble(p, 1, 0.05));
  PetscCall(KSPSetPCSide(p->ksp, PC_RIGHT));
  PetscCall(KSPMonitorSet(p->ksp, CheckIterate, p, NULL));
  PetscCall(KSPSetFromOptions(p->ksp));
  PetscCall(Solve(p));
  PetscCall(KSPGMRESGetRestart(p->ksp, &restart));
  Require(restart == 30);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_LT(3, 24, 0)
static PetscErrorCode CountCall(PC pc, KSP ksp)
{
  PetscInt *calls;

  PetscFunctionBeginUser;
  (void)ksp;
  PetscCall(PCGetApplicationContext(pc, &calls));
  ++*calls;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreSolve(Problem *p)
{
  static PetscInt calls;

  PetscFunctionBeginUser;
  PetscCall(Begin(p));
  PetscCall(PCSetApplicationContext(p->pc, &calls));
  PetscCall(PCSetPreSolve(p->pc, CountCall));
  PetscCall(Solve(p));
  Require(calls == 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode SetLastEntry(const Problem *p, PetscScalar value)
{
  PetscFunctionBeginUser;
  if (p->end == ROWS) PetscCall(MatSetValue(p->A, ROWS - 1, ROWS - 1, value, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(p->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(p->A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NotANumber(Problem *p)
{
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(Begin(p));
  PetscCall(SetLastEntry(p, NAN));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF)); /* PETSc's own arithmetic on it would trap */
  PetscCall(KSPSolve(p->ksp, p->b, p->x));
  PetscCall(PetscFPTrapPop());
  PetscCall(KSPGetConvergedReason(p->ksp, &reason));
  Require(reason < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Options that are gone by the time of the solve choose the same method as options that stay. */
static PetscErrorCode ScopedOptions(Problem *p)
{
  char    type[64], method[64];
  KSPType usual;

  PetscFunctionBeginUser;
  PetscCall(Begin(p));
  PetscCall(KSPGetType(p->ksp, &usual));
  PetscCall(PetscStrncpy(method, usual, sizeof(method)));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-pc_type", type, sizeof(type), NULL));
  for (int chosen = 0; chosen < 2; chosen++) {
    PetscCall(Destroy(p));
    PetscCall(Assemble(p, 1, 0.05));
    if (chosen) PetscCall(PetscOptionsSetValue(NULL, "-ksp_type", "gmres"));
    PetscCall(KSPSetFromOptions(p->ksp));
    PetscCall(PetscOptionsClearValue(NULL, "-ksp_type"));
    PetscCall(PetscOptionsClearValue(NULL, "-pc_type"));
    PetscCall(Solve(p));
    PetscCall(PetscOptionsSetValue(NULL, "-pc_type", type));
    PetscCall(RequireType(p, chosen ? KSPGMRES : method));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NestedOperator(Problem *p)
{
  Problem   nested;
  IS        halves[2];
  Mat       blocks[4];
  PetscBool jacobi;

  PetscFunctionBeginUser;
  PetscCall(Assemble(p, 1, 0.05));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, 100, p->first, 1, &halves[0]));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, p->end - p->first - 100, p->first + 100, 1, &halves[1]));
  for (int k = 0; k < 4; k++) PetscCall(MatCreateSubMatrix(p->A, halves[k / 2], halves[k % 2], MAT_INITIAL_MATRIX, &blocks[k]));
  nested = *p;
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, halves, 2, halves, blocks, &nested.A));
  PetscCall(MatNestSetVecType(nested.A, VECNEST));
  PetscCall(MatCreateVecs(nested.A, &nested.x, &nested.b));
  PetscCall(VecSet(nested.b, 1));
  PetscCall(KSPSetOperators(p->ksp, nested.A, p->A));
  PetscCall(KSPSetFromOptions(p->ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)p->pc, PCJACOBI, &jacobi));
  if (jacobi) PetscCall(PCSetType(p->pc, PCILU)); /* ILU takes nested vectors, and Jacobi does not */
  PetscCall(Solve(&nested));
  nested.ksp = NULL;
  PetscCall(Destroy(&nested));
  for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&blocks[k]));
  for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&halves[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyShell(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DiagonalOfShell(Mat shell, Vec diagonal)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobi takes a preconditioning matrix of any type that has a diagonal. */
static PetscErrorCode OtherTypes(Problem *p)
{
  PetscFunctionBeginUser;
  for (int variant = 0; variant < 4; variant++) {
    Mat other, block;

    PetscCall(Assemble(p, 1, 0.05));
    if (variant == 0) PetscCall(MatConvert(p->A, MATDENSE, MAT_INITIAL_MATRIX, &block));
    else if (variant == 1) PetscCall(MatDuplicate(p->A, MAT_COPY_VALUES, &block));
    else {
      PetscCall(MatCreateShell(PETSC_COMM_WORLD, p->end - p->first, p->end - p->first, ROWS, ROWS, p->A, &block));
      PetscCall(MatShellSetOperation(block, MATOP_MULT, (ShellOperation)MultiplyShell));
      PetscCall(MatShellSetOperation(block, MATOP_GET_DIAGONAL, (ShellOperation)DiagonalOfShell));
    }
    other = block;
    PetscCall(variant % 2 ? MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &block, &other) : PetscObjectReference((PetscObject)block));
    PetscCall(KSPSetOperators(p->ksp, p->A, other));
    PetscCall(KSPSetFromOptions(p->ksp));
    PetscCall(Solve(p));
    PetscCall(MatDestroy(&other));
    PetscCall(MatDestroy(&block));
    PetscCall(Destroy(p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AbsorbingStates(Problem *p)
{
  const PetscInt rows[] = {45, 820, ROWS - 1};
  PetscBool      jacobi;

  PetscFunctionBeginUser;
  for (int variant = 0; variant < 4; variant++) {
    PetscCall(Assemble(p, 1, 0));
    PetscCall(MatZeroRows(p->A, p->first ? 0 : 3, rows, 0, NULL, NULL));
    if (variant % 2) PetscCall(MatScale(p->A, -1));
    if (variant / 2) PetscCall(MatTranspose(p->A, MAT_INPLACE_MATRIX, &p->A));
    PetscCall(MatMult(p->A, p->x, p->b));
    PetscCall(KSPSetFromOptions(p->ksp));
    PetscCall(PetscObjectTypeCompare((PetscObject)p->pc, PCJACOBI, &jacobi));
    if (!jacobi) PetscCall(Solve(p)); /* GMRES stalls with it */
    PetscCall(Destroy(p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscErrorCode (*const programs[])(Problem *) = {
    BoundaryValues,
    RowSigns,
    Reuse,
    SingularValues,
    LaterChanges,
    CallsOfGMRES,
#if PETSC_VERSION_LT(3, 24, 0)
    PreSolve,
#endif
    NotANumber,
    ScopedOptions,
    NestedOperator,
    OtherTypes,
    AbsorbingStates
  };
  PetscBool bad = PETSC_FALSE;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-only_bad_numbers", &bad, NULL));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(programs); k++) {
    Problem problem = {0};

    if (!bad || programs[k] == NotANumber) PetscCall(programs[k](&problem));
    PetscCall(Destroy(&problem));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "checked\n"));
  PetscCall(PetscFinalize());
  return 0;
}
