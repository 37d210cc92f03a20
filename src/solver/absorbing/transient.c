#include "solver/absorbing/transient.h"

/* What the checker's own rounding adds to a bound for each move, on a chain with up to a hundred links at a state. */
#define ROUNDING_PER_MOVE (1e5 * UNIT_ROUNDOFF * UNIT_ROUNDOFF)

PetscErrorCode TransientCreate(FSAISing solver, const Graph *chain, Form form, PetscInt inside[], PetscReal tolerance, Transient *transient)
{
  PetscFunctionBegin;
  *transient = (Transient){{solver, chain, form, .inside = inside}, .tolerance = PetscMax(tolerance, 4 * UNIT_ROUNDOFF), .empty = PETSC_TRUE};
  PetscCall(HaloSpread(&chain->halo, MPIU_INT, inside));
  PetscCall(PetscMalloc1(chain->halo.n + 1, &transient->rate));
  for (PetscInt i = 0; i < chain->halo.n; i++) {
    transient->rate[i] = GraphSum(chain, BALANCED_COLUMNS, i);
    if (inside[i]) transient->empty = PETSC_FALSE;
  }
  PetscCall(ReduceAll(chain->halo.map->comm, &transient->empty));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransientDestroy(Transient *transient)
{
  PetscFunctionBegin;
  PetscCall(BlockDestroy(&transient->block));
  PetscCall(PetscFree(transient->rate));
  PetscCall(PetscFree(transient->moves));
  PetscCall(PetscFree(transient->time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransientFindMoves(Transient *transient)
{
  const Graph *const chain = transient->block.chain;
  BlockSystem        system;

  PetscFunctionBegin;
  if (transient->moves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(GraphExtent(chain) + 1, &transient->moves));
  system = (BlockSystem){transient->rate, transient->rate, transient->moves, .excessIsFine = PETSC_TRUE};
  SolverLogged(FSAISING_Certify, transient->block.solver, BlockSolve(&transient->block, &system, ROUGH_MAJORANT));
  transient->most = system.misfit <= ROUGH_MAJORANT ? 0 : INFINITY;
  for (PetscInt i = 0; i < chain->halo.n; i++) transient->most = Worse(transient->most, transient->moves[i].high);
  PetscCall(ReduceReals(chain->halo.map->comm, MPIU_MAX, 1, &transient->most));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the block's present method. Mean times are their own majorant, unless some states are left so fast that only the moves will do. */
static PetscErrorCode SolveAndProve(Transient *transient, BlockSystem *system, PetscReal *bound)
{
  Block *const    block     = &transient->block;
  const FSAISing  solver    = block->solver;
  const Equations equations = {block->chain, DRIFT, block->inside, system->b, .diagonal = NULL};
  const PetscBool time      = (PetscBool)(system->b != NULL);
  PetscReal       second;

  PetscFunctionBegin;
  if (!time) PetscCall(TransientFindMoves(transient));
  system->misfit = 1;
  if (time || transient->most < PETSC_MAX_REAL || block->method == BLOCK_ELIMINATED)
    PetscCall(BlockSolve(block, system, (time ? 1 : (1 - ROUGH_MAJORANT) / transient->most) * transient->tolerance / 2));
  SolverLogged(FSAISING_Check, solver, BoundExpectation(&equations, system->v, time ? system->v : transient->moves, time, bound));
  if (time && *bound > transient->tolerance && SolverMayIterate(solver) && (block->method == BLOCK_ELIMINATED || system->change < transient->tolerance)) {
    PetscCall(TransientFindMoves(transient));
    SolverLogged(FSAISING_Check, solver, BoundExpectation(&equations, system->v, transient->moves, time, &second));
    *bound = PetscMin(*bound, second);
  }
  PetscCall(PetscInfo(solver, "The checker's bound is %g\n", (double)*bound));
  PetscCall(SolverEndRound(solver, PetscMin(*bound, 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A residual in twice the working precision proves nothing beyond some 1e21 moves. Elimination is then taken on trust. An iteration
  is only where rounding explains all of the bound, since any other residual is a state that has not settled.
*/
static Accuracy Judge(const Block *block, PetscReal bound, PetscReal moves, PetscReal change, PetscReal tolerance)
{
  if (block->method == BLOCK_ELIMINATED || (bound < 1 && moves < PETSC_MAX_REAL && bound <= ROUNDING_PER_MOVE * moves)) return ProvedOrEstimated(bound, change, tolerance);
  return bound < 1 ? Proved(bound) : (Accuracy){1, PETSC_FALSE};
}

/* Takes `ones` for mean times, and NULL for probabilities. */
static PetscErrorCode Expectation(Transient *transient, const PetscReal ones[], PetscReal values[], Accuracy *accuracy)
{
  Block *const   block  = &transient->block;
  const PetscInt n      = block->chain->halo.n;
  BlockSystem    system = {.b = ones, .unit = ones ? ones : transient->rate};
  PetscBool      anew   = PETSC_FALSE;
  PetscReal      bound;

  PetscFunctionBegin;
  *accuracy = EXACT;
  if (transient->empty) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(GraphExtent(block->chain) + 1, &system.v));
  for (PetscInt i = 0; i < n; i++) system.v[i].high = ones || block->inside[i] ? 0 : values[i];
  PetscCall(SolveAndProve(transient, &system, &bound));
  if (bound > transient->tolerance && SolverMayIterate(block->solver)) PetscCall(BlockEliminate(block, &anew));
  if (anew) {
    PetscCall(PetscFree(transient->moves));
    PetscCall(SolveAndProve(transient, &system, &bound));
  }
  for (PetscInt i = 0; i < n; i++)
    if (block->inside[i]) values[i] = ones ? system.v[i].high : PetscClipInterval(system.v[i].high, 0, 1);
  *accuracy               = Judge(block, bound, transient->most, system.change, transient->tolerance);
  block->solver->residual = PetscMax(block->solver->residual, accuracy->proved || block->method != BLOCK_ELIMINATED ? system.misfit : 0);
  if (ones) {
    PetscCall(PetscFree(transient->time));
    transient->time = system.v;
  } else PetscCall(PetscFree(system.v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransientProbability(Transient *transient, PetscReal values[], Accuracy *accuracy)
{
  return Expectation(transient, NULL, values, accuracy);
}

PetscErrorCode TransientMeanTime(Transient *transient, PetscReal values[], Accuracy *accuracy)
{
  const PetscInt n = transient->block.chain->halo.n;
  PetscReal     *ones;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n + 1, &ones));
  for (PetscInt i = 0; i < n; i++) ones[i] = 1;
  PetscCall(Expectation(transient, ones, values, accuracy));
  PetscCall(PetscFree(ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransientTighten(Transient *transient, Trial *trial, void *context, PetscReal target, Accuracy *accuracy)
{
  Block *const block = &transient->block;
  PetscReal    bound = NO_PROOF, misfit = 1;

  PetscFunctionBegin;
  for (PetscReal last = NO_PROOF;; last = bound) {
    PetscBool anew = PETSC_FALSE;

    PetscCall(trial(transient, context, target, &misfit, &bound));
    PetscCall(PetscInfo(block->solver, "The checker's bound is %g\n", (double)bound));
    PetscCall(SolverEndRound(block->solver, PetscMin(bound, 2)));
    if (bound <= transient->tolerance || block->method == BLOCK_ELIMINATED || !SolverMayIterate(block->solver)) break;
    if (misfit <= target && (bound < last / 2 || bound == NO_PROOF) && misfit > 0) target = misfit * PetscMax(transient->tolerance / bound, 1e-8) / 4;
    else {
      PetscCall(BlockEliminate(block, &anew));
      if (!anew) break;
      PetscCall(PetscFree(transient->moves));
    }
  }
  *accuracy = Judge(block, bound, 0, block->method == BLOCK_ELIMINATED ? 0 : 1, transient->tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}
