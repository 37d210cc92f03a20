/* The public functions for Laplacians and other M-matrix systems. */
#include "solver/linear/system.h"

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
  PetscReal norm, left;
  PetscBool consistent;
  System    system;
  Vec       reachable;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, A));
  PetscCall(SolverCheckVector(solver, A, b, "right-hand side"));
  PetscCall(SolverCheckVector(solver, A, x, "solution"));
  PetscCall(VecNorm(b, NORM_2, &norm));
  PetscCheck(!PetscIsInfOrNanReal(norm), PetscObjectComm((PetscObject)solver), PETSC_ERR_FP, "The right-hand side holds NaN or Inf");
  PetscCall(SystemCreate(solver, A, &system));
  PetscCall(VecDuplicate(b, &reachable));
  PetscCall(SystemProject(&system, b, reachable, &solver->inconsistentState, &solver->inconsistency));
  /* What rounding alone explains is no inconsistency, though it may put the tolerance out of reach. */
  consistent = (PetscBool)(solver->inconsistency <= PetscMax(solver->tolerance / 2, 1e-13) * norm);
  if (consistent) solver->inconsistentState = -1;
  if (consistent || solver->leastSquares) {
    const PetscReal ignored = solver->leastSquares ? 0 : solver->inconsistency;

    if (!solver->guess) PetscCall(VecZeroEntries(x));
    PetscCall(SystemSolve(&system, reachable, solver->tolerance * norm - ignored, x, &left));
    solver->estimate = norm > 0 ? (left + ignored) / norm : 0;
    solver->residual = norm > 0 ? hypot(left, solver->inconsistency) / norm : 0;
    if (system.singular > 0)
      PetscCall(
          PetscStrncpy(solver->message, "The free multiple of the null vector is fixed so that the solution has mean zero on each singular component.", sizeof(solver->message)));
  } else {
    solver->estimate = solver->residual = solver->inconsistency / norm;
    PetscCall(PetscSNPrintf(solver->message, sizeof(solver->message),
                            "The right-hand side lies outside the range, most of all on the component of state %" PetscInt_FMT
                            ": no residual is below %g. Ask for the least-squares solution.",
                            solver->inconsistentState, (double)solver->inconsistency));
  }
  PetscCall(VecDestroy(&reachable));
  PetscCall(SystemDestroy(&system));
  if (consistent || solver->leastSquares) PetscCall(SolverEndByEstimate(solver, "a relative residual", status));
  else PetscCall(SolverEnd(solver, FSAISING_INCONSISTENT, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  System          system;
  Vec             b, x;
  PetscInt        count;
  const PetscInt *nodes;
} Probe;

/* The potentials at all the nodes, relative to the sink, when a unit current flows from the source to the sink. */
static PetscErrorCode Potentials(Probe *probe, PetscInt source, PetscInt sink, PetscReal potential[])
{
  const FSAISing     solver = probe->system.solver;
  const PetscLayout  map    = probe->system.network.graph.halo.map;
  const PetscScalar *values;
  PetscReal          left, ground;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(probe->b));
  PetscCall(VecZeroEntries(probe->x));
  if (map->rstart <= probe->nodes[source] && probe->nodes[source] < map->rend) PetscCall(VecSetValue(probe->b, probe->nodes[source], probe->system.sign, INSERT_VALUES));
  if (map->rstart <= probe->nodes[sink] && probe->nodes[sink] < map->rend) PetscCall(VecSetValue(probe->b, probe->nodes[sink], -probe->system.sign, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(probe->b));
  PetscCall(VecAssemblyEnd(probe->b));
  /* Beyond the tolerance if possible, since resistances are differences of these potentials. */
  PetscCall(SystemSolve(&probe->system, probe->b, solver->tolerance / 100, probe->x, &left));
  solver->residual = PetscMax(solver->residual, left / PETSC_SQRT2);
  /* Where potentials are large, their rounding alone leaves a residual. The last correction then tells how good they are. */
  solver->estimate = PetscMax(solver->estimate, PetscMin(left / PETSC_SQRT2, PetscMax(100 * probe->system.lastStep, PETSC_MACHINE_EPSILON)));
  PetscCall(VecGetArrayRead(probe->x, &values));
  for (PetscInt k = 0; k < probe->count; k++)
    potential[k] = map->rstart <= probe->nodes[k] && probe->nodes[k] < map->rend ? PetscRealPart(values[probe->nodes[k] - map->rstart]) : 0;
  PetscCall(VecRestoreArrayRead(probe->x, &values));
  PetscCall(ReduceReals(map->comm, MPIU_SUM, (PetscMPIInt)probe->count, potential));
  ground = potential[sink];
  for (PetscInt k = 0; k < probe->count; k++) potential[k] -= ground;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One solve for each node, against the first node of its component, and one more for each pair whose resistance would cancel. */
static PetscErrorCode AllResistances(Probe *probe, PetscReal R[])
{
  const PetscLayout map   = probe->system.network.graph.halo.map;
  const size_t      count = (size_t)probe->count;
  PetscInt         *component;
  PetscReal        *potential, *direct;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(count * count, &potential, count, &direct, count, &component));
  for (size_t a = 0; a < count; a++)
    if (map->rstart <= probe->nodes[a] && probe->nodes[a] < map->rend) component[a] = probe->system.components.of[probe->nodes[a] - map->rstart];
  PetscCall(ReduceInts(map->comm, MPI_SUM, (PetscMPIInt)count, component));
  for (size_t a = 0; a < count; a++) {
    size_t root = 0;

    while (component[root] != component[a]) root++;
    if (probe->nodes[root] != probe->nodes[a]) PetscCall(Potentials(probe, (PetscInt)a, (PetscInt)root, potential + a * count));
    for (size_t b = 0; b <= a; b++) {
      const PetscReal viaRoot = potential[a * count + a] + potential[b * count + b];
      PetscReal       value   = viaRoot - potential[a * count + b] - potential[b * count + a];

      if (component[a] != component[b]) value = INFINITY;
      else if (probe->nodes[a] == probe->nodes[b]) value = 0;
      else if (value < viaRoot / 100) {
        PetscCall(Potentials(probe, (PetscInt)a, (PetscInt)b, direct));
        value = direct[a];
      }
      R[a * count + b] = R[b * count + a] = value;
    }
  }
  PetscCall(PetscFree3(potential, direct, component));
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
  The tolerance bounds the relative residual of each solve, or where rounding prevents that, the relative change by its last correction.

.seealso: `FSAISingSolve()`
@*/
PetscErrorCode FSAISingResistance(FSAISing solver, Mat L, PetscInt count, const PetscInt nodes[], PetscReal R[], FSAISingStatus *status)
{
  Probe     probe = {.count = count, .nodes = nodes};
  PetscInt  states;
  PetscBool laplacian;

  PetscFunctionBegin;
  PetscCall(SolverBegin(solver, L));
  PetscValidLogicalCollectiveInt(solver, count, 3);
  PetscCall(MatGetSize(L, &states, NULL));
  PetscCheck(count >= 0, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "The number of nodes must not be negative");
  for (PetscInt k = 0; k < count; k++)
    PetscCheck(nodes[k] >= 0 && nodes[k] < states, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "There is no node %" PetscInt_FMT " among %" PetscInt_FMT,
               nodes[k], states);
  PetscCall(SystemCreate(solver, L, &probe.system));
  laplacian = (PetscBool)(probe.system.network.symmetric && probe.system.singular == probe.system.components.count);
  if (laplacian) {
    PetscCall(MatCreateVecs(L, &probe.x, &probe.b));
    PetscCall(AllResistances(&probe, R));
    PetscCall(VecDestroy(&probe.x));
    PetscCall(VecDestroy(&probe.b));
  }
  PetscCall(SystemDestroy(&probe.system));
  PetscCheck(laplacian, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_WRONG, "Resistances need a Laplacian: a symmetric matrix whose rows sum to zero");
  PetscCall(SolverEndByEstimate(solver, "a relative residual", status));
  PetscFunctionReturn(PETSC_SUCCESS);
}
