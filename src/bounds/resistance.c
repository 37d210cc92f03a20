/* Theorem 4 of docs/proofs.md: by the maximum principle a residual changes a voltage by at most half its 1-norm, relatively. */
#include "bounds/bounds.h"

PetscErrorCode BoundVoltages(const Equations *equations, DD potential[], Voltages *voltages)
{
  const Graph *const graph   = equations->chain;
  PetscReal          largest = 0;
  PetscBool          valid   = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < graph->halo.n; i++) {
    largest = Worse(largest, fabs(potential[i].high) + fabs(potential[i].low) / UNIT_ROUNDOFF);
    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++)
      if (graph->link[k].in != graph->link[k].out || graph->link[k].in < 0) valid = PETSC_FALSE;
  }
  PetscCall(ReduceAll(graph->halo.map->comm, &valid));
  PetscCall(ReduceReals(graph->halo.map->comm, MPIU_MAX, 1, &largest));
  PetscCall(BoundResidual(equations, potential, NORM_1, &voltages->residual));
  if (!valid) voltages->residual = NO_PROOF;
  voltages->rounding = 8 * UNIT_ROUNDOFF * UNIT_ROUNDOFF * largest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal BoundResistance(PetscReal dropFromA, Voltages a, PetscReal dropFromB, Voltages b)
{
  const PetscReal value    = dropFromA + dropFromB;
  const PetscReal rounding = RoundUp(2 * UNIT_ROUNDOFF * (fabs(dropFromA) + fabs(dropFromB)) + a.rounding + b.rounding, 4), rho = (a.residual + b.residual) / 2;

  return value > rounding ? RoundUp(rho + (1 + rho) * rounding / (value - rounding), 6) : NO_PROOF;
}
