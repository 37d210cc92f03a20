/* A result that this program wrote as JSON: a list with one record on each line. */
#include "program/io/formats/annotations.h"

bool IsRecords(const Sample *sample)
{
  return sample->count > 1 && SpanIs(Trim(sample->line[0]), "[") && SpanStarts(Trim(sample->line[1]), "{\"state\":") && SpanFind(sample->line[1], "}");
}

#if defined(FSAISING_ARCHIVES)
  #include <jansson.h>

static PetscErrorCode AddRecord(Reader *reader, json_t *record, PetscInt state)
{
  const json_t *name   = json_object_get(record, "state");
  PetscInt      column = 0, found;
  char          number[32];
  const char   *key;
  json_t       *value;

  PetscFunctionBeginUser;
  LineCheck(json_is_string(name) || json_is_number(name), &reader->text, "expected a record with a state");
  (void)snprintf(number, sizeof(number), "%.17g", json_number_value(name));
  PetscCall(InputFindState(reader->input, (Field){SpanOf(json_is_string(name) ? json_string_value(name) : number), false}, &found));
  LineCheck(found == state, &reader->text, "this is no result for %s: the records must follow the order of its %lld states", reader->input->name, (Count)reader->input->facts.rows);
  json_object_foreach(record, key, value)
  {
    if (!strcmp(key, "state") || !strcmp(key, "class")) continue;
    LineCheck(json_is_number(value), &reader->text, "'%s' is not a finite number", Show(SpanOf(key)).text);
    PetscCall(ReaderAdd(reader, state, column++, json_number_value(value)));
  }
  LineCheck(column && (!state || column == reader->facts.columns), &reader->text, "the record has no values, or not as many as the first");
  reader->facts.columns = column;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadRecords(Reader *reader)
{
  Span line;

  PetscFunctionBeginUser;
  PetscCall(TextNextLine(&reader->text, &line));
  for (;; reader->facts.rows++) {
    json_t        *record;
    PetscErrorCode code;

    PetscCall(TextNextLine(&reader->text, &line));
    LineCheck(line.begin, &reader->text, "the list is not closed; the file is truncated");
    line = Trim(line);
    if (SpanIs(line, "]")) break;
    LineCheck(SpanLength(line) <= 1 << 20, &reader->text, "the record is longer than 1 MB");
    record = json_loadb(line.begin, SpanLength(line) - SpanEnds(line, ","), JSON_DECODE_INT_AS_REAL | JSON_REJECT_DUPLICATES, NULL);
    code   = AddRecord(reader, record, reader->facts.rows);
    json_decref(record);
    PetscCall(code);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode ReadRecords(Reader *reader)
{
  RaiseError(PETSC_COMM_SELF, reader->text.name, 0, "this is JSON, but %s", NEEDS_LIBRARIES);
  return PETSC_ERR_USER_INPUT;
}
#endif
