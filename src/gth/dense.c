#include "gth/dense.h"
#include "sys/collective.h"

/*
  Elimination after Grassmann, Taksar and Heyman on rows of n links followed by the excess. Each pivot is formed as a sum,
  so that of a closed class is exactly 0 and a small one keeps its digits. LAPACK would subtract.
*/
static void Eliminate(PetscInt n, PetscReal lu[])
{
  for (PetscInt k = 0; k < n; k++) {
    PetscReal *const row   = lu + (size_t)k * (size_t)(n + 1);
    PetscReal        pivot = 0, magnitude = 0;

    for (PetscInt c = k + 1; c <= n; c++) {
      pivot += row[c];
      magnitude += PetscAbsReal(row[c]);
    }
    /* Terms of both signs come only from a matrix that is not diagonally dominant. */
    row[k] = PetscAbsReal(pivot) > 1e-12 * magnitude && magnitude > DBL_MIN ? 1 / pivot : 0;
    for (PetscInt r = k + 1; r < n; r++) {
      PetscReal *const below = lu + (size_t)r * (size_t)(n + 1), link = below[k];

      if (link == 0) continue;
      below[k] *= row[k];
      if (row[k] == 0) below[n] += link;
      for (PetscInt c = k + 1; c <= n; c++) below[c] += link * (row[c] * row[k]);
    }
  }
}

PetscErrorCode DenseGTHCreate(const Network *network, DenseGTH *dense)
{
  const Graph *const graph = &network->graph;
  const PetscLayout  map   = graph->halo.map;
  const size_t       width = (size_t)map->N + 1;

  PetscFunctionBegin;
  PetscCall(PetscLayoutReference(map, &dense->map));
  dense->transposed = (PetscBool)(network->balance == BALANCED_COLUMNS);
  PetscCall(PetscCalloc4(width * width, &dense->lu, width, &dense->whole, map->size, &dense->count, map->size, &dense->first));
  for (PetscMPIInt r = 0; r < map->size; r++) {
    dense->first[r] = (PetscMPIInt)map->range[r];
    dense->count[r] = (PetscMPIInt)(map->range[r + 1] - map->range[r]);
  }
  for (PetscInt i = 0; i < map->n; i++) {
    PetscReal *const row = dense->lu + (size_t)(map->rstart + i) * width;

    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++)
      row[HaloGlobal(&graph->halo, graph->node[k])] = LinkBalanced(WeighedLink(graph, network->weight, i, k), network->balance);
    row[map->N] = network->excess[i];
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, (PetscMPIInt)(width * width), dense->lu));
  Eliminate(map->N, dense->lu);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Substitute(PetscInt n, const PetscReal lu[], PetscScalar x[])
{
  for (PetscInt r = 0; r < n; r++) {
    const PetscReal *const row = lu + (size_t)r * (size_t)(n + 1);
    PetscScalar            sum = x[r];

    for (PetscInt c = 0; c < r; c++) sum += row[c] * x[c];
    x[r] = sum;
  }
  for (PetscInt r = n - 1; r >= 0; r--) {
    const PetscReal *const row = lu + (size_t)r * (size_t)(n + 1);
    PetscScalar            sum = x[r];

    for (PetscInt c = r + 1; c < n; c++) sum += row[c] * x[c];
    x[r] = sum * row[r];
  }
}

static void SubstituteTransposed(PetscInt n, const PetscReal *restrict lu, PetscScalar *restrict x)
{
  for (PetscInt r = 0; r < n; r++) {
    const PetscReal *const row   = lu + (size_t)r * (size_t)(n + 1);
    const PetscScalar      value = x[r] *= row[r];

    for (PetscInt c = r + 1; c < n; c++) x[c] += row[c] * value;
  }
  for (PetscInt r = n - 1; r > 0; r--) {
    const PetscReal *const row   = lu + (size_t)r * (size_t)(n + 1);
    const PetscScalar      value = x[r];

    for (PetscInt c = 0; c < r; c++) x[c] += row[c] * value;
  }
}

/* For a singular matrix, the solution that is 0 at the last node of each closed class. b and x may be one array. */
PetscErrorCode DenseGTHSolve(const DenseGTH *dense, PetscBool transpose, const PetscScalar b[], PetscScalar x[])
{
  const PetscLayout map = dense->map;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(dense->whole + map->rstart, b, map->n));
  if (map->size > 1) PetscCallMPI(MPI_Allgatherv(MPI_IN_PLACE, 0, MPIU_SCALAR, dense->whole, dense->count, dense->first, MPIU_SCALAR, map->comm));
  if (transpose == dense->transposed) Substitute(map->N, dense->lu, dense->whole);
  else SubstituteTransposed(map->N, dense->lu, dense->whole);
  PetscCall(PetscArraycpy(x, dense->whole + map->rstart, map->n));
  PetscCall(PetscLogFlops(2.0 * map->N * map->N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseGTHDestroy(DenseGTH *dense)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(dense->lu, dense->whole, dense->count, dense->first));
  PetscCall(PetscLayoutDestroy(&dense->map));
  PetscFunctionReturn(PETSC_SUCCESS);
}
