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

PetscErrorCode ReadStorm(Reader *reader)
{
  Facts   *facts = &reader->facts;
  Span     line;
  Entry    entry, previous = {-1, -1, 0};
  PetscInt largest = -1;

  PetscFunctionBeginUser;
  PetscCall(ReaderNextLine(reader, &line));
  PetscCall(ReaderChainType(reader, Trim(line)));
  facts->rows = facts->columns = PETSC_INT_MAX - 1;
  for (;; previous = entry) {
    PetscCall(NextTransition(reader, &entry));
    if (entry.row < 0) break;
    LineCheck(entry.row != previous.row || entry.column != previous.column, &reader->text, "this transition repeats the one before");
    largest = PetscMax(largest, PetscMax(entry.row, entry.column));
  }
  FileCheck(largest >= 0, &reader->text, "the file holds no transitions");
  facts->rows = facts->columns = largest + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMRMC(Reader *reader)
{
  Span  line;
  Field field[2];
  Entry entry;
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
  do PetscCall(NextTransition(reader, &entry));
  while (entry.row >= 0);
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

/* PRISM's export for MATLAB: "R = sparse(n,n);", then "R(i,j) = value;". */
static PetscErrorCode ReadPrismMatlab(Reader *reader, Span line)
{
  Span name, first, second, value;

  PetscFunctionBeginUser;
  reader->facts.first = 1;
  LineCheck(TakeUntil(&line, '(', &name) && TakeUntil(&line, ',', &first) && TakeUntil(&line, ')', &second), &reader->text, "expected 'R = sparse(n,n);'");
  PetscCall(ReaderSize(reader, first, &reader->facts.rows));
  PetscCall(ReaderSize(reader, second, &reader->facts.columns));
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

PetscErrorCode ReadPrism(Reader *reader)
{
  Span  comments = reader->sample.comments, line, type;
  Field field[4];
  Entry entry;
  Count promised, initial = 0;
  bool  section = false; /* a heading has followed the last transition */

  PetscFunctionBeginUser;
  comments.begin = SpanFind(comments, "# transitions (");
  if (comments.begin && TakeUntil(&comments, '(', &type) && TakeUntil(&comments, ')', &type)) PetscCall(ReaderChainType(reader, type));
  PetscCall(ReaderNextLine(reader, &line));
  if (SpanFind(line, "= sparse(")) PetscFunctionReturn(ReadPrismMatlab(reader, line));
  LineCheck(SplitFields(line, ' ', 2, field) == 2, &reader->text, "the sizes '%s' are those of an MDP or the like; only Markov chains can be solved", Show(line).text);
  PetscCall(ReaderSize(reader, field[0].text, &reader->facts.rows));
  PetscCall(ReaderPromise(reader, field[1].text, 4, &promised));
  reader->facts.columns = reader->facts.rows;
  for (;;) {
    size_t count;
    double number;

    PetscCall(TextNextLine(&reader->text, &line));
    if (!line.begin) break;
    if (!IsDigit(*line.begin) && IsComment(line)) {
      section |= reader->total + initial >= promised && (SpanStarts(line, "# state") || SpanStarts(line, "# labels") || SpanStarts(line, "# reward"));
      continue;
    }
    if (section && *line.begin != '-') PetscCall(RefuseForeign(&reader->text, FOREIGN_PEXP));
    if (ReaderQuickEntry(reader, line, true, &entry) && entry.value >= 0) {
      PetscCall(ReaderAdd(reader, entry.row, entry.column, entry.value));
      continue;
    }
    count = SplitFields(line, ' ', 4, field);
    if (SpanLength(field[0].text) == 1 && *field[0].text.begin == '-') initial++;
    else if (count == 1 || memchr(field[1].text.begin, ':', SpanLength(field[1].text))) PetscCall(ReadPrismRow(reader, line, AddRate));
    else {
      LineCheck(count == 3 || (count == 4 && !ParseNumber(field[3].text, &number)), &reader->text, "expected 'source target value [action]', found '%s'", Show(line).text);
      PetscCall(AddTransition(reader, field[0].text, field[1].text, field[2].text, &entry));
    }
  }
  if (reader->total + initial != promised) PetscCall(ReaderCheckCount(reader, promised, reader->total, "transitions"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
