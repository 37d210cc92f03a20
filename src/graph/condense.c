/* What is strongly connected within a rank becomes one node. For most chains that leaves so few that fewer ranks can go on, and at last one. */
#include "graph/chain.h"

/* The strongly connected components of the owned states, numbered from 0. Tarjan's algorithm, without recursion. */
PetscErrorCode ChainFindComponents(const Graph *chain, Direction direction, PetscInt component[], PetscInt *count)
{
  const PetscInt n = chain->halo.n;
  PetscInt      *order, *low, *next, *path, *pending, seen = 0, depth = 0, npending = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(n, &order, n, &low, n, &next, n, &path, n, &pending));
  for (PetscInt i = 0; i < n; i++) order[i] = component[i] = -1;
  *count = 0;
  for (PetscInt start = 0; start < n; start++) {
    if (order[start] < 0) path[depth++] = start;
    while (depth > 0) {
      const PetscInt i = path[depth - 1];

      if (order[i] < 0) {
        order[i] = low[i]   = seen++;
        next[i]             = chain->ptr[i];
        pending[npending++] = i;
      }
      if (next[i] < chain->ptr[i + 1]) {
        const PetscInt k = next[i]++, j = chain->node[k];

        if (j >= n || !LinkLeads(chain->link[k], direction)) continue;
        if (order[j] < 0) path[depth++] = j;
        else if (component[j] < 0) low[i] = PetscMin(low[i], order[j]);
        continue;
      }
      if (--depth > 0) low[path[depth - 1]] = PetscMin(low[path[depth - 1]], low[i]);
      if (low[i] != order[i]) continue;
      while (component[i] < 0) component[pending[--npending]] = *count;
      ++*count;
    }
  }
  PetscCall(PetscFree5(order, low, next, path, pending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainCondense(const Graph *chain, Direction direction, Teams *teams, Graph *condensed, Transfer *transfer)
{
  Aggregates components;
  PetscInt   count;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GraphExtent(chain), &components.of));
  PetscCall(ChainFindComponents(chain, direction, components.of, &count));
  PetscCall(LayoutFromLocalSize(chain->halo.map->comm, count, &components.map));
  for (PetscInt i = 0; i < chain->halo.n; i++) components.of[i] += components.map->rstart;
  PetscCall(HaloSpread(&chain->halo, MPIU_INT, components.of));
  PetscCall(GraphContractOnto(chain, &components, teams, chain->halo.map->size, condensed, transfer));
  PetscCall(AggregatesDestroy(&components));
  PetscFunctionReturn(PETSC_SUCCESS);
}
