/* The entries of a matrix that link a rank's rows with other ranks' columns, and the exchange that a product with them needs. */
#ifndef FSAISING_CROSSINGS_H
#define FSAISING_CROSSINGS_H

#include "kernel/kernel.h"
#include "sparse/halo.h"

typedef struct {
  PetscSF    sf;        /* NULL on one rank */
  PetscBool  transpose; /* whether a product sends sums to the ghosts' owners, instead of getting values from them */
  PetscInt   count, nghost;
  Entry     *entry; /* whose columns count the ghosts from 0 */
  PetscReal *ghost;

  /* For vectors in another order: the rows that other ranks know, their places, and their values in the order of the layout. */
  PetscInt   nshared, *shared;
  int32_t   *place;
  PetscReal *staged;
} Crossings;

/* The caller then appends at most `capacity` entries. */
PETSC_INTERN PetscErrorCode CrossingsCreate(const Halo *halo, PetscInt capacity, PetscBool transpose, Crossings *crossings);
PETSC_INTERN PetscErrorCode CrossingsDestroy(Crossings *crossings);

/* From now on the vectors have entry i at place[i]. */
PETSC_INTERN PetscErrorCode CrossingsReorder(Crossings *crossings, PetscInt n, const int32_t place[]);

/* y += alpha R x. Between the two calls x must not change, and y may. */
PETSC_INTERN PetscErrorCode CrossingsBegin(const Crossings *crossings, const PetscReal x[]);
PETSC_INTERN PetscErrorCode CrossingsEnd(const Crossings *crossings, PetscReal alpha, const PetscReal x[], PetscReal y[]);

/* Zeroes the entries of y that a product adds to, after CrossingsReorder(). */
PETSC_INTERN void CrossingsClear(const Crossings *crossings, PetscReal y[]);

static inline PetscErrorCode CrossingsAdd(const Crossings *crossings, PetscReal alpha, const PetscReal x[], PetscReal y[])
{
  PetscFunctionBegin;
  PetscCall(CrossingsBegin(crossings, x));
  PetscCall(CrossingsEnd(crossings, alpha, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
