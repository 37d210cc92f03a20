#include "program/io/text/ids.h"

/* Four ids in a row share a line of the cache. */
static size_t Home(const Ids *ids, Count id)
{
  const uint64_t mixed = ((uint64_t)id >> 2) * 0x9e3779b97f4a7c15U;

  return (size_t)((((mixed ^ mixed >> 32) * 0xbf58476d1ce4e5b9U) >> (64 - ids->bits)) ^ ((uint64_t)id & 3));
}

static IdSlot *Locate(const Ids *ids, Count id)
{
  size_t k = Home(ids, id);

  while (ids->slots[k].number && ids->slots[k].id != id) k = (k + 1) & (((size_t)1 << ids->bits) - 1);
  return &ids->slots[k];
}

static PetscErrorCode Grow(Ids *ids)
{
  Ids grown = {ids->count, NULL, PetscMax(ids->bits + 1, 6)};

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1((size_t)1 << grown.bits, &grown.slots));
  for (size_t k = 0; ids->slots && k < (size_t)1 << ids->bits; k++)
    if (ids->slots[k].number) *Locate(&grown, ids->slots[k].id) = ids->slots[k];
  PetscCall(PetscFree(ids->slots));
  *ids = grown;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IdsAdd(Ids *ids, Count id, PetscInt *number)
{
  IdSlot *slot;

  PetscFunctionBeginUser;
  Require(ids->count < PETSC_INT_MAX - 1, PETSC_COMM_SELF, NULL, 0, "there are more ids than this PETSc can number");
  if (2 * (size_t)ids->count + 2 > (size_t)1 << ids->bits) PetscCall(Grow(ids));
  slot = Locate(ids, id);
  if (!slot->number) *slot = (IdSlot){id, ++ids->count};
  *number = slot->number - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void IdsPrefetch(const Ids *ids PETSC_UNUSED, Count id PETSC_UNUSED)
{
#if defined(__GNUC__)
  if (ids->slots) __builtin_prefetch(ids->slots + Home(ids, id));
#endif
}

/* By one byte after the other, back and forth between the packed slots and as many free ones. */
void IdsPack(Ids *ids)
{
  const size_t count = (size_t)ids->count;
  IdSlot      *from  = ids->slots, *to;
  uint64_t     bits  = 0;

  if (!count) return;
  for (size_t k = 0, packed = 0; packed < count; k++)
    if (from[k].number) {
      bits |= (uint64_t)from[k].id;
      from[packed++] = from[k];
    }
  to = from + count;
  for (int shift = 0; shift < 64 && bits >> shift; shift += 8) {
    size_t  start[257] = {0};
    IdSlot *sorted     = to;

    for (size_t k = 0; k < count; k++) start[((uint64_t)from[k].id >> shift & 255) + 1]++;
    for (int k = 0; k < 256; k++) start[k + 1] += start[k];
    for (size_t k = 0; k < count; k++) to[start[(uint64_t)from[k].id >> shift & 255]++] = from[k];
    to   = from;
    from = sorted;
  }
  memmove(ids->slots, from, count * sizeof(*from));
}
