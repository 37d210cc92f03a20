/* States as the user names them. */
#include "program/io/input/input.h"
#include "program/io/text/number.h"

bool OnlyRootKnowsStates(const Input *input)
{
  return input->facts.named && !input->facts.counted;
}

Shown InputShowState(const Input *input, PetscInt state)
{
  Shown shown;

  if (state >= 0 && state < input->names.count) return Show(NamesGet(&input->names, state));
  (void)snprintf(shown.text, sizeof(shown.text), "%lld", (Count)state + input->facts.first);
  return shown;
}

PetscErrorCode InputFindState(Input *input, Field field, PetscInt *state)
{
  char  digits[24];
  Count number;

  PetscFunctionBeginUser;
  PetscCall(NamesFind(&input->names, field, state));
  if (*state >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (SpanStarts(field.text, "'")) { /* as written to keep a name from being a formula */
    field.text.begin++;
    PetscCall(NamesFind(&input->names, field, state));
    if (!input->facts.counted || !IsPlainNatural(field.text)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (ParseNatural(field.text, &number)) {
    (void)snprintf(digits, sizeof(digits), "%lld", number);
    number -= input->facts.first;
    if (input->names.count) PetscCall(NamesFind(&input->names, (Field){SpanOf(digits), false}, state));
    else if (number >= 0 && number < input->facts.rows) *state = (PetscInt)number;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt first, end;
} Range;

typedef struct {
  Input      *input;
  const char *option, *list;
  Range      *ranges;
  size_t      count, capacity;
} Search;

static PetscErrorCode Append(Search *search, PetscInt first, PetscInt last)
{
  PetscFunctionBeginUser;
  if (first < 0 || last < first) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Reserve(search->ranges, search->capacity, search->count + 1));
  if (search->count && search->ranges[search->count - 1].end == first) search->ranges[search->count - 1].end = last + 1;
  else search->ranges[search->count++] = (Range){first, last + 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the item is a state, a label or a range. */
static PetscErrorCode AppendItem(Search *search, Field item, bool *found)
{
  Input      *input  = search->input;
  Labels     *labels = &input->labels;
  const char *dots   = SpanFind(item.text, "..");
  PetscInt    first, last, label;

  PetscFunctionBeginUser;
  PetscCall(InputFindState(input, item, &first));
  PetscCall(NamesFind(&labels->names, item, &label));
  last = first;
  if (first < 0 && label >= 0) {
    for (size_t k = 0; k < labels->count; k++)
      if (labels->pairs[k].label == label) PetscCall(Append(search, labels->pairs[k].state, labels->pairs[k].state));
  } else if (first < 0 && dots) {
    PetscCall(InputFindState(input, (Field){{item.text.begin, dots}, false}, &first));
    PetscCall(InputFindState(input, (Field){{dots + 2, item.text.end}, false}, &last));
  }
  *found = label >= 0 || (first >= 0 && first <= last);
  PetscCall(Append(search, first, last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindOnRoot(void *context)
{
  Search      *search     = context;
  const Input *input      = search->input;
  const Names *labels     = &input->labels.names;
  Span         rest       = SpanOf(search->list);
  Field        item       = {rest, false};
  char         known[400] = "";
  bool         found;

  PetscFunctionBeginUser;
  PetscCall(AppendItem(search, item, &found)); /* one name may hold commas */
  if (found) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < labels->count; k++)
    (void)snprintf(known + strlen(known), sizeof(known) - strlen(known), "%s%s", k ? ", " : "; the labels are ", Show(NamesGet(labels, k)).text);
  while (NextField(&rest, ',', &item)) {
    PetscCall(AppendItem(search, item, &found));
    Require(found, PETSC_COMM_SELF, search->option, 0, "there is no state '%s'; the states run from %s to %s%s", Show(item.text).text, InputShowState(input, 0).text,
            InputShowState(input, input->facts.rows - 1).text, known);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeSupplied(const Input *input, const Supplied *supplied, Range own, MPI_Comm comm, IS *found)
{
  PetscInt *states, count = 0;

  PetscFunctionBeginUser;
  Require(!supplied->values, input->comm, supplied->name, 0, "these are values, not states");
  PetscCall(PetscMalloc1(supplied->count, &states));
  for (int64_t k = 0; k < supplied->count; k++)
    if (supplied->states[k] >= own.first && supplied->states[k] < own.end) states[count++] = (PetscInt)supplied->states[k];
  PetscCall(ISCreateGeneral(comm, count, states, PETSC_OWN_POINTER, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 tells its ranges in batches, and each rank keeps the states that lie within its own. */
static PetscErrorCode Find(Input *input, const char option[], const char list[], Range own, MPI_Comm comm, IS *found)
{
  Search         search = {input, option, list, NULL, 0, 0};
  Range          batch[4096];
  PetscInt      *states = NULL, length;
  size_t         count = 0, capacity = 0;
  Count          ranges;
  PetscErrorCode code;

  PetscFunctionBeginUser;
  if (InputFindSupplied(input, list)) PetscFunctionReturn(TakeSupplied(input, InputFindSupplied(input, list), own, comm, found));
  code = RunOnRoot(input->comm, FindOnRoot, &search);
  if (code) PetscCall(PetscFree(search.ranges));
  PetscCall(code);
  ranges = (Count)search.count;
  PetscCallMPI(MPI_Bcast(&ranges, 1, MPI_LONG_LONG, 0, input->comm));
  for (Count told = 0; told < ranges; told += length) {
    length = (PetscInt)PetscMin(ranges - told, (Count)PETSC_STATIC_ARRAY_LENGTH(batch));
    if (search.ranges) PetscCall(PetscArraycpy(batch, search.ranges + told, length));
    PetscCallMPI(MPI_Bcast(batch, 2 * (PetscMPIInt)length, MPIU_INT, 0, input->comm));
    for (PetscInt k = 0; k < length; k++)
      for (PetscInt state = PetscMax(batch[k].first, own.first); state < PetscMin(batch[k].end, own.end); state++) {
        PetscCall(Reserve(states, capacity, count + 1));
        states[count++] = state;
      }
  }
  PetscCall(PetscFree(search.ranges));
  PetscCall(PetscIntCast((PetscInt64)count, &length));
  PetscCall(ISCreateGeneral(comm, length, states, PETSC_OWN_POINTER, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputFindStates(Input *input, const char option[], const char list[], IS *states)
{
  return Find(input, option, list, (Range){0, input->facts.rows}, PETSC_COMM_SELF, states);
}

PetscErrorCode InputFindOwnStates(Input *input, const char option[], const char list[], IS *states)
{
  Range own;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(input->matrix, &own.first, &own.end));
  PetscCall(Find(input, option, list, own, input->comm, states));
  PetscFunctionReturn(PETSC_SUCCESS);
}
