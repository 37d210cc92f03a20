/* Storm's DRN, with its labels and rewards. */
#include "program/io/formats/reader.h"

typedef struct {
  PetscInt index;
  int      actions;
  Count    line, transitions;
  double   exit_rate, sum; /* the exit rate is negative if not given */
} State;

/* The chain does not depend on its rewards, so a fault in them loses only them. */
typedef struct {
  PetscInt unnamed; /* where a structure without a name may stand in the lists, or -1 */
  bool     settled; /* a list has shown whether it does */
  Count    fault;   /* the first line with one */
} RewardLists;

/* Storm ends each name with a blank, so a structure without a name shows as a blank too many. */
static PetscErrorCode ReadRewardNames(Reader *reader, Span line, RewardLists *lists)
{
  PetscFunctionBeginUser;
  for (const char *c = line.begin; c < line.end && !lists->fault; c++) {
    Span     name = {c, c};
    PetscInt structure;

    while (c < line.end && !IsBlank(*c)) name.end = ++c;
    PetscCall(NamesFind(&reader->reward_names, (Field){name, false}, &structure));
    if (structure >= 0) lists->fault = reader->text.line;
    else if (SpanLength(name)) PetscCall(ReaderNameReward(reader, name, &structure));
    else if (lists->unnamed < 0) lists->unnamed = reader->reward_names.count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a list of rewards in brackets off the line. */
static PetscErrorCode ReadRewards(Reader *reader, Span *line, PetscInt state, RewardPart part, RewardLists *lists)
{
  const char  *close = memchr(line->begin, ']', SpanLength(*line));
  Span         rest  = {line->begin + 1, close ? close : line->end};
  const size_t count = SplitFields(rest, ',', 0, NULL);
  PetscInt     named = reader->reward_names.count, structure;
  Field        field;

  PetscFunctionBeginUser;
  line->begin = close ? close + 1 : line->end;
  if (!lists->settled && count == (size_t)named + 1 && (!named || lists->unnamed >= 0)) {
    lists->unnamed = PetscMax(lists->unnamed, 0);
    PetscCall(ReaderNameReward(reader, SpanOf(""), &structure));
  } else if (!lists->settled) lists->unnamed = -1;
  lists->settled = true;
  named          = reader->reward_names.count - (lists->unnamed >= 0);
  if (!lists->fault && (!close || count != (size_t)reader->reward_names.count || state < 0)) lists->fault = reader->text.line;
  for (PetscInt k = 0; (size_t)k < count && !lists->fault && NextField(&rest, ',', &field); k++) {
    double value;

    structure = k == lists->unnamed ? named : k - (lists->unnamed >= 0 && k > lists->unnamed);
    if (ParseNumber(field.text, &value)) PetscCall(ReaderAddReward(reader, structure, part, state, value));
    else lists->fault = reader->text.line;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadHeader(Reader *reader, RewardLists *lists)
{
  enum {
    IGNORED,
    STATES,
    REWARDS,
    SYMBOLS
  } expected = IGNORED; /* most keys have their value on the next line */

  PetscFunctionBeginUser;
  for (;;) {
    Span  whole, line;
    Field part[2];

    PetscCall(ReaderNextLine(reader, &whole));
    LineCheck(whole.begin, &reader->text, "the file ends before @model; it is truncated");
    line = Trim(whole);
    (void)SplitFields(line, ':', 2, part);
    if (SpanIs(line, "@model")) break;
    if (SpanIs(part[0].text, "@type")) PetscCall(ReaderChainType(reader, part[1].text));
    else if (SpanIs(part[0].text, "@value_type"))
      LineCheck(SpanIsAny(part[1].text, "double rational"), &reader->text, "the values are of type '%s'; only plain numbers can be used", Show(part[1].text).text);
    else if (!SpanStarts(line, "@")) {
      LineCheck(expected != SYMBOLS, &reader->text, "the model has parameters or placeholders ('%s'); only plain numbers can be used", Show(line).text);
      if (expected == STATES) PetscCall(ReaderSize(reader, line, &reader->facts.rows));
      if (expected == REWARDS) PetscCall(ReadRewardNames(reader, whole, lists));
    }
    expected = SpanIs(line, "@nr_states") ? STATES : SpanIs(line, "@reward_models") ? REWARDS : SpanIsAny(line, "@parameters @placeholders") ? SYMBOLS : IGNORED;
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
  /* An action's reward is the mean for one transition out of the state. */
  for (size_t k = ON_TRANSITIONS; ReaderHasRates(reader) && k < reader->reward_count; k += REWARD_PARTS)
    if (reader->rewards[k].count > (size_t)state->index) reader->rewards[k].values[state->index] *= state->sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What follows "state": ID [!exit rate] [[rewards]] [labels]. */
static PetscErrorCode StartState(Reader *reader, Span line, State *state, RewardLists *lists)
{
  Field    field;
  PetscInt index, label;

  PetscFunctionBeginUser;
  LineCheck(NextField(&line, ' ', &field), &reader->text, "the state has no number");
  PetscCall(ReaderIndex(reader, field.text, reader->facts.rows, &index));
  LineCheck(index == state->index + 1, &reader->text, "expected state %lld, found state %lld", (Count)state->index + 1, (Count)index);
  *state = (State){index, 0, reader->text.line, 0, -1, 0};
  for (const char *end = line.end; NextField(&line, ' ', &field);) {
    if (IsEmpty(field)) continue;
    if (!field.quoted && *field.text.begin == '[') {
      line = (Span){field.text.begin, end};
      PetscCall(ReadRewards(reader, &line, index, ON_STATES, lists));
    } else if (!field.quoted && *field.text.begin == '!') PetscCall(ReaderRate(reader, (Span){field.text.begin + 1, field.text.end}, &state->exit_rate));
    else {
      PetscCall(NamesAdd(&reader->labels.names, field, &label));
      PetscCall(LabelsAdd(&reader->labels, label, index));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadDRN(Reader *reader)
{
  State       state = {.index = -1};
  RewardLists lists = {.unnamed = -1};

  PetscFunctionBeginUser;
  PetscCall(ReadHeader(reader, &lists));
  for (;;) {
    Span  line, rest;
    Field field[2];

    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    rest = line;
    (void)NextField(&rest, ' ', field);
    if (!IsDigit(*field[0].text.begin) && SpanIs(field[0].text, "state")) {
      PetscCall(FinishState(reader, &state));
      PetscCall(StartState(reader, rest, &state, &lists));
    } else if (!IsDigit(*field[0].text.begin) && SpanIs(field[0].text, "action")) {
      LineCheck(++state.actions == 1, &reader->text, "state %lld has a second action, as in an MDP; only Markov chains can be solved", (Count)state.index);
      if (NextField(&rest, ' ', field) && rest.begin && SpanStarts(Trim(rest), "[")) {
        rest = Trim(rest);
        PetscCall(ReadRewards(reader, &rest, state.index, ON_TRANSITIONS, &lists));
      }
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
  if (lists.fault) {
    Warn(PETSC_COMM_SELF, reader->text.name, "no rewards are read, since line %lld does not give one plain number, or one name, for each structure", lists.fault);
    PetscCall(NamesDestroy(&reader->reward_names));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
