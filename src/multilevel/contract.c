/* Lumping the nodes of a graph into groups. Links add up, and those within a group vanish, so nothing is ever subtracted. */
#include "multilevel/graph.h"
#include "base/route.h"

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

/*
  Adds a link to the row that starts at `start`. `place` tells where each neighbour went last, and is indexed from -1.
  There is no branch, since on coarse levels none could be predicted: links to be ignored are summed in a spare place.
*/
static inline void Accumulate(PetscInt to, Link link, PetscInt start, PetscInt *restrict used, PetscInt *restrict place, PetscInt *restrict node, Link *restrict links)
{
  const PetscInt fresh = place[to] < start, at = fresh ? *used : place[to];

  links[*used] = (Link){0, 0};
  node[*used]  = to;
  place[to]    = at;
  links[at].in += link.in;
  links[at].out += link.out;
  *used += fresh;
}

PetscErrorCode GraphContract(const Graph *graph, const Grouping *grouping, Graph *coarse)
{
  const PetscInt n = graph->halo.n, ngroups = grouping->map->n;
  PetscInt       length[2], *list[2], *local, *places, *place, used = 0, spare;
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

  spare = graph->ptr[n] + strays.count + 1;
  PetscCall(PetscMalloc1(ngroups + 1, &coarse->ptr));
  PetscCall(MallocLarge(spare, &coarse->node));
  PetscCall(MallocLarge(spare + 1, &coarse->link));
  PetscCall(PetscMalloc1(GraphExtent(coarse) + 1, &places));
  place = places + 1;
  for (PetscInt g = 0; g < GraphExtent(coarse); g++) place[g] = -1;
  place[-1]      = spare;
  coarse->ptr[0] = 0;
  for (PetscInt g = 0; g < ngroups; g++) {
    const PetscInt start = used;

    place[g]            = spare;
    coarse->link[spare] = (Link){0, 0};
    for (PetscInt m = members.ptr[g]; m < members.ptr[g + 1]; m++) {
      const PetscInt i = members.col[m];

      if (i >= n) Accumulate(strays.to[i - n], strays.link[i - n], start, &used, place, coarse->node, coarse->link);
      else
        for (PetscInt k = graph->ptr[i], end = graph->ptr[i + 1]; k < end; k++) Accumulate(local[graph->node[k]], graph->link[k], start, &used, place, coarse->node, coarse->link);
    }
    place[g]           = -1;
    coarse->ptr[g + 1] = used;
  }
  PetscCall(PetscFree(places));
  PetscCall(RowsDestroy(&members));
  PetscCall(PetscFree(local));
  PetscCall(PetscFree3(strays.link, strays.from, strays.to));
  PetscFunctionReturn(PETSC_SUCCESS);
}
