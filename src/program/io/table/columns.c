/* Matches the named columns of a dense table with its named rows. */
#include "program/io/table/table.h"
#include <petscbt.h>

/* What is left of a name when R's make.names(), a change of case, or a prefix like "to_" has been at it. */
static Field Loosen(Span name, char buffer[], size_t capacity)
{
  size_t length = 0;
  Count  number;

  if (SpanStarts(name, "to_") || SpanStarts(name, "to ")) name.begin += 3;
  else if (SpanStarts(name, "from_") || SpanStarts(name, "from ")) name.begin += 5;
  else if (SpanLength(name) > 1 && *name.begin == 'X' && IsDigit(name.begin[1])) name.begin++;
  if (ParseNatural(name, &number)) length = (size_t)snprintf(buffer, capacity, "%lld", number);
  else
    for (const char *c = buffer, *end = buffer + FoldName(name, buffer, capacity); c < end; c++)
      if (IsDigit(*c) || (*c >= 'a' && *c <= 'z') || *c & 0x80) buffer[length++] = *c;
  return (Field){{buffer, buffer + length}, false};
}

/* Finds each column's row, by the names as they are or loosened; *stray is a column without one. */
static PetscErrorCode MatchColumns(Reader *reader, bool loosely, PetscInt *matched, PetscInt *stray)
{
  const PetscInt n    = reader->names.count;
  Names         *rows = loosely ? &reader->loose_names : &reader->row_names;
  char           buffer[256];
  PetscBT        taken;

  PetscFunctionBeginUser;
  *matched = 0;
  for (PetscInt k = 0, index; loosely && k < n; k++) {
    PetscCall(NamesAdd(rows, Loosen(NamesGet(&reader->row_names, k), buffer, sizeof(buffer)), &index));
    if (index != k) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscBTCreate(n, &taken));
  for (PetscInt k = n - 1; k >= 0; k--) {
    const Span name = NamesGet(&reader->names, k);

    PetscCall(NamesFind(rows, loosely ? Loosen(name, buffer, sizeof(buffer)) : (Field){name, false}, &reader->column_map[k]));
    if (reader->column_map[k] >= 0 && !PetscBTLookupSet(taken, reader->column_map[k])) ++*matched;
    else *stray = k;
  }
  PetscCall(PetscBTDestroy(&taken));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrderColumns(Reader *reader, const Table *table)
{
  const PetscInt n = reader->names.count;
  PetscInt       exact, loose = 0, stray = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n, &reader->column_map));
  PetscCall(MatchColumns(reader, false, &exact, &stray));
  if (exact < n) PetscCall(MatchColumns(reader, true, &loose, &stray));
  if (exact == n || loose == n) PetscFunctionReturn(PETSC_SUCCESS);
  FileCheck(!exact && !loose && (table->shape[table->header].texts || IsWord((Field){NamesGet(&reader->row_names, 0), false})), &reader->text,
            "the column '%s' has no row of that name", Show(NamesGet(&reader->names, stray)).text);
  Warn(PETSC_COMM_SELF, reader->text.name, "the columns are named otherwise than the rows, and are taken to be in the same order");
  PetscCall(PetscFree(reader->column_map));
  PetscFunctionReturn(PETSC_SUCCESS);
}
