/* What surrounds every command: checking the outputs, loading the input, and telling the outcome. Loading is all the work of export. */
#include "program/cli/cli.h"
#include "program/models/models.h"

static Span Suffix(const char path[])
{
  const char *dot = strrchr(path, '.');

  return SpanOf(dot ? dot : "");
}

static PetscErrorCode RunExport(Run *run)
{
  const char *path = Given(run, OPTION_OUTPUT);

  PetscFunctionBeginUser;
  if (IsStandardOutput(path) || SpanIs(Suffix(path), ".mtx")) PetscCall(WriteMarket(&run->input, path));
  else PetscCall(WriteBinary(&run->input, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOutputs(const Run *run)
{
  const char *result = Given(run, OPTION_OUTPUT), *report = Given(run, OPTION_REPORT), *read[] = {run->arguments->path, Given(run, OPTION_RHS), Given(run, OPTION_RESULT)};
  int         clash = IsSameFile(result, report) || IsSameFile(Given(run, OPTION_GUESS), report) ||
              (report && run->arguments->command != VERIFY && IsStandardOutput(report) && IsStandardOutput(result));

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(read); k++) clash |= IsSameFile(read[k], result) || IsSameFile(read[k], report);
  PetscCallMPI(MPI_Bcast(&clash, 1, MPI_INT, 0, run->comm));
  Require(!clash, run->comm, NULL, 0, "-o and -report must each name a file of its own, which is not an input");
  Require(run->arguments->command != EXPORT || !result || !SpanIsAny(Suffix(result), ".gz .csv .tsv .txt .tra .drn"), run->comm, result, 0,
          "export writes Matrix Market to a name that ends in .mtx, and PETSc binary to others, but not this format");
  PetscCall(OutputCheck(run->comm, result));
  PetscCall(OutputCheck(run->comm, report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(Run *run)
{
  static const Kind kinds[] = {[MODEL_CTMC] = KIND_CTMC, [MODEL_DTMC] = KIND_DTMC, [MODEL_GRAPH] = KIND_GRAPH};
  const char       *model   = Given(run, OPTION_MODEL);
  const double      start   = MPI_Wtime();

  PetscFunctionBeginUser;
  run->input = (Input){.comm = run->comm, .options = run->arguments->reading};
  if (model) {
    ModelKind kind;
    Mat       Q;

    PetscCall(ModelGetKind(run->comm, model, &kind));
    PetscCall(ModelCreate(run->comm, model, &Q));
    PetscCall(InputAdoptGenerator(&run->input, model, Q, kinds[kind]));
  } else PetscCall(InputLoad(&run->input, run->arguments->path));
  run->read_seconds = MPI_Wtime() - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Conclude(Run *run)
{
  const char *message;
  PetscInt    state;
  PetscReal   residual;
  PetscBool   proved;

  PetscFunctionBeginUser;
  if (Given(run, OPTION_REPORT)) PetscCall(WriteReport(run, Given(run, OPTION_REPORT)));
  PetscCall(FSAISingGetMessage(run->solver, &message));
  PetscCall(FSAISingGetErrorBound(run->solver, &proved, NULL));
  if (run->status == FSAISING_INCONSISTENT) {
    PetscCall(FSAISingGetInconsistency(run->solver, &state, &residual));
    PetscCall(PetscFPrintf(
        run->comm, stderr,
        "fsaising: error: %s: there is no solution: the right-hand side is outside the range (for a Laplacian, it does not sum to zero) on the component of state %s; the smallest possible residual is %.6g, which -least_squares accepts\n",
        Given(run, OPTION_RHS), InputShowState(&run->input, state).text, (double)residual));
    run->exit_status = EXIT_REFUSED;
  } else if (run->status != FSAISING_CONVERGED) {
    PetscCall(PetscFPrintf(run->comm, stderr, "fsaising: %s: %s\n", run->arguments->command == VERIFY ? "not verified" : "not converged, so no result is written", message));
    run->exit_status = EXIT_NOT_CONVERGED;
  } else if (*message) PetscCall(PetscFPrintf(run->comm, stderr, "fsaising: %s%s\n", proved ? "" : "warning: ", message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunCommand(Run *run)
{
  static PetscErrorCode (*const perform[COMMANDS])(Run *) = {RunStationary, RunVerify, RunAbsorb, RunSolve, RunResistance, RunInfo, RunExport};
  const Command command                                   = run->arguments->command;

  PetscFunctionBeginUser;
  PetscCall(CheckOutputs(run));
  PetscCall(FSAISingCreate(run->comm, &run->solver));
  PetscCall(ProgressStart(run->arguments, run->solver, &run->progress));
  if (Given(run, OPTION_RELATIVE)) PetscCall(FSAISingSetRelative(run->solver, PETSC_TRUE));
  PetscCall(FSAISingSetFromOptions(run->solver));
  if (Given(run, OPTION_REQUIRE_PROOF)) PetscCall(FSAISingSetRequireProof(run->solver, PETSC_TRUE));
  if (Given(run, OPTION_TOLERANCE)) PetscCall(FSAISingSetTolerance(run->solver, run->arguments->tolerance));
  PetscCall(Load(run));
  PetscCall(perform[command](run));
  if (command != INFO && command != EXPORT) PetscCall(Conclude(run));
  PetscCall(WarnOfUnusedOptions(run->comm, run->arguments));
  PetscCall(FSAISingDestroy(&run->solver));
  PetscCall(InputDestroy(&run->input));
  PetscFunctionReturn(PETSC_SUCCESS);
}
