#include "coarsen/pairing.h"
#include "sys/collective.h"
#include "sys/hash.h"

/* A link is strong for a node if it has this share of the node's strongest. */
#define STRONG 0.25

/*
  Two nodes that are each bound far more tightly within than to one another must not merge. The smoother could not move
  mass between them, and no coarser level would see that it has to be moved.
*/
#define TIGHT 0.1

/* A later neighbour must be this much stronger to be preferred, so that rounding does not break up the regular aggregates of a lattice. */
#define CLEARLY_STRONGER 1.5

#define HANDSHAKES 3

enum {
  FREE = -1,
  OUT  = -2
};

typedef struct {
  const Graph     *graph;
  const PetscReal *weight, *bond;
  PetscReal       *strongest;
  PetscInt        *leader; /* of each owned node: itself, a neighbour whose aggregate it shares, FREE or OUT */
  PetscInt        *open;   /* of each node and ghost: whether it may be chosen */
  PetscInt         nsingle;
  PetscInt        *single; /* the nodes that found no partner on their own rank; there are few, and the later steps visit only these */
} Pairing;

static inline PetscReal Strength(Link link)
{
  return link.in + link.out;
}

/* The open neighbour that node i is best joined to, or -1. */
static inline PetscInt BestNeighbour(const Pairing *pairing, PetscInt i)
{
  const Graph *const graph = pairing->graph;
  const PetscReal    tight = TIGHT * pairing->bond[i];
  PetscReal          least = PetscMax(STRONG * pairing->strongest[i], DBL_MIN);
  PetscInt           best  = -1;

  if (tight == INFINITY) return -1;

  for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++) {
    const PetscInt  j        = graph->node[k];
    const PetscReal strength = Strength(WeighedLink(graph, pairing->weight, i, k));

    if (!pairing->open[j] || strength < least || (strength < tight && strength < TIGHT * pairing->bond[j])) continue;
    best  = j;
    least = CLEARLY_STRONGER * strength;
  }
  return best;
}

static void PairOnRank(Pairing *pairing)
{
  const Graph *const graph = pairing->graph;

  for (PetscInt i = 0; i < graph->halo.n; i++) {
    PetscReal strongest = 0;
    PetscInt  partner;

    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++) strongest = PetscMax(strongest, Strength(WeighedLink(graph, pairing->weight, i, k)));
    pairing->strongest[i] = strongest;
    if (pairing->leader[i] != FREE) continue;
    if ((partner = BestNeighbour(pairing, i)) < 0) {
      pairing->single[pairing->nsingle++] = i;
      continue;
    }
    pairing->leader[i] = pairing->leader[partner] = i;
    pairing->open[i] = pairing->open[partner] = 0;
  }
}

/* By the toss of a coin each free node either waits or joins a waiting neighbour, on whichever rank. */
static PetscErrorCode Handshake(Pairing *pairing, PetscInt round, PetscInt chosen[])
{
  const Halo *const     halo   = &pairing->graph->halo;
  const PetscInt *const single = pairing->single;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < pairing->nsingle; s++) pairing->open[single[s]] = pairing->leader[single[s]] == FREE && HashUniform(halo->map->rstart + single[s], round) < 0.5;
  PetscCall(HaloSpread(halo, MPIU_INT, pairing->open));
  for (PetscInt s = 0; s < pairing->nsingle; s++) {
    const PetscInt i = single[s], partner = pairing->leader[i] == FREE && !pairing->open[i] ? BestNeighbour(pairing, i) : -1;

    if (partner < 0) continue;
    pairing->leader[i]     = partner;
    pairing->open[partner] = 0;
    chosen[partner]        = 1;
    /* An owned partner has just been closed, and must not go looking for one itself. */
    if (partner < halo->n) pairing->leader[partner] = partner;
  }
  PetscCall(HaloCollect(halo, MPIU_INT, MPI_MAX, chosen));
  for (PetscInt s = 0; s < pairing->nsingle; s++)
    if (chosen[single[s]]) pairing->leader[single[s]] = single[s];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PairAcrossRanks(Pairing *pairing)
{
  PetscInt *chosen;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(GraphExtent(pairing->graph), &chosen));
  for (PetscInt round = 0; round < HANDSHAKES; round++) PetscCall(Handshake(pairing, round, chosen));
  PetscCall(PetscFree(chosen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinLeftovers(Pairing *pairing)
{
  const Halo *const halo = &pairing->graph->halo;

  PetscFunctionBegin;
  for (PetscInt i = 0, n = halo->n; i < n; i++) pairing->open[i] = pairing->leader[i] >= 0;
  PetscCall(HaloSpread(halo, MPIU_INT, pairing->open));
  for (PetscInt s = 0; s < pairing->nsingle; s++) {
    const PetscInt i = pairing->single[s];

    if (pairing->leader[i] != FREE) continue;
    pairing->leader[i] = BestNeighbour(pairing, i);
    if (pairing->leader[i] < 0) pairing->leader[i] = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberAggregates(const Pairing *pairing, Aggregates *aggregates)
{
  const Halo *const     halo   = &pairing->graph->halo;
  const PetscInt *const leader = pairing->leader, n = halo->n;
  PetscInt              count = 0, *aggregate;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) count += leader[i] == i;
  PetscCall(LayoutFromLocalSize(halo->map->comm, count, &aggregates->map));
  PetscCall(MallocLarge(GraphExtent(pairing->graph), &aggregate));
  count = aggregates->map->rstart;
  for (PetscInt i = 0; i < n; i++) {
    aggregate[i] = leader[i] == i ? count : -1;
    count += leader[i] == i;
  }
  /* The number reaches the partners first, and then those who joined them. */
  PetscCall(HaloSpread(halo, MPIU_INT, aggregate));
  for (PetscInt i = 0; i < n; i++)
    if (leader[i] >= 0) aggregate[i] = aggregate[leader[i]];
  PetscCall(HaloSpread(halo, MPIU_INT, aggregate));
  for (PetscInt s = 0; s < pairing->nsingle; s++) aggregate[pairing->single[s]] = aggregate[leader[pairing->single[s]]];
  PetscCall(HaloSpread(halo, MPIU_INT, aggregate));
  aggregates->of = aggregate;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphPair(const Graph *graph, const PetscReal weight[], PetscReal bond[], Aggregates *aggregates)
{
  const PetscInt n       = graph->halo.n;
  Pairing        pairing = {.graph = graph, .weight = weight, .bond = bond};

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(n, &pairing.strongest, n, &pairing.leader, GraphExtent(graph), &pairing.open, n, &pairing.single));
  PetscCall(HaloSpread(&graph->halo, MPIU_REAL, bond));
  for (PetscInt i = 0; i < n; i++) pairing.leader[i] = bond[i] < 0 ? OUT : FREE;
  for (PetscInt i = 0; i < GraphExtent(graph); i++) pairing.open[i] = i < n && bond[i] >= 0;
  PairOnRank(&pairing);
  if (graph->halo.sf) PetscCall(PairAcrossRanks(&pairing));
  PetscCall(JoinLeftovers(&pairing));
  PetscCall(NumberAggregates(&pairing, aggregates));
  for (PetscInt i = 0; i < n; i++) bond[i] = PetscMax(bond[i], pairing.strongest[i]);
  PetscCall(PetscFree4(pairing.strongest, pairing.leader, pairing.open, pairing.single));
  PetscFunctionReturn(PETSC_SUCCESS);
}
