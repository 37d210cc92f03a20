/* Closed classes on many ranks. Those that fit on one are dealt out whole, and each rank solves its own. All ranks then solve the others, one after the other. */
#include "solver/stationary/problem.h"

/* Numbers the states of the classes of at most `limit` states, class by class, with a layout that splits no class. */
static PetscErrorCode NumberByClass(const Graph *chain, const Sets *classes, const PetscReal size[], PetscReal limit, Aggregates *dealt)
{
  const PetscLayout map = chain->halo.map;
  PetscInt         *start, *next, *range, own = 0;
  PetscLayout       stacked;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(classes->halo.n, &start, SetsExtent(classes), &next));
  PetscCall(PetscCalloc1(map->size + 1, &range));
  for (PetscInt c = 0; c < classes->halo.n; c++) own += size[c] <= limit ? (PetscInt)size[c] : 0;
  PetscCall(LayoutFromLocalSize(map->comm, own, &stacked));
  own = stacked->rstart;
  for (PetscInt c = 0; c < classes->halo.n; c++) {
    if (size[c] > limit) continue;
    start[c] = own;
    range[1 + (PetscInt64)own * map->size / stacked->N] += (PetscInt)size[c];
    own += (PetscInt)size[c];
  }
  PetscCall(ReduceInts(map->comm, MPI_SUM, map->size + 1, range));
  for (PetscMPIInt r = 0; r < map->size; r++) range[r + 1] += range[r];
  PetscCall(PetscLayoutCreateFromRanges(map->comm, range, PETSC_OWN_POINTER, 1, &dealt->map));

  for (PetscInt i = 0; i < map->n; i++)
    if (classes->of[i] >= 0) next[classes->of[i]]++;
  PetscCall(HaloStack(&classes->halo, start, next));
  PetscCall(PetscMalloc1(GraphExtent(chain), &dealt->of));
  for (PetscInt i = 0; i < map->n; i++) dealt->of[i] = classes->of[i] >= 0 && size[classes->of[i]] <= limit ? next[classes->of[i]]++ : -1;
  PetscCall(HaloSpread(&chain->halo, MPIU_INT, dealt->of));
  PetscCall(PetscLayoutDestroy(&stacked));
  PetscCall(PetscFree2(start, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part has no links to other ranks. */
static PetscErrorCode SolveAlone(FSAISing solver, Graph part, Goal goal, PetscReal x[], Accuracy *accuracy)
{
  PetscLayout map;
  Sets        classes;

  PetscFunctionBegin;
  if (!part.halo.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LayoutEven(PETSC_COMM_SELF, part.halo.n, &map));
  PetscCall(HaloCreate(map, 0, NULL, &part.halo));
  PetscCall(PetscLayoutDestroy(&map));
  PetscCall(ChainClosedClasses(&part, FORWARD, &classes));
  PetscCall(SolveEachClass(solver, &part, &classes, goal, x, accuracy));
  PetscCall(SetsDestroy(&classes));
  PetscCall(HaloDestroy(&part.halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveDealtClasses(FSAISing solver, const Graph *chain, const Sets *classes, const PetscReal size[], PetscReal limit, Goal goal, PetscReal x[],
                                        Accuracy *accuracy)
{
  const PetscLayout map = chain->halo.map;
  PetscErrorCode    error;
  PetscReal        *values;
  Aggregates        dealt;
  Graph             part;
  Transfer          transfer;

  PetscFunctionBegin;
  PetscCall(NumberByClass(chain, classes, size, limit, &dealt));
  if (dealt.map->N) {
    PetscCall(GraphContractOnto(chain, &dealt, NULL, map->size, &part, &transfer));
    PetscCall(TransferCombine(&transfer, MPIU_SUM, x, &values));
    solver->alone = PETSC_TRUE;
    error         = SolveAlone(solver, part, goal, values, accuracy);
    solver->alone = PETSC_FALSE;
    PetscCall(ShareError(map->comm, error, "the solve of a closed class"));
    PetscCall(SolverRejoin(solver, accuracy));
    PetscCall(TransferSpread(&transfer, values, x));
    PetscCall(PetscFree(values));
    PetscCall(TransferDestroy(&transfer));
    PetscCall(GraphDestroy(&part));
  }
  PetscCall(AggregatesDestroy(&dealt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSharedClasses(FSAISing solver, const Graph *chain, const Sets *classes, const PetscReal size[], PetscReal limit, Goal goal, PetscReal x[],
                                         Accuracy *accuracy)
{
  PetscInt *keep;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(chain->halo.n, &keep));
  for (PetscInt c = 0;;) {
    PetscReal *values;
    PetscInt   next;
    Accuracy   own;
    Graph      part;
    Transfer   transfer;

    while (c < classes->halo.n && size[c] <= limit) c++;
    next = c < classes->halo.n ? HaloGlobal(&classes->halo, c) : classes->count;
    PetscCall(ReduceInts(chain->halo.map->comm, MPI_MIN, 1, &next));
    if (next == classes->count) break;
    c += c < classes->halo.n && HaloGlobal(&classes->halo, c) == next;
    for (PetscInt i = 0; i < chain->halo.n; i++) keep[i] = SetNumber(classes, i) == next;
    PetscCall(ChainKeepEvenly(chain, keep, &part, &transfer));
    PetscCall(TransferCombine(&transfer, MPIU_SUM, x, &values));
    PetscCall(SolveIrreducible(solver, &part, goal, values, &own));
    PetscCall(TransferSpread(&transfer, values, x));
    *accuracy = WorseOf(*accuracy, own);
    PetscCall(PetscFree(values));
    PetscCall(TransferDestroy(&transfer));
    PetscCall(GraphDestroy(&part));
  }
  PetscCall(PetscFree(keep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveEachClass(FSAISing solver, const Graph *chain, const Sets *classes, Goal goal, PetscReal x[], Accuracy *accuracy)
{
  const PetscLayout map = chain->halo.map;
  /* The user's KSP is on all ranks. */
  const PetscReal limit = solver->choice == CHOICE_AUTOMATIC ? PetscMax(SMALL_CHAIN, (PetscReal)map->N / map->size) : 1;
  PetscReal      *size;

  PetscFunctionBegin;
  *accuracy = EXACT;
  PetscCall(SetsSum(classes, &chain->halo, NULL, &size));
  if (classes->count == 1 && size[0] == (PetscReal)map->N) PetscCall(SolveIrreducible(solver, chain, goal, x, accuracy));
  else {
    goal.slow = PETSC_FALSE;
    if (map->size == 1) PetscCall(SolveClassesOnOneRank(solver, chain, classes, size, goal, x, accuracy));
    else {
      PetscCall(SolveDealtClasses(solver, chain, classes, size, limit, goal, x, accuracy));
      PetscCall(SolveSharedClasses(solver, chain, classes, size, limit, goal, x, accuracy));
    }
  }
  for (PetscInt i = 0; i < map->n; i++)
    if (classes->of[i] < 0) x[i] = 0;
  PetscCall(PetscFree(size));
  PetscFunctionReturn(PETSC_SUCCESS);
}
