/* From one level of the hierarchy to the next. */
#ifndef FSAISING_COARSEN_H
#define FSAISING_COARSEN_H

#include "graph/graph.h"

/* Moves vectors between the nodes of a level and their aggregates. */
typedef struct {
  PetscInt     n;
  Halo         aggregates; /* the owned aggregates, and the remote ones that owned nodes belong to */
  PetscInt    *target;     /* of each node: its aggregate in those local numbers, or the number after the last if it has none */
  PetscScalar *buffer;     /* one value for each of these numbers */
} Transfer;

PETSC_INTERN PetscErrorCode NetworkCoarsen(const Network *fine, PetscInt passive, Network *coarse, Transfer *transfer);
PETSC_INTERN PetscErrorCode NetworkCoarsenLike(const Network *fine, const Transfer *earlier, Network *coarse, Transfer *transfer);
PETSC_INTERN PetscErrorCode NetworkDropAll(const Network *fine, Network *coarse, Transfer *transfer);

PETSC_INTERN PetscErrorCode TransferCombine(const Transfer *transfer, MPI_Op op, const PetscReal values[], PetscReal **combined);
PETSC_INTERN PetscErrorCode TransferDestroy(Transfer *transfer);

static inline PetscInt TransferExtent(const Transfer *transfer)
{
  return transfer->aggregates.n + transfer->aggregates.nghost + 1;
}

#endif
