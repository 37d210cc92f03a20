/* What surrounds every command: checking the outputs, loading the input, and telling the outcome. Loading is all the work of export. */
#include "program/cli/cli.h"
#include "program/io/classify/lost.h"
#include "program/models/models.h"

/* Names that promise what is never written. */
#define OTHER_FORMATS ".xlsx .xls .ods .tsv .npy .npz .umb .mat .h5 .parquet .pkl .xml .zip .xz .bz2 .zst"

static PetscErrorCode RunExport(Run *run)
{
  const char *path = Given(run, OPTION_OUTPUT);

  PetscFunctionBeginUser;
  if (IsStandardOutput(path) || IsNamedAs(path, ".mtx")) PetscCall(WriteMarket(&run->input, path));
  else PetscCall(WriteBinary(&run->input, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOutputs(const Run *run)
{
  const char *result = Given(run, OPTION_OUTPUT), *report = Given(run, OPTION_REPORT),
             *read[]    = {run->arguments->path,     Given(run, OPTION_RHS),     Given(run, OPTION_RESULT),     Given(run, OPTION_LABELS),
                           Given(run, OPTION_PAIRS), Given(run, OPTION_INITIAL), Given(run, OPTION_TELEPORT_TO)};
  const Command command = run->arguments->command;
  int clash = IsSameFile(result, report) || IsSameFile(Given(run, OPTION_GUESS), report) || (report && command != VERIFY && IsStandardOutput(report) && IsStandardOutput(result));

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(read); k++) clash |= IsSameFile(read[k], result) || IsSameFile(read[k], report);
  for (int k = 0; k < run->arguments->reward_files; k++) clash |= IsSameFile(run->arguments->rewards[k], result) || IsSameFile(run->arguments->rewards[k], report);
  for (int k = 0; k < run->arguments->measures; k++)
    clash |= !run->arguments->is_sum[k] && (IsSameFile(run->arguments->measure[k], result) || IsSameFile(run->arguments->measure[k], report));
  PetscCallMPI(MPI_Bcast(&clash, 1, MPI_INT, 0, run->comm));
  Require(!clash, run->comm, NULL, 0, "-o and -report must each name a file of its own, which is not an input");
  Require(command != EXPORT || IsNamedAs(result, ".mtx") || !(IsGzipped(result) || IsNamedAs(result, ".csv .tsv .txt .tra .drn")), run->comm, result, 0,
          "export writes Matrix Market to a name that ends in .mtx or .mtx.gz, and PETSc binary to others, but not this format");
  if (IsNamedAs(result, OTHER_FORMATS) || IsNamedAs(result, command == EXPORT ? ".json" : ".mtx"))
    Warn(run->comm, result, "despite its name, this file will be %s",
         command == EXPORT ? "PETSc binary; a name in .mtx gets Matrix Market"
         : command == INFO ? "plain text"
                           : "CSV");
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
  if (run->load) PetscCall(run->load(run));
  else if (model) {
    ModelKind kind;
    Mat       Q;

    PetscCall(ModelGetKind(run->comm, model, &kind));
    PetscCall(ModelCreate(run->comm, model, &Q));
    PetscCall(InputLoadModel(&run->input, model, Q, kinds[kind]));
  } else PetscCall(InputLoad(&run->input, run->arguments->path));
  if (run->input.options.repair == REPAIR_ABSORB) PetscCall(InputAddLost(&run->input));
  run->read_seconds = MPI_Wtime() - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Conclude(Run *run)
{
  const Outcome *outcome = &run->outcome;
  const char    *message = outcome->message;
  PetscInt       state;
  PetscReal      residual;

  PetscFunctionBeginUser;
  if (!outcome->solves) PetscCall(NoteSolve(run));
  if (Given(run, OPTION_REPORT)) PetscCall(WriteReport(run, Given(run, OPTION_REPORT)));
  if (run->status == FSAISING_INCONSISTENT) {
    PetscCall(FSAISingGetInconsistency(run->solver, &state, &residual));
    Say(run->comm, TONE_ERROR,
        "%s: %sthere is no solution: the right-hand side is outside the range (for a Laplacian, it does not sum to zero) on the component of state %s; the smallest possible residual is %.6g, which -least_squares accepts",
        Given(run, OPTION_RHS), outcome->which, InputShowState(&run->input, state).text, (double)residual);
    run->exit_status = EXIT_REFUSED;
  } else if (run->status != FSAISING_CONVERGED) {
    Say(run->comm, TONE_PLAIN, "%s: %s%s", run->arguments->command == VERIFY ? "not verified" : "not converged, so no result is written", outcome->which, message);
    run->exit_status = EXIT_NOT_CONVERGED;
  } else if (*message) Say(run->comm, outcome->proved ? TONE_PLAIN : TONE_WARNING, "%s", message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunBegin(Run *run)
{
  PetscFunctionBeginUser;
  PetscCall(FSAISingCreate(run->comm, &run->solver));
  if (Given(run, OPTION_RELATIVE)) PetscCall(FSAISingSetRelative(run->solver, PETSC_TRUE));
  PetscCall(FSAISingSetThreads(run->comm, run->arguments->threads));
  PetscCall(FSAISingSetFromOptions(run->solver));
  if (Given(run, OPTION_REQUIRE_PROOF)) PetscCall(FSAISingSetRequireProof(run->solver, PETSC_TRUE));
  if (Given(run, OPTION_PARTITION)) PetscCall(FSAISingSetPartition(run->solver, (FSAISingPartition)run->arguments->partition));
  if (Given(run, OPTION_TOLERANCE)) PetscCall(FSAISingSetTolerance(run->solver, run->arguments->tolerance));
  PetscCall(Load(run));
  if (run->arguments->command == INFO && run->input.by_columns && run->input.kind == KIND_LAPLACIAN) PetscCall(FSAISingSetOrientation(run->solver, FSAISING_BY_COLUMNS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunPerform(Run *run)
{
  static PetscErrorCode (*const perform[COMMANDS])(Run *) = {RunStationary, RunVerify, RunAbsorb, RunSolve, RunResistance, RunInfo, RunExport};
  const Command command                                   = run->arguments->command;

  PetscFunctionBeginUser;
  PetscCall(perform[command](run));
  if (command != INFO && command != EXPORT) PetscCall(Conclude(run));
  PetscCall(WarnOfUnusedOptions(run->comm, run->arguments));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunEnd(Run *run)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree2(run->averages.columns, run->averages.values));
  PetscCall(FSAISingDestroy(&run->solver));
  PetscCall(InputDestroy(&run->input));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteAnswer(Run *run, Answer answer)
{
  const char *path = Given(run, OPTION_OUTPUT);

  if (answer.form == ANSWER_COLUMNS) return WriteColumns(&run->input, path, answer.count, answer.columns);
  if (answer.form == ANSWER_MEASURES) return WriteMeasures(&run->input, path, answer.count, run->arguments->measure, answer.values, answer.bounds);
  return (answer.form == ANSWER_PAIRS ? WritePairs : WriteSquare)(&run->input, path, answer.count, answer.nodes, answer.values);
}

PetscErrorCode RunCommand(Run *run)
{
  PetscFunctionBeginUser;
  run->give = WriteAnswer;
  PetscCall(CheckOutputs(run));
  PetscCall(RunBegin(run));
  PetscCall(ProgressStart(run->arguments, run->solver, &run->progress));
  PetscCall(RunPerform(run));
  PetscCall(RunEnd(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}
