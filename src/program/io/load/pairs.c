/* A list of pairs of nodes: the first two fields of each line, so that a list of edges or an earlier result will do. */
#include "program/io/load/given.h"
#include "program/io/text/number.h"
#include "program/io/text/text.h"

enum {
  MOST_PAIRS = 1 << 24
};

typedef struct {
  Input      *input;
  const char *path;
  Text        text;
  PetscInt   *nodes;
  size_t      count, capacity;
} PairFile;

/* Names may hold delimiters, so the right one is the first that gives two nodes. Failing that, the fields are those of the first that gives two. */
static PetscErrorCode SplitPair(Input *input, Span line, Field field[3], PetscInt node[2], bool *split)
{
  PetscFunctionBeginUser;
  *split = false;
  for (const char *delimiter = ",;\t "; *delimiter; delimiter++) {
    Field    own[3];
    PetscInt found[2];

    if (SplitFields(line, *delimiter, 3, own) < 2) continue;
    for (int k = 0; k < 2; k++) PetscCall(InputFindState(input, own[k], &found[k]));
    if (*split && (found[0] < 0 || found[1] < 0)) continue;
    *split = true;
    memcpy(field, own, sizeof(own));
    memcpy(node, found, sizeof(found));
    if (found[0] >= 0 && found[1] >= 0) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A result's own header is one even where a and b are nodes. */
static bool IsHeader(const Field field[3], const PetscInt node[2])
{
  double number;

  if (SpanIs(field[0].text, "a") && SpanIs(field[1].text, "b") && !IsEmpty(field[2]) && SpanIs(field[2].text, "resistance")) return true;
  return node[0] < 0 && node[1] < 0 && !ParseNumber(field[0].text, &number) && !ParseNumber(field[1].text, &number);
}

static PetscErrorCode ReadPairs(void *context)
{
  PairFile *file = context;
  Text     *text = &file->text;
  Span      line;

  PetscFunctionBeginUser;
  PetscCall(TextOpen(text, file->path));
  for (bool first = true;;) {
    Field    field[3];
    PetscInt node[2] = {-1, -1};
    bool     split   = false;

    PetscCall(TextNextLine(text, &line));
    if (!line.begin) break;
    if (IsComment(line) || IsEmptyRow(line)) continue;
    PetscCall(SplitPair(file->input, line, field, node, &split));
    LineCheck(split, text, "expected two nodes, found '%s'", Show(line).text);
    if (first && IsHeader(field, node)) Warn(PETSC_COMM_SELF, text->name, "'%s' is taken as a header", Show(line).text);
    else {
      LineCheck(file->count < 2 * (size_t)MOST_PAIRS, text, "more than %d pairs are too many for one run; split the file", MOST_PAIRS);
      PetscCall(Reserve(file->nodes, file->capacity, file->count + 2));
      for (int k = 0; k < 2; k++) {
        LineCheck(node[k] >= 0, text, "there is no node '%s'; the nodes run from %s to %s", Show(field[k].text).text, InputShowState(file->input, 0).text,
                  InputShowState(file->input, file->input->facts.rows - 1).text);
        file->nodes[file->count++] = node[k];
      }
    }
    first = false;
  }
  FileCheck(file->count, text, "there are no pairs of nodes");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadFile(Input *input, const char path[], PetscInt *count, PetscInt *nodes[])
{
  PairFile             file   = {.input = input, .path = path};
  const PetscErrorCode code   = RunOnRoot(input->comm, ReadPairs, &file);
  PetscMPIInt          listed = (PetscMPIInt)file.count;

  PetscFunctionBeginUser;
  PetscCall(TextClose(&file.text));
  if (code) PetscCall(PetscFree(file.nodes));
  PetscCall(code);
  PetscCallMPI(MPI_Bcast(&listed, 1, MPI_INT, 0, input->comm));
  PetscCall(Reserve(file.nodes, file.capacity, (size_t)listed));
  PetscCallMPI(MPI_Bcast(file.nodes, listed, MPIU_INT, 0, input->comm));
  *count = listed / 2;
  *nodes = file.nodes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadPairs(Input *input, const char path[], PetscInt *count, PetscInt *nodes[])
{
  const Supplied *supplied = InputFindSupplied(input, path);

  PetscFunctionBeginUser;
  if (!supplied) PetscFunctionReturn(LoadFile(input, path, count, nodes));
  Require(supplied->count > 0 && supplied->count <= 2 * (Count)MOST_PAIRS, input->comm, path, 0, "give 1 to %d pairs of nodes", MOST_PAIRS);
  *count = (PetscInt)supplied->count / 2;
  PetscCall(PetscMalloc1(supplied->count, nodes));
  for (int64_t k = 0; k < supplied->count; k++) (*nodes)[k] = (PetscInt)supplied->states[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}
