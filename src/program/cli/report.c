/* The record of a run, and its form in JSON. */
#include "program/cli/cli.h"

static PetscReal Worse(PetscReal a, PetscReal b)
{
  return isnan(a) || a > b ? a : b;
}

PetscErrorCode NoteSolve(Run *run)
{
  Outcome    *outcome = &run->outcome;
  const char *message;
  PetscInt    iterations;
  PetscReal   estimate, bound, residual, setup, solve;
  PetscBool   proved;

  PetscFunctionBeginUser;
  PetscCall(FSAISingGetMessage(run->solver, &message));
  PetscCall(FSAISingGetIterations(run->solver, &iterations));
  PetscCall(FSAISingGetErrorEstimate(run->solver, &estimate, &residual));
  PetscCall(FSAISingGetErrorBound(run->solver, &proved, &bound));
  PetscCall(FSAISingGetTimes(run->solver, &setup, &solve));
  if (!outcome->solves++) outcome->proved = true;
  if (run->status != FSAISING_CONVERGED || (outcome->proved && (*message || !proved))) PetscCall(PetscStrncpy(outcome->message, message, sizeof(outcome->message)));
  outcome->proved &= proved == PETSC_TRUE;
  outcome->iterations += iterations;
  outcome->setup += setup;
  outcome->solve += solve;
  outcome->estimate = Worse(outcome->estimate, estimate);
  outcome->bound    = Worse(outcome->bound, bound);
  outcome->residual = Worse(outcome->residual, residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintString(FILE *file, const char key[], const char text[])
{
  (void)fprintf(file, "  \"%s\": \"", key);
  PrintEscaped(file, SpanOf(text ? text : ""));
  (void)fputs("\",\n", file);
}

/* JSON has no infinity. */
static void PrintNumber(FILE *file, const char key[], double value)
{
  if (isfinite(value)) (void)fprintf(file, "  \"%s\": %.17g,\n", key, value);
  else (void)fprintf(file, "  \"%s\": null,\n", key);
}

static void PrintAverages(FILE *file, const Input *input, const Averages *averages)
{
  for (PetscInt k = 0; k < averages->count; k++) {
    const Column *column = &averages->columns[k];
    char          buffer[24];

    (void)fprintf(file, "%s\"%s", k ? ", " : "  \"from_initial\": {", column->word);
    PrintEscaped(file, column->state >= 0 ? StateName(input, column->state, buffer) : column->name);
    if (isfinite(averages->values[k])) (void)fprintf(file, "\": %.17g", (double)averages->values[k]);
    else (void)fputs("\": null", file);
  }
  if (averages->count) (void)fputs("},\n", file);
}

PetscErrorCode PrintReport(const Run *run, FILE *file)
{
  const Outcome *outcome = &run->outcome;
  const char    *method;
  PetscMPIInt    ranks;
  PetscInt       threads;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(run->comm, &ranks));
  PetscCall(FSAISingGetMethod(run->solver, &method));
  PetscCall(FSAISingGetThreads(&threads));
  (void)fputs("{\n", file);
  PrintString(file, "command", CommandName(run->arguments->command));
  PrintString(file, "kind", KindNames[run->input.kind]);
  PrintNumber(file, "states", (double)run->input.facts.rows);
  PrintNumber(file, "nonzeros", (double)run->input.nonzeros);
  PrintNumber(file, "ranks", ranks);
  PrintNumber(file, "threads", (double)threads);
  PrintString(file, "method", method);
  PrintNumber(file, "iterations", (double)outcome->iterations);
  PrintNumber(file, "read_seconds", run->read_seconds);
  PrintNumber(file, "setup_seconds", PetscMax(outcome->setup, run->seconds - outcome->solve)); /* with all that the solver does not count */
  PrintNumber(file, "solve_seconds", outcome->solve);
  PrintNumber(file, "residual", outcome->residual);
  PrintNumber(file, "error_estimate", outcome->estimate);
  PrintNumber(file, "error_bound", outcome->bound);
  (void)fprintf(file, "  \"proved\": %s,\n", outcome->proved ? "true" : "false");
  PrintAverages(file, &run->input, &run->averages);
  PrintString(file, "message", outcome->message);
  (void)fprintf(file, "  \"converged\": %s\n}\n", run->status == FSAISING_CONVERGED ? "true" : "false");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteReport(const Run *run, const char path[])
{
  Output output;

  PetscFunctionBeginUser;
  PetscCall(OutputOpen(run->comm, path, &output));
  if (output.file) PetscCall(PrintReport(run, output.file));
  PetscCall(OutputClose(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
