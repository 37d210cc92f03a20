#include "coarsen/coarsen.h"
#include "coarsen/pairing.h"

/* The smoother alone settles a node whose excess is this many times its links, counted in both directions. */
#define DOMINANT 2

/* A level is dealt out anew if a rank has this many times the mean of its nodes. */
#define UNEVEN 1.3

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
PetscErrorCode NetworkCoarsen(const Network *fine, PetscInt passive, Teams *teams, Network *coarse, Transfer *transfer)
{
  const PetscInt n = fine->graph.halo.n;
  PetscReal     *work, *strongest, *bond;
  Aggregates     pairs, aggregates;
  Placement      placement;
  Transfer       toPairs;
  Graph          paired;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GraphExtent(&fine->graph), &work));
  MarkDominantNodes(fine, work);
  if (passive >= 0) work[passive] = INFINITY;
  PetscCall(GraphPair(&fine->graph, fine->weight, work, &pairs));
  PetscCall(GraphContract(&fine->graph, fine->weight, &pairs, &paired));
  PetscCall(TransferCreate(&(Placement){pairs.map, pairs.map, pairs.map, pairs.map->size}, n, pairs.of, &toPairs));
  PetscCall(TransferCombine(&toPairs, MPIU_MAX, work, &strongest));
  ExcessWithLostLinks(fine, &pairs, work);

  PetscCall(PetscMalloc1(GraphExtent(&paired), &bond));
  PetscCall(PetscArraycpy(bond, strongest, paired.halo.n));
  PetscCall(GraphPair(&paired, NULL, bond, &aggregates));
  PetscCall(GraphContract(&paired, NULL, &aggregates, &coarse->graph));
  PetscCall(TransferFollow(&toPairs, aggregates.of, pairs.of));
  PetscCall(PlacementCreate(teams, aggregates.map, UNEVEN, &placement));
  PetscCall(GraphMove(&coarse->graph, &placement));
  PetscCall(TransferCreate(&placement, n, pairs.of, transfer));
  PetscCall(TransferCombine(transfer, MPIU_SUM, work, &coarse->excess));
  coarse->balance   = fine->balance;
  coarse->symmetric = fine->symmetric;
  coarse->weight    = NULL;

  PetscCall(PetscFree(work));
  PetscCall(PetscFree(strongest));
  PetscCall(PetscFree(bond));
  PetscCall(GraphDestroy(&paired));
  PetscCall(TransferDestroy(&toPairs));
  PetscCall(PlacementDestroy(&placement));
  PetscCall(AggregatesDestroy(&pairs));
  PetscCall(AggregatesDestroy(&aggregates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same on the aggregates of an earlier coarsening, at a third of the cost. With `transfer`, which gets the new ones, dominant nodes leave theirs. */
PetscErrorCode NetworkCoarsenLike(const Network *fine, const Transfer *earlier, Network *coarse, Transfer *transfer)
{
  const PetscInt n          = earlier->n;
  Aggregates     aggregates = {earlier->placement.from, NULL};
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
  PetscCall(GraphMove(&coarse->graph, &earlier->placement));
  if (transfer) {
    ExcessWithLostLinks(fine, &aggregates, work);
    PetscCall(TransferCreate(&earlier->placement, n, aggregates.of, transfer));
    PetscCall(TransferCombine(transfer, MPIU_SUM, work, &coarse->excess));
  }
  PetscCall(PetscFree(work));
  PetscCall(PetscFree(aggregates.of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarsening in which no node has an aggregate. */
PetscErrorCode NetworkDropAll(const Network *fine, Teams *teams, Network *coarse, Transfer *transfer)
{
  Aggregates none;

  PetscFunctionBegin;
  PetscCall(LayoutEven(fine->graph.halo.map->comm, 0, &none.map));
  PetscCall(PetscMalloc1(GraphExtent(&fine->graph), &none.of));
  for (PetscInt i = 0; i < GraphExtent(&fine->graph); i++) none.of[i] = -1;
  PetscCall(GraphContractOnto(&fine->graph, &none, teams, UNEVEN, &coarse->graph, transfer));
  coarse->excess    = NULL;
  coarse->balance   = fine->balance;
  coarse->symmetric = fine->symmetric;
  coarse->weight    = NULL;
  PetscCall(AggregatesDestroy(&none));
  PetscFunctionReturn(PETSC_SUCCESS);
}
