/*
  The off-diagonal part of an M-matrix as a graph in which each link knows both of its directions.

  For a chain, A = -Q^T and the two numbers are the rates into the node and out of it. With both at hand, row sums,
  column sums, net flows and searches in either direction are all local to the node's rank.
*/
#ifndef FSAISING_GRAPH_H
#define FSAISING_GRAPH_H

#include "sparse/halo.h"
#include "sparse/rows.h"
#include "sparse/teams.h"

typedef struct {
  PetscReal in;  /* -a_ij */
  PetscReal out; /* -a_ji */
} Link;

typedef struct {
  Halo      halo;
  PetscInt *ptr, *node; /* the neighbours of each node, in local numbers */
  Link     *link;
} Graph;

/* Which sums of an M-matrix vanish, but for an excess on the diagonal. */
typedef enum {
  BALANCED_COLUMNS,
  BALANCED_ROWS
} Balance;

/* An M-matrix whose diagonal is held as its excess over the sum of a row or column, which lumping preserves without cancellation. */
typedef struct {
  Graph            graph;
  PetscReal       *excess;
  Balance          balance;
  PetscBool        symmetric;
  const PetscReal *weight; /* NULL, or with balanced columns a factor for each, ghosts included. The excess has it already, and the links do not */
} Network;

/* A map of nodes to aggregates. */
typedef struct {
  PetscLayout map; /* of the aggregates */
  PetscInt   *of;  /* the global index for each owned node and each ghost, or -1 for none */
} Aggregates;

PETSC_INTERN PetscErrorCode GraphCreate(const AIJView *A, PetscReal factor, PetscBool transpose, Graph *graph);
PETSC_INTERN PetscErrorCode GraphFromRows(PetscLayout map, const Rows *rows, PetscReal factor, PetscBool transpose, Graph *graph);
PETSC_INTERN PetscErrorCode GraphDestroy(Graph *graph);
PETSC_INTERN PetscErrorCode GraphIsSymmetric(const Graph *graph, PetscBool *symmetric);
PETSC_INTERN PetscErrorCode GraphWeigh(const Graph *graph, const PetscReal left[], const PetscReal right[], Link weighed[]);
PETSC_INTERN PetscErrorCode GraphGetRows(const Graph *graph, Balance balance, Rows *rows);
PETSC_INTERN PetscErrorCode GraphToMat(const Graph *graph, const PetscReal left[], const PetscReal right[], const PetscReal diagonal[], Mat *A);
PETSC_INTERN PetscErrorCode GraphContract(const Graph *graph, const PetscReal weight[], const Aggregates *aggregates, Graph *coarse);
PETSC_INTERN PetscErrorCode GraphMove(Graph *graph, const Placement *placement);

PETSC_INTERN PetscErrorCode NetworkToMat(const Network *network, Mat *A);
PETSC_INTERN PetscErrorCode NetworkDestroy(Network *network);

PETSC_INTERN PetscErrorCode AggregatesDestroy(Aggregates *aggregates);

/* The entry of a link that its node's diagonal balances. */
static inline PetscReal LinkBalanced(Link link, Balance balance)
{
  return balance == BALANCED_ROWS ? link.in : link.out;
}

static inline PetscReal GraphSum(const Graph *graph, Balance balance, PetscInt i)
{
  PetscReal sum = 0;

  for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++) sum += LinkBalanced(graph->link[k], balance);
  return sum;
}

/* Link k of node i in A diag(weight), where NULL stands for ones. */
static inline Link WeighedLink(const Graph *graph, const PetscReal weight[], PetscInt i, PetscInt k)
{
  const Link link = graph->link[k];

  return weight ? (Link){link.in * weight[graph->node[k]], link.out * weight[i]} : link;
}

static inline PetscReal NetworkDiagonal(const Network *network, PetscInt i)
{
  return (network->weight ? network->weight[i] : 1) * GraphSum(&network->graph, network->balance, i) + network->excess[i];
}

/* The number of owned nodes and ghosts together: the length of an array that HaloSpread() can fill. */
static inline PetscInt GraphExtent(const Graph *graph)
{
  return graph->halo.n + graph->halo.nghost;
}

#endif
