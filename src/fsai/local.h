/* The dense local system of one row: A on the union of the index sets J of L and K of U, with the row's own index last. */
#ifndef FSAISING_LOCAL_H
#define FSAISING_LOCAL_H

#include "fsai/pattern.h"
#include "sys/inline.h"
#include <petscblaslapack.h>

typedef struct {
  PetscInt   size;          /* of the union */
  PetscReal *entries;       /* see LocalEntry() */
  PetscBool  same;          /* whether J = K */
  PetscInt   count[SIDES];  /* members of J and K, without the row's own index */
  PetscInt  *place[SIDES];  /* their places in the union, followed by that of the row's own index */
  PetscReal *vector[SIDES]; /* result: the row of L and the column of U, each divided by its diagonal entry */
  PetscReal  pivot[SIDES];  /* result: the inverses of those diagonal entries */
  PetscReal  product;       /* result: vector[SIDE_LOWER] A vector[SIDE_UPPER] */

  PetscReal    *work, *slack, *spare;
  PetscBool    *dropped[SIDES];
  PetscScalar  *lapackWork;
  PetscBLASInt *lapackPivots;
} LocalSystem;

typedef enum {
  LOCAL_SOLVED,
  LOCAL_REPAIRED, /* a pivot cancelled, so an entry was left out */
  LOCAL_FAILED
} LocalOutcome;

/* Each row of `entries` starts with a spare place, which takes the entries of A that lie outside the union. */
#define LocalEntry(entries, size, row, col) ((entries)[(row) * ((size) + 1) + (col) + 1])

/* A pivot that keeps this share of its diagonal entry has lost too few digits to need a closer look. */
#define SAFE_PIVOT 1e-4

/* Larger systems go to LAPACK. */
#define LAPACK_ABOVE 48

PETSC_INTERN PetscErrorCode LocalSystemCreate(PetscInt capacity, LocalSystem *system);
PETSC_INTERN PetscErrorCode LocalSystemDestroy(LocalSystem *system);
PETSC_INTERN PetscErrorCode LocalSystemSolveLarge(LocalSystem *system, PetscBool *solved);
PETSC_INTERN LocalOutcome   LocalSystemSolveCarefully(LocalSystem *system);

/*
  Back substitution in the LU factors of order m, which hold multipliers below the diagonal and inverse pivots on it.
  These are macros because `Number` is a real or a vector of them.
*/
#define SUBSTITUTE_LEFT(Number, m, lu, left)                                                                                                                                       \
  do {                                                                                                                                                                             \
    UNROLL(4)                                                                                                                                                                      \
    for (PetscInt k_ = (m)-2; k_ >= 0; k_--) {                                                                                                                                     \
      Number sum_ = -(lu)[((m)-1) * (m) + k_];                                                                                                                                     \
                                                                                                                                                                                   \
      UNROLL(4)                                                                                                                                                                    \
      for (PetscInt j_ = k_ + 1; j_ < (m)-1; j_++) sum_ -= (left)[j_] * (lu)[j_ * (m) + k_];                                                                                       \
      (left)[k_] = sum_;                                                                                                                                                           \
    }                                                                                                                                                                              \
  } while (0)

#define SUBSTITUTE_RIGHT(Number, m, lu, right)                                                                                                                                     \
  do {                                                                                                                                                                             \
    UNROLL(4)                                                                                                                                                                      \
    for (PetscInt k_ = (m)-2; k_ >= 0; k_--) {                                                                                                                                     \
      Number sum_ = -(lu)[k_ * (m) + (m)-1];                                                                                                                                       \
                                                                                                                                                                                   \
      UNROLL(4)                                                                                                                                                                    \
      for (PetscInt j_ = k_ + 1; j_ < (m)-1; j_++) sum_ -= (lu)[k_ * (m) + j_] * (right)[j_];                                                                                      \
      (right)[k_] = sum_ * (lu)[k_ * (m) + k_];                                                                                                                                    \
    }                                                                                                                                                                              \
  } while (0)

static inline PetscReal LocalSystemProduct(const LocalSystem *system)
{
  const PetscInt  nlower = system->count[SIDE_LOWER], nupper = system->count[SIDE_UPPER], last = system->size - 1;
  const PetscInt *lower = system->place[SIDE_LOWER], *upper = system->place[SIDE_UPPER];
  PetscReal       product = system->pivot[SIDE_LOWER];

  /* l A vanishes on J but for the last place, so only the members of K outside J add to the pivot. */
  for (PetscInt c = 0, next = 0; c < nupper; c++) {
    PetscReal sum;

    while (lower[next] < upper[c]) next++;
    if (lower[next] == upper[c] && system->vector[SIDE_LOWER][next] != 0) continue;
    sum = LocalEntry(system->entries, system->size, last, upper[c]);
    for (PetscInt r = 0; r < nlower; r++) sum += system->vector[SIDE_LOWER][r] * LocalEntry(system->entries, system->size, lower[r], upper[c]);
    product += sum * system->vector[SIDE_UPPER][c];
  }
  return product;
}

#endif
