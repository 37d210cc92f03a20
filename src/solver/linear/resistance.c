/* Effective resistances: one solve for each node, against the first of those that it is compared with. */
#include "solver/linear/system.h"

typedef struct {
  System    *system;
  PetscInt  *component; /* of each node that is asked about */
  PetscReal *current;
  DD        *potential, *atNodes;
  PetscReal  change; /* the largest last correction, if there are negative weights, to which the theorem does not apply */
} Probe;

static PetscErrorCode ProbeCreate(System *system, PetscInt count, const PetscInt nodes[], Probe *probe)
{
  Graph *const      graph = &system->network.graph;
  const PetscLayout map   = graph->halo.map;

  PetscFunctionBegin;
  *probe = (Probe){.system = system};
  /* Assembly may have rounded the two halves of the matrix differently. */
  for (Link *link = graph->link; link < graph->link + graph->ptr[map->n]; link++)
    if (link->in != link->out) link->in = link->out = link->in / 2 + link->out / 2;
  PetscCall(PetscCalloc4(GraphExtent(graph), &probe->potential, count + 1, &probe->atNodes, map->n + 1, &probe->current, count, &probe->component));
  for (PetscInt a = 0; a < count; a++)
    if (map->rstart <= nodes[a] && nodes[a] < map->rend) probe->component[a] = SetNumber(&system->components, nodes[a] - map->rstart);
  PetscCall(ReduceInts(map->comm, MPI_SUM, (PetscMPIInt)count, probe->component));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The accuracy is the largest relative error. */
static PetscErrorCode ProbeConclude(Probe *probe, PetscReal bound, Accuracy *accuracy)
{
  PetscFunctionBegin;
  *accuracy = probe->change > 0 ? Estimated(probe->change) : (bound < 1 ? Proved(bound) : (Accuracy){1, PETSC_FALSE});
  PetscCall(PetscFree4(probe->potential, probe->atNodes, probe->current, probe->component));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fall in potential from the source to each of the nodes, when a unit current flows from the source to the sink. */
static PetscErrorCode Drops(Probe *probe, PetscInt source, PetscInt sink, PetscInt count, const PetscInt nodes[], PetscReal drop[], Voltages *voltages)
{
  System *const     system    = probe->system;
  const FSAISing    solver    = system->solver;
  const PetscLayout map       = system->network.graph.halo.map;
  const PetscReal   tolerance = PetscMax(solver->tolerance, 16 * UNIT_ROUNDOFF) / 2;
  const Equations   equations = SystemEquations(system, probe->current);
  PetscReal         residual = 1, change = 1, target = tolerance / PetscSqrtReal((PetscReal)map->N);

  PetscFunctionBegin;
  if (SolverIsStopped(solver)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < map->n; i++) {
    probe->current[i]   = (map->rstart + i == source) - (map->rstart + i == sink);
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
  for (PetscInt k = 0; k <= count; k++) {
    const PetscInt node = k < count ? nodes[k] : source;

    probe->atNodes[k] = map->rstart <= node && node < map->rend ? probe->potential[node - map->rstart] : DDFromReal(0);
  }
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 2 * (PetscMPIInt)(count + 1), (PetscReal *)probe->atNodes));
  for (PetscInt k = 0; k < count; k++) drop[k] = DDPlus(probe->atNodes[count], DDScale(probe->atNodes[k], -1)).high;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The system is a Laplacian. */
PetscErrorCode SystemResistances(System *system, PetscInt nnodes, const PetscInt nodes[], PetscReal R[], Accuracy *accuracy)
{
  const size_t count = (size_t)nnodes;
  Probe        probe;
  Voltages    *voltages;
  PetscReal    bound = 0;

  PetscFunctionBegin;
  PetscCall(ProbeCreate(system, nnodes, nodes, &probe));
  PetscCall(PetscCalloc1(count, &voltages));
  PetscCall(PetscArrayzero(R, count * count));
  for (size_t a = 0; a < count; a++) {
    size_t root = 0;

    while (probe.component[root] != probe.component[a]) root++;
    if (nodes[root] != nodes[a]) PetscCall(Drops(&probe, nodes[a], nodes[root], nnodes, nodes, R + a * count, &voltages[a]));
    for (size_t b = 0; b <= a; b++) {
      PetscReal value = R[a * count + b] + R[b * count + a];

      if (probe.component[a] != probe.component[b]) value = INFINITY;
      else if (nodes[a] == nodes[b]) value = 0;
      else bound = PetscMax(bound, BoundResistance(R[a * count + b], voltages[a], R[b * count + a], voltages[b]));
      R[a * count + b] = R[b * count + a] = value;
    }
  }
  PetscCall(PetscFree(voltages));
  PetscCall(ProbeConclude(&probe, bound, accuracy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Root(PetscInt parent[], PetscInt a)
{
  for (; parent[a] != a; a = parent[a]) parent[a] = parent[parent[a]];
  return a;
}

/* Likewise. Each group of nodes that the pairs join has a sink of its own, which needs no solve. End e of the list has the partner e ^ 1. */
PetscErrorCode SystemPairResistances(System *system, PetscInt count, const PetscInt pairs[], PetscReal R[], Accuracy *accuracy)
{
  const PetscInt ends = 2 * count;
  PetscInt      *node, *end, *first, *parent, *partner, *place;
  PetscReal     *drop, bound = 0;
  Voltages      *voltages;
  Probe          probe;

  PetscFunctionBegin;
  PetscCall(ProbeCreate(system, ends, pairs, &probe));
  PetscCall(PetscCalloc2(ends, &voltages, ends, &drop));
  PetscCall(PetscMalloc6(ends, &node, ends, &end, ends, &place, ends, &first, ends, &parent, ends, &partner));
  /* The ends are sorted by their nodes, and the first place of a node stands for it. */
  for (PetscInt e = 0; e < ends; e++) {
    node[e] = pairs[e];
    end[e] = parent[e] = e;
  }
  PetscCall(PetscSortIntWithArray(ends, node, end));
  for (PetscInt k = 0; k < ends; k++) {
    first[end[k]] = k && node[k] == node[k - 1] ? first[end[k - 1]] : k;
    place[end[k]] = k;
    partner[k]    = pairs[end[k] ^ 1];
  }
  for (PetscInt e = 0; e < ends; e += 2) {
    const PetscInt a = Root(parent, first[e]), b = Root(parent, first[e + 1]);

    if (probe.component[e] == probe.component[e + 1]) parent[a] = b;
  }
  for (PetscInt k = 0, next = 0; k < ends; k = next) {
    const PetscInt root = Root(parent, k);

    while (next < ends && node[next] == node[k]) next++;
    if (root != k) PetscCall(Drops(&probe, node[k], node[root], next - k, partner + k, drop + k, &voltages[k]));
  }
  for (PetscInt e = 0; e < ends; e += 2) {
    const PetscReal there = drop[place[e]], back = drop[place[e + 1]];

    R[e / 2] = probe.component[e] != probe.component[e + 1] ? INFINITY : there + back;
    if (probe.component[e] == probe.component[e + 1] && pairs[e] != pairs[e + 1]) bound = PetscMax(bound, BoundResistance(there, voltages[first[e]], back, voltages[first[e + 1]]));
  }
  PetscCall(PetscFree2(voltages, drop));
  PetscCall(PetscFree6(node, end, place, first, parent, partner));
  PetscCall(ProbeConclude(&probe, bound, accuracy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
