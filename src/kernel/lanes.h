/*
  Eight numbers, one for each row of a slice, in registers of WIDTH numbers each. The file that includes this one defines WIDTH.
  No path fuses or reorders operations, so all give the same digits.
*/
#ifndef FSAISING_LANES_H
#define FSAISING_LANES_H

#include "kernel/slices.h"

#if WIDTH > 2
  #include <immintrin.h>
#endif

#if WIDTH > 1
typedef PetscReal Register __attribute__((vector_size(WIDTH * sizeof(PetscReal))));
typedef int64_t   Bits __attribute__((vector_size(WIDTH * sizeof(PetscReal))));
#else
typedef PetscReal Register;
#endif

typedef struct {
  Register part[SLICE / WIDTH];
} Lanes;

#define EACH(p) UNROLL(8) for (size_t p = 0; p < SLICE / WIDTH; p++)

#define ZEROS ((Lanes){.part[0] = (Register){0}})

static ALWAYS_INLINE Lanes Load(const void *from)
{
  Lanes a;

  EACH(p) memcpy(&a.part[p], (const char *)from + p * sizeof(Register), sizeof(Register));
  return a;
}

static ALWAYS_INLINE Lanes Store(PetscReal to[], Lanes a)
{
  EACH(p) memcpy(to + p * WIDTH, &a.part[p], sizeof(Register));
  return a;
}

/* The first `count`, and zeros. */
static ALWAYS_INLINE Lanes LoadSome(const PetscReal from[], size_t count)
{
  PetscReal some[SLICE] = {0};

  if (count == SLICE) return Load(from);
  memcpy(some, from, count * sizeof(PetscReal));
  return Load(some);
}

static ALWAYS_INLINE Lanes StoreSome(PetscReal to[], size_t count, Lanes a)
{
  PetscReal all[SLICE];

  if (count == SLICE) return Store(to, a);
  Store(all, a);
  memcpy(to, all, count * sizeof(PetscReal));
  return a;
}

static ALWAYS_INLINE Lanes LoadValues(const Word values[], const PetscBool single)
{
  Lanes a;

  if (!single) return Load(values);
#if WIDTH == 8
  a.part[0] = _mm512_cvtps_pd(_mm256_loadu_ps((const float *)values));
#elif WIDTH == 4
  EACH(p) a.part[p] = _mm256_cvtps_pd(_mm_loadu_ps((const float *)values + 4 * p));
#elif WIDTH == 2
  EACH(p) a.part[p] = (Register){ValueAt(values, PETSC_TRUE, 2 * p), ValueAt(values, PETSC_TRUE, 2 * p + 1)};
#else
  EACH(p) a.part[p] = ValueAt(values, PETSC_TRUE, p);
#endif
  return a;
}

/* By scalar loads: on many processors the gather instruction is slower, and on some it is ten times as slow. */
static ALWAYS_INLINE Lanes Gather(const PetscReal x[], const Word j[])
{
  Lanes a;

#if WIDTH == 8
  a.part[0] = (Register){x[j[0]], x[j[1]], x[j[2]], x[j[3]], x[j[4]], x[j[5]], x[j[6]], x[j[7]]};
#elif WIDTH == 4
  EACH(p) a.part[p] = (Register){x[j[4 * p]], x[j[4 * p + 1]], x[j[4 * p + 2]], x[j[4 * p + 3]]};
#elif WIDTH == 2
  EACH(p) a.part[p] = (Register){x[j[2 * p]], x[j[2 * p + 1]]};
#else
  EACH(p) a.part[p] = x[j[p]];
#endif
  return a;
}

static ALWAYS_INLINE Lanes Plus(Lanes a, Lanes b)
{
  EACH(p) a.part[p] += b.part[p];
  return a;
}

static ALWAYS_INLINE Lanes Minus(Lanes a, Lanes b)
{
  EACH(p) a.part[p] -= b.part[p];
  return a;
}

static ALWAYS_INLINE Lanes Scaled(PetscReal factor, Lanes a)
{
  EACH(p) a.part[p] *= factor;
  return a;
}

static ALWAYS_INLINE Lanes Times(Lanes a, Lanes b)
{
  EACH(p) a.part[p] *= b.part[p];
  return a;
}

static ALWAYS_INLINE Lanes PlusScaled(Lanes a, PetscReal factor, Lanes b)
{
  return Plus(a, Scaled(factor, b));
}

static ALWAYS_INLINE Lanes PlusProduct(Lanes a, Lanes b, Lanes c)
{
  EACH(p) a.part[p] += b.part[p] * c.part[p];
  return a;
}

static ALWAYS_INLINE Lanes Magnitude(Lanes a)
{
#if WIDTH > 1
  EACH(p) a.part[p] = (Register)((Bits)a.part[p] & INT64_MAX);
#else
  EACH(p) a.part[p] = PetscAbsReal(a.part[p]);
#endif
  return a;
}

/* 1 in the lanes that exceed the limit, and 0 in the others. */
static ALWAYS_INLINE Lanes Exceeds(Lanes a, PetscReal limit)
{
#if WIDTH > 1
  EACH(p) a.part[p] = (Register)((Bits)(a.part[p] > limit) & (Bits)((Register){0} + 1));
#else
  EACH(p) a.part[p] = a.part[p] > limit;
#endif
  return a;
}

static ALWAYS_INLINE PetscReal Total(Lanes a)
{
  PetscReal x[SLICE];

  Store(x, a);
  return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]));
}

#endif
