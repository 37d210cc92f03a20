/* Sweeps until the answer is proved, or they fall behind. */
#include "solver/stationary/problem.h"

static PetscErrorCode Adopt(const Flows *flows, const PetscReal x[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < flows->chain->halo.n; i++) flows->x[i] = DDFromReal(x[i]);
  PetscCall(FlowsNormalize(flows, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveBySweeps(Problem *problem, PetscBool *slow)
{
  const Flows *const flows  = &problem->flows;
  const FSAISing     solver = flows->solver;
  PetscReal          change = 1, target = problem->goal.tolerance, figure = 0, *x;
  PetscBool          aimed   = PETSC_FALSE;
  SweepHistory       history = {0};
  Rows               inflows;

  PetscFunctionBegin;
  PetscCall(GraphGetRows(flows->chain, BALANCED_ROWS, &inflows));
  PetscCall(MallocLarge(GraphExtent(flows->chain), &x));
  for (PetscInt i = 0; i < inflows.n; i++) x[i] = flows->x[i].high;
  *slow = PETSC_FALSE;
  while (!*slow && figure < NO_PROOF && !ProblemIsSolved(problem) && SolverMayIterate(solver)) {
    PetscCall(FlowsSweep(flows, &inflows, x, &change));
    if (change <= target && !aimed) {
      PetscCall(Adopt(flows, x));
      PetscCall(ProblemFirstTarget(problem, 0, &target));
      target = PetscMax(target, 4 * PETSC_MACHINE_EPSILON);
      aimed  = PETSC_TRUE;
    }
    if (change <= target) {
      PetscCall(Adopt(flows, x));
      PetscCall(ProblemProve(problem, (Hints){.mixing = MIXING_FAST}, &figure));
      target = NextTarget(problem, change, figure);
    }
    /* Below the rounding of x only refinement helps. */
    *slow = (PetscBool)(SweepsAreSlow(&history, flows->chain->halo.map->N, change) || target < UNIT_ROUNDOFF);
  }
  if (figure == NO_PROOF || ProblemIsSolved(problem)) *slow = PETSC_FALSE;
  if (aimed) PetscCall(Adopt(flows, x));
  if (ProblemIsSolved(problem) || !SolverMayIterate(solver)) PetscCall(SolverNoteMethod(solver, "gauss-seidel"));
  if (problem->bound.error < NO_PROOF) PetscCall(SolverEndRound(solver, problem->bound.error));
  PetscCall(PetscFree(x));
  PetscCall(RowsDestroy(&inflows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
