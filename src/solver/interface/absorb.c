/* The public functions for absorption and reaching. */
#include "solver/absorbing/transient.h"
#include "solver/interface/call.h"

/* The chance of leaving the transient states for those whose label is `wanted`. */
static PetscErrorCode ChanceOfEntering(const Call *call, Transient *transient, const PetscInt label[], PetscInt wanted, Vec result)
{
  const FSAISing solver = transient->block.solver;
  const PetscInt n      = transient->block.chain->halo.n;
  PetscReal     *values;
  Accuracy       accuracy;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &values));
  for (PetscInt i = 0; i < n; i++) values[i] = label[i] == wanted;
  PetscCall(TransientProbability(transient, values, &accuracy));
  solver->accuracy = WorseOf(solver->accuracy, accuracy);
  PetscCall(ArrangementGet(&call->arrangement, values, result));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean time in the transient states. Of the others, those that `never` marks get infinity and the rest 0. */
static PetscErrorCode TimeToLeave(const Call *call, Transient *transient, const PetscInt never[], Vec result)
{
  const FSAISing solver = transient->block.solver;
  const PetscInt n      = transient->block.chain->halo.n;
  PetscReal     *values;
  Accuracy       accuracy;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &values));
  for (PetscInt i = 0; i < n; i++) values[i] = never && never[i] ? INFINITY : 0;
  PetscCall(TransientMeanTime(transient, values, &accuracy));
  solver->accuracy = WorseOf(solver->accuracy, accuracy);
  PetscCall(ArrangementGet(&call->arrangement, values, result));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* When all classes are asked for, the errors of the separate solves should not show in the sum. */
static PetscErrorCode MakeSumsOne(PetscInt count, Vec probability[])
{
  Vec sum;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < count; c++)
    if (!probability[c]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(probability[0], &sum));
  PetscCall(VecZeroEntries(sum));
  for (PetscInt c = 0; c < count; c++) PetscCall(VecAXPY(sum, 1, probability[c]));
  for (PetscInt c = 0; c < count; c++) PetscCall(VecPointwiseDivide(probability[c], probability[c], sum));
  PetscCall(VecDestroy(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingAbsorb - Computes the chances of ending in each closed class, and the mean time until one is entered

  Collective

  Input Parameters:
+ solver - the solver
. chain  - a square sparse matrix of rates or probabilities, all of one sign; its diagonal is ignored
- count  - the length of `probability`, at most the number of closed classes

  Output Parameters:
+ probability - for each class of `FSAISingClasses()` a vector for the chance from each state, or `NULL` to skip it
. time        - the mean time, or the mean number of steps of a discrete chain; or `NULL`
- status      - whether the tolerance was met; with `NULL` a failure is an error

  Level: intermediate

  Note:
  Each vector costs one solve. The tolerance bounds the largest error of a probability, and the relative error of a time.

.seealso: `FSAISingClasses()`, `FSAISingReach()`, `FSAISingLongRun()`
@*/
PetscErrorCode FSAISingAbsorb(FSAISing solver, Mat chain, PetscInt count, Vec probability[], Vec time, FSAISingStatus *status)
{
  PetscInt *inside, *label;
  Call      call;
  Transient transient;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, chain));
  PetscValidLogicalCollectiveInt(solver, count, 3);
  if (count > 0) PetscAssertPointer(probability, 4);
  for (PetscInt c = 0; c < count; c++)
    if (probability[c]) PetscCall(SolverCheckVector(solver, chain, probability[c], "vector of probabilities"));
  if (time) PetscCall(SolverCheckVector(solver, chain, time, "vector of times"));
  PetscCall(CallCreate(solver, chain, AS_CHAIN_IN_TIME, &call));
  PetscCall(CallFindClasses(solver, &call));
  if (count < 0 || count > solver->classes) {
    PetscCall(CallDestroy(&call));
    SETERRQ(PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "Asked for %" PetscInt_FMT " classes, but the chain has %" PetscInt_FMT, count, solver->classes);
  }
  PetscCall(PetscMalloc2(GraphExtent(&call.graph), &inside, call.graph.halo.n, &label));
  for (PetscInt i = 0; i < call.graph.halo.n; i++) inside[i] = (label[i] = SetNumber(&call.classes, i)) < 0;
  /* Rescaling to a sum of 1 can add the errors of all classes to one of them. */
  PetscCall(TransientCreate(solver, &call.graph, inside, SolverAim(solver) / (count == solver->classes ? (PetscReal)count + 2 : 1), &transient));
  for (PetscInt c = 0; c < count; c++) {
    if (probability[c] && solver->classes == 1) PetscCall(VecSet(probability[c], 1));
    else if (probability[c]) PetscCall(ChanceOfEntering(&call, &transient, label, c, probability[c]));
  }
  if (count == solver->classes && count > 1) {
    /* The sum is within count * e of 1, and takes count roundings. */
    const PetscReal e = solver->accuracy.error, spread = (PetscReal)count * (e + UNIT_ROUNDOFF), rescaled = RoundUp((e + spread) / (1 - spread) + UNIT_ROUNDOFF, 6);

    if (rescaled <= SolverAim(solver)) PetscCall(MakeSumsOne(count, probability));
    if (rescaled <= SolverAim(solver)) solver->accuracy.error = rescaled;
  }
  transient.tolerance = PetscMax(transient.tolerance, SolverAim(solver));
  if (time) PetscCall(TimeToLeave(&call, &transient, NULL, time));
  PetscCall(TransientDestroy(&transient));
  PetscCall(PetscFree2(inside, label));
  PetscCall(CallDestroy(&call));
  PetscCall(SolverConclude(solver, "the error", status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTargets(FSAISing solver, Mat chain, IS target)
{
  PetscInt states, count, least, most, bounds[2], bad;

  PetscFunctionBegin;
  PetscCall(MatGetSize(chain, &states, NULL));
  PetscCall(ISGetLocalSize(target, &count));
  PetscCall(ISGetMinMax(target, &least, &most));
  bounds[0] = count ? -least : 0;
  bounds[1] = count ? most : 0;
  PetscCall(ReduceInts(PetscObjectComm((PetscObject)solver), MPI_MAX, 2, bounds));
  bad = bounds[0] > 0 ? -bounds[0] : bounds[1];
  PetscCheck(bad >= 0 && bad < states, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "There is no target state %" PetscInt_FMT " among %" PetscInt_FMT, bad,
             states);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the targets, and takes away the moves that leave them. */
static PetscErrorCode StopAtTargets(Call *call, IS target, PetscInt marked[])
{
  Graph *const    chain = &call->graph;
  const PetscInt *given;
  PetscInt        count, *wanted, *arrived;
  Route           route;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(target, &count));
  PetscCall(PetscMalloc1(count, &wanted));
  PetscCall(ISGetIndices(target, &given));
  PetscCall(PetscArraycpy(wanted, given, count));
  PetscCall(ISRestoreIndices(target, &given));
  PetscCall(ArrangementFind(&call->arrangement, count, wanted));
  PetscCall(RouteCreateToOwners(chain->halo.map, count, wanted, &route));
  PetscCall(PetscMalloc1(route.received, &arrived));
  PetscCall(RouteSend(&route, sizeof(PetscInt), wanted, arrived));
  PetscCall(PetscFree(wanted));
  for (PetscInt k = 0; k < route.received; k++) marked[arrived[k] - chain->halo.map->rstart] = 1;
  PetscCall(PetscFree(arrived));
  PetscCall(RouteDestroy(&route));
  PetscCall(HaloSpread(&chain->halo, MPIU_INT, marked));
  for (PetscInt i = 0; i < chain->halo.n; i++) {
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) {
      if (marked[i]) chain->link[k].out = 0;
      if (marked[chain->node[k]]) chain->link[k].in = 0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingReach - Computes the chance of ever reaching a set of states, and the mean time that it takes

  Collective

  Input Parameters:
+ solver - the solver
. chain  - a square sparse matrix of rates or probabilities, all of one sign; its diagonal is ignored
- target - the global indices of the set; any rank may list any of them

  Output Parameters:
+ probability - the chance from each state, or `NULL`
. time        - the mean time or number of steps, infinite where the target may be missed; or `NULL`
- status      - whether the tolerance was met; with `NULL` a failure is an error

  Level: intermediate

  Note:
  Chances of exactly 0 and 1 follow from the graph alone.

.seealso: `FSAISingAbsorb()`
@*/
PetscErrorCode FSAISingReach(FSAISing solver, Mat chain, IS target, Vec probability, Vec time, FSAISingStatus *status)
{
  PetscInt *marked, *mayHit, *mayMiss, *inside, extent;
  Call      call;
  Transient transient;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, chain));
  PetscValidHeaderSpecific(target, IS_CLASSID, 3);
  if (probability) PetscCall(SolverCheckVector(solver, chain, probability, "vector of probabilities"));
  if (time) PetscCall(SolverCheckVector(solver, chain, time, "vector of times"));
  PetscCall(CheckTargets(solver, chain, target));
  PetscCall(CallCreate(solver, chain, AS_CHAIN_IN_TIME, &call));
  extent = GraphExtent(&call.graph);
  PetscCall(PetscCalloc4(extent, &marked, extent, &mayHit, extent, &mayMiss, extent, &inside));
  PetscCall(StopAtTargets(&call, target, marked));
  PetscCall(PetscArraycpy(mayHit, marked, extent));
  PetscCall(ChainSearch(&call.graph, BACKWARD, mayHit));
  for (PetscInt i = 0; i < call.graph.halo.n; i++) mayMiss[i] = !mayHit[i];
  PetscCall(ChainSearch(&call.graph, BACKWARD, mayMiss));
  PetscCall(HaloSpread(&call.graph.halo, MPIU_INT, mayMiss));
  if (probability) {
    for (PetscInt i = 0; i < call.graph.halo.n; i++) inside[i] = mayHit[i] && mayMiss[i];
    PetscCall(TransientCreate(solver, &call.graph, inside, SolverAim(solver), &transient));
    PetscCall(ChanceOfEntering(&call, &transient, mayMiss, 0, probability));
    PetscCall(TransientDestroy(&transient));
  }
  if (time) {
    for (PetscInt i = 0; i < call.graph.halo.n; i++) inside[i] = !marked[i] && !mayMiss[i];
    PetscCall(TransientCreate(solver, &call.graph, inside, SolverAim(solver), &transient));
    PetscCall(TimeToLeave(&call, &transient, mayMiss, time));
    PetscCall(TransientDestroy(&transient));
  }
  PetscCall(PetscFree4(marked, mayHit, mayMiss, inside));
  PetscCall(CallDestroy(&call));
  PetscCall(SolverConclude(solver, "the error", status));
  PetscFunctionReturn(PETSC_SUCCESS);
}
