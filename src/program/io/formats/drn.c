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

typedef struct {
  State       state; /* the last */
  PetscInt    first; /* the index of the first, or -1 */
  PetscInt    named; /* reward structures */
  RewardLists lists;
} Tally;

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
  const char  *name  = reader->text.name;
  const size_t place = (size_t)(state->index - reader->reward_start);

  PetscFunctionBeginUser;
  if (state->index < 0) PetscFunctionReturn(PETSC_SUCCESS);
  Require(state->transitions || state->index + 1 < reader->facts.rows || state->exit_rate == 0, PETSC_COMM_SELF, name, state->line,
          "the last state has no transitions; the file is truncated");
  if (state->exit_rate >= 0 && !reader->options->repair)
    Require(fabs(state->sum - state->exit_rate) <= SMALL_MISS * state->exit_rate, PETSC_COMM_SELF, name, state->line,
            "the rates of state %lld sum to %.10g, but its exit rate is %.10g; -repair diagonal keeps the rates", (Count)state->index, state->sum, state->exit_rate);
  /* An action's reward is the mean for one transition out of the state. */
  for (size_t k = ON_TRANSITIONS; ReaderHasRates(reader) && k < reader->reward_count; k += REWARD_PARTS)
    if (reader->rewards[k].count > place) reader->rewards[k].values[place] *= state->sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What follows "state": ID [!exit rate] [[rewards]] [labels]. */
static PetscErrorCode StartState(Reader *reader, Span line, Tally *tally)
{
  State   *state = &tally->state;
  Field    field;
  PetscInt index, label;

  PetscFunctionBeginUser;
  LineCheck(NextField(&line, ' ', &field), &reader->text, "the state has no number");
  PetscCall(ReaderIndex(reader, field.text, reader->facts.rows, &index));
  if (tally->first < 0) tally->first = reader->reward_start = index;
  LineCheck(index == state->index + 1 || (reader->text.partial && state->index < 0), &reader->text, "expected state %lld, found state %lld", (Count)state->index + 1, (Count)index);
  *state = (State){index, 0, reader->text.line, 0, -1, 0};
  for (const char *end = line.end; NextField(&line, ' ', &field);) {
    if (IsEmpty(field)) continue;
    if (!field.quoted && *field.text.begin == '[') {
      line = (Span){field.text.begin, end};
      PetscCall(ReadRewards(reader, &line, index, ON_STATES, &tally->lists));
    } else if (!field.quoted && *field.text.begin == '!') PetscCall(ReaderRate(reader, (Span){field.text.begin + 1, field.text.end}, &state->exit_rate));
    else {
      PetscCall(NamesAdd(&reader->labels.names, field, &label));
      PetscCall(LabelsAdd(&reader->labels, label, index));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A part needs only as many names as there are. */
static PetscErrorCode NumberRewards(Reader *part, PetscInt count)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0, structure; k < count; k++) {
    char digits[24];

    (void)snprintf(digits, sizeof(digits), "%lld", (Count)k);
    PetscCall(ReaderNameReward(part, SpanOf(digits), &structure));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadStates(Reader *reader, void *context)
{
  Tally *tally = context;
  State *state = &tally->state;

  PetscFunctionBeginUser;
  if (reader->text.partial) PetscCall(NumberRewards(reader, tally->named));
  for (;;) {
    Span  line, rest;
    Field field[2];

    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    rest = line;
    (void)NextField(&rest, ' ', field);
    if (!IsDigit(*field[0].text.begin) && SpanIs(field[0].text, "state")) {
      PetscCall(FinishState(reader, state));
      PetscCall(StartState(reader, rest, tally));
    } else if (!IsDigit(*field[0].text.begin) && SpanIs(field[0].text, "action")) {
      LineCheck(++state->actions == 1, &reader->text, "state %lld has a second action, as in an MDP; only Markov chains can be solved", (Count)state->index);
      if (NextField(&rest, ' ', field) && rest.begin && SpanStarts(Trim(rest), "[")) {
        rest = Trim(rest);
        PetscCall(ReadRewards(reader, &rest, state->index, ON_TRANSITIONS, &tally->lists));
      }
    } else {
      PetscInt target;
      double   rate;

      LineCheck(state->index >= 0 && SplitFields(line, ':', 2, field) == 2, &reader->text, "expected 'state', 'action' or 'target : value', found '%s'", Show(Trim(line)).text);
      PetscCall(ReaderIndex(reader, field[0].text, reader->facts.rows, &target));
      PetscCall(ReaderRate(reader, field[1].text, &rate));
      PetscCall(ReaderAdd(reader, state->index, target, rate));
      state->sum += rate;
      state->transitions++;
    }
  }
  PartCheck(!tally->lists.fault, &reader->text, "the rewards have a fault");
  if (!reader->text.partial) PetscCall(ReaderCheckCount(reader, reader->facts.rows, state->index + 1, "states"));
  PetscCall(FinishState(reader, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each part settles by its own first list whether a structure has no name. */
static bool Join(void *sum, const void *part)
{
  Tally       *tally = sum;
  const Tally *next  = part;

  if (next->first < 0) return true;
  if (next->first != tally->state.index + 1) return false;
  tally->state = next->state;
  if (!tally->lists.settled) tally->lists = next->lists;
  return !next->lists.settled || next->lists.unnamed == tally->lists.unnamed;
}

/* The labels go to rank 0, and the rewards stay with their ranks. */
static PetscErrorCode Collect(const Parts *parts, bool *done)
{
  const Tally *sum    = parts->sum;
  Reader      *reader = parts->reader, *part = parts->part;
  PetscInt     structure;

  PetscFunctionBeginUser;
  *done = sum->state.index + 1 == part->facts.rows;
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LabelsGather(parts->comm, &part->labels, &reader->labels));
  if (!part->share.rank && sum->lists.settled && sum->lists.unnamed >= 0) PetscCall(ReaderNameReward(reader, SpanOf(""), &structure));
  PetscCall(PetscFree(reader->rewards));
  reader->rewards         = part->rewards;
  reader->reward_count    = part->reward_count;
  reader->reward_capacity = part->reward_capacity;
  reader->reward_start    = part->reward_start;
  part->rewards           = NULL;
  part->reward_count      = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Body DRNBody = {.size = sizeof(Tally), .read = ReadStates, .join = Join, .finish = Collect, .opening = "state "};

PetscErrorCode ReadDRN(Reader *reader)
{
  Tally    tally = {.state.index = -1, .first = -1, .lists.unnamed = -1};
  PetscInt clash;

  PetscFunctionBeginUser;
  PetscCall(ReadHeader(reader, &tally.lists));
  tally.named = reader->reward_names.count;
  /* Parts do not know the names, so they cannot see that one is in the way of a structure without. */
  PetscCall(NamesFind(&reader->reward_names, (Field){SpanOf("default"), false}, &clash));
  if (tally.lists.unnamed >= 0 && clash >= 0) PetscCall(ReadStates(reader, &tally));
  else PetscCall(ReadBody(reader, &DRNBody, &tally));
  if (tally.lists.fault) {
    Warn(PETSC_COMM_SELF, reader->text.name, "no rewards are read, since line %lld does not give one plain number, or one name, for each structure", tally.lists.fault);
    PetscCall(NamesDestroy(&reader->reward_names));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
