#include "solver/rounds/flows.h"

/* Sweeps are too slow when the change falls by less than this in each: over the last few, or over all of them. */
#define RECENT_FACTOR 0.9
#define MEAN_FACTOR   0.8

/* Scales x to a total flow of 1, if `total`, the former one, is finite and not zero. `mass` is the sum of x afterwards. Either may be NULL. */
PetscErrorCode FlowsNormalize(const Flows *flows, PetscReal *total, PetscReal *mass)
{
  const PetscLayout map     = flows->chain->halo.map;
  PetscReal         sums[2] = {0, 0}, factor = 1;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) {
    sums[0] += flows->rate[i] * flows->x[i].high;
    sums[1] += flows->x[i].high;
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 2, sums));
  if (PetscAbsReal(sums[0]) > DBL_MIN && PetscAbsReal(sums[0]) <= PETSC_MAX_REAL && PetscAbsReal(sums[0] - 1) > 1e-9) factor = 1 / sums[0];
  for (PetscInt i = 0; i < map->n && factor != 1; i++) flows->x[i] = DDTimes(flows->x[i], DDFromReal(factor));
  if (total) *total = sums[0];
  if (mass) *mass = sums[1] * factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FlowsSweep(const Flows *flows, const Rows *inflows, PetscReal x[], PetscReal *change)
{
  const Halo *const     halo = &flows->chain->halo;
  const PetscInt *const ptr = inflows->ptr, *const col = inflows->col;
  const PetscReal *const val = inflows->val, *const rate = flows->rate;
  PetscReal total = 0, moved = 0, back = 0, sums[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(FSAISING_Sweep, flows->solver, 0, 0, 0));
  if (flows->escape) {
    for (PetscInt i = 0; i < halo->n; i++) {
      sums[0] += rate[i] * x[i];
      sums[1] += flows->escape[i] * x[i];
    }
    PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 2, sums));
    back = sums[1] / sums[0];
  }
  PetscCall(HaloSpread(halo, MPIU_REAL, x));
  for (PetscInt i = 0, k = 0, n = halo->n; i < n; i++) {
    const PetscReal time = 1 / rate[i], outflow = rate[i] * x[i];
    PetscReal       inflow = back * outflow;

    for (const PetscInt end = ptr[i + 1]; k < end; k++) inflow += val[k] * x[col[k]];
    total += inflow;
    moved += PetscAbsReal(inflow - outflow);
    x[i] = inflow * time;
  }
  PetscCall(PetscLogFlops(2.0 * ptr[halo->n] + 6.0 * halo->n));
  sums[0] = total;
  sums[1] = moved;
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 2, sums));
  *change = Worse(0, sums[1] / sums[0]);
  flows->solver->iterations++;
  PetscCall(PetscLogEventEnd(FSAISING_Sweep, flows->solver, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The change starts near 1. It may stay there while the mass travels the log2 N links across a small world. */
PetscBool SweepsAreSlow(SweepHistory *history, PetscInt states, PetscReal change)
{
  const PetscReal  late    = (PetscReal)++history->count - log2((PetscReal)states);
  PetscReal *const earlier = &history->recent[history->count % SWEEP_WINDOW];
  const PetscBool  stuck   = (PetscBool)(history->count > SWEEP_WINDOW && !(change < PetscPowRealInt(RECENT_FACTOR, SWEEP_WINDOW) * *earlier));

  *earlier = change;
  return (PetscBool)((stuck && (late > 0 || change < 0.1)) || (late > 0 && !(change <= 2 * pow(MEAN_FACTOR, late))));
}
