/* The stationary distribution of each closed class of a chain on one rank. The work is linear in the chain, however many classes it has. */
#include "solver/stationary/problem.h"

/* Where small classes abound, only these are eliminated together, since each may fill in completely. */
#define TINY_CLASS 50

/* Solves all classes of at most `limit` states by one elimination. */
static PetscErrorCode SolveSmallClasses(FSAISing solver, const Graph *chain, const Sets *classes, const PetscReal size[], PetscReal limit, Goal goal, PetscReal x[],
                                        Accuracy *accuracy, PetscBool *done)
{
  const PetscInt n = chain->halo.n;
  PetscInt      *keep, *label;
  PetscReal     *values;
  Sets           kept = {0};
  Graph          part;
  Bound          bound;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &values, n, &keep));
  for (PetscInt i = 0; i < n; i++) keep[i] = classes->of[i] >= 0 && size[classes->of[i]] <= limit;
  PetscCall(ChainKeep(chain, keep, &part));
  PetscCall(PetscMalloc1(part.halo.n, &label));
  for (PetscInt i = 0, k = 0; i < n; i++)
    if (keep[i]) label[k++] = classes->of[i];
  PetscCall(SetsFromLabels(&part.halo, classes->halo.map, label, &kept));
  PetscCall(PetscFree(label));
  *done = PETSC_FALSE;
  if (kept.count > 0) PetscCall(SolveByElimination(solver, &part, &kept, goal.relative, BUDGET_FULL, values, &bound, done));
  if (*done) *accuracy = Proved(bound.error);
  if (*done) solver->tail = PetscMax(solver->tail, bound.tail);
  for (PetscInt i = 0, k = 0; i < n && *done; i++)
    if (keep[i]) x[i] = values[k++];
  PetscCall(SetsDestroy(&kept));
  PetscCall(GraphDestroy(&part));
  PetscCall(PetscFree2(values, keep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the states of each class, and numbers every state within its class. */
static PetscErrorCode ListClasses(const Halo *halo, const Sets *classes, Rows *members, PetscInt number[])
{
  PetscInt *cursor;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(classes->count + 2, &cursor));
  for (PetscInt i = 0; i < halo->n; i++) number[i] = classes->of[i] >= 0 ? cursor[classes->of[i] + 2]++ : -1;
  *members = (Rows){classes->count, cursor, NULL, NULL};
  PetscCall(PetscMalloc1(CountsToCursors(classes->count, cursor) + 1, &members->col));
  for (PetscInt i = 0; i < halo->n; i++)
    if (classes->of[i] >= 0) members->col[cursor[classes->of[i] + 1]++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unlike ChainKeep() this takes time in proportion to the class alone. Its only links to other states come from transient ones. */
static PetscErrorCode ExtractClass(const Graph *chain, PetscInt count, const PetscInt member[], const PetscInt number[], Graph *part)
{
  PetscInt    used = 0;
  PetscLayout map;

  PetscFunctionBegin;
  for (PetscInt m = 0; m < count; m++) used += chain->ptr[member[m] + 1] - chain->ptr[member[m]];
  PetscCall(PetscMalloc1(count + 1, &part->ptr));
  PetscCall(PetscMalloc1(used, &part->node));
  PetscCall(PetscMalloc1(used, &part->link));
  part->ptr[0] = used = 0;
  for (PetscInt m = 0; m < count; m++) {
    for (PetscInt k = chain->ptr[member[m]]; k < chain->ptr[member[m] + 1]; k++) {
      if (number[chain->node[k]] < 0) continue;
      part->node[used]   = number[chain->node[k]];
      part->link[used++] = chain->link[k];
    }
    part->ptr[m + 1] = used;
  }
  PetscCall(LayoutEven(chain->halo.map->comm, count, &map));
  PetscCall(HaloCreate(map, 0, NULL, &part->halo));
  PetscCall(PetscLayoutDestroy(&map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveLargeClasses(FSAISing solver, const Graph *chain, const Sets *classes, const PetscReal size[], PetscReal limit, Goal goal, PetscReal x[],
                                        Accuracy *accuracy)
{
  PetscInt *number;
  Rows      members;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GraphExtent(chain), &number));
  PetscCall(ListClasses(&chain->halo, classes, &members, number));
  for (PetscInt c = 0; c < classes->count; c++) {
    const PetscInt *const member = members.col + members.ptr[c];
    PetscReal            *values;
    Accuracy              own;
    Graph                 part;

    if (size[c] <= limit) continue;
    PetscCall(ExtractClass(chain, RowsLength(&members, c), member, number, &part));
    PetscCall(PetscMalloc1(part.halo.n, &values));
    for (PetscInt m = 0; m < part.halo.n; m++) values[m] = x[member[m]];
    PetscCall(SolveIrreducible(solver, &part, goal, values, &own));
    for (PetscInt m = 0; m < part.halo.n; m++) x[member[m]] = values[m];
    *accuracy = WorseOf(*accuracy, own);
    PetscCall(PetscFree(values));
    PetscCall(GraphDestroy(&part));
  }
  PetscCall(RowsDestroy(&members));
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveClassesOnOneRank(FSAISing solver, const Graph *chain, const Sets *classes, const PetscReal size[], Goal goal, PetscReal x[], Accuracy *accuracy)
{
  PetscReal fill = 0, limit;
  PetscBool done;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < classes->count; c++) fill += size[c] <= SMALL_CHAIN ? size[c] * size[c] : 0;
  limit = solver->choice != CHOICE_AUTOMATIC ? 1 : (fill < 2e7 ? SMALL_CHAIN : TINY_CLASS);
  PetscCall(SolveSmallClasses(solver, chain, classes, size, limit, goal, x, accuracy, &done));
  PetscCall(SolveLargeClasses(solver, chain, classes, size, done ? limit : 0, goal, x, accuracy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
