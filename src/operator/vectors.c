#include "operator/vectors.h"
#include "sys/collective.h"

static int PlaceAmongOutputs(const Arrays *arrays, Vec v)
{
  for (int k = 0; k < MOST_ARRAYS; k++)
    if (arrays->out[k] == v) return k;
  return -1;
}

PetscErrorCode ArraysOpen(Arrays *arrays)
{
  PetscFunctionBegin;
  for (int k = 0; k < MOST_ARRAYS; k++)
    if (arrays->out[k]) PetscCall(VecGetArray(arrays->out[k], (PetscScalar **)&arrays->write[k]));
  for (int k = 0; k < MOST_ARRAYS; k++) {
    const int written = PlaceAmongOutputs(arrays, arrays->in[k]);

    if (written >= 0) arrays->read[k] = arrays->write[written];
    else if (arrays->in[k]) PetscCall(VecGetArrayRead(arrays->in[k], (const PetscScalar **)&arrays->read[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArraysClose(Arrays *arrays)
{
  PetscFunctionBegin;
  for (int k = 0; k < MOST_ARRAYS; k++) {
    if (arrays->in[k] && PlaceAmongOutputs(arrays, arrays->in[k]) < 0) PetscCall(VecRestoreArrayRead(arrays->in[k], (const PetscScalar **)&arrays->read[k]));
    if (arrays->out[k]) PetscCall(VecRestoreArray(arrays->out[k], (PetscScalar **)&arrays->write[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool VecsSuitKernels(Vec like)
{
  PetscBool plain = PETSC_FALSE;

  return (PetscBool)(REALS_IN_SCALAR == 1 && !PetscObjectTypeCompareAny((PetscObject)like, &plain, VECSEQ, VECMPI, "") && plain);
}

PetscErrorCode VecsCombine(Vec y, PetscScalar a, Vec x, PetscScalar b, Vec u, PetscScalar c)
{
  Arrays   arrays = {.in = {x, u, c != 0.0 ? y : NULL}, .out = {y}};
  PetscInt n;

  PetscFunctionBegin;
  if (!VecsSuitKernels(y)) {
    PetscCall(u ? VecAXPBYPCZ(y, a, b, c, x, u) : VecAXPBY(y, a, c, x));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetLocalSize(y, &n));
  PetscCall(ArraysOpen(&arrays));
  VectorsCombine(n, &(Combination){PetscRealPart(a), PetscRealPart(b), PetscRealPart(c), arrays.read[0], arrays.read[1], arrays.read[2], arrays.write[0]});
  PetscCall(ArraysClose(&arrays));
  PetscCall(PetscLogFlops((u ? 5.0 : 3.0) * n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecsDots(Vec s, Vec t, PetscScalar *dot, PetscReal *squared)
{
  Arrays    arrays = {.in = {t, s}};
  PetscReal sums[2];
  PetscInt  n;

  PetscFunctionBegin;
  if (!VecsSuitKernels(t)) {
    PetscCall(VecDotNorm2(s, t, dot, squared));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetLocalSize(t, &n));
  PetscCall(ArraysOpen(&arrays));
  VectorsDots(n, arrays.read[0], arrays.read[1], sums);
  PetscCall(ArraysClose(&arrays));
  PetscCall(ReduceReals(PetscObjectComm((PetscObject)t), MPIU_SUM, 2, sums));
  PetscCall(PetscLogFlops(4.0 * n));
  *dot     = sums[0];
  *squared = sums[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecsAdvance(const VecAdvance *step, PetscScalar *rho, PetscReal *norm)
{
  Arrays    arrays = {.in = {step->first, step->second, step->t, step->shadow}, .out = {step->x, step->r}};
  PetscReal sums[ADVANCE_SUMS];
  PetscInt  n;

  PetscFunctionBegin;
  if (!VecsSuitKernels(step->x) || !VecsSuitKernels(step->r)) {
    PetscCall(VecAXPBYPCZ(step->x, step->alpha, step->omega, 1, step->first, step->second));
    PetscCall(VecAXPY(step->r, -step->omega, step->t));
    PetscCall(VecDotNorm2(step->shadow, step->r, rho, norm));
    *rho  = PetscConj(*rho);
    *norm = PetscSqrtReal(*norm);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetLocalSize(step->x, &n));
  PetscCall(ArraysOpen(&arrays));
  VectorsAdvance(
      n, &(Advance){PetscRealPart(step->alpha), PetscRealPart(step->omega), 0, arrays.read[0], arrays.read[1], arrays.read[2], arrays.read[3], arrays.write[0], arrays.write[1]},
      sums);
  PetscCall(ArraysClose(&arrays));
  PetscCall(ReduceReals(PetscObjectComm((PetscObject)step->x), MPIU_SUM, ADVANCE_SUMS, sums));
  PetscCall(PetscLogFlops(10.0 * n));
  *rho  = sums[ADVANCE_RHO];
  *norm = PetscSqrtReal(sums[ADVANCE_SQUARE]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
