/* The choice between reduction and iteration on the transient states. */
#include "solver/absorbing/block.h"

static PetscErrorCode TryReduction(Transient *transient, Budget budget)
{
  PetscFunctionBegin;
  if (transient->reduced || transient->tooCostly || transient->solver->choice != CHOICE_AUTOMATIC) PetscFunctionReturn(PETSC_SUCCESS);
  if (budget == BUDGET_FULL && !SolverMayIterate(transient->solver)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReductionCreate(transient->solver, &transient->part.graph, transient->part.excess, budget, &transient->reduction, &transient->reduced));
  transient->tooCostly = (PetscBool)(!transient->reduced && budget == BUDGET_FULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `inside` marks the transient states, has room for the ghosts, and must outlive the result. */
PetscErrorCode TransientCreate(FSAISing solver, const Graph *chain, PetscInt inside[], PetscReal tolerance, Transient *transient)
{
  Network *const part = &transient->part;
  PetscBool      easy;

  PetscFunctionBegin;
  *transient = (Transient){.solver = solver, .tolerance = tolerance, .states = chain->halo.n, .inside = inside};
  PetscCall(HaloSpread(&chain->halo, MPIU_INT, inside));
  PetscCall(ChainKeep(chain, inside, &part->graph));
  part->balance = BALANCED_COLUMNS;
  PetscCall(PetscCalloc1(part->graph.halo.n, &part->excess));
  PetscCall(PetscMalloc1(part->graph.halo.n, &transient->rate));
  for (PetscInt i = 0, t = 0; i < chain->halo.n; i++) {
    if (!inside[i]) continue;
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) part->excess[t] += inside[chain->node[k]] ? 0 : chain->link[k].out;
    transient->rate[t++] = GraphSum(chain, BALANCED_COLUMNS, i);
  }
  PetscCall(ChainIsEasilyReduced(&part->graph, &easy));
  if (easy && part->graph.halo.map->N > 0) PetscCall(TryReduction(transient, BUDGET_THIN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransientDestroy(Transient *transient)
{
  PetscFunctionBegin;
  PetscCall(ReductionDestroy(&transient->reduction));
  PetscCall(KSPDestroy(&transient->ksp));
  PetscCall(NetworkDestroy(&transient->part));
  PetscCall(PetscFree(transient->rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any v whose residual is below each state's rate bounds the mean number of moves, by v / (1 - misfit). */
static PetscErrorCode BoundSteps(Transient *transient, PetscReal work[])
{
  PetscReal misfit, largest = 0;

  PetscFunctionBegin;
  if (transient->steps > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TransientRefine(transient, STEPS, transient->rate, 0.1, work, &misfit));
  for (PetscInt t = 0; t < transient->part.graph.halo.n; t++) largest = Worse(largest, work[t]);
  PetscCall(ReduceReals(transient->part.graph.halo.map->comm, MPIU_MAX, 1, &largest));
  transient->steps = misfit < 0.9 ? largest / (1 - misfit) : INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Transient *transient, Quantity quantity, const PetscReal b[], PetscReal x[], PetscReal *error)
{
  PetscReal misfit = 1, amplification = 1;

  PetscFunctionBegin;
  if (quantity == PROBABILITY) {
    PetscCall(BoundSteps(transient, x));
    amplification = transient->steps;
  }
  if (amplification < INFINITY) PetscCall(TransientRefine(transient, quantity, b, PetscMax(transient->tolerance / 2, PETSC_MACHINE_EPSILON) / amplification, x, &misfit));
  *error                      = PetscMin(misfit * amplification + PETSC_MACHINE_EPSILON, 1);
  transient->solver->residual = PetscMax(transient->solver->residual, misfit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites `values` on the transient states. Both arrays have an entry for each owned state of the chain. */
PetscErrorCode TransientExpectation(Transient *transient, Quantity quantity, const PetscReal gain[], PetscReal values[], PetscReal *error)
{
  const PetscLayout map = transient->part.graph.halo.map;
  PetscReal        *b, *x;
  PetscBool         overflow = PETSC_FALSE;

  PetscFunctionBegin;
  *error = 0;
  if (map->N == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(map->n, &b, map->n, &x));
  for (PetscInt i = 0, t = 0; i < transient->states; i++)
    if (transient->inside[i]) b[t++] = gain[i];
  if (!transient->reduced) PetscCall(Iterate(transient, quantity, b, x, error));
  if (*error > PetscMax(transient->tolerance, 1e-14)) PetscCall(TryReduction(transient, BUDGET_FULL));
  if (transient->reduced) {
    PetscCall(ReductionExpectation(&transient->reduction, b, x));
    *error = ReductionError((PetscReal)map->N);
  }
  for (PetscInt i = 0, t = 0; i < transient->states; i++) {
    if (!transient->inside[i]) continue;
    overflow  = (PetscBool)(overflow || PetscIsInfOrNanReal(x[t]));
    values[i] = quantity == PROBABILITY ? PetscClipInterval(x[t], 0, 1) : x[t];
    t++;
  }
  /* A mean time beyond the range of a double is infinite to the precision at hand, if reduction found it. */
  PetscCall(ReduceAny(map->comm, &overflow));
  if (overflow && !transient->reduced) *error = 1;
  PetscCall(PetscFree2(b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The time spent in each transient state when the chain starts from the distribution `start`. */
static PetscErrorCode Occupation(Transient *transient, const PetscReal start[], Wide time[], PetscReal *error)
{
  const PetscLayout map = transient->part.graph.halo.map;
  PetscReal        *x;

  PetscFunctionBegin;
  *error = 1;
  if (!transient->reduced) {
    PetscCall(PetscMalloc1(map->n, &x));
    PetscCall(Iterate(transient, OCCUPATION, start, x, error));
    for (PetscInt t = 0; t < map->n; t++) time[t] = WideFromReal(x[t]);
    PetscCall(PetscFree(x));
    /* Rescaling the chances can double their error; relative to the least of them it can be far larger. */
    *error = PetscMin(transient->solver->relative ? 2 * *error / 1e-25 : 2 * *error, 1);
  }
  if (*error > PetscMax(2 * transient->tolerance, 1e-14)) PetscCall(TryReduction(transient, BUDGET_FULL));
  if (!transient->reduced) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReductionOccupation(&transient->reduction, start, time));
  *error = ReductionError((PetscReal)map->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The chance of ending in each class from one state, on all ranks, and a bound on the 1-norm of their error. The caller frees them. */
PetscErrorCode ChancesOfClasses(FSAISing solver, const Graph *chain, const Sets *classes, PetscInt state, PetscReal tolerance, PetscReal **chance, PetscReal *error)
{
  const PetscLayout map   = chain->halo.map;
  PetscInt          known = classes->count == 1 ? 0 : -1, *inside;
  PetscReal        *start, total = 0;
  Wide             *time;
  Transient         transient;

  PetscFunctionBegin;
  *error = 0;
  PetscCall(PetscCalloc1(classes->count, chance));
  if (state >= map->rstart && state < map->rend) known = PetscMax(known, classes->of[state - map->rstart]);
  PetscCall(ReduceInts(map->comm, MPI_MAX, 1, &known));
  if (known >= 0) {
    (*chance)[known] = 1;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscCalloc3(map->n, &time, map->n, &start, GraphExtent(chain), &inside));
  for (PetscInt i = 0, t = 0; i < map->n; i++) {
    inside[i] = classes->of[i] < 0;
    if (inside[i]) start[t++] = map->rstart + i == state;
  }
  PetscCall(TransientCreate(solver, chain, inside, tolerance / 2, &transient));
  PetscCall(Occupation(&transient, start, time, error));
  for (PetscInt i = 0, t = 0; i < map->n; t += inside[i++])
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1] && inside[i]; k++)
      if (!inside[chain->node[k]]) (*chance)[classes->of[chain->node[k]]] += WideToReal(WideTimes(time[t], WideFromReal(chain->link[k].out)));
  PetscCall(ReduceReals(map->comm, MPIU_SUM, (PetscMPIInt)classes->count, *chance));
  for (PetscInt c = 0; c < classes->count; c++) total += (*chance)[c];
  for (PetscInt c = 0; c < classes->count && total > 0; c++) (*chance)[c] /= total;
  *error = Worse(*error, PetscAbsReal(total - 1));
  PetscCall(TransientDestroy(&transient));
  PetscCall(PetscFree3(time, start, inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}
