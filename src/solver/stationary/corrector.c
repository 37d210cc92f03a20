#include "solver/stationary/corrector.h"

/* The states that are left out hold, all together, less than this share of the error that is allowed. */
#define NEGLIGIBLE 1e-7

PetscErrorCode CorrectorCreate(const Problem *problem, Corrector *corrector)
{
  const PetscInt n = problem->chain->halo.n;

  PetscFunctionBegin;
  *corrector = (Corrector){.problem = problem, .negligible = NEGLIGIBLE};
  PetscCall(
      PetscMalloc6(n, &corrector->weight, n, &corrector->previous, GraphExtent(problem->chain), &corrector->x, n, &corrector->unit, n, &corrector->net, n, &corrector->active));
  PetscCall(PetscArraycpy(corrector->weight, problem->x, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each hierarchy gets a new KSP, since not every type survives KSPReset(). */
static PetscErrorCode CreateKSP(FSAISing solver, KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(SolverCreateKSP(solver, KSPFGMRES, PCFSAISINGMG, ksp));
  /* One or two steps can remove a rough residual and leave the smooth error unmeasured. */
  PetscCall(KSPSetCheckNormIteration(*ksp, 2));
  PetscCall(SolverReadKSPOptions(solver, *ksp));
  PetscCall(SolverNoteKSP(solver, *ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the hierarchy and the Krylov vectors, which need not share the memory with a lumping cycle. */
PetscErrorCode CorrectorRelease(Corrector *corrector)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&corrector->ksp));
  PetscCall(VecDestroy(&corrector->b));
  PetscCall(VecDestroy(&corrector->e));
  PetscCall(GraphDestroy(&corrector->part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CorrectorDestroy(Corrector *corrector)
{
  PetscFunctionBegin;
  PetscCall(CorrectorRelease(corrector));
  PetscCall(PetscFree6(corrector->weight, corrector->previous, corrector->x, corrector->unit, corrector->net, corrector->active));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flow of a probability that is just too small to be judged, in the state that is left most slowly. */
static PetscErrorCode SmallestJudgedFlow(const Problem *problem, PetscReal total, PetscReal *flow)
{
  PetscFunctionBegin;
  *flow = 1;
  for (PetscInt i = 0; i < problem->chain->halo.n; i++) *flow = PetscMin(*flow, problem->rate[i] * total * SMALLEST_JUDGED / 10);
  PetscCall(ReduceReals(problem->chain->halo.map->comm, MPIU_MIN, 1, flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the list of active states, and the chain on them. */
static PetscErrorCode ChooseStates(Corrector *corrector, PetscReal total)
{
  const Problem *const problem = corrector->problem;
  const PetscLayout    map     = problem->chain->halo.map;
  PetscInt *const      active  = corrector->active;
  PetscInt             count   = 0;
  PetscBool            whole;

  PetscFunctionBegin;
  corrector->leastFlow = corrector->negligible * PetscMin(problem->goal.tolerance, 1e-8) * corrector->resolved / (PetscReal)map->N;
  corrector->leastMass = corrector->leastFlow * total;
  for (PetscInt i = 0; i < map->n; i++) count += active[i] = CorrectorMinds(corrector, i);
  PetscCall(ReduceInts(map->comm, MPI_SUM, 1, &count));
  whole = (PetscBool)((PetscReal)count > 0.8 * (PetscReal)map->N);
  if (!whole) PetscCall(ChainKeep(problem->chain, active, &corrector->part));
  corrector->chain = whole ? problem->chain : &corrector->part;
  for (PetscInt i = 0, a = 0; i < map->n; i++)
    if (whole || active[i]) active[a++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also sets the unit of each residual. */
static PetscErrorCode CreateMatrix(const Corrector *corrector, Mat *A)
{
  const Graph *const chain = corrector->chain;
  PetscReal *const scale = corrector->previous, *const diagonal = corrector->net;

  PetscFunctionBegin;
  for (PetscInt a = 0; a < chain->halo.n; a++) {
    const PetscReal rate = corrector->problem->rate[corrector->active[a]];

    diagonal[a] = (1 + CORRECTOR_SHIFT) * rate;
    if (!corrector->scaled) continue;
    corrector->unit[a] = rate * corrector->x[a] + corrector->resolved;
    scale[a]           = 1 / corrector->unit[a];
    diagonal[a] *= corrector->x[a] * scale[a];
  }
  PetscCall(GraphToMat(chain, corrector->scaled ? scale : NULL, corrector->scaled ? corrector->x : NULL, diagonal, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Builds the hierarchy on the flows of x, which is positive. Where small flows matter, because they leave a well (`faintest` is
  below 1) or belong to small probabilities that are asked for, the system is scaled.
*/
PetscErrorCode CorrectorRebuild(Corrector *corrector, PetscReal faintest, PetscBool relative)
{
  const Problem *const problem = corrector->problem;
  PetscReal            total = 0, judged = 1;
  Network              flows;
  Mat                  A;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < problem->chain->halo.n; i++) total += corrector->weight[i] = problem->x[i];
  PetscCall(ReduceReals(problem->chain->halo.map->comm, MPIU_SUM, 1, &total));
  if (relative) PetscCall(SmallestJudgedFlow(problem, total, &judged));
  corrector->scaled   = (PetscBool)(relative || faintest < 1);
  corrector->resolved = corrector->scaled ? PetscMin(faintest / 100, judged) : 1;
  PetscCall(ChooseStates(corrector, total));

  flows = (Network){*corrector->chain, corrector->net, BALANCED_COLUMNS, PETSC_FALSE};
  for (PetscInt a = 0; a < flows.graph.halo.n; a++) corrector->x[a] = problem->x[corrector->active[a]];
  PetscCall(HaloSpread(&flows.graph.halo, MPIU_REAL, corrector->x));
  PetscCall(CreateMatrix(corrector, &A));
  PetscCall(MatCreateVecs(A, &corrector->e, &corrector->b));
  PetscCall(MallocLarge(flows.graph.ptr[flows.graph.halo.n], &flows.graph.link));
  PetscCall(GraphWeigh(corrector->chain, NULL, corrector->x, flows.graph.link));
  for (PetscInt a = 0; a < flows.graph.halo.n; a++) {
    const PetscReal rate = problem->rate[corrector->active[a]], lost = corrector->chain == problem->chain ? 0 : rate - GraphSum(corrector->chain, BALANCED_COLUMNS, a);

    flows.excess[a] = (CORRECTOR_SHIFT * rate + PetscMax(lost, 0)) * corrector->x[a];
  }
  PetscCall(CreateKSP(problem->solver, &corrector->ksp));
  PetscCall(SolverSetUpKSP(problem->solver, corrector->ksp, A, &flows,
                           corrector->scaled ? (Weights){.left = corrector->unit, .relative = PETSC_TRUE} : (Weights){.right = corrector->x}));
  PetscCall(PetscFree(flows.graph.link));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `change` is how far x moved, in the measure of the goal. Entries that do not matter to it may turn negative. */
PetscErrorCode CorrectorApply(Corrector *corrector, PetscReal rtol, PetscInt most, PetscReal *reduction, PetscReal *change)
{
  const Problem *const problem = corrector->problem;
  const PetscInt count = corrector->chain->halo.n, *const active = corrector->active;
  PetscReal *const net     = corrector->net;
  PetscReal        sums[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(corrector->previous, problem->x, problem->chain->halo.n));
  PetscCall(ChainNetFlowsAt(problem->chain, count, active, problem->x, net));
  /* The net flow to the other states is tiny, but the shifted matrix would answer it with a large multiple of x. */
  for (PetscInt a = 0; a < count; a++) {
    sums[0] += net[a];
    if (!CorrectorMinds(corrector, active[a])) sums[1] += net[a];
  }
  PetscCall(ReduceReals(problem->chain->halo.map->comm, MPIU_SUM, 2, sums));
  if (corrector->chain != problem->chain)
    for (PetscInt a = 0; a < count; a++) net[a] -= sums[0] * problem->rate[active[a]] * corrector->x[a];
  corrector->leak = corrector->scaled ? 0 : PetscAbsReal(sums[corrector->chain == problem->chain]);
  for (PetscInt a = 0; a < count && corrector->scaled; a++) net[a] /= corrector->unit[a];
  PetscCall(VecFromArray(net, corrector->b));
  PetscCall(SolverRunKSP(problem->solver, corrector->ksp, rtol, most, corrector->b, corrector->e, reduction));
  PetscCall(VecToArray(corrector->e, net));
  for (PetscInt a = 0; a < count; a++)
    if (CorrectorMinds(corrector, active[a])) problem->x[active[a]] += corrector->scaled ? corrector->weight[active[a]] * net[a] : net[a];
  PetscCall(ProblemNormalize(problem, problem->x, NULL));
  PetscCall(ProblemDistance(problem, problem->x, corrector->previous, change, NULL));
  corrector->noise = PetscMin(*change, 1) * *reduction * corrector->resolved / (PetscReal)corrector->chain->halo.map->N;
  PetscFunctionReturn(PETSC_SUCCESS);
}
