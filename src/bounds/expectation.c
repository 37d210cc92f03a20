/* Absorption: Theorems 2, 3, 6 and 7 of docs/proofs.md. */
#include "bounds/bounds.h"

/* A multiple of the majorant whose decay covers the residual covers the error. */
static PetscErrorCode FindMultiple(const Equations *equations, DD v[], DD majorant[], PetscReal *multiple)
{
  const PetscLayout map = equations->chain->halo.map;
  PetscReal        *r, *radius, *decay;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(map->n, &r, map->n, &radius, map->n, &decay));
  PetscCall(Residual(equations, v, r, radius));
  PetscCall(Decay(equations, majorant, decay));
  *multiple = 0;
  for (PetscInt i = 0; i < map->n; i++)
    if (equations->inside[i]) *multiple = fmax(*multiple, decay[i] > 0 ? RoundUp((fabs(r[i]) + radius[i]) / decay[i], 2) : NO_PROOF);
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, multiple));
  PetscCall(PetscFree3(r, radius, decay));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoundExpectation(const Equations *equations, DD v[], DD majorant[], PetscBool relative, PetscReal *error)
{
  const PetscLayout map = equations->chain->halo.map;
  PetscReal         multiple;

  PetscFunctionBegin;
  PetscCall(FindMultiple(equations, v, majorant, &multiple));
  *error = multiple < NO_PROOF ? 0 : NO_PROOF;
  for (PetscInt i = 0; i < map->n && *error < NO_PROOF; i++) {
    const PetscReal absolute = RoundUp(multiple * majorant[i].high + fabs(v[i].low), 3), least = v[i].high - absolute;

    if (equations->inside[i]) *error = fmax(*error, !relative ? absolute : (least > 0 ? RoundUp(absolute / least, 2) : NO_PROOF));
  }
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoundErrors(const Equations *equations, DD v[], DD majorant[], PetscReal errors[])
{
  PetscReal multiple;

  PetscFunctionBegin;
  PetscCall(FindMultiple(equations, v, majorant, &multiple));
  for (PetscInt i = 0; i < equations->chain->halo.n; i++) errors[i] = equations->inside[i] ? fmin(errors[i], RoundUp(multiple * majorant[i].high, 2)) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From an error relative to the answer to one that holds relative to the truth as well. */
static inline PetscReal OverTruth(PetscReal share)
{
  return share < 1 ? RoundUp(share / (1 - share), 2) : NO_PROOF;
}

PetscErrorCode BoundRelative(PetscLayout map, const PetscInt judged[], const DD v[], const PetscReal errors[], PetscReal *error)
{
  PetscReal largest = 0, share = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++)
    if (judged[i]) largest = Worse(largest, fabs(v[i].high));
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &largest));
  for (PetscInt i = 0; i < map->n; i++)
    if (judged[i]) share = fmax(share, RoundUp((errors[i] + fabs(v[i].low)) / fmax(fabs(v[i].high), SMALLEST_SHARE * largest), 4));
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &share));
  *error = largest < PETSC_MAX_REAL ? OverTruth(share) : NO_PROOF;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual is mass that has gone astray, and stays for the mean time of its state. */
PetscErrorCode BoundSpent(const Equations *equations, DD y[], DD time[], PetscReal *error)
{
  const PetscLayout map = equations->chain->halo.map;
  PetscReal        *r, *radius, *decay, sums[3] = {0, 0, 0}, theta = INFINITY;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(map->n, &r, map->n, &radius, map->n, &decay));
  PetscCall(Residual(equations, y, r, radius));
  PetscCall(Decay(equations, time, decay));
  for (PetscInt i = 0; i < map->n; i++) {
    if (equations->inside[i]) theta = fmin(theta, decay[i]);
    else if (y[i].high != 0 || y[i].low != 0) theta = 0;
    sums[0] += (fabs(r[i]) + radius[i]) * time[i].high + DBL_MIN;
    sums[1] += fabs(y[i].low);
    sums[2] += fabs(y[i].high);
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 3, sums));
  PetscCall(ReduceReals(map->comm, MPIU_MIN, 1, &theta));
  *error = theta > 0 && sums[2] <= PETSC_MAX_REAL ? OverTruth(RoundUp((sums[0] / theta + sums[1]) / sums[2], 3 * Roundings(map))) : NO_PROOF;
  PetscCall(PetscFree3(r, radius, decay));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoundVariance(PetscLayout map, const PetscInt inside[], const Moments *moments, PetscBool discrete, PetscReal variance[], PetscReal *error)
{
  PetscReal ofTimes = 0, share = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++)
    if (inside[i]) ofTimes = fmax(ofTimes, moments->time[i].high > 0 ? RoundUp(moments->timeErrors[i] / moments->time[i].high, 2) : NO_PROOF);
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &ofTimes));
  for (PetscInt i = 0; i < map->n; i++) {
    const DD        t = moments->time[i], s = moments->second[i];
    const PetscReal step = discrete ? 1 : 0, dt = moments->timeErrors[i], ds = moments->secondErrors[i], square = t.high * t.high;
    const DD        v        = DDPlus(DDScale(s, 2), DDScale(DDTimes(t, DDPlus(t, DDFromReal(step))), -1));
    const PetscReal rounding = 32 * UNIT_ROUNDOFF * UNIT_ROUNDOFF * (2 * fabs(s.high) + square + step * t.high) + fabs(v.low) + DBL_MIN;
    const PetscReal absolute = RoundUp(2 * (ds + ofTimes * (fabs(s.high) + ds)) + dt * (2 * t.high + dt + step) + rounding, 12);

    if (!inside[i]) continue;
    variance[i] = fmax(v.high, 0);
    share       = fmax(share, RoundUp(absolute / fmax(variance[i], SMALLEST_SHARE * square), 4));
  }
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &share));
  *error = OverTruth(share);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual is probability that has gone astray, and ends in one class or another of those that the start leads to. */
PetscErrorCode BoundChances(const Graph *chain, const Sets *classes, const PetscReal start[], DD y[], PetscBool relative, PetscReal chance[], PetscReal *error, PetscReal *tail)
{
  const Halo *const halo = &chain->halo;
  PetscReal        *net, *radius, *inflow, *doubt, *possible, astray = 0, total = 0;
  PetscInt         *reached;
  PetscBool         valid = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(halo->n + 1, &net, halo->n + 1, &radius, GraphExtent(chain), &reached));
  for (PetscInt i = 0; i < halo->n; i++) reached[i] = start[i] != 0;
  PetscCall(ChainSearch(chain, FORWARD, reached));
  for (PetscInt i = 0; i < halo->n; i++) net[i] = reached[i] != 0;
  PetscCall(SetsSum(classes, halo, net, &possible));
  PetscCall(Residual(&(Equations){.chain = chain, .form = NET_FLOW, .b = start}, y, net, radius));
  for (PetscInt i = 0; i < halo->n; i++) {
    if (classes->of[i] < 0) astray += fabs(net[i]) + radius[i];
    else if (y[i].high != 0 || y[i].low != 0) valid = PETSC_FALSE;
    radius[i] += SumRoundoff(halo->map) * fabs(net[i]);
  }
  PetscCall(ReduceAll(halo->map->comm, &valid));
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, &astray));
  PetscCall(SetsSum(classes, halo, net, &inflow));
  PetscCall(SetsSum(classes, halo, radius, &doubt));
  *error = *tail = 0;
  for (PetscInt c = 0; c < SetsExtent(classes); c++) {
    const PetscReal most = RoundUp(astray + doubt[c], Roundings(halo->map));

    chance[c] = possible[c] > 0 ? fmax(inflow[c], 0) : 0;
    if (possible[c] == 0) continue;
    if (c < classes->halo.n) total += doubt[c];
    if (!relative) continue;
    if (RoundUp(chance[c] + most, 1) <= SMALLEST_JUDGED) *tail += c < classes->halo.n ? doubt[c] : 0;
    else *error = fmax(*error, chance[c] > most ? RoundUp(most / (chance[c] - most), 2) : NO_PROOF);
  }
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, &total));
  PetscCall(ReduceReals(halo->map->comm, MPIU_MAX, 1, error));
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, tail));
  if (*tail != 0) *tail = RoundUp(astray + *tail, 2 * Roundings(halo->map));
  *error = valid ? fmax(*error, RoundUp(astray + total, 2 * Roundings(halo->map))) : NO_PROOF;
  PetscCall(PetscFree3(net, radius, reached));
  PetscCall(PetscFree(possible));
  PetscCall(PetscFree(inflow));
  PetscCall(PetscFree(doubt));
  PetscFunctionReturn(PETSC_SUCCESS);
}
