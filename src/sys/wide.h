/* Non-negative numbers with the precision of a double and no practical limit on the exponent: a long chain easily spans 1e-10000. */
#ifndef FSAISING_WIDE_H
#define FSAISING_WIDE_H

#include "sys/compat.h"

/* The value is m * 2^(256 e), with m zero or from 2^-128 to 2^128. */
typedef struct {
  PetscReal m;
  PetscInt  e;
} Wide;

#define WIDE_ZERO ((Wide){0, -PETSC_INT_MAX / 4})
#define WIDE_ONE  ((Wide){1, 0})

static inline Wide WideNormalize(PetscReal m, PetscInt e)
{
  if (PetscLikely(m >= 0x1p-128 && m <= 0x1p128)) return (Wide){m, e};
  if (!(m > 0)) return WIDE_ZERO;
  for (m = PetscMin(m, PETSC_MAX_REAL); m > 0x1p128; e++) m *= 0x1p-256;
  for (; m < 0x1p-128; e--) m *= 0x1p256;
  return (Wide){m, e};
}

static inline Wide WideFromReal(PetscReal value)
{
  return WideNormalize(value, 0);
}

/* Underflows to zero, and overflows to infinity. */
static inline PetscReal WideToReal(Wide a)
{
  return ldexp(a.m, 256 * (int)PetscClipInterval(a.e, -8, 8));
}

static inline Wide WideTimes(Wide a, Wide b)
{
  return WideNormalize(a.m * b.m, a.e + b.e);
}

static inline Wide WideOver(Wide a, Wide b)
{
  return WideNormalize(a.m / b.m, a.e - b.e);
}

static inline Wide WidePlus(Wide a, Wide b)
{
  if (PetscLikely(a.e == b.e)) return WideNormalize(a.m + b.m, a.e);
  if (a.e == b.e + 1) return WideNormalize(a.m + b.m * 0x1p-256, a.e);
  if (b.e == a.e + 1) return WideNormalize(b.m + a.m * 0x1p-256, b.e);
  return a.e > b.e ? a : b;
}

#endif
