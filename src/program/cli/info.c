/* The command info: what was read. */
#include "program/cli/cli.h"

static void Put(const Sheet *sheet, Span text)
{
  if (sheet->json) PrintEscaped(sheet->file, text);
  else (void)fwrite(text.begin, 1, SpanLength(text), sheet->file);
}

/* Starts a line with a key, or goes on with the last. */
static void Print(Sheet *sheet, const char key[], const char format[], ...) PETSC_ATTRIBUTE_FORMAT(3, 4);

static void Print(Sheet *sheet, const char key[], const char format[], ...)
{
  char    value[1024];
  va_list arguments;

  if (key && sheet->json) (void)fprintf(sheet->file, "%s\n  \"%s\": \"", sheet->started ? "\"," : "{", key);
  else if (key) (void)fprintf(sheet->file, "%s%s: ", sheet->started ? "\n" : "", key);
  sheet->started = true;
  va_start(arguments, format);
  (void)vsnprintf(value, sizeof(value), format, arguments);
  va_end(arguments);
  Put(sheet, SpanOf(value));
}

/* The sum of each part of each reward structure, by which one can see that it is the one meant. */
static PetscErrorCode SumRewards(const Rewards *rewards, PetscScalar *sums[])
{
  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(rewards->count * REWARD_PARTS + 1, sums));
  for (PetscInt k = 0; k < rewards->count; k++)
    for (int part = 0; part < REWARD_PARTS; part++)
      if (rewards->list[k].part[part]) PetscCall(VecSum(rewards->list[k].part[part], &(*sums)[k * REWARD_PARTS + part]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintRewards(Sheet *sheet, const Rewards *rewards, const PetscScalar sums[])
{
  for (PetscInt k = 0; k < rewards->count; k++) {
    const Vec *part = rewards->list[k].part;

    Print(sheet, k ? NULL : "rewards", "%s%s (", k ? ", " : "", Show(NamesGet(&rewards->names, k)).text);
    if (part[ON_STATES]) Print(sheet, NULL, "states sum to %.12g%s", (double)PetscRealPart(sums[k * REWARD_PARTS + ON_STATES]), part[ON_TRANSITIONS] ? "; " : "");
    if (part[ON_TRANSITIONS]) Print(sheet, NULL, "transitions sum to %.12g", (double)PetscRealPart(sums[k * REWARD_PARTS + ON_TRANSITIONS]));
    Print(sheet, NULL, "%s)", part[ON_STATES] || part[ON_TRANSITIONS] ? "" : "all 0");
  }
}

static void PrintInfo(Sheet *sheet, const Input *input, const ClassSizes *classes, const PetscScalar reward_sums[])
{
  static const char *const formats[] = {"unknown",      "Matrix Market",  "PRISM .tra", "Storm .tra", "MRMC .tra",           "Storm .drn",  "edge list",    "dense table",
                                        "PETSc binary", "built-in model", "UMB",        "NumPy .npy", "NumPy or SciPy .npz", "METIS graph", "DIMACS graph", "matrix in memory"};
  const Facts             *facts     = &input->facts;
  const Names             *labels    = &input->labels.names;

  Print(sheet, "format", "%s%s", formats[facts->format], facts->gzipped ? ", gzipped" : "");
  if (facts->encoding[0]) Print(sheet, "encoding", "%s", facts->encoding);
  if (facts->table.reading[0]) Print(sheet, "reading", "%s", facts->table.reading);
  Print(sheet, "kind", "%s%s", KindNames[input->kind], input->kind ? "" : " (rates or weights; stationary and absorb need -kind)");
  Print(sheet, "orientation", "%s", input->undirected || facts->undirected ? "undirected" : input->by_columns ? "by columns" : "by rows");
  Print(sheet, "states", "%lld", (Count)facts->rows);
  Print(sheet, "names", "%s to %s", InputShowState(input, 0).text, InputShowState(input, facts->rows - 1).text);
  Print(sheet, "nonzeros", "%lld", input->nonzeros);
  Print(sheet, "off-diagonal range", "%.6g to %.6g", (double)input->smallest, (double)input->largest);
  Print(sheet, "self-loops", "%lld", input->loops);
  Print(sheet, "states without outgoing entries", "%lld", input->dead_ends);
  Print(sheet, "repeated entries", "%lld", input->repeated);
  Print(sheet, "closed classes", "%lld", (Count)classes->count);
  Print(sheet, "class sizes", "%lld to %lld", (Count)classes->smallest, (Count)classes->largest);
  Print(sheet, "transient states", "%lld", (Count)classes->transient);
  for (PetscInt k = 0; k < labels->count; k++) Print(sheet, k ? NULL : "labels", "%s%s", k ? ", " : "", Show(NamesGet(labels, k)).text);
  PrintRewards(sheet, &input->rewards, reward_sums);
  Print(sheet, "repairs", "%s", input->repair[0] ? input->repair : "none");
  (void)fputs(sheet->json ? "\"\n}\n" : "\n", sheet->file);
}

PetscErrorCode DescribeInput(Run *run, Sheet sheet)
{
  ClassSizes   classes;
  PetscScalar *reward_sums;

  PetscFunctionBeginUser;
  PetscCall(MeasureClasses(run, &classes));
  PetscCall(SumRewards(&run->input.rewards, &reward_sums));
  if (sheet.file) PrintInfo(&sheet, &run->input, &classes, reward_sums);
  PetscCall(PetscFree(reward_sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunInfo(Run *run)
{
  Output output;

  PetscFunctionBeginUser;
  PetscCall(OutputOpen(run->comm, Given(run, OPTION_OUTPUT), &output));
  PetscCall(DescribeInput(run, (Sheet){output.file, IsNamedAs(output.path, ".json"), false}));
  PetscCall(OutputClose(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
