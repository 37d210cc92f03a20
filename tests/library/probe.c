static const char help[] = "Drives a KSP and its PC through the jobs in a file, and prints what they return, for probe.py to judge.\n"
                           "A job is one line: ROWS,ROWS,... STEP[=ARGUMENT] ... | OPTIONS. It runs on as many ranks as it has row counts.\n";

#include <petscpcfsaising.h>
#include "sys/compat.h"
#include "probe_io.h"

#define MAX_RANKS 8

typedef struct {
  MPI_Comm comm;
  PetscInt rows; /* on this rank */
  KSP      ksp;
  PC       pc;
  Mat      A;
  Vec      b, x;
} Job;

static PetscErrorCode CreateMatrix(Job *job, const char file[], const char prefix[], Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(job->comm, A));
  PetscCall(MatSetOptionsPrefix(*A, prefix));
  PetscCall(ReadMatrix(file, job->rows, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMatrix(Job *job, const char file[])
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&job->A));
  PetscCall(CreateMatrix(job, file, NULL, &job->A));
  PetscCall(KSPSetOperators(job->ksp, job->A, job->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUserPattern(Job *job, const char file[])
{
  Mat pattern;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(job, file, "user_", &pattern));
  PetscCall(PCFSAISingSetUserPattern(job->pc, pattern));
  PetscCall(MatDestroy(&pattern));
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

/* Hides the operator in a shell, and with the argument "both" the preconditioning matrix too. */
static PetscErrorCode UseShell(Job *job, const char which[])
{
  Mat shell;

  PetscFunctionBeginUser;
  PetscCall(MatCreateShell(job->comm, job->rows, job->rows, PETSC_DETERMINE, PETSC_DETERMINE, job->A, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void *)MultiplyShell)); /* the parameter's type depends on the release */
  PetscCall(KSPSetOperators(job->ksp, shell, strcmp(which, "both") == 0 ? shell : job->A));
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetConstantNullSpace(Job *job)
{
  MatNullSpace constants;

  PetscFunctionBeginUser;
  PetscCall(MatNullSpaceCreate(job->comm, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(job->A, constants));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintFactors(Job *job)
{
  Mat L, U;
  Vec D;

  PetscFunctionBeginUser;
  PetscCall(PCFSAISingGetFactors(job->pc, &L, &U, &D));
  PetscCall(PrintMatrix("L", L));
  PetscCall(PrintMatrix("U", U));
  PetscCall(PrintVector("d", D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintApplied(Job *job, const char name[], PetscErrorCode (*apply)(PC, Vec, Vec))
{
  Vec y;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(job->b, &y));
  PetscCall(VecSet(y, 12345.0)); /* an apply must overwrite its output */
  PetscCall(apply(job->pc, job->b, y));
  PetscCall(PrintVector(name, y));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the PC at once to b, b^2, ..., taken entry by entry. */
static PetscErrorCode PrintAppliedToPowers(Job *job, PetscInt count)
{
  Mat X, Y;
  Vec column;

  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(job->comm, job->rows, PETSC_DECIDE, PETSC_DETERMINE, count, NULL, &X));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MatDenseGetColumnVecWrite(X, j, &column));
    PetscCall(VecCopy(job->b, column));
    for (PetscInt k = 0; k < j; k++) PetscCall(VecPointwiseMult(column, column, job->b));
    PetscCall(MatDenseRestoreColumnVecWrite(X, j, &column));
  }
  PetscCall(MatAssemblyBegin(X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(X, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(X, MAT_COPY_VALUES, &Y));
  PetscCall(PCMatApply(job->pc, X, Y));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MatDenseGetColumnVecRead(Y, j, &column));
    PetscCall(PrintVector("matapply", column));
    PetscCall(MatDenseRestoreColumnVecRead(Y, j, &column));
  }
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves from the guess in the file, or without one from zero. */
static PetscErrorCode Solve(Job *job, const char guess[], PetscErrorCode (*solve)(KSP, Vec, Vec))
{
  KSPType            type;
  KSPConvergedReason reason;
  PetscInt           iterations, length;
  const PetscReal   *history;

  PetscFunctionBeginUser;
  if (guess[0]) PetscCall(ReadVector(guess, job->A, &job->x));
  else if (!job->x) PetscCall(VecDuplicate(job->b, &job->x));
  PetscCall(KSPSetInitialGuessNonzero(job->ksp, guess[0] ? PETSC_TRUE : PETSC_FALSE));
  PetscCall(PetscPrintf(job->comm, "@text log\n"));
  PetscCall(solve(job->ksp, job->b, job->x));
  PetscCall(KSPGetType(job->ksp, &type));
  PetscCall(KSPGetConvergedReason(job->ksp, &reason));
  PetscCall(KSPGetIterationNumber(job->ksp, &iterations));
  PetscCall(KSPGetResidualHistory(job->ksp, &history, &length));
  PetscCall(PetscPrintf(job->comm, "@text type\n%s\n@text reason\n%s\n@vector iterations\n%" PetscInt_FMT "\n@vector history\n", type, KSPConvergedReasons[reason], iterations));
  for (PetscInt k = 0; k < length; k++) PetscCall(PetscPrintf(job->comm, "%.17e\n", (double)history[k]));
  PetscCall(PrintVector("x", job->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintView(Job *job)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(job->comm, "@text view\n"));
  PetscCall(PCView(job->pc, PETSC_VIEWER_STDOUT_(job->comm)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunStep(Job *job, const char step[], const char argument[])
{
#define STEP(name, call)                                                                                                                                                           \
  if (strcmp(step, name) == 0) {                                                                                                                                                   \
    PetscCall(call);                                                                                                                                                               \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                                                                            \
  }
  PetscFunctionBeginUser;
  STEP("matrix", SetMatrix(job, argument))
  STEP("values", ReadMatrix(argument, job->rows, job->A))
  STEP("flip", MatTranspose(job->A, MAT_INPLACE_MATRIX, &job->A))
  STEP("operators", KSPSetOperators(job->ksp, job->A, job->A))
  STEP("shell", UseShell(job, argument))
  STEP("nullspace", SetConstantNullSpace(job))
  STEP("b", ReadVector(argument, job->A, &job->b))
  STEP("prefix", KSPSetOptionsPrefix(job->ksp, argument))
  STEP("ksp", KSPSetType(job->ksp, argument))
  STEP("pc", PCSetType(job->pc, argument))
  STEP("use", KSPUseFSAISing(job->ksp))
  STEP("user", SetUserPattern(job, argument))
  STEP("bandwidth", PCFSAISingSetBandwidth(job->pc, atoi(argument)))
  STEP("steps", PCFSAISingSetSteps(job->pc, atoi(argument)))
  STEP("exclude", PCFSAISingSetExclude(job->pc, atoi(argument)))
  STEP("generalized_inverse", PCFSAISingSetGeneralizedInverse(job->pc, atoi(argument) ? PETSC_TRUE : PETSC_FALSE))
  STEP("options", KSPSetFromOptions(job->ksp))
  STEP("setup", PCSetUp(job->pc))
  STEP("reset", PCReset(job->pc))
  STEP("factors", PrintFactors(job))
  STEP("view", PrintView(job))
  STEP("apply", PrintApplied(job, step, PCApply))
  STEP("transpose", PrintApplied(job, step, PCApplyTranspose))
  STEP("left", PrintApplied(job, step, PCApplySymmetricLeft))
  STEP("right", PrintApplied(job, step, PCApplySymmetricRight))
  STEP("matapply", PrintAppliedToPowers(job, atoi(argument)))
  STEP("solve", Solve(job, argument, KSPSolve))
  STEP("solvetranspose", Solve(job, argument, KSPSolveTranspose))
  SETERRQ(job->comm, PETSC_ERR_ARG_UNKNOWN_TYPE, "Unknown step %s", step);
#undef STEP
}

static PetscErrorCode KeepMessage(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code, PetscErrorType type, const char message[], void *kept)
{
  (void)comm;
  if (type == PETSC_ERROR_INITIAL) snprintf((char *)kept, PETSC_MAX_PATH_LEN, "%s (%s at %s:%d)", message, function, file, line);
  return code;
}

/* The job goes on after an error, so that tests can see the PC recover. An error must reach every rank. */
static PetscErrorCode TryStep(Job *job, char step[])
{
  char       *equals                      = strchr(step, '=');
  char        message[PETSC_MAX_PATH_LEN] = "";
  PetscMPIInt failed, failures, size;

  PetscFunctionBeginUser;
  if (equals) *equals = '\0';
  PetscCall(PetscPushErrorHandler(KeepMessage, message));
  failed = RunStep(job, step, equals ? equals + 1 : "") != PETSC_SUCCESS;
  PetscCall(PetscPopErrorHandler());
  PetscCallMPI(MPI_Comm_size(job->comm, &size));
  PetscCallMPI(MPI_Allreduce(&failed, &failures, 1, MPI_INT, MPI_SUM, job->comm));
  PetscCheck(!failed || failures == size, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Step %s failed on only %d of %d ranks: %s", step, failures, size, message);
  if (failed) PetscCall(PetscPrintf(job->comm, "@text error\n%s: %s\n", step, message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunJob(MPI_Comm comm, PetscInt rows, char steps[], const char option_text[])
{
  Job          job = {.comm = comm, .rows = rows};
  PetscOptions options;

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(comm, "@job\n"));
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, option_text));
  PetscCall(PetscOptionsPush(options));
  PetscCall(KSPCreate(comm, &job.ksp));
  PetscCall(KSPGetPC(job.ksp, &job.pc));
  PetscCall(KSPSetResidualHistory(job.ksp, NULL, 1000, PETSC_TRUE));
  while (*steps) {
    char *end = strchr(steps, ' ');

    *end = '\0';
    PetscCall(TryStep(&job, steps));
    steps = end + 1;
  }
  PetscCall(KSPDestroy(&job.ksp));
  PetscCall(MatDestroy(&job.A));
  PetscCall(VecDestroy(&job.b));
  PetscCall(VecDestroy(&job.x));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A barrier at which the ranks without work leave the cores to those that have some. */
static PetscErrorCode SleepUntilAllArrive(void)
{
  MPI_Request request;
  int         arrived = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Ibarrier(PETSC_COMM_WORLD, &request));
  while (!arrived) {
    PetscCall(PetscSleep(0.001));
    PetscCallMPI(MPI_Test(&request, &arrived, MPI_STATUS_IGNORE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char        line[4096];
  FILE       *jobs;
  PetscMPIInt rank, size, previous = 0;
  MPI_Comm    first[MAX_RANKS + 1] = {MPI_COMM_NULL}; /* first[p] joins the first p ranks */

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(FSAISingInitializePackage());
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCheck(argc > 1 && size <= MAX_RANKS, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Give a file of jobs, and at most %d ranks", MAX_RANKS);
  for (PetscMPIInt p = 1; p <= size; p++) PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank < p ? 0 : MPI_UNDEFINED, rank, &first[p]));
  jobs = fopen(argv[1], "r");
  PetscCheck(jobs, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot open %s", argv[1]);
  while (fgets(line, sizeof(line), jobs)) {
    char       *next = line, *bar = strchr(line, '|');
    PetscInt    rows[MAX_RANKS] = {0};
    PetscMPIInt ranks           = 0;

    line[strcspn(line, "\n")] = '\0';
    *bar                      = '\0';
    do rows[ranks++] = (PetscInt)strtol(next, &next, 10);
    while (*next++ == ',' && ranks < size);
    if (ranks != previous) PetscCall(SleepUntilAllArrive());
    previous = ranks;
    if (rank < ranks) PetscCall(RunJob(first[ranks], rows[rank], next, bar + 1));
  }
  fclose(jobs);
  PetscCall(SleepUntilAllArrive());
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "@end\n"));
  PetscCall(PetscFinalize());
  return 0;
}
