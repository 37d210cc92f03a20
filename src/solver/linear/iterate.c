/* The choice of a Krylov method for a linear system, and its refinement. */
#include "solver/linear/system.h"

/* A well-connected graph coarsens badly, and its hierarchy costs as much as the hundred or so steps of CG that this pace allows. */
#define GRAPH_PACE ((Pace){0.85, 100})

/* On fewer nodes the hierarchy costs next to nothing. */
#define ONE_LEVEL_FROM 10000

/* CG and restarted GMRES do not drift, and on one level they may need this long. */
#define USERS_STEPS ((Steps){10000, 1e-9, 3, INFINITY})

/* The cycle then finds flows, which the weights turn into potentials. */
static PetscErrorCode SetUpOnMoves(System *system)
{
  Network    network = system->network;
  KrylovPlan plan    = {.type = KSPFCG, .product = system->A, .network = &network, .weights.moves = PETSC_TRUE};

  PetscFunctionBegin;
  network.balance = BALANCED_COLUMNS;
  PetscCall(MatCreateFromMoves(&network, PETSC_FALSE, PETSC_FALSE, &plan.A));
  PetscCall(PetscMalloc1(network.graph.halo.n + 1, &plan.weights.right));
  PetscCall(MatMovesGetTimes(plan.A, NULL, plan.weights.right));
  for (PetscInt i = 0; i < network.graph.halo.n; i++) plan.weights.right[i] *= system->sign;
  PetscCall(KrylovCreate(system->solver, &plan, &system->krylov));
  PetscCall(PetscFree(plan.weights.right));
  PetscCall(MatDestroy(&plan.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpKrylov(System *system, Stage stage)
{
  const FSAISing  solver    = system->solver;
  const PetscBool symmetric = system->network.symmetric;
  /* Weights change the network, so the PC then makes its own. */
  KrylovPlan plan  = {.A = system->A, .network = symmetric ? &system->network : NULL, .weights.negated = (PetscBool)(system->sign < 0), .nullVector = system->weights};
  PetscBool  chain = (PetscBool)(stage == STAGE_MOVES && symmetric && SolverMayUseMoves(solver));

  PetscFunctionBegin;
  for (PetscInt i = 0; chain && i < system->network.graph.halo.n; i++)
    if (system->network.excess[i] < 0) chain = PETSC_FALSE;
  for (PetscInt k = 0; chain && k < system->network.graph.ptr[system->network.graph.halo.n]; k++)
    if (system->network.graph.link[k].out < 0) chain = PETSC_FALSE;
  PetscCall(ReduceAll(system->network.graph.halo.map->comm, &chain));
  system->stage = stage == STAGE_MOVES && !chain ? STAGE_LAST : stage;
  if (stage == STAGE_ONE_LEVEL) plan.pace = GRAPH_PACE;
  if (symmetric) plan.type = SolverWantsMultilevel(solver) && stage != STAGE_ONE_LEVEL ? KSPFCG : KSPCG;
  else plan.type = solver->choice == CHOICE_LOCAL ? KSPBCGS : KSPFGMRES;
  PetscCall(KrylovDestroy(&system->krylov));
  PetscCall(chain ? SetUpOnMoves(system) : KrylovCreate(solver, &plan, &system->krylov));
  PetscCall(KrylovNoteMethod(&system->krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpFirstKrylov(System *system)
{
  const FSAISing solver     = system->solver;
  PetscBool      smallWorld = PETSC_FALSE;

  PetscFunctionBegin;
  /* One level takes many more iterations, so it is not for a user who has limited them. */
  if (solver->choice == CHOICE_AUTOMATIC && solver->maxIterations == PETSC_INT_MAX && system->network.symmetric && system->network.graph.halo.map->N >= ONE_LEVEL_FROM)
    PetscCall(ChainIsSmallWorld(&system->network.graph, &smallWorld));
  PetscCall(SetUpKrylov(system, smallWorld ? STAGE_ONE_LEVEL : STAGE_MOVES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const System *system;
  Equations     equations;
  DD           *x;
  PetscBool     rounded;
  PetscReal     scale; /* the norm of b */
  PetscInt      corrections;
} Solve;

static PetscErrorCode Measure(void *context, PetscReal rhs[], PetscReal *misfit)
{
  const Solve *const  solve  = (Solve *)context;
  const System *const system = solve->system;
  const PetscLayout   map    = system->network.graph.halo.map;

  PetscFunctionBegin;
  if (solve->corrections) PetscCall(Residual(&solve->equations, solve->x, rhs, NULL));
  else PetscCall(PetscArraycpy(rhs, solve->equations.b, map->n));
  PetscCall(ArrayNorm(map, rhs, misfit));
  if (solve->corrections) PetscCall(SystemProject(system, rhs, NULL, NULL));
  for (PetscInt i = 0; i < map->n && system->sign < 0; i++) rhs[i] = -rhs[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(void *context, PetscReal correction[], PetscReal *change)
{
  Solve *const      solve      = (Solve *)context;
  const PetscLayout map        = solve->system->network.graph.halo.map;
  PetscReal         largest[2] = {0, DBL_MIN};

  PetscFunctionBegin;
  PetscCall(SystemCenter(solve->system, correction));
  for (PetscInt i = 0; i < map->n; i++) {
    solve->x[i] = DDPlus(solve->x[i], DDFromReal(correction[i]));
    if (solve->rounded) solve->x[i].low = 0;
    largest[0] = Worse(largest[0], PetscAbsReal(correction[i]));
    largest[1] = Worse(largest[1], PetscAbsReal(solve->x[i].high));
  }
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 2, largest));
  *change = largest[0] / largest[1];
  solve->corrections++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts from x if that is better than zero. */
static PetscErrorCode Start(Solve *solve, PetscReal *residual)
{
  const PetscLayout map     = solve->system->network.graph.halo.map;
  PetscBool         nonzero = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ArrayNorm(map, solve->equations.b, &solve->scale));
  for (PetscInt i = 0; i < map->n && !nonzero; i++) nonzero = (PetscBool)(solve->x[i].high != 0);
  PetscCall(ReduceAny(map->comm, &nonzero));
  if (nonzero) PetscCall(BoundResidual(&solve->equations, solve->x, NORM_2, residual));
  solve->corrections = nonzero && *residual <= solve->scale;
  if (solve->corrections) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(solve->x, map->n));
  *residual = solve->scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemSolve(System *system, const PetscReal b[], PetscReal target, PetscBool rounded, DD x[], PetscReal *residual, PetscReal *change)
{
  const FSAISing solver = system->solver;
  Solve          solve  = {system, SystemEquations(system, b), x, rounded, 0, 0};
  Refinement refinement = {&system->krylov, system->network.graph.halo.n, x, Measure, Update, &solve, .steps = solver->choice == CHOICE_AUTOMATIC ? MULTILEVEL_STEPS : USERS_STEPS};

  PetscFunctionBegin;
  *change = 1;
  PetscCall(Start(&solve, residual));
  while (*residual > target) {
    if (!system->krylov.ksp) PetscCall(SetUpFirstKrylov(system));
    PetscCall(Refine(&refinement, target));
    *residual = refinement.misfit;
    PetscCall(SolverEndRound(solver, *residual / solve.scale));
    /* A small step on one level says nothing of the smooth error. */
    if (system->stage != STAGE_ONE_LEVEL) *change = refinement.change;
    if (system->stage == STAGE_LAST || *residual <= target || !SolverMayIterate(solver)) break;
    PetscCall(SetUpKrylov(system, system->stage == STAGE_ONE_LEVEL ? STAGE_MOVES : STAGE_LAST));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
