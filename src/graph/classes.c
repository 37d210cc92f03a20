/* The closed classes of a chain. */
#include "graph/chain.h"
#include "sparse/route.h"
#include "sys/doubledouble.h"

/* A search that needs more exchanges than this crosses ranks at almost every step, and one rank is quicker. */
#define MOST_EXCHANGES 2000

static PetscErrorCode ReachesAll(const Graph *chain, Direction direction, PetscInt reached[], PetscBool *all)
{
  PetscBool complete, missed = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < chain->halo.n; i++) reached[i] = chain->halo.map->rstart + i == 0;
  PetscCall(ChainSearch(chain, direction, MOST_EXCHANGES, reached, &complete));
  for (PetscInt i = 0; i < chain->halo.n; i++) missed = (PetscBool)(missed || !reached[i]);
  PetscCall(ReduceAny(chain->halo.map->comm, &missed));
  *all = (PetscBool)!missed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tarjan's algorithm, without recursion. Labels each state by the root of its strongly connected component. */
static PetscErrorCode FindComponents(const Rows *pattern, PetscInt root[])
{
  const PetscInt n = pattern->n;
  PetscInt      *order, *low, *next, *path, *pending, count = 0, depth = 0, npending = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(n, &order, n, &low, n, &next, n, &path, n, &pending));
  for (PetscInt i = 0; i < n; i++) order[i] = root[i] = -1;
  for (PetscInt start = 0; start < n; start++) {
    if (order[start] < 0) path[depth++] = start;
    while (depth > 0) {
      const PetscInt i = path[depth - 1];

      if (order[i] < 0) {
        order[i] = low[i]   = count++;
        next[i]             = pattern->ptr[i];
        pending[npending++] = i;
      }
      if (next[i] < pattern->ptr[i + 1]) {
        const PetscInt j = pattern->col[next[i]++];

        if (order[j] < 0) path[depth++] = j;
        else if (root[j] < 0) low[i] = PetscMin(low[i], order[j]);
        continue;
      }
      if (--depth > 0) low[path[depth - 1]] = PetscMin(low[path[depth - 1]], low[i]);
      while (low[i] == order[i] && root[i] < 0) root[pending[--npending]] = i;
    }
  }
  PetscCall(PetscFree5(order, low, next, path, pending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LabelClosedComponents(const Rows *pattern, PetscInt label[], PetscInt *count)
{
  enum {
    OPEN       = -1,
    UNNUMBERED = -2
  };
  PetscInt *number;

  PetscFunctionBegin;
  PetscCall(FindComponents(pattern, label));
  PetscCall(PetscMalloc1(pattern->n, &number));
  for (PetscInt i = 0; i < pattern->n; i++) number[i] = UNNUMBERED;
  for (PetscInt i = 0; i < pattern->n; i++)
    for (PetscInt k = pattern->ptr[i]; k < pattern->ptr[i + 1]; k++)
      if (label[pattern->col[k]] != label[i]) number[label[i]] = OPEN;
  *count = 0;
  for (PetscInt i = 0; i < pattern->n; i++) {
    if (number[label[i]] == UNNUMBERED) number[label[i]] = (*count)++;
    label[i] = number[label[i]];
  }
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends a list from every rank to rank 0. */
static PetscErrorCode GatherList(MPI_Comm comm, PetscInt length, const PetscInt list[], Route *route, PetscInt **gathered)
{
  PetscMPIInt *zeros;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(length, &zeros));
  PetscCall(RouteCreate(comm, length, zeros, route));
  PetscCall(PetscFree(zeros));
  PetscCall(PetscCalloc1(route->received + 1, gathered));
  PetscCall(RouteSend(route, sizeof(PetscInt), list, *gathered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The one place where a rank holds something of every entry: the pattern alone, on rank 0. */
static PetscErrorCode ClassesOnOneRank(const Graph *chain, Direction direction, Sets *classes)
{
  const Halo *const halo = &chain->halo;
  PetscInt         *length, *col, *label, used = 0;
  PetscReal         total = (PetscReal)chain->ptr[halo->n];
  Route             states, entries;
  Rows              whole = {0};

  PetscFunctionBegin;
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, &total));
  PetscCheck(total < (PetscReal)PETSC_INT_MAX, halo->map->comm, PETSC_ERR_SUP, "Listing the classes of a reducible chain of this size needs a PETSc with 64-bit indices");
  PetscCall(PetscMalloc2(halo->n, &length, chain->ptr[halo->n], &col));
  for (PetscInt i = 0; i < halo->n; i++) {
    const PetscInt start = used;

    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++)
      if (LinkLeads(chain->link[k], direction)) col[used++] = HaloGlobal(halo, chain->node[k]);
    length[i] = used - start;
  }
  PetscCall(GatherList(halo->map->comm, halo->n, length, &states, &label));
  PetscCall(GatherList(halo->map->comm, used, col, &entries, &whole.col));
  PetscCall(RouteDestroy(&entries));
  PetscCall(PetscFree2(length, col));
  whole.n = states.received;
  PetscCall(PetscCalloc1(whole.n + 1, &whole.ptr));
  for (PetscInt i = 0; i < whole.n; i++) whole.ptr[i + 1] = whole.ptr[i] + label[i];
  PetscCall(LabelClosedComponents(&whole, label, &classes->count));
  PetscCall(RouteReply(&states, sizeof(PetscInt), label, classes->of));
  PetscCall(HaloSpread(halo, MPIU_INT, classes->of));
  PetscCall(ReduceInts(halo->map->comm, MPI_MAX, 1, &classes->count));
  PetscCall(RouteDestroy(&states));
  PetscCall(RowsDestroy(&whole));
  PetscCall(PetscFree(label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The closed classes when links are followed in this direction. Either way, they are the connected components. */
PetscErrorCode ChainClosedClasses(const Graph *chain, Direction direction, Sets *classes)
{
  PetscBool irreducible;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GraphExtent(chain), &classes->of));
  PetscCall(ReachesAll(chain, direction == EITHER_WAY ? EITHER_WAY : FORWARD, classes->of, &irreducible));
  if (irreducible && direction != EITHER_WAY) PetscCall(ReachesAll(chain, BACKWARD, classes->of, &irreducible));
  classes->count = 1;
  if (irreducible) PetscCall(PetscArrayzero(classes->of, GraphExtent(chain)));
  else PetscCall(ClassesOnOneRank(chain, direction, classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The compensated sum of the values over each set, on all ranks; without values, the sizes; without sets, over all states. The caller frees the sums. */
PetscErrorCode SetsSum(const Sets *sets, const Halo *halo, const PetscReal values[], PetscReal **sums)
{
  DD         *partial;
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(sets ? sets->count : 1, &count));
  PetscCall(PetscCalloc1(count, &partial));
  PetscCall(PetscMalloc1(count + 1, sums));
  /* Neighbours mostly share a set, whose sum then stays in registers. */
  for (PetscInt i = 0; i < halo->n;) {
    const PetscInt set = SetOf(sets, i);
    DD             sum = set >= 0 ? partial[set] : (DD){0, 0};

    for (; i < halo->n && SetOf(sets, i) == set; i++) DDAccumulate(&sum, values ? values[i] : 1);
    if (set >= 0) partial[set] = sum;
  }
  for (PetscInt c = 0; c < count; c++) (*sums)[c] = partial[c].high + partial[c].low;
  PetscCall(PetscFree(partial));
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, count, *sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetsDestroy(Sets *sets)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(sets->of));
  PetscFunctionReturn(PETSC_SUCCESS);
}
