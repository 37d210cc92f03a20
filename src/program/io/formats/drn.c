/* Storm's DRN, with the labels of its states. */
#include "program/io/formats/reader.h"

typedef struct {
  PetscInt index;
  int      actions;
  Count    line, transitions;
  double   exit_rate, sum; /* the exit rate is negative if not given */
} State;

static PetscErrorCode ReadHeader(Reader *reader)
{
  enum {
    IGNORED,
    STATES,
    SYMBOLS
  } expected = IGNORED; /* most keys have their value on the next line */

  PetscFunctionBeginUser;
  for (;;) {
    Span  line;
    Field part[2];

    PetscCall(ReaderNextLine(reader, &line));
    LineCheck(line.begin, &reader->text, "the file ends before @model; it is truncated");
    line = Trim(line);
    (void)SplitFields(line, ':', 2, part);
    if (SpanIs(line, "@model")) break;
    if (SpanIs(part[0].text, "@type")) PetscCall(ReaderChainType(reader, part[1].text));
    else if (SpanIs(part[0].text, "@value_type"))
      LineCheck(SpanIsAny(part[1].text, "double rational"), &reader->text, "the values are of type '%s'; only plain numbers can be used", Show(part[1].text).text);
    else if (!SpanStarts(line, "@")) {
      LineCheck(expected != SYMBOLS, &reader->text, "the model has parameters or placeholders ('%s'); only plain numbers can be used", Show(line).text);
      if (expected == STATES) PetscCall(ReaderSize(reader, line, &reader->facts.rows));
    }
    expected = SpanIs(line, "@nr_states") ? STATES : SpanIsAny(line, "@parameters @placeholders") ? SYMBOLS : IGNORED;
  }
  LineCheck(reader->facts.kind && reader->facts.rows, &reader->text, "@type or @nr_states is missing before @model");
  reader->facts.columns = reader->facts.rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishState(Reader *reader, const State *state)
{
  const char *name = reader->text.name;

  PetscFunctionBeginUser;
  if (state->index < 0) PetscFunctionReturn(PETSC_SUCCESS);
  Require(state->transitions || state->index + 1 < reader->facts.rows || state->exit_rate == 0, PETSC_COMM_SELF, name, state->line,
          "the last state has no transitions; the file is truncated");
  if (state->exit_rate >= 0 && !reader->options->repair)
    Require(fabs(state->sum - state->exit_rate) <= SMALL_MISS * state->exit_rate, PETSC_COMM_SELF, name, state->line,
            "the rates of state %lld sum to %.10g, but its exit rate is %.10g; -repair diagonal keeps the rates", (Count)state->index, state->sum, state->exit_rate);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What follows "state": ID [!exit rate] [[rewards]] [labels]. */
static PetscErrorCode StartState(Reader *reader, Span line, State *state)
{
  Labels  *labels = &reader->labels;
  Field    field;
  PetscInt index;
  bool     rewards = false;

  PetscFunctionBeginUser;
  LineCheck(NextField(&line, ' ', &field), &reader->text, "the state has no number");
  PetscCall(ReaderIndex(reader, field.text, reader->facts.rows, &index));
  LineCheck(index == state->index + 1, &reader->text, "expected state %lld, found state %lld", (Count)state->index + 1, (Count)index);
  *state = (State){index, 0, reader->text.line, 0, -1, 0};
  while (NextField(&line, ' ', &field)) {
    if (IsEmpty(field)) continue;
    if (!field.quoted && (rewards || *field.text.begin == '[')) rewards = field.text.end[-1] != ']';
    else if (!field.quoted && *field.text.begin == '!') PetscCall(ReaderRate(reader, (Span){field.text.begin + 1, field.text.end}, &state->exit_rate));
    else {
      PetscCall(Reserve(labels->pairs, labels->capacity, labels->count + 1));
      PetscCall(NamesAdd(&labels->names, field, &labels->pairs[labels->count].label));
      labels->pairs[labels->count++].state = index;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadDRN(Reader *reader)
{
  State state = {.index = -1};

  PetscFunctionBeginUser;
  PetscCall(ReadHeader(reader));
  for (;;) {
    Span  line, rest;
    Field field[2];

    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    rest = line;
    (void)NextField(&rest, ' ', field);
    if (!IsDigit(*field[0].text.begin) && SpanIs(field[0].text, "state")) {
      PetscCall(FinishState(reader, &state));
      PetscCall(StartState(reader, rest, &state));
    } else if (!IsDigit(*field[0].text.begin) && SpanIs(field[0].text, "action")) {
      LineCheck(++state.actions == 1, &reader->text, "state %lld has a second action, as in an MDP; only Markov chains can be solved", (Count)state.index);
    } else {
      PetscInt target;
      double   rate;

      LineCheck(state.index >= 0 && SplitFields(line, ':', 2, field) == 2, &reader->text, "expected 'state', 'action' or 'target : value', found '%s'", Show(Trim(line)).text);
      PetscCall(ReaderIndex(reader, field[0].text, reader->facts.rows, &target));
      PetscCall(ReaderRate(reader, field[1].text, &rate));
      PetscCall(ReaderAdd(reader, state.index, target, rate));
      state.sum += rate;
      state.transitions++;
    }
  }
  PetscCall(ReaderCheckCount(reader, reader->facts.rows, state.index + 1, "states"));
  PetscCall(FinishState(reader, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
