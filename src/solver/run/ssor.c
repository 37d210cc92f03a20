#include "solver/run/ssor.h"

/* Multigrid costs about as much as this many iterations for each move that a state has: the more it has, the less a coarse level saves. */
#define MULTIGRID_COST 30

/* A move between ranks costs so many times more on top, since aggregates across ranks are poor and their levels talk a lot. */
#define CROSSING_COST 4

/* BiCGSTAB starts unevenly, so each solve gets this share of the cost on one rank before it is judged. */
#define TRIAL_SHARE 0.07

/* The moves are rounded to single precision, so one solve cannot gain more. */
#define DEEPEST 3e-8

/* One level takes many more iterations than multigrid, so under a limit it has to be done within a part of them. */
static inline PetscInt Allowance(FSAISing solver)
{
  return (solver->maxIterations - solver->iterations) / 8;
}

PetscBool SSORFits(FSAISing solver)
{
  return (PetscBool)(Allowance(solver) > 1);
}

PetscErrorCode SSORCreate(FSAISing solver, const Moves *moves, SSOR *ssor)
{
  const PetscLayout map      = moves->halo.map;
  PetscReal         count[2] = {MovesCount(moves), (PetscReal)moves->ncrossings}, cost;

  PetscFunctionBegin;
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 2, count));
  cost                 = MULTIGRID_COST * PetscClipInterval(count[0] / (PetscReal)map->N, 3, 20);
  *ssor                = (SSOR){solver, moves, .forecast.cost = (PetscInt)(cost * (1 + CROSSING_COST * count[1] / count[0]))};
  ssor->forecast.cost  = PetscMin(ssor->forecast.cost, Allowance(solver));
  ssor->forecast.trial = TRIAL_SHARE * PetscMin(floor(cost), ssor->forecast.cost);
  PetscCall(PetscCalloc1(2 * ssor->forecast.cost + 1, &ssor->forecast.gained));
  for (int k = 0; k < SSOR_VECTORS; k++) PetscCall(MallocLarge(map->n, &ssor->work[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSORDestroy(SSOR *ssor)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(ssor->forecast.gained));
  for (int k = 0; k < SSOR_VECTORS; k++) PetscCall(PetscFree(ssor->work[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Records an iteration. The forecast takes the pace of the later half of all so far, since the first gains are cheap on any chain. */
static void ForecastRecord(Forecast *forecast, PetscReal digits)
{
  const PetscInt spent = ++forecast->spent, half = spent / 2;
  PetscReal      pace;

  forecast->gained[spent] = forecast->gained[spent - 1] + digits;
  forecast->left -= digits;
  pace              = (forecast->gained[spent] - forecast->gained[half]) / (PetscReal)(spent - half);
  forecast->dropped = (PetscBool)(spent == 2 * forecast->cost || (spent - forecast->begun >= forecast->trial && PetscMax(forecast->left, 1) > pace * forecast->cost));
}

/*
  With A = I - S - L - U - R and t = (I - U)^-1 v, the preconditioned product (I - L)^-1 A t is t + (I - L)^-1 (v - t - S t - R t).
  `y` holds a copy of v on entry. The sums are those of y times `test`, and of y squared.
*/
static ALWAYS_INLINE PetscErrorCode MultiplyInForm(const Sweeps *sweeps, const PetscBool gather, const PetscScalar v[], PetscScalar *restrict w, PetscScalar *restrict y,
                                                   const PetscScalar test[], PetscReal sums[2])
{
  const Triangle         lower = sweeps->lower, upper = sweeps->upper;
  const PetscReal *const stay    = sweeps->moves->stay;
  const PetscInt         n       = sweeps->moves->halo.n;
  PetscReal              product = 0, square = 0;

  PetscFunctionBegin;
  for (PetscInt place = n - 1; place >= 0; place--) {
    const PetscInt i = RowAt(upper, place);

    w[i] = v[i] - (1 + stay[i]) * SweepRow(upper, gather, PETSC_TRUE, place, i, y);
  }
  PetscCall(SweepsAddCrossings(sweeps, -1, y, w));
  for (PetscInt place = 0; place < n; place++) {
    const PetscInt  i     = RowAt(lower, place);
    const PetscReal value = PetscRealPart(y[i] += SweepRow(lower, gather, PETSC_FALSE, place, i, w));

    product += value * PetscRealPart(test[i]);
    square += value * value;
  }
  sums[0] = product;
  sums[1] = square;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(const Sweeps *sweeps, const PetscScalar v[], PetscScalar w[], PetscScalar y[], const PetscScalar test[], PetscReal sums[2])
{
  PetscFunctionBegin;
  PetscCall(sweeps->gather ? MultiplyInForm(sweeps, PETSC_TRUE, v, w, y, test, sums) : MultiplyInForm(sweeps, PETSC_FALSE, v, w, y, test, sums));
  PetscCall(ReduceReals(sweeps->moves->halo.map->comm, MPIU_SUM, 2, sums));
  PetscCall(PetscLogFlops(2 * MovesCount(sweeps->moves) + 14.0 * sweeps->moves->halo.n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sums that end an iteration: r times the shadow residual, the 1-norm of r, and how many entries of r exceed the target. */
enum {
  RHO,
  NORM,
  LARGE,
  SUMS
};

static ALWAYS_INLINE void AddToSums(PetscScalar r, PetscScalar shadow, PetscReal target, PetscReal sums[SUMS])
{
  sums[RHO] += PetscRealPart(r) * PetscRealPart(shadow);
  sums[NORM] += PetscAbsReal(PetscRealPart(r));
  sums[LARGE] += PetscAbsReal(PetscRealPart(r)) > target;
}

static PetscErrorCode Iterate(SSOR *ssor, PetscBool expectation, PetscReal target, PetscScalar *restrict x, PetscReal *reduction)
{
  const Sweeps       sweeps = SweepsOf(ssor->moves, expectation);
  const PetscLayout  map    = ssor->moves->halo.map;
  const PetscInt     n      = map->n;
  PetscScalar *const r = ssor->work[0], *const shadow = ssor->work[1], *const p = ssor->work[2], *const v = ssor->work[3], *const t = ssor->work[4], *const w = ssor->work[5];
  PetscReal sums[SUMS] = {0, 0, 0}, first, least, alpha = 0, omega = 0, beta = 0;

  PetscFunctionBegin;
  PetscCall(SweepsSolve(&sweeps, PETSC_TRUE, x));
  for (PetscInt i = 0; i < n; i++) {
    AddToSums(x[i], x[i], target, sums);
    r[i] = shadow[i] = p[i] = v[i] = x[i];
    x[i]                           = 0;
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, SUMS, sums));
  first = least = sums[NORM];
  for (PetscBool more = (PetscBool)(sums[RHO] > 0); more && !ssor->forecast.dropped && SolverMayIterate(ssor->solver);) {
    const PetscReal rho = sums[RHO];
    PetscReal       dots[2], next[SUMS] = {0, 0, 0};

    for (PetscInt i = 0; i < n && beta != 0; i++) v[i] = p[i] = r[i] + beta * (p[i] - omega * v[i]);
    PetscCall(Multiply(&sweeps, p, w, v, shadow, dots));
    alpha = dots[0] != 0 ? rho / dots[0] : 0;
    for (PetscInt i = 0; i < n; i++) t[i] = r[i] -= alpha * v[i];
    PetscCall(Multiply(&sweeps, r, w, t, r, dots));
    omega = dots[1] > 0 ? dots[0] / dots[1] : 0;
    for (PetscInt i = 0; i < n; i++) {
      x[i] += alpha * p[i] + omega * r[i];
      AddToSums(r[i] -= omega * t[i], shadow[i], target, next);
    }
    for (int k = 0; k < SUMS; k++) sums[k] = next[k];
    PetscCall(ReduceReals(map->comm, MPIU_SUM, SUMS, sums));
    ssor->solver->iterations++;
    ForecastRecord(&ssor->forecast, sums[NORM] < least ? PetscLog10Real(least / PetscMax(sums[NORM], DEEPEST * least)) : 0);
    least = PetscMin(least, sums[NORM]);
    /* After a breakdown the caller starts anew. */
    beta = omega != 0 ? sums[RHO] / rho * alpha / omega : 0;
    more = (PetscBool)(beta != 0 && sums[NORM] > DEEPEST * first && sums[NORM] <= PETSC_MAX_REAL && (expectation ? sums[LARGE] > 0 : sums[NORM] > target));
  }
  PetscCall(SweepsSolve(&sweeps, PETSC_FALSE, x));
  *reduction = first > 0 ? Worse(0, sums[NORM] / first) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSORSolve(SSOR *ssor, PetscBool expectation, PetscReal target, PetscScalar b[], PetscReal *reduction)
{
  PetscFunctionBegin;
  ssor->forecast.begun = ssor->forecast.spent;
  SolverLogged(FSAISING_Sweep, ssor->solver, Iterate(ssor, expectation, target, b, reduction));
  PetscCall(PetscInfo(ssor->solver, "One level lowered a residual by %g; after %" PetscInt_FMT " iterations %g digits are left%s\n", (double)*reduction, ssor->forecast.spent,
                      (double)ssor->forecast.left, ssor->forecast.dropped ? ", which multigrid is forecast to gain sooner" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
