/* Finding a certificate for the iterate. Nothing here can make a wrong answer pass: a poor certificate only gives a poor bound. */
#include "solver/stationary/problem.h"

/* The mean times may miss their equations by this share of the right-hand side, which makes the bound five times as large at worst. */
#define ROUGH 0.8

/* A tree that is this good gets its mean times whatever the tolerance, so that a run which ends short of that still has a bound. */
#define GOOD_TREE 1e-9

/* The first state of the largest flow. */
static PetscErrorCode FindBusiest(const Flows *flows, PetscInt *state, PetscReal *flow)
{
  const PetscLayout map = flows->chain->halo.map;
  PetscReal         own = 0;

  PetscFunctionBegin;
  *state = map->N;
  for (PetscInt i = 0; i < map->n; i++) {
    if (!(flows->rate[i] * flows->x[i].high > own)) continue;
    own    = flows->rate[i] * flows->x[i].high;
    *state = map->rstart + i;
  }
  PetscCall(ReduceArgMax(map, own, flow, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A chain returns to a state after 1 / flow moves on average, so its mean times amplify the net flows at least about that much. */
PetscErrorCode ProblemFirstTarget(const Problem *problem, PetscReal resolved, PetscReal *target)
{
  PetscInt  state;
  PetscReal flow = 1;

  PetscFunctionBegin;
  if (resolved == 0) PetscCall(FindBusiest(&problem->flows, &state, &flow));
  *target = problem->goal.tolerance * flow / 10;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseCore(Problem *problem, PetscReal resolved, PetscInt *size)
{
  const Graph *const chain = problem->flows.chain;
  DD *const          x     = problem->flows.x;
  PetscInt           busiest;
  PetscReal          flow;

  PetscFunctionBegin;
  /* Mean times to one state serve whichever is the busiest now. */
  if (resolved > 0 || !problem->time) {
    PetscCall(FindBusiest(&problem->flows, &busiest, &flow));
    for (PetscInt i = 0; i < chain->halo.n; i++) problem->core[i] = chain->halo.map->rstart + i == busiest;
  }
  if (resolved > 0) {
    Graph strong = *chain;

    PetscCall(HaloSpreadBytes(&chain->halo, sizeof(DD), x));
    PetscCall(MallocLarge(chain->ptr[chain->halo.n], &strong.link));
    for (PetscInt i = 0; i < chain->halo.n; i++) {
      for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) {
        const PetscReal own = x[i].high, other = x[chain->node[k]].high;

        strong.link[k].in = strong.link[k].out = own > 0 && other > 0 && PetscMax(own * chain->link[k].out, other * chain->link[k].in) >= resolved;
      }
    }
    PetscCall(ChainSearch(&strong, FORWARD, problem->core));
    PetscCall(PetscFree(strong.link));
  }
  *size = 0;
  for (PetscInt i = 0; i < chain->halo.n; i++) {
    *size += problem->core[i];
    if (problem->core[i] && problem->time) problem->time[i] = DDFromReal(0);
  }
  PetscCall(ReduceInts(chain->halo.map->comm, MPI_SUM, 1, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Each state counts its time, and each move as the mean time of one. That at most doubles the mean times, and lets a state that is left
  fast be as rough as any. Half of the iterations that are left are kept for the answer.
*/
static PetscErrorCode FindMeanTimes(Problem *problem, Hints hints, PetscReal mass, PetscBool *settled)
{
  const Flows *const flows  = &problem->flows;
  const FSAISing     solver = flows->solver;
  const PetscInt     n = flows->chain->halo.n, limit = solver->maxIterations;
  const Role         role = SolverBeginAuxiliary(solver);
  PetscInt          *outside;
  PetscReal         *b, *weights = NULL;
  PetscBool          anew = PETSC_FALSE;
  Block              block;
  BlockSystem        system;

  PetscFunctionBegin;
  if (hints.rounds) PetscCall(KrylovFreeBasis(&hints.rounds->corrector.krylov));
  if (!problem->time) PetscCall(PetscCalloc1(GraphExtent(flows->chain) + 1, &problem->time));
  PetscCall(PetscMalloc2(n + 1, &b, GraphExtent(flows->chain), &outside));
  for (PetscInt i = 0; i < n; i++) {
    outside[i] = !problem->core[i];
    b[i]       = 1 + flows->rate[i] * mass;
  }
  PetscCall(HaloSpread(&flows->chain->halo, MPIU_INT, outside));
  if (hints.rounds) PetscCall(PetscMalloc1(GraphExtent(flows->chain) + 1, &weights));
  if (hints.rounds) PetscCall(RoundsGetBalanced(hints.rounds, weights));
  block  = (Block){solver, flows->chain, DRIFT, outside, weights, .mixing = hints.mixing, .like = hints.rounds ? hints.rounds->corrector.like : NULL};
  system = (BlockSystem){b, b, problem->time, .excessIsFine = PETSC_TRUE};
  if (limit < PETSC_INT_MAX) solver->maxIterations -= (limit - solver->iterations) / 2;
  PetscCall(BlockSolve(&block, &system, ROUGH));
  /* The automatic method has elimination still to come, for the answer itself. */
  if (system.misfit > ROUGH && (role.choice != CHOICE_AUTOMATIC || !SolverMayIterate(solver))) PetscCall(BlockEliminate(&block, &anew));
  if (anew) PetscCall(BlockSolve(&block, &system, ROUGH));
  *settled              = (PetscBool)(system.misfit <= ROUGH);
  solver->maxIterations = limit;
  SolverEndAuxiliary(solver, role);
  if (!*settled) {
    PetscCall(PetscInfo(solver, "The mean times did not settle: their misfit is %g\n", (double)system.misfit));
    PetscCall(PetscFree(problem->time));
    problem->unsettled++;
  }
  PetscCall(BlockDestroy(&block));
  PetscCall(PetscFree2(b, outside));
  PetscCall(PetscFree(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(const Problem *problem, const PetscReal x[], Bound *bound)
{
  const Flows *const flows       = &problem->flows;
  const Certificate  certificate = {flows->x, NULL, problem->core, problem->time};

  PetscFunctionBegin;
  SolverLogged(FSAISING_Check, flows->solver, BoundStationary(flows->chain, NULL, x, &certificate, problem->goal.relative, bound));
  PetscCall(
      PetscInfo(flows->solver, "The checker's bound is %g, with %g from the tree and %g as its largest term\n", (double)bound->error, (double)bound->tree, (double)bound->largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemProve(Problem *problem, Hints hints, PetscReal *figure)
{
  const Flows *const flows   = &problem->flows;
  const Halo *const  halo    = &flows->chain->halo;
  Bound              bound   = {NO_PROOF, 0, NO_PROOF, NO_PROOF};
  PetscBool          settled = PETSC_TRUE;
  PetscReal         *x, *sum;
  PetscInt           size;
  const PetscReal    worthwhile = PetscMax(problem->goal.tolerance, GOOD_TREE);

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(halo->n, &x));
  for (PetscInt i = 0; i < halo->n; i++) x[i] = PetscMax(flows->x[i].high, 0);
  PetscCall(SetsSum(NULL, halo, x, &sum));
  for (PetscInt i = 0; i < halo->n; i++) x[i] /= *sum;
  PetscCall(ChooseCore(problem, hints.resolved, &size));
  if (size != 1 || problem->time) PetscCall(Check(problem, x, &bound));
  if (bound.error == NO_PROOF && bound.tree <= worthwhile && size < halo->map->N) {
    SolverLogged(FSAISING_Certify, flows->solver, FindMeanTimes(problem, hints, *sum, &settled));
    if (settled) PetscCall(Check(problem, x, &bound));
  }
  if (bound.error < problem->bound.error) {
    PetscCall(PetscArraycpy(problem->answer, x, halo->n));
    problem->bound = bound;
  }
  problem->largest = bound.largest;
  *figure          = !settled ? NO_PROOF : (bound.error < NO_PROOF ? bound.error : PetscMax(bound.tree, bound.tree > worthwhile ? 0 : 1));
  PetscCall(PetscFree(sum));
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
