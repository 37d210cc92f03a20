/*
  The closed classes of a chain. Each node has a mark, N less its smallest state, and ends with the largest mark of its closed class, or with 0.
  The chain is condensed for as long as that frees ranks.
*/
#include "graph/chain.h"

static PetscErrorCode ReachesAll(const Graph *chain, Direction direction, PetscInt reached[], PetscBool *all)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < chain->halo.n; i++) reached[i] = chain->halo.map->rstart + i == 0;
  PetscCall(ChainSearchBriefly(chain, direction, reached, all));
  for (PetscInt i = 0; i < chain->halo.n && *all; i++) *all = (PetscBool)(reached[i] != 0);
  PetscCall(ReduceAll(chain->halo.map->comm, all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether node i has a link to one with another value. */
static PetscBool Leaves(const Graph *chain, Direction direction, PetscInt i, const PetscInt value[])
{
  for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++)
    if (LinkLeads(chain->link[k], direction) && (!value || value[chain->node[k]] != value[i])) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode MarkOnOneRank(const Graph *chain, Direction direction, PetscInt mark[])
{
  const PetscInt n = chain->halo.n;
  PetscInt      *component, *largest, count;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n, &component, n, &largest));
  PetscCall(ChainFindComponents(chain, direction, component, &count));
  for (PetscInt i = 0; i < n; i++) largest[component[i]] = PetscMax(largest[component[i]], mark[i]);
  for (PetscInt i = 0; i < n; i++)
    if (Leaves(chain, direction, i, component)) largest[component[i]] = 0;
  for (PetscInt i = 0; i < n; i++) mark[i] = largest[component[i]];
  PetscCall(PetscFree2(component, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Each node takes as its colour the largest mark that it can reach. A node that keeps its own, and cannot reach another colour, can be reached from all that it reaches.
  So those nodes are a closed class. What leads to a dead end is transient, and needs no colour.
*/
static PetscErrorCode MarkByColours(const Graph *chain, Direction direction, PetscInt mark[])
{
  const PetscInt n = chain->halo.n;
  PetscInt      *colour, *found;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(GraphExtent(chain), &colour, GraphExtent(chain), &found));
  for (PetscInt i = 0; i < n; i++) found[i] = !Leaves(chain, direction, i, NULL);
  PetscCall(ChainSearchCondensed(chain, Opposite(direction), found));
  for (PetscInt i = 0; i < n; i++) colour[i] = found[i] ? PETSC_INT_MAX : mark[i];
  PetscCall(ChainFlood(chain, Opposite(direction), colour));
  PetscCall(HaloSpread(&chain->halo, MPIU_INT, colour));
  for (PetscInt i = 0; i < n; i++) found[i] = Leaves(chain, direction, i, colour);
  PetscCall(ChainSearchCondensed(chain, Opposite(direction), found));
  for (PetscInt i = 0; i < n; i++) found[i] = direction == EITHER_WAY || (!found[i] && colour[i] == mark[i]);
  PetscCall(ChainSearchCondensed(chain, direction, found));
  for (PetscInt i = 0; i < n; i++)
    if (Leaves(chain, direction, i, NULL)) mark[i] = found[i] ? colour[i] : 0;
  PetscCall(PetscFree2(colour, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mark(const Graph *chain, Direction direction, Teams *teams, PetscInt mark[])
{
  PetscInt *largest;
  Graph     condensed;
  Transfer  transfer;

  PetscFunctionBegin;
  if (chain->halo.map->size == 1) {
    PetscCall(MarkOnOneRank(chain, direction, mark));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ChainCondense(chain, direction, teams, &condensed, &transfer));
  PetscCall(TransferLargest(&transfer, mark, 0, &largest));
  if (transfer.placement.ranks == chain->halo.map->size) PetscCall(MarkByColours(&condensed, direction, largest));
  else if (TransferStays(&transfer)) PetscCall(Mark(&condensed, direction, teams, largest));
  PetscCall(TransferFollow(&transfer, largest, mark));
  PetscCall(PetscFree(largest));
  PetscCall(TransferDestroy(&transfer));
  PetscCall(GraphDestroy(&condensed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainClosedClasses(const Graph *chain, Direction direction, Sets *classes)
{
  const PetscLayout map   = chain->halo.map;
  Teams             teams = {.rows = ROWS_PER_RANK};
  PetscBool         irreducible;
  PetscInt         *mark;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GraphExtent(chain), &mark));
  PetscCall(ReachesAll(chain, direction, mark, &irreducible));
  if (irreducible && direction != EITHER_WAY) PetscCall(ReachesAll(chain, Opposite(direction), mark, &irreducible));
  if (irreducible) PetscCall(SetsCreateOne(&chain->halo, classes));
  else {
    for (PetscInt i = 0; i < map->n; i++) mark[i] = map->N - (map->rstart + i);
    PetscCall(Mark(chain, direction, &teams, mark));
    PetscCall(TeamsDestroy(&teams));
    for (PetscInt i = 0; i < map->n; i++) mark[i] = mark[i] ? map->N - mark[i] : -1;
    PetscCall(SetsFromLabels(&chain->halo, map, mark, classes));
  }
  PetscCall(PetscFree(mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}
