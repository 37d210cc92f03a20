#include "coarsen/ordering.h"
#include "coarsen/coarsen.h"
#include "sys/collective.h"

/* A level that keeps more of its nodes is not worth going on with. */
#define STALLED 0.9

/* Finds where the states of each node start. Nodes without an aggregate come after the others, as they are. */
static PetscErrorCode Order(const Network *network, Teams *teams, const PetscInt size[], PetscInt start[])
{
  const PetscLayout map = network->graph.halo.map;
  PetscInt         *next, *whole, *first, none, loose = 0, grouped = 0;
  PetscBool         stalled;
  PetscLayout       rest;
  Network           coarse;
  Transfer          down;

  PetscFunctionBegin;
  PetscCall(NetworkCoarsen(network, -1, teams, &coarse, &down));
  none    = TransferExtent(&down) - 1;
  stalled = (PetscBool)(!down.aggregates.map->N || (PetscReal)down.aggregates.map->N > STALLED * (PetscReal)map->N);
  PetscCall(PetscCalloc3(none + 1, &next, none + 1, &whole, none + 1, &first));
  for (PetscInt i = 0; i < map->n; i++) {
    if (stalled) down.target[i] = none;
    next[down.target[i]] += size[i];
    if (down.target[i] < none) grouped += size[i];
    else loose += size[i];
  }
  if (!stalled) {
    PetscCall(PetscArraycpy(whole, next, none));
    PetscCall(HaloCollect(&down.aggregates, MPIU_INT, MPI_SUM, whole));
    if (TransferStays(&down)) PetscCall(Order(&coarse, teams, whole, first));
    PetscCall(HaloStack(&down.aggregates, first, next));
  }
  PetscCall(ReduceInts(map->comm, MPI_SUM, 1, &grouped));
  PetscCall(LayoutFromLocalSize(map->comm, loose, &rest));
  next[none] = grouped + rest->rstart;
  for (PetscInt i = 0; i < map->n; i++) {
    start[i] = next[down.target[i]];
    next[down.target[i]] += size[i];
  }
  PetscCall(PetscLayoutDestroy(&rest));
  PetscCall(PetscFree3(next, whole, first));
  PetscCall(TransferDestroy(&down));
  PetscCall(NetworkDestroy(&coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphOrderByAggregates(const Graph *graph, PetscInt place[])
{
  const PetscInt n       = graph->halo.n;
  Network        network = {*graph, NULL, .balance = BALANCED_ROWS};
  Teams          teams   = {.rows = ROWS_PER_RANK};
  PetscInt      *size;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n, &network.excess, n, &size));
  for (PetscInt i = 0; i < n; i++) size[i] = 1;
  PetscCall(Order(&network, &teams, size, place));
  PetscCall(TeamsDestroy(&teams));
  PetscCall(PetscFree2(network.excess, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}
