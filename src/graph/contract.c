/* Lumping the nodes of a graph into aggregates. Links add up, and those within an aggregate vanish, so nothing is ever subtracted. */
#include "graph/graph.h"
#include "sparse/route.h"
#include "sys/threads.h"

/* Each thread needs arrays as long as the coarse graph, so more would cost more than they gain. */
#define MOST_SHARES 8

/* The links of nodes whose aggregate lies on another rank. */
typedef struct {
  PetscInt  count;
  PetscInt *from, *to; /* aggregates */
  Link     *link;
} Strays;

static PetscErrorCode ReceiveStrays(const Graph *graph, const PetscReal weight[], const Aggregates *aggregates, Strays *arrived)
{
  const PetscInt *aggregate = aggregates->of, first = aggregates->map->rstart, end = aggregates->map->rend;
  Strays          leaving = {0};
  Route           route;

  PetscFunctionBegin;
  *arrived = leaving;
  if (aggregates->map->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < graph->halo.n; i++)
    if (aggregate[i] >= 0 && (aggregate[i] < first || aggregate[i] >= end)) leaving.count += graph->ptr[i + 1] - graph->ptr[i];
  PetscCall(PetscMalloc3(leaving.count, &leaving.link, leaving.count, &leaving.from, leaving.count, &leaving.to));
  leaving.count = 0;
  for (PetscInt i = 0; i < graph->halo.n; i++) {
    if (aggregate[i] < 0 || (aggregate[i] >= first && aggregate[i] < end)) continue;
    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++) {
      leaving.from[leaving.count]   = aggregate[i];
      leaving.to[leaving.count]     = aggregate[graph->node[k]];
      leaving.link[leaving.count++] = WeighedLink(graph, weight, i, k);
    }
  }
  PetscCall(RouteCreateToOwners(aggregates->map, leaving.count, leaving.from, &route));
  arrived->count = route.received;
  PetscCall(PetscMalloc3(arrived->count, &arrived->link, arrived->count, &arrived->from, arrived->count, &arrived->to));
  PetscCall(RouteSend(&route, sizeof(PetscInt), leaving.from, arrived->from));
  PetscCall(RouteSend(&route, sizeof(PetscInt), leaving.to, arrived->to));
  PetscCall(RouteSend(&route, sizeof(Link), leaving.link, arrived->link));
  for (PetscInt k = 0; k < arrived->count; k++) arrived->from[k] -= first;
  PetscCall(RouteDestroy(&route));
  PetscCall(PetscFree3(leaving.link, leaving.from, leaving.to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists for each owned aggregate its owned nodes, and its stray links s as n + s. */
static PetscErrorCode ListMembers(PetscInt ncoarse, PetscInt n, const PetscInt local[], const Strays *strays, Rows *members)
{
  PetscInt *cursor;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(ncoarse + 2, &cursor));
  for (PetscInt i = 0; i < n; i++)
    if (local[i] >= 0 && local[i] < ncoarse) cursor[local[i] + 2]++;
  for (PetscInt s = 0; s < strays->count; s++) cursor[strays->from[s] + 2]++;
  *members = (Rows){ncoarse, cursor, NULL, NULL};
  PetscCall(PetscMalloc1(CountsToCursors(ncoarse, cursor), &members->col));
  for (PetscInt i = 0; i < n; i++)
    if (local[i] >= 0 && local[i] < ncoarse) members->col[cursor[local[i] + 1]++] = i;
  for (PetscInt s = 0; s < strays->count; s++) members->col[cursor[strays->from[s] + 1]++] = n + s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row of the coarse graph that is being summed. Both arrays have a place for each aggregate, and one at -1 for the nodes without an aggregate. */
typedef struct {
  Link     *sum;
  PetscInt *seenBy; /* the last row that had a link to this aggregate */
} Row;

/* There is no branch, since on coarse levels none could be predicted. Returns the new number of listed neighbours. */
static inline PetscInt Accumulate(Row row, PetscInt from, PetscInt to, Link link, PetscInt node[], PetscInt used)
{
  const PetscInt fresh = row.seenBy[to] != from;

  row.seenBy[to] = from;
  row.sum[to].in += link.in;
  row.sum[to].out += link.out;
  node[used] = to;
  return used + fresh;
}

typedef struct {
  const Graph     *graph;
  const PetscReal *weight;
  const PetscInt  *local; /* the aggregate of each node */
  const Strays    *strays;
  const Rows      *members;
} Contraction;

/* The aggregates of one thread, whose links start at `start` and end before `used`. */
typedef struct {
  PetscInt first, end, start, used;
  Row      row;
} Share;

static void ContractShare(Contraction job, Share *share, const Graph *coarse)
{
  const Graph *const graph = job.graph;
  const PetscInt     n     = graph->halo.n;
  const Row          row   = {share->row.sum + 1, share->row.seenBy + 1};
  PetscInt           used  = share->start;

  for (PetscInt g = -1; g < GraphExtent(coarse); g++) {
    row.sum[g]    = (Link){0, 0};
    row.seenBy[g] = -1;
  }
  for (PetscInt g = share->first; g < share->end; g++) {
    const PetscInt start = used;

    /* The links within the aggregate, and those to no aggregate, are summed but never listed. */
    row.seenBy[g] = row.seenBy[-1] = g;
    for (PetscInt m = job.members->ptr[g]; m < job.members->ptr[g + 1]; m++) {
      const PetscInt i = job.members->col[m];

      if (i >= n) used = Accumulate(row, g, job.strays->to[i - n], job.strays->link[i - n], coarse->node, used);
      else {
        PetscInt k = graph->ptr[i];

        /* Two at a time, since loads may have to wait until the places of all earlier stores are known. */
        for (const PetscInt end = graph->ptr[i + 1]; k + 1 < end; k += 2) {
          const PetscInt to[2]   = {job.local[graph->node[k]], job.local[graph->node[k + 1]]};
          const Link     link[2] = {WeighedLink(graph, job.weight, i, k), WeighedLink(graph, job.weight, i, k + 1)};

          used = Accumulate(row, g, to[1], link[1], coarse->node, Accumulate(row, g, to[0], link[0], coarse->node, used));
        }
        if (k < graph->ptr[i + 1]) used = Accumulate(row, g, job.local[graph->node[k]], WeighedLink(graph, job.weight, i, k), coarse->node, used);
      }
    }
    for (PetscInt k = start; k < used; k++) {
      coarse->link[k]          = row.sum[coarse->node[k]];
      row.sum[coarse->node[k]] = (Link){0, 0};
    }
    row.sum[g] = row.sum[-1] = (Link){0, 0};
    coarse->ptr[g + 1]       = used;
  }
  share->used = used;
}

/* Each thread has room for all links of its members, and one more. The gaps are closed afterwards. */
static PetscErrorCode ContractShares(Contraction job, Graph *coarse)
{
  const PetscInt n = job.graph->halo.n, links = job.graph->ptr[n] + job.strays->count;
  const int      parts = PetscMin(ThreadsFor(links), MOST_SHARES);
  Share          share[MOST_SHARES];
  PetscInt       used = 0;

  PetscFunctionBegin;
  PetscCall(MallocLarge(coarse->halo.n + 1, &coarse->ptr));
  PetscCall(MallocLarge(links + parts, &coarse->node));
  PetscCall(MallocLarge(links + parts, &coarse->link));
  for (int p = 0; p < parts; p++) {
    share[p] = (Share){PartStart(coarse->halo.n, 1, p, parts), PartStart(coarse->halo.n, 1, p + 1, parts), .start = used++};
    for (PetscInt m = job.members->ptr[share[p].first]; p < parts - 1 && m < job.members->ptr[share[p].end]; m++)
      used += job.members->col[m] < n ? job.graph->ptr[job.members->col[m] + 1] - job.graph->ptr[job.members->col[m]] : 1;
    PetscCall(MallocLarge(GraphExtent(coarse) + 1, &share[p].row.sum));
    PetscCall(MallocLarge(GraphExtent(coarse) + 1, &share[p].row.seenBy));
  }
  FOR_PARTS(p, parts, parts, ContractShare(job, &share[p], coarse));
  used = coarse->ptr[0] = 0;
  for (Share *own = share; own < share + parts; own++) {
    if (own->start > used) {
      PetscCall(PetscArraymove(coarse->node + used, coarse->node + own->start, own->used - own->start));
      PetscCall(PetscArraymove(coarse->link + used, coarse->link + own->start, own->used - own->start));
      for (PetscInt g = own->first; g < own->end; g++) coarse->ptr[g + 1] -= own->start - used;
    }
    used += own->used - own->start;
    PetscCall(PetscFree(own->row.sum));
    PetscCall(PetscFree(own->row.seenBy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the graph with its columns weighed, unless `weight` is NULL. */
PetscErrorCode GraphContract(const Graph *graph, const PetscReal weight[], const Aggregates *aggregates, Graph *coarse)
{
  const PetscInt n = graph->halo.n, ncoarse = aggregates->map->n;
  PetscInt       length[2], *list[2], *local;
  Strays         strays;
  Rows           members;

  PetscFunctionBegin;
  PetscCall(ReceiveStrays(graph, weight, aggregates, &strays));
  PetscCall(MallocLarge(GraphExtent(graph), &local));
  PetscCall(PetscArraycpy(local, aggregates->of, GraphExtent(graph)));
  length[0] = GraphExtent(graph);
  list[0]   = local;
  length[1] = strays.count;
  list[1]   = strays.to;
  PetscCall(HaloCreateByLocalizing(aggregates->map, 2, length, list, &coarse->halo));
  PetscCall(ListMembers(ncoarse, n, local, &strays, &members));
  PetscCall(ContractShares((Contraction){graph, weight, local, &strays, &members}, coarse));
  PetscCall(RowsDestroy(&members));
  PetscCall(PetscFree(local));
  PetscCall(PetscFree3(strays.link, strays.from, strays.to));
  PetscFunctionReturn(PETSC_SUCCESS);
}
