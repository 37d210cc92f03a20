/* The answers that follow from an elimination, by going through its stages and back. */
#include "gth/elimination.h"

typedef enum {
  SPREAD,
  COLLECT
} Exchange;

/* Copies the owners' values to the ghosts, or adds the ghosts to their owners and clears them. */
static PetscErrorCode ExchangeGhosts(const Elimination *elimination, Exchange exchange, Wide values[])
{
  const Ghosts *const ghosts = &elimination->ghosts;
  Wide *const         copies = values + elimination->map->n;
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
INLINE_FMA static PetscErrorCode Push(const Elimination *elimination, PetscInt count, const Move moves[], Wide values[])
{
  PetscFunctionBegin;
  for (const Move *move = moves; move < moves + count; move++)
    if (move->to >= 0 && values[move->from].m.high > 0) values[move->to] = WidePlus(values[move->to], WideTimes(values[move->from], move->value));
  PetscCall(ExchangeGhosts(elimination, COLLECT, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries expectations against the moves. */
INLINE_FMA static PetscErrorCode Pull(const Elimination *elimination, PetscInt count, const Move moves[], Wide values[])
{
  PetscFunctionBegin;
  PetscCall(ExchangeGhosts(elimination, SPREAD, values));
  for (const Move *move = moves; move < moves + count; move++)
    if (move->to >= 0) values[move->from] = WidePlus(values[move->from], WideTimes(move->value, values[move->to]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last state of a closed class has no pivot, and sets the scale of its class. */
static void DivideByPivots(const Elimination *elimination, const Stage *stage, Wide values[])
{
  for (PetscInt r = 0; r < stage->nremoved; r++) {
    const PetscInt i = stage->removed[r];

    values[i] = elimination->pivot[i].m.high > 0 ? WideOver(values[i], elimination->pivot[i]) : WIDE_ONE;
  }
}

static PetscErrorCode WithGhosts(const Elimination *elimination, const Wide owned[], Wide **values)
{
  const PetscInt n = elimination->map->n;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n + elimination->ghosts.count + 1, values));
  for (PetscInt i = 0; i < n + elimination->ghosts.count; i++) (*values)[i] = i < n ? owned[i] : WIDE_ZERO;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean time spent in each state, from a start with this distribution. From zeros, a multiple of the stationary distribution of each closed class. */
PetscErrorCode EliminationOccupation(const Elimination *elimination, Wide time[])
{
  Wide *values;

  PetscFunctionBegin;
  PetscCall(WithGhosts(elimination, time, &values));
  for (PetscInt s = 0; s < elimination->nstages; s++) PetscCall(Push(elimination, elimination->stage[s].nleaving, elimination->stage[s].leaving, values));
  for (PetscInt s = elimination->nstages - 1; s >= 0; s--) {
    PetscCall(Push(elimination, elimination->stage[s].nentering, elimination->stage[s].entering, values));
    DivideByPivots(elimination, &elimination->stage[s], values);
  }
  PetscCall(PetscArraycpy(time, values, elimination->map->n));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the chain collects from each state until it leaves, if it collects at these rates. */
PetscErrorCode EliminationExpectation(const Elimination *elimination, Wide gain[])
{
  Wide *values;

  PetscFunctionBegin;
  PetscCall(WithGhosts(elimination, gain, &values));
  for (PetscInt s = 0; s < elimination->nstages; s++) {
    DivideByPivots(elimination, &elimination->stage[s], values);
    PetscCall(Pull(elimination, elimination->stage[s].nentering, elimination->stage[s].entering, values));
  }
  for (PetscInt s = elimination->nstages - 1; s >= 0; s--) PetscCall(Pull(elimination, elimination->stage[s].nleaving, elimination->stage[s].leaving, values));
  PetscCall(PetscArraycpy(gain, values, elimination->map->n));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
