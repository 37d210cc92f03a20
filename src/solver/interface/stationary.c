/* The public functions for long-run distributions. */
#include "solver/stationary/perclass.h"
#include "solver/absorbing/block.h"

/*@
  FSAISingClasses - Finds the closed classes of a chain

  Collective

  Input Parameters:
+ solver - the solver
- chain  - a square sparse matrix of rates or probabilities, all of one sign; its diagonal is ignored

  Output Parameters:
+ count   - the number of closed classes, or `NULL`
- classes - for each local state its class, numbered from 0 in the order of the smallest states, or -1 if it is transient; or `NULL`

  Level: intermediate

  Note:
  The caller destroys the index set. An irreducible chain is recognized by a distributed search; the pattern of any other is gathered on rank 0.

.seealso: `FSAISingStationary()`, `FSAISingAbsorb()`
@*/
PetscErrorCode FSAISingClasses(FSAISing solver, Mat chain, PetscInt *count, IS *classes)
{
  Graph graph;
  Sets  found;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidHeaderSpecific(chain, MAT_CLASSID, 2);
  PetscCall(ChainCreate(solver, chain, &graph));
  PetscCall(ChainClosedClasses(&graph, FORWARD, &found));
  solver->classes = found.count;
  if (count) *count = found.count;
  if (classes) PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)chain), graph.halo.n, found.of, PETSC_COPY_VALUES, classes));
  PetscCall(SetsDestroy(&found));
  PetscCall(GraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the classes and their distributions, from the first entries of `start` if that is given. The caller frees x. */
static PetscErrorCode Distributions(FSAISing solver, const Graph *graph, PetscReal tolerance, Vec start, Sets *classes, PetscReal **x)
{
  PetscFunctionBegin;
  PetscCall(ChainClosedClasses(graph, FORWARD, classes));
  solver->classes = classes->count;
  PetscCall(PetscCalloc1(GraphExtent(graph), x));
  if (start) PetscCall(VecToArray(start, *x));
  PetscCall(SolveEachClass(solver, graph, classes, (Goal){tolerance, solver->relative, start ? PETSC_TRUE : PETSC_FALSE}, *x, &solver->estimate));
  PetscCall(ChainResidual(graph, *x, &solver->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(FSAISing solver, Graph *graph, Sets *classes, PetscReal **values, Vec x, FSAISingStatus *status)
{
  PetscFunctionBegin;
  PetscCall(VecFromArray(*values, x));
  PetscCall(PetscFree(*values));
  PetscCall(SetsDestroy(classes));
  PetscCall(GraphDestroy(graph));
  PetscCall(SolverEndByEstimate(solver, solver->relative ? "a relative error estimate" : "an error estimate", status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingStationary - Computes the stationary distribution of a Markov chain

  Collective

  Input Parameters:
+ solver - the solver
- chain  - a square sparse matrix of rates or probabilities, all of one sign; its diagonal is ignored

  Output Parameters:
+ x      - the distribution, with the row layout of the matrix
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: beginner

  Note:
  P, Q and -Q all serve as the chain. Transient states get 0, and each closed class sums to 1; see `FSAISingGetClassCount()`.
  Unless the status is `FSAISING_CONVERGED`, x is only the last attempt.

.seealso: `FSAISingSetTolerance()`, `FSAISingSetRelative()`, `FSAISingSetOrientation()`, `FSAISingGetErrorEstimate()`, `FSAISingLongRun()`
@*/
PetscErrorCode FSAISingStationary(FSAISing solver, Mat chain, Vec x, FSAISingStatus *status)
{
  PetscReal *values;
  Graph      graph;
  Sets       classes;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, chain));
  PetscCall(SolverCheckVector(solver, chain, x, "result"));
  PetscCall(ChainCreate(solver, chain, &graph));
  PetscCall(Distributions(solver, &graph, solver->tolerance, solver->guess ? x : NULL, &classes, &values));
  PetscCall(Finish(solver, &graph, &classes, &values, x, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingLongRun - Computes the long-run average distribution of a chain that starts in a given state

  Collective

  Input Parameters:
+ solver - the solver
. chain  - a square sparse matrix of rates or probabilities, all of one sign; its diagonal is ignored
- state  - the global index of the start

  Output Parameters:
+ x      - the distribution
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: intermediate

  Note:
  One solve on the transient states gives the chances of all classes together.

.seealso: `FSAISingStationary()`, `FSAISingAbsorb()`
@*/
PetscErrorCode FSAISingLongRun(FSAISing solver, Mat chain, PetscInt state, Vec x, FSAISingStatus *status)
{
  PetscReal *values, *chance, error;
  PetscInt   states;
  Graph      graph;
  Sets       classes;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, chain));
  PetscValidLogicalCollectiveInt(solver, state, 3);
  PetscCall(SolverCheckVector(solver, chain, x, "result"));
  PetscCall(MatGetSize(chain, &states, NULL));
  PetscCheck(state >= 0 && state < states, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "There is no state %" PetscInt_FMT " among %" PetscInt_FMT, state,
             states);
  PetscCall(ChainCreate(solver, chain, &graph));
  PetscCall(Distributions(solver, &graph, solver->tolerance / 2, NULL, &classes, &values));
  PetscCall(ChancesOfClasses(solver, &graph, &classes, state, solver->tolerance / 2, &chance, &error));
  solver->estimate = PetscMin(solver->estimate + error, 2);
  for (PetscInt i = 0; i < graph.halo.n; i++)
    if (classes.of[i] >= 0) values[i] *= chance[classes.of[i]];
  PetscCall(PetscFree(chance));
  PetscCall(Finish(solver, &graph, &classes, &values, x, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The hub is left so fast that it holds next to no probability, and so does not dilute the tolerance. */
#define HUB_RATE 1e3

static PetscErrorCode TeleportingChain(FSAISing solver, Mat P, PetscReal chance, Graph *extended)
{
  PetscReal *toHub, *fromHub;
  Graph      graph;
  Vec        diagonal;

  PetscFunctionBegin;
  PetscCall(ChainCreate(solver, P, &graph));
  PetscCall(PetscMalloc2(graph.halo.n, &toHub, graph.halo.n, &fromHub));
  PetscCall(MatCreateVecs(P, NULL, &diagonal));
  PetscCall(MatGetDiagonal(P, diagonal));
  PetscCall(VecToArray(diagonal, toHub));
  for (PetscInt i = 0; i < graph.halo.n; i++) {
    toHub[i]   = toHub[i] == 0 && GraphSum(&graph, BALANCED_COLUMNS, i) == 0 ? 1 : chance;
    fromHub[i] = HUB_RATE / (PetscReal)graph.halo.map->N;
  }
  PetscCall(ChainAddHub(&graph, 1 - chance, toHub, fromHub, extended));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(PetscFree2(toHub, fromHub));
  PetscCall(GraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingTeleport - Computes the stationary distribution of a discrete chain that also jumps to random states, as in PageRank

  Collective

  Input Parameters:
+ solver - the solver
. P      - the transition probabilities
- chance - the probability of a uniform jump at each step, from 0 to 1

  Output Parameters:
+ x      - the distribution
- status - whether the tolerance was met; with `NULL` a failure is an error

  Level: intermediate

  Note:
  A state without any nonzero entry, the diagonal included, always jumps. The jumps pass through one added state, for which the last rank holds a row of full length.

.seealso: `FSAISingStationary()`
@*/
PetscErrorCode FSAISingTeleport(FSAISing solver, Mat P, PetscReal chance, Vec x, FSAISingStatus *status)
{
  PetscReal *values, *sum;
  PetscInt   n;
  Graph      graph;
  Sets       classes;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, P));
  PetscValidLogicalCollectiveReal(solver, chance, 3);
  PetscCall(SolverCheckVector(solver, P, x, "result"));
  PetscCheck(chance >= 0 && chance <= 1, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "The chance of a jump must be from 0 to 1, but is %g", (double)chance);
  PetscCall(TeleportingChain(solver, P, chance, &graph));
  PetscCall(Distributions(solver, &graph, solver->tolerance, solver->guess ? x : NULL, &classes, &values));
  PetscCall(VecGetLocalSize(x, &n));
  if (n < graph.halo.n) values[n] = 0;
  PetscCall(SetsSum(&classes, &graph.halo, values, &sum));
  for (PetscInt i = 0; i < n; i++)
    if (classes.of[i] >= 0) values[i] /= sum[classes.of[i]];
  PetscCall(PetscFree(sum));
  PetscCall(Finish(solver, &graph, &classes, &values, x, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}
