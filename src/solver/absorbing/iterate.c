/* The iterations with a preconditioner on a block. */
#include "solver/absorbing/block.h"
#include "solver/run/anderson.h"

/* Cycles are given up after so many that have not halved the misfit of any before them. */
#define IDLE_CYCLES 5

/* FGMRES then goes on for three of its restarts at a time. */
#define AFTER_CYCLES ((Steps){120, 1e-9, 1, INFINITY})

typedef struct {
  const Block *block;
  BlockSystem *system;
  PetscReal   *r;
} Solve;

static PetscErrorCode Measure(void *context, PetscReal rhs[], PetscReal *misfit)
{
  const Solve *const solve = (Solve *)context;
  const Block *const block = solve->block;

  PetscFunctionBegin;
  PetscCall(BlockMeasure(block, solve->system, solve->r, misfit));
  for (PetscInt t = 0; t < block->n; t++) rhs[t] = block->form == DRIFT ? solve->r[block->state[t]] / block->rate[t] : solve->r[block->state[t]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(void *context, PetscReal correction[], PetscReal *change)
{
  const Block *const block = ((Solve *)context)->block;
  DD *const          v     = ((Solve *)context)->system->v;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < block->n; t++)
    if (block->inside[block->state[t]]) v[block->state[t]] = DDPlus(v[block->state[t]], DDFromReal(block->form == DRIFT ? correction[t] : correction[t] / block->rate[t]));
  *change = 1; /* these solves give no estimate */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What one cycle would add to v, and the weights that make it relative where the misfit is. */
static PetscErrorCode Cycle(const Block *block, const BlockSystem *system, PetscReal step[], PetscReal weight[], PetscReal *change)
{
  PetscFunctionBegin;
  PetscCall(KrylovPrecondition(&block->krylov, step));
  block->solver->iterations++;
  *change = 0;
  for (PetscInt t = 0; t < block->n; t++) {
    weight[t] = system->b == system->unit ? 1 / (PetscAbsReal(system->v[block->state[t]].high) + PetscAbsReal(step[t]) + DBL_MIN) : 1;
    *change   = Worse(*change, weight[t] * PetscAbsReal(step[t]));
  }
  PetscCall(ReduceReals(block->chain->halo.map->comm, MPIU_MAX, 1, change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Mean times are smooth and huge, so the first good approximations have a far larger residual than zero has, and a method that
  minimizes the residual stays at zero. This one goes by the size of the cycle's corrections.
*/
static PetscErrorCode Accelerate(Solve *solve, PetscReal target)
{
  const Block *const block    = solve->block;
  BlockSystem *const system   = solve->system;
  Anderson           anderson = {.comm = block->chain->halo.map->comm, .n = block->n};
  PetscReal          least = INFINITY, *step, *weight, change = 1;
  PC                 pc;
  PCFSAISingMGCycle  cycle;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(block->krylov.ksp, &pc));
  PetscCall(PCFSAISingMGGetCycle(pc, &cycle));
  if (cycle == PC_FSAISINGMG_CYCLE_AUTO) PetscCall(PCFSAISingMGSetCycle(pc, PC_FSAISINGMG_CYCLE_K));
  PetscCall(PetscMalloc2(block->n, &step, block->n, &weight));
  PetscCall(Measure(solve, step, &system->misfit));
  for (PetscInt idle = 0; idle < IDLE_CYCLES && system->misfit > target && SolverMayIterate(block->solver); idle++) {
    PetscCall(Cycle(block, system, step, weight, &change));
    if (change == PETSC_MAX_REAL) break;
    PetscCall(AndersonStep(&anderson, weight, step));
    system->change = change;
    PetscCall(Update(solve, step, &change));
    PetscCall(Measure(solve, step, &system->misfit));
    PetscCall(PetscInfo(block->solver, "A cycle changed the values by %g, and left a misfit of %g; the target is %g\n", (double)change, (double)system->misfit, (double)target));
    if (!(system->misfit < least / 2)) continue;
    least = system->misfit;
    idle  = -1;
  }
  PetscCall(PetscFree2(step, weight));
  PetscCall(PCFSAISingMGSetCycle(pc, cycle));
  PetscCall(AndersonDestroy(&anderson));
  PetscCall(SolverNoteMethod(block->solver, "anderson+fsaisingmg"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockIterate(Block *block, BlockSystem *system, PetscReal target)
{
  Solve      solve      = {block, system, NULL};
  Refinement refinement = {
      &block->krylov, block->chain->halo.n, system->v, Measure, Update, &solve, .steps = block->method == BLOCK_MULTILEVEL ? MULTILEVEL_STEPS : ONE_LEVEL_STEPS};

  PetscFunctionBegin;
  PetscCall(MallocLarge(block->chain->halo.n, &solve.r));
  /* Once the smooth part is there, what the cycles are slow at is local, and a Krylov method is the better at that. */
  for (PetscReal last = INFINITY;; last = system->misfit) {
    const PetscBool smooth = (PetscBool)(block->method != BLOCK_USERS && block->form == DRIFT);

    if (smooth) PetscCall(Accelerate(&solve, target));
    if (smooth && (system->misfit <= target || block->method == BLOCK_MOVES)) break;
    if (smooth) refinement.steps = AFTER_CYCLES;
    PetscCall(Refine(&refinement, target));
    PetscCall(KrylovNoteMethod(&block->krylov));
    system->misfit = refinement.misfit;
    if (!smooth || system->misfit <= target || !(system->misfit < last / 4) || !SolverMayIterate(block->solver)) break;
  }
  PetscCall(PetscFree(solve.r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
