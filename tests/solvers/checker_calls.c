/* One call of the checker for each case of a batch, chosen by -call. No solver takes part: the case brings the answer and the certificate. */
#include "batch.h"
#include "bounds/bounds.h"

typedef struct {
  const Case *test;
  Graph       chain;
  Rates       rates; /* with -in_place; its ghosts are among those of the graph */
  PetscBool   relative;
  void       *arrays[16];
  int         count;
} Call;

/* An array with room for the ghosts, and the owned part of the field; both NULL if the case has no such field. */
static PetscErrorCode Allocate(Call *call, const char name[], size_t unit, PetscInt width, void *array, const double **given)
{
  const Field *const field = Find(call->test, name);

  PetscFunctionBeginUser;
  *(void **)array = NULL;
  *given          = field ? field->data + width * call->chain.halo.map->rstart : NULL;
  if (field) PetscCall(PetscCalloc1(unit * (size_t)(GraphExtent(&call->chain) + 1), (char **)array));
  call->arrays[call->count++] = *(void **)array;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `width` is 2 for double-doubles. */
static PetscErrorCode GetReals(Call *call, const char name[], PetscInt width, void *array)
{
  const double *given;

  PetscFunctionBeginUser;
  PetscCall(Allocate(call, name, (size_t)width * sizeof(PetscReal), width, array, &given));
  if (given) PetscCall(PetscArraycpy(*(PetscReal **)array, given, width * call->chain.halo.n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetInts(Call *call, const char name[], PetscInt **array)
{
  const double *given;

  PetscFunctionBeginUser;
  PetscCall(Allocate(call, name, sizeof(PetscInt), 1, array, &given));
  for (PetscInt i = 0; given && *array && i < call->chain.halo.n; i++) (*array)[i] = (PetscInt)given[i];
  if (given) PetscCall(HaloSpread(&call->chain.halo, MPIU_INT, *array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetClasses(Call *call, Sets *classes)
{
  PetscInt *label;

  PetscFunctionBeginUser;
  *classes = (Sets){0};
  PetscCall(GetInts(call, "classes", &label));
  if (Find(call->test, "classes")) PetscCall(SetsFromLabels(&call->chain.halo, call->chain.halo.map, label, classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetEquations(Call *call, Form form, Equations *equations, DD **y)
{
  PetscReal *b;
  PetscInt  *inside;

  PetscFunctionBeginUser;
  PetscCall(GetInts(call, "inside", &inside));
  PetscCall(GetReals(call, "b", 1, &b));
  PetscCall(GetReals(call, "y", 2, y));
  *equations = (Equations){call->rates.A ? NULL : &call->chain, form, inside, b, .rates = &call->rates};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stationary(Call *call, PetscReal *error)
{
  Certificate certificate;
  PetscReal  *x;
  Sets        classes;
  Bound       bound = {0};

  PetscFunctionBeginUser;
  PetscCall(GetReals(call, "x", 1, &x));
  PetscCall(GetReals(call, "y", 2, &certificate.y));
  PetscCall(GetInts(call, "exponent", &certificate.exponent));
  PetscCall(GetInts(call, "core", &certificate.core));
  PetscCall(GetReals(call, "time", 2, &certificate.time));
  PetscCall(GetClasses(call, &classes));
  if (call->rates.A) PetscCall(BoundStationaryOfRates(&call->rates, x, &certificate, &bound));
  else PetscCall(BoundStationary(&call->chain, classes.count ? &classes : NULL, x, &certificate, call->relative, &bound));
  *error = bound.error;
  PetscCall(SetsDestroy(&classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residuals(Call *call, Form form, PetscReal *norm)
{
  const PetscInt n = call->chain.halo.n;
  Equations      equations;
  PetscReal     *r, *radius;
  DD            *y;

  PetscFunctionBeginUser;
  PetscCall(GetEquations(call, form, &equations, &y));
  PetscCall(PetscMalloc2(n, &r, n, &radius));
  PetscCall(Residual(&equations, y, r, radius));
  PetscCall(Put(call->test, "r", n, r));
  PetscCall(Put(call->test, "radius", n, radius));
  PetscCall(PetscFree2(r, radius));
  PetscCall(BoundResidual(&equations, y, form == DRIFT ? NORM_2 : NORM_1, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NetFlows(Call *call, PetscReal *norm)
{
  return Residuals(call, NET_FLOW, norm);
}

static PetscErrorCode Drifts(Call *call, PetscReal *norm)
{
  return Residuals(call, DRIFT, norm);
}

static PetscErrorCode Expectation(Call *call, PetscReal *error)
{
  Equations equations;
  DD       *v, *majorant;

  PetscFunctionBeginUser;
  PetscCall(GetEquations(call, DRIFT, &equations, &v));
  PetscCall(GetReals(call, "majorant", 2, &majorant));
  PetscCall(BoundExpectation(&equations, v, majorant, call->relative, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the solution of these equations, by this majorant. */
static PetscErrorCode GetErrors(Call *call, const Equations *equations, DD v[], PetscReal **errors)
{
  DD *majorant;

  PetscFunctionBeginUser;
  PetscCall(GetReals(call, "majorant", 2, &majorant));
  PetscCall(PetscMalloc1(call->chain.halo.n + 1, errors));
  call->arrays[call->count++] = *errors;
  for (PetscInt i = 0; i < call->chain.halo.n; i++) (*errors)[i] = NO_PROOF;
  PetscCall(BoundErrors(equations, v, majorant, *errors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reward(Call *call, PetscReal *error)
{
  Equations  equations;
  PetscReal *errors;
  DD        *v;

  PetscFunctionBeginUser;
  PetscCall(GetEquations(call, DRIFT, &equations, &v));
  PetscCall(GetErrors(call, &equations, v, &errors));
  PetscCall(BoundRelative(call->chain.halo.map, equations.inside, v, errors, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y holds the times, "high" and "low" hold them again, and "second" what accrues at their rate. -relative stands for a discrete chain. */
static PetscErrorCode Variance(Call *call, PetscReal *error)
{
  Equations  equations;
  Moments    moments;
  PetscReal *high, *low;

  PetscFunctionBeginUser;
  PetscCall(GetEquations(call, DRIFT, &equations, &moments.time));
  PetscCall(GetErrors(call, &equations, moments.time, &moments.timeErrors));
  PetscCall(GetReals(call, "high", 1, &high));
  PetscCall(GetReals(call, "low", 1, &low));
  PetscCall(GetReals(call, "second", 2, &moments.second));
  equations.b    = high;
  equations.bLow = low;
  PetscCall(GetErrors(call, &equations, moments.second, &moments.secondErrors));
  PetscCall(BoundVariance(call->chain.halo.map, equations.inside, &moments, call->relative, high, error));
  PetscCall(Put(call->test, "variance", call->chain.halo.n, high));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Spent(Call *call, PetscReal *error)
{
  Equations equations;
  DD       *y, *time;

  PetscFunctionBeginUser;
  PetscCall(GetEquations(call, NET_FLOW, &equations, &y));
  PetscCall(GetReals(call, "time", 2, &time));
  PetscCall(BoundSpent(&equations, y, time, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean of the field "f", from the bound on the distribution. */
static PetscErrorCode MeanOf(Call *call, PetscReal *error)
{
  Certificate certificate = {0};
  PetscReal  *x, *f;
  Bound       bound;
  Mean        mean;

  PetscFunctionBeginUser;
  PetscCall(GetReals(call, "x", 1, &x));
  PetscCall(GetReals(call, "f", 1, &f));
  PetscCall(GetReals(call, "y", 2, &certificate.y));
  PetscCall(GetInts(call, "core", &certificate.core));
  PetscCall(GetReals(call, "time", 2, &certificate.time));
  PetscCall(BoundStationary(&call->chain, NULL, x, &certificate, call->relative, &bound));
  PetscCall(BoundMean(&call->chain.halo, x, (Known){bound.error, bound.tail, call->relative}, f, &mean));
  PetscCall(PutNumber(call->test, "value", mean.value));
  PetscCall(PutNumber(call->test, "figure", mean.figure));
  *error = mean.error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank writes its copy of the chances. */
static PetscErrorCode Chances(Call *call, PetscReal *error)
{
  Equations  equations;
  PetscReal *chance, *all;
  Sets       classes;
  DD        *y;

  PetscFunctionBeginUser;
  PetscCall(GetEquations(call, NET_FLOW, &equations, &y));
  PetscCall(GetClasses(call, &classes));
  PetscCall(PetscCalloc2(SetsExtent(&classes), &chance, classes.count, &all));
  PetscCall(BoundChances(&call->chain, &classes, equations.b, y, call->relative, chance, error, &(PetscReal){0}));
  for (PetscInt c = 0; c < classes.halo.n; c++) all[HaloGlobal(&classes.halo, c)] = chance[c];
  PetscCall(ReduceReals(PETSC_COMM_WORLD, MPIU_SUM, (PetscMPIInt)classes.count, all));
  PetscCall(Put(call->test, "chance", classes.count, all));
  PetscCall(PetscFree2(chance, all));
  PetscCall(SetsDestroy(&classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between the source and the sink of the current b, whose drop in potential is the field "drop". */
static PetscErrorCode Resistance(Call *call, PetscReal *error)
{
  const Field *const drop = Find(call->test, "drop");
  Equations          equations;
  Voltages           voltages = {0};
  DD                *potential;

  PetscFunctionBeginUser;
  PetscCheck(drop, PETSC_COMM_WORLD, PETSC_ERR_USER, "The case lacks drop");
  PetscCall(GetEquations(call, DRIFT, &equations, &potential));
  PetscCall(BoundVoltages(&equations, potential, &voltages));
  *error = BoundResistance(drop->data[0], voltages, 0, (Voltages){0, 0});
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(const Case *test)
{
  const char *const names[]                            = {"stationary", "net_flow", "drift", "expectation", "chances", "resistance", "reward", "variance", "spent", "mean"};
  PetscErrorCode (*const calls[])(Call *, PetscReal *) = {Stationary, NetFlows, Drifts, Expectation, Chances, Resistance, Reward, Variance, Spent, MeanOf};
  Call      call                                       = {.test = test};
  PetscInt  chosen                                     = 0;
  PetscReal bound                                      = 0;
  Mat       A;
  PetscBool inPlace = PETSC_FALSE, columns = PETSC_FALSE;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-in_place", &inPlace, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-by_columns", &columns, NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-call", names, PETSC_STATIC_ARRAY_LENGTH(names), &chosen, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-relative", &call.relative, NULL));
  PetscCall(GetMat(test, "values", &A));
  PetscCall(ChainCreate(A, (PetscBool)!columns, &call.chain));
  if (inPlace) PetscCall(RatesCreate(A, (PetscBool)!columns, &call.rates));
  PetscCall(calls[chosen](&call, &bound));
  PetscCall(PutNumber(test, "bound", bound));
  for (int k = 0; k < call.count; k++) PetscCall(PetscFree(call.arrays[k]));
  if (inPlace) PetscCall(RatesDestroy(&call.rates));
  PetscCall(GraphDestroy(&call.chain));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunBatch(argc, argv, Run);
}
