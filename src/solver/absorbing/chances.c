/* The chances of all closed classes from one start, by one solve for the time that is spent on the way. */
#include "solver/absorbing/transient.h"

/* The time in each transient state may be beyond the range of a double, where the flows out of them are not. */
static PetscErrorCode ChancesByElimination(const Block *block, const Sets *classes, const PetscReal start[], PetscReal chance[])
{
  const Graph *const chain = block->chain;
  Wide              *time;
  DD                *sum;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(chain->halo.n, &time));
  for (PetscInt i = 0; i < chain->halo.n; i++) time[i] = WideFromReal(block->inside[i] ? start[i] : 0);
  PetscCall(EliminationOccupation(&block->elimination, time));
  PetscCall(PetscCalloc1(SetsExtent(classes), &sum));
  for (PetscInt i = 0; i < chain->halo.n; i++)
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1] && block->inside[i]; k++)
      if (!block->inside[chain->node[k]]) DDAccumulate(&sum[classes->of[chain->node[k]]], WideToReal(WideTimes(time[i], WideFromReal(chain->link[k].out))));
  for (PetscInt i = 0; i < chain->halo.n; i++)
    if (!block->inside[i]) DDAccumulate(&sum[classes->of[i]], start[i]);
  for (PetscInt c = 0; c < SetsExtent(classes); c++) chance[c] = sum[c].high + sum[c].low;
  PetscCall(PetscFree(sum));
  PetscCall(SetsReduce(classes, chain->halo.map->comm, MPIU_REAL, MPIU_SUM, chance));
  PetscCall(PetscFree(time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const Sets *classes;
  BlockSystem system;
  PetscBool   relative, moving; /* the second tells whether any of the start is transient */
  PetscReal  *chance, *tail;
} Chances;

static PetscErrorCode TryChances(Transient *transient, void *context, PetscReal target, PetscReal *misfit, PetscReal *bound)
{
  Chances *const chances = (Chances *)context;
  Block *const   block   = &transient->block;

  PetscFunctionBegin;
  if (chances->moving) PetscCall(BlockSolve(block, &chances->system, target));
  SolverLogged(FSAISING_Check, block->solver,
               BoundChances(block->chain, chances->classes, chances->system.b, chances->system.v, chances->relative, chances->chance, bound, chances->tail));
  *misfit = chances->system.misfit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The class that the chain is sure to end in, as far as that shows at once, or -1. */
static PetscErrorCode FindSureClass(const Halo *halo, const Sets *classes, const PetscReal start[], PetscInt *sure, PetscBool *moving)
{
  PetscInt ends[2] = {-classes->count, -1};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < halo->n; i++) {
    if (start[i] == 0) continue;
    ends[0] = PetscMax(ends[0], -SetNumber(classes, i));
    ends[1] = PetscMax(ends[1], SetNumber(classes, i));
  }
  PetscCall(ReduceInts(halo->map->comm, MPI_MAX, 2, ends));
  *moving = (PetscBool)(ends[0] > 0);
  *sure   = classes->count == 1 ? 0 : (-ends[0] == ends[1] ? ends[1] : -1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChancesOfClasses(FSAISing solver, const Graph *chain, const Sets *classes, const PetscReal start[], PetscReal tolerance, PetscBool relative, PetscReal **chance,
                                Accuracy *accuracy, PetscReal *tail)
{
  Chances   chances = {classes, {.b = start}, relative, .tail = tail};
  PetscInt  sure    = -1, *inside;
  Transient transient;

  PetscFunctionBegin;
  *accuracy = EXACT;
  *tail     = 0;
  PetscCall(PetscCalloc1(SetsExtent(classes) + 1, chance));
  PetscCall(FindSureClass(&chain->halo, classes, start, &sure, &chances.moving));
  if (sure >= 0) {
    if ((sure = HaloLocal(&classes->halo, sure)) >= 0) (*chance)[sure] = 1;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  chances.chance = *chance;
  PetscCall(PetscCalloc2(GraphExtent(chain), &chances.system.v, GraphExtent(chain) + 1, &inside));
  for (PetscInt i = 0; i < chain->halo.n; i++) inside[i] = classes->of[i] < 0;
  PetscCall(TransientCreate(solver, chain, NET_FLOW, inside, tolerance, &transient));
  transient.block.tooCostly = (PetscBool)!chances.moving;
  /* The mass of the residual leaves the sum of the chances short, too. A relative tolerance divides it by the least chance. */
  PetscCall(TransientTighten(&transient, TryChances, &chances, PetscMin(tolerance / 4, 1e-13), accuracy));
  if (!accuracy->proved && transient.block.method == BLOCK_ELIMINATED) PetscCall(ChancesByElimination(&transient.block, classes, start, *chance));
  if (!accuracy->proved) *tail = 0;
  PetscCall(TransientDestroy(&transient));
  PetscCall(PetscFree2(chances.system.v, inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}
