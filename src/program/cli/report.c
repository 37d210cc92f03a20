/* The record of a run, as JSON. */
#include "program/cli/cli.h"

static void PrintString(FILE *file, const char key[], const char text[])
{
  (void)fprintf(file, "  \"%s\": \"", key);
  for (const char *c = text ? text : ""; *c; c++) {
    if (*c == '"' || *c == '\\' || (unsigned char)*c < ' ') (void)fprintf(file, "\\u%04x", (unsigned)*c);
    else (void)putc(*c, file);
  }
  (void)fputs("\",\n", file);
}

/* JSON has no infinity. */
static void PrintNumber(FILE *file, const char key[], double value)
{
  if (isfinite(value)) (void)fprintf(file, "  \"%s\": %.17g,\n", key, value);
  else (void)fprintf(file, "  \"%s\": null,\n", key);
}

PetscErrorCode WriteReport(const Run *run, const char path[])
{
  const char *method, *message;
  PetscInt    iterations;
  PetscReal   estimate, bound, residual, setup, solve;
  PetscBool   proved;
  PetscMPIInt ranks;
  Output      output;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(run->comm, &ranks));
  PetscCall(FSAISingGetMethod(run->solver, &method));
  PetscCall(FSAISingGetMessage(run->solver, &message));
  PetscCall(FSAISingGetIterations(run->solver, &iterations));
  PetscCall(FSAISingGetErrorEstimate(run->solver, &estimate, &residual));
  PetscCall(FSAISingGetErrorBound(run->solver, &proved, &bound));
  PetscCall(FSAISingGetTimes(run->solver, &setup, &solve));
  PetscCall(OutputOpen(run->comm, path, &output));
  if (output.file) {
    FILE *file = output.file;

    (void)fputs("{\n", file);
    PrintString(file, "command", CommandName(run->arguments->command));
    PrintString(file, "kind", KindNames[run->input.kind]);
    PrintNumber(file, "states", (double)run->input.facts.rows);
    PrintNumber(file, "nonzeros", (double)run->input.nonzeros);
    PrintNumber(file, "ranks", ranks);
    PrintString(file, "method", method);
    PrintNumber(file, "iterations", (double)iterations);
    PrintNumber(file, "read_seconds", run->read_seconds);
    PrintNumber(file, "setup_seconds", PetscMax(setup, run->seconds - solve)); /* with all that the solver does not count */
    PrintNumber(file, "solve_seconds", solve);
    PrintNumber(file, "residual", residual);
    PrintNumber(file, "error_estimate", estimate);
    PrintNumber(file, "error_bound", bound);
    (void)fprintf(file, "  \"proved\": %s,\n", proved ? "true" : "false");
    PrintString(file, "message", message);
    (void)fprintf(file, "  \"converged\": %s\n}\n", run->status == FSAISING_CONVERGED ? "true" : "false");
  }
  PetscCall(OutputClose(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
