/* Moves vectors between the nodes of a graph and their aggregates, which may lie on other ranks, and on fewer. */
#ifndef FSAISING_TRANSFER_H
#define FSAISING_TRANSFER_H

#include "graph/graph.h"

typedef struct {
  PetscInt     n;
  Placement    placement;  /* of the aggregates */
  Halo         aggregates; /* the owned ones, and the remote ones that owned nodes belong to */
  PetscInt    *target;     /* of each node: its aggregate in those local numbers, or the number after the last if it has none */
  PetscScalar *buffer;     /* one value for each of these numbers */
} Transfer;

/* `aggregate` has a global index, or -1, for each of n nodes. */
PETSC_INTERN PetscErrorCode TransferCreate(const Placement *placement, PetscInt n, const PetscInt aggregate[], Transfer *transfer);
PETSC_INTERN PetscErrorCode TransferDestroy(Transfer *transfer);

/* The sum, or the maximum with 0, of the values in each owned aggregate. The caller frees the result, which has TransferExtent() places. */
PETSC_INTERN PetscErrorCode TransferCombine(const Transfer *transfer, MPI_Op op, const PetscReal values[], PetscReal **combined);
/* The largest of the numbers in each owned aggregate, and 0. The caller frees the result, which has `extent` places if that is more. */
PETSC_INTERN PetscErrorCode TransferLargest(const Transfer *transfer, const PetscInt values[], PetscInt extent, PetscInt **largest);
/* Gives each node the value of its aggregate, if it has one. */
PETSC_INTERN PetscErrorCode TransferSpread(const Transfer *transfer, const PetscReal ofAggregate[], PetscReal ofNode[]);
/* Gives each node the number that its aggregate has, or -1. */
PETSC_INTERN PetscErrorCode TransferFollow(const Transfer *transfer, const PetscInt ofAggregate[], PetscInt ofNode[]);

/* The contraction of a graph by aggregates, placed by the teams. On the ranks that are left idle `coarse` is all zeros. */
PETSC_INTERN PetscErrorCode GraphContractOnto(const Graph *graph, const Aggregates *aggregates, Teams *teams, PetscReal uneven, Graph *coarse, Transfer *transfer);

static inline PetscInt TransferExtent(const Transfer *transfer)
{
  return transfer->aggregates.n + transfer->aggregates.nghost + 1;
}

/* Whether this rank works on the aggregates. */
static inline PetscBool TransferStays(const Transfer *transfer)
{
  return (PetscBool)(transfer->placement.team != NULL);
}

#endif
