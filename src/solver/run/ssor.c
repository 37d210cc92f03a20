#include "solver/run/ssor.h"
#include "kernel/transfers.h"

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

enum {
  SOLUTION,
  RESIDUAL,
  SHADOW,
  DIRECTION,
  IMAGE,  /* of the direction */
  SECOND, /* that of the residual after half a step */
  BETWEEN,
  CROSSED
};

/* The two kinds of moves have their states in different places, which the vectors' zeros must follow. */
static PetscErrorCode PrepareMoves(SSOR *ssor, PetscBool expectation)
{
  Moves *const moves = &ssor->moves[expectation];

  PetscFunctionBegin;
  if (!moves->map) PetscCall(MovesFromRates(ssor->rates, expectation, &ssor->chances, moves));
  if (expectation) PetscCall(MoveChancesDestroy(&ssor->chances));
  for (int k = 0; k < SSOR_VECTORS && moves->sweeps.size > ssor->room; k++) {
    PetscCall(PetscFree(ssor->work[k]));
    PetscCall(MallocLarge(moves->sweeps.size, &ssor->work[k]));
  }
  ssor->room = PetscMax(ssor->room, moves->sweeps.size);
  for (int k = 0; k < SSOR_VECTORS; k++)
    PetscCall(PetscArrayzero(ssor->work[k], k == SOLUTION || k == RESIDUAL || (k == CROSSED && moves->crossings.sf) ? moves->sweeps.size : SLICE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSORCreate(FSAISing solver, const Rates *rates, SSOR *ssor)
{
  const PetscLayout map = rates->halo.map;
  PetscReal         count[2], cost;

  PetscFunctionBegin;
  *ssor = (SSOR){solver, rates, .room = 0};
  PetscCall(MovesFromRates(rates, PETSC_FALSE, &ssor->chances, &ssor->moves[0]));
  count[0] = MovesCount(&ssor->moves[0]);
  count[1] = (PetscReal)ssor->moves[0].crossings.count;
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 2, count));
  cost                 = MULTIGRID_COST * PetscClipInterval(count[0] / (PetscReal)map->N, 3, 20);
  ssor->forecast.cost  = (PetscInt)(cost * (1 + CROSSING_COST * count[1] / count[0]));
  ssor->forecast.cost  = PetscMin(ssor->forecast.cost, Allowance(solver));
  ssor->forecast.trial = TRIAL_SHARE * PetscMin(floor(cost), ssor->forecast.cost);
  PetscCall(PetscCalloc1(2 * ssor->forecast.cost + 1, &ssor->forecast.gained));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSORDestroy(SSOR *ssor)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(ssor->forecast.gained));
  PetscCall(MoveChancesDestroy(&ssor->chances));
  for (int k = 0; k < 2; k++) PetscCall(MovesDestroy(&ssor->moves[k]));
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

PetscErrorCode SSORNetFlows(SSOR *ssor, PetscReal flows[])
{
  const Sweeps *const sweeps = &ssor->moves[0].sweeps;

  PetscFunctionBegin;
  PetscCall(PrepareMoves(ssor, PETSC_FALSE));
  for (PetscInt i = 0; i < sweeps->n; i++) ssor->work[SOLUTION][sweeps->place[i]] = -flows[i];
  PetscCall(MovesMultiply(&ssor->moves[0], ssor->work[SOLUTION], ssor->work[RESIDUAL]));
  VectorsGather(sweeps->n, sweeps->place, NULL, ssor->work[RESIDUAL], PETSC_FALSE, flows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The update of p and its preconditioned product, as in kernel.h. The moves between ranks join it between the two sweeps. */
static PetscErrorCode Multiply(const SSOR *ssor, const Moves *moves, Eisenstat product, PetscReal sums[2])
{
  PetscReal *const crossed = moves->crossings.sf ? ssor->work[CROSSED] : NULL;

  PetscFunctionBegin;
  product.z     = product.y;
  product.w     = ssor->work[BETWEEN];
  product.extra = crossed;
  SweepsDescend(&moves->sweeps, &product);
  if (crossed) CrossingsClear(&moves->crossings, crossed);
  PetscCall(CrossingsAdd(&moves->crossings, -1, product.z, crossed));
  SweepsAscend(&moves->sweeps, &product, sums);
  PetscCall(ReduceReals(moves->map->comm, MPIU_SUM, 2, sums));
  PetscCall(PetscLogFlops(2 * SweepsEntries(&moves->sweeps) + 14.0 * moves->sweeps.n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Conclude(const Moves *moves, const Advance *step, PetscReal sums[ADVANCE_SUMS])
{
  PetscFunctionBegin;
  VectorsAdvance(moves->sweeps.size, step, sums);
  PetscCall(ReduceReals(moves->map->comm, MPIU_SUM, ADVANCE_SUMS, sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(SSOR *ssor, PetscBool expectation, PetscReal target, PetscReal b[], PetscReal *reduction)
{
  const Moves *const  moves  = &ssor->moves[expectation];
  const Sweeps *const sweeps = &moves->sweeps;
  PetscReal *const x = ssor->work[SOLUTION], *const r = ssor->work[RESIDUAL], *const shadow = ssor->work[SHADOW], *const p = ssor->work[DIRECTION];
  PetscReal *const v = ssor->work[IMAGE], *const t = ssor->work[SECOND];
  PetscReal sums[ADVANCE_SUMS], first, least, alpha = 0, omega = 0, beta = 0;

  PetscFunctionBegin;
  VectorsScatter(sweeps->n, sweeps->place, NULL, b, r);
  SweepsRelax(sweeps, &(Relaxation){.b = r, .x = r});
  PetscCall(PetscArraycpy(shadow, r, sweeps->size));
  PetscCall(PetscArraycpy(p, r, sweeps->size));
  PetscCall(Conclude(moves, &(Advance){0, 0, target, x, x, x, r, x, r}, sums));
  first = least = sums[ADVANCE_NORM];
  for (PetscBool more = (PetscBool)(sums[ADVANCE_RHO] > 0); more && !ssor->forecast.dropped && SolverMayIterate(ssor->solver);) {
    const PetscReal rho = sums[ADVANCE_RHO];
    PetscReal       dots[2], norm;

    PetscCall(Multiply(ssor, moves, (Eisenstat){beta, 1, -beta * omega, r, beta != 0 ? v : r, .test = shadow, .p = p, .y = v}, dots));
    alpha = dots[0] != 0 ? rho / dots[0] : 0;
    PetscCall(Multiply(ssor, moves, (Eisenstat){1, 0, -alpha, NULL, v, .test = r, .p = r, .y = t}, dots));
    omega = dots[1] > 0 ? dots[0] / dots[1] : 0;
    PetscCall(Conclude(moves, &(Advance){alpha, omega, target, p, r, t, shadow, x, r}, sums));
    norm = sums[ADVANCE_NORM];
    ssor->solver->iterations++;
    ForecastRecord(&ssor->forecast, norm < least ? PetscLog10Real(least / PetscMax(norm, DEEPEST * least)) : 0);
    least = PetscMin(least, norm);
    /* After a breakdown the caller starts anew. */
    beta = omega != 0 ? sums[ADVANCE_RHO] / rho * alpha / omega : 0;
    more = (PetscBool)(beta != 0 && norm > DEEPEST * first && norm <= PETSC_MAX_REAL && (expectation ? sums[ADVANCE_LARGE] > 0 : norm > target));
  }
  SweepsRelax(sweeps, &(Relaxation){.backward = PETSC_TRUE, .b = x, .x = x});
  VectorsGather(sweeps->n, sweeps->place, NULL, x, PETSC_FALSE, b);
  *reduction = first > 0 ? Worse(0, sums[ADVANCE_NORM] / first) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SSORSolve(SSOR *ssor, PetscBool expectation, PetscReal target, PetscReal b[], PetscReal *reduction)
{
  PetscFunctionBegin;
  PetscCall(PrepareMoves(ssor, expectation));
  ssor->forecast.begun = ssor->forecast.spent;
  SolverLogged(FSAISING_Sweep, ssor->solver, Iterate(ssor, expectation, target, b, reduction));
  PetscCall(PetscInfo(ssor->solver, "One level lowered a residual by %g; after %" PetscInt_FMT " iterations %g digits are left%s\n", (double)*reduction, ssor->forecast.spent,
                      (double)ssor->forecast.left, ssor->forecast.dropped ? ", which multigrid is forecast to gain sooner" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
