/* A set of strings, numbered in the order of their arrival. All zero is the empty set. */
#ifndef FSAISING_NAMES_H
#define FSAISING_NAMES_H

#include "program/io/text/fields.h"

typedef struct {
  uint64_t key;
  PetscInt number; /* plus one; 0 marks a free slot */
} NameSlot;

typedef struct {
  PetscInt  count;
  char     *pool;
  size_t   *end; /* of each name in the pool */
  size_t    pool_capacity, end_capacity;
  NameSlot *slots;
  int       bits;  /* there are 2^bits slots */
  size_t    width; /* if not 0, the pool is a file with so many bytes for each name */
} Names;

/* Both take a field, and undo the doubling of quotes in it. An unknown name has the number -1. */
PetscErrorCode NamesAdd(Names *, Field, PetscInt *number);
PetscErrorCode NamesFind(Names *, Field, PetscInt *number);
Span           NamesGet(const Names *, PetscInt number);

/* Makes an empty set stand for a file of numbers in ascending order, each padded with zero bytes. None can be added. */
PetscErrorCode NamesMap(Names *, int descriptor, PetscInt count, size_t width);

/* Gives name k the number place[k]. */
PetscErrorCode NamesRenumber(Names *, const PetscInt place[]);
PetscErrorCode NamesDestroy(Names *);

/* Finds the name with its accents spelled the other way, as part of their letters or after them. Western European letters only. */
PetscErrorCode NamesFindRespelled(Names *, Field, PetscInt *number);

/* Writes the name in lower case and without the accents of Western European letters, as far as the buffer goes. Returns the length. */
size_t FoldName(Span, char buffer[], size_t capacity);

#endif
