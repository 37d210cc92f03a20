#include "program/io/text/names.h"
#include <sys/mman.h>

/* A name of up to 8 bytes is its own key, so most node ids are found with one access to memory. Longer names get a key that no UTF-8 text has. */
#define LONG_NAME ((uint64_t)0xFF)

static uint64_t Key(Span name)
{
  uint64_t key = 0;

  if (SpanLength(name) <= sizeof(key)) {
    for (const char *c = name.begin; c < name.end; c++) key = key << 8 | (unsigned char)*c;
    return key;
  }
  for (const char *c = name.begin; c < name.end; c++) key = (key ^ (unsigned char)*c) * 0x100000001b3U;
  return key << 8 | LONG_NAME;
}

/* Ids that differ in the last digit only get neighbouring slots, as they tend to come together. */
static size_t Home(const Names *names, uint64_t key)
{
  const uint64_t mixed = (key >> 4) * 0x9e3779b97f4a7c15U;

  return (size_t)((((mixed ^ mixed >> 32) * 0xbf58476d1ce4e5b9U) >> (64 - names->bits)) ^ (key & 15));
}

static size_t Following(const Names *names, size_t slot)
{
  return (slot + 17) & (((size_t)1 << names->bits) - 1);
}

static size_t PoolEnd(const Names *names, PetscInt count)
{
  return count ? names->end[count - 1] : 0;
}

Span NamesGet(const Names *names, PetscInt number)
{
  if (names->width) return SpanOf(names->pool + (size_t)number * names->width);
  return (Span){names->pool + PoolEnd(names, number), names->pool + names->end[number]};
}

static NameSlot *Locate(const Names *names, Span name, uint64_t key)
{
  for (size_t k = Home(names, key);; k = Following(names, k)) {
    NameSlot *slot = &names->slots[k];

    if (!slot->number) return slot;
    if (slot->key != key) continue;
    if ((key & LONG_NAME) != LONG_NAME) return slot;
    if (SpanEqual(NamesGet(names, slot->number - 1), name)) return slot;
  }
}

static PetscErrorCode GrowSlots(Names *names)
{
  const size_t old_count = names->slots ? (size_t)1 << names->bits : 0;
  const int    bits      = PetscMax(names->bits + 1, 6);
  NameSlot    *old       = names->slots, *slots;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1((size_t)1 << bits, &slots));
  names->slots = slots;
  names->bits  = bits;
  for (size_t k = 0; k < old_count; k++) {
    size_t slot;

    if (!old[k].number) continue;
    slot = Home(names, old[k].key);
    while (slots[slot].number) slot = Following(names, slot);
    slots[slot] = old[k];
  }
  PetscCall(PetscFree(old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the field's text behind the last name, where it stays if it is new. */
static PetscErrorCode Stage(Names *names, Field field, Span *name)
{
  const size_t used = PoolEnd(names, names->count);
  char        *out;

  PetscFunctionBeginUser;
  PetscCall(Reserve(names->pool, names->pool_capacity, used + SpanLength(field.text) + 1));
  name->begin = out = names->pool + used;
  for (const char *c = field.text.begin; c < field.text.end; c++) {
    if (field.quoted && (*c == '"' || *c == '\\') && c + 1 < field.text.end && c[1] == '"' && (*c == '"' || c + 2 == field.text.end || c[2] != '"')) c++;
    *out++ = *c;
  }
  name->end = out;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NamesAdd(Names *names, Field field, PetscInt *number)
{
  Span      name = field.text;
  NameSlot *slot;
  uint64_t  key;

  PetscFunctionBeginUser;
  if (2 * (size_t)names->count + 2 > (size_t)1 << names->bits) PetscCall(GrowSlots(names));
  if (field.quoted) PetscCall(Stage(names, field, &name));
  key  = Key(name);
  slot = Locate(names, name, key);
  if (!slot->number) {
    Require(names->count < PETSC_INT_MAX - 1, PETSC_COMM_SELF, NULL, 0, "there are more names than this PETSc can number");
    if (!field.quoted) PetscCall(Stage(names, field, &name));
    PetscCall(Reserve(names->end, names->end_capacity, (size_t)names->count + 1));
    names->end[names->count++] = (size_t)(name.end - names->pool);
    *slot                      = (NameSlot){key, names->count};
  }
  *number = slot->number - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NamesMap(Names *names, int descriptor, PetscInt count, size_t width)
{
  char *pool = mmap(NULL, (size_t)count * width, PROT_READ, MAP_SHARED, descriptor, 0);

  PetscFunctionBeginUser;
  Require(pool != MAP_FAILED, PETSC_COMM_SELF, NULL, 0, "cannot map a file of names");
  *names = (Names){.count = count, .pool = pool, .width = width};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Bisect(const Names *names, Span name)
{
  for (PetscInt low = 0, high = names->count; low < high;) {
    const PetscInt middle = low + (high - low) / 2;
    const Span     other  = NamesGet(names, middle);
    const int      order  = SpanLength(name) == SpanLength(other) ? memcmp(name.begin, other.begin, SpanLength(name)) : SpanLength(name) < SpanLength(other) ? -1 : 1;

    if (!order) return middle;
    if (order < 0) high = middle;
    else low = middle + 1;
  }
  return -1;
}

PetscErrorCode NamesFind(Names *names, Field field, PetscInt *number)
{
  Span name;

  PetscFunctionBeginUser;
  if (names->width) {
    *number = Bisect(names, field.text);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Stage(names, field, &name));
  *number = names->count ? Locate(names, name, Key(name))->number - 1 : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NamesRenumber(Names *names, const PetscInt place[])
{
  char   *pool;
  size_t *end;

  PetscFunctionBeginUser;
  if (!names->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(names->pool_capacity, &pool));
  PetscCall(PetscCalloc1(names->end_capacity, &end));
  for (PetscInt k = 0; k < names->count; k++) end[place[k]] = SpanLength(NamesGet(names, k));
  for (PetscInt k = 1; k < names->count; k++) end[k] += end[k - 1];
  for (PetscInt k = 0; k < names->count; k++) {
    const Span name = NamesGet(names, k);

    memcpy(pool + end[place[k]] - SpanLength(name), name.begin, SpanLength(name));
  }
  for (size_t k = 0; k < (size_t)1 << names->bits; k++)
    if (names->slots[k].number) names->slots[k].number = place[names->slots[k].number - 1] + 1;
  PetscCall(PetscFree(names->pool));
  PetscCall(PetscFree(names->end));
  names->pool = pool;
  names->end  = end;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NamesDestroy(Names *names)
{
  PetscFunctionBeginUser;
  if (names->width) (void)munmap(names->pool, (size_t)names->count * names->width);
  else PetscCall(PetscFree(names->pool));
  PetscCall(PetscFree(names->end));
  PetscCall(PetscFree(names->slots));
  *names = (Names){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t Respell(Span name, bool compose, char out[])
{
  /* From U+00C0, and again from U+00E0: the letter, and the second byte of its combining accent. */
  static const char letter[] = "AAAAAA.CEEEEIIII.NOOOOO..UUUUY..",
                    accent[] = "\x80\x81\x82\x83\x88\x8A.\xA7\x80\x81\x82\x88\x80\x81\x82\x88.\x83\x80\x81\x82\x83\x88..\x80\x81\x82\x88\x81..";
  size_t length              = 0;

  for (const char *c = name.begin; c < name.end; c++) {
    out[length++] = *c;
    if (!compose && c + 1 < name.end && *c == '\xC3' && letter[c[1] & 31] != '.') {
      c++;
      out[length - 1] = (char)(letter[*c & 31] | (*c & 32));
      out[length++]   = '\xCC';
      out[length++]   = accent[*c & 31];
    }
    for (int k = 0; compose && c + 2 < name.end && c[1] == '\xCC' && k < 32; k++) {
      if ((*c & ~32) != letter[k] || c[2] != accent[k]) continue;
      out[length - 1] = '\xC3';
      out[length++]   = (char)(0x80 | (*c & 32) | k);
      c += 2;
      break;
    }
  }
  return length;
}

PetscErrorCode NamesFindRespelled(Names *names, Field field, PetscInt *number)
{
  char buffer[512];

  PetscFunctionBeginUser;
  *number = -1;
  for (int compose = 0; compose < 2 && *number < 0 && 2 * SpanLength(field.text) <= sizeof(buffer); compose++)
    if (memchr(field.text.begin, compose ? 0xCC : 0xC3, SpanLength(field.text)))
      PetscCall(NamesFind(names, (Field){{buffer, buffer + Respell(field.text, compose, buffer)}, field.quoted}, number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t FoldName(Span name, char buffer[], size_t capacity)
{
  static const char    bare[] = "aaaaaaaceeeeiiiidnooooo.ouuuuyty"; /* from U+00C0, and again from U+00E0 */
  const unsigned char *c = (const unsigned char *)name.begin, *end = (const unsigned char *)name.end;
  size_t               length = 0;

  for (; c < end && length < capacity; c++) {
    if (c + 1 < end && (*c == 0xCC || (*c == 0xCD && c[1] < 0xB0))) c++; /* a combining accent */
    else if (c + 1 < end && *c == 0xC3) buffer[length++] = bare[*++c & 31];
    else if (c + 2 < end && *c == 0xEF && (c[1] == 0xBC || c[1] == 0xBD) && c[2] > 0x80) {
      buffer[length++] = Lower((char)(' ' + 64 * (c[1] & 1) + (c[2] & 63))); /* full width */
      c += 2;
    } else buffer[length++] = Lower((char)*c);
  }
  return length;
}
