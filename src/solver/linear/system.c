#include "solver/linear/system.h"
#include "solver/stationary/perclass.h"

#define MOST_RUNS 30

/* A well-connected graph coarsens badly, and its hierarchy costs as much as the hundred or so steps of CG that this pace allows. */
#define PACE 0.85

/* On fewer nodes the hierarchy costs next to nothing. */
#define ONE_LEVEL_FROM 10000

/* Sets `indicator` to 1 on the sets that have no excess anywhere, and to 0 elsewhere. */
static PetscErrorCode MarkSingular(const System *system, const Sets *sets, PetscReal indicator[], PetscInt *count)
{
  const Halo *const halo = &system->network.graph.halo;
  PetscReal        *excess;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < halo->n; i++) indicator[i] = PetscAbsReal(system->network.excess[i]);
  PetscCall(SetsSum(sets, halo, indicator, &excess));
  for (PetscInt i = 0; i < halo->n; i++) indicator[i] = sets->of[i] >= 0 && excess[sets->of[i]] == 0;
  *count = 0;
  for (PetscInt c = 0; c < sets->count; c++) *count += excess[c] == 0;
  PetscCall(PetscFree(excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stationary distributions of the closed classes are null vectors on the side where the constants are not. */
static PetscErrorCode FindDistributions(System *system, Sets *classes, PetscReal pi[])
{
  const FSAISing solver = system->solver;
  Graph *const   graph  = &system->network.graph;
  PetscReal     *closed, estimate;
  PetscInt       count;
  Preference     users;

  PetscFunctionBegin;
  if (system->network.balance == BALANCED_ROWS) PetscCall(ChainReverse(graph));
  PetscCall(ChainClosedClasses(graph, FORWARD, classes));
  PetscCall(PetscMalloc1(graph->halo.n, &closed));
  PetscCall(MarkSingular(system, classes, closed, &count));
  users = SolverPrefer(solver, NO_PREFERENCE);
  if (count > 0) PetscCall(SolveEachClass(solver, graph, classes, (Goal){PetscMax(solver->tolerance / 1e3, 1e-13), PETSC_FALSE, PETSC_FALSE}, pi, &estimate));
  SolverPrefer(solver, users);
  /* A vector that is not accurate must not be used to call a system inconsistent. */
  for (PetscInt i = 0; i < graph->halo.n; i++) pi[i] = count > 0 && estimate <= solver->tolerance ? closed[i] * pi[i] : 0;
  if (system->network.balance == BALANCED_ROWS) PetscCall(ChainReverse(graph));
  if (count > 0) {
    for (PetscInt i = 0; i < graph->halo.n; i++) closed[i] = pi[i] + 1e-3 / (PetscReal)graph->halo.map->N;
    PetscCall(MatCreateVecs(system->A, &system->weights, NULL));
    PetscCall(VecFromArray(closed, system->weights));
  }
  PetscCall(PetscFree(closed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemCreate(FSAISing solver, Mat A, System *system)
{
  const Graph *const graph = &system->network.graph;
  PetscBool          mixed = PETSC_FALSE;

  PetscFunctionBegin;
  *system = (System){.solver = solver};
  PetscCall(MatGetSquareAIJ(A, &system->A));
  PetscCall(MatDestroyOnError(NetworkFromMat(system->A, NULL, &system->network, &system->sign, NULL), &system->A));
  PetscCall(ChainClosedClasses(graph, EITHER_WAY, &system->components));
  PetscCall(PetscCalloc2(GraphExtent(graph), &system->left, GraphExtent(graph), &system->right));
  PetscCall(MarkSingular(system, &system->components, system->network.balance == BALANCED_ROWS ? system->right : system->left, &system->singular));
  solver->classes = system->components.count;
  for (PetscInt k = 0; k < graph->ptr[graph->halo.n] && !system->network.symmetric; k++) mixed = (PetscBool)(mixed || graph->link[k].in < 0);
  PetscCall(ReduceAny(graph->halo.map->comm, &mixed));
  if (mixed) {
    PetscCall(SystemDestroy(system));
    SETERRQ(PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_WRONG,
            "The matrix is neither symmetric nor an M-matrix: it has off-diagonal entries with the sign of its diagonal");
  }
  if (system->network.symmetric) PetscCall(PetscArraycpy(system->left, system->right, graph->halo.n));
  else if (system->network.balance == BALANCED_ROWS) PetscCall(FindDistributions(system, &system->supports, system->left));
  else {
    Sets classes;

    PetscCall(FindDistributions(system, &classes, system->right));
    PetscCall(SetsDestroy(&classes));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemDestroy(System *system)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&system->ksp));
  PetscCall(VecDestroy(&system->weights));
  PetscCall(MatDestroy(&system->A));
  PetscCall(SetsDestroy(&system->supports));
  PetscCall(SetsDestroy(&system->components));
  PetscCall(PetscFree2(system->left, system->right));
  PetscCall(NetworkDestroy(&system->network));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts on each set the multiple of `along` that makes v orthogonal to `normal` there. `product` gets the former inner products. */
static PetscErrorCode Orthogonalize(const System *system, const Sets *sets, const PetscReal normal[], const PetscReal along[], Vec v, PetscReal **product, PetscReal **scale)
{
  const Halo *const halo = &system->network.graph.halo;
  PetscReal        *terms;
  PetscScalar      *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(halo->n, &terms));
  PetscCall(VecGetArray(v, &values));
  for (PetscInt i = 0; i < halo->n; i++) terms[i] = (normal ? normal[i] : 1) * PetscRealPart(values[i]);
  PetscCall(SetsSum(sets, halo, terms, product));
  for (PetscInt i = 0; i < halo->n; i++) terms[i] = (normal ? normal[i] : 1) * along[i];
  PetscCall(SetsSum(sets, halo, terms, scale));
  for (PetscInt i = 0; i < halo->n; i++)
    if (along[i] != 0) values[i] -= (*product)[sets->of[i]] / (*scale)[sets->of[i]] * along[i];
  PetscCall(VecRestoreArray(v, &values));
  PetscCall(PetscFree(terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of b in the range. Optionally also the 2-norm of the rest, and the smallest state of the set that holds most of it. */
PetscErrorCode SystemProject(const System *system, Vec b, Vec projected, PetscInt *worstState, PetscReal *removed)
{
  const Sets *const sets = system->supports.count ? &system->supports : &system->components;
  const PetscLayout map  = system->network.graph.halo.map;
  PetscReal        *product, *scale, largest = 0, total = 0;
  PetscInt          worst = -1;

  PetscFunctionBegin;
  PetscCall(VecCopy(b, projected));
  PetscCall(Orthogonalize(system, sets, system->left, system->left, projected, &product, &scale));
  for (PetscInt c = 0; c < sets->count; c++) {
    const PetscReal part = scale[c] > 0 ? PetscAbsReal(product[c]) / PetscSqrtReal(scale[c]) : 0;

    total = hypot(total, part);
    if (part > largest) worst = c;
    largest = PetscMax(largest, part);
  }
  PetscCall(PetscFree(product));
  PetscCall(PetscFree(scale));
  if (!removed) PetscFunctionReturn(PETSC_SUCCESS);
  *removed    = total;
  *worstState = map->N;
  for (PetscInt i = map->n - 1; i >= 0; i--)
    if (sets->of[i] == worst) *worstState = map->rstart + i;
  PetscCall(ReduceInts(map->comm, MPI_MIN, 1, worstState));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKSP(System *system)
{
  const MethodChoice choice    = system->solver->choice;
  const PetscBool    symmetric = system->network.symmetric;
  PC                 pc;

  PetscFunctionBegin;
  if (symmetric) PetscCall(SolverCreateKSP(system->solver, choice == CHOICE_AUTOMATIC || choice == CHOICE_MULTILEVEL ? KSPFCG : KSPCG, PCFSAISINGMG, &system->ksp));
  else PetscCall(SolverCreateKSP(system->solver, choice == CHOICE_LOCAL ? KSPBCGS : KSPFGMRES, PCFSAISINGMG, &system->ksp));
  PetscCall(KSPSetOperators(system->ksp, system->A, system->A));
  PetscCall(SolverReadKSPOptions(system->solver, system->ksp));
  PetscCall(SolverNoteKSP(system->solver, system->ksp));
  PetscCall(KSPGetPC(system->ksp, &pc));
  PetscCall(PCFSAISingMGSetWeights(pc, system->weights));
  /* Weights change the network, so the PC then makes its own. */
  PetscCall(SolverSetUpKSP(system->solver, system->ksp, system->A, symmetric ? &system->network : NULL, (Weights){.negated = (PetscBool)(system->sign < 0)}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFirstKSP(System *system)
{
  const FSAISing solver     = system->solver;
  PetscBool      smallWorld = PETSC_FALSE;

  PetscFunctionBegin;
  /* One level takes many more iterations, so it is not for a user who has limited them. */
  if (solver->choice == CHOICE_AUTOMATIC && solver->maxIterations == PETSC_INT_MAX && system->network.symmetric && system->network.graph.halo.map->N >= ONE_LEVEL_FROM)
    PetscCall(ChainIsSmallWorld(&system->network.graph, &smallWorld));
  if (smallWorld) {
    system->pace.factor = PACE;
    PetscCall(SolverCreateImpatientKSP(solver, KSPCG, system->A, &system->pace, &system->ksp));
    PetscCall(SolverNoteKSP(solver, system->ksp));
  } else PetscCall(CreateKSP(system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeaveOneLevel(System *system)
{
  PetscFunctionBegin;
  system->pace = (Pace){0};
  PetscCall(KSPDestroy(&system->ksp));
  PetscCall(CreateKSP(system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a Laplacian the residual is formed from flows, which keeps it in the range. */
static PetscErrorCode Residual(const System *system, Vec b, Vec x, Vec r)
{
  const Network *const network = &system->network;
  PetscReal           *values, *net;

  PetscFunctionBegin;
  if (!network->symmetric || !system->singular) {
    PetscCall(MatResidual(system->A, b, x, r));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc2(GraphExtent(&network->graph), &values, network->graph.halo.n, &net));
  PetscCall(VecToArray(x, values));
  PetscCall(ChainNetFlows(&network->graph, values, net));
  for (PetscInt i = 0; i < network->graph.halo.n; i++) net[i] = system->sign * (net[i] - network->excess[i] * values[i]);
  PetscCall(VecFromArray(net, r));
  PetscCall(VecAXPY(r, 1, b));
  PetscCall(PetscFree2(values, net));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Center(const System *system, Vec x)
{
  PetscReal *product, *scale;

  PetscFunctionBegin;
  PetscCall(Orthogonalize(system, &system->components, NULL, system->right, x, &product, &scale));
  PetscCall(PetscFree(product));
  PetscCall(PetscFree(scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts from x if that is better than zero. */
static PetscErrorCode FirstResidual(const System *system, Vec b, Vec x, Vec r, PetscReal *start, PetscReal *residual)
{
  PetscReal size;

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_2, start));
  PetscCall(VecNorm(x, NORM_1, &size));
  if (size > 0) {
    PetscCall(Center(system, x));
    PetscCall(Residual(system, b, x, r));
    PetscCall(VecNorm(r, NORM_2, residual));
    if (*residual <= *start) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecZeroEntries(x));
  PetscCall(VecCopy(b, r));
  *residual = *start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Improves x until the true residual, whose 2-norm is returned, meets the target or stops falling. b is in the range. */
PetscErrorCode SystemSolve(System *system, Vec b, PetscReal target, Vec x, PetscReal *residual)
{
  const FSAISing solver  = system->solver;
  const PetscInt longest = solver->choice == CHOICE_AUTOMATIC ? 200 : 10000;
  PetscReal      start, deepest = 1e-9;
  Vec            r, trial;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &r));
  PetscCall(VecDuplicate(b, &trial));
  PetscCall(FirstResidual(system, b, x, r, &start, residual));
  system->lastStep = 1;
  for (PetscInt run = 0, stalls = 0; run < MOST_RUNS && stalls < 3 && *residual > target; run++) {
    PetscReal reduction, reached, step, size;

    if (!system->ksp) PetscCall(CreateFirstKSP(system));
    if (run > 0) PetscCall(SystemProject(system, r, r, NULL, NULL));
    PetscCall(SolverRunKSP(solver, system->ksp, PetscMax(0.9 * target / *residual, deepest), longest, r, trial, &reduction));
    PetscCall(Center(system, trial));
    PetscCall(VecNorm(trial, NORM_INFINITY, &step));
    PetscCall(VecAXPY(trial, 1, x));
    PetscCall(VecNorm(trial, NORM_INFINITY, &size));
    PetscCall(Residual(system, b, trial, r));
    PetscCall(VecNorm(r, NORM_2, &reached));
    PetscCall(SolverEndRound(solver, reached / start));
    /* A small step on one level says nothing of the smooth error. */
    system->lastStep = reduction < 0.1 && size > 0 && system->pace.factor == 0 ? step / size : 1;
    if (system->pace.factor > 0 && reached > target && (system->pace.slow || !(reached < *residual / 2))) PetscCall(LeaveOneLevel(system));
    else if (!(reached < *residual / 2)) {
      /* Past its attainable accuracy a Krylov method diverges on a singular matrix, so ask less of the next run. */
      deepest = PetscSqrtReal(deepest);
      stalls++;
    }
    if (reached < *residual) {
      *residual = reached;
      PetscCall(VecCopy(trial, x));
    } else PetscCall(Residual(system, b, x, r));
  }
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}
