/* The matrix of a block and its preconditioner. The matrix is that of the chain of moves, with a unit diagonal: I - P, or for NET_FLOW its transpose. */
#include "solver/absorbing/block.h"
#include "solver/rounds/rounds.h"
#include "sparse/difference.h"
#include "sys/threads.h"

#define MOST_ROUNDS 30

/* Beside flows that sum to 1. */
#define ABSORBING 1e100

/*
  Weights are good enough once a round changes them by less than this. A cycle's rounding of mean times of T moves is a residual of u T,
  and the next cycle takes that times the error of the weights for a part of the right-hand side.
*/
static PetscReal Settled(const Rounds *rounds)
{
  return PetscClipInterval(1e-4 * rounds->lumping.source / UNIT_ROUNDOFF, 1e-11, 0.1);
}

PetscErrorCode BlockListStates(Block *block)
{
  const Graph *const chain = block->chain;

  PetscFunctionBegin;
  PetscCall(PetscFree3(block->rate, block->escape, block->state));
  block->n = 0;
  for (PetscInt i = 0; i < chain->halo.n; i++) block->n += block->inside[i] || block->method == BLOCK_MOVES;
  PetscCall(PetscMalloc3(block->n + 1, &block->rate, block->n + 1, &block->escape, block->n, &block->state));
  for (PetscInt i = 0, t = 0; i < chain->halo.n; i++) {
    PetscReal rate = 0, escape = 0;

    if (!block->inside[i] && block->method != BLOCK_MOVES) continue;
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) {
      rate += chain->link[k].out;
      escape += block->inside[chain->node[k]] ? 0 : chain->link[k].out;
    }
    block->rate[t]    = rate;
    block->escape[t]  = escape;
    block->state[t++] = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An aggregate stands for its states in the proportions in which the chain visits them, if it starts anew from a random state whenever it leaves. */
static PetscErrorCode FindWeights(const Block *block, const Graph *part, PetscReal weights[])
{
  Flows  flows  = {block->solver, part, block->rate, block->escape, NULL};
  Rounds rounds = {.flows = &flows, .smallest = 1};
  Role   role;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < block->n && block->weights; t++) weights[t] = block->weights[block->state[t]];
  if (!block->weights) {
    role = SolverBeginAuxiliary(block->solver);
    PetscCall(PetscCalloc1(GraphExtent(part), &flows.x));
    for (PetscInt t = 0; t < block->n; t++) flows.x[t].high = 1 / (block->rate[t] * (PetscReal)part->halo.map->N);
    PetscCall(RoundsStart(&rounds));
    while (rounds.moved > Settled(&rounds) && rounds.count < MOST_ROUNDS && SolverMayIterate(block->solver)) {
      const PetscReal target = PetscMin(Settled(&rounds) / 100, rounds.resolved > 0 ? 1 : 0.01 / (PetscReal)part->halo.map->N);

      rounds.tolerance = Settled(&rounds);
      PetscCall(RoundBegin(&rounds, target));
      PetscCall(Refine(&rounds.corrector.refinement, target));
      PetscCall(RoundEnd(&rounds));
    }
    PetscCall(PetscArraycpy(weights, rounds.weight, block->n));
    PetscCall(RoundsDestroy(&rounds));
    PetscCall(PetscFree(flows.x));
    SolverEndAuxiliary(block->solver, role);
  }
  PetscCall(HaloSpread(&part->halo, MPIU_REAL, weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockSetUpKrylov(Block *block, BlockMethod method)
{
  const PetscBool drift = (PetscBool)(block->form == DRIFT);
  KrylovPlan      plan  = {.type = block->solver->choice == CHOICE_LOCAL ? KSPBCGS : KSPFGMRES};
  Network         flows = {.balance = drift ? BALANCED_ROWS : BALANCED_COLUMNS};
  Graph *const    part  = &flows.graph;
  PetscReal      *stay, *weights, *work;

  PetscFunctionBegin;
  PetscCall(BlockDestroySweeps(block));
  PetscCall(KrylovDestroy(&block->krylov));
  block->method = method;
  PetscCall(BlockListStates(block));
  PetscCall(ChainKeep(block->chain, block->inside, part));
  PetscCall(PetscMalloc3(GraphExtent(part), &stay, GraphExtent(part), &weights, block->n, &work));
  if (method == BLOCK_MULTILEVEL) PetscCall(FindWeights(block, part, weights));
  for (PetscInt t = 0; t < block->n; t++) {
    stay[t] = 1 / block->rate[t];
    work[t] = 1;
  }
  PetscCall(HaloSpread(&part->halo, MPIU_REAL, stay));
  if (drift) PetscCall(ChainReverse(part));
  PetscCall(GraphToMat(part, drift ? stay : NULL, drift ? NULL : stay, work, &plan.A));
  if (method == BLOCK_MULTILEVEL) {
    PetscCall(GraphWeigh(part, drift ? weights : NULL, drift ? NULL : weights, part->link));
    PetscCall(PetscMalloc1(block->n, &flows.excess));
    for (PetscInt t = 0; t < block->n; t++) {
      flows.excess[t] = weights[t] * block->escape[t];
      work[t]         = stay[t] * block->escape[t];
      weights[t] *= block->rate[t];
    }
    if (drift) PetscCall(MatCreateDifferenceForm(plan.A, work, &plan.product));
    plan.network = &flows;
    plan.weights = drift ? (Weights){.left = weights, .expectation = PETSC_TRUE} : (Weights){.right = weights};
  }
  PetscCall(KrylovCreate(block->solver, &plan, &block->krylov));
  PetscCall(MatDestroy(&plan.A));
  PetscCall(MatDestroy(&plan.product));
  PetscCall(PetscFree3(stay, weights, work));
  PetscCall(NetworkDestroy(&flows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It needs no copy of the chain: the states outside get so large an excess that they join no aggregate, and absorb. */
PetscErrorCode BlockSetUpMoves(Block *block)
{
  Network    flows = {*block->chain, NULL, BALANCED_COLUMNS, .weight = block->weights};
  KrylovPlan plan  = {.type = KSPFGMRES, .network = &flows, .weights = {.expectation = PETSC_TRUE, .moves = PETSC_TRUE, .like = block->like}};

  PetscFunctionBegin;
  block->method = BLOCK_MOVES;
  PetscCall(BlockListStates(block));
  PetscCall(MallocLarge(block->n, &flows.excess));
  for (PetscInt i = 0; i < block->n; i++) flows.excess[i] = block->inside[i] ? 0 : ABSORBING;
  PetscCall(MatCreateFromMoves(&flows, PETSC_TRUE, PETSC_TRUE, &plan.A));
  /* The equations are then divided by the rate of moves, stays included. */
  PetscCall(MatMovesGetTimes(plan.A, block->weights, block->rate));
  for (PetscInt i = 0; i < block->n; i++) block->rate[i] = block->rate[i] > 0 ? 1 / block->rate[i] : 1;
  PetscCall(KrylovCreate(block->solver, &plan, &block->krylov));
  PetscCall(MatDestroy(&plan.A));
  PetscCall(PetscFree(flows.excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In working precision, which differences between neighbours make good enough for a majorant. */
static PetscErrorCode RoughDrift(const Block *block, const BlockSystem *system, PetscReal r[])
{
  const Graph *const chain = block->chain;
  const DD *const    v     = system->v;

  PetscFunctionBegin;
  PetscCall(HaloSpreadBytes(&chain->halo, sizeof(DD), system->v));
  PARALLEL_FOR(chain->ptr[chain->halo.n])
  for (PetscInt i = 0; i < chain->halo.n; i++) {
    PetscReal sum = system->b[i];

    for (PetscInt k = chain->ptr[i], end = chain->ptr[i + 1]; k < end; k++) sum += chain->link[k].out * ((v[chain->node[k]].high - v[i].high) + (v[chain->node[k]].low - v[i].low));
    r[i] = block->inside[i] ? sum : 0;
  }
  PetscCall(PetscLogFlops(5.0 * chain->ptr[chain->halo.n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r has an entry for each owned state of the chain. */
PetscErrorCode BlockMeasure(const Block *block, const BlockSystem *system, PetscReal r[], PetscReal *misfit)
{
  const Halo *const halo = &block->chain->halo;
  PetscReal         size = 0;

  PetscFunctionBegin;
  if (block->method == BLOCK_MOVES) PetscCall(RoughDrift(block, system, r));
  else PetscCall(Residual(&(Equations){block->chain, block->form, block->inside, system->b, .bLow = system->bLow}, system->v, r, NULL));
  for (PetscInt i = 0; i < halo->n; i++)
    if (block->inside[i]) size = system->unit ? Worse(size, (system->excessIsFine ? r[i] : PetscAbsReal(r[i])) / system->unit[i]) : size + PetscAbsReal(r[i]);
  *misfit = Worse(0, size);
  PetscCall(ReduceReals(halo->map->comm, system->unit ? MPIU_MAX : MPIU_SUM, 1, misfit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
