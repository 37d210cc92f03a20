#include "solve/wells.h"

/* The chance that the shift acts before the coarsest chain has reached its busiest state, from the worst start. */
static PetscErrorCode DepthOfCoarsest(const Hierarchy *hierarchy, const PetscReal excess[], PetscReal *depth)
{
  const PetscLayout map     = hierarchy->coarsest.map;
  PetscReal         busiest = 0, bounds[2] = {-PETSC_MAX_REAL, 0};
  PetscInt          state = map->N;
  PetscScalar      *visits;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) busiest = PetscMax(busiest, excess[i]);
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &busiest));
  for (PetscInt i = map->n - 1; i >= 0; i--)
    if (excess[i] == busiest) state = map->rstart + i;
  PetscCall(ReduceInts(map->comm, MPI_MIN, 1, &state));
  PetscCall(PetscCalloc1(map->n + 1, &visits));
  if (state >= map->rstart && state < map->rend) visits[state - map->rstart] = busiest;
  PetscCall(CoarsestSolve(&hierarchy->coarsest, PETSC_TRUE, visits, visits));
  for (PetscInt i = 0; i < map->n; i++) {
    bounds[0] = PetscMax(bounds[0], -PetscRealPart(visits[i]));
    bounds[1] = Worse(bounds[1], PetscRealPart(visits[i]));
  }
  PetscCall(PetscFree(visits));
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 2, bounds));
  *depth = bounds[1] > 0 ? 1 + bounds[0] / bounds[1] : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The hierarchy is that of a chain's flows with a shift, so each node's excess is the shift times the flow within it.
  `depth` is the largest chance that the shift acts on a node before the chain leaves it: about the shift times the slowest
  time scale. `level` is the first on which that chance exceeds `deep`, or else the coarsest.
*/
PetscErrorCode MeasureWells(const Hierarchy *hierarchy, PetscReal deep, PetscReal *depth, PetscInt *level)
{
  const MPI_Comm comm  = hierarchy->coarsest.map->comm;
  const PetscInt last  = hierarchy->count - 1;
  PetscReal      total = 0, depths[MAX_LEVELS] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < hierarchy->level[PetscMin(1, last)].n; i++) total += hierarchy->level[PetscMin(1, last)].excess[i];
  PetscCall(ReduceReals(comm, MPIU_SUM, 1, &total));
  for (PetscInt l = 1; l <= last; l++) {
    const Level *const on = &hierarchy->level[l];

    /* The node that holds most of the flow is where the others drain to. */
    for (PetscInt i = 0; i < on->n; i++)
      if (on->excess[i] < 0.75 * total) depths[l] = Worse(depths[l], on->excess[i] * on->inverseDiagonal[i]);
  }
  PetscCall(ReduceReals(comm, MPIU_MAX, (PetscMPIInt)hierarchy->count, depths));
  *depth = 0;
  if (hierarchy->coarsest.map->N > 0) PetscCall(DepthOfCoarsest(hierarchy, hierarchy->level[last].excess, depth));
  *level = last;
  for (PetscInt l = last; l >= 1; l--) {
    *depth = PetscMax(*depth, depths[l]);
    if (depths[l] > deep) *level = l;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The group on the given level of each state and ghost. */
static PetscErrorCode GroupingOfLevel(const Graph *chain, const Hierarchy *hierarchy, PetscInt level, Grouping *grouping)
{
  PetscInt *group;

  PetscFunctionBegin;
  grouping->map = NULL;
  PetscCall(PetscLayoutReference(level ? hierarchy->level[level - 1].down.groups.map : chain->halo.map, &grouping->map));
  PetscCall(PetscMalloc1(GraphExtent(chain) + grouping->map->n, &group));
  for (PetscInt g = 0; g < grouping->map->n; g++) group[g] = grouping->map->rstart + g;
  for (PetscInt l = level - 1; l >= 0; l--) PetscCall(TransferFollow(&hierarchy->level[l].down, group, group));
  PetscCall(HaloSpread(&chain->halo, MPIU_INT, group));
  grouping->group = group;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The chain among the groups, with flows as rates, and with the jumps to a random state led through a hub. */
static PetscErrorCode LumpedChain(const Problem *problem, const Grouping *grouping, const Transfer *transfer, PetscReal jumps, Graph *lumped, PetscReal **mass)
{
  const PetscLayout map   = problem->chain->halo.map;
  Graph             flows = *problem->chain, coarse;
  PetscReal        *values, *toHub, *fromHub;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(flows.ptr[map->n], &flows.link, map->n, &values));
  PetscCall(HaloSpread(&flows.halo, MPIU_REAL, problem->x));
  PetscCall(GraphWeigh(problem->chain, NULL, problem->x, flows.link));
  PetscCall(GraphContract(&flows, grouping, &coarse));
  for (PetscInt i = 0; i < map->n; i++) values[i] = problem->rate[i] * problem->x[i];
  PetscCall(TransferCombine(transfer, MPIU_SUM, values, mass));
  for (PetscInt i = 0; i < map->n; i++) values[i] = jumps / (PetscReal)map->N;
  PetscCall(TransferCombine(transfer, MPIU_SUM, values, &fromHub));
  PetscCall(PetscMalloc1(coarse.halo.n, &toHub));
  for (PetscInt g = 0; g < coarse.halo.n; g++) toHub[g] = PetscMax(jumps * (*mass)[g], DBL_MIN);
  PetscCall(ChainAddHub(&coarse, 1, toHub, fromHub, lumped));
  PetscCall(PetscFree2(flows.link, values));
  PetscCall(PetscFree(toHub));
  PetscCall(PetscFree(fromHub));
  PetscCall(GraphDestroy(&coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Scales each group of a level by the stationary distribution of the lumped chain, as in the method of Koury, McAllister and Stewart.
  That chain is formed from positive numbers alone, so it shows flows between wells that any residual would lose to rounding.
*/
PetscErrorCode BalanceWells(Problem *problem, const Hierarchy *hierarchy, PetscInt level, PetscReal jumps, PetscReal *estimate)
{
  const FSAISing     solver = problem->solver;
  const MethodChoice choice = solver->choice;
  const PetscInt     n      = problem->chain->halo.n;
  PetscReal         *factor, *spread, *mass, largest = 0;
  Grouping           grouping;
  Transfer           transfer;
  Graph              lumped;

  PetscFunctionBegin;
  PetscCall(GroupingOfLevel(problem->chain, hierarchy, level, &grouping));
  PetscCall(TransferCreate(grouping.map, n, grouping.group, &transfer));
  PetscCall(LumpedChain(problem, &grouping, &transfer, jumps, &lumped, &mass));
  PetscCall(PetscMalloc2(GraphExtent(&lumped), &factor, TransferExtent(&transfer), &spread));
  for (PetscInt g = 0; g < lumped.halo.n; g++) factor[g] = 1;
  solver->choice = CHOICE_AUTOMATIC;
  PetscCall(SolveIrreducible(solver, &lumped, (Goal){PetscMax(problem->goal.tolerance / 1e3, 1e-13), PETSC_TRUE, PETSC_TRUE}, factor, estimate));
  solver->choice = choice;

  for (PetscInt g = 0; g < grouping.map->n; g++) largest = PetscMax(largest, factor[g] * mass[g]);
  PetscCall(ReduceReals(grouping.map->comm, MPIU_MAX, 1, &largest));
  for (PetscInt g = 0; g < grouping.map->n; g++) spread[g] = factor[g] / largest;
  PetscCall(HaloSpread(&transfer.groups, MPIU_REAL, spread));
  spread[TransferExtent(&transfer) - 1] = 1;
  for (PetscInt i = 0; i < n; i++) problem->x[i] *= spread[transfer.target[i]];

  PetscCall(PetscFree2(factor, spread));
  PetscCall(PetscFree(mass));
  PetscCall(GraphDestroy(&lumped));
  PetscCall(TransferDestroy(&transfer));
  PetscCall(GroupingDestroy(&grouping));
  PetscFunctionReturn(PETSC_SUCCESS);
}
