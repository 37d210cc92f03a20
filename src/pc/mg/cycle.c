/* The V-, W- and K-cycles. */
#include "pc/mg/hierarchy.h"

/* Plain aggregation corrects too little. For a symmetric matrix any factor below 2 keeps the W-cycle positive definite. */
#define OVERCORRECTION 1.6

typedef struct {
  Hierarchy        *hierarchy;
  PCFSAISingMGCycle type;
  PetscBool         transpose;
} Cycle;

static PetscErrorCode Visit(const Cycle *cycle, PetscInt l, Vec b, Vec x);

static PetscErrorCode Multiply(const Cycle *cycle, const Level *level, Vec x, Vec y)
{
  Native *const native = &cycle->hierarchy->level[level - cycle->hierarchy->level].native;

  PetscFunctionBegin;
  if (cycle->transpose && native->scratch) {
    if (!native->transposed) PetscCall(MatCreateNativeTranspose(level->A, &native->transposed));
    PetscCall(MatMult(native->transposed, x, y));
  } else PetscCall((cycle->transpose ? MatMultTranspose : MatMult)(level->product, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = update scaled by the damping, with the Jacobi part of the step if there is one; or x += that, unless `update` is x. */
static PetscErrorCode TakeStep(const Level *level, Vec residual, Vec update, Vec x)
{
  const PetscReal    damping = level->damping;
  const PetscScalar *r, *jacobi, *step;
  PetscScalar       *values;

  PetscFunctionBegin;
  if (!level->jacobi || level->native.scratch) {
    PetscCall(update == x ? VecScale(x, damping) : VecAXPY(x, damping, update));
    if (level->jacobi) PetscCall(VecPointwiseMult(level->native.scratch, level->jacobi, residual));
    if (level->jacobi) PetscCall(VecAXPY(x, 1, level->native.scratch));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayRead(residual, &r));
  PetscCall(VecGetArrayRead(level->jacobi, &jacobi));
  PetscCall(VecGetArray(x, &values));
  if (update == x)
    for (PetscInt i = 0; i < level->down.n; i++) values[i] = damping * values[i] + jacobi[i] * r[i];
  else {
    PetscCall(VecGetArrayRead(update, &step));
    for (PetscInt i = 0; i < level->down.n; i++) values[i] += damping * step[i] + jacobi[i] * r[i];
    PetscCall(VecRestoreArrayRead(update, &step));
  }
  PetscCall(VecRestoreArray(x, &values));
  PetscCall(VecRestoreArrayRead(level->jacobi, &jacobi));
  PetscCall(VecRestoreArrayRead(residual, &r));
  PetscCall(PetscLogFlops(4.0 * level->down.n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Improves x, which counts as zero before the first sweep. */
static PetscErrorCode Smooth(const Cycle *cycle, const Level *level, PetscBool first, Vec b, Vec x)
{
  const Vec residual = first ? b : level->work[LEVEL_PRODUCT], update = first ? x : level->work[LEVEL_UPDATE];

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(FSAISING_Smooth, 0, 0, 0, 0));
  if (!first) {
    PetscCall(Multiply(cycle, level, x, residual));
    PetscCall(VecAYPX(residual, -1, b));
  }
  if (level->sweep) {
    PetscCall((cycle->transpose ? PCApplyTranspose : PCApply)(level->sweep, residual, update));
    PetscCall(TakeStep(level, residual, update, x));
  } else {
    PetscCall(KSPSetInitialGuessNonzero(level->smoother, PETSC_FALSE));
    PetscCall((cycle->transpose ? KSPSolveTranspose : KSPSolve)(level->smoother, residual, update));
    if (!first) PetscCall(VecAXPY(x, 1, update));
  }
  PetscCall(PetscLogEventEnd(FSAISING_Smooth, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weights on the way down from level l, or on the way up to it. */
static const PetscReal *WeightsOf(const Cycle *cycle, PetscInt l, PetscBool down)
{
  if (l > 0) return NULL;
  return down != cycle->transpose ? cycle->hierarchy->weights.left : cycle->hierarchy->weights.right;
}

/* Sums b - product over each aggregate, into the right-hand side of the next level. */
static PetscErrorCode Restrict(const Cycle *cycle, PetscInt l, Vec b, Vec product)
{
  const Level *const level = &cycle->hierarchy->level[l], *const coarse = level + 1;
  const Transfer *const  down   = &level->down;
  const PetscReal *const weight = WeightsOf(cycle, l, PETSC_TRUE);
  const PetscScalar     *plus, *minus;
  PetscScalar           *sums = down->buffer, *rhs;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(FSAISING_Transfer, 0, 0, 0, 0));
  PetscCall(PetscArrayzero(sums, TransferExtent(down)));
  PetscCall(VecGetArrayRead(b, &plus));
  PetscCall(VecGetArrayRead(product, &minus));
  if (weight)
    for (PetscInt i = 0; i < down->n; i++) sums[down->target[i]] += weight[i] * (plus[i] - minus[i]);
  else
    for (PetscInt i = 0; i < down->n; i++) sums[down->target[i]] += plus[i] - minus[i];
  PetscCall(VecRestoreArrayRead(product, &minus));
  PetscCall(VecRestoreArrayRead(b, &plus));
  PetscCall(PetscLogFlops(2.0 * down->n));
  PetscCall(HaloCollect(&down->aggregates, MPIU_SCALAR, MPIU_SUM, sums));
  /* An aggregate that is a whole closed class has nothing to correct; what reaches it is rounding. */
  PetscCall(VecGetArrayWrite(coarse->work[LEVEL_RHS], &rhs));
  for (PetscInt g = 0; g < down->aggregates.n; g++) rhs[g] = coarse->inverseDiagonal[g] != 0 ? sums[g] : 0;
  PetscCall(VecRestoreArrayWrite(coarse->work[LEVEL_RHS], &rhs));
  PetscCall(PetscLogEventEnd(FSAISING_Transfer, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prolong(const Cycle *cycle, PetscInt l, Vec x)
{
  const Level *const     level  = &cycle->hierarchy->level[l];
  const Transfer *const  down   = &level->down;
  const PetscReal *const weight = WeightsOf(cycle, l, PETSC_FALSE);
  const PetscScalar     *solution;
  PetscScalar           *values = down->buffer, *fine;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(FSAISING_Transfer, 0, 0, 0, 0));
  PetscCall(VecGetArrayRead(level[1].work[LEVEL_SOLUTION], &solution));
  PetscCall(PetscArraycpy(values, solution, down->aggregates.n));
  PetscCall(VecRestoreArrayRead(level[1].work[LEVEL_SOLUTION], &solution));
  PetscCall(HaloSpread(&down->aggregates, MPIU_SCALAR, values));
  values[TransferExtent(down) - 1] = 0;
  PetscCall(VecGetArray(x, &fine));
  if (weight)
    for (PetscInt i = 0; i < down->n; i++) fine[i] += weight[i] * values[down->target[i]];
  else
    for (PetscInt i = 0; i < down->n; i++) fine[i] += values[down->target[i]];
  PetscCall(VecRestoreArray(x, &fine));
  PetscCall(PetscLogFlops(down->n));
  PetscCall(PetscLogEventEnd(FSAISING_Transfer, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The products of a test vector with up to three others, in one reduction. The test vector is the step itself where the matrix is
  symmetric or balanced both ways, as in conjugate gradients. Otherwise it is the step's image, as in GCR, weighed by the inverse diagonal.
*/
static PetscErrorCode TestAgainst(const Cycle *cycle, const Level *level, Vec step, Vec image, const Vec others[3], PetscScalar dots[3])
{
  const PetscBool    galerkin = (PetscBool)(cycle->hierarchy->symmetric || cycle->hierarchy->weights.expectation), relative = cycle->hierarchy->weights.relative;
  const Vec          tested = galerkin ? step : image;
  const PetscScalar *test, *a, *b, *c;
  PetscScalar        sa = 0, sb = 0, sc = 0;

  PetscFunctionBegin;
  if (level->native.scratch) {
    if (!galerkin) PetscCall(VecPointwiseMult(level->native.scratch, tested, level->native.metric));
    /* VecMDot() does not take the same vector twice. */
    for (PetscInt k = 0; k < 3; k++) PetscCall(VecDotBegin(others[k], galerkin ? tested : level->native.scratch, &dots[k]));
    for (PetscInt k = 0; k < 3; k++) PetscCall(VecDotEnd(others[k], galerkin ? tested : level->native.scratch, &dots[k]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayRead(tested, &test));
  PetscCall(VecGetArrayRead(others[0], &a));
  PetscCall(VecGetArrayRead(others[1], &b));
  PetscCall(VecGetArrayRead(others[2], &c));
  for (PetscInt i = 0; i < level->down.n; i++) {
    const PetscScalar t = galerkin ? PetscConj(test[i]) : PetscConj(test[i]) * level->inverseDiagonal[i] * (relative ? level->inverseDiagonal[i] : 1);

    sa += t * a[i];
    sb += t * b[i];
    sc += t * c[i];
  }
  PetscCall(VecRestoreArrayRead(others[2], &c));
  PetscCall(VecRestoreArrayRead(others[1], &b));
  PetscCall(VecRestoreArrayRead(others[0], &a));
  PetscCall(VecRestoreArrayRead(tested, &test));
  PetscCall(PetscLogFlops(7.0 * level->down.n));
  dots[0] = sa;
  dots[1] = sb;
  dots[2] = sc;
  if (level->down.aggregates.map->size > 1) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 3, MPIU_SCALAR, MPIU_SUM, PetscObjectComm((PetscObject)step)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two steps of a Krylov method on a coarse level, each preconditioned by the cycle. Overwrites the right-hand side. */
static PetscErrorCode SolveByKrylov(const Cycle *cycle, PetscInt l)
{
  const Level *const level = &cycle->hierarchy->level[l];
  const Vec          b = level->work[LEVEL_RHS], first = level->work[LEVEL_SOLUTION], image = level->work[LEVEL_IMAGE];
  const Vec          second = level->work[LEVEL_SECOND], secondImage = level->work[LEVEL_PRODUCT];
  PetscScalar        one[3], two[3], alpha, beta, overlap;

  PetscFunctionBegin;
  PetscCall(Visit(cycle, l, b, first));
  PetscCall(Multiply(cycle, level, first, image));
  PetscCall(TestAgainst(cycle, level, first, image, (Vec[]){b, image, image}, one));
  alpha = Quotient(one[0], one[1], 1);
  PetscCall(VecAXPY(b, -alpha, image));
  PetscCall(Visit(cycle, l, b, second));
  PetscCall(Multiply(cycle, level, second, secondImage));
  PetscCall(TestAgainst(cycle, level, second, secondImage, (Vec[]){b, secondImage, image}, two));
  overlap = PetscConj(two[2]);
  if (cycle->hierarchy->weights.expectation) PetscCall(VecDot(secondImage, first, &overlap));
  overlap = Quotient(overlap, one[1], 0);
  beta    = Quotient(two[0], two[1] - overlap * two[2], 0);
  PetscCall(VecAXPBY(first, beta, alpha - beta * overlap, second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two steps of a stationary iteration instead. */
static PetscErrorCode SolveByRepeating(const Cycle *cycle, PetscInt l)
{
  const Level *const level = &cycle->hierarchy->level[l];
  const Vec          b = level->work[LEVEL_RHS], x = level->work[LEVEL_SOLUTION];
  const PetscReal    factor = cycle->hierarchy->symmetric ? OVERCORRECTION : 1;

  PetscFunctionBegin;
  PetscCall(Visit(cycle, l, b, x));
  PetscCall(Multiply(cycle, level, x, level->work[LEVEL_IMAGE]));
  PetscCall(VecAXPY(b, -factor, level->work[LEVEL_IMAGE]));
  PetscCall(Visit(cycle, l, b, level->work[LEVEL_SECOND]));
  PetscCall(VecAXPBY(x, factor, factor, level->work[LEVEL_SECOND]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Visit(const Cycle *cycle, PetscInt l, Vec b, Vec x)
{
  const Level *const level = &cycle->hierarchy->level[l], *const coarse = level + 1;
  const PetscLogEvent event = LevelEvent(cycle->hierarchy, FSAISING_LevelApply, l);

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  if (l == cycle->hierarchy->count - 1) {
    PetscCall(CoarsestSolve(cycle->hierarchy, cycle->transpose, b, x));
    PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Smooth(cycle, level, PETSC_TRUE, b, x));
  PetscCall(Multiply(cycle, level, x, level->work[LEVEL_PRODUCT]));
  if (level->native.scratch) PetscCall(NativeRestrict(&level->native, cycle->transpose, b, level->work[LEVEL_PRODUCT], coarse->work[LEVEL_RHS]));
  else PetscCall(Restrict(cycle, l, b, level->work[LEVEL_PRODUCT]));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  if (coarse->visits == 1 || cycle->type == PC_FSAISINGMG_CYCLE_V) PetscCall(Visit(cycle, l + 1, coarse->work[LEVEL_RHS], coarse->work[LEVEL_SOLUTION]));
  else if (cycle->type == PC_FSAISINGMG_CYCLE_K) PetscCall(SolveByKrylov(cycle, l + 1));
  else PetscCall(SolveByRepeating(cycle, l + 1));
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  if (level->native.scratch) PetscCall(NativeProlong(&level->native, cycle->transpose, coarse->work[LEVEL_SOLUTION], x));
  else PetscCall(Prolong(cycle, l, x));
  PetscCall(Smooth(cycle, level, PETSC_FALSE, b, x));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyApply(Hierarchy *hierarchy, PCFSAISingMGCycle type, PetscBool transpose, Vec b, Vec x)
{
  const Cycle cycle = {hierarchy, type, transpose};

  return Visit(&cycle, 0, b, x);
}
