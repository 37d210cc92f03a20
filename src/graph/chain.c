#include "graph/chain.h"

/* The first row, on any rank, with an off-diagonal entry of this sign. */
static PetscErrorCode FirstRowWithSign(const AIJView *view, PetscReal sign, PetscInt *row)
{
  Rows rows;

  PetscFunctionBegin;
  *row = view->map->N;
  PetscCall(RowsFromOffDiagonal(view, &rows));
  for (PetscInt i = rows.n - 1; i >= 0; i--)
    for (PetscInt k = rows.ptr[i]; k < rows.ptr[i + 1]; k++)
      if (sign * rows.val[k] > 0) *row = view->map->rstart + i;
  PetscCall(RowsDestroy(&rows));
  PetscCall(ReduceInts(view->map->comm, MPI_MIN, 1, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error on all ranks unless the entries off the diagonal are finite and have one sign. */
PetscErrorCode ChainCheckSigns(const AIJView *view, AIJSigns *signs)
{
  PetscInt positive, negative;

  PetscFunctionBegin;
  PetscCall(AIJViewCheckValues(view, signs));
  if (!signs->positive || !signs->negative) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FirstRowWithSign(view, 1, &positive));
  PetscCall(FirstRowWithSign(view, -1, &negative));
  SETERRQ(view->map->comm, PETSC_ERR_ARG_WRONG,
          "The off-diagonal entries of a chain must have one sign, but row %" PetscInt_FMT " has a positive and row %" PetscInt_FMT " a negative one", positive, negative);
}

static PetscErrorCode ChainFromAIJ(Mat aij, PetscBool byRows, Graph *chain)
{
  AIJView  view;
  AIJSigns signs;

  PetscFunctionBegin;
  PetscCall(AIJViewOpen(aij, &view));
  PetscCall(ChainCheckSigns(&view, &signs));
  PetscCall(GraphCreate(&view, signs.negative ? -1 : 1, byRows, chain));
  PetscCall(AIJViewClose(&view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainCreate(Mat matrix, PetscBool byRows, Graph *chain)
{
  Mat aij;

  PetscFunctionBegin;
  PetscCall(MatGetSquareAIJ(matrix, &aij));
  PetscCall(MatDestroyOnError(ChainFromAIJ(aij, byRows, chain), &aij));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the graph of a matrix to that of its transpose. */
PetscErrorCode ChainReverse(Graph *chain)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < chain->ptr[chain->halo.n]; k++) chain->link[k] = (Link){chain->link[k].out, chain->link[k].in};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of the chain on the owned states with a nonzero flag, in their order. Links to other states are dropped. */
PetscErrorCode ChainKeep(const Graph *chain, const PetscInt keep[], Graph *part)
{
  Aggregates aggregates;
  PetscInt   count = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < chain->halo.n; i++) count += keep[i] != 0;
  PetscCall(LayoutFromLocalSize(chain->halo.map->comm, count, &aggregates.map));
  PetscCall(PetscMalloc1(GraphExtent(chain), &aggregates.of));
  count = aggregates.map->rstart;
  for (PetscInt i = 0; i < chain->halo.n; i++) aggregates.of[i] = keep[i] ? count++ : -1;
  PetscCall(HaloSpread(&chain->halo, MPIU_INT, aggregates.of));
  PetscCall(GraphContract(chain, NULL, &aggregates, part));
  PetscCall(AggregatesDestroy(&aggregates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The chain with its rates times `factor`, and one more state, the last of the last rank. Each state leaves for that hub at the
  rate toHub, and is entered from it at the rate fromHub: jumps that forget their source then need no dense matrix.
*/
PetscErrorCode ChainAddHub(const Graph *chain, PetscReal factor, const PetscReal toHub[], const PetscReal fromHub[], Graph *extended)
{
  const PetscLayout old  = chain->halo.map;
  const PetscInt    n    = old->n;
  PetscInt          used = 0;
  PetscMPIInt       rank;
  PetscLayout       map;
  Rows              rows;
  Triple           *leaving, *arrived;
  PetscInt          narrived;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(old->comm, &rank));
  PetscCall(LayoutFromLocalSize(old->comm, n + (rank == old->size - 1), &map));
  PetscCall(PetscMalloc1(n, &leaving));
  for (PetscInt i = 0; i < n; i++) leaving[i] = (Triple){old->N, old->rstart + i, fromHub[i]};
  PetscCall(SendTriplesToRows(map, n, leaving, &narrived, &arrived));
  PetscCall(PetscFree(leaving));

  PetscCall(RowsCreate(map->n, chain->ptr[n] + n + narrived, PETSC_TRUE, &rows));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++, used++) {
      rows.col[used] = HaloGlobal(&chain->halo, chain->node[k]);
      rows.val[used] = factor * chain->link[k].out;
    }
    PetscCall(PetscSortIntWithDataArray(used - rows.ptr[i], rows.col + rows.ptr[i], rows.val + rows.ptr[i], sizeof(PetscReal), &rows.val[used]));
    rows.col[used]   = old->N;
    rows.val[used++] = toHub[i];
    rows.ptr[i + 1]  = used;
  }
  for (PetscInt k = 0; k < narrived; k++, used++) {
    rows.col[used] = arrived[k].col;
    rows.val[used] = arrived[k].val;
  }
  rows.ptr[map->n] = used;
  PetscCall(PetscFree(arrived));
  PetscCall(GraphFromRows(map, &rows, 1, PETSC_TRUE, extended));
  PetscCall(RowsDestroy(&rows));
  PetscCall(PetscLayoutDestroy(&map));
  PetscFunctionReturn(PETSC_SUCCESS);
}
