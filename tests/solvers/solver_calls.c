/* One call of the FSAISing solver for each case of a batch, chosen by -call. */
#include "batch.h"

typedef struct {
  const Case     *test;
  FSAISing        solver;
  Mat             A;
  Vec             x; /* the field "x" at first; written out at the end */
  FSAISingStatus *status;
} Call;

static PetscErrorCode GetIndices(const Case *test, const char name[], PetscInt *count, PetscInt **indices)
{
  const Field *field = Find(test, name);

  PetscFunctionBeginUser;
  PetscCheck(field, PETSC_COMM_WORLD, PETSC_ERR_USER, "The case lacks %s", name);
  *count = field->count;
  PetscCall(PetscMalloc1(field->count, indices));
  for (PetscInt i = 0; i < field->count; i++) (*indices)[i] = (PetscInt)field->data[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Classes(const Call *call)
{
  IS              is;
  PetscInt        count, n;
  const PetscInt *labels;
  PetscScalar    *x;

  PetscFunctionBeginUser;
  PetscCall(FSAISingClasses(call->solver, call->A, &count, &is));
  PetscCall(PutNumber(call->test, "count", (double)count));
  PetscCall(ISGetLocalSize(is, &n));
  PetscCall(ISGetIndices(is, &labels));
  PetscCall(VecGetArray(call->x, &x));
  for (PetscInt i = 0; i < n; i++) x[i] = (PetscReal)labels[i];
  PetscCall(VecRestoreArray(call->x, &x));
  PetscCall(ISRestoreIndices(is, &labels));
  PetscCall(ISDestroy(&is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stationary(const Call *call)
{
  PetscFunctionBeginUser;
  PetscCall(FSAISingSetInitialGuessNonzero(call->solver, Find(call->test, "x") ? PETSC_TRUE : PETSC_FALSE));
  PetscCall(FSAISingStationary(call->solver, call->A, call->x, call->status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A parameter sweep: the same solver goes on from its answer to the chain with the field "next" for values. */
static PetscErrorCode Sweep(const Call *call)
{
  Mat next;

  PetscFunctionBeginUser;
  PetscCall(Stationary(call));
  PetscCall(GetMat(call->test, "next", &next));
  PetscCall(MatCopy(next, call->A, SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&next));
  PetscCall(FSAISingSetInitialGuessNonzero(call->solver, PETSC_TRUE));
  PetscCall(FSAISingStationary(call->solver, call->A, call->x, call->status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Verify(const Call *call)
{
  return FSAISingVerify(call->solver, call->A, call->x, call->status);
}

static PetscErrorCode CountStep(PETSC_UNUSED KSP ksp, PetscInt step, PETSC_UNUSED PetscReal norm, void *count)
{
  *(PetscInt *)count += step > 0;
  return PETSC_SUCCESS;
}

/* Two runs with the inner KSP set up in code, by -code_ksp, -code_pc and -code_max_it, and with a monitor on it. The solver's options have a prefix. */
static PetscErrorCode OwnKSP(const Call *call)
{
  char      type[32];
  PetscInt  steps = 0, most;
  PetscBool given;
  KSPType   left;
  KSP       ksp;
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(FSAISingGetKSP(call->solver, &ksp));
  PetscCall(FSAISingSetOptionsPrefix(call->solver, "chain_"));
  PetscCall(FSAISingSetFromOptions(call->solver));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-code_ksp", type, sizeof(type), &given));
  if (given) PetscCall(KSPSetType(ksp, type));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-code_pc", type, sizeof(type), &given));
  if (given) PetscCall(PCSetType(pc, type));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-code_max_it", &most, &given));
  if (given) PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, most));
  PetscCall(KSPMonitorSet(ksp, CountStep, &steps, NULL));
  for (int run = 0; run < 2; run++) {
    steps = 0;
    PetscCall(Stationary(call));
  }
  PetscCall(KSPMonitorCancel(ksp));
  PetscCall(KSPGetType(ksp, &left));
  PetscCall(PutText(call->test, "left", left ? left : ""));
  PetscCall(PutNumber(call->test, "steps", (double)steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LongRun(const Call *call)
{
  PetscInt state = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-state", &state, NULL));
  PetscCall(FSAISingLongRun(call->solver, call->A, state, call->x, call->status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Teleport(const Call *call)
{
  PetscReal jump = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-jump", &jump, NULL));
  PetscCall(FSAISingTeleport(call->solver, call->A, jump, call->x, call->status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x gets the times, and the field "probability" comes once for each of the ascending classes in "wanted". */
static PetscErrorCode Absorb(const Call *call)
{
  PetscInt count, *wanted, k;
  Vec     *probability;

  PetscFunctionBeginUser;
  PetscCall(GetIndices(call->test, "wanted", &count, &wanted));
  k = count ? wanted[count - 1] + 1 : 0;
  PetscCall(PetscCalloc1(k, &probability));
  for (PetscInt i = 0; i < count; i++) PetscCall(GetVec(call->test, "", call->A, &probability[wanted[i]]));
  PetscCall(FSAISingAbsorb(call->solver, call->A, k, probability, call->x, call->status));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(PutVec(call->test, "+probability", probability[wanted[i]]));
    PetscCall(VecDestroy(&probability[wanted[i]]));
  }
  PetscCall(PetscFree(probability));
  PetscCall(PetscFree(wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last rank lists the whole set. NULL without such a field. */
static PetscErrorCode GetSet(const Call *call, const char name[], IS *set)
{
  PetscMPIInt rank, ranks;
  PetscInt    count, *states;

  PetscFunctionBeginUser;
  *set = NULL;
  if (!Find(call->test, name)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(GetIndices(call->test, name, &count, &states));
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, rank == ranks - 1 ? count : 0, states, PETSC_OWN_POINTER, set));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x gets the times. */
static PetscErrorCode Reach(const Call *call)
{
  IS  target;
  Vec probability;

  PetscFunctionBeginUser;
  PetscCall(GetSet(call, "target", &target));
  PetscCall(GetVec(call->test, "", call->A, &probability));
  PetscCall(FSAISingReach(call->solver, call->A, target, probability, call->x, call->status));
  PetscCall(PutVec(call->test, "probability", probability));
  PetscCall(VecDestroy(&probability));
  PetscCall(ISDestroy(&target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(const Call *call)
{
  PetscBool squares = PETSC_FALSE;
  Vec       b;
  IS        ground;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-least_squares", &squares, NULL));
  PetscCall(FSAISingSetLeastSquares(call->solver, squares));
  PetscCall(GetVec(call->test, "b", call->A, &b));
  PetscCall(GetSet(call, "ground", &ground));
  PetscCall(ground ? FSAISingSolveGrounded(call->solver, call->A, ground, b, call->x, call->status) : FSAISingSolve(call->solver, call->A, b, call->x, call->status));
  PetscCall(ISDestroy(&ground));
  if (call->status && *call->status == FSAISING_INCONSISTENT) {
    PetscInt  state;
    PetscReal residual;

    PetscCall(FSAISingGetInconsistency(call->solver, &state, &residual));
    PetscCall(PutNumber(call->test, "state", (double)state));
    PetscCall(PutNumber(call->test, "least_residual", (double)residual));
  }
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank writes its copy of the table. */
static PetscErrorCode Resistance(const Call *call)
{
  PetscInt   k, *nodes;
  PetscReal *R;

  PetscFunctionBeginUser;
  PetscCall(GetIndices(call->test, "nodes", &k, &nodes));
  PetscCall(PetscMalloc1(k * k, &R));
  PetscCall(FSAISingResistance(call->solver, call->A, k, nodes, R, call->status));
  PetscCall(Put(call->test, "resistance", k * k, R));
  PetscCall(PetscFree(R));
  PetscCall(PetscFree(nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL without such a field. */
static PetscErrorCode GetOptionalVec(const Call *call, const char name[], Vec *v)
{
  PetscFunctionBeginUser;
  *v = NULL;
  if (Find(call->test, name)) PetscCall(GetVec(call->test, name, call->A, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fields "reward0", "reward1" and "reward2", as far as they are given. */
static PetscErrorCode GetRewards(const Call *call, PetscInt *count, Vec rewards[3])
{
  const char *const names[] = {"reward0", "reward1", "reward2"};

  PetscFunctionBeginUser;
  for (*count = 0; *count < 3 && Find(call->test, names[*count]); ++*count) PetscCall(GetVec(call->test, names[*count], call->A, &rewards[*count]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The long run from the field "start", or with jumps by the field "weights", and its measures. -spoil changes the distribution in between. */
static PetscErrorCode Measure(const Call *call)
{
  PetscReal jump  = 0, values[3], bounds[3];
  PetscBool spoil = PETSC_FALSE;
  PetscInt  count;
  Vec       start, weights, rewards[3];

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-jump", &jump, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-spoil", &spoil, NULL));
  PetscCall(GetOptionalVec(call, "start", &start));
  PetscCall(GetOptionalVec(call, "weights", &weights));
  PetscCall(GetRewards(call, &count, rewards));
  if (start) PetscCall(FSAISingLongRunFrom(call->solver, call->A, start, call->x, call->status));
  else if (weights) PetscCall(FSAISingTeleportTo(call->solver, call->A, jump, weights, call->x, call->status));
  else PetscCall(Stationary(call));
  if (spoil) PetscCall(VecScale(call->x, 2));
  if (count) PetscCall(FSAISingMeasure(call->solver, call->x, count, rewards, values, bounds, call->status));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(Put(call->test, "+measures", 2, (double[]){values[k], bounds[k]}));
    PetscCall(VecDestroy(&rewards[k]));
  }
  PetscCall(VecDestroy(&start));
  PetscCall(VecDestroy(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks all that the fields allow. x gets the times, and -chances is the number of classes. */
static PetscErrorCode Until(const Call *call)
{
  Vec               rewards[3], earned[3], chances[8];
  PetscReal         averages[13];
  FSAISingQuestions asked = {.nchances = 1, .rewards = rewards, .chances = chances, .time = call->x, .earned = earned};
  PetscBool         spent = (PetscBool)(Find(call->test, "start") != NULL), variance = PETSC_TRUE;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-chances", &asked.nchances, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-discrete", &asked.discrete, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-spent", &spent, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-variance", &variance, NULL));
  PetscCall(GetSet(call, "target", &asked.target));
  PetscCall(GetSet(call, "avoid", &asked.avoid));
  PetscCall(GetOptionalVec(call, "start", &asked.start));
  PetscCall(GetRewards(call, &asked.nrewards, rewards));
  for (PetscInt k = 0; k < asked.nchances; k++) PetscCall(GetVec(call->test, "", call->A, &chances[k]));
  for (PetscInt k = 0; k < asked.nrewards; k++) PetscCall(GetVec(call->test, "", call->A, &earned[k]));
  if (variance) PetscCall(GetVec(call->test, "", call->A, &asked.variance));
  if (spent) PetscCall(GetVec(call->test, "", call->A, &asked.spent));
  if (spent) asked.averages = averages;
  PetscCall(FSAISingUntil(call->solver, call->A, &asked, call->status));
  for (PetscInt k = 0; k < asked.nchances; k++) {
    PetscCall(PutVec(call->test, "+chances", chances[k]));
    PetscCall(VecDestroy(&chances[k]));
  }
  for (PetscInt k = 0; k < asked.nrewards; k++) {
    PetscCall(PutVec(call->test, "+earned", earned[k]));
    PetscCall(VecDestroy(&earned[k]));
    PetscCall(VecDestroy(&rewards[k]));
  }
  if (variance) PetscCall(PutVec(call->test, "variance", asked.variance));
  if (spent) PetscCall(PutVec(call->test, "spent", asked.spent));
  if (spent) PetscCall(Put(call->test, "averages", asked.nchances + asked.nrewards + 2, averages));
  PetscCall(VecDestroy(&asked.variance));
  PetscCall(VecDestroy(&asked.spent));
  PetscCall(VecDestroy(&asked.start));
  PetscCall(ISDestroy(&asked.target));
  PetscCall(ISDestroy(&asked.avoid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank writes its copy of the list. */
static PetscErrorCode Pairs(const Call *call)
{
  PetscInt   ends, *pairs;
  PetscReal *R;

  PetscFunctionBeginUser;
  PetscCall(GetIndices(call->test, "pairs", &ends, &pairs));
  PetscCall(PetscMalloc1(ends / 2, &R));
  PetscCall(FSAISingResistancePairs(call->solver, call->A, ends / 2, pairs, R, call->status));
  PetscCall(Put(call->test, "resistance", ends / 2, R));
  PetscCall(PetscFree(R));
  PetscCall(PetscFree(pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(PETSC_UNUSED FSAISing solver, PetscInt round, PetscReal estimate, PetscReal seconds, void *ctx)
{
  const double progress[] = {(double)round, (double)estimate, (double)seconds};

  PetscFunctionBeginUser;
  PetscCall(Put((const Case *)ctx, "+progress", 3, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutOutcome(const Call *call)
{
  const char *text;
  PetscInt    count;
  PetscReal   estimate, residual, bound;
  PetscBool   proved;

  PetscFunctionBeginUser;
  PetscCall(PutVec(call->test, "x", call->x));
  PetscCall(FSAISingGetMethod(call->solver, &text));
  PetscCall(PutText(call->test, "method", text ? text : ""));
  PetscCall(FSAISingGetMessage(call->solver, &text));
  PetscCall(PutText(call->test, "message", text));
  PetscCall(FSAISingGetIterations(call->solver, &count));
  PetscCall(PutNumber(call->test, "iterations", (double)count));
  PetscCall(FSAISingGetClassCount(call->solver, &count));
  PetscCall(PutNumber(call->test, "classes", (double)count));
  PetscCall(FSAISingGetErrorEstimate(call->solver, &estimate, &residual));
  PetscCall(PutNumber(call->test, "estimate", (double)estimate));
  PetscCall(PutNumber(call->test, "residual", (double)residual));
  PetscCall(FSAISingGetErrorBound(call->solver, &proved, &bound));
  PetscCall(PutNumber(call->test, "proved", proved));
  PetscCall(PutNumber(call->test, "bound", (double)bound));
  if (call->status) PetscCall(PutNumber(call->test, "status", *call->status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool CountDown(void *left)
{
  return (PetscBool)(--*(PetscInt *)left < 0);
}

/* With -stop_after, a run that is stopped at that question comes before the one that counts. */
static PetscErrorCode StopFirst(const Call *call, PetscErrorCode (*perform)(const Call *))
{
  PetscInt  left = 0, iterations;
  PetscBool asked;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-stop_after", &left, &asked));
  if (!asked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FSAISingSetStopTest(call->solver, CountDown, &left));
  PetscCall(perform(call));
  PetscCall(FSAISingGetIterations(call->solver, &iterations));
  PetscCall(PutNumber(call->test, "stopped_iterations", (double)iterations));
  PetscCall(PutNumber(call->test, "stopped_status", *call->status));
  PetscCall(PutNumber(call->test, "left", (double)left));
  PetscCall(FSAISingSetStopTest(call->solver, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(const Case *test)
{
  const char *const names[] = {"stationary", "sweep", "classes", "longrun", "teleport", "absorb", "reach", "solve", "resistance", "verify", "own_ksp", "measure", "until", "pairs"};
  PetscErrorCode (*const calls[])(const Call *) = {Stationary, Sweep, Classes, LongRun, Teleport, Absorb, Reach, Solve, Resistance, Verify, OwnKSP, Measure, Until, Pairs};
  FSAISingStatus status                         = FSAISING_NOT_RUN;
  Call           call                           = {.test = test};
  PetscBool      columns = PETSC_FALSE, strict = PETSC_FALSE, intact;
  PetscInt       chosen = 0;
  Mat            copy;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-call", names, PETSC_STATIC_ARRAY_LENGTH(names), &chosen, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-by_columns", &columns, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-without_status", &strict, NULL));
  call.status = strict ? NULL : &status;
  PetscCall(GetMat(test, "values", &call.A));
  PetscCall(GetVec(test, "x", call.A, &call.x));
  PetscCall(FSAISingCreate(PETSC_COMM_WORLD, &call.solver));
  if (columns) PetscCall(FSAISingSetOrientation(call.solver, FSAISING_BY_COLUMNS));
  PetscCall(FSAISingSetMonitor(call.solver, Monitor, (void *)test));
  PetscCall(FSAISingSetFromOptions(call.solver));
  PetscCall(StopFirst(&call, calls[chosen]));
  PetscCall(calls[chosen](&call));
  PetscCall(PutOutcome(&call));
  PetscCall(GetMat(test, Find(test, "next") ? "next" : "values", &copy));
  PetscCall(MatEqual(copy, call.A, &intact));
  PetscCheck(intact, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The solver changed the caller's matrix");
  PetscCall(MatDestroy(&copy));
  PetscCall(FSAISingDestroy(&call.solver));
  PetscCall(VecDestroy(&call.x));
  PetscCall(MatDestroy(&call.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunBatch(argc, argv, Run);
}
