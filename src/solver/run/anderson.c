#include "solver/run/anderson.h"
#include "sys/collective.h"
#include "sys/memory.h"
#include <petscblaslapack.h>

/* The least-squares combination of the differences, from their normal equations. Zeros where those fail. */
static PetscErrorCode Combine(const Anderson *anderson, PetscBLASInt used, const PetscReal weight[], const PetscReal f[], PetscReal gamma[])
{
  PetscReal    sums[ANDERSON_DEPTH][ANDERSON_DEPTH + 1] = {{0}};
  PetscScalar  gram[ANDERSON_DEPTH * ANDERSON_DEPTH], rhs[ANDERSON_DEPTH];
  PetscBLASInt one = 1, info;

  PetscFunctionBegin;
  for (PetscInt first = 0; first < anderson->n; first += 256) {
    const PetscInt length = PetscMin(256, anderson->n - first);
    PetscReal      scaled[ANDERSON_DEPTH + 1][256];

    for (int a = 0; a <= used; a++)
      for (PetscInt i = 0; i < length; i++) scaled[a][i] = weight[first + i] * (a < used ? anderson->df[a] : f)[first + i];
    for (int a = 0; a < used; a++) {
      for (int b = a; b <= used; b++) {
        PetscReal even = 0, odd = 0;
        PetscInt  i = 0;

        for (; i + 1 < length; i += 2) {
          even += scaled[a][i] * scaled[b][i];
          odd += scaled[a][i + 1] * scaled[b][i + 1];
        }
        sums[a][b] += even + odd + (i < length ? scaled[a][i] * scaled[b][i] : 0);
      }
    }
  }
  PetscCall(ReduceReals(anderson->comm, MPIU_SUM, ANDERSON_DEPTH * (ANDERSON_DEPTH + 1), &sums[0][0]));
  for (int a = 0; a < used; a++) {
    for (int b = a; b < used; b++) gram[a * used + b] = sums[a][b] * (a == b ? 1 + 1e-12 : 1);
    rhs[a] = sums[a][used];
  }
  PetscCallBLAS("LAPACKpotrf", LAPACKpotrf_("L", &used, gram, &used, &info));
  if (!info) PetscCallBLAS("LAPACKpotrs", LAPACKpotrs_("L", &used, &one, gram, &used, rhs, &used, &info));
  for (int a = 0; a < used && !info; a++) info = PetscIsInfOrNanScalar(rhs[a]);
  for (int a = 0; a < used; a++) gamma[a] = info ? 0 : PetscRealPart(rhs[a]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where f grows with x, as in a well that is still filling, the extrapolation points back at a fixed point that repels. It is then turned round. */
static PetscErrorCode Safeguard(const Anderson *anderson, PetscInt used, const PetscReal weight[], const PetscReal f[], PetscReal gamma[])
{
  PetscReal longest = anderson->limit, along = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < anderson->n; i++) {
    PetscReal beyond = 0;

    for (PetscInt a = 0; a < used; a++) beyond += gamma[a] * anderson->dg[a][i];
    longest = Worse(longest, weight[i] * PetscAbsReal(beyond));
    along += weight[i] * f[i] * (weight[i] * (f[i] - beyond));
  }
  PetscCall(ReduceReals(anderson->comm, MPIU_MAX, 1, &longest));
  PetscCall(ReduceReals(anderson->comm, MPIU_SUM, 1, &along));
  for (PetscInt a = 0; a < used; a++) gamma[a] *= (along < 0 ? -1 : 1) * anderson->limit / longest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AndersonStep(Anderson *anderson, const PetscReal weight[], PetscReal f[])
{
  const PetscInt n = anderson->n, used = PetscMin(anderson->steps, ANDERSON_DEPTH), next = anderson->steps % ANDERSON_DEPTH;
  PetscReal      gamma[ANDERSON_DEPTH];

  PetscFunctionBegin;
  if (used) {
    const PetscInt last = (anderson->steps - 1) % ANDERSON_DEPTH;

    for (PetscInt i = 0; i < n; i++) {
      anderson->df[last][i] += f[i];
      anderson->dg[last][i] += f[i];
    }
    PetscCall(Combine(anderson, (PetscBLASInt)used, weight, f, gamma));
    if (anderson->limit > 0) PetscCall(Safeguard(anderson, used, weight, f, gamma));
  }
  if (!anderson->df[next]) PetscCall(MallocLarge(n + 1, &anderson->df[next]));
  if (!anderson->dg[next]) PetscCall(MallocLarge(n + 1, &anderson->dg[next]));
  for (PetscInt i = 0; i < n; i++) {
    PetscReal beyond = 0;

    for (PetscInt a = 0; a < used; a++) beyond -= gamma[a] * anderson->dg[a][i];
    anderson->df[next][i] = -f[i];
    anderson->dg[next][i] = beyond;
    f[i] += beyond;
  }
  anderson->steps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AndersonDestroy(Anderson *anderson)
{
  PetscFunctionBegin;
  for (PetscInt a = 0; a < ANDERSON_DEPTH; a++) {
    PetscCall(PetscFree(anderson->df[a]));
    PetscCall(PetscFree(anderson->dg[a]));
  }
  anderson->steps = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
