#ifndef FSAISING_ORDERING_H
#define FSAISING_ORDERING_H

#include "graph/graph.h"

/* New numbers for the owned nodes, under which those of each aggregate, on every level, follow one another. So any range of numbers is a few compact pieces, cut along weak links. */
PETSC_INTERN PetscErrorCode GraphOrderByAggregates(const Graph *graph, PetscInt place[]);

#endif
