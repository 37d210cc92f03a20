/*
  The cycles on chains of moves, which the solvers use where they can: Gauss-Seidel forward before the coarse level, and backward after it.
  Both residuals and the product for the K-cycle fall out of the sweeps, so a visit reads the moves two and a half times.

  Unknowns are flows, or expectations. An aggregate's flow out is divided among its nodes as theirs are, and the transpose averages a drift.
*/
#include "pc/mg/hierarchy.h"

typedef struct {
  const Hierarchy  *hierarchy;
  PCFSAISingMGCycle type;
  PetscBool         expectation;
} Cycle;

static PetscErrorCode Visit(const Cycle *cycle, PetscInt l, const PetscScalar b[], PetscScalar x[], PetscScalar image[]);

/* u = (I - L)^-1 b, and its residual r = (S + U + R) u. */
static PetscErrorCode SweepForward(const Sweeps *sweeps, const PetscScalar b[], PetscScalar *restrict u, PetscScalar *restrict r)
{
  const Triangle         lower = sweeps->lower, upper = sweeps->upper;
  const PetscReal *const stay = sweeps->moves->stay;
  const PetscInt         n    = sweeps->moves->halo.n;

  PetscFunctionBegin;
  if (sweeps->gather) {
    for (PetscInt i = 0; i < n; i++) u[i] = GatherRow(lower, PETSC_FALSE, i, b[i], u);
    for (PetscInt i = n - 1; i >= 0; i--) r[i] = GatherRow(upper, PETSC_TRUE, i, stay[i] * u[i], u);
  } else {
    PetscCall(PetscArraycpy(u, b, n));
    for (PetscInt i = 0; i < n; i++) {
      const PetscScalar value = SweepRow(lower, PETSC_FALSE, PETSC_FALSE, i, i, u);

      r[i] = stay[i] * value;
      ScatterRow(upper, PETSC_FALSE, i, value, r);
    }
  }
  PetscCall(SweepsAddCrossings(sweeps, 1, u, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = (I - U)^-1 (b + (S + L + R) u). Its image is then b + (S + L + R) (u - x), for which u is overwritten. */
static PetscErrorCode SweepBackward(const Sweeps *sweeps, const PetscScalar b[], PetscScalar *restrict u, PetscScalar *restrict x, PetscScalar *restrict image)
{
  const Triangle         lower = sweeps->lower, upper = sweeps->upper;
  const PetscReal *const stay = sweeps->moves->stay;
  const PetscInt         n    = sweeps->moves->halo.n;

  PetscFunctionBegin;
  if (sweeps->gather)
    for (PetscInt i = 0; i < n; i++) x[i] = GatherRow(lower, PETSC_FALSE, i, b[i] + stay[i] * u[i], u);
  else
    for (PetscInt i = n - 1; i >= 0; i--) {
      x[i] = b[i] + stay[i] * u[i];
      ScatterRow(lower, PETSC_TRUE, i, u[i], x);
    }
  PetscCall(SweepsAddCrossings(sweeps, 1, u, x));
  if (!image) PetscCall(SweepsSolve(sweeps, PETSC_FALSE, x));
  else if (sweeps->gather) {
    for (PetscInt i = n - 1; i >= 0; i--) u[i] -= SweepRow(upper, PETSC_TRUE, PETSC_TRUE, i, i, x);
    for (PetscInt i = 0; i < n; i++) image[i] = GatherRow(lower, PETSC_FALSE, i, b[i] + stay[i] * u[i], u);
  } else
    for (PetscInt i = n - 1; i >= 0; i--) {
      const PetscScalar change = u[i] -= SweepRow(upper, PETSC_FALSE, PETSC_TRUE, i, i, x);

      image[i] = b[i] + stay[i] * change;
      ScatterRow(lower, PETSC_TRUE, i, change, image);
    }
  if (image) PetscCall(SweepsAddCrossings(sweeps, 1, u, image));
  PetscCall(PetscLogFlops((image ? 5 : 3) * MovesCount(sweeps->moves) + 8.0 * n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = (I - L)^-1 (b + (S + U + R) u), for rows that gather. */
static PetscErrorCode SweepForwardAgain(const Sweeps *sweeps, const PetscScalar b[], PetscScalar *restrict u, PetscScalar work[])
{
  const Triangle         lower = sweeps->lower, upper = sweeps->upper;
  const PetscReal *const stay = sweeps->moves->stay;
  const PetscInt         n    = sweeps->moves->halo.n;

  PetscFunctionBegin;
  if (sweeps->moves->halo.sf) {
    PetscCall(PetscArraycpy(work, b, n));
    PetscCall(SweepsAddCrossings(sweeps, 1, u, work));
    b = work;
  }
  for (PetscInt i = 0; i < n; i++) u[i] = GatherRow(lower, PETSC_FALSE, i, GatherRow(upper, PETSC_FALSE, i, b[i] + stay[i] * u[i], u), u);
  PetscCall(PetscLogFlops(2 * MovesCount(sweeps->moves) + 2.0 * n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restrict(const Cycle *cycle, const Level *level, const PetscScalar r[])
{
  const Transfer *const  down    = &level->down;
  const PetscReal *const outflow = level->sweeps->moves->outflow, *const inverse = level[1].inverseDiagonal;
  PetscScalar *const sums = down->buffer, *const rhs = level[1].array[LEVEL_RHS];

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(sums, TransferExtent(down)));
  if (cycle->expectation)
    for (PetscInt i = 0; i < down->n; i++) sums[down->target[i]] += outflow[i] * r[i];
  else
    for (PetscInt i = 0; i < down->n; i++) sums[down->target[i]] += r[i];
  PetscCall(HaloCollect(&down->aggregates, MPIU_SCALAR, MPIU_SUM, sums));
  for (PetscInt g = 0; g < down->aggregates.n; g++) rhs[g] = sums[g] * (cycle->expectation ? inverse[g] : inverse[g] != 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prolong(const Cycle *cycle, const Level *level, PetscScalar u[])
{
  const Transfer *const  down    = &level->down;
  const PetscReal *const outflow = level->sweeps->moves->outflow, *const inverse = level[1].inverseDiagonal;
  PetscScalar *const values = down->buffer, *const solution = level[1].array[LEVEL_SOLUTION];

  PetscFunctionBegin;
  for (PetscInt g = 0; g < down->aggregates.n; g++) values[g] = cycle->expectation ? solution[g] : solution[g] * inverse[g];
  PetscCall(HaloSpread(&down->aggregates, MPIU_SCALAR, values));
  values[TransferExtent(down) - 1] = 0;
  if (cycle->expectation)
    for (PetscInt i = 0; i < down->n; i++) u[i] += values[down->target[i]];
  else
    for (PetscInt i = 0; i < down->n; i++) u[i] += outflow[i] * values[down->target[i]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveCoarsest(const Cycle *cycle, const Level *level, const PetscScalar b[], PetscScalar x[])
{
  const Moves *const moves = level->sweeps->moves;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < moves->halo.n; i++) x[i] = cycle->expectation ? moves->outflow[i] * b[i] : b[i];
  PetscCall(DenseGTHSolve(&cycle->hierarchy->coarsest, cycle->expectation, x, x));
  for (PetscInt i = 0; i < moves->halo.n && !cycle->expectation; i++) x[i] *= moves->outflow[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The products for StepLengths(). The K-cycle tests against its steps, as CG does: with balanced weights the symmetric part of the matrix is positive. */
static PetscErrorCode TestSteps(const Cycle *cycle, const Level *level, PetscScalar dots[6])
{
  const PetscScalar *const r = level->array[LEVEL_RHS], *const first = level->array[LEVEL_SOLUTION], *const image = level->array[LEVEL_IMAGE];
  const PetscScalar *const second = level->visits > 1 ? level->array[LEVEL_SECOND] : first, *const secondImage = level->visits > 1 ? level->array[LEVEL_PRODUCT] : image;
  const PetscReal *const metric  = cycle->expectation ? level->sweeps->moves->outflow : level->inverseDiagonal;
  PetscScalar            sums[6] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < level->n; i++) {
    const PetscScalar s = metric[i] * first[i], t = metric[i] * second[i];

    sums[0] += s * r[i];
    sums[1] += s * image[i];
    sums[2] += s * secondImage[i];
    sums[3] += t * r[i];
    sums[4] += t * image[i];
    sums[5] += t * secondImage[i];
  }
  for (int k = 0; k < 6; k++) dots[k] = sums[k];
  if (level->ranks > 1) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 6, MPIU_SCALAR, MPIU_SUM, level->sweeps->moves->halo.map->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All visits to a coarse level for one to the level above. Overwrites the right-hand side. */
static PetscErrorCode SolveLevel(const Cycle *cycle, PetscInt l)
{
  const Level *const level = &cycle->hierarchy->level[l];
  PetscScalar *const b = level->array[LEVEL_RHS], *const first = level->array[LEVEL_SOLUTION], *const image = level->array[LEVEL_IMAGE], *const second = level->array[LEVEL_SECOND];
  const PetscBool twice  = (PetscBool)(level->visits > 1 && cycle->type != PC_FSAISINGMG_CYCLE_V);
  const PetscBool krylov = (PetscBool)(cycle->type == PC_FSAISINGMG_CYCLE_K && (twice || level->stretched));
  PetscScalar     dots[6], alpha = 1, beta = 1;

  PetscFunctionBegin;
  PetscCall(Visit(cycle, l, b, first, twice || krylov ? image : NULL));
  if (twice) {
    for (PetscInt i = 0; i < level->n; i++) b[i] -= image[i];
    PetscCall(Visit(cycle, l, b, second, krylov ? level->array[LEVEL_PRODUCT] : NULL));
  }
  if (krylov) PetscCall(TestSteps(cycle, level, dots));
  if (twice) {
    if (krylov) StepLengths(dots, &alpha, &beta);
    for (PetscInt i = 0; i < level->n; i++) first[i] = alpha * first[i] + beta * second[i];
  } else if (krylov) {
    alpha = Quotient(dots[0], dots[1], 1);
    for (PetscInt i = 0; i < level->n; i++) first[i] *= alpha;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `image` is NULL, or gets the matrix times x. */
static PetscErrorCode Visit(const Cycle *cycle, PetscInt l, const PetscScalar b[], PetscScalar x[], PetscScalar image[])
{
  const Level *const  level = &cycle->hierarchy->level[l];
  const PetscLogEvent event = LevelEvent(cycle->hierarchy, FSAISING_LevelApply, l);
  PetscScalar *const  u     = level->array[LEVEL_UPDATE];

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  if (l == cycle->hierarchy->count - 1) PetscCall(SolveCoarsest(cycle, level, b, x));
  else {
    PetscCall(SweepForward(level->sweeps, b, u, x));
    PetscCall(Restrict(cycle, level, x));
    PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
    if (TransferStays(&level->down)) PetscCall(SolveLevel(cycle, l + 1));
    PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
    PetscCall(Prolong(cycle, level, u));
    /* Expectations are judged by their largest residual, which the steps between aggregates make up. */
    if (cycle->expectation) PetscCall(SweepForwardAgain(level->sweeps, b, u, x));
    PetscCall(SweepBackward(level->sweeps, b, u, x, image));
  }
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySweep(const Hierarchy *hierarchy, PCFSAISingMGCycle type, Vec b, Vec x)
{
  const Cycle        cycle = {hierarchy, type, hierarchy->weights.expectation};
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(Visit(&cycle, 0, in, out, NULL));
  for (PetscInt i = 0; hierarchy->weights.right && i < hierarchy->level[0].sweeps->moves->halo.n; i++) out[i] *= hierarchy->weights.right[i];
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}
