/* The command info: what was read. */
#include "program/cli/cli.h"

typedef struct {
  PetscInt count, transient, smallest, largest;
} ClassSizes;

static PetscErrorCode MeasureClasses(Run *run, ClassSizes *sizes)
{
  IS              classes;
  const PetscInt *class_of;
  PetscInt        n, *size;
  PetscMPIInt     length;

  PetscFunctionBeginUser;
  PetscCall(FSAISingSetOrientation(run->solver, run->input.by_columns && run->input.kind == KIND_LAPLACIAN ? FSAISING_BY_COLUMNS : FSAISING_BY_ROWS));
  PetscCall(FSAISingClasses(run->solver, run->input.matrix, &sizes->count, &classes));
  PetscCall(PetscMPIIntCast(sizes->count + 1, &length));
  PetscCall(PetscCalloc1(length, &size));
  PetscCall(ISGetLocalSize(classes, &n));
  PetscCall(ISGetIndices(classes, &class_of));
  for (PetscInt i = 0; i < n; i++) size[class_of[i] + 1]++;
  PetscCall(ISRestoreIndices(classes, &class_of));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, size, length, MPIU_INT, MPI_SUM, run->comm));
  *sizes = (ClassSizes){sizes->count, size[0], PETSC_INT_MAX, 0};
  for (PetscInt k = 1; k <= sizes->count; k++) {
    sizes->smallest = PetscMin(sizes->smallest, size[k]);
    sizes->largest  = PetscMax(sizes->largest, size[k]);
  }
  PetscCall(PetscFree(size));
  PetscCall(ISDestroy(&classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintInfo(FILE *file, const Input *input, const ClassSizes *classes)
{
  static const char *const formats[] = {"unknown",    "Matrix Market", "PRISM .tra",  "Storm .tra",   "MRMC .tra",
                                        "Storm .drn", "edge list",     "dense table", "PETSc binary", "built-in model"};
  const Facts             *facts     = &input->facts;
  const Names             *labels    = &input->labels.names;

  (void)fprintf(file, "format: %s%s\n", formats[facts->format], facts->gzipped ? ", gzipped" : "");
  if (facts->encoding[0]) (void)fprintf(file, "encoding: %s\n", facts->encoding);
  (void)fprintf(file, "kind: %s%s\n", KindNames[input->kind], input->kind ? "" : " (rates or weights; stationary and absorb need -kind)");
  (void)fprintf(file, "orientation: %s\n", input->undirected || facts->undirected ? "undirected" : input->by_columns ? "by columns" : "by rows");
  (void)fprintf(file, "states: %lld\nnames: %s to %s\nnonzeros: %lld\n", (Count)facts->rows, InputShowState(input, 0).text, InputShowState(input, facts->rows - 1).text,
                input->nonzeros);
  (void)fprintf(file, "off-diagonal range: %.6g to %.6g\n", (double)input->smallest, (double)input->largest);
  (void)fprintf(file, "self-loops: %lld\nstates without outgoing entries: %lld\nrepeated entries: %lld\n", input->loops, input->dead_ends, input->repeated);
  (void)fprintf(file, "closed classes: %lld\nclass sizes: %lld to %lld\ntransient states: %lld\n", (Count)classes->count, (Count)classes->smallest, (Count)classes->largest,
                (Count)classes->transient);
  for (PetscInt k = 0; k < labels->count; k++) (void)fprintf(file, "%s%s%s", k ? ", " : "labels: ", Show(NamesGet(labels, k)).text, k + 1 < labels->count ? "" : "\n");
  (void)fprintf(file, "repairs: %s\n", input->repair[0] ? input->repair : "none");
}

PetscErrorCode RunInfo(Run *run)
{
  ClassSizes classes;
  Output     output;

  PetscFunctionBeginUser;
  PetscCall(MeasureClasses(run, &classes));
  PetscCall(OutputOpen(run->comm, Given(run, OPTION_OUTPUT), &output));
  if (output.file) PrintInfo(output.file, &run->input, &classes);
  PetscCall(OutputClose(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
