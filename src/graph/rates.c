#include "graph/rates.h"
#include "sys/threads.h"

/* A search by passes is given up after so many, since a chain that mixes fast needs few. */
#define MOST_PASSES 64

/* A row of sources passes its mark on once. */
enum {
  REACHED = 1,
  FOLLOWED
};

static void FoldSums(void *in, void *inout, int *count, PETSC_UNUSED MPI_Datatype *type)
{
  const DD *const terms = (const DD *)in;
  DD *const       sums  = (DD *)inout;

  for (int k = 0; k < *count; k++) DDMerge(&sums[k], terms[k]);
}

/* For the states from `low` to `high`. `offset` is the local number of the block's first column. */
static void SumBlock(const AIJBlock *block, PetscInt offset, PetscInt low, PetscInt high, Rates *rates)
{
  DD *const       out    = rates->out;
  PetscInt *const column = rates->column, n = rates->halo.n;

  for (PetscInt k = 0, end = block->ptr[n]; k < end; k++)
    if (offset + block->col[k] >= low && offset + block->col[k] < high) column[offset + block->col[k]]++;
  for (PetscInt i = low; i < PetscMin(high, n) && rates->bySource; i++) {
    DD sum = out[i];

    for (PetscInt k = block->ptr[i], end = block->ptr[i + 1]; k < end; k++) DDAccumulate(&sum, offset + block->col[k] == i ? 0 : RateAt(block, k));
    out[i] = sum;
  }
  for (PetscInt i = 0, k = 0; i < n && !rates->bySource; i++) {
    for (const PetscInt end = block->ptr[i + 1]; k < end; k++) {
      const PetscInt j = offset + block->col[k];

      if (j >= low && j < high) DDAccumulate(&out[j], j == i ? 0 : RateAt(block, k));
    }
  }
}

PetscErrorCode RatesCreate(Mat matrix, PetscBool bySource, Rates *rates)
{
  AIJSigns signs;

  PetscFunctionBegin;
  *rates = (Rates){.bySource = bySource};
  PetscCall(MatGetSquareAIJ(matrix, &rates->A));
  PetscCall(AIJViewOpen(rates->A, &rates->view));
  PetscCall(MatDestroyOnError(ChainCheckSigns(&rates->view, &signs), &rates->A));
  PetscCall(HaloCreate(rates->view.map, rates->view.nghost, rates->view.ghost, &rates->halo));
  PetscCall(CallocLarge(RatesExtent(rates), &rates->out));
  PetscCall(CallocLarge(RatesExtent(rates), &rates->column));
  FOR_RANGES(low, high, rates->halo.n, AIJViewEntries(&rates->view), SumBlock(&rates->view.own, 0, low, high, rates));
  if (rates->view.nghost) SumBlock(&rates->view.remote, rates->halo.n, 0, RatesExtent(rates), rates);
  PetscCall(HaloCollect(&rates->halo, MPIU_INT, MPI_SUM, rates->column));
  if (!bySource) PetscCall(HaloCollectBytes(&rates->halo, sizeof(DD), FoldSums, rates->out));
  PetscCall(HaloSpreadBytes(&rates->halo, sizeof(DD), rates->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `offset` is the local number of the block's first column. Marks travel with the order of the rows, as in a triangular solve. */
static void MarkAlong(const Rates *rates, const AIJBlock *block, PetscInt offset, PetscBool descending, PetscInt mark[])
{
  const PetscInt n = rates->halo.n;

  for (PetscInt turn = 0; turn < n; turn++) {
    const PetscInt i = descending ? n - 1 - turn : turn, end = block->ptr[i + 1];

    if (rates->bySource ? !mark[i] || (!offset && mark[i] == FOLLOWED) : mark[i]) continue;
    for (PetscInt k = block->ptr[i]; k < end; k++) {
      PetscInt *const other = &mark[offset + block->col[k]];

      if (rates->bySource ? *other || RateAt(block, k) == 0 : !*other || RateAt(block, k) == 0) continue;
      *(rates->bySource ? other : &mark[i]) = REACHED;
      if (!rates->bySource) break;
    }
    if (rates->bySource && !offset) mark[i] = FOLLOWED;
  }
}

PetscErrorCode RatesReach(const Rates *rates, PetscInt start, PetscInt mark[], PetscInt *count)
{
  const PetscLayout map  = rates->halo.map;
  PetscInt          seen = 1, before = 0;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(mark, RatesExtent(rates)));
  if (start >= map->rstart && start < map->rend) mark[start - map->rstart] = REACHED;
  for (PetscInt pass = 0; pass < MOST_PASSES && seen > before && seen < map->N; pass++) {
    MarkAlong(rates, &rates->view.own, 0, PETSC_TRUE, mark);
    MarkAlong(rates, &rates->view.own, 0, PETSC_FALSE, mark);
    if (!rates->bySource) PetscCall(HaloSpread(&rates->halo, MPIU_INT, mark));
    if (rates->halo.nghost) MarkAlong(rates, &rates->view.remote, map->n, PETSC_FALSE, mark);
    if (rates->bySource) PetscCall(HaloCollect(&rates->halo, MPIU_INT, MPI_MAX, mark));
    before = seen;
    seen   = 0;
    for (PetscInt i = 0; i < map->n; i++) seen += mark[i] != 0;
    PetscCall(ReduceInts(map->comm, MPI_SUM, 1, &seen));
  }
  *count = seen == map->N || seen == before ? seen : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RatesDestroy(Rates *rates)
{
  PetscFunctionBegin;
  PetscCall(AIJViewClose(&rates->view));
  PetscCall(MatDestroy(&rates->A));
  PetscCall(HaloDestroy(&rates->halo));
  PetscCall(PetscFree(rates->out));
  PetscCall(PetscFree(rates->column));
  PetscFunctionReturn(PETSC_SUCCESS);
}
