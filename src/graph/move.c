/* A graph goes to other ranks. */
#include "graph/graph.h"
#include "sparse/route.h"

typedef struct {
  Link     link;
  PetscInt from, to;
} Parcel;

/* In place. On the ranks that are left idle the graph becomes all zeros. */
PetscErrorCode GraphMove(Graph *graph, const Placement *placement)
{
  const PetscLayout map   = placement->team;
  const PetscInt    count = graph->ptr[graph->halo.n];
  Parcel           *leaving, *arrived;
  PetscInt         *from;
  Route             route;

  PetscFunctionBegin;
  if (placement->to == placement->from) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(count, &leaving, count, &from));
  for (PetscInt i = 0; i < graph->halo.n; i++) {
    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++) {
      from[k]    = placement->from->rstart + i;
      leaving[k] = (Parcel){graph->link[k], from[k], HaloGlobal(&graph->halo, graph->node[k])};
    }
  }
  PetscCall(GraphDestroy(graph));
  PetscCall(RouteCreateToOwners(placement->to, count, from, &route));
  PetscCall(PetscMalloc1(route.received, &arrived));
  PetscCall(RouteSend(&route, sizeof(Parcel), leaving, arrived));
  PetscCall(PetscFree2(leaving, from));
  if (map) {
    /* They arrive in the order of their nodes. */
    PetscCall(PetscCalloc1(map->n + 1, &graph->ptr));
    PetscCall(MallocLarge(route.received + 1, &graph->node));
    PetscCall(MallocLarge(route.received + 1, &graph->link));
    for (PetscInt k = 0; k < route.received; k++) {
      graph->ptr[arrived[k].from - map->rstart + 1]++;
      graph->node[k] = arrived[k].to;
      graph->link[k] = arrived[k].link;
    }
    for (PetscInt i = 0; i < map->n; i++) graph->ptr[i + 1] += graph->ptr[i];
    PetscCall(HaloCreateByLocalizing(map, 1, &route.received, &graph->node, &graph->halo));
  }
  PetscCall(PetscFree(arrived));
  PetscCall(RouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}
