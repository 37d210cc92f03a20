#include "program/io/arrays/npy.h"

enum {
  LONGEST_HEADER = 4096
};

/* Where the value of this key starts; an empty string if there is no such key. */
static const char *ValueOf(const char header[], const char key[])
{
  const char *found = strstr(header, key), *colon = found ? strchr(found, ':') : NULL;

  return colon ? colon + 1 + strspn(colon + 1, " ") : "";
}

/* As in "(3, 4)", "(3,)" and "()". Python 2 wrote "3L". */
static bool ParseShape(const char *c, Npy *npy)
{
  if (*c++ != '(') return false;
  for (c += strspn(c, " "); *c != ')'; c += strspn(c, "L, ")) {
    const size_t digits = strspn(c, "0123456789");

    if (!digits || digits > 18) return false;
    if (npy->dimensions < 3) npy->shape[npy->dimensions] = strtoll(c, NULL, 10);
    npy->dimensions++;
    c += digits;
  }
  return true;
}

/* As in "'<f8'". A string counts as unsigned integers, one for each character. */
static bool ParseType(const char *c, bool word, NumberType *type, Count *characters)
{
  static const char kinds[] = {[NUMBER_BOOL] = 'b', [NUMBER_SIGNED] = 'i', [NUMBER_UNSIGNED] = 'u', [NUMBER_REAL] = 'f', [NUMBER_COMPLEX] = 'c'};
  const char       *kind;
  char             *end;

  if (!*c || !strchr("'\"", *c) || !c[1] || !strchr("<>|", c[1]) || !c[2] || !IsDigit(c[3])) return false;
  kind  = memchr(kinds, c[2], sizeof(kinds));
  *type = (NumberType){kind ? (NumberKind)(kind - kinds) : NUMBER_UNSIGNED, strtoul(c + 3, &end, 10), c[1] == '>'};
  if (*end != *c || type->width > 16) return false;
  if (!word) return kind && IsReadable(*type) && (c[1] != '|' || type->width == 1);
  *characters = (Count)type->width;
  type->width = c[2] == 'U' ? 4 : 1;
  return c[2] == 'U' || c[2] == 'S';
}

PetscErrorCode NpyOpen(Npy *npy, const Store *store, const char name[], Member member, bool word)
{
  const Text   *text = store->text;
  unsigned char start[12];
  char          header[LONGEST_HEADER + 1] = "";
  const char   *description, *order;
  Count         length, data, characters = 1;
  NumberType    type;
  double        bytes;

  PetscFunctionBeginUser;
  FileCheck(member.size >= (Count)sizeof(start), text, "%s is truncated", name);
  PetscCall(StoreRead(store, member.offset, sizeof(start), start));
  FileCheck(!memcmp(start, NPY_MAGIC, 6) && start[6] >= 1 && start[6] <= 3, text, "%s is not in NumPy's format 1, 2 or 3", name);
  length = (Count)BitsAt(start + 8, start[6] == 1 ? 2 : 4, false);
  data   = (start[6] == 1 ? 10 : 12) + length;
  FileCheck(length <= LONGEST_HEADER && data <= member.size, text, "%s has a header of %lld bytes; it is truncated, or no plain array", name, length);
  PetscCall(StoreRead(store, member.offset + data - length, (size_t)length, header));

  description = ValueOf(header, "descr");
  order       = ValueOf(header, "fortran_order");
  FileCheck(!SpanStarts(SpanOf(description), "'|o"), text,
            "%s holds pickled Python objects, which are never loaded; save numbers with numpy.save, or a sparse matrix with scipy.sparse.save_npz", name);
  FileCheck(ParseType(description, word, &type, &characters), text, "%s has the type %s; save it with .astype(float)", name,
            Show((Span){description, description + strcspn(description, ",}")}).text);
  npy->dimensions = 0;
  npy->shape[0] = npy->shape[1] = npy->shape[2] = 1;
  npy->by_columns                               = *order == 'T';
  FileCheck(ParseShape(ValueOf(header, "shape"), npy) && (*order == 'T' || *order == 'F'), text, "%s has a damaged header", name);
  FileCheck(npy->dimensions <= 3, text, "%s has %d dimensions", name, npy->dimensions);
  bytes = (double)npy->shape[0] * (double)npy->shape[1] * (double)npy->shape[2] * (double)characters * (double)type.width;
  FileCheck(bytes == (double)(member.size - data), text, "the header of %s claims %.0f bytes, but %lld follow; %s", name, bytes, member.size - data,
            bytes > (double)(member.size - data) ? "it is truncated, or the header is wrong" : "a file must hold one array");
  npy->count = (member.size - data) / (Count)type.width;
  ArrayOpen(&npy->array, store, name, member.offset + data, type);
  memset(npy->word, 0, sizeof(npy->word));
  for (Count k = 0, character; word && k < PetscMin(npy->count, (Count)sizeof(npy->word) - 1); k++) {
    PetscCall(ArrayNextInteger(&npy->array, &character));
    npy->word[k] = (char)(character < 0x80 ? character : '?');
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
