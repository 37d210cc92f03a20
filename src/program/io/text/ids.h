/* A set of natural numbers, numbered in the order of their arrival. All zero is the empty set. */
#ifndef FSAISING_IDS_H
#define FSAISING_IDS_H

#include "program/io/text/support.h"

typedef struct {
  Count    id;
  PetscInt number; /* plus one; 0 marks a free slot */
} IdSlot;

typedef struct {
  PetscInt count;
  IdSlot  *slots;
  int      bits; /* there are 2^bits slots */
} Ids;

PetscErrorCode IdsAdd(Ids *, Count id, PetscInt *number);
void           IdsPrefetch(const Ids *, Count id);

/* Puts the ids, ascending, into the first slots. None can be added afterwards. */
void IdsPack(Ids *);

#endif
