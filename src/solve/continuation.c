/*
  The multilevel solver for the stationary distribution.

  Aggregation needs weights that are right in every state, also in the least likely, and a deep well among those states must not be
  overlooked. Both come from letting the chain jump to a random state with a small chance at each step, and lowering that chance
  round by round. The jumps give every state a floor, from which a well rises as soon as it holds its inflow for long enough.
  Once the chance is far below the chain's slowest rate, the jumps are dropped and the error is removed on the last hierarchy.
*/
#include "solve/wells.h"
#include "base/tune.h"

#define FIRST_JUMPS TUNE("S0", 1e-2)
#define WARM_JUMPS  TUNE("SW", 1e-6)
#define JUMP_RATIO  TUNE("RATIO", 1e-3)
#define LEAST_JUMPS 1e-250

/* The linear systems are shifted by the chance of a jump, but by no less than this: below it, rounding would move the wells. */
#define LEAST_SHIFT 1e-13

/* The jumps are rare enough once they beat the slowest rate that the hierarchy shows with no more than this chance. */
#define SHALLOW TUNE("SHALLOW", 1e-2)

#define MOST_ROUNDS   200
#define MOST_SETBACKS 8
#define LONGEST_RUN   (PetscInt) TUNE("LONGEST", 40)

typedef struct {
  Problem         *problem;
  KSP              ksp;
  Vec              b, y;
  const Hierarchy *hierarchy;
  PetscReal        shift;
  PetscReal       *weight; /* x as it was when the hierarchy was built: the unit of each correction */
  PetscReal       *unit;   /* of each residual */
  PetscReal       *net, *previous;
} Continuation;

static PetscErrorCode ContinuationCreate(Problem *problem, Continuation *c)
{
  const PetscInt n = problem->chain->halo.n;

  PetscFunctionBegin;
  *c = (Continuation){.problem = problem};
  PetscCall(PetscMalloc4(GraphExtent(problem->chain), &c->weight, n, &c->unit, n, &c->net, n, &c->previous));
  PetscCall(SolverCreateKSP(problem->solver, KSPFGMRES, PCFSAISINGMG, &c->ksp));
  PetscCall(SolverReadKSPOptions(problem->solver, c->ksp));
  PetscCall(SolverNoteKSP(problem->solver, c->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ContinuationDestroy(Continuation *c)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&c->ksp));
  PetscCall(VecDestroy(&c->b));
  PetscCall(VecDestroy(&c->y));
  PetscCall(PetscFree4(c->weight, c->unit, c->net, c->previous));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the hierarchy on the flows of x. Its operator takes relative corrections to residuals relative to each state's flow. */
static PetscErrorCode Rebuild(Continuation *c, PetscReal shift, PetscReal blend)
{
  const Problem *const problem = c->problem;
  const PetscInt       n       = problem->chain->halo.n;
  Network              flows   = {*problem->chain, NULL, BALANCED_COLUMNS, PETSC_FALSE};
  PetscReal           *scale = c->previous, *diagonal = c->net;
  Mat                  A;

  PetscFunctionBegin;
  c->shift = shift;
  PetscCall(HaloSpread(&flows.graph.halo, MPIU_REAL, problem->x));
  PetscCall(PetscArraycpy(c->weight, problem->x, GraphExtent(problem->chain)));
  PetscCall(PetscMalloc2(flows.graph.ptr[n], &flows.graph.link, n, &flows.excess));
  PetscCall(GraphWeigh(problem->chain, NULL, c->weight, flows.graph.link));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal flow = problem->rate[i] * c->weight[i];

    flows.excess[i] = shift * flow;
    c->unit[i]      = flow + blend / flows.graph.halo.map->N;
    scale[i]        = 1 / c->unit[i];
    diagonal[i]     = scale[i] * flow * (1 + shift);
  }
  PetscCall(GraphToMat(&flows.graph, scale, NULL, diagonal, &A));
  if (!c->b) PetscCall(MatCreateVecs(A, &c->y, &c->b));
  PetscCall(SolverSetUpKSP(problem->solver, c->ksp, A, &flows, c->unit, &c->hierarchy));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFree2(flows.graph.link, flows.excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of x for the chain with jumps, into `net`. `misfit` is its largest entry as a share of the jumps that land on a state. */
static PetscErrorCode Residual(const Continuation *c, PetscReal jumps, PetscReal *misfit)
{
  const Problem *const problem = c->problem;
  const PetscLayout    map     = problem->chain->halo.map;
  const PetscReal      landing = jumps / (PetscReal)map->N;
  PetscReal            worst   = 0;

  PetscFunctionBegin;
  PetscCall(ChainNetFlows(problem->chain, problem->x, c->net));
  for (PetscInt i = 0; i < map->n && jumps > 0; i++) {
    const PetscReal flow = problem->rate[i] * problem->x[i];

    c->net[i] += landing - jumps * flow;
    if (misfit) worst = Worse(worst, PetscAbsReal(c->net[i]) / (landing + TUNE("DELTA", 1e-3) * flow));
  }
  if (misfit) PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &worst));
  if (misfit) *misfit = worst;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to x the correction for the residual in `net`, solved to the given root mean square `target`, or reduced by `rtol` if that comes first. */
static PetscErrorCode Correct(Continuation *c, PetscReal target, PetscReal rtol, PetscReal *reduction)
{
  const Problem *const problem = c->problem;
  const PetscLayout    map     = problem->chain->halo.map;
  PetscReal            norm;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) c->net[i] /= c->unit[i];
  PetscCall(VecFromArray(c->net, c->b));
  PetscCall(VecNorm(c->b, NORM_2, &norm));
  if (norm > 0) rtol = PetscMax(rtol, target * PetscSqrtReal((PetscReal)map->N) / norm);
  PetscCall(SolverRunKSP(problem->solver, c->ksp, rtol, LONGEST_RUN, c->b, c->y, reduction));
  PetscCall(VecToArray(c->y, c->net));
  for (PetscInt i = 0; i < map->n; i++) problem->x[i] += c->weight[i] * c->net[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes x positive again. With fewer jumps no state falls by more than their ratio, and none falls below the jumps that land on it. */
static PetscErrorCode Repair(Continuation *c, PetscReal jumps, PetscReal ratio)
{
  const Problem *const problem = c->problem;
  const Graph *const   chain   = problem->chain;
  const PetscReal      landing = jumps / (PetscReal)chain->halo.map->N;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < chain->halo.n; i++)
    problem->x[i] = PetscMax(TUNE("ABS", 0) ? PetscAbsReal(problem->x[i]) : problem->x[i], PetscMax(ratio * c->weight[i], landing / (problem->rate[i] * (1 + jumps))));
  for (int sweep = 0; sweep < TUNE("RELAX", 0); sweep++) {
    PetscCall(Residual(c, jumps, NULL));
    for (PetscInt i = 0; i < chain->halo.n; i++) problem->x[i] += 0.8 * c->net[i] / (problem->rate[i] * (1 + jumps));
  }
  PetscCall(ProblemNormalize(problem, problem->x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Removes the error that is left, without jumps. Each correction measures the error before it, so the estimate is the size
  of the last one, provided that its linear solve got somewhere.
*/
static PetscErrorCode Polish(Continuation *c, PetscReal expected)
{
  Problem *const  problem   = c->problem;
  const PetscReal tolerance = problem->goal.tolerance;
  PetscReal       least     = PETSC_MAX_REAL;

  PetscFunctionBegin;
  for (PetscInt stalls = 0; stalls < 3 && SolverMayIterate(problem->solver);) {
    const PetscReal rtol = expected < tolerance ? TUNE("VERIFY", 0.1) : PetscClipInterval(tolerance / expected / TUNE("AIM", 4), TUNE("DEEPEST", 1e-4), 0.1);
    PetscReal       reduction, change;

    PetscCall(PetscArraycpy(c->previous, problem->x, problem->chain->halo.n));
    PetscCall(Residual(c, 0, NULL));
    PetscCall(Correct(c, 0, rtol, &reduction));
    PetscCall(ProblemDistance(problem, problem->x, c->previous, &change, NULL));
    problem->estimate = reduction < 0.3 ? PetscMax(change, 4 * PETSC_MACHINE_EPSILON) : PETSC_MAX_REAL;
    if (TUNE("DEBUG", 0))
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "   polish rtol %.1e reduction %.1e change %.1e its %d\n", rtol, reduction, change, (int)problem->solver->iterations));
    PetscCall(SolverEndRound(problem->solver, change));
    if (problem->estimate <= tolerance) break;
    stalls += !(change < least / 2) || reduction >= 0.3;
    least    = PetscMin(least, change);
    expected = change * reduction;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stops with `metastable` set if the chain has wells too deep for a linear correction, unless it may lump them. */
PetscErrorCode SolveByContinuation(Problem *problem, PetscBool lumpWells, PetscBool *metastable)
{
  const PetscLayout map   = problem->chain->halo.map;
  PetscReal         jumps = 1, next = problem->goal.guess ? WARM_JUMPS : FIRST_JUMPS, change = 1, depth = 1;
  PetscBool         fits = PETSC_FALSE;
  Continuation      c;

  PetscFunctionBegin;
  (void)lumpWells;
  *metastable       = PETSC_FALSE;
  problem->estimate = PETSC_MAX_REAL;
  PetscCall(ContinuationCreate(problem, &c));
  if (problem->goal.guess) {
    jumps = next;
    for (PetscInt i = 0; i < map->n; i++) problem->x[i] += 100 * jumps / (problem->rate[i] * (PetscReal)map->N);
  }
  for (PetscInt round = 0, setbacks = 0; round < MOST_ROUNDS && setbacks < MOST_SETBACKS && next >= LEAST_JUMPS && SolverMayIterate(problem->solver); round++) {
    PetscReal       reduction, misfit;
    PetscInt        level;
    const PetscBool last = fits && depth * jumps / c.shift <= SHALLOW;

    PetscCall(Rebuild(&c, PetscMax(next, LEAST_SHIFT), last && !problem->goal.relative ? TUNE("BLEND", 0) : TUNE("BLEND1", 0) * jumps));
    PetscCall(MeasureWells(c.hierarchy, SHALLOW, &depth, &level));
    if (fits && depth * jumps / c.shift <= SHALLOW && (!problem->goal.relative || change < 0.1)) {
      if (TUNE("DEBUG", 0)) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "   depth %.1e\n", depth * jumps / c.shift));
      PetscCall(Polish(&c, PetscMax(depth * jumps / c.shift, jumps)));
      break;
    }
    *metastable = (PetscBool)(c.shift == LEAST_SHIFT && depth > SHALLOW);
    if (*metastable) break;
    PetscCall(Residual(&c, next, NULL));
    PetscCall(Correct(&c, TUNE("TARGET", 1e-3) * next / jumps, 1e-10, &reduction));
    PetscCall(Repair(&c, next, TUNE("CLAMP", 1) * PetscMin(next / jumps, 0.01)));
    PetscCall(Residual(&c, next, &misfit));
    PetscCall(ProblemDistance(problem, problem->x, c.weight, &change, NULL));
    if (TUNE("DEBUG", 0))
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "   jumps %.1e depth %.1e reduction %.1e misfit %.1e change %.1e its %d\n", next, depth, reduction, misfit, change,
                            (int)problem->solver->iterations));
    PetscCall(SolverEndRound(problem->solver, PetscMax(change, depth)));
    fits     = (PetscBool)(misfit <= 1);
    setbacks = next == jumps ? setbacks + 1 : 0;
    jumps    = next;
    if (fits || depth * jumps / c.shift > SHALLOW) next = jumps * JUMP_RATIO;
  }
  PetscCall(ContinuationDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}
