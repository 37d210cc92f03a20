/* The choice among the methods for a block. */
#include "solver/absorbing/block.h"
#include <petsctime.h>

PetscErrorCode SolverEliminate(FSAISing solver, const Graph *chain, const PetscInt inside[], Budget budget, Elimination *elimination, PetscBool *done)
{
  PetscLogDouble start, end;

  PetscFunctionBegin;
  PetscCall(PetscTime(&start));
  SolverLogged(FSAISING_Eliminate, solver, EliminationCreate(chain, inside, budget, SolverIsStopped, solver, elimination, done));
  PetscCall(*done ? SolverNoteMethod(solver, "gth") : PetscInfo(solver, "Elimination would fill in too much\n"));
  PetscCall(PetscTime(&end));
  solver->setupSeconds += end - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryElimination(Block *block, Budget budget)
{
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(SolverEliminate(block->solver, block->chain, block->inside, budget, &block->elimination, &done));
  block->tooCostly = (PetscBool)(!done && budget == BUDGET_FULL);
  if (done) block->method = BLOCK_ELIMINATED;
  if (done) PetscCall(KrylovDestroy(&block->krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Substitute(const Block *block, BlockSystem *system)
{
  const Graph *const chain = block->chain;
  Wide              *values;
  PetscReal         *r;

  PetscFunctionBegin;
  PetscCall(HaloSpreadBytes(&chain->halo, sizeof(DD), system->v));
  PetscCall(PetscMalloc1(chain->halo.n, &values));
  for (PetscInt i = 0; i < chain->halo.n; i++) {
    values[i] = block->inside[i] && system->b ? WideNormalize((DD){system->b[i], system->bLow ? system->bLow[i] : 0}, 0) : WIDE_ZERO;
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1] && block->inside[i]; k++)
      if (!block->inside[chain->node[k]]) values[i] = WidePlus(values[i], WideTimes(WideFromReal(chain->link[k].out), WideNormalize(system->v[chain->node[k]], 0)));
  }
  PetscCall((block->form == DRIFT ? EliminationExpectation : EliminationOccupation)(&block->elimination, values));
  for (PetscInt i = 0; i < chain->halo.n; i++)
    if (block->inside[i]) system->v[i] = WideToDD(values[i]);
  PetscCall(PetscFree(values));
  PetscCall(PetscMalloc1(chain->halo.n, &r));
  PetscCall(BlockMeasure(block, system, r, &system->misfit));
  PetscCall(PetscFree(r));
  system->change = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseFirstMethod(Block *block)
{
  PetscBool cheap, smallWorld = PETSC_FALSE;

  PetscFunctionBegin;
  if (block->solver->choice != CHOICE_AUTOMATIC) {
    PetscCall(BlockSetUpKrylov(block, block->solver->choice == CHOICE_MULTILEVEL ? BLOCK_MULTILEVEL : BLOCK_USERS));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(EliminationIsCheap(block->chain, block->inside, &cheap));
  if (cheap) PetscCall(TryElimination(block, BUDGET_THIN));
  if (block->method == BLOCK_ELIMINATED) PetscFunctionReturn(PETSC_SUCCESS);
  if (block->mixing == MIXING_UNKNOWN && block->form == DRIFT) PetscCall(ChainIsSmallWorld(block->chain, &smallWorld));
  if (block->like && SolverMayUseMoves(block->solver)) PetscCall(BlockSetUpMoves(block));
  else PetscCall(smallWorld ? BlockSetUpSweeps(block) : BlockSetUpKrylov(block, BLOCK_MULTILEVEL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockSolve(Block *block, BlockSystem *system, PetscReal target)
{
  const FSAISing solver = block->solver;

  PetscFunctionBegin;
  if (block->method == BLOCK_UNTRIED) PetscCall(ChooseFirstMethod(block));
  system->change = 1;
  if (block->method == BLOCK_SWEEPS || block->method == BLOCK_MOVES) {
    PetscCall((block->method == BLOCK_SWEEPS ? BlockSweep : BlockIterate)(block, system, target));
    if (system->misfit > target && SolverMayIterate(solver)) PetscCall(BlockSetUpKrylov(block, BLOCK_MULTILEVEL));
  }
  if (block->method == BLOCK_MULTILEVEL || block->method == BLOCK_USERS) PetscCall(BlockIterate(block, system, target));
  if (block->method == BLOCK_ELIMINATED) PetscCall(Substitute(block, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last resort. */
PetscErrorCode BlockEliminate(Block *block, PetscBool *anew)
{
  PetscFunctionBegin;
  *anew = PETSC_FALSE;
  if (block->method == BLOCK_ELIMINATED || block->tooCostly || block->solver->choice != CHOICE_AUTOMATIC) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TryElimination(block, BUDGET_FULL));
  *anew = (PetscBool)!block->tooCostly;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockDestroy(Block *block)
{
  PetscFunctionBegin;
  PetscCall(EliminationDestroy(&block->elimination));
  PetscCall(BlockDestroySweeps(block));
  PetscCall(KrylovDestroy(&block->krylov));
  PetscCall(PetscFree3(block->rate, block->escape, block->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
