/*
  The cycles on chains of moves, which the solvers use where they can: Gauss-Seidel forward before the coarse level, and backward after it.
  Both residuals and the product for the K-cycle fall out of the sweeps, so a visit reads the moves two and a half times.

  Unknowns are flows, or expectations. An aggregate's flow out is divided among its nodes as theirs are, and the transpose averages a drift.
*/
#include "pc/mg/hierarchy.h"
#include "kernel/transfers.h"
#include "sys/collective.h"

typedef struct {
  const Hierarchy  *hierarchy;
  PCFSAISingMGCycle type;
  PetscBool         expectation;
} Cycle;

static PetscErrorCode Visit(const Cycle *cycle, PetscInt l, const PetscReal b[], PetscReal x[], PetscReal image[]);

static PetscErrorCode CreateInOrder(const Sweeps *sweeps, const PetscReal values[], PetscReal **ordered)
{
  PetscFunctionBegin;
  PetscCall(SweepsCreateVector(sweeps, ordered));
  VectorsScatter(sweeps->n, sweeps->place, NULL, values, *ordered);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a level whose matrix is made of moves. */
PetscErrorCode SweepingSetUp(const Hierarchy *hierarchy, PetscInt l, Level *level)
{
  const Transfer *const down = &level->down;
  Sweeping *const       own  = &level->sweeping;
  const Sweeps         *sweeps;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(level->A, &own->moves));
  sweeps = &own->moves->sweeps;
  for (PetscInt v = l ? 0 : LEVEL_UPDATE; v < (l ? LEVEL_VECTORS : LEVEL_RHS); v++) PetscCall(SweepsCreateVector(sweeps, &own->array[v]));
  PetscCall(CreateInOrder(sweeps, own->moves->outflow, &own->outflow));
  if (l && !hierarchy->weights.expectation) PetscCall(CreateInOrder(sweeps, level->inverseDiagonal, &own->time));
  if (!down->aggregates.map) {
    PetscCall(PetscMalloc1(sweeps->n + 1, &own->dense));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MallocLarge(sweeps->size, &own->target));
  for (PetscInt p = 0; p < sweeps->size; p++) own->target[p] = (int32_t)TransferExtent(down) - 1;
  for (PetscInt i = 0; i < sweeps->n; i++) own->target[sweeps->place[i]] = (int32_t)down->target[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepingDestroy(Sweeping *own)
{
  PetscFunctionBegin;
  for (PetscInt v = 0; v < LEVEL_VECTORS; v++) PetscCall(PetscFree(own->array[v]));
  PetscCall(PetscFree(own->outflow));
  PetscCall(PetscFree(own->time));
  PetscCall(PetscFree(own->target));
  PetscCall(PetscFree(own->dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = b + (S + L + R) x, or the same with U. b may be NULL. */
static PetscErrorCode AddUnswept(const Moves *moves, PetscBool lower, const PetscReal b[], const PetscReal x[], PetscReal y[])
{
  PetscFunctionBegin;
  PetscCall(CrossingsBegin(&moves->crossings, x));
  SweepsMultiply(&moves->sweeps, &(SplitProduct){lower, (PetscBool)!lower, 1, b, x, y});
  PetscCall(CrossingsEnd(&moves->crossings, 1, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sweep from u, for which other ranks' values count as they are. `work` may be the sweep's x, unless that is u. */
static PetscErrorCode SweepAgain(const Moves *moves, Relaxation sweep, PetscReal work[])
{
  PetscFunctionBegin;
  if (moves->crossings.sf) {
    PetscCall(CrossingsBegin(&moves->crossings, sweep.u));
    VectorsCombine(moves->sweeps.size, &(Combination){.a = 1, .x = sweep.b, .y = work});
    PetscCall(CrossingsEnd(&moves->crossings, 1, sweep.u, work));
    sweep.b = work;
  }
  SweepsRelax(&moves->sweeps, &sweep);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restrict(const Cycle *cycle, const Level *level, const PetscReal r[])
{
  const Transfer *const down = &level->down;
  const Sweeping *const own = &level->sweeping, *const coarse = &level[1].sweeping;
  const PetscReal *const inverse = level[1].inverseDiagonal;
  PetscReal *const       sums    = (PetscReal *)down->buffer;

  PetscFunctionBegin;
  VectorsLump(own->moves->sweeps.size, own->target, cycle->expectation ? own->outflow : NULL, r, TransferExtent(down), sums);
  PetscCall(HaloCollect(&down->aggregates, MPIU_REAL, MPIU_SUM, sums));
  for (PetscInt g = 0; g < down->aggregates.n && !cycle->expectation; g++)
    if (inverse[g] == 0) sums[g] = 0;
  if (TransferStays(down)) VectorsScatter(down->aggregates.n, coarse->moves->sweeps.place, cycle->expectation ? inverse : NULL, sums, coarse->array[LEVEL_RHS]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prolong(const Cycle *cycle, const Level *level, PetscReal u[])
{
  const Transfer *const down = &level->down;
  const Sweeping *const own = &level->sweeping, *const coarse = &level[1].sweeping;
  PetscReal *const values = (PetscReal *)down->buffer;

  PetscFunctionBegin;
  if (TransferStays(down))
    VectorsGather(down->aggregates.n, coarse->moves->sweeps.place, cycle->expectation ? NULL : level[1].inverseDiagonal, coarse->array[LEVEL_SOLUTION], PETSC_FALSE, values);
  PetscCall(HaloSpread(&down->aggregates, MPIU_REAL, values));
  values[TransferExtent(down) - 1] = 0;
  VectorsGather(own->moves->sweeps.size, own->target, cycle->expectation ? NULL : own->outflow, values, PETSC_TRUE, u);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveCoarsest(const Cycle *cycle, const Level *level, const PetscReal b[], PetscReal x[])
{
  const Moves *const   moves = level->sweeping.moves;
  const int32_t *const place = moves->sweeps.place;
  PetscScalar *const   dense = level->sweeping.dense;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < moves->sweeps.n; i++) dense[i] = (cycle->expectation ? moves->outflow[i] : 1) * b[place[i]];
  PetscCall(DenseGTHSolve(&cycle->hierarchy->coarsest, cycle->expectation, dense, dense));
  for (PetscInt i = 0; i < moves->sweeps.n; i++) x[place[i]] = (cycle->expectation ? 1 : moves->outflow[i]) * PetscRealPart(dense[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The products for StepLengths(). The K-cycle tests against its steps, as CG does: with balanced weights the symmetric part of the matrix is positive. */
static PetscErrorCode TestSteps(const Cycle *cycle, const Level *level, PetscScalar dots[6])
{
  const Sweeping *const   own   = &level->sweeping;
  PetscReal *const *const array = own->array;
  const PetscBool         twice = (PetscBool)(level->visits > 1);
  const Tests             tests = {cycle->expectation ? own->outflow : own->time,
                       {array[LEVEL_SOLUTION], array[twice ? LEVEL_SECOND : LEVEL_SOLUTION]},
                       {array[LEVEL_RHS], array[LEVEL_IMAGE], array[twice ? LEVEL_PRODUCT : LEVEL_IMAGE]}};
  PetscReal sums[TEST_SUMS];

  PetscFunctionBegin;
  VectorsTest(own->moves->sweeps.size, &tests, sums);
  if (level->ranks > 1) PetscCall(ReduceReals(own->moves->map->comm, MPIU_SUM, TEST_SUMS, sums));
  for (int k = 0; k < TEST_SUMS; k++) dots[k] = sums[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All visits to a coarse level for one to the level above. Overwrites the right-hand side. */
static PetscErrorCode SolveLevel(const Cycle *cycle, PetscInt l)
{
  const Level *const      level = &cycle->hierarchy->level[l];
  PetscReal *const *const array = level->sweeping.array;
  PetscReal *const b = array[LEVEL_RHS], *const first = array[LEVEL_SOLUTION], *const image = array[LEVEL_IMAGE], *const second = array[LEVEL_SECOND];
  const PetscInt  size   = level->sweeping.moves->sweeps.size;
  const PetscBool twice  = (PetscBool)(level->visits > 1 && cycle->type != PC_FSAISINGMG_CYCLE_V);
  const PetscBool krylov = (PetscBool)(cycle->type == PC_FSAISINGMG_CYCLE_K && (twice || level->stretched));
  PetscScalar     dots[6], alpha = 1, beta = 1;

  PetscFunctionBegin;
  PetscCall(Visit(cycle, l, b, first, twice || krylov ? image : NULL));
  if (twice) {
    VectorsCombine(size, &(Combination){1, -1, .x = b, .u = image, .y = b});
    PetscCall(Visit(cycle, l, b, second, krylov ? array[LEVEL_PRODUCT] : NULL));
  }
  if (krylov) PetscCall(TestSteps(cycle, level, dots));
  if (krylov && twice) StepLengths(dots, &alpha, &beta);
  else if (krylov) alpha = Quotient(dots[0], dots[1], 1);
  if (krylov || twice) VectorsCombine(size, &(Combination){PetscRealPart(alpha), PetscRealPart(beta), .x = first, .u = twice ? second : NULL, .y = first});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `image` is NULL, or gets the matrix times x. */
static PetscErrorCode Visit(const Cycle *cycle, PetscInt l, const PetscReal b[], PetscReal x[], PetscReal image[])
{
  const Level *const  level = &cycle->hierarchy->level[l];
  const Moves *const  moves = level->sweeping.moves;
  const PetscLogEvent event = LevelEvent(cycle->hierarchy, FSAISING_LevelApply, l);
  PetscReal *const    u     = level->sweeping.array[LEVEL_UPDATE];

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  if (l == cycle->hierarchy->count - 1) PetscCall(SolveCoarsest(cycle, level, b, x));
  else {
    /* u = (I - L)^-1 b has the residual (S + U + R) u. */
    SweepsRelax(&moves->sweeps, &(Relaxation){.b = b, .x = u});
    PetscCall(AddUnswept(moves, PETSC_FALSE, NULL, u, x));
    PetscCall(Restrict(cycle, level, x));
    PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
    if (TransferStays(&level->down)) PetscCall(SolveLevel(cycle, l + 1));
    PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
    PetscCall(Prolong(cycle, level, u));
    /* Expectations are judged by their largest residual, which the steps between aggregates make up. */
    if (cycle->expectation) PetscCall(SweepAgain(moves, (Relaxation){.b = b, .u = u, .x = u}, x));
    /* x = (I - U)^-1 (b + (S + L + R) u) has the image b + (S + L + R) (u - x). */
    PetscCall(SweepAgain(moves, (Relaxation){PETSC_TRUE, b, u, x, (PetscBool)(image != NULL)}, x));
    if (image) PetscCall(AddUnswept(moves, PETSC_TRUE, b, u, image));
    PetscCall(PetscLogFlops((4 + 2 * cycle->expectation + (image != NULL)) * SweepsEntries(&moves->sweeps) + 10.0 * moves->sweeps.n));
  }
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VisitFinest(const void *cycle, const PetscReal b[], PetscReal x[])
{
  return Visit((const Cycle *)cycle, 0, b, x, NULL);
}

PetscErrorCode HierarchySweep(const Hierarchy *hierarchy, PCFSAISingMGCycle type, Vec b, Vec x)
{
  const Cycle cycle = {hierarchy, type, hierarchy->weights.expectation};

  return MovesMapVec(hierarchy->level[0].sweeping.moves, VisitFinest, &cycle, hierarchy->weights.right, b, x);
}
