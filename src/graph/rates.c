#include "graph/rates.h"

static void FoldSums(void *in, void *inout, int *count, PETSC_UNUSED MPI_Datatype *type)
{
  const DD *const terms = (const DD *)in;
  DD *const       sums  = (DD *)inout;

  for (int k = 0; k < *count; k++) DDMerge(&sums[k], terms[k]);
}

/* `offset` is the local number of the block's first column. */
static void SumBlock(const AIJBlock *block, PetscInt offset, Rates *rates)
{
  DD *const       out    = rates->out;
  PetscInt *const column = rates->column;

  for (PetscInt i = 0, k = 0, n = rates->halo.n; i < n; i++) {
    DD sum = out[i];

    for (const PetscInt end = block->ptr[i + 1]; k < end; k++) {
      const PetscInt  j    = offset + block->col[k];
      const PetscReal rate = j == i ? 0 : RateAt(block, k);

      column[j]++;
      if (rates->bySource) DDAccumulate(&sum, rate);
      else DDAccumulate(&out[j], rate);
    }
    if (rates->bySource) out[i] = sum;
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
  SumBlock(&rates->view.own, 0, rates);
  if (rates->view.nghost) SumBlock(&rates->view.remote, rates->halo.n, rates);
  PetscCall(HaloCollect(&rates->halo, MPIU_INT, MPI_SUM, rates->column));
  if (!bySource) PetscCall(HaloCollectBytes(&rates->halo, sizeof(DD), FoldSums, rates->out));
  PetscCall(HaloSpreadBytes(&rates->halo, sizeof(DD), rates->out));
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
