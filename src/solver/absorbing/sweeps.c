/*
  Gauss-Seidel sweeps for expectations on a block that mixes fast. Such a block has one slow mode, that of leaving it, and the mode is
  nearly constant. So a correction is a constant plus a remainder: the sweeps find the remainder, and the constant is what makes
  the residual vanish on average over the states that the chain visits.
*/
#include "solver/absorbing/block.h"
#include "solver/rounds/flows.h"

/* The weights of that average need no more accuracy than this. */
#define ROUGH_WEIGHTS 1e-3

/* Sweeps in working precision gain at most this much before the residual is formed anew. */
#define DEEPEST 1e-13

/* Arrays have an entry for each owned state of the chain, and are 0 outside the block. */
struct Sweeper {
  Rows       outflows;
  PetscReal *time, *escape;  /* 1 / rate, and the rate of leaving the block */
  PetscReal *weight, *image; /* w, with room for the ghosts, and w B */
  PetscReal  leaving;        /* the sum of w B */
};

static PetscErrorCode SweepForWeights(const Block *block, PetscReal weight[])
{
  SweepHistory history = {0};
  PetscReal   *x, change = 1;
  PetscBool    slow = PETSC_FALSE;
  Graph        part;
  Rows         inflows;

  PetscFunctionBegin;
  PetscCall(ChainKeep(block->chain, block->inside, &part));
  PetscCall(GraphGetRows(&part, BALANCED_ROWS, &inflows));
  PetscCall(PetscMalloc1(GraphExtent(&part), &x));
  for (PetscInt t = 0; t < block->n; t++) x[t] = 1 / (block->rate[t] * (PetscReal)part.halo.map->N);
  while (change > ROUGH_WEIGHTS && !slow && SolverMayIterate(block->solver)) {
    PetscCall(FlowsSweep(&(Flows){block->solver, &part, block->rate, block->escape, NULL}, &inflows, x, &change));
    slow = SweepsAreSlow(&history, part.halo.map->N, change);
  }
  for (PetscInt t = 0; t < block->n; t++) weight[block->state[t]] = x[t];
  PetscCall(PetscFree(x));
  PetscCall(RowsDestroy(&inflows));
  PetscCall(GraphDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockSetUpSweeps(Block *block)
{
  const Graph *const chain   = block->chain;
  const PetscInt     n       = chain->halo.n;
  Sweeper           *sweeper = NULL;

  PetscFunctionBegin;
  PetscCall(BlockListStates(block));
  PetscCall(PetscNew(&sweeper));
  block->sweeper = sweeper;
  block->method  = BLOCK_SWEEPS;
  PetscCall(PetscCalloc4(n, &sweeper->time, n, &sweeper->escape, GraphExtent(chain), &sweeper->weight, n, &sweeper->image));
  PetscCall(SweepForWeights(block, sweeper->weight));
  PetscCall(HaloSpread(&chain->halo, MPIU_REAL, sweeper->weight));
  for (PetscInt t = 0; t < block->n; t++) {
    const PetscInt i     = block->state[t];
    PetscReal      image = block->rate[t] * sweeper->weight[i];

    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) image -= chain->link[k].in * sweeper->weight[chain->node[k]];
    sweeper->image[i]  = image;
    sweeper->time[i]   = 1 / block->rate[t];
    sweeper->escape[i] = block->escape[t];
    sweeper->leaving += sweeper->weight[i] * block->escape[t];
  }
  PetscCall(ReduceReals(chain->halo.map->comm, MPIU_SUM, 1, &sweeper->leaving));
  PetscCall(GraphGetRows(chain, BALANCED_COLUMNS, &sweeper->outflows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockDestroySweeps(Block *block)
{
  PetscFunctionBegin;
  if (!block->sweeper) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsDestroy(&block->sweeper->outflows));
  PetscCall(PetscFree4(block->sweeper->time, block->sweeper->escape, block->sweeper->weight, block->sweeper->image));
  PetscCall(PetscFree(block->sweeper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One sweep over B g = r - constant * escape, against the order of those for flows. Gives the largest residual that it removed, in its unit, and w B g. */
static PetscErrorCode Sweep(const Block *block, const PetscReal r[], const PetscReal unit[], PetscReal constant, PetscReal g[], PetscReal *change, PetscReal *image)
{
  const Sweeper *const  sweeper = block->sweeper;
  const Halo *const     halo    = &block->chain->halo;
  const PetscInt *const ptr = sweeper->outflows.ptr, *const col = sweeper->outflows.col;
  const PetscReal *const val     = sweeper->outflows.val;
  PetscReal              largest = 0, sum = 0;

  PetscFunctionBegin;
  PetscCall(HaloSpread(halo, MPIU_REAL, g));
  for (PetscInt i = halo->n - 1; i >= 0; i--) {
    PetscReal next = r[i] - constant * sweeper->escape[i];

    if (!block->inside[i]) continue;
    for (PetscInt k = ptr[i], end = ptr[i + 1]; k < end; k++) next += val[k] * g[col[k]];
    next *= sweeper->time[i];
    largest = PetscMax(largest, PetscAbsReal(next - g[i]) / (sweeper->time[i] * unit[i]));
    sum += sweeper->image[i] * next;
    g[i] = next;
  }
  PetscCall(PetscLogFlops(2.0 * ptr[halo->n] + 8.0 * halo->n));
  *change = Worse(0, largest + 0 * sum);
  *image  = sum;
  PetscCall(ReduceReals(halo->map->comm, MPIU_MAX, 1, change));
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, image));
  block->solver->iterations++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves v as it was unless the sweeps keep their pace. */
PetscErrorCode BlockSweep(Block *block, BlockSystem *system, PetscReal target)
{
  const Sweeper *const sweeper = block->sweeper;
  const Halo *const    halo    = &block->chain->halo;
  PetscBool            slow    = PETSC_FALSE;
  PetscReal           *r, *g;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(halo->n, &r, GraphExtent(block->chain), &g));
  PetscCall(BlockMeasure(block, system, r, &system->misfit));
  for (PetscReal last = INFINITY; system->misfit > target && system->misfit < last / 2 && !slow && SolverMayIterate(block->solver);) {
    SweepHistory history = {0};
    PetscReal    average = 0, image = 0, constant = 0, change = INFINITY, largest = 0;

    last = system->misfit;
    PetscCall(PetscArrayzero(g, halo->n));
    for (PetscInt i = 0; i < halo->n; i++) average += sweeper->weight[i] * r[i];
    PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, &average));
    while (change > PetscMax(target / 2, DEEPEST * largest) && !slow && SolverMayIterate(block->solver)) {
      constant = (average - image) / sweeper->leaving;
      SolverLogged(FSAISING_Sweep, block->solver, Sweep(block, r, system->unit, constant, g, &change, &image));
      PetscCall(PetscInfo(block->solver, "A sweep removed a misfit of %g\n", (double)change));
      largest = PetscMax(largest, change);
      slow    = SweepsAreSlow(&history, halo->map->N, change / largest);
    }
    if (slow) break;
    for (PetscInt i = 0; i < halo->n; i++)
      if (block->inside[i]) system->v[i] = DDPlus(system->v[i], DDExactSum(constant, g[i]));
    PetscCall(BlockMeasure(block, system, r, &system->misfit));
    PetscCall(SolverNoteMethod(block->solver, "gauss-seidel"));
  }
  PetscCall(PetscFree2(r, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}
