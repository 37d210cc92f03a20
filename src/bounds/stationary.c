/* Theorem 1 of docs/proofs.md: a tree on the core, and mean times to the core for all other states. */
#include "bounds/bounds.h"

static inline PetscBool InCore(const Certificate *certificate, PetscInt i)
{
  return (PetscBool)(!certificate->core || certificate->core[i]);
}

/* The premises that need no arithmetic. Counts the core. */
static PetscErrorCode CheckPremises(const Halo *halo, const Graph *chain, const Sets *classes, const Certificate *certificate, PetscInt *core, PetscBool *valid)
{
  PetscFunctionBegin;
  *valid = PETSC_TRUE;
  *core  = 0;
  for (PetscInt i = 0; i < halo->n; i++) {
    const DD y = certificate->y[i];

    if (!(fabs(y.high) <= PETSC_MAX_REAL && fabs(y.low) <= UNIT_ROUNDOFF * fabs(y.high))) *valid = PETSC_FALSE;
    if (InCore(certificate, i) ? !(y.high > 0) : certificate->exponent != NULL) *valid = PETSC_FALSE;
    *core += InCore(certificate, i);
    if (!classes) continue;
    if (classes->of[i] < 0) *valid = PETSC_FALSE;
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++)
      if (classes->of[chain->node[k]] != classes->of[i]) *valid = PETSC_FALSE;
  }
  PetscCall(ReduceAll(halo->map->comm, valid));
  PetscCall(ReduceInts(halo->map->comm, MPI_SUM, 1, core));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The states outside the core. */
typedef struct {
  PetscReal stray;   /* L: the sum of their net flows, in magnitude */
  PetscReal mass;    /* E: the 1-norm of the change that balances them */
  PetscReal largest; /* the largest term of E */
} Rest;

static PetscErrorCode BalanceRest(Equations flows, const Certificate *certificate, Rest *rest)
{
  const PetscLayout map = EquationsHalo(&flows)->map;
  PetscReal        *r, *radius, sums[2] = {0, 0}, largest = 0, theta = INFINITY;
  PetscInt         *outside;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(map->n, &r, map->n, &radius, map->n, &outside));
  for (PetscInt i = 0; i < map->n; i++) outside[i] = !InCore(certificate, i);
  flows.inside = outside;
  PetscCall(Residual(&flows, certificate->y, r, radius));
  for (PetscInt i = 0; i < map->n; i++) {
    const PetscReal stray = fabs(r[i]) + radius[i], mass = certificate->time ? stray * certificate->time[i].high : 0;

    sums[0] += stray;
    sums[1] += mass;
    largest = PetscMax(largest, mass);
  }
  if (certificate->time) PetscCall(Decay(&flows, certificate->time, r));
  for (PetscInt i = 0; i < map->n; i++)
    if (outside[i]) theta = certificate->time ? PetscMin(theta, r[i]) : 0;
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 2, sums));
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &largest));
  PetscCall(ReduceReals(map->comm, MPIU_MIN, 1, &theta));
  *rest = (Rest){RoundUp(sums[0], Roundings(map)), NO_PROOF, NO_PROOF};
  if (theta > 0) *rest = (Rest){rest->stray, RoundUp(RoundUp(sums[1], Roundings(map)) / theta, 1), largest / theta};
  PetscCall(PetscFree3(r, radius, outside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = y / s in doubles, with s the sum of y over the class. `spread` bounds the 1-norm of z on any class, and `least` is the least s. */
static PetscErrorCode Normalize(const Halo *halo, const Sets *classes, const Certificate *certificate, PetscReal z[], PetscReal *spread, PetscReal *least)
{
  PetscReal *sum, *gross, *magnitude;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(halo->n, &magnitude));
  for (PetscInt i = 0; i < halo->n; i++) {
    z[i]         = certificate->exponent ? WideToReal(WideNormalize(certificate->y[i], certificate->exponent[i])) : certificate->y[i].high;
    magnitude[i] = fabs(z[i]);
  }
  PetscCall(SetsSum(classes, halo, z, &sum));
  PetscCall(SetsSum(classes, halo, magnitude, &gross));
  *spread = 1;
  *least  = INFINITY;
  for (PetscInt c = 0; c < SetsExtent(classes); c++) {
    *spread = fmax(*spread, sum[c] > 0 ? RoundUp(gross[c] / sum[c], Roundings(halo->map)) : NO_PROOF);
    *least  = fmin(*least, sum[c]);
  }
  if (classes) PetscCall(ReduceReals(halo->map->comm, MPIU_MAX, 1, spread));
  if (classes) PetscCall(ReduceReals(halo->map->comm, MPIU_MIN, 1, least));
  for (PetscInt i = 0; i < halo->n && *spread < NO_PROOF; i++) z[i] /= sum[SetOf(classes, i)];
  PetscCall(PetscFree(magnitude));
  PetscCall(PetscFree(sum));
  PetscCall(PetscFree(gross));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsLeftOut(PetscReal z, PetscReal radius)
{
  return (PetscBool)(RoundUp(fabs(z) + radius, 1) <= SMALLEST_JUDGED);
}

/* The relative error of x where the truth is within `radius` of z. */
static inline PetscReal RelativeError(PetscReal x, PetscReal z, PetscReal radius)
{
  if (IsLeftOut(z, radius)) return 0;
  return z > radius ? RoundUp((fabs(x - z) + radius) / (z - radius), 4) : NO_PROOF;
}

/* The 1-norm of x - z on the worst class, plus that on the states outside the classes. */
static PetscErrorCode Distance(const Halo *halo, const Sets *classes, const PetscReal x[], const PetscReal z[], PetscReal *distance)
{
  PetscReal *apart, *sum, elsewhere = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(halo->n, &apart));
  for (PetscInt i = 0; i < halo->n; i++) {
    apart[i] = fabs(x[i] - z[i]);
    if (SetOf(classes, i) < 0) elsewhere += apart[i];
  }
  PetscCall(SetsSum(classes, halo, apart, &sum));
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, &elsewhere));
  *distance = 0;
  for (PetscInt c = 0; c < SetsExtent(classes); c++) *distance = fmax(*distance, RoundUp(sum[c] + elsewhere, Roundings(halo->map)));
  if (classes) PetscCall(ReduceReals(halo->map->comm, MPIU_MAX, 1, distance));
  PetscCall(PetscFree(apart));
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyTheorem(const Equations *flows, const Sets *classes, const PetscReal x[], const Certificate *certificate, PetscBool relative, Bound *bound)
{
  const Graph *const chain = flows->chain;
  const Halo *const  halo  = EquationsHalo(flows);
  const PetscReal    N     = (PetscReal)halo->map->N;
  PetscReal         *z, spread = NO_PROOF, least = 0, tail = 0, eta, e, rounding, kappa, g;
  PetscInt           core;
  PetscBool          valid;
  Tree               tree = {.roots = 1};
  Rest               rest = {0};

  PetscFunctionBegin;
  *bound = NO_BOUND;
  PetscCall(CheckPremises(halo, chain, classes, certificate, &core, &valid));
  if (!valid || !core || (core > 1 && !chain)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HaloSpreadBytes(halo, sizeof(DD), certificate->y));
  if (certificate->exponent) PetscCall(HaloSpread(halo, MPIU_INT, certificate->exponent));
  if (core > 1) PetscCall(TreeBalance(chain, certificate, &tree));
  if (tree.roots != (classes ? classes->count : 1)) PetscFunctionReturn(PETSC_SUCCESS);
  if (core < halo->map->N) PetscCall(BalanceRest(*flows, certificate, &rest));
  eta = bound->tree = RoundUp(tree.imbalance + (core < halo->map->N ? rest.stray * tree.resistance : 0), 2);

  PetscCall(PetscMalloc1(halo->n, &z));
  PetscCall(Normalize(halo, classes, certificate, z, &spread, &least));
  if (spread < NO_PROOF) {
    /* Underflow in z joins E. s misses the sum of y by its low parts and its own rounding. */
    e        = RoundUp((rest.mass + N * DBL_MIN) / least + N * DBL_MIN, 4);
    rounding = (SumRoundoff(halo->map) + UNIT_ROUNDOFF) * spread;
    kappa    = e + rounding;
    /* Apart from e, each probability is within a factor 1 +- g of z, whose own two roundings count here. */
    g              = eta + kappa < 0.5 ? RoundUp((eta + kappa + 2 * UNIT_ROUNDOFF) / (1 - eta - kappa), 10) : NO_PROOF;
    bound->largest = fmax(tree.largest, certificate->time ? rest.largest / least : 0);
    PetscCall(Distance(halo, classes, x, z, &bound->error));
    bound->error = RoundUp(bound->error + e + g * (spread + e), 4);
    for (PetscInt i = 0; i < halo->n && relative; i++) {
      const PetscReal shift = InCore(certificate, i) ? DBL_MIN / least : e, radius = RoundUp(shift + g * (fabs(z[i]) + shift), 4);

      bound->error = fmax(bound->error, RelativeError(x[i], z[i], radius));
      if (IsLeftOut(z[i], radius)) tail += fabs(x[i] - z[i]) + g * fabs(z[i]) + DBL_MIN;
    }
    if (relative) PetscCall(ReduceReals(halo->map->comm, MPIU_MAX, 1, &bound->error));
    if (relative) PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, &tail));
    /* The shifts of all states together are at most e. */
    bound->tail = tail == 0 ? 0 : RoundUp(tail + (1 + g) * e, Roundings(halo->map));
  }
  PetscCall(PetscFree(z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoundStationary(const Graph *chain, const Sets *classes, const PetscReal x[], const Certificate *certificate, PetscBool relative, Bound *bound)
{
  return ApplyTheorem(&(Equations){.chain = chain, .form = NET_FLOW}, classes, x, certificate, relative, bound);
}

PetscErrorCode BoundStationaryOfRates(const Rates *rates, const PetscReal x[], const Certificate *certificate, Bound *bound)
{
  return ApplyTheorem(&(Equations){.form = NET_FLOW, .rates = rates}, NULL, x, certificate, PETSC_FALSE, bound);
}

PetscErrorCode BoundByDistance(const Halo *halo, const Sets *classes, const PetscReal x[], const PetscReal other[], PetscReal known, PetscBool relative, PetscReal *error)
{
  PetscFunctionBegin;
  PetscCall(Distance(halo, classes, x, other, error));
  *error = RoundUp(*error + known, 1);
  if (!relative) PetscFunctionReturn(PETSC_SUCCESS);
  /* `known` holds for every probability that has to be judged, and for the others any figure will do. */
  for (PetscInt i = 0; i < halo->n; i++) *error = fmax(*error, known < 1 ? RelativeError(x[i], other[i], RoundUp(other[i] * known / (1 - known), 3)) : NO_PROOF);
  PetscCall(ReduceReals(halo->map->comm, MPIU_MAX, 1, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
