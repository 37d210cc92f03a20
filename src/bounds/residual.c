/* Residuals in twice the working precision, each with a bound on its rounding error. */
#include "bounds/bounds.h"
#include "sys/threads.h"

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

/* Takes off what leaves the state, and rounds. `count` is the number of terms in either sum, and `gross` that of the rates' magnitudes. */
static inline void Conclude(Terms terms, DD rate, PetscReal gross, PetscReal count, DD y, PetscReal *r, PetscReal *radius)
{
  AddProduct(&terms, -rate.high, y);
  AddProduct(&terms, -rate.low, y);
  *r = terms.sum.high + terms.sum.low;
  if (!radius) return;
  /* The last rounding, the roundings of the low parts, and underflow. */
  terms.size += gross * (fabs(y.high) + fabs(y.low));
  *radius = 2 * UNIT_ROUNDOFF * fabs(*r) + 4 * count * count * UNIT_ROUNDOFF * UNIT_ROUNDOFF * terms.size + count * DBL_MIN;
}

INLINE_FMA static void ResidualOfOwned(const Equations *equations, PetscInt first, PetscInt end, const DD y[], PetscReal r[], PetscReal radius[])
{
  const Graph *const chain = equations->chain;

  for (PetscInt i = first; i < end; i++) {
    const PetscReal b = equations->b ? equations->b[i] : 0, count = (PetscReal)(chain->ptr[i + 1] - chain->ptr[i] + 4);
    Terms           terms = {{b, equations->bLow ? equations->bLow[i] : 0}, fabs(b)};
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
    Conclude(terms, rate, gross, count, y[i], &r[i], radius ? &radius[i] : NULL);
  }
}

/* Adds the products with row i of a block, whose first column has the local number `offset`. */
static inline void GatherTerms(const AIJBlock *block, PetscInt offset, PetscInt i, const DD y[], Terms *terms)
{
  for (PetscInt k = block->ptr[i], end = block->ptr[i + 1]; k < end; k++) AddProduct(terms, offset + block->col[k] == i ? 0 : RateAt(block, k), y[offset + block->col[k]]);
}

/* To the states from `low` to `high`. Each thread reads all indices, so the order of each sum is fixed. */
INLINE_FMA static void ScatterTerms(const AIJBlock *block, PetscInt offset, PetscInt n, PetscInt low, PetscInt high, const DD y[], Terms terms[])
{
  for (PetscInt i = 0; i < n; i++) {
    const DD value = y[i];

    for (PetscInt k = block->ptr[i], end = block->ptr[i + 1]; k < end; k++) {
      const PetscInt j = offset + block->col[k];

      if (j >= low && j < high) AddProduct(&terms[j], j == i ? 0 : RateAt(block, k), value);
    }
  }
}

static void FoldTerms(void *in, void *inout, int *count, PETSC_UNUSED MPI_Datatype *type)
{
  const Terms *const more  = (const Terms *)in;
  Terms *const       terms = (Terms *)inout;

  for (int k = 0; k < *count; k++) {
    DDMerge(&terms[k].sum, more[k].sum);
    terms[k].size += more[k].size;
  }
}

/* `scattered` holds each state's terms, or is NULL where its row does. */
INLINE_FMA static void ConcludeRows(const Equations *equations, PetscInt first, PetscInt end, const Terms scattered[], const DD y[], PetscReal r[], PetscReal radius[])
{
  const Rates *const   rates = equations->rates;
  const AIJView *const view  = &rates->view;

  for (PetscInt i = first; i < end; i++) {
    /* Each rank's part of a column's sum is one more term, which at most doubles their number. */
    const PetscReal count = 4.0 + 2.0 * rates->column[i] + (view->own.ptr[i + 1] - view->own.ptr[i]) + (AIJBlockStart(&view->remote, i + 1) - AIJBlockStart(&view->remote, i));
    Terms           terms = scattered ? scattered[i] : (Terms){{0, 0}, 0};

    if (equations->inside && !equations->inside[i]) {
      r[i] = 0;
      if (radius) radius[i] = 0;
      continue;
    }
    if (!scattered) GatherTerms(&view->own, 0, i, y, &terms);
    if (!scattered && view->nghost) GatherTerms(&view->remote, view->n, i, y, &terms);
    if (equations->b) AddProduct(&terms, 1, DDFromReal(equations->b[i]));
    Conclude(terms, rates->out[i], 2 * rates->out[i].high, count, y[i], &r[i], radius ? &radius[i] : NULL);
  }
}

static PetscErrorCode ResidualOfRates(const Equations *equations, DD y[], PetscReal r[], PetscReal radius[])
{
  const Rates *const rates     = equations->rates;
  const PetscInt     n         = rates->halo.n;
  Terms             *scattered = NULL;

  PetscFunctionBegin;
  if (rates->bySource == (equations->form == DRIFT)) PetscCall(HaloSpreadBytes(&rates->halo, sizeof(DD), y));
  else {
    PetscCall(CallocLarge(RatesExtent(rates) + 1, &scattered));
    FOR_RANGES(low, high, n, rates->view.own.ptr[n], ScatterTerms(&rates->view.own, 0, n, low, high, y, scattered));
    if (rates->view.nghost) ScatterTerms(&rates->view.remote, n, n, n, RatesExtent(rates), y, scattered);
    PetscCall(HaloCollectBytes(&rates->halo, sizeof(Terms), FoldTerms, scattered));
  }
  FOR_RANGES(first, end, n, 4.0 * rates->view.own.ptr[n], ConcludeRows(equations, first, end, scattered, y, r, radius));
  PetscCall(PetscFree(scattered));
  PetscCall(PetscLogFlops(16.0 * (AIJViewEntries(&rates->view) + rates->halo.n)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Residual(const Equations *equations, DD y[], PetscReal r[], PetscReal radius[])
{
  const Graph *const chain = equations->chain;

  PetscFunctionBegin;
  if (!chain) {
    PetscCall(ResidualOfRates(equations, y, r, radius));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HaloSpreadBytes(&chain->halo, sizeof(DD), y));
  FOR_RANGES(first, end, chain->halo.n, 4.0 * chain->ptr[chain->halo.n], ResidualOfOwned(equations, first, end, y, r, radius));
  PetscCall(PetscLogFlops(24.0 * (chain->ptr[chain->halo.n] + chain->halo.n)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoundResidual(const Equations *equations, DD y[], NormType type, PetscReal *norm)
{
  const PetscLayout map = EquationsHalo(equations)->map;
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

/* A lower bound on -(Q h) at each state inside, whatever the form of the equations. It is 0 everywhere if h is negative somewhere, or not 0 outside. */
PetscErrorCode Decay(const Equations *equations, DD h[], PetscReal decay[])
{
  const Equations   drift = {equations->chain, DRIFT, equations->inside, .rates = equations->rates};
  const PetscLayout map   = EquationsHalo(equations)->map;
  PetscBool         valid = PETSC_TRUE;
  PetscReal        *radius;

  PetscFunctionBegin;
  PetscCall(MallocLarge(map->n, &radius));
  PetscCall(Residual(&drift, h, decay, radius));
  for (PetscInt i = 0; i < map->n; i++)
    if (!(fabs(h[i].low) <= UNIT_ROUNDOFF * h[i].high && (drift.inside[i] || h[i].high == 0))) valid = PETSC_FALSE;
  PetscCall(ReduceAll(map->comm, &valid));
  for (PetscInt i = 0; i < map->n; i++) decay[i] = valid && -decay[i] > 2 * radius[i] ? -decay[i] - 2 * radius[i] : 0;
  PetscCall(PetscFree(radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}
