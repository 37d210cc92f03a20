#include "kernel/transfers.h"
#include "sys/threads.h"

static void GatherPart(PetscInt first, PetscInt end, const int32_t index[], const PetscReal weight[], const PetscReal x[], PetscBool add, PetscReal y[])
{
  if (weight && add)
    for (PetscInt i = first; i < end; i++) y[i] += weight[i] * x[index[i]];
  else if (weight)
    for (PetscInt i = first; i < end; i++) y[i] = weight[i] * x[index[i]];
  else if (add)
    for (PetscInt i = first; i < end; i++) y[i] += x[index[i]];
  else
    for (PetscInt i = first; i < end; i++) y[i] = x[index[i]];
}

void VectorsGather(PetscInt n, const int32_t index[], const PetscReal weight[], const PetscReal x[], PetscBool add, PetscReal y[])
{
  FOR_RANGES(first, end, n, 2.0 * n, GatherPart(first, end, index, weight, x, add, y));
}

static void ScatterPart(PetscInt first, PetscInt end, const int32_t index[], const PetscReal weight[], const PetscReal x[], PetscReal y[])
{
  if (weight)
    for (PetscInt i = first; i < end; i++) y[index[i]] = weight[i] * x[i];
  else
    for (PetscInt i = first; i < end; i++) y[index[i]] = x[i];
}

void VectorsScatter(PetscInt n, const int32_t index[], const PetscReal weight[], const PetscReal x[], PetscReal y[])
{
  FOR_RANGES(first, end, n, 2.0 * n, ScatterPart(first, end, index, weight, x, y));
}

/* Each thread reads all indices, and takes those of its own sums. So the order of each sum is fixed. */
static void LumpPart(PetscInt low, PetscInt high, PetscInt n, const int32_t index[], const PetscReal weight[], const PetscReal x[], PetscReal sums[])
{
  for (PetscInt g = low; g < high; g++) sums[g] = 0;
  for (PetscInt i = 0; i < n; i++)
    if ((uint32_t)(index[i] - low) < (uint32_t)(high - low)) sums[index[i]] += weight ? weight[i] * x[i] : x[i];
}

void VectorsLump(PetscInt n, const int32_t index[], const PetscReal weight[], const PetscReal x[], PetscInt m, PetscReal sums[])
{
  FOR_RANGES(low, high, m, n, LumpPart(low, high, n, index, weight, x, sums));
}
