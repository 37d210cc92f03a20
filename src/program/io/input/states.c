/* States as the user names them. */
#include "program/io/input/input.h"
#include "program/io/text/number.h"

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
  } else if (ParseNatural(field.text, &number)) {
    (void)snprintf(digits, sizeof(digits), "%lld", number);
    number -= input->facts.counted ? input->facts.first_id : input->facts.first;
    if (input->names.count && !input->facts.counted) PetscCall(NamesFind(&input->names, (Field){SpanOf(digits), false}, state));
    else if (number >= 0 && number < input->facts.rows) *state = (PetscInt)number;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Input      *input;
  const char *option, *list;
  PetscInt   *states;
  size_t      count, capacity;
} Search;

static PetscErrorCode Append(Search *search, PetscInt state)
{
  PetscFunctionBeginUser;
  PetscCall(Reserve(search->states, search->capacity, search->count + 1));
  search->states[search->count++] = state;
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
      if (labels->pairs[k].label == label) PetscCall(Append(search, labels->pairs[k].state));
  } else if (first < 0 && dots) {
    PetscCall(InputFindState(input, (Field){{item.text.begin, dots}, false}, &first));
    PetscCall(InputFindState(input, (Field){{dots + 2, item.text.end}, false}, &last));
  }
  *found = label >= 0 || (first >= 0 && first <= last);
  for (PetscInt state = first; state >= 0 && state <= last; state++) PetscCall(Append(search, state));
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

PetscErrorCode InputFindStates(Input *input, const char option[], const char list[], IS *states)
{
  Search      search = {input, option, list, NULL, 0, 0};
  PetscMPIInt count;

  PetscFunctionBeginUser;
  PetscCall(RunOnRoot(input->comm, FindOnRoot, &search));
  PetscCall(PetscMPIIntCast((PetscInt)search.count, &count));
  PetscCallMPI(MPI_Bcast(&count, 1, MPI_INT, 0, input->comm));
  PetscCall(Reserve(search.states, search.capacity, (size_t)count));
  PetscCallMPI(MPI_Bcast(search.states, count, MPIU_INT, 0, input->comm));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, search.states, PETSC_OWN_POINTER, states));
  PetscFunctionReturn(PETSC_SUCCESS);
}
