/* Lumping the nodes of a graph into groups. Links add up, and those within a group vanish, so nothing is ever subtracted. */
#include "graph/graph.h"
#include "sparse/route.h"

/* The links of nodes whose group lies on another rank. */
typedef struct {
  PetscInt  count;
  PetscInt *from, *to; /* groups */
  Link     *link;
} Strays;

static PetscErrorCode ReceiveStrays(const Graph *graph, const Grouping *grouping, Strays *arrived)
{
  const PetscInt *group = grouping->group, first = grouping->map->rstart, end = grouping->map->rend;
  Strays          leaving = {0};
  Route           route;

  PetscFunctionBegin;
  *arrived = leaving;
  if (grouping->map->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < graph->halo.n; i++)
    if (group[i] >= 0 && (group[i] < first || group[i] >= end)) leaving.count += graph->ptr[i + 1] - graph->ptr[i];
  PetscCall(PetscMalloc3(leaving.count, &leaving.link, leaving.count, &leaving.from, leaving.count, &leaving.to));
  leaving.count = 0;
  for (PetscInt i = 0; i < graph->halo.n; i++) {
    if (group[i] < 0 || (group[i] >= first && group[i] < end)) continue;
    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++) {
      leaving.from[leaving.count]   = group[i];
      leaving.to[leaving.count]     = group[graph->node[k]];
      leaving.link[leaving.count++] = graph->link[k];
    }
  }
  PetscCall(RouteCreateToOwners(grouping->map, leaving.count, leaving.from, &route));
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

/* Lists for each owned group its owned nodes, and its stray links s as n + s. */
static PetscErrorCode ListMembers(PetscInt ngroups, PetscInt n, const PetscInt local[], const Strays *strays, Rows *members)
{
  PetscInt *cursor;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(ngroups + 2, &cursor));
  for (PetscInt i = 0; i < n; i++)
    if (local[i] >= 0 && local[i] < ngroups) cursor[local[i] + 2]++;
  for (PetscInt s = 0; s < strays->count; s++) cursor[strays->from[s] + 2]++;
  *members = (Rows){ngroups, cursor, NULL, NULL};
  PetscCall(PetscMalloc1(CountsToCursors(ngroups, cursor), &members->col));
  for (PetscInt i = 0; i < n; i++)
    if (local[i] >= 0 && local[i] < ngroups) members->col[cursor[local[i] + 1]++] = i;
  for (PetscInt s = 0; s < strays->count; s++) members->col[cursor[strays->from[s] + 1]++] = n + s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row of the coarse graph that is being summed. Both arrays have a place for each group, and one at -1 for the nodes without a group. */
typedef struct {
  Link     *sum;
  PetscInt *seenBy; /* the last row that had a link to this group */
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

PetscErrorCode GraphContract(const Graph *graph, const Grouping *grouping, Graph *coarse)
{
  const PetscInt n = graph->halo.n, ngroups = grouping->map->n;
  PetscInt       length[2], *list[2], *local, *seenBy, used = 0, capacity;
  Link          *sum;
  Row            row;
  Strays         strays;
  Rows           members;

  PetscFunctionBegin;
  PetscCall(ReceiveStrays(graph, grouping, &strays));
  PetscCall(MallocLarge(GraphExtent(graph), &local));
  PetscCall(PetscArraycpy(local, grouping->group, GraphExtent(graph)));
  length[0] = GraphExtent(graph);
  list[0]   = local;
  length[1] = strays.count;
  list[1]   = strays.to;
  PetscCall(HaloCreateByLocalizing(grouping->map, 2, length, list, &coarse->halo));
  PetscCall(ListMembers(ngroups, n, local, &strays, &members));

  capacity = graph->ptr[n] + strays.count + 1;
  PetscCall(MallocLarge(ngroups + 1, &coarse->ptr));
  PetscCall(MallocLarge(capacity, &coarse->node));
  PetscCall(MallocLarge(capacity, &coarse->link));
  PetscCall(MallocLarge(GraphExtent(coarse) + 1, &sum));
  PetscCall(MallocLarge(GraphExtent(coarse) + 1, &seenBy));
  PetscCall(PetscArrayzero(sum, GraphExtent(coarse) + 1));
  for (PetscInt g = 0; g <= GraphExtent(coarse); g++) seenBy[g] = -1;
  row            = (Row){sum + 1, seenBy + 1};
  coarse->ptr[0] = 0;
  for (PetscInt g = 0; g < ngroups; g++) {
    /* The links within the group, and those to no group, are summed but never listed. */
    row.seenBy[g] = row.seenBy[-1] = g;
    for (PetscInt m = members.ptr[g]; m < members.ptr[g + 1]; m++) {
      const PetscInt i = members.col[m];

      if (i >= n) used = Accumulate(row, g, strays.to[i - n], strays.link[i - n], coarse->node, used);
      else
        for (PetscInt k = graph->ptr[i], end = graph->ptr[i + 1]; k < end; k++) used = Accumulate(row, g, local[graph->node[k]], graph->link[k], coarse->node, used);
    }
    for (PetscInt k = coarse->ptr[g]; k < used; k++) {
      coarse->link[k]          = row.sum[coarse->node[k]];
      row.sum[coarse->node[k]] = (Link){0, 0};
    }
    row.sum[g] = row.sum[-1] = (Link){0, 0};
    coarse->ptr[g + 1]       = used;
  }
  PetscCall(PetscFree(sum));
  PetscCall(PetscFree(seenBy));
  PetscCall(RowsDestroy(&members));
  PetscCall(PetscFree(local));
  PetscCall(PetscFree3(strays.link, strays.from, strays.to));
  PetscFunctionReturn(PETSC_SUCCESS);
}
