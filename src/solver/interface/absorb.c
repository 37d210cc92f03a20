/* The public functions for what happens until the end: absorption and reaching. */
#include "solver/absorbing/transient.h"
#include "solver/interface/call.h"

/* Arrays of flags have room for the ghosts. */
typedef struct {
  FSAISing                 solver;
  const FSAISingQuestions *asked;
  Call                     call;
  PetscInt                *end, *never; /* the second marks the states from which the end may be missed */
  PetscInt                *inside;
  Transient                transient;
  PetscReal               *values, *given;
} Until;

static PetscErrorCode Deliver(const Until *until, Accuracy accuracy, Vec result)
{
  PetscFunctionBegin;
  until->solver->accuracy = WorseOf(until->solver->accuracy, accuracy);
  PetscCall(ArrangementGet(&until->call.arrangement, until->values, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The chance of leaving the transient states for those whose label is `wanted`. */
static PetscErrorCode ChanceOfEntering(Until *until, const PetscInt label[], PetscInt wanted, Vec result)
{
  Accuracy accuracy;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < until->call.graph.halo.n; i++) until->values[i] = label[i] == wanted;
  PetscCall(TransientProbability(&until->transient, until->values, &accuracy));
  PetscCall(Deliver(until, accuracy, result));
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

/* Leaves the transient states set up. */
static PetscErrorCode EnterClasses(Until *until)
{
  const FSAISing solver = until->solver;
  const PetscInt n = until->call.graph.halo.n, count = until->asked->nchances;
  Vec *const     chances = until->asked->chances;
  PetscInt      *label;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &label));
  for (PetscInt i = 0; i < n; i++) {
    label[i]         = SetNumber(&until->call.classes, i);
    until->inside[i] = label[i] < 0;
    until->end[i]    = label[i] >= 0;
  }
  /* Rescaling to a sum of 1 can add the errors of all classes to one of them. */
  PetscCall(TransientCreate(solver, &until->call.graph, DRIFT, until->inside, SolverAim(solver) / (count == solver->classes ? (PetscReal)count + 2 : 1), &until->transient));
  for (PetscInt c = 0; c < count && !SolverIsStopped(solver); c++) {
    if (chances[c] && solver->classes == 1) PetscCall(VecSet(chances[c], 1));
    else if (chances[c]) PetscCall(ChanceOfEntering(until, label, c, chances[c]));
  }
  if (count == solver->classes && count > 1) {
    /* The sum is within count * e of 1, and takes count roundings. */
    const PetscReal e = solver->accuracy.error, spread = (PetscReal)count * (e + UNIT_ROUNDOFF), rescaled = RoundUp((e + spread) / (1 - spread) + UNIT_ROUNDOFF, 6);

    if (rescaled <= SolverAim(solver)) PetscCall(MakeSumsOne(count, chances));
    if (rescaled <= SolverAim(solver)) solver->accuracy.error = rescaled;
  }
  until->transient.tolerance = PetscMax(until->transient.tolerance, SolverAim(solver));
  PetscCall(PetscFree(label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  TARGET = 1,
  AVOID
};

/* A new vector with those marks. */
static PetscErrorCode MarkEnd(Mat chain, const FSAISingQuestions *asked, Vec *marks)
{
  Vec       avoided;
  PetscInt  state;
  PetscReal most;

  PetscFunctionBegin;
  PetscCall(MarkStates(chain, asked->target, "target state", marks));
  if (!asked->avoid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MarkStates(chain, asked->avoid, "state to avoid", &avoided));
  PetscCall(VecAXPY(*marks, AVOID, avoided));
  PetscCall(VecDestroy(&avoided));
  PetscCall(VecMax(*marks, &state, &most));
  if (most > AVOID) PetscCall(VecDestroy(marks));
  PetscCheck(most <= AVOID, PetscObjectComm((PetscObject)chain), PETSC_ERR_ARG_INCOMP, "State %" PetscInt_FMT " is both a target and to be avoided", state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes away the moves that leave the end. */
static PetscErrorCode StopAtEnd(Until *until)
{
  Graph *const chain = &until->call.graph;

  PetscFunctionBegin;
  PetscCall(HaloSpread(&chain->halo, MPIU_INT, until->end));
  for (PetscInt i = 0; i < chain->halo.n; i++) {
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) {
      if (until->end[i]) chain->link[k].out = 0;
      if (until->end[chain->node[k]]) chain->link[k].in = 0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The states that may come to one with any of these marks, and those that may not. */
static PetscErrorCode Foresee(const Until *until, PetscInt marks, PetscInt mayHit[], PetscInt mayMiss[])
{
  const Graph *const chain = &until->call.graph;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < GraphExtent(chain); i++) mayHit[i] = (until->end[i] & marks) != 0;
  PetscCall(ChainSearch(chain, BACKWARD, mayHit));
  PetscCall(PetscArrayzero(mayMiss, GraphExtent(chain)));
  for (PetscInt i = 0; i < chain->halo.n; i++) mayMiss[i] = !mayHit[i];
  PetscCall(ChainSearch(chain, BACKWARD, mayMiss));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the states set up from which the end is certain. */
static PetscErrorCode ReachTarget(Until *until, Vec marks)
{
  const FSAISingQuestions *const asked  = until->asked;
  const FSAISing                 solver = until->solver;
  const Graph *const             chain  = &until->call.graph;
  PetscInt *const                inside = until->inside;

  PetscFunctionBegin;
  PetscCall(ArrangementPut(&until->call.arrangement, marks, until->given));
  for (PetscInt i = 0; i < chain->halo.n; i++) until->end[i] = (PetscInt)until->given[i];
  PetscCall(StopAtEnd(until));
  PetscCall(Foresee(until, TARGET, inside, until->never));
  if (asked->nchances && asked->chances[0]) {
    for (PetscInt i = 0; i < chain->halo.n; i++) inside[i] = inside[i] && until->never[i];
    PetscCall(TransientCreate(solver, chain, DRIFT, inside, SolverAim(solver), &until->transient));
    PetscCall(ChanceOfEntering(until, until->never, 0, asked->chances[0]));
    PetscCall(TransientDestroy(&until->transient));
  }
  if (asked->avoid) PetscCall(Foresee(until, TARGET | AVOID, inside, until->never));
  for (PetscInt i = 0; i < chain->halo.n; i++) inside[i] = !until->end[i] && !until->never[i];
  PetscCall(TransientCreate(solver, chain, DRIFT, inside, SolverAim(solver), &until->transient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The time, the rewards and the variance: 0 at the end, and infinite where it may be missed. */
static PetscErrorCode AddUp(Until *until)
{
  const FSAISingQuestions *const asked = until->asked;
  Accuracy                       accuracy;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < until->call.graph.halo.n; i++) until->values[i] = until->never[i] ? INFINITY : 0;
  if (asked->time) {
    PetscCall(TransientMeanTime(&until->transient, until->values, &accuracy));
    PetscCall(Deliver(until, accuracy, asked->time));
  }
  for (PetscInt k = 0; k < asked->nrewards && !SolverIsStopped(until->solver); k++) {
    PetscCall(ArrangementPut(&until->call.arrangement, asked->rewards[k], until->given));
    PetscCall(TransientReward(&until->transient, until->given, until->values, &accuracy));
    PetscCall(Deliver(until, accuracy, asked->earned[k]));
  }
  if (asked->variance) {
    PetscCall(TransientVariance(&until->transient, asked->discrete, until->values, &accuracy));
    PetscCall(Deliver(until, accuracy, asked->variance));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the states that the start leads to, those in a closed class that is not the end are visited for ever. The mean times serve the proof, if they are finite. */
static PetscErrorCode SpendTime(Until *until, const PetscReal start[])
{
  const FSAISing  solver = until->solver;
  Call *const     call   = &until->call;
  PetscInt *const inside = until->inside;
  PetscBool       timed  = PETSC_TRUE;
  DD             *time   = until->transient.time;
  Accuracy        accuracy;

  PetscFunctionBegin;
  until->transient.time = NULL;
  PetscCall(TransientDestroy(&until->transient));
  if (until->asked->target) SolverLogged(FSAISING_Classes, solver, ChainClosedClasses(&call->graph, FORWARD, &call->classes));
  for (PetscInt i = 0; i < GraphExtent(&call->graph); i++) inside[i] = i < call->graph.halo.n && start[i] > 0;
  PetscCall(ChainSearch(&call->graph, FORWARD, inside));
  for (PetscInt i = 0; i < call->graph.halo.n; i++) {
    until->values[i] = inside[i] && !until->end[i] ? INFINITY : 0;
    inside[i]        = inside[i] && call->classes.of[i] < 0;
    if (inside[i] && (until->never[i] || !time)) timed = PETSC_FALSE;
  }
  PetscCall(ReduceAll(call->graph.halo.map->comm, &timed));
  PetscCall(TransientCreate(solver, &call->graph, NET_FLOW, inside, SolverAim(solver), &until->transient));
  PetscCall(TransientSpent(&until->transient, start, timed ? time : NULL, until->values, &accuracy));
  PetscCall(PetscFree(time));
  PetscCall(Deliver(until, accuracy, until->asked->spent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The results for each state from which the chain may start, in the order of the averages. NULL for one that is not asked for. */
static Vec ResultAt(const FSAISingQuestions *asked, PetscInt k)
{
  if (k < asked->nchances) return asked->chances[k];
  k -= asked->nchances;
  return k == 0 ? asked->time : (k <= asked->nrewards ? asked->earned[k - 1] : asked->variance);
}

static inline PetscInt ResultCount(const FSAISingQuestions *asked)
{
  return asked->nchances + asked->nrewards + 2;
}

static PetscErrorCode Average(const Until *until, const PetscReal start[], Vec result, PetscReal *average)
{
  const Halo *const halo     = &until->call.graph.halo;
  PetscBool         infinite = PETSC_FALSE;
  PetscReal        *sum;

  PetscFunctionBegin;
  *average = NAN;
  if (!result) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrangementPut(&until->call.arrangement, result, until->values));
  for (PetscInt i = 0; i < halo->n; i++) {
    until->values[i] = start[i] > 0 ? start[i] * until->values[i] : 0;
    if (until->values[i] == INFINITY) infinite = PETSC_TRUE;
  }
  PetscCall(ReduceAny(halo->map->comm, &infinite));
  PetscCall(SetsSum(NULL, halo, until->values, &sum));
  *average = infinite ? INFINITY : *sum;
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckQuestions(FSAISing solver, Mat chain, const FSAISingQuestions *asked)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)solver);

  PetscFunctionBegin;
  PetscValidLogicalCollectiveInt(solver, asked->nchances, 3);
  PetscValidLogicalCollectiveInt(solver, asked->nrewards, 3);
  PetscCheck(asked->nchances >= 0 && asked->nrewards >= 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "The numbers of classes and of rewards must not be negative");
  PetscCheck((!asked->nchances || asked->chances) && (!asked->nrewards || (asked->rewards && asked->earned)), comm, PETSC_ERR_ARG_NULL, "An array of vectors is NULL");
  PetscCheck(asked->target ? asked->nchances <= 1 : !asked->avoid, comm, PETSC_ERR_ARG_INCOMP, "States to avoid need a target, and a target has one vector of chances");
  PetscCheck(asked->start || (!asked->spent && !asked->averages), comm, PETSC_ERR_ARG_INCOMP, "The time spent and the averages need a start");
  for (PetscInt c = 0; c < asked->nchances; c++)
    if (asked->chances[c]) PetscCall(CheckVector(chain, asked->chances[c], "vector of probabilities"));
  for (PetscInt k = 0; k < asked->nrewards; k++) {
    PetscCall(CheckVector(chain, asked->earned[k], "vector of earned rewards"));
    PetscCall(CheckVector(chain, asked->rewards[k], "reward"));
    PetscCall(CheckValues(asked->rewards[k], -LARGEST_REWARD, LARGEST_REWARD, "reward"));
  }
  if (asked->time) PetscCall(CheckVector(chain, asked->time, "vector of times"));
  if (asked->variance) PetscCall(CheckVector(chain, asked->variance, "vector of variances"));
  if (asked->spent) PetscCall(CheckVector(chain, asked->spent, "vector of times spent"));
  if (asked->start) PetscCall(CheckProportions(chain, asked->start, "start"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingUntil - Answers questions about what a chain does until it ends, with one set-up

  Collective

  Input Parameters:
+ solver    - the solver
. chain     - a square sparse matrix of rates or probabilities, all of one sign; its diagonal is ignored
- questions - what is given, and the vectors for what is asked

  Output Parameter:
. status - whether the tolerance was met; with `NULL` a failure is an error

  Level: intermediate

  Notes:
  The chain ends when it enters `target` or `avoid`, whose global indices any rank may list; without a target, when it enters a closed class.
  `start` holds weights, to which the initial distribution is proportional. Each of the `nrewards` vectors of `rewards` holds what is
  earned for each step or unit of time in a state. The results are

+ chances  - with a target one vector, the chance of entering it before `avoid`; otherwise as in `FSAISingAbsorb()`
. time     - the mean time until the end
. earned   - for each reward its mean total until the end
. variance - that of the time; set `discrete` if the matrix holds the probabilities of steps
. spent    - the mean time or number of visits in each state, from the start until the end
- averages - `nchances` + `nrewards` + 2 numbers on all ranks: the vectors above but `spent`, in that order, averaged over the start; NaN for one that is `NULL`

  Times, rewards and variances are infinite where the end may be missed. The tolerance bounds the largest error of a chance, the relative
  error of `spent` in the 1-norm, and the relative error of all else. A reward counts there as at least 1e-12 of the largest, and a
  variance as at least 1e-12 of the squared mean.

.seealso: `FSAISingAbsorb()`, `FSAISingReach()`, `FSAISingGetErrorBound()`
@*/
PetscErrorCode FSAISingUntil(FSAISing solver, Mat chain, const FSAISingQuestions *questions, FSAISingStatus *status)
{
  Until          until = {.solver = solver, .asked = questions};
  Call *const    call  = &until.call;
  Vec            marks = NULL;
  PetscReal     *start = NULL;
  PetscInt       extent;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, chain));
  PetscAssertPointer(questions, 3);
  PetscCall(CheckQuestions(solver, chain, questions));
  if (questions->target) PetscCall(MarkEnd(chain, questions, &marks));
  /* The bound for relays is one on chances and mean times. */
  error = CallCreate(solver, chain, questions->nrewards || questions->variance || questions->start ? AS_CHAIN_WITHOUT_RELAYS : AS_CHAIN_IN_TIME, call);
  if (error) PetscCall(VecDestroy(&marks));
  PetscCall(error);
  if (!marks) PetscCall(CallFindClasses(solver, call));
  if (!marks && questions->nchances > solver->classes) {
    PetscCall(CallDestroy(call));
    SETERRQ(PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "Asked for %" PetscInt_FMT " classes, but the chain has %" PetscInt_FMT, questions->nchances,
            solver->classes);
  }
  if (questions->start) PetscCall(CallPutStart(solver, call, questions->start, &start));
  extent = GraphExtent(&call->graph) + 1;
  PetscCall(PetscCalloc5(extent, &until.values, extent, &until.given, extent, &until.end, extent, &until.never, extent, &until.inside));
  PetscCall(marks ? ReachTarget(&until, marks) : EnterClasses(&until));
  PetscCall(AddUp(&until));
  if (start && questions->spent) PetscCall(SpendTime(&until, start));
  PetscCall(TransientDestroy(&until.transient));
  for (PetscInt k = 0; start && questions->averages && k < ResultCount(questions); k++) PetscCall(Average(&until, start, ResultAt(questions, k), &questions->averages[k]));
  PetscCall(PetscFree5(until.values, until.given, until.end, until.never, until.inside));
  PetscCall(PetscFree(start));
  PetscCall(VecDestroy(&marks));
  PetscCall(CallDestroy(call));
  PetscCall(SolverConclude(solver, "the error", status));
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

.seealso: `FSAISingClasses()`, `FSAISingReach()`, `FSAISingUntil()`, `FSAISingLongRun()`
@*/
PetscErrorCode FSAISingAbsorb(FSAISing solver, Mat chain, PetscInt count, Vec probability[], Vec time, FSAISingStatus *status)
{
  PetscFunctionBegin;
  PetscCall(FSAISingUntil(solver, chain, &(FSAISingQuestions){.nchances = count, .chances = probability, .time = time}, status));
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

.seealso: `FSAISingAbsorb()`, `FSAISingUntil()`
@*/
PetscErrorCode FSAISingReach(FSAISing solver, Mat chain, IS target, Vec probability, Vec time, FSAISingStatus *status)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(target, IS_CLASSID, 3);
  PetscCall(FSAISingUntil(solver, chain, &(FSAISingQuestions){.target = target, .nchances = 1, .chances = &probability, .time = time}, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}
