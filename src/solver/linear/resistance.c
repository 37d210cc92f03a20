/* Effective resistances: one solve for each node, against the first node of its component. */
#include "solver/linear/system.h"

typedef struct {
  System         *system;
  PetscInt        count;
  const PetscInt *nodes;
  PetscReal      *current;
  DD             *potential, *atNodes;
  PetscReal       change; /* the largest last correction, if there are negative weights, to which the theorem does not apply */
} Probe;

/* The fall in potential from the source to each node, when a unit current flows from the source to the sink. */
static PetscErrorCode Drops(Probe *probe, PetscInt source, PetscInt sink, PetscReal drop[], Voltages *voltages)
{
  System *const     system    = probe->system;
  const FSAISing    solver    = system->solver;
  const PetscLayout map       = system->network.graph.halo.map;
  const PetscReal   tolerance = PetscMax(solver->tolerance, 16 * UNIT_ROUNDOFF) / 2;
  const Equations   equations = SystemEquations(system, probe->current);
  PetscReal         residual = 1, change = 1, target = tolerance / PetscSqrtReal((PetscReal)map->N);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) {
    probe->current[i]   = (map->rstart + i == probe->nodes[source]) - (map->rstart + i == probe->nodes[sink]);
    probe->potential[i] = DDFromReal(0);
  }
  /* The solver lowers the 2-norm of the residual, and the bound is in the 1-norm. Without a bound, one more correction measures the error. */
  for (PetscInt pass = 0; pass < 2; pass++) {
    PetscCall(SystemSolve(system, probe->current, target, PETSC_FALSE, probe->potential, &residual, &change));
    SolverLogged(FSAISING_Check, solver, BoundVoltages(&equations, probe->potential, voltages));
    if (voltages->residual < NO_PROOF) break;
    target = residual / 100;
  }
  if (voltages->residual == NO_PROOF) probe->change = PetscMax(probe->change, residual <= tolerance ? PetscMax(change, DBL_MIN) : 1);
  solver->residual = PetscMax(solver->residual, residual / PETSC_SQRT2);
  for (PetscInt k = 0; k < probe->count; k++)
    probe->atNodes[k] = map->rstart <= probe->nodes[k] && probe->nodes[k] < map->rend ? probe->potential[probe->nodes[k] - map->rstart] : DDFromReal(0);
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 2 * (PetscMPIInt)probe->count, (PetscReal *)probe->atNodes));
  for (PetscInt k = 0; k < probe->count; k++) drop[k] = DDPlus(probe->atNodes[source], DDScale(probe->atNodes[k], -1)).high;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The system is a Laplacian. The accuracy is the largest relative error. */
PetscErrorCode SystemResistances(System *system, PetscInt nnodes, const PetscInt nodes[], PetscReal R[], Accuracy *accuracy)
{
  Graph *const      graph = &system->network.graph;
  const PetscLayout map   = graph->halo.map;
  const size_t      count = (size_t)nnodes;
  Probe             probe = {system, nnodes, nodes, NULL, NULL, NULL, 0};
  PetscInt         *component;
  Voltages         *voltages;
  PetscReal         bound = 0;

  PetscFunctionBegin;
  /* Assembly may have rounded the two halves of the matrix differently. */
  for (Link *link = graph->link; link < graph->link + graph->ptr[map->n]; link++)
    if (link->in != link->out) link->in = link->out = link->in / 2 + link->out / 2;
  PetscCall(PetscCalloc5(GraphExtent(graph), &probe.potential, count, &probe.atNodes, count, &voltages, map->n + 1, &probe.current, count, &component));
  PetscCall(PetscArrayzero(R, count * count));
  for (size_t a = 0; a < count; a++)
    if (map->rstart <= nodes[a] && nodes[a] < map->rend) component[a] = SetNumber(&system->components, nodes[a] - map->rstart);
  PetscCall(ReduceInts(map->comm, MPI_SUM, (PetscMPIInt)count, component));
  for (size_t a = 0; a < count; a++) {
    size_t root = 0;

    while (component[root] != component[a]) root++;
    if (nodes[root] != nodes[a]) PetscCall(Drops(&probe, (PetscInt)a, (PetscInt)root, R + a * count, &voltages[a]));
    for (size_t b = 0; b <= a; b++) {
      PetscReal value = R[a * count + b] + R[b * count + a];

      if (component[a] != component[b]) value = INFINITY;
      else if (nodes[a] == nodes[b]) value = 0;
      else bound = PetscMax(bound, BoundResistance(R[a * count + b], voltages[a], R[b * count + a], voltages[b]));
      R[a * count + b] = R[b * count + a] = value;
    }
  }
  *accuracy = probe.change > 0 ? Estimated(probe.change) : (bound < 1 ? Proved(bound) : (Accuracy){1, PETSC_FALSE});
  PetscCall(PetscFree5(probe.potential, probe.atNodes, voltages, probe.current, component));
  PetscFunctionReturn(PETSC_SUCCESS);
}
