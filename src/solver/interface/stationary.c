/* The public functions for long-run distributions. */
#include "solver/absorbing/transient.h"
#include "solver/interface/call.h"
#include "solver/stationary/stationary.h"

/*@
  FSAISingClasses - Finds the closed classes of a chain

  Collective

  Input Parameters:
+ solver - the solver
- chain  - a square sparse matrix of rates or probabilities, all of one sign; its diagonal is ignored

  Output Parameters:
+ count   - the number of closed classes, or `NULL`
- classes - for each local state its class, numbered from 0 in the order of the smallest states, or -1 if it is transient; or `NULL`

  Level: intermediate

  Note:
  The caller destroys the index set.

.seealso: `FSAISingStationary()`, `FSAISingAbsorb()`
@*/
PetscErrorCode FSAISingClasses(FSAISing solver, Mat chain, PetscInt *count, IS *classes)
{
  PetscInt *number, *users;
  Call      call;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidHeaderSpecific(chain, MAT_CLASSID, 2);
  PetscCall(CallCreate(solver, chain, AS_CHAIN, &call));
  PetscCall(CallFindClasses(solver, &call));
  if (count) *count = call.classes.count;
  PetscCall(PetscMalloc2(call.graph.halo.n, &number, call.arrangement.map->n, &users));
  for (PetscInt i = 0; i < call.graph.halo.n; i++) number[i] = SetNumber(&call.classes, i);
  PetscCall(ArrangementGetInts(&call.arrangement, number, users));
  if (classes) PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)chain), call.arrangement.map->n, users, PETSC_COPY_VALUES, classes));
  PetscCall(PetscFree2(number, users));
  PetscCall(CallDestroy(&call));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of the net flows, in magnitude, over the total flow. */
static PetscErrorCode RelativeResidual(const Graph *chain, const PetscReal x[], PetscReal *residual)
{
  PetscReal sums[2] = {0, 0}, *spread;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GraphExtent(chain), &spread));
  PetscCall(PetscArraycpy(spread, x, chain->halo.n));
  PetscCall(HaloSpread(&chain->halo, MPIU_REAL, spread));
  for (PetscInt i = 0; i < chain->halo.n; i++) {
    PetscReal net = 0, out = 0;

    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) {
      net += chain->link[k].in * spread[chain->node[k]] - chain->link[k].out * x[i];
      out += chain->link[k].out;
    }
    sums[0] += PetscAbsReal(net);
    sums[1] += PetscAbsReal(out * x[i]);
  }
  PetscCall(PetscFree(spread));
  PetscCall(ReduceReals(chain->halo.map->comm, MPIU_SUM, 2, sums));
  *residual = sums[1] > 0 ? sums[0] / sums[1] : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the classes and their distributions, from `start` if that is given. The caller frees x. */
static PetscErrorCode Distributions(FSAISing solver, Call *call, Goal goal, Vec start, PetscReal **x)
{
  PetscFunctionBegin;
  PetscCall(SolverFindClasses(solver, &call->graph, &call->classes));
  PetscCall(PetscCalloc1(call->graph.halo.n, x));
  if (start) PetscCall(ArrangementPut(&call->arrangement, start, *x));
  goal.relative = solver->relative;
  goal.guess    = start ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(SolveEachClass(solver, &call->graph, &call->classes, goal, *x, &solver->accuracy));
  PetscCall(RelativeResidual(&call->graph, *x, &solver->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline const char *Quantity(FSAISing solver)
{
  return solver->relative ? "the relative error" : "the error";
}

/* Ends the run, and keeps what FSAISingMeasure() needs. */
static PetscErrorCode Conclude(FSAISing solver, Vec x, PetscBool unique, FSAISingStatus *status)
{
  Distribution *const left = &solver->distribution;

  PetscFunctionBegin;
  PetscCall(ReduceReals(PetscObjectComm((PetscObject)solver), MPIU_MAX, 1, &solver->tail));
  PetscCall(SolverConclude(solver, Quantity(solver), status));
  /* The errors of the chances of classes, and of relays, are factors below 2 on the tail. */
  *left = (Distribution){.known = {solver->accuracy.error, 4 * solver->tail, solver->relative}, .proved = solver->accuracy.proved, .unique = unique};
  PetscCall(PetscObjectGetId((PetscObject)x, &left->id));
  PetscCall(PetscObjectStateGet((PetscObject)x, &left->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(FSAISing solver, Call *call, PetscReal **values, Vec x, PetscBool started, FSAISingStatus *status)
{
  PetscFunctionBegin;
  PetscCall(ArrangementGet(&call->arrangement, *values, x));
  PetscCall(PetscFree(*values));
  PetscCall(CallDestroy(call));
  PetscCall(Conclude(solver, x, (PetscBool)(started || solver->classes == 1), status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RelativeResidualOfRates(const Rates *rates, PetscReal x[], PetscReal *residual)
{
  PetscReal sums[2] = {0, 0};
  DD       *y;

  PetscFunctionBegin;
  PetscCall(MallocLarge(RatesExtent(rates), &y));
  for (PetscInt i = 0; i < rates->halo.n; i++) y[i] = DDFromReal(x[i]);
  PetscCall(Residual(&(Equations){.form = NET_FLOW, .rates = rates}, y, x, NULL));
  for (PetscInt i = 0; i < rates->halo.n; i++) {
    sums[0] += PetscAbsReal(x[i]);
    sums[1] += rates->out[i].high * y[i].high;
  }
  PetscCall(PetscFree(y));
  PetscCall(ReduceReals(rates->halo.map->comm, MPIU_SUM, 2, sums));
  *residual = sums[1] > 0 ? sums[0] / sums[1] : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Building the graph and searching it for classes can cost as much as all of a solve on one level. */
static PetscErrorCode TryTheMatrixItself(FSAISing solver, const Arrangement *arrangement, Vec x, Attempt *attempt)
{
  Rates      rates;
  PetscReal *values, entries;

  PetscFunctionBegin;
  *attempt = (Attempt){.error = NO_PROOF};
  if (solver->choice != CHOICE_AUTOMATIC || solver->relative) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RatesCreate(arrangement->A, (PetscBool)(solver->orientation == FSAISING_BY_ROWS), &rates));
  entries = (PetscReal)AIJViewEntries(&rates.view);
  PetscCall(ReduceReals(rates.halo.map->comm, MPIU_SUM, 1, &entries));
  if (!EliminationSuits((PetscReal)rates.halo.map->N, entries - (PetscReal)rates.halo.map->N)) {
    PetscCall(MallocLarge(rates.halo.n, &values));
    if (solver->guess) PetscCall(ArrangementPut(arrangement, x, values));
    PetscCall(TryOneLevel(solver, &rates, (Goal){.tolerance = SolverAim(solver), .guess = solver->guess}, PETSC_FALSE, values, attempt));
    if (attempt->moved || attempt->error < NO_PROOF) PetscCall(ArrangementGet(arrangement, values, x));
    if (attempt->error < NO_PROOF) PetscCall(RelativeResidualOfRates(&rates, values, &solver->residual));
    PetscCall(PetscFree(values));
  }
  PetscCall(RatesDestroy(&rates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingStationary - Computes the stationary distribution of a Markov chain

  Collective

  Input Parameters:
+ solver - the solver
- chain  - a square sparse matrix of rates or probabilities, all of one sign; its diagonal is ignored

  Output Parameters:
+ x      - the distribution, with the row layout of the matrix
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: beginner

  Note:
  P, Q and -Q all serve as the chain. Transient states get 0, and each closed class sums to 1; see `FSAISingGetClassCount()`.
  Unless the status is `FSAISING_CONVERGED`, x is only the last attempt.

.seealso: `FSAISingSetTolerance()`, `FSAISingSetRelative()`, `FSAISingSetOrientation()`, `FSAISingGetErrorBound()`, `FSAISingLongRun()`
@*/
PetscErrorCode FSAISingStationary(FSAISing solver, Mat chain, Vec x, FSAISingStatus *status)
{
  PetscReal *values;
  Call       call = {0};
  Attempt    attempt;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, chain));
  PetscCall(CheckVector(chain, x, "result"));
  PetscCall(ArrangementCreate(solver, chain, AS_CHAIN, &call.arrangement));
  PetscCall(CallDestroyOnError(TryTheMatrixItself(solver, &call.arrangement, x, &attempt), &call));
  if (attempt.error <= SolverAim(solver) || (attempt.error <= 2 && !SolverMayIterate(solver))) {
    solver->classes  = 1;
    solver->accuracy = Proved(attempt.error);
    PetscCall(CallDestroy(&call));
    PetscCall(Conclude(solver, x, PETSC_TRUE, status));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CallDestroyOnError(SolverCreateChain(solver, call.arrangement.A, &call.graph), &call));
  PetscCall(Distributions(solver, &call, (Goal){.tolerance = SolverAim(solver), .slow = attempt.dropped, .ownGuess = (PetscBool)(attempt.moved && !solver->guess)},
                          solver->guess || attempt.moved ? x : NULL, &values));
  PetscCall(Finish(solver, &call, &values, x, PETSC_FALSE, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingLongRunFrom - Computes the long-run average distribution of a chain that starts from a given distribution

  Collective

  Input Parameters:
+ solver - the solver
. chain  - a square sparse matrix of rates or probabilities, all of one sign; its diagonal is ignored
- start  - weights, to which the initial distribution is proportional

  Output Parameters:
+ x      - the distribution
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: intermediate

  Note:
  One solve on the transient states gives the chances of all classes together.

.seealso: `FSAISingLongRun()`, `FSAISingStationary()`, `FSAISingMeasure()`
@*/
PetscErrorCode FSAISingLongRunFrom(FSAISing solver, Mat chain, Vec start, Vec x, FSAISingStatus *status)
{
  PetscReal *values, *chance, *initial, tail;
  Accuracy   ofChances;
  Call       call;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, chain));
  PetscCall(CheckVector(chain, x, "result"));
  PetscCall(CheckProportions(chain, start, "start"));
  PetscCall(CallCreate(solver, chain, AS_CHAIN, &call));
  PetscCall(CallPutStart(solver, &call, start, &initial));
  PetscCall(Distributions(solver, &call, (Goal){.tolerance = 0.45 * solver->tolerance}, NULL, &values));
  PetscCall(ChancesOfClasses(solver, &call.graph, &call.classes, initial, 0.3 * solver->tolerance, solver->relative, &chance, &ofChances, &tail));
  solver->accuracy = OfProduct(solver->accuracy, ofChances);
  solver->tail += tail + (PetscReal)call.graph.halo.map->N * DBL_MIN;
  for (PetscInt i = 0; i < call.graph.halo.n; i++)
    if (call.classes.of[i] >= 0) values[i] *= chance[call.classes.of[i]];
  PetscCall(PetscFree(chance));
  PetscCall(PetscFree(initial));
  PetscCall(Finish(solver, &call, &values, x, PETSC_TRUE, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingLongRun - Computes the long-run average distribution of a chain that starts in a given state

  Collective

  Input Parameters:
+ solver - the solver
. chain  - a square sparse matrix of rates or probabilities, all of one sign; its diagonal is ignored
- state  - the global index of the start

  Output Parameters:
+ x      - the distribution
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: intermediate

.seealso: `FSAISingLongRunFrom()`, `FSAISingStationary()`, `FSAISingAbsorb()`
@*/
PetscErrorCode FSAISingLongRun(FSAISing solver, Mat chain, PetscInt state, Vec x, FSAISingStatus *status)
{
  PetscLayout    map;
  Vec            start;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidHeaderSpecific(chain, MAT_CLASSID, 2);
  PetscValidLogicalCollectiveInt(solver, state, 3);
  PetscCall(MatGetLayouts(chain, &map, NULL));
  PetscCheck(state >= 0 && state < map->N, map->comm, PETSC_ERR_ARG_OUTOFRANGE, "There is no state %" PetscInt_FMT " among %" PetscInt_FMT, state, map->N);
  PetscCall(MatCreateVecs(chain, NULL, &start));
  PetscCall(VecZeroEntries(start));
  if (state >= map->rstart && state < map->rend) PetscCall(VecSetValue(start, state, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(start));
  PetscCall(VecAssemblyEnd(start));
  error = FSAISingLongRunFrom(solver, chain, start, x, status);
  PetscCall(VecDestroy(&start));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With several classes, a vector that sums to about 1 in all is taken for the mixture that has its mass on each; any other is to sum to 1 on each. */
static PetscErrorCode BoundGiven(FSAISing solver, const Call *call, PetscReal given[], PetscReal ours[])
{
  const Halo *const halo    = &call->graph.halo;
  const Sets *const classes = &call->classes;
  Accuracy          known   = solver->accuracy;
  PetscReal        *share, total = 0;
  PetscBool         mixture;

  PetscFunctionBegin;
  PetscCall(SetsSum(classes, halo, given, &share));
  for (PetscInt c = 0; c < SetsExtent(classes); c++) share[c] = PetscMax(share[c], 0);
  for (PetscInt c = 0; c < classes->halo.n; c++) total += share[c];
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, &total));
  mixture = (PetscBool)(classes->count > 1 && total > 0.5 && total < 1.5);
  if (mixture) {
    for (PetscInt i = 0; i < halo->n; i++)
      if (classes->of[i] >= 0) ours[i] *= share[classes->of[i]] / total;
    known = OfProduct(known, Proved(((PetscReal)classes->count + halo->map->size) * UNIT_ROUNDOFF));
    PetscCall(
        PetscStrncpy(solver->message, "There are several closed classes, and the vector is measured against the distribution that has its mass on each.", sizeof(solver->message)));
  }
  for (PetscInt i = call->arrangement.n; i < halo->n; i++) given[i] = ours[i];
  SolverLogged(FSAISING_Check, solver, BoundByDistance(halo, mixture ? NULL : classes, given, ours, known.error, solver->relative, &solver->accuracy.error));
  solver->accuracy.proved = (PetscBool)(known.proved && solver->accuracy.error < NO_PROOF);
  PetscCall(PetscFree(share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver's own answer is to be this much closer than the tolerance, so that the bound is nearly the true error. */
#define VERIFY_MARGIN 100

/*@
  FSAISingVerify - Bounds the error of a stationary vector from any source

  Collective

  Input Parameters:
+ solver - the solver
. chain  - a square sparse matrix of rates or probabilities, all of one sign; its diagonal is ignored
- x      - the vector, which is judged as it is, without rescaling

  Output Parameter:
. status - `FSAISING_CONVERGED` if the error is proved to meet the tolerance; with `NULL` anything else is an error

  Level: intermediate

  Note:
  It costs a solve from x. `FSAISingGetErrorBound()` then gives the distance to that answer plus the answer's own bound, which is
  at most a hundredth of the tolerance if that could be reached. With several closed classes x may sum to 1 on each, or to 1 in all.

.seealso: `FSAISingStationary()`, `FSAISingGetErrorBound()`, `FSAISingSetRelative()`
@*/
PetscErrorCode FSAISingVerify(FSAISing solver, Mat chain, Vec x, FSAISingStatus *status)
{
  PetscReal *ours, *given;
  Accuracy   own;
  Call       call;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, chain));
  PetscCall(CheckVector(chain, x, "vector"));
  PetscCall(CallCreate(solver, chain, AS_CHAIN, &call));
  PetscCall(Distributions(solver, &call, (Goal){.tolerance = solver->tolerance / VERIFY_MARGIN}, x, &ours));
  if (solver->perturbation > 0) solver->accuracy = OfProduct(solver->accuracy, Proved(solver->perturbation));
  own = solver->accuracy;
  PetscCall(PetscMalloc1(call.graph.halo.n, &given));
  PetscCall(ArrangementPut(&call.arrangement, x, given));
  PetscCall(BoundGiven(solver, &call, given, ours));
  PetscCall(RelativeResidual(&call.graph, given, &solver->residual));
  PetscCall(PetscFree(given));
  PetscCall(PetscFree(ours));
  PetscCall(CallDestroy(&call));
  if (solver->accuracy.proved && solver->accuracy.error <= solver->tolerance) PetscCall(SolverEnd(solver, FSAISING_CONVERGED, status));
  else {
    if (own.proved && solver->accuracy.error - 3 * own.error > solver->tolerance)
      PetscCall(PetscSNPrintf(solver->message, sizeof(solver->message), "The vector misses the tolerance of %.2e: %s is %.2e.", (double)solver->tolerance, Quantity(solver),
                              (double)solver->accuracy.error));
    else
      PetscCall(PetscSNPrintf(solver->message, sizeof(solver->message),
                              "The vector is not proved to meet the tolerance of %.2e: %s is %s %.2e, of which %.2e is that of the solver's own answer.", (double)solver->tolerance,
                              Quantity(solver), solver->accuracy.proved ? "at most" : "estimated at", (double)solver->accuracy.error, (double)own.error));
    PetscCall(SolverEnd(solver, FSAISING_NOT_CONVERGED, status));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The hub is left so fast that its probability is below the inverse of this, and far below the rounding of the others. */
#define HUB_RATE 0x1p64

/* Time is stretched so that the chain's own rates stay as they are, unrounded. */
static PetscErrorCode AddJumps(Call *call, PetscReal chance, Vec weights)
{
  const PetscReal stretch = chance < 1 ? 1 / (1 - chance) : 1;
  PetscReal      *toHub, *fromHub, largest = 1;
  Graph           graph = call->graph;
  AIJView         view;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(graph.halo.n, &toHub, graph.halo.n, &fromHub));
  if (weights) PetscCall(ArrangementPut(&call->arrangement, weights, fromHub));
  if (weights) PetscCall(VecMax(weights, NULL, &largest));
  PetscCall(AIJViewOpen(call->arrangement.A, &view));
  PetscCall(AIJViewGetDiagonal(&view, toHub));
  PetscCall(AIJViewClose(&view));
  for (PetscInt i = 0; i < call->arrangement.n; i++) {
    toHub[i] = toHub[i] == 0 && GraphSum(&graph, BALANCED_COLUMNS, i) == 0 ? stretch : chance * stretch;
    /* The largest weight has to be at least 1 for the hub to be left so fast. Raising them is exact. */
    fromHub[i] = weights ? ldexp(fromHub[i], PetscMax(-ilogb(largest), 0)) : 1;
  }
  PetscCall(ChainAddHub(&graph, chance < 1, toHub, fromHub, HUB_RATE * exp2(ceil(log2(stretch))), &call->graph));
  PetscCall(PetscFree2(toHub, fromHub));
  PetscCall(GraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingTeleport - Computes the stationary distribution of a discrete chain that also jumps to random states, as in PageRank

  Collective

  Input Parameters:
+ solver - the solver
. P      - the transition probabilities
- chance - the probability of a uniform jump at each step, from 0 to 1

  Output Parameters:
+ x      - the distribution
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: intermediate

  Note:
  A state without any nonzero entry, the diagonal included, always jumps. The jumps pass through an added state, and two more on each rank.

.seealso: `FSAISingTeleportTo()`, `FSAISingStationary()`
@*/
PetscErrorCode FSAISingTeleport(FSAISing solver, Mat P, PetscReal chance, Vec x, FSAISingStatus *status)
{
  PetscFunctionBegin;
  PetscCall(FSAISingTeleportTo(solver, P, chance, NULL, x, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingTeleportTo - Computes the stationary distribution of a discrete chain that also jumps to given states, as in personalised PageRank

  Collective

  Input Parameters:
+ solver  - the solver
. P       - the transition probabilities
. chance  - the probability of a jump at each step, from 0 to 1
- weights - a jump goes to each state in proportion to these; `NULL` for equal ones

  Output Parameters:
+ x      - the distribution
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: intermediate

  Note:
  A state without any nonzero entry always jumps, by the same weights.

.seealso: `FSAISingTeleport()`, `FSAISingMeasure()`
@*/
PetscErrorCode FSAISingTeleportTo(FSAISing solver, Mat P, PetscReal chance, Vec weights, Vec x, FSAISingStatus *status)
{
  PetscReal *values, rounding = 12 * UNIT_ROUNDOFF; /* for the hub, and for the rounded rates into it */
  Call       call;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, P));
  PetscValidLogicalCollectiveReal(solver, chance, 3);
  PetscCall(CheckVector(P, x, "result"));
  PetscCheck(chance >= 0 && chance <= 1, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "The chance of a jump must be from 0 to 1, but is %g", (double)chance);
  if (weights) PetscCall(CheckProportions(P, weights, "weight of the jumps"));
  PetscCall(CallCreate(solver, P, chance < 1 ? AS_CHAIN : AS_CHAIN_WITHOUT_RELAYS, &call));
  /* The rates out of the hub are rounded sums of weights. */
  if (weights) rounding += 3 * SumRoundoff(call.graph.halo.map);
  PetscCall(AddJumps(&call, chance, weights));
  PetscCall(Distributions(solver, &call, (Goal){.tolerance = SolverAim(solver) - rounding - 4 * UNIT_ROUNDOFF}, solver->guess ? x : NULL, &values));
  solver->accuracy = OfProduct(solver->accuracy, Proved(rounding));
  PetscCall(Finish(solver, &call, &values, x, PETSC_FALSE, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}
