/* The sets and weights that the public functions take. */
#include "solver/interface/call.h"
#include "sparse/route.h"

/* Beyond this, weights could overflow as the rates of a hub. */
#define LARGEST_WEIGHT 1e200

PetscErrorCode MarkStates(Mat A, IS states, const char noun[], Vec *marked)
{
  const PetscInt *listed;
  PetscInt        count, least, most, bounds[2], bad, *arrived;
  PetscScalar    *mark;
  PetscLayout     map;
  Route           route;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(states, IS_CLASSID, 2);
  PetscCall(MatGetLayouts(A, &map, NULL));
  PetscCall(ISGetLocalSize(states, &count));
  PetscCall(ISGetMinMax(states, &least, &most));
  bounds[0] = count ? -least : 0;
  bounds[1] = count ? most : 0;
  PetscCall(ReduceInts(map->comm, MPI_MAX, 2, bounds));
  bad = bounds[0] > 0 ? -bounds[0] : bounds[1];
  PetscCheck(bad >= 0 && bad < map->N, map->comm, PETSC_ERR_ARG_OUTOFRANGE, "There is no %s %" PetscInt_FMT " among %" PetscInt_FMT, noun, bad, map->N);
  PetscCall(ISGetIndices(states, &listed));
  PetscCall(RouteCreateToOwners(map, count, listed, &route));
  PetscCall(PetscMalloc1(route.received, &arrived));
  PetscCall(RouteSend(&route, sizeof(PetscInt), listed, arrived));
  PetscCall(ISRestoreIndices(states, &listed));
  PetscCall(MatCreateVecs(A, NULL, marked));
  PetscCall(VecZeroEntries(*marked));
  PetscCall(VecGetArray(*marked, &mark));
  for (PetscInt k = 0; k < route.received; k++) mark[arrived[k] - map->rstart] = 1;
  PetscCall(VecRestoreArray(*marked, &mark));
  PetscCall(PetscFree(arrived));
  PetscCall(RouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckValues(Vec v, PetscReal least, PetscReal most, const char noun[])
{
  const PetscScalar *value;
  PetscLayout        map;
  PetscInt           bad;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(v, &map));
  PetscCall(VecGetArrayRead(v, &value));
  bad = map->N;
  for (PetscInt i = map->n - 1; i >= 0; i--)
    if (!(PetscRealPart(value[i]) >= least && PetscRealPart(value[i]) <= most)) bad = map->rstart + i;
  PetscCall(VecRestoreArrayRead(v, &value));
  PetscCall(ReduceInts(map->comm, MPI_MIN, 1, &bad));
  PetscCheck(bad == map->N, map->comm, PETSC_ERR_ARG_OUTOFRANGE, "The %s must be from %g to %g, but is not for state %" PetscInt_FMT, noun, (double)least, (double)most, bad);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckProportions(Mat A, Vec weights, const char noun[])
{
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(CheckVector(A, weights, noun));
  PetscCall(CheckValues(weights, 0, LARGEST_WEIGHT, noun));
  PetscCall(VecMax(weights, NULL, &largest));
  PetscCheck(largest > 0, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_OUTOFRANGE, "The %s is zero for every state", noun);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallPutStart(FSAISing solver, const Call *call, Vec weights, PetscReal **start)
{
  const Halo *const halo = &call->graph.halo;
  PetscReal        *sum;
  PetscInt          count = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(halo->n + 1, start));
  PetscCall(ArrangementPut(&call->arrangement, weights, *start));
  PetscCall(SetsSum(NULL, halo, *start, &sum));
  for (PetscInt i = 0; i < halo->n; i++) {
    if ((*start)[i] == 0) continue;
    /* A state stays a possible start, and the checker allows for underflow. */
    (*start)[i] = PetscMax((*start)[i] / *sum, DBL_TRUE_MIN);
    count++;
  }
  PetscCall(PetscFree(sum));
  PetscCall(ReduceInts(halo->map->comm, MPI_SUM, 1, &count));
  /* Once for the start, and once for an average over it. */
  if (count > 1) solver->perturbation = OfProduct(Proved(solver->perturbation), Proved(2 * (SumRoundoff(halo->map) + 2 * UNIT_ROUNDOFF))).error;
  PetscFunctionReturn(PETSC_SUCCESS);
}
