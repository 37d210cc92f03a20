/*
  The cheap thing first: the answer and its mean times on one level, straight from the matrix. Its proof shows that every state reaches the busiest one,
  so there is one closed class, which a search from there finds.
*/
#include "solver/run/ssor.h"
#include "solver/stationary/stationary.h"

/* The mean times are found once the net flows are this small a share of the busiest state's flow. */
#define ROUGHLY_RIGHT 1e-2

/* The mean times may miss their equations by this share of the right-hand side. */
#define ROUGH 0.5

/* A solve that was given up has to have gained this much. Before that BiCGSTAB's iterate is mostly noise. */
#define WORTH_KEEPING 1e-3

/* Transient states that drain fast hold no more than this many times the net flows. */
#define DRAINED 1e3

/* Of the moves, to single precision. */
#define FAR_FROM_ROUNDING 1e-4

#define MOST_STALLS 3

typedef struct {
  FSAISing     solver;
  const Rates *rates;
  SSOR         ssor;
  PetscReal    tolerance;
  DD          *y, *time; /* the certificate; y has a total flow of 1 */
  PetscInt    *core;
  PetscReal   *r; /* the last residual */
  PetscReal   *step;

  PetscReal mass, misfit; /* the sum of y, and of its net flows in magnitude */
  PetscInt  busiest;
  PetscReal flow; /* through that state */
} Trial;

static inline PetscReal Rate(const Trial *trial, PetscInt i)
{
  return trial->rates->out[i].high;
}

/* Scales y and finds its net flows. Large ones need not be exact. */
static PetscErrorCode Measure(Trial *trial, PetscBool exactly)
{
  const PetscLayout map     = trial->rates->halo.map;
  PetscReal         sums[2] = {0, 0}, factor, own = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) {
    sums[0] += Rate(trial, i) * trial->y[i].high;
    sums[1] += trial->y[i].high;
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 2, sums));
  factor      = PetscAbsReal(sums[0] - 1) > 1e-3 ? 1 / sums[0] : 1;
  trial->mass = sums[1] * factor;
  for (PetscInt i = 0; i < map->n && factor != 1; i++) trial->y[i] = DDFromReal(trial->y[i].high * factor);
  if (exactly) PetscCall(Residual(&(Equations){.form = NET_FLOW, .rates = trial->rates}, trial->y, trial->r, NULL));
  else {
    for (PetscInt i = 0; i < map->n; i++) trial->r[i] = Rate(trial, i) * trial->y[i].high;
    PetscCall(SSORNetFlows(&trial->ssor, trial->r));
  }
  trial->misfit = 0;
  for (PetscInt i = 0; i < map->n; i++) trial->misfit += PetscAbsReal(trial->r[i]);
  if (trial->time) {
    PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &trial->misfit));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  trial->busiest = map->N;
  for (PetscInt i = 0; i < map->n; i++) {
    if (!(Rate(trial, i) * trial->y[i].high > own)) continue;
    own            = Rate(trial, i) * trial->y[i].high;
    trial->busiest = map->rstart + i;
  }
  PetscCall(ReduceArgMaxAndSum(map, own, &trial->flow, &trial->busiest, &trial->misfit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Digits to come. Mean times are about 1 / flow moves long: they take that many digits themselves, and ask as many more of y. */
static PetscReal DigitsLeft(const Trial *trial, PetscReal target)
{
  return PetscLog10Real(PetscMax(trial->misfit / target, 1)) - (trial->time ? 0 : PetscLog10Real(trial->flow / 10));
}

static PetscErrorCode Correct(Trial *trial, PetscReal target, PetscBool *kept)
{
  const PetscInt n = trial->rates->halo.n;
  PetscReal      reduction;

  PetscFunctionBegin;
  trial->ssor.forecast.left = DigitsLeft(trial, target);
  for (PetscInt i = 0; i < n; i++) trial->step[i] = trial->r[i];
  PetscCall(SSORSolve(&trial->ssor, PETSC_FALSE, target, trial->step, &reduction));
  *kept = (PetscBool)(reduction < (trial->ssor.forecast.dropped ? WORTH_KEEPING : 10));
  for (PetscInt i = 0; i < n && *kept; i++) trial->y[i] = DDPlus(trial->y[i], DDFromReal(trial->step[i] / Rate(trial, i)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Improves the mean times to the core by their residual in `step`, which counts for each move. Taken as it stands, that system has the slow mode
  of reaching one state. So the core gets the equation that makes it consistent instead, and the free constant makes the solution 0 there.
*/
static PetscErrorCode CorrectTimes(Trial *trial)
{
  const PetscLayout map     = trial->rates->halo.map;
  const PetscInt    k       = trial->busiest >= map->rstart && trial->busiest < map->rend ? trial->busiest - map->rstart : -1;
  PetscReal         average = 0, reduction, constant;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) average += i == k ? 0 : Rate(trial, i) * trial->y[i].high * trial->step[i];
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &average));
  if (k >= 0) trial->step[k] = -average / (Rate(trial, k) * trial->y[k].high);
  PetscCall(SSORSolve(&trial->ssor, PETSC_TRUE, ROUGH / 2 * trial->mass, trial->step, &reduction));
  constant = k >= 0 ? trial->step[k] : 0;
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &constant));
  for (PetscInt i = 0; i < map->n && reduction < PETSC_MAX_REAL; i++) trial->time[i] = DDPlus(trial->time[i], DDExactSum(trial->step[i], -constant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each state counts its time, and each move as the mean time of one, as in proof.c. Leaves the net flows in r. */
static PetscErrorCode FindTimes(Trial *trial)
{
  const PetscLayout map   = trial->rates->halo.map;
  const PetscBool   first = (PetscBool)!trial->time;
  PetscReal        *drift;

  PetscFunctionBegin;
  if (first) {
    PetscCall(CallocLarge(RatesExtent(trial->rates) + 1, &trial->time));
    PetscCall(CallocLarge(map->n + 1, &trial->core));
    if (trial->busiest >= map->rstart && trial->busiest < map->rend) trial->core[trial->busiest - map->rstart] = 1;
  }
  PetscCall(CallocLarge(map->n, &drift));
  if (!first) PetscCall(Residual(&(Equations){.form = DRIFT, .rates = trial->rates}, trial->time, drift, NULL));
  for (PetscInt i = 0; i < map->n; i++) trial->step[i] = (1 + drift[i]) / Rate(trial, i) + trial->mass;
  PetscCall(PetscFree(drift));
  PetscCall(CorrectTimes(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* About what the checker would say. */
static PetscErrorCode PredictBound(const Trial *trial, PetscReal *figure)
{
  PetscFunctionBegin;
  *figure = 0;
  for (PetscInt i = 0; i < trial->rates->halo.n; i++) *figure += PetscAbsReal(trial->r[i] * trial->time[i].high);
  PetscCall(ReduceReals(trial->rates->halo.map->comm, MPIU_SUM, 1, figure));
  *figure *= 2 / ((1 - ROUGH / 2) * trial->mass);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Noise in a tail may be negative. Zeros in its place would look like barriers to the next method. */
static PetscErrorCode GetAnswer(const Trial *trial, PetscReal x[])
{
  const Halo *const halo = &trial->rates->halo;
  PetscReal        *sum;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < halo->n; i++) x[i] = PetscAbsReal(trial->y[i].high);
  PetscCall(SetsSum(NULL, halo, x, &sum));
  for (PetscInt i = 0; i<halo->n && * sum> 0; i++) x[i] /= *sum;
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(const Trial *trial, PetscReal x[], PetscReal *error)
{
  const Certificate certificate = {trial->y, NULL, trial->core, trial->time};
  Bound             bound;

  PetscFunctionBegin;
  PetscCall(GetAnswer(trial, x));
  SolverLogged(FSAISING_Check, trial->solver, BoundStationaryOfRates(trial->rates, x, &certificate, &bound));
  PetscCall(PetscInfo(trial->solver, "The checker's bound is %g\n", (double)bound.error));
  *error = bound.error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  If the proof succeeds, the states that the busiest one does not reach are transient, and no correction brings them back from 0.
  But if they still have flow, they are more likely other classes. `reached` is then 0.
*/
static PetscErrorCode ClearUnreached(Trial *trial, PetscInt *reached)
{
  const PetscLayout map = trial->rates->halo.map;
  PetscInt         *mark;
  PetscReal         flow = 0;

  PetscFunctionBegin;
  PetscCall(MallocLarge(RatesExtent(trial->rates) + 1, &mark));
  PetscCall(RatesReach(trial->rates, trial->busiest, mark, reached));
  if (*reached && *reached < map->N) {
    for (PetscInt i = 0; i < map->n; i++) flow += mark[i] ? 0 : Rate(trial, i) * PetscAbsReal(trial->y[i].high);
    PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &flow));
    if (flow > DRAINED * trial->misfit) *reached = 0;
    for (PetscInt i = 0; i < map->n && *reached; i++)
      if (!mark[i]) trial->y[i] = DDFromReal(0);
    if (*reached) PetscCall(Measure(trial, PETSC_TRUE));
  }
  PetscCall(PetscFree(mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool GoesOn(const Trial *trial)
{
  return (PetscBool)(!trial->ssor.forecast.dropped && SolverMayIterate(trial->solver) && trial->mass > 0 && trial->misfit <= PETSC_MAX_REAL && trial->flow > 0);
}

static PetscErrorCode Run(Trial *trial, PetscBool irreducible, PetscReal x[], Attempt *attempt)
{
  const FSAISing solver = trial->solver;
  PetscReal      figure = NO_PROOF, target, error = NO_PROOF;
  PetscBool      kept = PETSC_FALSE, cleared = PETSC_FALSE;
  PetscInt       reached = trial->rates->halo.map->N;

  PetscFunctionBegin;
  PetscCall(Measure(trial, attempt->moved));
  if (!attempt->moved && trial->misfit < FAR_FROM_ROUNDING) PetscCall(Measure(trial, PETSC_TRUE));
  for (PetscInt stalls = 0; stalls < MOST_STALLS && GoesOn(trial);) {
    const PetscReal before = trial->misfit;

    target = trial->tolerance * trial->flow / 10;
    if (!trial->time && trial->misfit < ROUGHLY_RIGHT * trial->flow) {
      if (!irreducible) SolverLogged(FSAISING_Classes, solver, ClearUnreached(trial, &reached));
      attempt->dropped = (PetscBool)(reached == trial->rates->halo.map->N);
      if (!reached) break;
      cleared                   = (PetscBool)!attempt->dropped;
      trial->ssor.forecast.left = DigitsLeft(trial, target);
      SolverLogged(FSAISING_Certify, solver, FindTimes(trial));
    }
    if (trial->time) {
      PetscCall(PredictBound(trial, &figure));
      target = trial->misfit * PetscMin(trial->tolerance / figure, 1) / 1.5;
    }
    if (figure > trial->tolerance || stalls) {
      PetscCall(Correct(trial, target, &kept));
      attempt->moved = (PetscBool)(attempt->moved || kept);
    }
    /* Within the reach of one solve, the checker's own residual will do. */
    if (trial->time && target > 1e-6 * trial->misfit) {
      PetscCall(Check(trial, x, &error));
      attempt->error = error;
      if (error <= 2) PetscCall(SolverEndRound(solver, error));
      if (error <= trial->tolerance) break;
      if (error == NO_PROOF) SolverLogged(FSAISING_Certify, solver, FindTimes(trial));
    } else attempt->error = NO_PROOF;
    if (trial->ssor.forecast.dropped) break;
    PetscCall(Measure(trial, PETSC_TRUE));
    stalls += !(trial->misfit < before / 2);
  }
  if (cleared) attempt->moved = PETSC_FALSE; /* other classes have lost their share */
  if (attempt->error == NO_PROOF && attempt->moved) PetscCall(GetAnswer(trial, x));
  if (attempt->error <= trial->tolerance || !SolverMayIterate(solver)) PetscCall(SolverNoteMethod(solver, "bcgs+ssor"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets y to the guess if that has some flow, and otherwise makes all flows equal. */
static PetscErrorCode Start(Trial *trial, PetscBool given, const PetscReal guess[], PetscBool *guessed)
{
  const PetscLayout map  = trial->rates->halo.map;
  PetscReal         flow = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n && given; i++) {
    trial->y[i] = DDFromReal(guess[i] > 0 && guess[i] <= PETSC_MAX_REAL ? guess[i] : 0);
    flow += Rate(trial, i) * trial->y[i].high;
  }
  if (given) PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &flow));
  *guessed = (PetscBool)(flow > DBL_MIN && flow <= PETSC_MAX_REAL);
  for (PetscInt i = 0; i < map->n && !*guessed; i++) trial->y[i] = DDFromReal(1 / (Rate(trial, i) * (PetscReal)map->N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TryOneLevel(FSAISing solver, const Rates *rates, Goal goal, PetscBool irreducible, PetscReal x[], Attempt *attempt)
{
  const PetscLayout map   = rates->halo.map;
  Trial             trial = {solver, rates, .tolerance = ReachableTolerance(map, goal.tolerance)};
  PetscBool         fit   = PETSC_TRUE;

  PetscFunctionBegin;
  *attempt = (Attempt){.error = NO_PROOF};
  for (PetscInt i = 0; i < map->n; i++)
    if (!(Rate(&trial, i) > DBL_MIN && Rate(&trial, i) <= PETSC_MAX_REAL)) fit = PETSC_FALSE;
  PetscCall(ReduceAll(map->comm, &fit));
  if (!fit || !SSORFits(solver)) PetscFunctionReturn(PETSC_SUCCESS);
  attempt->dropped = PETSC_TRUE;
  PetscCall(SSORCreate(solver, rates, &trial.ssor));
  PetscCall(MallocLarge(RatesExtent(rates), &trial.y));
  PetscCall(MallocLarge(map->n, &trial.r));
  PetscCall(MallocLarge(map->n, &trial.step));
  PetscCall(Start(&trial, goal.guess, x, &attempt->moved));
  PetscCall(Run(&trial, irreducible, x, attempt));
  PetscCall(PetscFree(trial.y));
  PetscCall(PetscFree(trial.time));
  PetscCall(PetscFree(trial.core));
  PetscCall(PetscFree(trial.r));
  PetscCall(PetscFree(trial.step));
  PetscCall(SSORDestroy(&trial.ssor));
  PetscFunctionReturn(PETSC_SUCCESS);
}
