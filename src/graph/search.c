/* Which states of a chain can be reached from which. */
#include "graph/chain.h"
#include "sparse/route.h"

/* Passes start once one in so many of a rank's states is marked, if that can be done on the rank. */
#define HEAD_START 32

/* A search that needs more exchanges passes from rank to rank, while the others wait. */
#define FEW_EXCHANGES 4

/* Values spread along the links, and the larger prevails. For a search they are 0 and 1. */
typedef struct {
  const Graph *chain;
  Direction    direction;
  PetscInt    *reached;
  PetscInt    *queue, next, end;    /* the states whose neighbours may still have a smaller value */
  PetscInt    *crossing, ncrossing; /* the ghosts that were raised here */
} Search;

typedef struct {
  PetscInt state, value;
} News;

static PetscErrorCode SearchCreate(const Graph *chain, Direction direction, PetscInt reached[], Search *search)
{
  PetscFunctionBegin;
  *search = (Search){.chain = chain, .direction = direction, .reached = reached};
  PetscCall(PetscMalloc2(chain->halo.n + 1, &search->queue, chain->halo.nghost, &search->crossing));
  for (PetscInt i = chain->halo.n; i < GraphExtent(chain); i++) reached[i] = 0;
  for (PetscInt i = 0; i < chain->halo.n; i++)
    if (reached[i]) search->queue[search->end++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Works through a queue of states with one value, until it is empty or `most` states have entered it. */
static void MarkFromQueue(Search *search, PetscInt most)
{
  const Graph *const chain   = search->chain;
  PetscInt *const    reached = search->reached;

  while (search->next < search->end && search->end < most) {
    const PetscInt i = search->queue[search->next++];

    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) {
      const PetscInt j = chain->node[k];

      if (reached[j] >= reached[i] || !LinkLeads(chain->link[k], search->direction)) continue;
      reached[j] = reached[i];
      if (j < chain->halo.n) search->queue[search->end++] = j;
      else search->crossing[search->ncrossing++] = j;
    }
  }
}

/* Empties a queue with any values. The largest go first, so that no state is raised twice. */
static PetscErrorCode MarkOnRank(Search *search)
{
  const PetscInt count = search->end - search->next;
  PetscInt      *seed, *value;
  PetscBool      sorted;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &seed, count, &value));
  for (PetscInt s = 0; s < count; s++) {
    seed[s]  = search->queue[search->next + s];
    value[s] = search->reached[seed[s]];
  }
  PetscCall(PetscSortedInt(count, value, &sorted));
  if (!sorted) PetscCall(PetscSortIntWithArray(count, value, seed));
  search->ncrossing = 0;
  for (PetscInt s = count - 1; s >= 0; s--) {
    search->next     = 0;
    search->end      = search->reached[seed[s]] == value[s];
    search->queue[0] = seed[s];
    MarkFromQueue(search, PETSC_INT_MAX);
  }
  search->next = search->end = 0;
  PetscCall(PetscFree2(seed, value));
  PetscFunctionReturn(PETSC_SUCCESS);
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
      if (!reached[chain->node[k]] || !LinkLeads(chain->link[k], Opposite(search->direction))) continue;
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
  const Halo *const halo = &search->chain->halo;
  News             *leaving, *arrived;
  PetscInt         *raised;
  Route             route;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(search->ncrossing, &leaving));
  for (PetscInt c = 0; c < search->ncrossing; c++) {
    leaving[c]          = (News){HaloGlobal(halo, search->crossing[c]), search->reached[search->crossing[c]]};
    search->crossing[c] = leaving[c].state;
  }
  PetscCall(RouteCreateToOwners(halo->map, search->ncrossing, search->crossing, &route));
  PetscCall(PetscMalloc2(route.received, &arrived, route.received, &raised));
  PetscCall(RouteSend(&route, sizeof(News), leaving, arrived));
  for (PetscInt k = 0; k < route.received; k++) {
    const PetscInt i = arrived[k].state - halo->map->rstart;

    if (search->reached[i] >= arrived[k].value) continue;
    search->reached[i]    = arrived[k].value;
    raised[search->end++] = i;
  }
  PetscCall(PetscSortRemoveDupsInt(&search->end, raised));
  PetscCall(PetscArraycpy(search->queue, raised, search->end));
  PetscCall(PetscFree(leaving));
  PetscCall(PetscFree2(arrived, raised));
  PetscCall(RouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank goes as far as it can before the ranks exchange their borders. Frees the search. */
static PetscErrorCode SearchFinish(Search *search, PetscInt exchanges, PetscBool *complete)
{
  PetscFunctionBegin;
  for (*complete = PETSC_FALSE; !*complete && exchanges > 0; exchanges--) {
    PetscCall(MarkOnRank(search));
    PetscCall(CrossRanks(search));
    *complete = (PetscBool)(search->end == 0);
    PetscCall(ReduceAll(search->chain->halo.map->comm, complete));
  }
  PetscCall(PetscFree2(search->queue, search->crossing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each state gets the largest value of those from which it can be reached. Values are not negative, and have room for the ghosts. */
PetscErrorCode ChainFlood(const Graph *chain, Direction direction, PetscInt value[])
{
  Search    search;
  PetscBool complete;

  PetscFunctionBegin;
  PetscCall(SearchCreate(chain, direction, value, &search));
  PetscCall(SearchFinish(&search, PETSC_INT_MAX, &complete));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainSearchBriefly(const Graph *chain, Direction direction, PetscInt reached[], PetscBool *complete)
{
  Search search;

  PetscFunctionBegin;
  PetscCall(SearchCreate(chain, direction, reached, &search));
  MarkFromQueue(&search, chain->halo.n / HEAD_START);
  PetscCall(MarkByPasses(&search));
  PetscCall(SearchFinish(&search, FEW_EXCHANGES, complete));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each state picks one neighbour that leads to it, and then takes over that neighbour's pick. A path without cycles is so followed back in a logarithm of its length. */
static PetscErrorCode MarkByJumps(const Graph *chain, Direction direction, PetscInt reached[])
{
  enum {
    MARKED  = -1,
    NOWHERE = -2
  };
  const PetscLayout map = chain->halo.map;
  PetscInt         *pick, *next, gained;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(map->n, &pick, map->n, &next));
  for (PetscInt i = 0; i < map->n; i++) {
    pick[i] = reached[i] ? MARKED : NOWHERE;
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1] && pick[i] == NOWHERE; k++)
      if (LinkLeads(chain->link[k], Opposite(direction))) pick[i] = HaloGlobal(&chain->halo, chain->node[k]);
  }
  do {
    PetscCall(PetscArraycpy(next, pick, map->n));
    PetscCall(LookUp(map, pick, map->n, next));
    PetscCall(PetscArraycpy(pick, next, map->n));
    gained = 0;
    for (PetscInt i = 0; i < map->n; i++) {
      gained += !reached[i] && pick[i] == MARKED;
      reached[i] = pick[i] == MARKED;
    }
    PetscCall(ReduceInts(map->comm, MPI_SUM, 1, &gained));
  } while (gained);
  PetscCall(PetscFree2(pick, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a chain that condensing does not shrink, which mostly has few cycles. */
PetscErrorCode ChainSearchCondensed(const Graph *chain, Direction direction, PetscInt reached[])
{
  PetscFunctionBegin;
  if (chain->halo.map->size > 1) PetscCall(MarkByJumps(chain, direction, reached));
  PetscCall(ChainFlood(chain, direction, reached));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchByCondensing(const Graph *chain, Direction direction, Teams *teams, PetscInt reached[])
{
  PetscInt *any;
  Graph     condensed;
  Transfer  transfer;

  PetscFunctionBegin;
  PetscCall(ChainCondense(chain, direction, teams, &condensed, &transfer));
  PetscCall(TransferLargest(&transfer, reached, GraphExtent(&condensed), &any));
  if (TransferStays(&transfer)) {
    const PetscBool fewer = (PetscBool)(transfer.placement.ranks > 1 && transfer.placement.ranks < chain->halo.map->size);

    PetscCall(fewer ? SearchByCondensing(&condensed, direction, teams, any) : ChainSearchCondensed(&condensed, direction, any));
  }
  PetscCall(TransferFollow(&transfer, any, reached));
  PetscCall(PetscFree(any));
  PetscCall(TransferDestroy(&transfer));
  PetscCall(GraphDestroy(&condensed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainSearch(const Graph *chain, Direction direction, PetscInt reached[])
{
  Teams     teams = {.rows = ROWS_PER_RANK};
  PetscBool complete;

  PetscFunctionBegin;
  PetscCall(ChainSearchBriefly(chain, direction, reached, &complete));
  if (!complete) PetscCall(SearchByCondensing(chain, direction, &teams, reached));
  PetscCall(TeamsDestroy(&teams));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a quarter of the states lie within log2 N links of the best linked one. A chain that mixes fast must be like that. It reads the pattern alone. */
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
