/* The public functions for Laplacians and other M-matrix systems. */
#include "solver/arrange/arrangement.h"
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
  if (system->singular > 0)
    PetscCall(
        PetscStrncpy(solver->message, "The free multiple of the null vector is fixed so that the solution has mean zero on each singular component.", sizeof(solver->message)));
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

.seealso: `FSAISingGetInconsistency()`, `FSAISingSetLeastSquares()`, `FSAISingResistance()`
@*/
PetscErrorCode FSAISingSolve(FSAISing solver, Mat A, Vec b, Vec x, FSAISingStatus *status)
{
  PetscReal   norm, *given, *reachable, *solution;
  PetscBool   solvable = PETSC_FALSE;
  System      system;
  Arrangement arrangement;
  PetscInt    n;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, A));
  PetscCall(SolverCheckVector(solver, A, b, "right-hand side"));
  PetscCall(SolverCheckVector(solver, A, x, "solution"));
  PetscCall(VecNorm(b, NORM_2, &norm));
  PetscCheck(!PetscIsInfOrNanReal(norm), PetscObjectComm((PetscObject)solver), PETSC_ERR_FP, "The right-hand side holds NaN or Inf");
  PetscCall(CreateSystem(solver, A, &arrangement, &system));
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
  }
  PetscCall(PetscFree3(given, reachable, solution));
  PetscCall(SystemDestroy(&system));
  PetscCall(ArrangementDestroy(&arrangement));
  PetscCall(solvable ? SolverConclude(solver, "the relative residual", status) : SolverEnd(solver, FSAISING_INCONSISTENT, status));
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

.seealso: `FSAISingSolve()`
@*/
PetscErrorCode FSAISingResistance(FSAISing solver, Mat L, PetscInt count, const PetscInt nodes[], PetscReal R[], FSAISingStatus *status)
{
  System      system;
  Arrangement arrangement;
  PetscInt    states, *places;
  PetscBool   laplacian;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, L));
  PetscValidLogicalCollectiveInt(solver, count, 3);
  PetscCall(MatGetSize(L, &states, NULL));
  PetscCheck(count >= 0, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "The number of nodes must not be negative");
  for (PetscInt k = 0; k < count; k++)
    PetscCheck(nodes[k] >= 0 && nodes[k] < states, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "There is no node %" PetscInt_FMT " among %" PetscInt_FMT,
               nodes[k], states);
  PetscCall(CreateSystem(solver, L, &arrangement, &system));
  laplacian = (PetscBool)(system.network.symmetric && system.singular == system.components.count);
  PetscCall(PetscMalloc1(count, &places));
  PetscCall(PetscArraycpy(places, nodes, count));
  PetscCall(ArrangementFind(&arrangement, count, places));
  if (laplacian) PetscCall(SystemResistances(&system, count, places, R, &solver->accuracy));
  PetscCall(PetscFree(places));
  PetscCall(SystemDestroy(&system));
  PetscCall(ArrangementDestroy(&arrangement));
  PetscCheck(laplacian, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_WRONG, "Resistances need a Laplacian: a symmetric matrix whose rows sum to zero");
  PetscCall(SolverConclude(solver, "the relative error", status));
  PetscFunctionReturn(PETSC_SUCCESS);
}
