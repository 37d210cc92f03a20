#include "solve/corrector.h"

/* What the Krylov method does to a state whose flow is this far below those that it resolves is noise, and is not applied. */
#define UNSEEN 1e-18

PetscErrorCode CorrectorCreate(const Problem *problem, Corrector *corrector)
{
  const PetscInt n = problem->chain->halo.n;

  PetscFunctionBegin;
  *corrector = (Corrector){.problem = problem};
  PetscCall(PetscMalloc4(GraphExtent(problem->chain), &corrector->weight, n, &corrector->unit, n, &corrector->net, n, &corrector->previous));
  PetscCall(PetscArraycpy(corrector->weight, problem->x, n));
  PetscCall(SolverCreateKSP(problem->solver, KSPFGMRES, PCFSAISINGMG, &corrector->ksp));
  /* One or two steps can remove a rough residual and leave the smooth error unmeasured. */
  PetscCall(KSPSetCheckNormIteration(corrector->ksp, 2));
  PetscCall(SolverReadKSPOptions(problem->solver, corrector->ksp));
  PetscCall(SolverNoteKSP(problem->solver, corrector->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CorrectorDestroy(Corrector *corrector)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&corrector->ksp));
  PetscCall(MatDestroy(&corrector->plain));
  PetscCall(VecDestroy(&corrector->b));
  PetscCall(VecDestroy(&corrector->e));
  PetscCall(PetscFree4(corrector->weight, corrector->unit, corrector->net, corrector->previous));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each residual counts relative to its state's flow, down to the flows that no longer matter. */
static PetscErrorCode ChooseUnits(Corrector *corrector, PetscReal faintest, PetscBool relative)
{
  const Problem *const problem = corrector->problem;
  const PetscLayout    map     = problem->chain->halo.map;
  PetscReal            total = 0, least = faintest / 100;

  PetscFunctionBegin;
  if (relative) {
    for (PetscInt i = 0; i < map->n; i++) total += problem->x[i];
    PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &total));
    for (PetscInt i = 0; i < map->n; i++) least = PetscMin(least, problem->rate[i] * total * SMALLEST_JUDGED / 10);
    PetscCall(ReduceReals(map->comm, MPIU_MIN, 1, &least));
  }
  for (PetscInt i = 0; i < map->n; i++) corrector->unit[i] = problem->rate[i] * problem->x[i] + least;
  corrector->resolved = least;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(const Corrector *corrector, Mat *A)
{
  const Problem *const problem = corrector->problem;
  PetscReal *const scale = corrector->previous, *const diagonal = corrector->net;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < problem->chain->halo.n; i++) {
    scale[i]    = corrector->scaled ? 1 / corrector->unit[i] : 1;
    diagonal[i] = scale[i] * problem->rate[i] * (corrector->scaled ? problem->x[i] : 1) * (1 + CORRECTOR_SHIFT);
  }
  PetscCall(GraphToMat(problem->chain, scale, corrector->scaled ? problem->x : NULL, diagonal, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Builds the hierarchy on the flows of x, which is positive. Where small flows matter, because they leave a well (`faintest` is
  below 1) or belong to small probabilities that are asked for, the system is scaled to relative residuals and corrections.
*/
PetscErrorCode CorrectorRebuild(Corrector *corrector, PetscReal faintest, PetscBool relative)
{
  const Problem *const problem = corrector->problem;
  const PetscInt       n       = problem->chain->halo.n;
  Network              flows   = {*problem->chain, NULL, BALANCED_COLUMNS, PETSC_FALSE};
  Mat                  A       = NULL;

  PetscFunctionBegin;
  PetscCall(HaloSpread(&flows.graph.halo, MPIU_REAL, problem->x));
  PetscCall(PetscArraycpy(corrector->weight, problem->x, GraphExtent(problem->chain)));
  corrector->scaled   = (PetscBool)(relative || faintest < 1);
  corrector->resolved = 1;
  if (corrector->scaled) {
    PetscCall(MatDestroy(&corrector->plain));
    PetscCall(ChooseUnits(corrector, faintest, relative));
    PetscCall(CreateMatrix(corrector, &A));
  } else if (!corrector->plain) PetscCall(CreateMatrix(corrector, &corrector->plain));
  if (!corrector->b) PetscCall(MatCreateVecs(A ? A : corrector->plain, &corrector->e, &corrector->b));

  PetscCall(PetscMalloc1(flows.graph.ptr[n], &flows.graph.link));
  PetscCall(GraphWeigh(problem->chain, NULL, corrector->weight, flows.graph.link));
  flows.excess = corrector->net;
  for (PetscInt i = 0; i < n; i++) flows.excess[i] = CORRECTOR_SHIFT * problem->rate[i] * corrector->weight[i];
  PetscCall(SolverSetUpKSP(problem->solver, corrector->ksp, A ? A : corrector->plain, &flows,
                           A ? (Weights){.left = corrector->unit, .relative = PETSC_TRUE} : (Weights){.right = corrector->weight}));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFree(flows.graph.link));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `change` is how far x moved, in the measure of the goal. Entries that do not matter to it may turn negative. */
PetscErrorCode CorrectorApply(Corrector *corrector, PetscReal rtol, PetscInt most, PetscReal *reduction, PetscReal *change)
{
  const Problem *const problem = corrector->problem;
  const PetscInt       n       = problem->chain->halo.n;
  PetscReal *const     net     = corrector->net;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(corrector->previous, problem->x, n));
  PetscCall(ChainNetFlows(problem->chain, problem->x, net));
  for (PetscInt i = 0; i < n && corrector->scaled; i++) net[i] /= corrector->unit[i];
  PetscCall(VecFromArray(net, corrector->b));
  PetscCall(SolverRunKSP(problem->solver, corrector->ksp, rtol, most, corrector->b, corrector->e, reduction));
  PetscCall(VecToArray(corrector->e, net));
  for (PetscInt i = 0; i < n; i++)
    if (problem->rate[i] * corrector->weight[i] > UNSEEN * corrector->resolved) problem->x[i] += corrector->scaled ? corrector->weight[i] * net[i] : net[i];
  PetscCall(ProblemNormalize(problem, problem->x, NULL));
  PetscCall(ProblemDistance(problem, problem->x, corrector->previous, change, NULL));
  corrector->noise = PetscMin(*change, 1) * *reduction * corrector->resolved / (PetscReal)problem->chain->halo.map->N;
  PetscFunctionReturn(PETSC_SUCCESS);
}
