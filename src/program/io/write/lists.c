#include "program/io/write/lists.h"

/* A table of three columns, printed cell by cell. */
typedef struct {
  Output      output;
  bool        json;
  const char *titles[3];
  size_t      cells;
} List;

Span StateName(const Input *input, PetscInt state, char buffer[24])
{
  if (input->names.count) return NamesGet(&input->names, state);
  (void)snprintf(buffer, 24, "%lld", (Count)input->facts.first + state);
  return SpanOf(buffer);
}

static PetscErrorCode ListOpen(List *list, MPI_Comm comm, const char path[])
{
  PetscFunctionBeginUser;
  list->json = IsNamedAs(path, ".json");
  PetscCall(OutputOpen(comm, path, &list->output));
  if (list->output.file && !list->json) (void)fprintf(list->output.file, "%s,%s,%s", list->titles[0], list->titles[1], list->titles[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListClose(List *list)
{
  PetscFunctionBeginUser;
  if (list->output.file) (void)fputs(list->json ? "}\n]\n" : "\n", list->output.file);
  PetscCall(OutputClose(&list->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static FILE *StartCell(List *list)
{
  const size_t column = list->cells % 3;
  FILE        *file   = list->output.file;

  if (list->json) (void)fprintf(file, "%s\"%s\": ", column ? ", " : list->cells ? "},\n  {" : "[\n  {", list->titles[column]);
  else (void)putc(column ? ',' : '\n', file);
  list->cells++;
  return file;
}

static void PutName(List *list, Span name)
{
  FILE *file = StartCell(list);

  if (list->json) {
    (void)putc('"', file);
    PrintEscaped(file, name);
    (void)putc('"', file);
  } else PrintName(file, "", name);
}

static void PutNode(List *list, const Input *input, PetscInt node)
{
  char       buffer[24];
  const Span name = StateName(input, node, buffer);

  if (input->facts.named) PutName(list, name);
  else (void)fputs(name.begin, StartCell(list));
}

static void PutValue(List *list, double value)
{
  FILE *file = StartCell(list);

  if (list->json && !isfinite(value)) (void)fputs("null", file);
  else (void)fprintf(file, "%.17g", value == 0 ? 0 : value);
}

PetscErrorCode WriteMeasures(const Input *input, const char path[], PetscInt count, const char *const names[], const PetscReal values[], const PetscReal bounds[])
{
  List list = {.titles = {"measure", "value", "error_bound"}};

  PetscFunctionBeginUser;
  PetscCall(ListOpen(&list, input->comm, path));
  for (PetscInt k = 0; list.output.file && k < count; k++) {
    PutName(&list, SpanOf(names[k]));
    PutValue(&list, values[k]);
    PutValue(&list, bounds[k]);
  }
  PetscCall(ListClose(&list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WritePairs(const Input *input, const char path[], PetscInt count, const PetscInt pairs[], const PetscReal resistances[])
{
  List list = {.titles = {"a", "b", "resistance"}};

  PetscFunctionBeginUser;
  PetscCall(ListOpen(&list, input->comm, path));
  for (PetscInt k = 0; list.output.file && k < count; k++) {
    PutNode(&list, input, *pairs++);
    PutNode(&list, input, *pairs++);
    PutValue(&list, resistances[k]);
  }
  PetscCall(ListClose(&list));
  PetscFunctionReturn(PETSC_SUCCESS);
}
