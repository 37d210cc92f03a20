/* Absorption: Theorems 2 and 3 of docs/proofs.md. */
#include "bounds/bounds.h"

/* A multiple of the majorant whose decay covers the residual covers the error. */
PetscErrorCode BoundExpectation(const Equations *equations, DD v[], DD majorant[], PetscBool relative, PetscReal *error)
{
  const PetscLayout map = equations->chain->halo.map;
  PetscReal        *r, *radius, *decay, multiple = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(map->n, &r, map->n, &radius, map->n, &decay));
  PetscCall(Residual(equations, v, r, radius));
  PetscCall(Decay(equations, majorant, decay));
  for (PetscInt i = 0; i < map->n; i++)
    if (equations->inside[i]) multiple = fmax(multiple, decay[i] > 0 ? RoundUp((fabs(r[i]) + radius[i]) / decay[i], 2) : NO_PROOF);
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &multiple));

  *error = multiple < NO_PROOF ? 0 : NO_PROOF;
  for (PetscInt i = 0; i < map->n && *error < NO_PROOF; i++) {
    const PetscReal absolute = RoundUp(multiple * majorant[i].high + fabs(v[i].low), 3), least = v[i].high - absolute;

    if (equations->inside[i]) *error = fmax(*error, !relative ? absolute : (least > 0 ? RoundUp(absolute / least, 2) : NO_PROOF));
  }
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, error));
  PetscCall(PetscFree3(r, radius, decay));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual is probability that has gone astray, and ends in one class or another. */
PetscErrorCode BoundChances(const Graph *chain, const Sets *classes, const PetscReal start[], DD y[], PetscBool relative, PetscReal chance[], PetscReal *error)
{
  const Halo *const halo = &chain->halo;
  PetscReal        *net, *radius, *inflow, *doubt, astray = 0, total = 0;
  PetscBool         valid = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(halo->n, &net, halo->n, &radius));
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
  *error = 0;
  for (PetscInt c = 0; c < SetsExtent(classes); c++) {
    const PetscReal most = RoundUp(astray + doubt[c], Roundings(halo->map));

    chance[c] = fmax(inflow[c], 0);
    if (c < classes->halo.n) total += doubt[c];
    if (relative && RoundUp(chance[c] + most, 1) > SMALLEST_JUDGED) *error = fmax(*error, chance[c] > most ? RoundUp(most / (chance[c] - most), 2) : NO_PROOF);
  }
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, &total));
  PetscCall(ReduceReals(halo->map->comm, MPIU_MAX, 1, error));
  *error = valid ? fmax(*error, RoundUp(astray + total, 2 * Roundings(halo->map))) : NO_PROOF;
  PetscCall(PetscFree2(net, radius));
  PetscCall(PetscFree(inflow));
  PetscCall(PetscFree(doubt));
  PetscFunctionReturn(PETSC_SUCCESS);
}
