/* Disjoint sets of states: closed classes, components, or any others. The sets are distributed too, since there may be as many as states. */
#ifndef FSAISING_SETS_H
#define FSAISING_SETS_H

#include "sparse/halo.h"
#include "sparse/teams.h"
#include "sys/collective.h"

typedef struct {
  PetscInt  count; /* on all ranks */
  Halo      halo;  /* the sets that this rank owns, and the others that it meets. All ranks know an only set */
  PetscInt *of;    /* for each owned state and ghost: its set in those local numbers, or -1 */
} Sets;

/* Each owned state has a label, an index of `labels`, or -1. The sets are numbered in the order of their labels. */
PETSC_INTERN PetscErrorCode SetsFromLabels(const Halo *states, PetscLayout labels, const PetscInt label[], Sets *sets);
PETSC_INTERN PetscErrorCode SetsCreateOne(const Halo *states, Sets *sets);
PETSC_INTERN PetscErrorCode SetsDestroy(Sets *sets);

/* In all that follows NULL stands for one set of all states, and arrays over the sets have SetsExtent() places. */

/* Combines the ranks' values for each set. */
PETSC_INTERN PetscErrorCode SetsReduce(const Sets *sets, MPI_Comm comm, MPI_Datatype type, MPI_Op op, void *values);
/* The compensated sum of the states' values over each set; without values, the sizes. The caller frees the sums. */
PETSC_INTERN PetscErrorCode SetsSum(const Sets *sets, const Halo *states, const PetscReal values[], PetscReal **sums);

static inline PetscInt SetOf(const Sets *sets, PetscInt i)
{
  return sets ? sets->of[i] : 0;
}

static inline PetscInt SetsExtent(const Sets *sets)
{
  return sets ? sets->halo.n + sets->halo.nghost : 1;
}

/* The global number of a state's set, or -1. */
static inline PetscInt SetNumber(const Sets *sets, PetscInt i)
{
  return sets->of[i] < 0 ? -1 : HaloGlobal(&sets->halo, sets->of[i]);
}

#endif
