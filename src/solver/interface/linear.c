/* The public functions for Laplacians and other M-matrix systems. */
#include "solver/interface/call.h"
#include "solver/linear/system.h"

static PetscErrorCode CreateSystem(FSAISing solver, Mat A, Arrangement *arrangement, System *system)
{
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(ArrangementCreate(solver, A, AS_SYSTEM, arrangement));
  error = SystemCreate(solver, arrangement->A, system);
  if (error) PetscCall(ArrangementDestroy(arrangement));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* b becomes its part in the range. Tells whether the system is to be solved. */
static PetscErrorCode Project(FSAISing solver, const Arrangement *arrangement, const System *system, PetscReal norm, PetscReal b[], PetscBool *solvable)
{
  const PetscLayout map = arrangement->map;
  PetscInt         *inWorst, *users;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(arrangement->n, &inWorst, map->n, &users));
  PetscCall(SystemProject(system, b, inWorst, &solver->inconsistency));
  PetscCall(ArrangementGetInts(arrangement, inWorst, users));
  solver->inconsistentState = map->N;
  for (PetscInt i = map->n - 1; i >= 0; i--)
    if (users[i]) solver->inconsistentState = map->rstart + i;
  PetscCall(ReduceInts(map->comm, MPI_MIN, 1, &solver->inconsistentState));
  PetscCall(PetscFree2(inWorst, users));
  /* What rounding alone explains is no inconsistency, though it may put the tolerance out of reach. */
  if (solver->inconsistency <= PetscMax(solver->tolerance / 2, 1e-13) * norm) solver->inconsistentState = -1;
  *solvable = (PetscBool)(solver->inconsistentState < 0 || solver->leastSquares);
  if (*solvable) PetscFunctionReturn(PETSC_SUCCESS);
  solver->residual = solver->inconsistency / norm;
  solver->accuracy = (Accuracy){solver->residual, PETSC_FALSE};
  PetscCall(PetscSNPrintf(solver->message, sizeof(solver->message),
                          "The right-hand side lies outside the range, most of all on the component of state %" PetscInt_FMT
                          ": no residual is below %g. Ask for the least-squares solution.",
                          solver->inconsistentState, (double)solver->inconsistency));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x holds the start. For least squares the promise is about `reachable`, whose rounding counts too, and so does the error of the left null vectors. */
static PetscErrorCode SolveAndCheck(FSAISing solver, System *system, const PetscReal b[], const PetscReal reachable[], PetscReal norm, PetscReal x[])
{
  const PetscLayout map       = system->network.graph.halo.map;
  const PetscBool   squares   = solver->leastSquares;
  const Equations   equations = SystemEquations(system, squares ? reachable : b);
  const PetscReal   ignored   = squares ? 4 * UNIT_ROUNDOFF * norm + solver->inconsistency * PetscSqrtReal((PetscReal)map->N) * system->leftAccuracy.error : solver->inconsistency;
  PetscReal         left, change, bound;
  DD               *iterate;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(GraphExtent(&system->network.graph), &iterate));
  if (solver->guess) PetscCall(SystemCenter(system, x));
  for (PetscInt i = 0; i < map->n; i++) iterate[i] = DDFromReal(solver->guess ? x[i] : 0);
  PetscCall(SystemSolve(system, reachable, PetscMax(0.999 * solver->tolerance * norm - ignored, 0), PETSC_TRUE, iterate, &left, &change));
  for (PetscInt i = 0; i < map->n; i++) x[i] = iterate[i].high;
  SolverLogged(FSAISING_Check, solver, BoundResidual(&equations, iterate, NORM_2, &bound));
  PetscCall(PetscFree(iterate));
  if (norm > 0) {
    solver->accuracy = WorseOf(Proved(RoundUp((bound + (squares ? ignored : 0)) / norm, Roundings(map) + 2)), (Accuracy){0, (PetscBool)(!squares || system->leftAccuracy.proved)});
    solver->residual = hypot(left, solver->inconsistency) / norm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginSolve(FSAISing solver, Mat A, Vec b, Vec x)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, A));
  PetscCall(CheckVector(A, b, "right-hand side"));
  PetscCall(CheckVector(A, x, "solution"));
  PetscCall(VecNorm(b, NORM_2, &norm));
  PetscCheck(!PetscIsInfOrNanReal(norm), PetscObjectComm((PetscObject)solver), PETSC_ERR_FP, "The right-hand side holds NaN or Inf");
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat whole; /* with the links to the ground */
  Vec marks;
} Ground;

/* Counts the grounded nodes that pass for singular components. `lost` is a node whose link to them has vanished in the rounding of its diagonal, and left its component singular; or -1. */
static PetscErrorCode InspectGround(const Ground *ground, const Arrangement *arrangement, const System *system, PetscInt *count, PetscInt *lost)
{
  const PetscInt n = system->network.graph.halo.n;
  PetscReal     *links, *marks, found;
  Vec            work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &links, n, &marks));
  PetscCall(VecDuplicate(ground->marks, &work));
  PetscCall((system->network.balance == BALANCED_ROWS ? MatMult : MatMultTranspose)(ground->whole, ground->marks, work));
  PetscCall(ArrangementPut(arrangement, work, links));
  PetscCall(ArrangementPut(arrangement, ground->marks, marks));
  *count = 0;
  for (PetscInt i = 0; i < n; i++) {
    *count += marks[i] != 0 && isnan(system->diagonal[i]);
    links[i] = marks[i] == 0 && links[i] != 0 && isnan(system->diagonal[i]);
  }
  PetscCall(ReduceInts(arrangement->map->comm, MPI_SUM, 1, count));
  PetscCall(ArrangementGet(arrangement, links, work));
  PetscCall(VecMax(work, lost, &found));
  if (found == 0) *lost = -1;
  PetscCall(VecDestroy(&work));
  PetscCall(PetscFree2(links, marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(FSAISing solver, Mat A, const Ground *ground, Vec b, Vec x, FSAISingStatus *status)
{
  PetscReal   norm     = 0, *given, *reachable, *solution;
  PetscBool   solvable = PETSC_FALSE;
  System      system;
  Arrangement arrangement;
  PetscInt    n, grounded = 0, lost = -1;

  PetscFunctionBegin;
  PetscCall(CreateSystem(solver, A, &arrangement, &system));
  if (ground) PetscCall(InspectGround(ground, &arrangement, &system, &grounded, &lost));
  if (lost >= 0) {
    PetscCall(SystemDestroy(&system));
    PetscCall(ArrangementDestroy(&arrangement));
    SETERRQ(PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_WRONG,
            "The link from row %" PetscInt_FMT " (counting from 0) to the ground is lost in the rounding of its other weights, and its component has no stronger one", lost);
  }
  n = system.network.graph.halo.n;
  PetscCall(PetscMalloc3(n + 1, &given, n + 1, &reachable, n, &solution));
  PetscCall(ArrangementPut(&arrangement, b, given));
  for (PetscInt i = 0; i < n; i++) reachable[i] = given[i] *= system.sign;
  PetscCall(ArrayNorm(system.network.graph.halo.map, given, &norm));
  PetscCall(Project(solver, &arrangement, &system, norm, reachable, &solvable));
  if (solvable) {
    if (solver->guess) PetscCall(ArrangementPut(&arrangement, x, solution));
    PetscCall(SolveAndCheck(solver, &system, given, reachable, norm, solution));
    PetscCall(ArrangementGet(&arrangement, solution, x));
    if (system.singular > grounded)
      PetscCall(
          PetscStrncpy(solver->message, "The free multiple of the null vector is fixed so that the solution has mean zero on each singular component.", sizeof(solver->message)));
  }
  PetscCall(PetscFree3(given, reachable, solution));
  PetscCall(SystemDestroy(&system));
  PetscCall(ArrangementDestroy(&arrangement));
  PetscCall(solvable ? SolverConclude(solver, "the relative residual", status) : SolverEnd(solver, FSAISING_INCONSISTENT, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingSolve - Solves a linear system with a graph Laplacian or another M-matrix, singular or not

  Collective

  Input Parameters:
+ solver - the solver
. A      - the matrix with its diagonal, of either sign
- b      - the right-hand side

  Output Parameters:
+ x      - the solution
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: beginner

  Note:
  The tolerance bounds the 2-norm of the residual relative to that of b. On each connected component whose rows or columns all sum
  to zero, the free multiple of the null vector is fixed so that x has mean zero. A right-hand side outside the range gives
  `FSAISING_INCONSISTENT`, unless `FSAISingSetLeastSquares()` was called.

.seealso: `FSAISingGetInconsistency()`, `FSAISingSetLeastSquares()`, `FSAISingSolveGrounded()`, `FSAISingResistance()`
@*/
PetscErrorCode FSAISingSolve(FSAISing solver, Mat A, Vec b, Vec x, FSAISingStatus *status)
{
  PetscFunctionBegin;
  PetscCall(BeginSolve(solver, A, b, x));
  PetscCall(Solve(solver, A, NULL, b, x, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingSolveGrounded - Solves a linear system in which some nodes are held at 0

  Collective

  Input Parameters:
+ solver - the solver
. A      - the matrix with its diagonal, as for `FSAISingSolve()`
. ground - the global indices of those nodes; any rank may list any of them
- b      - the right-hand side, which is ignored on them

  Output Parameters:
+ x      - the solution
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: beginner

  Note:
  This is `FSAISingSolve()` without the rows and columns of the ground. A component that has no link to it stays singular.

.seealso: `FSAISingSolve()`
@*/
PetscErrorCode FSAISingSolveGrounded(FSAISing solver, Mat A, IS ground, Vec b, Vec x, FSAISingStatus *status)
{
  Ground         held = {0};
  Mat            cut;
  Vec            kept, work;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(BeginSolve(solver, A, b, x));
  PetscCall(MarkStates(A, ground, "node to ground", &held.marks));
  PetscCall(MatGetSquareAIJ(A, &held.whole));
  PetscCall(VecDuplicate(held.marks, &kept));
  PetscCall(VecDuplicate(held.marks, &work));
  PetscCall(VecSet(kept, 1));
  PetscCall(VecAXPY(kept, -1, held.marks));
  /* Those nodes lose their links and keep their diagonal, so that any preconditioner takes the matrix. */
  PetscCall(MatDuplicate(held.whole, MAT_COPY_VALUES, &cut));
  PetscCall(MatDiagonalScale(cut, kept, kept));
  PetscCall(MatGetDiagonal(held.whole, work));
  PetscCall(MatSetOption(cut, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatDiagonalSet(cut, work, INSERT_VALUES));
  PetscCall(VecPointwiseMult(work, kept, b));
  error = Solve(solver, cut, &held, work, x, status);
  if (solver->status != FSAISING_NOT_RUN && solver->status != FSAISING_INCONSISTENT) PetscCall(VecPointwiseMult(x, x, kept));
  PetscCall(VecDestroy(&work));
  PetscCall(VecDestroy(&kept));
  PetscCall(VecDestroy(&held.marks));
  PetscCall(MatDestroy(&cut));
  PetscCall(MatDestroy(&held.whole));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With `paired` the nodes are `count` pairs. */
static PetscErrorCode Resistances(FSAISing solver, Mat L, PetscInt count, PetscBool paired, const PetscInt nodes[], PetscReal R[], FSAISingStatus *status)
{
  const PetscInt listed = paired ? 2 * count : count;
  System         system;
  Arrangement    arrangement;
  PetscInt       states, *places;
  PetscBool      laplacian;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, L));
  PetscValidLogicalCollectiveInt(solver, count, 3);
  PetscCall(MatGetSize(L, &states, NULL));
  PetscCheck(count >= 0, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "The number of nodes must not be negative");
  for (PetscInt k = 0; k < listed; k++)
    PetscCheck(nodes[k] >= 0 && nodes[k] < states, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "There is no node %" PetscInt_FMT " among %" PetscInt_FMT,
               nodes[k], states);
  PetscCall(CreateSystem(solver, L, &arrangement, &system));
  laplacian = (PetscBool)(system.network.symmetric && system.singular == system.components.count);
  PetscCall(PetscMalloc1(listed, &places));
  PetscCall(PetscArraycpy(places, nodes, listed));
  PetscCall(ArrangementFind(&arrangement, listed, places));
  if (laplacian) PetscCall((paired ? SystemPairResistances : SystemResistances)(&system, count, places, R, &solver->accuracy));
  PetscCall(PetscFree(places));
  PetscCall(SystemDestroy(&system));
  PetscCall(ArrangementDestroy(&arrangement));
  PetscCheck(laplacian, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_WRONG, "Resistances need a Laplacian: a symmetric matrix whose rows sum to zero");
  PetscCall(SolverConclude(solver, "the relative error", status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingResistance - Computes the effective resistances among some nodes of a graph

  Collective

  Input Parameters:
+ solver - the solver
. L      - the symmetric Laplacian, whose weights are conductances
. count  - the number of nodes
- nodes  - their global indices, the same on all ranks

  Output Parameters:
+ R      - the count * count resistances, on all ranks; infinite between components
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: intermediate

  Note:
  The tolerance bounds the relative error. With the bound e of `FSAISingGetErrorBound()`, each true resistance lies between R / (1 + e) and R / (1 - e).

.seealso: `FSAISingResistancePairs()`, `FSAISingSolve()`
@*/
PetscErrorCode FSAISingResistance(FSAISing solver, Mat L, PetscInt count, const PetscInt nodes[], PetscReal R[], FSAISingStatus *status)
{
  PetscFunctionBegin;
  PetscCall(Resistances(solver, L, count, PETSC_FALSE, nodes, R, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingResistancePairs - Computes the effective resistance for each of a list of pairs of nodes

  Collective

  Input Parameters:
+ solver - the solver
. L      - the symmetric Laplacian, whose weights are conductances
. count  - the number of pairs
- pairs  - the 2 * count global indices, pair by pair, the same on all ranks

  Output Parameters:
+ R      - the count resistances, on all ranks; infinite between components
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: intermediate

  Note:
  There is one set-up. The solves are fewer than the distinct nodes, and no more than the pairs. The tolerance is that of `FSAISingResistance()`.

.seealso: `FSAISingResistance()`
@*/
PetscErrorCode FSAISingResistancePairs(FSAISing solver, Mat L, PetscInt count, const PetscInt pairs[], PetscReal R[], FSAISingStatus *status)
{
  PetscFunctionBegin;
  PetscCall(Resistances(solver, L, count, PETSC_TRUE, pairs, R, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}
