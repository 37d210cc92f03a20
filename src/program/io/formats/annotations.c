/* PRISM's .lab, .srew and .trew, and Storm's and MRMC's files of labels and rewards. */
#include "program/io/formats/annotations.h"

/* PRISM counts from 0. The others count like their .tra file, which says nothing of a matrix in another format that counts from 1. */
static PetscErrorCode SetNumbering(Reader *reader, bool prism)
{
  const Input *input = reader->input;

  PetscFunctionBeginUser;
  FileCheck(prism || !input->facts.first || input->facts.named || input->facts.format == FORMAT_MRMC, &reader->text,
            "its states could be counted from 0, as Storm does, or from 1 like those of %s; give it in PRISM's form, which counts from 0", input->name);
  reader->facts.first = prism || input->facts.named ? 0 : input->facts.first;
  reader->facts.rows = reader->facts.columns = input->facts.rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadState(Reader *reader, Span text, PetscInt *state)
{
  PetscFunctionBeginUser;
  if (!reader->input->facts.named) PetscFunctionReturn(ReaderIndex(reader, text, reader->facts.rows, state));
  PetscCall(InputFindState(reader->input, (Field){text, false}, state));
  LineCheck(*state >= 0, &reader->text, "%s has no state '%s'", reader->input->name, Show(text).text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lines of states call a label by its key: PRISM's number, or Storm's name. Keys and labels are numbered alike. */
static PetscErrorCode Declare(Reader *reader, Span line, bool prism)
{
  Field field;

  PetscFunctionBeginUser;
  while (NextField(&line, ' ', &field)) {
    const PetscInt before = reader->names.count;
    const char    *equals = SpanFind(field.text, "=\"");
    Field          key = field, name = field;
    PetscInt       label, same;

    LineCheck(!prism || (equals && equals + 3 < field.text.end && field.text.end[-1] == '"'), &reader->text, "expected labels as in 0=\"init\", or #DECLARATION, but found '%s'",
              Show(field.text).text);
    if (prism) {
      key.text.end = equals;
      name.text    = (Span){equals + 2, field.text.end - 1};
    }
    PetscCall(NamesAdd(&reader->names, key, &same));
    PetscCall(NamesAdd(&reader->labels.names, name, &label));
    LineCheck(label == before && same == before, &reader->text, "the label %s is declared twice", Show(field.text).text);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDeclarations(Reader *reader, bool *prism)
{
  Span line;

  PetscFunctionBeginUser;
  do PetscCall(TextNextLine(&reader->text, &line));
  while (line.begin && IsComment(line) && !SpanIs(Trim(line), "#declaration"));
  FileCheck(line.begin, &reader->text, "the file declares no labels");
  *prism = !IsComment(line);
  if (*prism) PetscFunctionReturn(Declare(reader, line, true));
  for (;;) {
    PetscCall(TextNextLine(&reader->text, &line));
    LineCheck(line.begin, &reader->text, "the file ends before #END");
    if (SpanIs(Trim(line), "#end")) break;
    if (!IsComment(line)) PetscCall(Declare(reader, line, false));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadLabelFile(Reader *reader)
{
  bool prism = false;

  PetscFunctionBeginUser;
  reader->text.no_cells = true;
  TextRewind(&reader->text);
  PetscCall(ReadDeclarations(reader, &prism));
  PetscCall(SetNumbering(reader, prism));
  for (;;) {
    Span     line, number;
    Field    field;
    PetscInt state, label;

    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    number     = Trim(line);
    line.begin = number.begin + strcspn(number.begin, prism ? ":\n" : " \t\n");
    LineCheck(!prism || *line.begin == ':', &reader->text, "expected 'state: labels', found '%s'", Show(number).text);
    number.end = line.begin;
    line.begin += prism;
    PetscCall(ReadState(reader, Trim(number), &state));
    while (NextField(&line, ' ', &field)) {
      PetscCall(NamesFind(&reader->names, field, &label));
      LineCheck(label >= 0, &reader->text, "the label '%s' is not declared", Show(field.text).text);
      PetscCall(LabelsAdd(&reader->labels, label, state));
    }
    PetscCall(TextCheckExpansion(&reader->text, 0, (Count)reader->labels.count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in: # Reward structure "name" */
static Span StatedName(Span comments, Span fallback)
{
  const char *key = SpanFind(comments, "# reward structure"), *open = key ? key + strcspn(key, "\"\n") : NULL;

  if (!open || *open++ != '"' || !strcspn(open, "\"\n")) return fallback;
  return (Span){open, open + strcspn(open, "\"\n")};
}

PetscErrorCode ReadRewardHeader(Reader *reader, Span fallback_name, RewardHeader *header)
{
  const Sample *sample      = &reader->sample;
  const Input  *input       = reader->input;
  const bool    transitions = SpanFind(sample->comments, "# transition rewards"), stated = transitions || SpanFind(sample->comments, "# state rewards");
  Field         top[2], next[2];
  const size_t  width = SplitFields(sample->line[0], ' ', 2, top), next_width = SplitFields(sample->line[sample->count > 1], ' ', 2, next);
  const bool    by_rows = next_width == 1 || SpanFind(next[1].text, ":");
  Count         states  = 0;
  PetscInt      structure;
  bool          sizes;

  PetscFunctionBeginUser;
  /* Where states count from 0, none has the number that PRISM's first line starts with. */
  sizes = width == 2 && ParseNatural(top[0].text, &states) && ParseNatural(top[1].text, &header->promised) &&
          (stated || next_width != 2 || by_rows || (states == input->facts.rows && input->facts.format != FORMAT_MRMC));
  Require(!sizes || states == input->facts.rows, PETSC_COMM_SELF, reader->text.name, sample->number[0], "these are rewards for %lld states, but %s has %lld", states, input->name,
          (Count)input->facts.rows);
  Require(sizes || !stated || width != 3 || next_width != 4, PETSC_COMM_SELF, reader->text.name, sample->number[0], "these are the rewards of an MDP");
  if (!sizes) header->promised = -1;
  header->part = (stated ? transitions : next_width != 2 || by_rows) ? ON_TRANSITIONS : ON_STATES;
  PetscCall(SetNumbering(reader, sizes));
  PetscCall(ReaderNameReward(reader, StatedName(sample->comments, fallback_name), &structure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddToTransition(Reader *reader, Span source, Span target, Span reward)
{
  Entry entry;

  PetscFunctionBeginUser;
  PetscCall(ReadState(reader, source, &entry.row));
  PetscCall(ReadState(reader, target, &entry.column));
  PetscCall(ReaderValue(reader, reward, &entry.value));
  PetscCall(ReaderAdd(reader, entry.row, entry.column, entry.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTransitionLine(Reader *reader, Span line)
{
  Field        field[4];
  const size_t count = SplitFields(line, ' ', 4, field);
  double       number;

  PetscFunctionBeginUser;
  if (count == 1 || SpanFind(field[1].text, ":")) PetscFunctionReturn(ReadPrismRow(reader, line, AddToTransition));
  LineCheck(count == 3 || (count == 4 && !ParseNumber(field[3].text, &number)), &reader->text, "expected 'source target reward', found '%s'", Show(line).text);
  PetscCall(AddToTransition(reader, field[0].text, field[1].text, field[2].text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTransitionLines(Reader *reader, void *tally PETSC_UNUSED)
{
  PetscFunctionBeginUser;
  for (;;) {
    Span line;

    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    PetscCall(ReadTransitionLine(reader, line));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Body RewardBody = {.read = ReadTransitionLines};

static PetscErrorCode ReadStateLine(Reader *reader, Span line, Entry *entry)
{
  const RewardValues *so_far = &reader->rewards[ON_STATES];
  Field               field[2];

  PetscFunctionBeginUser;
  LineCheck(SplitFields(line, ' ', 2, field) == 2, &reader->text, "expected 'state reward', found '%s'", Show(line).text);
  PetscCall(ReadState(reader, field[0].text, &entry->row));
  PetscCall(ReaderValue(reader, field[1].text, &entry->value));
  LineCheck((size_t)entry->row >= so_far->count || so_far->values[entry->row] == 0, &reader->text, "state %s is given twice", Show(field[0].text).text);
  PetscCall(ReaderAddReward(reader, 0, ON_STATES, entry->row, entry->value));
  reader->total++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadRewardFile(Reader *reader, const RewardHeader *header)
{
  Entry first = {0}, entry = {0};
  bool  below = true; /* all states are below the first */
  Span  line;

  PetscFunctionBeginUser;
  if (header->promised >= 0) PetscCall(ReaderNextLine(reader, &line));
  if (header->part == ON_TRANSITIONS) PetscCall(OnlyRootKnowsStates(reader->input) ? ReadTransitionLines(reader, NULL) : ReadBody(reader, &RewardBody, NULL));
  while (header->part == ON_STATES) {
    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    PetscCall(ReadStateLine(reader, line, &entry));
    if (reader->total == 1) first = entry;
    else below &= entry.row < first.row;
  }
  if (header->promised >= 0) PetscCall(ReaderCheckCount(reader, header->promised, reader->total, "rewards"));
  else
    FileCheck(header->part != ON_STATES || !below || reader->total == 1 || first.value != (double)(reader->total - 1), &reader->text,
              "the first line looks like PRISM's sizes for %lld states, but %s has %lld", (Count)first.row + reader->facts.first, reader->input->name, (Count)reader->facts.rows);
  PetscCall(ReaderCheckMarks(reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}
