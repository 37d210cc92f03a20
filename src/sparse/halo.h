/* The remote indices that a rank refers to. Local numbers run over the n owned indices, and then over these ghosts. */
#ifndef FSAISING_HALO_H
#define FSAISING_HALO_H

#include "sys/compat.h"
#include <petscsf.h>

typedef struct {
  PetscLayout map;
  PetscInt    n, nghost;
  PetscInt   *ghost; /* global indices; ascending, if HaloLocal() is to work */
  PetscSF     sf;    /* NULL on one rank */
} Halo;

PETSC_INTERN PetscErrorCode HaloCreate(PetscLayout map, PetscInt nghost, const PetscInt ghost[], Halo *halo);
PETSC_INTERN PetscErrorCode HaloCreateByLocalizing(PetscLayout map, PetscInt nlists, const PetscInt length[], PetscInt *const list[], Halo *halo);
PETSC_INTERN PetscErrorCode HaloDuplicate(const Halo *halo, Halo *copy);
PETSC_INTERN PetscErrorCode HaloDestroy(Halo *halo);

/* Both take an array of n + nghost values. The first fills its ghosts; the second folds them into their owners. */
PETSC_INTERN PetscErrorCode HaloSpread(const Halo *halo, MPI_Datatype type, void *values);
PETSC_INTERN PetscErrorCode HaloCollect(const Halo *halo, MPI_Datatype type, MPI_Op op, void *values);

/* Each rank has `count` items for each index, and those of an owned index are numbered from `start`. Turns the counts into the first number of this rank's items. */
PETSC_INTERN PetscErrorCode HaloStack(const Halo *halo, const PetscInt start[], PetscInt count[]);

/* Spreading and collecting for structs of `unit` bytes. */
PETSC_INTERN PetscErrorCode HaloSpreadBytes(const Halo *halo, size_t unit, void *values);
PETSC_INTERN PetscErrorCode HaloCollectBytes(const Halo *halo, size_t unit, MPI_User_function *fold, void *values);

PETSC_INTERN PetscErrorCode LookUp(PetscLayout map, const PetscInt owned[], PetscInt length, PetscInt list[]);

static inline PetscInt HaloGlobal(const Halo *halo, PetscInt local)
{
  return local < halo->n ? halo->map->rstart + local : halo->ghost[local - halo->n];
}

/* The place of `key` in an ascending list, or -1. */
static inline PetscInt FindSorted(PetscInt key, PetscInt length, const PetscInt list[])
{
  PetscInt low = 0;

  if (!length) return -1;
  while (length > 1) {
    const PetscInt half = length / 2;

    low += list[low + half] <= key ? half : 0;
    length -= half;
  }
  return list[low] == key ? low : -1;
}

/* The local number of a global index, or -1 if this rank does not know it. */
static inline PetscInt HaloLocal(const Halo *halo, PetscInt global)
{
  PetscInt place;

  if (global >= halo->map->rstart && global < halo->map->rend) return global - halo->map->rstart;
  place = FindSorted(global, halo->nghost, halo->ghost);
  return place < 0 ? -1 : halo->n + place;
}

#endif
