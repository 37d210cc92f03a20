/* The public function for long-run rewards. */
#include "solver/interface/call.h"
#include <petsctime.h>

static PetscErrorCode CheckDistribution(FSAISing solver, Vec x)
{
  const MPI_Comm   comm = PetscObjectComm((PetscObject)solver);
  PetscObjectId    id;
  PetscObjectState state;
  PetscBool        same;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)x, &id));
  PetscCall(PetscObjectStateGet((PetscObject)x, &state));
  same = (PetscBool)(id == solver->distribution.id && state == solver->distribution.state);
  PetscCall(ReduceAll(comm, &same));
  PetscCheck(same, comm, PETSC_ERR_ARG_WRONGSTATE, "The vector must be the distribution that the solver's last run has left, unchanged");
  PetscCheck(solver->distribution.unique, comm, PETSC_ERR_ARG_WRONGSTATE, "There are several closed classes, so the long run depends on the start");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingMeasure - Computes long-run rewards from the distribution that the solver has just found, each with a bound on its error

  Collective

  Input Parameters:
+ solver  - the solver
. x       - the result of its last run, of `FSAISingStationary()`, `FSAISingLongRunFrom()`, `FSAISingTeleportTo()` or their short forms
. count   - the number of rewards
- rewards - what is earned for each step or unit of time in each state; for the probability of a set, 1 on the set

  Output Parameters:
+ values - the long-run rewards for each step or unit of time, on all ranks
. bounds - on their absolute errors; infinite if the distribution is unproved
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: beginner

  Note:
  It takes no further solve, and continues the record of that run. The tolerance bounds each error over the largest magnitude in the reward.
  If the run was made with `FSAISingSetRelative()`, it bounds the error over the long-run mean of that magnitude, unless this is below 1e-25 of the largest.

.seealso: `FSAISingStationary()`, `FSAISingLongRunFrom()`, `FSAISingTeleportTo()`, `FSAISingSetRelative()`
@*/
PetscErrorCode FSAISingMeasure(FSAISing solver, Vec x, PetscInt count, const Vec rewards[], PetscReal values[], PetscReal bounds[], FSAISingStatus *status)
{
  const Distribution *left;
  PetscReal          *probability, *f, figure;
  PetscLayout         map;
  Halo                halo;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscValidLogicalCollectiveInt(solver, count, 3);
  PetscCall(CheckDistribution(solver, x));
  PetscCall(VecGetLayout(x, &map));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(CheckLength(map, rewards[k], "reward"));
    PetscCall(CheckValues(rewards[k], -LARGEST_REWARD, LARGEST_REWARD, "reward"));
  }
  PetscCall(PetscTime(&solver->start));
  solver->start -= solver->seconds;
  left   = &solver->distribution;
  figure = left->known.error;
  PetscCall(HaloCreate(map, 0, NULL, &halo));
  PetscCall(PetscMalloc2(map->n, &probability, map->n, &f));
  PetscCall(VecToArray(x, probability));
  for (PetscInt k = 0; k < count; k++) {
    Mean mean;

    PetscCall(VecToArray(rewards[k], f));
    SolverLogged(FSAISING_Check, solver, BoundMean(&halo, probability, left->known, f, &mean));
    values[k] = mean.value;
    bounds[k] = left->proved ? mean.error : NO_PROOF;
    figure    = PetscMax(figure, mean.figure);
  }
  PetscCall(PetscFree2(probability, f));
  PetscCall(HaloDestroy(&halo));
  solver->accuracy     = (Accuracy){figure, (PetscBool)(left->proved && figure < NO_PROOF)};
  solver->perturbation = 0; /* the distribution's error has it already */
  solver->message[0]   = 0;
  PetscCall(SolverConclude(solver, left->known.relative ? "the relative error" : "the error", status));
  PetscFunctionReturn(PETSC_SUCCESS);
}
