#include "program/io/table/choice.h"

void Propose(Readings *readings, int evidence, size_t first, size_t second, const char format[], ...)
{
  Reading *reading;
  va_list  arguments;

  if (!evidence || (readings->count && evidence < readings->best[0].evidence)) return;
  if (readings->count && evidence > readings->best[0].evidence) readings->count = 0;
  if (readings->count++ >= (int)PETSC_STATIC_ARRAY_LENGTH(readings->best)) return;
  reading  = &readings->best[readings->count - 1];
  *reading = (Reading){evidence, {first, second}, ""};
  va_start(arguments, format);
  (void)vsnprintf(reading->text, sizeof(reading->text), format, arguments);
  va_end(arguments);
}

PetscErrorCode Decide(const Reader *reader, const Readings *readings, const char subject[])
{
  const int shown                               = PetscMin(readings->count, (int)PETSC_STATIC_ARRAY_LENGTH(readings->best));
  char      rivals[sizeof(readings->best) + 64] = "";
  size_t    length                              = 0;

  PetscFunctionBeginUser;
  for (int k = 0; k < shown; k++) length += (size_t)snprintf(rivals + length, sizeof(rivals) - length, "%s%s", k ? ", or " : "", readings->best[k].text);
  FileCheck(readings->count <= 1, &reader->text, "%s %s%s", subject, rivals, shown < readings->count ? ", among others" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

void Tell(Reader *reader, const char format[], ...)
{
  char   *line   = reader->facts.table.reading;
  size_t  length = strlen(line);
  va_list arguments;

  if (length + 3 >= sizeof(reader->facts.table.reading)) return;
  if (length) length += (size_t)snprintf(line + length, 3, "; ");
  va_start(arguments, format);
  (void)vsnprintf(line + length, sizeof(reader->facts.table.reading) - length, format, arguments);
  va_end(arguments);
}
