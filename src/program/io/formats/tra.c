/* The three formats that share the suffix .tra: PRISM's, Storm's and MRMC's. */
#include "program/io/formats/foreign.h"

static PetscErrorCode AddTransition(Reader *reader, Span source, Span target, Span rate, Entry *entry)
{
  PetscFunctionBeginUser;
  PetscCall(ReaderIndex(reader, source, reader->facts.rows, &entry->row));
  PetscCall(ReaderIndex(reader, target, reader->facts.rows, &entry->column));
  PetscCall(ReaderRate(reader, rate, &entry->value));
  PetscCall(ReaderAdd(reader, entry->row, entry->column, entry->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRate(Reader *reader, Span source, Span target, Span rate)
{
  Entry entry;

  return AddTransition(reader, source, target, rate, &entry);
}

/* Reads the next line as "source target value"; at the end of the file entry->row is -1. */
static PetscErrorCode NextTransition(Reader *reader, Entry *entry)
{
  Span  line;
  Field field[3];

  PetscFunctionBeginUser;
  entry->row = -1;
  PetscCall(ReaderNextLine(reader, &line));
  if (!line.begin) PetscFunctionReturn(PETSC_SUCCESS);
  if (ReaderQuickEntry(reader, line, true, entry) && entry->value >= 0) PetscCall(ReaderAdd(reader, entry->row, entry->column, entry->value));
  else {
    LineCheck(SplitFields(line, ' ', 3, field) == 3, &reader->text, "expected 'source target value', found '%s'", Show(line).text);
    PetscCall(AddTransition(reader, field[0].text, field[1].text, field[2].text, entry));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Entry    first, last; /* in row -1 while there is none */
  PetscInt largest;
} StormTally;

static bool SamePlace(Entry a, Entry b)
{
  return a.row == b.row && a.column == b.column;
}

static PetscErrorCode ReadStormLines(Reader *reader, void *context)
{
  StormTally *tally = context;

  PetscFunctionBeginUser;
  for (Entry entry;; tally->last = entry) {
    PetscCall(NextTransition(reader, &entry));
    if (entry.row < 0) break;
    LineCheck(!SamePlace(entry, tally->last), &reader->text, "this transition repeats the one before");
    if (tally->first.row < 0) tally->first = entry;
    tally->largest = PetscMax(tally->largest, PetscMax(entry.row, entry.column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool JoinStorm(void *sum, const void *part)
{
  StormTally       *tally = sum;
  const StormTally *next  = part;

  if (next->first.row < 0) return true;
  if (SamePlace(tally->last, next->first)) return false;
  tally->last    = next->last;
  tally->largest = PetscMax(tally->largest, next->largest);
  return true;
}

const Body StormBody = {.size = sizeof(StormTally), .read = ReadStormLines, .join = JoinStorm};

PetscErrorCode ReadStorm(Reader *reader)
{
  Facts     *facts = &reader->facts;
  StormTally tally = {.first.row = -1, .last.row = -1, .largest = -1};
  Span       line;

  PetscFunctionBeginUser;
  PetscCall(ReaderNextLine(reader, &line));
  PetscCall(ReaderChainType(reader, Trim(line)));
  facts->rows = facts->columns = PETSC_INT_MAX - 1;
  PetscCall(ReadBody(reader, &StormBody, &tally));
  FileCheck(tally.largest >= 0, &reader->text, "the file holds no transitions");
  facts->rows = facts->columns = tally.largest + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMRMCLines(Reader *reader, void *tally PETSC_UNUSED)
{
  Entry entry;

  PetscFunctionBeginUser;
  do PetscCall(NextTransition(reader, &entry));
  while (entry.row >= 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Body MRMCBody = {.read = ReadMRMCLines};

PetscErrorCode ReadMRMC(Reader *reader)
{
  Span  line;
  Field field[2];
  Count promised;

  PetscFunctionBeginUser;
  reader->facts.first = 1;
  PetscCall(ReaderNextLine(reader, &line));
  (void)SplitFields(line, ' ', 2, field);
  PetscCall(ReaderSize(reader, field[1].text, &reader->facts.rows));
  reader->facts.columns = reader->facts.rows;
  PetscCall(ReaderNextLine(reader, &line));
  (void)SplitFields(line, ' ', 2, field);
  PetscCall(ReaderPromise(reader, field[1].text, 5, &promised));
  PetscCall(ReadBody(reader, &MRMCBody, NULL));
  PetscCall(ReaderCheckCount(reader, promised, reader->total, "transitions"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the text up to the next such character off the line, and the character too. */
static bool TakeUntil(Span *line, char stop, Span *part)
{
  const char *found = memchr(line->begin, stop, SpanLength(*line));

  if (!found) return false;
  *part       = Trim((Span){line->begin, found});
  line->begin = found + 1;
  return true;
}

static PetscErrorCode ReadMatlabLines(Reader *reader, void *tally PETSC_UNUSED)
{
  Span line, name, first, second, value;

  PetscFunctionBeginUser;
  for (;;) {
    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    LineCheck(TakeUntil(&line, '(', &name) && TakeUntil(&line, ',', &first) && TakeUntil(&line, ')', &second) && TakeUntil(&line, '=', &name) && TakeUntil(&line, ';', &value) &&
                  !SpanLength(Trim(line)),
              &reader->text, "expected 'R(i,j) = value;'");
    PetscCall(AddRate(reader, first, second, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Body MatlabBody = {.read = ReadMatlabLines};

/* PRISM's export for MATLAB: "R = sparse(n,n);", then "R(i,j) = value;". */
static PetscErrorCode ReadPrismMatlab(Reader *reader, Span line)
{
  Span name, first, second;

  PetscFunctionBeginUser;
  reader->facts.first = 1;
  LineCheck(TakeUntil(&line, '(', &name) && TakeUntil(&line, ',', &first) && TakeUntil(&line, ')', &second), &reader->text, "expected 'R = sparse(n,n);'");
  PetscCall(ReaderSize(reader, first, &reader->facts.rows));
  PetscCall(ReaderSize(reader, second, &reader->facts.columns));
  PetscCall(ReadBody(reader, &MatlabBody, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* "source value:target value:target ...", where an action may follow each target. */
PetscErrorCode ReadPrismRow(Reader *reader, Span line, PetscErrorCode (*add)(Reader *, Span, Span, Span))
{
  Field    source, pair;
  PetscInt row;

  PetscFunctionBeginUser;
  (void)NextField(&line, ' ', &source);
  PetscCall(ReaderIndex(reader, source.text, reader->facts.rows, &row));
  while (NextField(&line, ' ', &pair)) {
    Span rest = pair.text, value, target;

    LineCheck(TakeUntil(&rest, ':', &value), &reader->text, "expected 'value:target', found '%s'", Show(pair.text).text);
    if (!TakeUntil(&rest, ':', &target)) target = rest;
    PetscCall(add(reader, source.text, target, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Count promised, initial;
} PrismTally;

static PetscErrorCode ReadPrismLines(Reader *reader, void *context)
{
  PrismTally *tally = context;
  Span        line;
  Field       field[4];
  Entry       entry;
  bool        section = false; /* a heading has followed the last transition */

  PetscFunctionBeginUser;
  for (;;) {
    size_t count;
    double number;

    PetscCall(TextNextLine(&reader->text, &line));
    if (!line.begin) break;
    if (!IsDigit(*line.begin) && IsComment(line)) {
      const bool heading = SpanStarts(line, "# state") || SpanStarts(line, "# labels") || SpanStarts(line, "# reward");

      PartCheck(!heading, &reader->text, "another section may begin");
      section |= heading && reader->total + tally->initial >= tally->promised;
      continue;
    }
    if (section && *line.begin != '-') PetscCall(RefuseForeign(&reader->text, FOREIGN_PEXP));
    if (ReaderQuickEntry(reader, line, true, &entry) && entry.value >= 0) {
      PetscCall(ReaderAdd(reader, entry.row, entry.column, entry.value));
      continue;
    }
    count = SplitFields(line, ' ', 4, field);
    if (SpanLength(field[0].text) == 1 && *field[0].text.begin == '-') tally->initial++;
    else if (count == 1 || memchr(field[1].text.begin, ':', SpanLength(field[1].text))) PetscCall(ReadPrismRow(reader, line, AddRate));
    else {
      LineCheck(count == 3 || (count == 4 && !ParseNumber(field[3].text, &number)), &reader->text, "expected 'source target value [action]', found '%s'", Show(line).text);
      PetscCall(AddTransition(reader, field[0].text, field[1].text, field[2].text, &entry));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool JoinPrism(void *sum, const void *part)
{
  ((PrismTally *)sum)->initial += ((const PrismTally *)part)->initial;
  return true;
}

const Body PrismBody = {.size = sizeof(PrismTally), .read = ReadPrismLines, .join = JoinPrism};

PetscErrorCode ReadPrism(Reader *reader)
{
  Span       comments = reader->sample.comments, line, type;
  Field      field[2];
  PrismTally tally = {0};

  PetscFunctionBeginUser;
  comments.begin = SpanFind(comments, "# transitions (");
  if (comments.begin && TakeUntil(&comments, '(', &type) && TakeUntil(&comments, ')', &type)) PetscCall(ReaderChainType(reader, type));
  PetscCall(ReaderNextLine(reader, &line));
  if (SpanFind(line, "= sparse(")) PetscFunctionReturn(ReadPrismMatlab(reader, line));
  LineCheck(SplitFields(line, ' ', 2, field) == 2, &reader->text, "the sizes '%s' are those of an MDP or the like; only Markov chains can be solved", Show(line).text);
  PetscCall(ReaderSize(reader, field[0].text, &reader->facts.rows));
  PetscCall(ReaderPromise(reader, field[1].text, 4, &tally.promised));
  reader->facts.columns = reader->facts.rows;
  PetscCall(ReadBody(reader, &PrismBody, &tally));
  if (reader->total + tally.initial != tally.promised) PetscCall(ReaderCheckCount(reader, tally.promised, reader->total, "transitions"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
