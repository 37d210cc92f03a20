/* What adds up until the transient states are left: rewards, the time in each state, and the variance of the time. */
#include "solver/absorbing/transient.h"

/* Improves v and bounds its errors. A positive b is its own unit, and its solution then a second majorant. */
static PetscErrorCode SolveWithErrors(Transient *transient, BlockSystem *system, PetscReal target, PetscReal errors[])
{
  Block *const    block     = &transient->block;
  const Equations equations = {block->chain, DRIFT, block->inside, system->b, .bLow = system->bLow};
  const PetscBool own       = (PetscBool)(system->unit == system->b);

  PetscFunctionBegin;
  PetscCall(TransientFindMoves(transient));
  system->misfit = INFINITY;
  if (own || transient->most < PETSC_MAX_REAL || block->method == BLOCK_ELIMINATED) PetscCall(BlockSolve(block, system, target));
  for (PetscInt i = 0; i < block->chain->halo.n; i++) errors[i] = NO_PROOF;
  SolverLogged(FSAISING_Check, block->solver, BoundErrors(&equations, system->v, transient->moves, errors));
  if (own) SolverLogged(FSAISING_Check, block->solver, BoundErrors(&equations, system->v, system->v, errors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Elimination is not taken on trust where its result has left the range of a double. */
static PetscErrorCode CheckRange(const Block *block, const DD v[], Accuracy *accuracy)
{
  PetscReal largest = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < block->chain->halo.n; i++) largest = Worse(largest, PetscAbsReal(v[i].high));
  PetscCall(ReduceReals(block->chain->halo.map->comm, MPIU_MAX, 1, &largest));
  if (!accuracy->proved && !(largest > DBL_MIN / PetscSqr(UNIT_ROUNDOFF) && largest < PETSC_MAX_REAL / 4)) *accuracy = (Accuracy){1, PETSC_FALSE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  BlockSystem system;
  PetscInt   *touched; /* the states where the graph allows a result other than 0 */
  PetscReal  *errors;
} Total;

static PetscErrorCode TryTotal(Transient *transient, void *context, PetscReal target, PetscReal *misfit, PetscReal *bound)
{
  Total *const       total = (Total *)context;
  const Block *const block = &transient->block;

  PetscFunctionBegin;
  PetscCall(SolveWithErrors(transient, &total->system, target, total->errors));
  PetscCall(BoundRelative(block->chain->halo.map, total->touched, total->system.v, total->errors, bound));
  *misfit = total->system.misfit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransientReward(Transient *transient, const PetscReal reward[], PetscReal values[], Accuracy *accuracy)
{
  const Block *const block = &transient->block;
  const Graph *const chain = block->chain;
  const PetscInt     n     = chain->halo.n;
  Total              total = {{.b = reward, .unit = transient->rate}, NULL, NULL};
  PetscReal          size  = 0;

  PetscFunctionBegin;
  *accuracy = EXACT;
  PetscCall(PetscCalloc3(GraphExtent(chain), &total.system.v, GraphExtent(chain), &total.touched, n, &total.errors));
  for (PetscInt i = 0; i < n; i++)
    if ((total.touched[i] = block->inside[i] && reward[i] != 0)) size = Worse(PetscMax(size, DBL_MIN), PetscAbsReal(reward[i]) / transient->rate[i]);
  PetscCall(ReduceReals(chain->halo.map->comm, MPIU_MAX, 1, &size));
  if (size > 0) {
    PetscCall(ChainSearch(chain, BACKWARD, total.touched));
    for (PetscInt i = 0; i < n; i++) total.touched[i] = total.touched[i] && block->inside[i];
    PetscCall(TransientTighten(transient, TryTotal, &total, size * transient->tolerance / 8, accuracy));
    PetscCall(CheckRange(block, total.system.v, accuracy));
  }
  for (PetscInt i = 0; i < n; i++)
    if (block->inside[i]) values[i] = total.touched[i] ? total.system.v[i].high : 0;
  PetscCall(PetscFree3(total.system.v, total.touched, total.errors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Moments    moments;
  PetscBool  discrete;
  PetscReal *high, *low, *variance;
} Spread;

/* The variance is a difference, so the second solve takes all digits of the first. */
static PetscErrorCode TryVariance(Transient *transient, void *context, PetscReal target, PetscReal *misfit, PetscReal *bound)
{
  Spread *const        spread  = (Spread *)context;
  const Moments *const moments = &spread->moments;
  const Block *const   block   = &transient->block;
  const PetscLayout    map     = block->chain->halo.map;
  BlockSystem          first   = {spread->high, spread->high, .v = moments->time};
  BlockSystem          second  = {spread->high, spread->high, moments->second, .bLow = spread->low};
  PetscBool            usable  = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) spread->high[i] = 1;
  PetscCall(SolveWithErrors(transient, &first, target, moments->timeErrors));
  for (PetscInt i = 0; i < map->n; i++) {
    spread->high[i] = moments->time[i].high;
    spread->low[i]  = moments->time[i].low;
    if (block->inside[i] && !(spread->high[i] > 0 && spread->high[i] <= PETSC_MAX_REAL)) usable = PETSC_FALSE;
  }
  PetscCall(ReduceAll(map->comm, &usable));
  *misfit = *bound = NO_PROOF;
  if (!usable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolveWithErrors(transient, &second, target, moments->secondErrors));
  PetscCall(BoundVariance(map, block->inside, moments, spread->discrete, spread->variance, bound));
  *misfit = PetscMax(first.misfit, second.misfit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransientVariance(Transient *transient, PetscBool discrete, PetscReal values[], Accuracy *accuracy)
{
  const Graph *const chain  = transient->block.chain;
  const PetscInt     n      = chain->halo.n;
  Spread             spread = {.discrete = discrete, .variance = values};

  PetscFunctionBegin;
  *accuracy = EXACT;
  if (transient->empty) PetscFunctionReturn(PETSC_SUCCESS);
  if (!transient->time) PetscCall(PetscCalloc1(GraphExtent(chain) + 1, &transient->time));
  spread.moments.time = transient->time;
  PetscCall(PetscCalloc5(GraphExtent(chain), &spread.moments.second, n, &spread.moments.timeErrors, n, &spread.moments.secondErrors, n + 1, &spread.high, n + 1, &spread.low));
  /* This target is enough for a variance of about the squared mean. */
  PetscCall(TransientTighten(transient, TryVariance, &spread, transient->tolerance / 32, accuracy));
  PetscCall(CheckRange(&transient->block, spread.moments.second, accuracy));
  PetscCall(PetscFree5(spread.moments.second, spread.moments.timeErrors, spread.moments.secondErrors, spread.high, spread.low));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  BlockSystem system;
  DD         *time;
} Stay;

static PetscErrorCode TrySpent(Transient *transient, void *context, PetscReal target, PetscReal *misfit, PetscReal *bound)
{
  Stay *const     stay      = (Stay *)context;
  Block *const    block     = &transient->block;
  const Equations equations = {block->chain, NET_FLOW, block->inside, .b = stay->system.b};

  PetscFunctionBegin;
  PetscCall(BlockSolve(block, &stay->system, target));
  SolverLogged(FSAISING_Check, block->solver, BoundSpent(&equations, stay->system.v, stay->time, bound));
  *misfit = stay->system.misfit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRoughTimes(const Block *flows, DD time[])
{
  const FSAISing solver = flows->solver;
  const PetscInt n      = flows->chain->halo.n;
  const Role     role   = SolverBeginAuxiliary(solver);
  Block          block  = {solver, flows->chain, DRIFT, .inside = flows->inside};
  BlockSystem    system = {.v = time, .excessIsFine = PETSC_TRUE};
  PetscBool      anew   = PETSC_FALSE;
  PetscReal     *ones;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n + 1, &ones));
  for (PetscInt i = 0; i < n; i++) ones[i] = 1;
  system.b = system.unit = ones;
  PetscCall(BlockSolve(&block, &system, ROUGH_MAJORANT));
  if (system.misfit > ROUGH_MAJORANT && SolverMayIterate(solver)) PetscCall(BlockEliminate(&block, &anew));
  if (anew) PetscCall(BlockSolve(&block, &system, ROUGH_MAJORANT));
  SolverEndAuxiliary(solver, role);
  PetscCall(BlockDestroy(&block));
  PetscCall(PetscFree(ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransientSpent(Transient *transient, const PetscReal start[], const DD time[], PetscReal values[], Accuracy *accuracy)
{
  const Block *const block = &transient->block;
  const Halo *const  halo  = &block->chain->halo;
  Stay               stay  = {{.b = start}, NULL};
  PetscReal          mean = 0, longest = 0;

  PetscFunctionBegin;
  *accuracy = EXACT;
  if (transient->empty) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(GraphExtent(block->chain), &stay.system.v, GraphExtent(block->chain), &stay.time));
  if (!time) SolverLogged(FSAISING_Certify, block->solver, FindRoughTimes(block, stay.time));
  for (PetscInt i = 0; i < halo->n; i++) {
    if (time && block->inside[i]) stay.time[i] = time[i];
    mean += start[i] * stay.time[i].high;
    longest = Worse(longest, stay.time[i].high);
  }
  PetscCall(ReduceReals(halo->map->comm, MPIU_SUM, 1, &mean));
  PetscCall(ReduceReals(halo->map->comm, MPIU_MAX, 1, &longest));
  PetscCall(TransientTighten(transient, TrySpent, &stay, transient->tolerance / 4 * (mean > 0 && mean < longest ? mean / longest : 1), accuracy));
  PetscCall(CheckRange(block, stay.system.v, accuracy));
  for (PetscInt i = 0; i < halo->n; i++)
    if (block->inside[i]) values[i] = PetscMax(stay.system.v[i].high, 0);
  PetscCall(PetscFree2(stay.system.v, stay.time));
  PetscFunctionReturn(PETSC_SUCCESS);
}
