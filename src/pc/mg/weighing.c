/* Reading a user's matrix as a network: which of its sums vanish, and on which side the weights belong. */
#include "pc/mg/fsaisingmg.h"
#include "coarsen/lumping.h"
#include "graph/chain.h"

/* The chance of being stopped at each move; see LearnWeights(). */
#define STOPPING 1e-3

/* What a diagonal entry has beyond the sum that it balances. An excess within rounding of that sum is none. */
static PetscReal GraphExcess(const Graph *graph, Balance balance, PetscInt i, PetscReal diagonal)
{
  const PetscReal excess = diagonal - GraphSum(graph, balance, i);

  return PetscAbsReal(excess) <= (16 + graph->ptr[i + 1] - graph->ptr[i]) * PETSC_MACHINE_EPSILON * PetscAbsReal(diagonal) ? 0 : excess;
}

/* The direction in which more diagonal entries dominate, or else in which more sums vanish. */
static PetscErrorCode GraphChooseBalance(const Graph *graph, const PetscReal diagonal[], Balance *balance)
{
  PetscInt lead[2] = {0, 0}; /* of rows over columns */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < graph->halo.n; i++) {
    const PetscReal row = GraphExcess(graph, BALANCED_ROWS, i, diagonal[i]), column = GraphExcess(graph, BALANCED_COLUMNS, i, diagonal[i]);

    lead[0] += (row >= 0) - (column >= 0);
    lead[1] += (row == 0) - (column == 0);
  }
  PetscCall(ReduceInts(graph->halo.map->comm, MPI_SUM, 2, lead));
  *balance = lead[0] > 0 || (lead[0] == 0 && lead[1] > 0) ? BALANCED_ROWS : BALANCED_COLUMNS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWeights(PetscLayout map, Vec weights)
{
  const PetscScalar *values;
  PetscInt           n, bad[2] = {map->N, 1};

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(weights, &n));
  PetscCall(VecGetArrayRead(weights, &values));
  for (PetscInt i = n - 1; i >= 0; i--)
    if (!(PetscRealPart(values[i]) > 0) || PetscIsInfOrNanScalar(values[i])) bad[0] = map->rstart + i;
  PetscCall(VecRestoreArrayRead(weights, &values));
  bad[1] = n == map->n;
  PetscCall(ReduceInts(map->comm, MPI_MIN, 2, bad));
  PetscCheck(bad[1], map->comm, PETSC_ERR_ARG_SIZ, "The weights must have the size and the row layout of the matrix");
  PetscCheck(bad[0] == map->N, map->comm, PETSC_ERR_ARG_OUTOFRANGE, "The weights must be positive and finite, but entry %" PetscInt_FMT " is not", bad[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpreadWeights(const Graph *graph, Vec weights, PetscReal **spread)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GraphExtent(graph) + 1, spread));
  PetscCall(VecGetArrayRead(weights, &values));
  for (PetscInt i = 0; i < graph->halo.n; i++) (*spread)[i] = PetscRealPart(values[i]);
  PetscCall(VecRestoreArrayRead(weights, &values));
  PetscCall(HaloSpread(&graph->halo, MPIU_REAL, *spread));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Without weights from the user: the time spent in each state by a chain that starts anywhere, and is stopped after some thousand moves.
  Unlike the stationary distribution, that gives the tails the shape which the solution for an arbitrary right-hand side has there.
*/
static PetscErrorCode LearnWeights(Network *network, const PetscReal diagonal[], PetscInt rowsPerRank, PetscReal **weights)
{
  Graph *const   graph   = &network->graph;
  const PetscInt n       = graph->halo.n;
  Lumping        lumping = {.chain = graph, .source = STOPPING * (PetscReal)graph->halo.map->N, .coarsest = LUMPING_COARSEST, .thrifty = PETSC_TRUE, .teams.rows = rowsPerRank};
  PetscReal     *rate, *escape;
  PetscBool      usable = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < graph->ptr[n]; k++)
    if (graph->link[k].in < 0) usable = PETSC_FALSE;
  PetscCall(ReduceAll(graph->halo.map->comm, &usable));
  if (!usable) PetscFunctionReturn(PETSC_SUCCESS);
  if (network->balance == BALANCED_ROWS) PetscCall(ChainReverse(graph));
  PetscCall(PetscMalloc2(n + 1, &rate, n + 1, &escape));
  PetscCall(PetscMalloc1(GraphExtent(graph) + 1, weights));
  for (PetscInt i = 0; i < n; i++) {
    escape[i]     = diagonal[i] > 0 ? PetscMax(GraphExcess(graph, BALANCED_COLUMNS, i, diagonal[i]), 0) + STOPPING * diagonal[i] : 1;
    rate[i]       = GraphSum(graph, BALANCED_COLUMNS, i) + escape[i];
    (*weights)[i] = 1 / rate[i];
  }
  lumping.rate   = rate;
  lumping.escape = escape;
  PetscCall(LumpingCycle(&lumping, *weights));
  lumping.frozen = PETSC_TRUE;
  PetscCall(LumpingCycle(&lumping, *weights));
  PetscCall(LumpingDestroy(&lumping));
  PetscCall(PetscFree2(rate, escape));
  if (network->balance == BALANCED_ROWS) PetscCall(ChainReverse(graph));
  for (PetscInt i = 0; i < n; i++)
    if (!((*weights)[i] > 0 && (*weights)[i] <= PETSC_MAX_REAL)) usable = PETSC_FALSE;
  PetscCall(ReduceAll(graph->halo.map->comm, &usable));
  PetscCall(usable ? HaloSpread(&graph->halo, MPIU_REAL, *weights) : PetscFree(*weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weights stand for the null vector that is not constant: the left one if the rows are balanced, and both if A is symmetric. */
static PetscErrorCode ApplyWeights(Vec weights, PetscInt rowsPerRank, Network *network, PetscReal diagonal[], Weights *applied)
{
  Graph *const graph = &network->graph;

  PetscFunctionBegin;
  if (!weights && !network->symmetric) PetscCall(LearnWeights(network, diagonal, rowsPerRank, network->balance == BALANCED_ROWS ? &applied->left : &applied->right));
  if (weights && network->balance == BALANCED_ROWS) PetscCall(SpreadWeights(graph, weights, &applied->left));
  if (weights && (network->symmetric || network->balance == BALANCED_COLUMNS)) PetscCall(SpreadWeights(graph, weights, &applied->right));
  if (!applied->left && !applied->right) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GraphWeigh(graph, applied->left, applied->right, graph->link));
  for (PetscInt i = 0; i < graph->halo.n; i++) diagonal[i] *= (applied->left ? applied->left[i] : 1) * (applied->right ? applied->right[i] : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The network of sign * A, weighed unless `applied` is NULL, which then tells how. */
PetscErrorCode NetworkFromMat(Mat A, Vec weights, PetscInt rowsPerRank, Network *network, PetscReal *sign, Weights *applied)
{
  Graph *const graph = &network->graph;
  AIJView      view;
  AIJSigns     signs;
  PetscReal   *diagonal;

  PetscFunctionBegin;
  network->weight = NULL;
  PetscCall(AIJViewOpen(A, &view));
  PetscCall(AIJViewCheckValues(&view, &signs));
  if (weights) PetscCall(CheckWeights(view.map, weights));
  PetscCall(GraphCreate(&view, -signs.sign, PETSC_FALSE, graph));
  PetscCall(PetscMalloc1(view.n, &diagonal));
  PetscCall(AIJViewGetDiagonal(&view, diagonal));
  PetscCall(AIJViewClose(&view));
  for (PetscInt i = 0; i < graph->halo.n; i++) diagonal[i] *= signs.sign;
  PetscCall(GraphIsSymmetric(graph, &network->symmetric));
  network->balance = BALANCED_ROWS;
  if (!network->symmetric) PetscCall(GraphChooseBalance(graph, diagonal, &network->balance));
  if (applied) PetscCall(ApplyWeights(weights, rowsPerRank, network, diagonal, applied));
  for (PetscInt i = 0; i < graph->halo.n; i++) diagonal[i] = GraphExcess(graph, network->balance, i, diagonal[i]);
  network->excess = diagonal;
  *sign           = signs.sign;
  PetscFunctionReturn(PETSC_SUCCESS);
}
