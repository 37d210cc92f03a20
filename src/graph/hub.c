/* Jumps that forget their source, without a dense matrix and without a row of full length. */
#include "graph/chain.h"
#include "sys/doubledouble.h"

static inline void AddEntry(Rows *rows, PetscInt *used, PetscInt col, PetscReal val)
{
  rows->col[*used]     = col;
  rows->val[(*used)++] = val;
}

/*
  The chain with its rates times `factor`, and a hub. Each state leaves for the hub at the rate toHub, and is entered from it in proportion to fromHub.
  The hub is the last state of the last rank. On several ranks, each with states has two more after its own: one collects its jumps and passes
  them on at the rate `haste`; the other hands them out at the rates fromHub times `haste`, and the hub enters it at the rounded sum of those.
*/
PetscErrorCode ChainAddHub(const Graph *chain, PetscReal factor, const PetscReal toHub[], const PetscReal fromHub[], PetscReal haste, Graph *extended)
{
  const PetscLayout old     = chain->halo.map;
  const PetscInt    n       = old->n;
  const PetscBool   relayed = (PetscBool)(old->size > 1);
  PetscInt          used    = 0, *number, hub;
  PetscReal        *share   = NULL;
  DD                own     = {0, 0};
  PetscMPIInt       rank;
  PetscLayout       map;
  Rows              rows;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(old->comm, &rank));
  PetscCall(LayoutFromLocalSize(old->comm, n + (relayed && n ? 2 : 0) + (rank == old->size - 1), &map));
  hub = map->N - 1;
  PetscCall(PetscMalloc2(GraphExtent(chain), &number, old->size, &share));
  for (PetscInt i = 0; i < n; i++) {
    number[i] = map->rstart + i;
    DDAccumulate(&own, fromHub[i]);
  }
  PetscCall(HaloSpread(&chain->halo, MPIU_INT, number));
  own.high += own.low;
  PetscCallMPI(MPI_Gather(&own.high, 1, MPIU_REAL, share, 1, MPIU_REAL, old->size - 1, old->comm));

  PetscCall(RowsCreate(map->n, chain->ptr[n] + 2 * n + old->size + 2, PETSC_TRUE, &rows));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) AddEntry(&rows, &used, number[chain->node[k]], factor * chain->link[k].out);
    AddEntry(&rows, &used, map->rstart + n, toHub[i]);
    PetscCall(PetscSortIntWithDataArray(used - rows.ptr[i], rows.col + rows.ptr[i], rows.val + rows.ptr[i], sizeof(PetscReal), &rows.val[used]));
    rows.ptr[i + 1] = used;
  }
  if (relayed && n) {
    AddEntry(&rows, &used, hub, haste);
    rows.ptr[n + 1] = used;
  }
  for (PetscInt i = 0; i < n; i++) AddEntry(&rows, &used, number[i], haste * fromHub[i]);
  /* With nothing to hand out that state is never entered, but it must not be a closed class. */
  if (relayed && n && own.high == 0) AddEntry(&rows, &used, hub, haste);
  if (relayed && n) rows.ptr[n + 2] = used;
  for (PetscMPIInt r = 0; relayed && rank == old->size - 1 && r < old->size; r++)
    if (old->range[r + 1] > old->range[r]) AddEntry(&rows, &used, map->range[r] + old->range[r + 1] - old->range[r] + 1, haste * share[r]);
  rows.ptr[map->n] = used;
  PetscCall(GraphFromRows(map, &rows, 1, PETSC_TRUE, extended));
  PetscCall(RowsDestroy(&rows));
  PetscCall(PetscFree2(number, share));
  PetscCall(PetscLayoutDestroy(&map));
  PetscFunctionReturn(PETSC_SUCCESS);
}
