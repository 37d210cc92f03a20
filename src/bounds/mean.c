/* Theorem 5 of docs/proofs.md: a long-run reward, from the bound on the distribution. */
#include "bounds/bounds.h"

/* The sum of x f, or with NULL of x, and that of their magnitudes. */
static PetscErrorCode Dot(const Halo *halo, const PetscReal x[], const PetscReal f[], PetscReal *sum, PetscReal *gross)
{
  PetscReal *terms, *sums;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(halo->n, &terms));
  *gross = 0;
  for (PetscInt i = 0; i < halo->n; i++) *gross += fabs(terms[i] = x[i] * (f ? f[i] : 1));
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, gross));
  PetscCall(SetsSum(NULL, halo, terms, &sums));
  *sum = *sums;
  PetscCall(PetscFree(sums));
  PetscCall(PetscFree(terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoundMean(const Halo *halo, const PetscReal x[], Known known, const PetscReal f[], Mean *mean)
{
  const PetscLayout map = halo->map;
  const PetscReal   e = known.error, roundoff = SumRoundoff(map) + UNIT_ROUNDOFF;
  PetscReal         ends[2] = {-INFINITY, -INFINITY}, largest, gross, mass, grossMass, rounding;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) {
    ends[0] = fmax(ends[0], -f[i]);
    ends[1] = fmax(ends[1], f[i]);
  }
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 2, ends));
  largest = fmax(ends[0], ends[1]);
  PetscCall(Dot(halo, x, f, &mean->value, &gross));
  PetscCall(Dot(halo, x, NULL, &mass, &grossMass));
  mean->error = mean->figure = mean->value == 0 ? 0 : NO_PROOF;
  if (largest == 0) PetscFunctionReturn(PETSC_SUCCESS);
  rounding = RoundUp(roundoff * gross + (PetscReal)map->N * DBL_MIN, Roundings(map));
  /* Only the spread of f meets the error of x. Its middle meets the amount by which x misses a sum of 1. */
  mean->error  = RoundUp(e * (ends[1] / 2 + ends[0] / 2) + fabs(ends[1] / 2 - ends[0] / 2) * (fabs(mass - 1) + roundoff * grossMass) + rounding, Roundings(map));
  mean->figure = RoundUp(mean->error / largest, 1);
  if (known.relative) {
    const PetscReal lost = RoundUp(known.tail * largest, 1), most = e < 1 ? RoundUp((gross + lost + rounding) / (1 - e), Roundings(map) + 4) : NO_PROOF;
    const PetscReal least = (gross / RoundUp(1, Roundings(map)) - 2 * (lost + rounding)) / (1 + e);

    mean->error = fmin(mean->error, RoundUp(e * most + lost + rounding, 3));
    if (most > SMALLEST_JUDGED * largest) mean->figure = least > 0 ? RoundUp(e + (lost + rounding) / least, 8) : NO_PROOF;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
