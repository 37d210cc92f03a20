/* Double-double numbers with no practical limit on the exponent: the probabilities of a long chain easily span 1e-10000. */
#ifndef FSAISING_WIDE_H
#define FSAISING_WIDE_H

#include "sys/doubledouble.h"

/* The value is m * 2^(256 e), with |m| zero or from 2^-128 to 2^128. */
typedef struct {
  DD       m;
  PetscInt e;
} Wide;

#define WIDE_ZERO ((Wide){{0, 0}, -PETSC_INT_MAX / 4})
#define WIDE_ONE  ((Wide){{1, 0}, 0})

/* Bounds the error of an operation: relative to its result, and for a sum relative to |a| + |b|. */
#define WIDE_ROUNDOFF (32 * UNIT_ROUNDOFF * UNIT_ROUNDOFF)

/* m is finite. */
static inline Wide WideNormalize(DD m, PetscInt e)
{
  if (PetscLikely(fabs(m.high) >= 0x1p-128 && fabs(m.high) <= 0x1p128)) return (Wide){m, e};
  if (m.high == 0) return WIDE_ZERO;
  for (int step = 0; step < 4 && fabs(m.high) > 0x1p128; step++, e++) m = DDScale(m, 0x1p-256);
  for (; fabs(m.high) < 0x1p-128; e--) m = DDScale(m, 0x1p256);
  return (Wide){m, e};
}

static inline Wide WideFromReal(PetscReal value)
{
  return WideNormalize(DDFromReal(value), 0);
}

/* Both underflow to zero, and overflow to infinity. */
static inline PetscReal WideToReal(Wide a)
{
  return a.e ? ldexp(a.m.high, 256 * (int)PetscClipInterval(a.e, -8, 8)) : a.m.high;
}

static inline DD WideToDD(Wide a)
{
  const PetscReal high = WideToReal(a);

  return (DD){high, isinf(high) ? 0 : WideToReal((Wide){{a.m.low, 0}, a.e})};
}

static inline Wide WideTimes(Wide a, Wide b)
{
  return WideNormalize(DDTimes(a.m, b.m), a.e + b.e);
}

static inline Wide WideOver(Wide a, Wide b)
{
  return WideNormalize(DDOver(a.m, b.m), a.e - b.e);
}

static inline Wide WidePlus(Wide a, Wide b)
{
  if (PetscLikely(a.e == b.e)) return WideNormalize(DDPlus(a.m, b.m), a.e);
  if (a.e == b.e + 1) return WideNormalize(DDPlus(a.m, DDScale(b.m, 0x1p-256)), a.e);
  if (b.e == a.e + 1) return WideNormalize(DDPlus(b.m, DDScale(a.m, 0x1p-256)), b.e);
  return a.e > b.e ? a : b;
}

static inline Wide WideNegate(Wide a)
{
  return (Wide){DDScale(a.m, -1), a.e};
}

static inline Wide WideAbs(Wide a)
{
  return a.m.high < 0 ? WideNegate(a) : a;
}

/* For numbers that are not negative, by their leading digits. */
static inline PetscBool WideLess(Wide a, Wide b)
{
  return (PetscBool)(a.e == b.e ? a.m.high < b.m.high : a.e < b.e);
}

#endif
