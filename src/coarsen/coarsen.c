#include "coarsen/coarsen.h"
#include "coarsen/pairing.h"

/* The smoother alone settles a node whose excess is this many times its links, counted in both directions. */
#define DOMINANT 2

static PetscErrorCode TransferCreate(PetscLayout aggregates, PetscInt n, const PetscInt aggregate[], Transfer *transfer)
{
  PetscFunctionBegin;
  transfer->n = n;
  PetscCall(PetscMalloc1(n, &transfer->target));
  PetscCall(PetscArraycpy(transfer->target, aggregate, n));
  PetscCall(HaloCreateByLocalizing(aggregates, 1, &n, &transfer->target, &transfer->aggregates));
  for (PetscInt i = 0; i < n; i++)
    if (transfer->target[i] < 0) transfer->target[i] = TransferExtent(transfer) - 1;
  PetscCall(PetscMalloc1(TransferExtent(transfer), &transfer->buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferDestroy(Transfer *transfer)
{
  PetscFunctionBegin;
  PetscCall(HaloDestroy(&transfer->aggregates));
  PetscCall(PetscFree(transfer->target));
  PetscCall(PetscFree(transfer->buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum, or the maximum with 0, of the values in each owned aggregate. The caller frees the result. */
PetscErrorCode TransferCombine(const Transfer *transfer, MPI_Op op, const PetscReal values[], PetscReal **combined)
{
  PetscReal *result;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(TransferExtent(transfer), &result));
  for (PetscInt i = 0; i < transfer->n; i++)
    result[transfer->target[i]] = op == MPIU_MAX ? PetscMax(result[transfer->target[i]], values[i]) : result[transfer->target[i]] + values[i];
  PetscCall(HaloCollect(&transfer->aggregates, MPIU_REAL, op, result));
  *combined = result;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each node the number that its aggregate has, or -1. */
static PetscErrorCode TransferFollow(const Transfer *transfer, const PetscInt ofAggregate[], PetscInt ofNode[])
{
  PetscInt *numbers;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(TransferExtent(transfer), &numbers));
  PetscCall(PetscArraycpy(numbers, ofAggregate, transfer->aggregates.n));
  PetscCall(HaloSpread(&transfer->aggregates, MPIU_INT, numbers));
  numbers[TransferExtent(transfer) - 1] = -1;
  for (PetscInt i = 0; i < transfer->n; i++) ofNode[i] = numbers[transfer->target[i]];
  PetscCall(PetscFree(numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MarkDominantNodes(const Network *network, PetscReal bond[])
{
  const Graph *const graph = &network->graph;

  for (PetscInt i = 0; i < graph->halo.n; i++) {
    PetscReal links = 0;

    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1] && (links == 0 || network->excess[i] >= DOMINANT * links); k++) {
      const Link link = WeighedLink(graph, network->weight, i, k);

      links += PetscMax(link.in + link.out, 0);
    }
    bond[i] = links == 0 || network->excess[i] >= DOMINANT * links ? -1 : 0;
  }
}

/* A link to a node that stays out becomes excess. */
static void ExcessWithLostLinks(const Network *network, const Aggregates *aggregates, PetscReal excess[])
{
  const Graph *const graph = &network->graph;
  PetscBool          lost  = PETSC_FALSE;

  for (PetscInt i = 0; i < graph->halo.n; i++) excess[i] = network->excess[i];
  for (PetscInt i = 0; i < GraphExtent(graph) && !lost; i++) lost = (PetscBool)(aggregates->of[i] < 0);
  for (PetscInt i = 0; i < graph->halo.n && lost; i++)
    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++)
      if (aggregates->of[graph->node[k]] < 0) excess[i] += LinkBalanced(WeighedLink(graph, network->weight, i, k), network->balance);
}

/* Pairs twice, for aggregates of about four. The owned node `passive`, unless that is -1, may be chosen but does not choose. */
PetscErrorCode NetworkCoarsen(const Network *fine, PetscInt passive, Network *coarse, Transfer *transfer)
{
  const PetscInt n = fine->graph.halo.n;
  PetscReal     *work, *strongest, *bond;
  Aggregates     pairs, aggregates;
  Transfer       toPairs;
  Graph          paired;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GraphExtent(&fine->graph), &work));
  MarkDominantNodes(fine, work);
  if (passive >= 0) work[passive] = INFINITY;
  PetscCall(GraphPair(&fine->graph, fine->weight, work, &pairs));
  PetscCall(GraphContract(&fine->graph, fine->weight, &pairs, &paired));
  PetscCall(TransferCreate(pairs.map, n, pairs.of, &toPairs));
  PetscCall(TransferCombine(&toPairs, MPIU_MAX, work, &strongest));
  ExcessWithLostLinks(fine, &pairs, work);

  PetscCall(PetscMalloc1(GraphExtent(&paired), &bond));
  PetscCall(PetscArraycpy(bond, strongest, paired.halo.n));
  PetscCall(GraphPair(&paired, NULL, bond, &aggregates));
  PetscCall(GraphContract(&paired, NULL, &aggregates, &coarse->graph));
  PetscCall(TransferFollow(&toPairs, aggregates.of, pairs.of));
  PetscCall(TransferCreate(aggregates.map, n, pairs.of, transfer));
  PetscCall(TransferCombine(transfer, MPIU_SUM, work, &coarse->excess));
  coarse->balance   = fine->balance;
  coarse->symmetric = fine->symmetric;
  coarse->weight    = NULL;

  PetscCall(PetscFree(work));
  PetscCall(PetscFree(strongest));
  PetscCall(PetscFree(bond));
  PetscCall(GraphDestroy(&paired));
  PetscCall(TransferDestroy(&toPairs));
  PetscCall(AggregatesDestroy(&pairs));
  PetscCall(AggregatesDestroy(&aggregates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same on the aggregates of an earlier coarsening, at a third of the cost. With `transfer`, which gets the new ones, dominant nodes leave theirs. */
PetscErrorCode NetworkCoarsenLike(const Network *fine, const Transfer *earlier, Network *coarse, Transfer *transfer)
{
  const PetscInt n          = earlier->n;
  Aggregates     aggregates = {earlier->aggregates.map, NULL};
  PetscReal     *work       = NULL;

  PetscFunctionBegin;
  *coarse = (Network){.balance = fine->balance, .symmetric = fine->symmetric};
  PetscCall(MallocLarge(GraphExtent(&fine->graph), &aggregates.of));
  if (transfer) {
    PetscCall(MallocLarge(n, &work));
    MarkDominantNodes(fine, work);
  }
  for (PetscInt i = 0; i < n; i++)
    aggregates.of[i] = earlier->target[i] < TransferExtent(earlier) - 1 && !(transfer && work[i] < 0) ? HaloGlobal(&earlier->aggregates, earlier->target[i]) : -1;
  PetscCall(HaloSpread(&fine->graph.halo, MPIU_INT, aggregates.of));
  PetscCall(GraphContract(&fine->graph, fine->weight, &aggregates, &coarse->graph));
  if (transfer) {
    ExcessWithLostLinks(fine, &aggregates, work);
    PetscCall(TransferCreate(aggregates.map, n, aggregates.of, transfer));
    PetscCall(TransferCombine(transfer, MPIU_SUM, work, &coarse->excess));
  }
  PetscCall(PetscFree(work));
  PetscCall(PetscFree(aggregates.of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarsening in which no node has an aggregate. */
PetscErrorCode NetworkDropAll(const Network *fine, Network *coarse, Transfer *transfer)
{
  Aggregates none;

  PetscFunctionBegin;
  PetscCall(LayoutFromLocalSize(fine->graph.halo.map->comm, 0, &none.map));
  PetscCall(PetscMalloc1(GraphExtent(&fine->graph), &none.of));
  for (PetscInt i = 0; i < GraphExtent(&fine->graph); i++) none.of[i] = -1;
  PetscCall(GraphContract(&fine->graph, fine->weight, &none, &coarse->graph));
  PetscCall(TransferCreate(none.map, fine->graph.halo.n, none.of, transfer));
  coarse->excess    = NULL;
  coarse->balance   = fine->balance;
  coarse->symmetric = fine->symmetric;
  coarse->weight    = NULL;
  PetscCall(AggregatesDestroy(&none));
  PetscFunctionReturn(PETSC_SUCCESS);
}
