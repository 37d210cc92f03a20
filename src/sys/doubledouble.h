/* Twice the working precision, by the error-free transformations of Knuth and Dekker. */
#ifndef FSAISING_DOUBLEDOUBLE_H
#define FSAISING_DOUBLEDOUBLE_H

#include "sys/compat.h"

/* The largest relative error of one rounding. */
#define UNIT_ROUNDOFF 0x1p-53

/* For a loop that calls fma(), which is otherwise a function call on x86-64. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) && !defined(__FMA__)
  #define INLINE_FMA __attribute__((target_clones("fma", "default"), flatten))
#else
  #define INLINE_FMA
#endif

/* A double-double number: the value is high + low, exactly. */
typedef struct {
  PetscReal high, low;
} DD;

static inline DD DDExactSum(PetscReal a, PetscReal b)
{
  const PetscReal high = a + b, part = high - a;

  return (DD){high, (a - (high - part)) + (b - part)};
}

/* Exact unless it underflows. */
static inline DD DDExactProduct(PetscReal a, PetscReal b)
{
  const PetscReal high = a * b;

  return (DD){high, fma(a, b, -high)};
}

/* One step of a compensated sum: `low` collects the rounding errors, and may outgrow the last digit of `high`. */
static inline void DDAccumulate(DD *sum, PetscReal term)
{
  const DD exact = DDExactSum(sum->high, term);

  *sum = (DD){exact.high, sum->low + exact.low};
}

/* Adds one compensated sum to another. */
static inline void DDMerge(DD *sum, DD part)
{
  DDAccumulate(sum, part.high);
  sum->low += part.low;
}

/* These take and give numbers with |low| <= u |high|. The error is below 4 u^2 (|a| + |b|) for a sum, and 16 u^2 times the result otherwise. */
static inline DD DDPlus(DD a, DD b)
{
  const DD sum = DDExactSum(a.high, b.high);

  return DDExactSum(sum.high, sum.low + (a.low + b.low));
}

static inline DD DDTimes(DD a, DD b)
{
  const DD        product = DDExactProduct(a.high, b.high);
  const PetscReal rest = product.low + (a.high * b.low + a.low * b.high), high = product.high + rest;

  return (DD){high, rest - (high - product.high)};
}

static inline DD DDOver(DD a, DD b)
{
  const PetscReal first = a.high / b.high;

  return DDExactSum(first, (fma(-first, b.high, a.high) + (a.low - first * b.low)) / b.high);
}

static inline DD DDScale(DD a, PetscReal powerOfTwo)
{
  return (DD){a.high * powerOfTwo, a.low * powerOfTwo};
}

static inline DD DDFromReal(PetscReal value)
{
  return (DD){value, 0};
}

#endif
