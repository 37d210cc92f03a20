/* Residuals in twice the working precision, each with a bound on its rounding error. */
#include "bounds/bounds.h"

typedef struct {
  DD        sum;
  PetscReal size; /* of the terms; a low part counts as if it were the last digit of one */
} Terms;

static inline void AddProduct(Terms *terms, PetscReal factor, DD y)
{
  const DD        product = DDExactProduct(factor, y.high);
  const PetscReal rest    = factor * y.low;

  DDAccumulate(&terms->sum, product.high);
  terms->sum.low += product.low + rest;
  terms->size += fabs(product.high) + fabs(rest) / UNIT_ROUNDOFF;
}

INLINE_FMA static void ResidualOfOwned(const Equations *equations, const DD y[], PetscReal r[], PetscReal radius[])
{
  const Graph *const chain = equations->chain;

  for (PetscInt i = 0; i < chain->halo.n; i++) {
    const PetscReal b = equations->b ? equations->b[i] : 0, count = (PetscReal)(chain->ptr[i + 1] - chain->ptr[i] + 4);
    Terms           terms = {{b, 0}, fabs(b)};
    DD              rate  = {0, 0};
    PetscReal       gross = 0;

    if (equations->inside && !equations->inside[i]) {
      r[i] = 0;
      if (radius) radius[i] = 0;
      continue;
    }
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) {
      const Link link = chain->link[k];

      AddProduct(&terms, equations->form == NET_FLOW ? link.in : link.out, y[chain->node[k]]);
      DDAccumulate(&rate, link.out);
      gross += fabs(link.out);
    }
    if (equations->diagonal && !isnan(equations->diagonal[i])) rate = DDFromReal(equations->diagonal[i]);
    AddProduct(&terms, -rate.high, y[i]);
    AddProduct(&terms, -rate.low, y[i]);
    r[i] = terms.sum.high + terms.sum.low;
    if (!radius) continue;
    /* The last rounding, the roundings of the low parts, and underflow. */
    terms.size += gross * (fabs(y[i].high) + fabs(y[i].low));
    radius[i] = 2 * UNIT_ROUNDOFF * fabs(r[i]) + 4 * count * count * UNIT_ROUNDOFF * UNIT_ROUNDOFF * terms.size + count * DBL_MIN;
  }
}

PetscErrorCode Residual(const Equations *equations, DD y[], PetscReal r[], PetscReal radius[])
{
  const Graph *const chain = equations->chain;

  PetscFunctionBegin;
  PetscCall(HaloSpreadBytes(&chain->halo, sizeof(DD), y));
  ResidualOfOwned(equations, y, r, radius);
  PetscCall(PetscLogFlops(24.0 * (chain->ptr[chain->halo.n] + chain->halo.n)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoundResidual(const Equations *equations, DD y[], NormType type, PetscReal *norm)
{
  const PetscLayout map = equations->chain->halo.map;
  PetscReal        *r, *radius;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(map->n, &r, map->n, &radius));
  PetscCall(Residual(equations, y, r, radius));
  *norm = 0;
  for (PetscInt i = 0; i < map->n; i++) *norm += r[i] = fabs(r[i]) + radius[i];
  PetscCall(type == NORM_1 ? ReduceReals(map->comm, MPIU_SUM, 1, norm) : ArrayNorm(map, r, norm));
  *norm = RoundUp(*norm, Roundings(map) + 1);
  PetscCall(PetscFree2(r, radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A lower bound on -(Q h) at each state inside. It is 0 everywhere if h is negative somewhere, or not 0 outside. */
PetscErrorCode Decay(const Graph *chain, const PetscInt inside[], DD h[], PetscReal decay[])
{
  const Equations drift = {.chain = chain, .form = DRIFT, .inside = inside};
  PetscBool       valid = PETSC_TRUE;
  PetscReal      *radius;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(chain->halo.n, &radius));
  PetscCall(Residual(&drift, h, decay, radius));
  for (PetscInt i = 0; i < chain->halo.n; i++)
    if (!(fabs(h[i].low) <= UNIT_ROUNDOFF * h[i].high && (inside[i] || h[i].high == 0))) valid = PETSC_FALSE;
  PetscCall(ReduceAll(chain->halo.map->comm, &valid));
  for (PetscInt i = 0; i < chain->halo.n; i++) decay[i] = valid && -decay[i] > 2 * radius[i] ? -decay[i] - 2 * radius[i] : 0;
  PetscCall(PetscFree(radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}
