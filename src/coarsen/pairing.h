#ifndef FSAISING_PAIRING_H
#define FSAISING_PAIRING_H

#include "graph/graph.h"

/*
  Joins the nodes in pairs along strong links; a node that finds no free partner joins a neighbour's pair.

  `bond` has a place for each node and ghost. On entry it holds the strength of the links inside each node that the smoother
  will see, or a negative number for a node that is to stay out of all aggregates, or infinity for one that is
  not to choose a partner. On return the node's strongest link is included.
*/
PETSC_INTERN PetscErrorCode GraphPair(const Graph *graph, const PetscReal weight[], PetscReal bond[], Aggregates *aggregates);

#endif
