/* The components of a linear system, and its null vectors. */
#include "solver/linear/system.h"
#include "solver/stationary/stationary.h"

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
  for (PetscInt c = 0; c < sets->halo.n; c++) *count += excess[c] == 0;
  PetscCall(ReduceInts(halo->map->comm, MPI_SUM, 1, count));
  PetscCall(PetscFree(excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stationary distributions of the closed classes are null vectors on the side where the constants are not. */
static PetscErrorCode FindDistributions(System *system, Sets *classes, PetscReal pi[])
{
  const FSAISing solver = system->solver;
  Graph *const   graph  = &system->network.graph;
  PetscReal     *closed;
  Accuracy       accuracy = EXACT;
  /* A multiple of such a vector that is removed from a right-hand side can be sqrt(N) times as large as that. */
  const PetscReal tolerance = solver->tolerance / PetscMax(1e3, 10 * PetscSqrtReal((PetscReal)graph->halo.map->N));
  PetscInt        count;
  Role            role;

  PetscFunctionBegin;
  PetscCall(ChainClosedClasses(graph, FORWARD, classes));
  PetscCall(PetscMalloc1(graph->halo.n, &closed));
  PetscCall(MarkSingular(system, classes, closed, &count));
  role = SolverBeginAuxiliary(solver);
  if (count > 0) PetscCall(SolveEachClass(solver, graph, classes, (Goal){.tolerance = tolerance}, pi, &accuracy));
  SolverEndAuxiliary(solver, role);
  /* A vector that is not accurate must not be used to call a system inconsistent. */
  for (PetscInt i = 0; i < graph->halo.n; i++) pi[i] = count > 0 && accuracy.error <= solver->tolerance ? closed[i] * pi[i] : 0;
  if (pi == system->left && accuracy.error <= solver->tolerance) system->leftAccuracy = accuracy;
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
  Graph *const graph = &system->network.graph;
  PetscBool    mixed = PETSC_FALSE;
  PetscReal   *singular;
  AIJView      view;

  PetscFunctionBegin;
  *system = (System){.solver = solver, .leftAccuracy = EXACT};
  PetscCall(MatGetSquareAIJ(A, &system->A));
  PetscCall(MatDestroyOnError(NetworkFromMat(system->A, NULL, solver->rowsPerRank, &system->network, &system->sign, NULL), &system->A));
  PetscCall(ChainClosedClasses(graph, EITHER_WAY, &system->components));
  PetscCall(PetscCalloc3(graph->halo.n + 1, &system->left, graph->halo.n, &system->right, graph->halo.n + 1, &system->diagonal));
  singular = system->network.balance == BALANCED_ROWS ? system->right : system->left;
  PetscCall(MarkSingular(system, &system->components, singular, &system->singular));
  PetscCall(AIJViewOpen(system->A, &view));
  PetscCall(AIJViewGetDiagonal(&view, system->diagonal));
  PetscCall(AIJViewClose(&view));
  for (PetscInt i = 0; i < graph->halo.n; i++) system->diagonal[i] = singular[i] != 0 ? NAN : system->sign * system->diagonal[i];
  if (system->network.balance == BALANCED_ROWS) PetscCall(ChainReverse(graph));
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
  PetscCall(KrylovDestroy(&system->krylov));
  PetscCall(VecDestroy(&system->weights));
  PetscCall(MatDestroy(&system->A));
  PetscCall(SetsDestroy(&system->supports));
  PetscCall(SetsDestroy(&system->components));
  PetscCall(PetscFree3(system->left, system->right, system->diagonal));
  PetscCall(NetworkDestroy(&system->network));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts on each set the multiple of `along` that makes v orthogonal to `normal` there. `product` gets the former inner products. */
static PetscErrorCode Orthogonalize(const System *system, const Sets *sets, const PetscReal normal[], const PetscReal along[], PetscReal v[], PetscReal **product,
                                    PetscReal **scale)
{
  const Halo *const halo = &system->network.graph.halo;
  PetscReal        *terms;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(halo->n, &terms));
  for (PetscInt i = 0; i < halo->n; i++) terms[i] = (normal ? normal[i] : 1) * v[i];
  PetscCall(SetsSum(sets, halo, terms, product));
  for (PetscInt i = 0; i < halo->n; i++) terms[i] = (normal ? normal[i] : 1) * along[i];
  PetscCall(SetsSum(sets, halo, terms, scale));
  for (PetscInt i = 0; i < halo->n; i++)
    if (along[i] != 0) v[i] -= (*product)[sets->of[i]] / (*scale)[sets->of[i]] * along[i];
  PetscCall(PetscFree(terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the part of b in the range. Optionally gives the 2-norm of the rest, and flags the owned states of the set that holds most of it. */
PetscErrorCode SystemProject(const System *system, PetscReal b[], PetscInt inWorst[], PetscReal *removed)
{
  const Sets *const sets = system->supports.count ? &system->supports : &system->components;
  PetscReal        *part, *scale, own = 0, largest;
  PetscInt          worst = sets->count;

  PetscFunctionBegin;
  PetscCall(Orthogonalize(system, sets, system->left, system->left, b, &part, &scale));
  for (PetscInt c = 0; c < sets->halo.n && removed; c++) {
    part[c] = scale[c] > 0 ? PetscAbsReal(part[c]) / PetscSqrtReal(scale[c]) : 0;
    if (part[c] > own) worst = HaloGlobal(&sets->halo, c);
    own = PetscMax(own, part[c]);
  }
  if (removed) {
    PetscCall(ArrayNorm(sets->halo.map, part, removed));
    PetscCall(ReduceArgMax(sets->halo.map, own, &largest, &worst));
    for (PetscInt i = 0; i < system->network.graph.halo.n; i++) inWorst[i] = SetNumber(sets, i) == worst;
  }
  PetscCall(PetscFree(part));
  PetscCall(PetscFree(scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fixes the free multiple of each null vector, so that x has mean zero on the singular components. */
PetscErrorCode SystemCenter(const System *system, PetscReal x[])
{
  PetscReal *product, *scale;

  PetscFunctionBegin;
  PetscCall(Orthogonalize(system, &system->components, NULL, system->right, x, &product, &scale));
  PetscCall(PetscFree(product));
  PetscCall(PetscFree(scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}
