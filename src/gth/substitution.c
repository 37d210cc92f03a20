/* The answers that follow from a state reduction, by going through its stages and back. */
#include "gth/elimination.h"

typedef enum {
  SPREAD,
  COLLECT
} Exchange;

/* Copies the owners' values to the ghosts, or adds the ghosts to their owners and clears them. */
static PetscErrorCode ExchangeGhosts(const Reduction *reduction, Exchange exchange, Wide values[])
{
  const Ghosts *const ghosts = &reduction->ghosts;
  Wide *const         copies = values + reduction->map->n;
  Wide               *buffer;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ghosts->route.received, &buffer));
  if (exchange == SPREAD) {
    for (PetscInt k = 0; k < ghosts->route.received; k++) buffer[k] = values[ghosts->asked[k]];
    PetscCall(RouteReply(&ghosts->route, sizeof(Wide), buffer, copies));
  } else {
    PetscCall(RouteSend(&ghosts->route, sizeof(Wide), copies, buffer));
    for (PetscInt k = 0; k < ghosts->route.received; k++) values[ghosts->asked[k]] = WidePlus(values[ghosts->asked[k]], buffer[k]);
    for (PetscInt g = 0; g < ghosts->count; g++) copies[g] = WIDE_ZERO;
  }
  PetscCall(PetscFree(buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries mass along the moves. */
static PetscErrorCode Push(const Reduction *reduction, PetscInt count, const Move moves[], Wide values[])
{
  PetscFunctionBegin;
  for (const Move *move = moves; move < moves + count; move++)
    if (move->to >= 0) values[move->to] = WidePlus(values[move->to], WideTimes(values[move->from], move->value));
  PetscCall(ExchangeGhosts(reduction, COLLECT, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries expectations against the moves. */
static PetscErrorCode Pull(const Reduction *reduction, PetscInt count, const Move moves[], Wide values[])
{
  PetscFunctionBegin;
  PetscCall(ExchangeGhosts(reduction, SPREAD, values));
  for (const Move *move = moves; move < moves + count; move++)
    if (move->to >= 0) values[move->from] = WidePlus(values[move->from], WideTimes(move->value, values[move->to]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last state of a closed class has no pivot, and sets the scale of its class. */
static void DivideByPivots(const Reduction *reduction, const Stage *stage, Wide values[])
{
  for (PetscInt r = 0; r < stage->nremoved; r++) {
    const PetscInt i = stage->removed[r];

    values[i] = reduction->pivot[i].m > 0 ? WideOver(values[i], reduction->pivot[i]) : WIDE_ONE;
  }
}

static PetscErrorCode WideVector(const Reduction *reduction, const PetscReal owned[], Wide **values)
{
  const PetscInt n = reduction->map->n;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n + reduction->ghosts.count + 1, values));
  for (PetscInt i = 0; i < n + reduction->ghosts.count; i++) (*values)[i] = WideFromReal(owned && i < n ? owned[i] : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean time spent in each state when the chain starts from `start`. With NULL, a multiple of the stationary distribution of each class. */
PetscErrorCode ReductionOccupation(const Reduction *reduction, const PetscReal start[], Wide time[])
{
  Wide *values;

  PetscFunctionBegin;
  PetscCall(WideVector(reduction, start, &values));
  for (PetscInt s = 0; s < reduction->nstages && start; s++) PetscCall(Push(reduction, reduction->stage[s].nleaving, reduction->stage[s].leaving, values));
  for (PetscInt s = reduction->nstages - 1; s >= 0; s--) {
    PetscCall(Push(reduction, reduction->stage[s].nentering, reduction->stage[s].entering, values));
    DivideByPivots(reduction, &reduction->stage[s], values);
  }
  PetscCall(PetscArraycpy(time, values, reduction->map->n));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the chain collects from each state until it escapes, if it collects at the rate `gain`. */
PetscErrorCode ReductionExpectation(const Reduction *reduction, const PetscReal gain[], PetscReal expected[])
{
  Wide *values;

  PetscFunctionBegin;
  PetscCall(WideVector(reduction, gain, &values));
  for (PetscInt s = 0; s < reduction->nstages; s++) {
    DivideByPivots(reduction, &reduction->stage[s], values);
    PetscCall(Pull(reduction, reduction->stage[s].nentering, reduction->stage[s].entering, values));
  }
  for (PetscInt s = reduction->nstages - 1; s >= 0; s--) PetscCall(Pull(reduction, reduction->stage[s].nleaving, reduction->stage[s].leaving, values));
  for (PetscInt i = 0; i < reduction->map->n; i++) expected[i] = WideToReal(values[i]);
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a chain made of closed classes, or of one if `classes` is NULL. Each class is scaled into the range of a double, but not yet to a sum of 1. */
PetscErrorCode ReductionStationary(const Reduction *reduction, const Sets *classes, PetscReal x[])
{
  const PetscInt n = reduction->map->n;
  PetscMPIInt    count;
  PetscInt      *top;
  Wide          *values;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(classes ? classes->count : 1, &count));
  PetscCall(PetscMalloc2(n, &values, count, &top));
  PetscCall(ReductionOccupation(reduction, NULL, values));
  for (PetscInt c = 0; c < count; c++) top[c] = WIDE_ZERO.e;
  for (PetscInt i = 0; i < n; i++) top[classes ? classes->of[i] : 0] = PetscMax(top[classes ? classes->of[i] : 0], values[i].e);
  PetscCall(ReduceInts(reduction->map->comm, MPI_MAX, count, top));
  for (PetscInt i = 0; i < n; i++) x[i] = WideToReal((Wide){values[i].m, values[i].e - top[classes ? classes->of[i] : 0] + 1});
  PetscCall(PetscFree2(values, top));
  PetscFunctionReturn(PETSC_SUCCESS);
}
