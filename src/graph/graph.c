#include "graph/graph.h"
#include "sys/collective.h"

PetscErrorCode GraphDestroy(Graph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(graph->ptr));
  PetscCall(PetscFree(graph->node));
  PetscCall(PetscFree(graph->link));
  PetscCall(HaloDestroy(&graph->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Up to rounding, since assembly may sum the two halves of a symmetric matrix in different orders. */
PetscErrorCode GraphIsSymmetric(const Graph *graph, PetscBool *symmetric)
{
  PetscBool differs = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < graph->halo.n && !differs; i++) {
    PetscReal difference = 0, sum = 0;

    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++) {
      difference += PetscAbsReal(graph->link[k].in - graph->link[k].out);
      sum += PetscAbsReal(graph->link[k].in);
    }
    differs = (PetscBool)(difference > 64 * PETSC_MACHINE_EPSILON * sum);
  }
  PetscCall(ReduceAny(graph->halo.map->comm, &differs));
  *symmetric = (PetscBool)!differs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The links of diag(left) A diag(right). Each list of weights has its ghosts filled in, or is NULL. */
PetscErrorCode GraphWeigh(const Graph *graph, const PetscReal left[], const PetscReal right[], Link weighed[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < graph->halo.n; i++) {
    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++) {
      const PetscInt j    = graph->node[k];
      Link           link = graph->link[k];

      if (right) link = (Link){link.in * right[j], link.out * right[i]};
      if (left) link = (Link){link.in * left[i], link.out * left[j]};
      weighed[k] = link;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* diag(left) A diag(right) off the diagonal, with the diagonal as given. */
PetscErrorCode GraphToMat(const Graph *graph, const PetscReal left[], const PetscReal right[], const PetscReal diagonal[], Mat *A)
{
  const PetscInt n    = graph->halo.n;
  PetscInt       used = 0;
  Rows           rows;

  PetscFunctionBegin;
  PetscCall(RowsCreate(n, graph->ptr[n], PETSC_TRUE, &rows));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal scale = left ? -left[i] : -1;

    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++) {
      const PetscReal value = graph->link[k].in;

      rows.col[used] = HaloGlobal(&graph->halo, graph->node[k]);
      rows.val[used] = scale * (right ? value * right[graph->node[k]] : value);
      used += value != 0;
    }
    rows.ptr[i + 1] = used;
  }
  PetscCall(RowsToMat(graph->halo.map, &rows, diagonal, A));
  PetscCall(RowsDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregatesDestroy(Aggregates *aggregates)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutDestroy(&aggregates->map));
  PetscCall(PetscFree(aggregates->of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NetworkToMat(const Network *network, Mat *A)
{
  PetscReal *diagonal;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(network->graph.halo.n, &diagonal));
  for (PetscInt i = 0; i < network->graph.halo.n; i++) diagonal[i] = NetworkDiagonal(network, i);
  PetscCall(GraphToMat(&network->graph, NULL, network->weight, diagonal, A));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NetworkDestroy(Network *network)
{
  PetscFunctionBegin;
  PetscCall(GraphDestroy(&network->graph));
  PetscCall(PetscFree(network->excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries that the diagonal balances, in local numbers and without the zeros. */
PetscErrorCode GraphGetRows(const Graph *graph, Balance balance, Rows *rows)
{
  PetscInt used = 0;

  PetscFunctionBegin;
  PetscCall(RowsCreate(graph->halo.n, graph->ptr[graph->halo.n], PETSC_TRUE, rows));
  for (PetscInt i = 0; i < rows->n; i++) {
    for (PetscInt k = graph->ptr[i], end = graph->ptr[i + 1]; k < end; k++) {
      rows->col[used] = graph->node[k];
      rows->val[used] = LinkBalanced(graph->link[k], balance);
      used += rows->val[used] != 0;
    }
    rows->ptr[i + 1] = used;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
