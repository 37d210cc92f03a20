/* Which states of a chain can be reached from which. */
#include "graph/chain.h"
#include "sparse/route.h"

/* Passes start once one in so many of a rank's states is marked, if that can be done on the rank. */
#define HEAD_START 32

typedef struct {
  const Graph *chain;
  Direction    direction;
  PetscInt    *reached;
  PetscInt    *queue, next, end;    /* the marked states whose neighbours may still be unmarked */
  PetscInt    *crossing, ncrossing; /* the ghosts that were marked here, by their global indices */
} Search;

/* Works through the queue, until it is empty or `most` states have entered it. */
static void MarkFromQueue(Search *search, PetscInt most)
{
  const Graph *const chain   = search->chain;
  PetscInt *const    reached = search->reached;

  search->ncrossing = 0;
  while (search->next < search->end && search->end < most) {
    const PetscInt i = search->queue[search->next++];

    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) {
      const PetscInt j = chain->node[k];

      if (reached[j] || !LinkLeads(chain->link[k], search->direction)) continue;
      reached[j] = 1;
      if (j < chain->halo.n) search->queue[search->end++] = j;
      else search->crossing[search->ncrossing++] = HaloGlobal(&chain->halo, j);
    }
  }
}

/* Each state in turn looks for a marked neighbour that leads to it. Those that find one replace the queue. */
static void MarkInOrder(Search *search, PetscBool descending)
{
  const Graph *const chain   = search->chain;
  PetscInt *const    reached = search->reached;

  search->next = search->end = 0;
  for (PetscInt turn = 0, n = chain->halo.n; turn < n; turn++) {
    const PetscInt i = descending ? n - 1 - turn : turn;

    if (reached[i]) continue;
    for (PetscInt k = chain->ptr[i], end = chain->ptr[i + 1]; k < end; k++) {
      if (!reached[chain->node[k]] || !LinkLeads((Link){chain->link[k].out, chain->link[k].in}, search->direction)) continue;
      reached[i]                   = 1;
      search->queue[search->end++] = i;
      break;
    }
  }
}

/* A pass reads the chain in order, up and down in turn, and stops at a state's first useful link, so it is far cheaper than the queue while it gains ground. */
static PetscErrorCode MarkByPasses(Search *search)
{
  const Halo *const halo = &search->chain->halo;
  PetscInt          left = 0, gained, passes = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < halo->n; i++) left += !search->reached[i];
  PetscCall(ReduceInts(halo->map->comm, MPI_SUM, 1, &left));
  do {
    PetscCall(HaloSpread(halo, MPIU_INT, search->reached));
    MarkInOrder(search, (PetscBool)(passes++ % 2));
    gained = search->end;
    PetscCall(ReduceInts(halo->map->comm, MPI_SUM, 1, &gained));
    left -= gained;
  } while (left > 0 && (passes == 1 || gained > left / 8));
  if (!left) search->end = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CrossRanks(Search *search)
{
  const PetscLayout map = search->chain->halo.map;
  PetscInt         *arrived;
  Route             route;

  PetscFunctionBegin;
  PetscCall(RouteCreateToOwners(map, search->ncrossing, search->crossing, &route));
  PetscCall(PetscMalloc1(route.received, &arrived));
  PetscCall(RouteSend(&route, sizeof(PetscInt), search->crossing, arrived));
  for (PetscInt k = 0; k < route.received; k++) {
    const PetscInt i = arrived[k] - map->rstart;

    if (!search->reached[i]) search->queue[search->end++] = i;
    search->reached[i] = 1;
  }
  PetscCall(PetscFree(arrived));
  PetscCall(RouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Marks everything that can be reached from the marked states; `reached` has a place for each ghost too. Each rank searches as
  far as it can before the ranks exchange their borders. Gives up, leaving `complete` false, after so many `exchanges`.
*/
PetscErrorCode ChainSearch(const Graph *chain, Direction direction, PetscInt exchanges, PetscInt reached[], PetscBool *complete)
{
  const Halo *const halo   = &chain->halo;
  Search            search = {.chain = chain, .direction = direction, .reached = reached};

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(halo->n + 1, &search.queue, halo->nghost, &search.crossing));
  for (PetscInt i = halo->n; i < GraphExtent(chain); i++) reached[i] = 0;
  for (PetscInt i = 0; i < halo->n; i++)
    if (reached[i]) search.queue[search.end++] = i;
  MarkFromQueue(&search, halo->n / HEAD_START);
  PetscCall(MarkByPasses(&search));
  for (*complete = PETSC_FALSE; !*complete && exchanges > 0; exchanges--) {
    PetscBool more;

    MarkFromQueue(&search, PETSC_INT_MAX);
    PetscCall(CrossRanks(&search));
    more = (PetscBool)(search.next < search.end);
    PetscCall(ReduceAny(halo->map->comm, &more));
    *complete = (PetscBool)!more;
  }
  PetscCall(PetscFree2(search.queue, search.crossing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a quarter of the states lie within log2 N links of the best linked one. A chain that mixes fast must be like that. */
PetscErrorCode ChainIsSmallWorld(const Graph *chain, PetscBool *small)
{
  const Halo *const halo = &chain->halo;
  PetscInt          most = 0, centre = halo->map->N, *distance, reached = 1;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < halo->n; i++) most = PetscMax(most, chain->ptr[i + 1] - chain->ptr[i]);
  PetscCall(ReduceInts(halo->map->comm, MPI_MAX, 1, &most));
  for (PetscInt i = 0; i < halo->n && centre == halo->map->N; i++)
    if (chain->ptr[i + 1] - chain->ptr[i] == most) centre = halo->map->rstart + i;
  PetscCall(ReduceInts(halo->map->comm, MPI_MIN, 1, &centre));
  PetscCall(PetscMalloc1(GraphExtent(chain), &distance));
  for (PetscInt i = 0; i < GraphExtent(chain); i++) distance[i] = HaloGlobal(halo, i) == centre ? 0 : PETSC_INT_MAX;
  for (PetscInt step = 0; halo->map->N >> step > 0 && reached < halo->map->N / 4; step++) {
    for (PetscInt i = 0; i < halo->n; i++) {
      if (distance[i] != step) continue;
      for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) distance[chain->node[k]] = PetscMin(distance[chain->node[k]], step + 1);
    }
    PetscCall(HaloCollect(halo, MPIU_INT, MPI_MIN, distance));
    reached = 0;
    for (PetscInt i = 0; i < halo->n; i++) reached += distance[i] < PETSC_INT_MAX;
    PetscCall(ReduceInts(halo->map->comm, MPI_SUM, 1, &reached));
  }
  PetscCall(PetscFree(distance));
  *small = (PetscBool)(reached >= halo->map->N / 4);
  PetscFunctionReturn(PETSC_SUCCESS);
}
