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

static PetscErrorCode NumberKept(const Graph *chain, const PetscInt keep[], Aggregates *kept)
{
  PetscInt count = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < chain->halo.n; i++) count += keep[i] != 0;
  PetscCall(LayoutFromLocalSize(chain->halo.map->comm, count, &kept->map));
  PetscCall(PetscMalloc1(GraphExtent(chain), &kept->of));
  count = kept->map->rstart;
  for (PetscInt i = 0; i < chain->halo.n; i++) kept->of[i] = keep[i] ? count++ : -1;
  PetscCall(HaloSpread(&chain->halo, MPIU_INT, kept->of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of the chain on the owned states with a nonzero flag, in their order. Links to other states are dropped. */
PetscErrorCode ChainKeep(const Graph *chain, const PetscInt keep[], Graph *part)
{
  Aggregates kept;

  PetscFunctionBegin;
  PetscCall(NumberKept(chain, keep, &kept));
  PetscCall(GraphContract(chain, NULL, &kept, part));
  PetscCall(AggregatesDestroy(&kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same, dealt out anew if a rank would get a tenth more than its share. */
PetscErrorCode ChainKeepEvenly(const Graph *chain, const PetscInt keep[], Graph *part, Transfer *transfer)
{
  Aggregates kept;

  PetscFunctionBegin;
  PetscCall(NumberKept(chain, keep, &kept));
  PetscCall(GraphContractOnto(chain, &kept, NULL, 1.1, part, transfer));
  PetscCall(AggregatesDestroy(&kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}
