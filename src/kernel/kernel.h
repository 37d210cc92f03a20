/*
  The loops of all iterations, on a rank's real arrays. They run on the widest vector instructions that the processor has, and on threads.
  Their digits depend on neither. They call neither PETSc nor MPI, and their sums are this rank's part.
*/
#ifndef FSAISING_KERNEL_H
#define FSAISING_KERNEL_H

#include "kernel/sweeps.h"

PETSC_INTERN PetscErrorCode KernelsSetFromOptions(OptionItems PetscOptionsObject);
PETSC_INTERN PetscErrorCode KernelsView(PetscViewer viewer, const char indent[]);

/* y = alpha M x + beta v + z, where z may be NULL, or be y. */
typedef struct {
  PetscReal        alpha;
  const PetscReal *x, *z;
  PetscReal       *y;
  PetscInt         more;                      /* vectors after the first, for which the matrix is still in the cache */
  size_t           xStride, zStride, yStride; /* from one to the next */
  const PetscReal *v;                         /* NULL if there are more vectors, or for zeros */
  PetscReal        beta;
} Product;

PETSC_INTERN void SlicesMultiply(const Slices *slices, const Product *product);

/* Only for the rows from `first`, where a slice starts, and on the calling thread. */
PETSC_INTERN void SlicesMultiplyRows(const Slices *slices, const Product *product, PetscInt first, PetscInt end);

/* A list is the cheapest form for a few entries in scattered rows. */
typedef struct {
  int32_t   row, column;
  PetscReal value;
} Entry;

/* y += alpha M x, or the same for the transpose. */
PETSC_INTERN void EntriesMultiply(PetscInt count, const Entry entry[], PetscBool transpose, PetscReal alpha, const PetscReal x[], PetscReal y[]);

/* y = a x + b u + c v, where u and v may be NULL, and any may be y. */
typedef struct {
  PetscReal        a, b, c;
  const PetscReal *x, *u, *v;
  PetscReal       *y;
} Combination;

PETSC_INTERN void VectorsCombine(PetscInt n, const Combination *combination);

/* The products of x with y and with itself. */
PETSC_INTERN void VectorsDots(PetscInt n, const PetscReal x[], const PetscReal y[], PetscReal sums[2]);

/* The product of each step with each of the others, in a diagonal metric. */
typedef struct {
  const PetscReal *metric, *step[2], *other[3];
} Tests;

#define TEST_SUMS 6

PETSC_INTERN void VectorsTest(PetscInt n, const Tests *tests, PetscReal sums[TEST_SUMS]);

/* The end of an iteration of BiCGSTAB: x += alpha first + omega second, and r -= omega t. `second` may be r. */
typedef struct {
  PetscReal        alpha, omega, limit;
  const PetscReal *first, *second, *t, *shadow;
  PetscReal       *x, *r;
} Advance;

/* Of the new r: its product with the shadow and with itself, its 1-norm, and how many of its entries exceed the limit. */
enum {
  ADVANCE_RHO,
  ADVANCE_SQUARE,
  ADVANCE_NORM,
  ADVANCE_LARGE,
  ADVANCE_SUMS
};

PETSC_INTERN void VectorsAdvance(PetscInt n, const Advance *advance, PetscReal sums[ADVANCE_SUMS]);

/* The rest is for T = S + L + U and vectors from SweepsCreateVector(). */

/* y = b + alpha (S + L + U) x, with the triangles that are asked for. b may be NULL, or be y. */
typedef struct {
  PetscBool        lower, upper;
  PetscReal        alpha;
  const PetscReal *b, *x;
  PetscReal       *y;
} SplitProduct;

PETSC_INTERN void SweepsMultiply(const Sweeps *sweeps, const SplitProduct *product);

/* x = b + L x + (S + U) u, or backward with L and U exchanged. u may be NULL. b and u may be x. */
typedef struct {
  PetscBool        backward;
  const PetscReal *b;
  PetscReal       *u, *x;
  PetscBool        change; /* whether u then becomes u - x */
} Relaxation;

PETSC_INTERN void SweepsRelax(const Sweeps *sweeps, const Relaxation *relaxation);

/*
  The two halves of y = (I - L)^-1 (I - T) (I - U)^-1 p, which in Eisenstat's form read each entry once.
  The first makes p = a p + b r + c old, where r may be NULL, and z = (I - U)^-1 p.
  The second makes w = (I - L)^-1 (p - z - S z + extra) and y = z + w, and the products of y with `test` and with itself. `extra` may be NULL.
  `old` and y may be z.
*/
typedef struct {
  PetscReal        a, b, c;
  const PetscReal *r, *old, *extra, *test;
  PetscReal       *p, *z, *w, *y;
} Eisenstat;

PETSC_INTERN void SweepsDescend(const Sweeps *sweeps, const Eisenstat *eisenstat);
PETSC_INTERN void SweepsAscend(const Sweeps *sweeps, const Eisenstat *eisenstat, PetscReal sums[2]);

#endif
