#include "multilevel/graph.h"
#include "base/collective.h"

/* Entry (i, j) of the rows, times `factor`, becomes the link into i from j; with `transpose`, out of i. Zeros make no link. */
PetscErrorCode GraphFromRows(PetscLayout map, const Rows *rows, PetscReal factor, PetscBool transpose, Graph *graph)
{
  Rows        columns;
  const Rows *in = transpose ? &columns : rows, *out = transpose ? rows : &columns;
  PetscInt    used = 0;
  size_t      capacity;

  PetscFunctionBegin;
  PetscCall(RowsTranspose(map, rows, &columns));
  capacity = (size_t)in->ptr[map->n] + (size_t)out->ptr[map->n] + 1;
  PetscCheck(capacity < (size_t)PETSC_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many entries on one rank: use more ranks, or a PETSc with 64-bit indices");
  PetscCall(MallocLarge(map->n + 1, &graph->ptr));
  PetscCall(MallocLarge(capacity, &graph->node));
  PetscCall(MallocLarge(capacity, &graph->link));
  graph->ptr[0] = 0;
  for (PetscInt i = 0, a = 0, b = 0; i < map->n; i++) {
    const PetscInt inEnd = in->ptr[i + 1], outEnd = out->ptr[i + 1];

    while (a < inEnd || b < outEnd) {
      const PetscInt from = a < inEnd ? in->col[a] : map->N, to = b < outEnd ? out->col[b] : map->N;
      Link           link = {0, 0};

      if (from <= to) link.in = factor * in->val[a++];
      if (to <= from) link.out = factor * out->val[b++];
      graph->node[used] = PetscMin(from, to);
      graph->link[used] = link;
      used += link.in != 0 || link.out != 0;
    }
    graph->ptr[i + 1] = used;
  }
  PetscCall(RowsDestroy(&columns));
  PetscCall(HaloCreateByLocalizing(map, 1, &used, &graph->node, &graph->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphCreate(const AIJView *A, PetscReal factor, PetscBool transpose, Graph *graph)
{
  Rows rows;

  PetscFunctionBegin;
  PetscCall(RowsFromOffDiagonal(A, &rows));
  PetscCall(GraphFromRows(A->map, &rows, factor, transpose, graph));
  PetscCall(RowsDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

PetscErrorCode GroupingDestroy(Grouping *grouping)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutDestroy(&grouping->map));
  PetscCall(PetscFree(grouping->group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LayoutFromLocalSize(MPI_Comm comm, PetscInt n, PetscLayout *map)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(comm, n, PETSC_DECIDE, 1, map));
  PetscFunctionReturn(PETSC_SUCCESS);
}
