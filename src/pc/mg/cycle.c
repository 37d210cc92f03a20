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
  } else if (!cycle->transpose && OperatorExists(&level->op)) PetscCall(OperatorMultiplyVec(&level->op, 1, x, NULL, y));
  else PetscCall((cycle->transpose ? MatMultTranspose : MatMult)(level->product, x, y));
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
  if (!first && !cycle->transpose && OperatorExists(&level->op)) PetscCall(OperatorMultiplyVec(&level->op, -1, x, b, residual));
  else if (!first) {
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
  if (TransferStays(down)) {
    PetscCall(VecGetArrayWrite(coarse->work[LEVEL_RHS], &rhs));
    for (PetscInt g = 0; g < down->aggregates.n; g++) rhs[g] = coarse->inverseDiagonal[g] != 0 ? sums[g] : 0;
    PetscCall(VecRestoreArrayWrite(coarse->work[LEVEL_RHS], &rhs));
  }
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
  if (TransferStays(down)) {
    PetscCall(VecGetArrayRead(level[1].work[LEVEL_SOLUTION], &solution));
    PetscCall(PetscArraycpy(values, solution, down->aggregates.n));
    PetscCall(VecRestoreArrayRead(level[1].work[LEVEL_SOLUTION], &solution));
  }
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

/* The test vector of a step is then the step itself, as in conjugate gradients. Otherwise it is the step's image, as in GCR, weighed by the inverse diagonal. */
static inline PetscBool IsGalerkin(const Hierarchy *hierarchy)
{
  return (PetscBool)(hierarchy->symmetric || hierarchy->weights.expectation);
}

/* This rank's part of the products of a test vector with three others. */
static PetscErrorCode TestAgainst(const Cycle *cycle, const Level *level, Vec tested, const Vec others[3], PetscScalar dots[3])
{
  const PetscBool    galerkin = IsGalerkin(cycle->hierarchy), relative = cycle->hierarchy->weights.relative;
  const PetscScalar *test, *a, *b, *c;
  PetscScalar        sa = 0, sb = 0, sc = 0;

  PetscFunctionBegin;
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
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The products for StepLengths(), in one reduction. With one step only the first two count. */
static PetscErrorCode TestSteps(const Cycle *cycle, const Level *level, PetscMPIInt steps, PetscScalar dots[6])
{
  const Vec *const work    = level->work;
  const Vec        step[2] = {work[LEVEL_SOLUTION], work[LEVEL_SECOND]}, others[3] = {work[LEVEL_RHS], work[LEVEL_IMAGE], work[steps > 1 ? LEVEL_PRODUCT : LEVEL_IMAGE]};
  const PetscBool  galerkin  = IsGalerkin(cycle->hierarchy);
  Vec              tested[2] = {galerkin ? step[0] : others[1], galerkin ? step[1] : others[2]};

  PetscFunctionBegin;
  if (!level->native.scratch) {
    for (PetscMPIInt s = 0; s < steps; s++) PetscCall(TestAgainst(cycle, level, tested[s], others, &dots[3 * (size_t)s]));
    if (level->ranks > 1) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 3 * steps, MPIU_SCALAR, MPIU_SUM, PetscObjectComm((PetscObject)step[0])));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscMPIInt s = 0; s < steps && !galerkin; s++) {
    const Vec weighed = s ? work[LEVEL_UPDATE] : level->native.scratch;

    PetscCall(VecPointwiseMult(weighed, tested[s], level->native.metric));
    tested[s] = weighed;
  }
  /* VecMDot() does not take the same vector twice. */
  for (PetscMPIInt k = 0; k < 3 * steps; k++) PetscCall(VecDotBegin(others[k % 3], tested[k / 3], &dots[k]));
  for (PetscMPIInt k = 0; k < 3 * steps; k++) PetscCall(VecDotEnd(others[k % 3], tested[k / 3], &dots[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As many steps of a Krylov method as the coarse level has visits, each preconditioned by the cycle. Overwrites the right-hand side. */
static PetscErrorCode SolveByKrylov(const Cycle *cycle, PetscInt l)
{
  const Level *const level = &cycle->hierarchy->level[l];
  const Vec          b = level->work[LEVEL_RHS], first = level->work[LEVEL_SOLUTION], image = level->work[LEVEL_IMAGE], second = level->work[LEVEL_SECOND];
  PetscScalar        dots[6], alpha, beta;

  PetscFunctionBegin;
  PetscCall(Visit(cycle, l, b, first));
  PetscCall(Multiply(cycle, level, first, image));
  if (level->visits == 1) {
    PetscCall(TestSteps(cycle, level, 1, dots));
    PetscCall(VecScale(first, Quotient(dots[0], dots[1], 1)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecAXPY(b, -1, image));
  PetscCall(Visit(cycle, l, b, second));
  PetscCall(Multiply(cycle, level, second, level->work[LEVEL_PRODUCT]));
  PetscCall(TestSteps(cycle, level, 2, dots));
  StepLengths(dots, &alpha, &beta);
  PetscCall(VecsCombine(first, beta, second, 0, NULL, alpha));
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
  PetscCall(VecsCombine(x, factor, level->work[LEVEL_SECOND], 0, NULL, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveLevel(const Cycle *cycle, PetscInt l)
{
  const Level *const level = &cycle->hierarchy->level[l];

  if (cycle->type == PC_FSAISINGMG_CYCLE_K && (level->visits > 1 || level->stretched)) return SolveByKrylov(cycle, l);
  if (cycle->type == PC_FSAISINGMG_CYCLE_W && level->visits > 1) return SolveByRepeating(cycle, l);
  return Visit(cycle, l, level->work[LEVEL_RHS], level->work[LEVEL_SOLUTION]);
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
  if (TransferStays(&level->down)) PetscCall(SolveLevel(cycle, l + 1));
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
