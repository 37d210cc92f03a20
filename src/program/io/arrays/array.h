/* Binary numbers of any usual type, one after another from a place in a store. */
#ifndef FSAISING_ARRAY_H
#define FSAISING_ARRAY_H

#include "program/io/arrays/store.h"

enum {
  ARRAY_BUFFER = 1 << 15 /* bytes; also the widest number */
};

typedef enum {
  NUMBER_BOOL,
  NUMBER_SIGNED,
  NUMBER_UNSIGNED,
  NUMBER_REAL,
  NUMBER_COMPLEX,
  NUMBER_RATIONAL /* a signed numerator and an unsigned denominator, little-endian */
} NumberKind;

typedef struct {
  NumberKind kind;
  size_t     width; /* in bytes */
  bool       big_endian;
} NumberType;

typedef struct {
  const Store  *store;
  const char   *name;
  NumberType    type;
  Count         start, offset; /* of the array, and of the end of the buffer */
  size_t        next, end;
  unsigned char buffer[ARRAY_BUFFER];
} Array;

uint64_t BitsAt(const unsigned char bytes[], size_t width, bool big_endian);
bool     IsReadable(NumberType);

/* The caller sees to it that the array is as long as it reads. */
void ArrayOpen(Array *, const Store *, const char name[], Count offset, NumberType);
void ArrayRewind(Array *);

/* A complex number that is not real, and a rational that no double can hold, become NaN. */
PetscErrorCode ArrayNextValue(Array *, double *);

/* For the types of integers; an unsigned one beyond the range comes out negative. */
PetscErrorCode ArrayNextInteger(Array *, Count *);
PetscErrorCode ArrayNextIndex(Array *, Count count, PetscInt *);

/* Goes to the next interval of compressed rows. The starts must rise from 0, and reach the total with the last. */
typedef struct {
  Count begin, end, left, total;
} Interval;

PetscErrorCode ArrayFirstStart(Array *, Count intervals, Count total, Interval *);
PetscErrorCode ArrayNextInterval(Array *, Interval *);

#endif
