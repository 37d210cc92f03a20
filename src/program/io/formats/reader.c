/* What all readers share. */
#include "program/io/formats/reader.h"

PetscErrorCode ReadBody(Reader *reader, const Body *body, void *tally)
{
  bool done = false;

  PetscFunctionBeginUser;
  if (reader->offer) PetscCall(reader->offer(reader, body, tally, &done));
  if (!done) PetscCall(body->read(reader, tally));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderNextLine(Reader *reader, Span *line)
{
  PetscFunctionBeginUser;
  do PetscCall(TextNextLine(&reader->text, line));
  while (line->begin && !IsDigit(*line->begin) && IsComment(*line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderAdd(Reader *reader, PetscInt row, PetscInt column, double value)
{
  PetscFunctionBeginUser;
  reader->total++;
  if (value == 0) {
    /* The zeros of a sparse matrix that is written in full shrink to nearly nothing. */
    if (reader->array || reader->facts.format == FORMAT_DENSE) reader->text.excused += 32;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (++reader->kept % BATCH == 0) PetscCall(TextCheckExpansion(&reader->text, 0, reader->kept));
  PetscCall(Reserve(reader->entries, reader->capacity, reader->count + 1));
  reader->entries[reader->count++] = (Entry){row, column, value};
  if (reader->count % BATCH == 0 && reader->pass_on) PetscCall(reader->pass_on(reader, reader->context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool QuickValue(const Reader *reader, Span text, double *value)
{
  const char given = reader->options->decimal;

  return ParseNumber(text, value) && (given == '.' || (!given && reader->point.sure) || !memchr(text.begin, '.', SpanLength(text)));
}

bool ReaderQuickLine(const Reader *reader, Span line, Count index[2], double *value)
{
  const char *c = line.begin;

  for (int k = 0; k < 2; k++) {
    const char *first  = c;
    uint64_t    number = 0;

    for (; IsDigit(*c); c++) number = 10 * number + (uint64_t)(*c - '0'); /* a line ends with a character that is no digit */
    if (c == first || c - first > 18 || (*first == '0' && c - first > 1)) return false;
    index[k] = (Count)number;
    if (k == 1 && !value) return c == line.end;
    if (*c != reader->delimiter && (*c != '\t' || reader->delimiter != ' ')) return false;
    c++;
  }
  return QuickValue(reader, (Span){c, line.end}, value);
}

bool ReaderQuickEntry(const Reader *reader, Span line, bool with_value, Entry *entry)
{
  const Facts *facts = &reader->facts;
  Count        index[2];

  entry->value = 1;
  if (!ReaderQuickLine(reader, line, index, with_value ? &entry->value : NULL)) return false;
  entry->row    = (PetscInt)(index[0] - facts->first);
  entry->column = (PetscInt)(index[1] - facts->first);
  return PetscMin(index[0], index[1]) >= facts->first && index[0] - facts->first < facts->rows && index[1] - facts->first < facts->columns;
}

PetscErrorCode ReaderValue(Reader *reader, Span text, double *value)
{
  const char given = reader->options->decimal;
  Spelling   spelling;

  PetscFunctionBeginUser;
  if (QuickValue(reader, text, value)) PetscFunctionReturn(PETSC_SUCCESS);
  LineCheck(SpanLength(text), &reader->text, "a value is missing");
  LineCheck(!SpanStarts(text, "[") || text.end[-1] != ']', &reader->text, "'%s' is an interval; only plain numbers can be used", Show(text).text);
  LineCheck(ParseLocalNumber(Trim(text), given, value, &spelling), &reader->text, "'%s' is not a finite number%s", Show(text).text, given == ',' ? " with a decimal comma" : "");
  if (spelling.mark) {
    MarkUse *use   = spelling.mark == '.' ? &reader->point : &reader->comma;
    Count   *first = spelling.doubtful ? &use->doubtful : &use->sure;

    if (!use->sure && !use->doubtful) use->example = Show(text);
    if (!*first) *first = reader->text.line;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Count FirstUse(const MarkUse *use)
{
  return use->sure && use->doubtful ? PetscMin(use->sure, use->doubtful) : use->sure + use->doubtful;
}

/* 1,234 may be read as a decimal only where the rest of the file, or its delimiter, says that it is one. */
PetscErrorCode ReaderCheckMarks(Reader *reader)
{
  const MarkUse *point = &reader->point, *comma = &reader->comma, *unusual = reader->delimiter == ';' ? point : comma;

  PetscFunctionBeginUser;
  FileCheck(!FirstUse(point) || !FirstUse(comma), &reader->text,
            "line %lld has '%s' and line %lld has '%s'; say which mark is the decimal one, with -decimal point or -decimal comma", FirstUse(point), point->example.text,
            FirstUse(comma), comma->example.text);
  Require(unusual->sure || !unusual->doubtful, PETSC_COMM_SELF, reader->text.name, unusual->doubtful,
          "the mark in '%s' may separate decimals or thousands; give -decimal point or -decimal comma", unusual->example.text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderRate(Reader *reader, Span text, double *rate)
{
  PetscFunctionBeginUser;
  PetscCall(ReaderValue(reader, text, rate));
  LineCheck(*rate >= 0, &reader->text, "the rate or probability %s is negative", Show(text).text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderIndex(Reader *reader, Span text, PetscInt count, PetscInt *index)
{
  const Count first = reader->facts.first;
  Count       number;

  PetscFunctionBeginUser;
  LineCheck(ParseNatural(text, &number), &reader->text, "'%s' is not an index", Show(text).text);
  LineCheck(number >= first && number - first < count, &reader->text, "index %lld is out of the range %lld to %lld%s", number, first, first + count - 1,
            reader->facts.format == FORMAT_PRISM ? " of this PRISM file; for an edge list give -format edges" : "");
  *index = (PetscInt)(number - first);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderSize(Reader *reader, Span text, PetscInt *states)
{
  Count number;

  PetscFunctionBeginUser;
  LineCheck(ParseNatural(text, &number) && number > 0, &reader->text, "'%s' is not a positive number of states", Show(text).text);
  LineCheck(number < PETSC_INT_MAX, &reader->text, "%lld states are more than this PETSc's limit of %lld", number, (Count)PETSC_INT_MAX - 1);
  *states = (PetscInt)number;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderPromise(Reader *reader, Span text, int least_bytes_each, Count *entries)
{
  const Count size = reader->text.size;

  PetscFunctionBeginUser;
  LineCheck(ParseNatural(text, entries), &reader->text, "'%s' is not a number of entries", Show(text).text);
  LineCheck(size < 0 || *entries <= size / least_bytes_each, &reader->text, "%lld entries do not fit into a file of %lld bytes; it is truncated, or the header is wrong", *entries,
            size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderCheckCount(Reader *reader, Count promised, Count found, const char what[])
{
  PetscFunctionBeginUser;
  LineCheck(found >= promised, &reader->text, "the file ends after %lld of its %lld %s; it is truncated, or the header is wrong", found, promised, what);
  LineCheck(found == promised, &reader->text, "the file holds %lld %s, but its header says %lld", found, what, promised);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderChainType(Reader *reader, Span type)
{
  PetscFunctionBeginUser;
  LineCheck(SpanIsAny(type, "dtmc ctmc"), &reader->text, "the model's type is %s; only Markov chains (DTMC, CTMC) can be solved, not an MDP or the like", Show(type).text);
  reader->facts.kind = SpanIs(type, "dtmc") ? KIND_DTMC : KIND_CTMC;
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool ReaderHasRates(const Reader *reader)
{
  return (reader->options->kind ? reader->options->kind : reader->facts.kind) == KIND_CTMC;
}

PetscErrorCode ReaderNameReward(Reader *reader, Span name, PetscInt *structure)
{
  PetscFunctionBeginUser;
  PetscCall(NamesAdd(&reader->reward_names, (Field){SpanLength(name) ? name : SpanOf("default"), false}, structure));
  LineCheck((size_t)*structure * REWARD_PARTS == reader->reward_count, &reader->text, "two reward structures are called '%s'", Show(name).text);
  LineCheck(*structure < MOST_VECTORS, &reader->text, "there are more than %d reward structures", MOST_VECTORS);
  PetscCall(Reserve(reader->rewards, reader->reward_capacity, reader->reward_count + REWARD_PARTS));
  for (int k = 0; k < REWARD_PARTS; k++) reader->rewards[reader->reward_count++] = (RewardValues){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderAddReward(Reader *reader, PetscInt structure, RewardPart part, PetscInt state, double value)
{
  RewardValues *reward = &reader->rewards[(size_t)structure * REWARD_PARTS + part];
  const size_t  place  = (size_t)(state - reader->reward_start);

  PetscFunctionBeginUser;
  if (value == 0) PetscFunctionReturn(PETSC_SUCCESS);
  LineCheck(isfinite(value), &reader->text, "the reward of state %lld is not a finite number", (Count)state + reader->facts.first);
  PetscCall(Reserve(reward->values, reward->capacity, place + 1));
  while (reward->count <= place) reward->values[reward->count++] = 0;
  reward->values[place] += value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderDestroy(Reader *reader)
{
  PetscFunctionBeginUser;
  for (size_t k = 0; k < reader->reward_count; k++) PetscCall(PetscFree(reader->rewards[k].values));
  PetscCall(PetscFree(reader->rewards));
  PetscCall(NamesDestroy(&reader->reward_names));
  PetscCall(StoreDestroy(&reader->store));
  PetscCall(TextClose(&reader->text));
  PetscCall(PetscFree(reader->entries));
  PetscCall(PetscFree(reader->node_of_id));
  PetscCall(PetscFree(reader->ids.slots));
  if (reader->column_map != reader->row_map) PetscCall(PetscFree(reader->column_map));
  PetscCall(PetscFree(reader->row_map));
  PetscCall(NamesDestroy(&reader->names));
  PetscCall(NamesDestroy(&reader->row_names));
  PetscCall(NamesDestroy(&reader->loose_names));
  PetscCall(LabelsDestroy(&reader->labels));
  *reader = (Reader){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
