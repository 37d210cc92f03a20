/* Both factors are kept by rows, so that each is one product that only gathers: no triangular solve, and no row waits for another. */
#include "fsai/apply.h"
#include "sys/collective.h"

/* Longer steps than 1 blow up for a while along a drift, even where the eigenvalues would allow them. */
#define DAMPING 0.9

/* Chebyshev's interval starts at this over the square of the steps. */
#define LOW_END 1.25

/* More steps repeat the polynomial, since one of a higher degree would amplify the rounding. */
#define MOST_ROOTS 12

#define MOST_STAGES 32

/*
  The preconditioned matrix is similar to an M-matrix with a unit diagonal, so its eigenvalues lie in the disc |1 - z| <= 1. For that, equal steps are best.
  If they are real, the lengths are the inverse roots of Chebyshev's polynomial. Long and short ones take turns, which keeps the rounding small.
*/
PetscReal StepLength(PetscInt step, PetscInt steps, PetscBool symmetric)
{
  const PetscInt  degree = PetscMin(steps - step / MOST_ROOTS * MOST_ROOTS, MOST_ROOTS), turn = step % MOST_ROOTS, root = turn % 2 ? degree - 1 - turn / 2 : turn / 2;
  const PetscReal low = LOW_END / (PetscReal)(degree * degree);

  if (steps == 1) return 1;
  if (!symmetric || degree == 1) return DAMPING;
  return 2 / (2 + low + (2 - low) * PetscCosReal(PETSC_PI * ((PetscReal)root + 0.5) / (PetscReal)degree));
}

/* The local rows that count: the generalized inverse has a zero for the last entry of D^-1. */
static PetscInt ActiveRows(const Factors *factors)
{
  const PetscLayout map = factors->halo.map;

  return factors->generalizedInverse && map->n && map->rend == map->N ? map->n - 1 : map->n;
}

static PetscErrorCode LayOutFactors(Factors *factors, const Application *how, Layout *layout)
{
  const Side      in = how->transpose ? SIDE_UPPER : SIDE_LOWER, out = how->transpose ? SIDE_LOWER : SIDE_UPPER;
  const PetscInt  active = ActiveRows(factors);
  const PetscReal last   = active < factors->halo.n ? factors->scale[active] : 0;

  PetscFunctionBegin;
  if (active < factors->halo.n) factors->scale[active] = 0;
  PetscCall(OperatorFromRows(&factors->halo, &factors->part[in], factors->scale, PETSC_FALSE, how->single, &layout->first));
  if (active < factors->halo.n) factors->scale[active] = last;
  PetscCall(OperatorFromRows(&factors->halo, &factors->part[out], NULL, PETSC_TRUE, how->single, &layout->second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetLayout(Applier *applier, const Application *how, const Layout **made)
{
  Layout *const layout = &applier->layout[how->transpose][how->single];

  PetscFunctionBegin;
  *made = layout;
  if (OperatorExists(&layout->second)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(FSAISING_LayOut, 0, 0, 0, 0));
  PetscCall(LayOutFactors(applier->factors, how, layout));
  PetscCall(PetscLogEventEnd(FSAISING_LayOut, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where slices share their records, precision costs nothing. A copy in double precision can then serve the Krylov method too. */
PetscErrorCode ApplierCopyMatrix(Applier *applier, const Application *how)
{
  const Factors *const factors = applier->factors;
  const Layout        *layout  = NULL;
  Operand              operand = {0};
  PetscInt             most[2];

  PetscFunctionBegin;
  if (OperatorExists(&applier->A[how->transpose])) PetscFunctionReturn(PETSC_SUCCESS);
  if (how->single) PetscCall(GetLayout(applier, how, &layout));
  PetscCall(PetscLogEventBegin(FSAISING_LayOut, 0, 0, 0, 0));
  most[0] = layout && SlicesBytes(&layout->first.own) > sizeof(float) * layout->first.own.entries;
  if (applier->flip) PetscCall(OperandCreate(how->A, &operand));
  PetscCall(OperatorFromMat(applier->flip ? operand.A : how->A, how->transpose, (PetscBool)most[0], &applier->A[how->transpose]));
  PetscCall(OperandDestroy(&operand));
  most[1] = PetscMax(factors->reach, applier->A[how->transpose].reach);
  PetscCall(ReduceInts(factors->halo.map->comm, MPI_MAX, 2, most));
  if (!how->transpose) applier->exact = (PetscBool)(!most[0] && !applier->flip);
  applier->reach     = PetscMax(applier->reach, most[1]);
  applier->symmetric = (PetscBool)(factors->shared && !factors->signs.outside && !applier->flip);
  PetscCall(MatLooksSymmetric(how->A, &applier->symmetric));
  PetscCall(PetscLogEventEnd(FSAISING_LayOut, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the pages that are used cost anything. */
static PetscErrorCode Reserve(Applier *applier, PetscInt columns)
{
  const size_t size = (size_t)applier->factors->halo.n * (size_t)columns + 1;

  PetscFunctionBegin;
  if (columns <= applier->columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(applier->between));
  PetscCall(PetscFree(applier->residual));
  PetscCall(PetscFree(applier->flipped));
  PetscCall(MallocLarge(size, &applier->between));
  PetscCall(MallocLarge(size, &applier->residual));
  if (applier->flip) PetscCall(MallocLarge(size, &applier->flipped));
  applier->columns = columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = diag(scale) x, which may be in place. */
static void ScaleColumns(PetscInt n, const PetscReal scale[], Columns columns)
{
  for (size_t c = 0; c < (size_t)columns.count; c++) {
    const PetscReal *const x = columns.x + c * columns.xStride;
    PetscReal *const       y = columns.y + c * columns.yStride;

    for (PetscInt i = 0; i < n; i++) y[i] = scale[i] * x[i];
  }
}

/* Products that wait to be done together. */
typedef struct {
  int       count;
  PetscInt  reach;
  WaveStage stage[MOST_STAGES];
} Queue;

static PetscErrorCode Flush(Queue *queue)
{
  PetscFunctionBegin;
  PetscCall(OperatorsMultiply(queue->count, queue->stage));
  queue->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Enqueue(Queue *queue, const Operator *op, PetscBool below, PetscBool above, Product product)
{
  PetscFunctionBegin;
  if (queue->count == MOST_STAGES) PetscCall(Flush(queue));
  queue->stage[queue->count++] = (WaveStage){&op->own, product, below ? queue->reach : 0, above ? queue->reach : 0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product with U D^-1 L. */
static PetscErrorCode EnqueueFactors(Queue *queue, const Layout *layout, PetscReal between[], Product product)
{
  const size_t n = (size_t)layout->first.own.rows;

  PetscFunctionBegin;
  PetscCall(Enqueue(queue, &layout->first, PETSC_TRUE, PETSC_FALSE, (Product){1, product.x, NULL, between, product.more, product.xStride, .yStride = n}));
  product.x       = between;
  product.xStride = n;
  PetscCall(Enqueue(queue, &layout->second, PETSC_FALSE, PETSC_TRUE, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Richardson's iteration from zero. If x is preconditioned, the first step only scales it, and is left to the second. */
static PetscErrorCode TakeSteps(const Applier *applier, const Layout *layout, const Application *how, Columns c)
{
  const Operator *const A     = &applier->A[how->transpose];
  const PetscInt        more  = c.count - 1;
  const size_t          n     = (size_t)applier->factors->halo.n;
  const PetscReal       first = StepLength(0, how->steps, applier->symmetric);
  PetscReal *const      r     = applier->residual;
  Queue                 queue;

  PetscFunctionBegin;
  queue.count = 0;
  queue.reach = how->steps > 1 ? applier->reach : applier->factors->reach;
  if (!how->preconditioned) PetscCall(EnqueueFactors(&queue, layout, applier->between, (Product){first, c.x, NULL, c.y, more, c.xStride, .yStride = c.yStride}));
  for (PetscInt step = 1; step < how->steps; step++) {
    const PetscReal length   = StepLength(step, how->steps, applier->symmetric);
    Product         residual = {-1, c.y, c.x, r, more, c.yStride, c.xStride, .yStride = n}, update = {length, r, c.y, c.y, more, n, c.yStride, .yStride = c.yStride};

    if (how->preconditioned) {
      residual = (Product){step > 1 ? -1 : -first, step > 1 ? c.y : c.x, .y = r};
      update   = (Product){length, r, step > 1 ? c.y : NULL, c.y, .v = c.x, .beta = step > 1 ? length : first + length};
    }
    PetscCall(Enqueue(&queue, A, PETSC_TRUE, PETSC_TRUE, residual));
    PetscCall(EnqueueFactors(&queue, layout, applier->between, update));
  }
  if (how->image) PetscCall(Enqueue(&queue, A, PETSC_TRUE, PETSC_TRUE, (Product){1, c.y, .y = how->preconditioned ? r : how->image}));
  if (how->image && how->preconditioned) PetscCall(EnqueueFactors(&queue, layout, applier->between, (Product){1, r, .y = how->image}));
  PetscCall(Flush(&queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ApplierApply(Applier *applier, const Application *how, Columns columns)
{
  const PetscInt n = applier->factors->halo.n;
  const Layout  *layout;

  PetscFunctionBegin;
  PetscCall(GetLayout(applier, how, &layout));
  if (how->steps > 1) PetscCall(ApplierCopyMatrix(applier, how));
  PetscCall(Reserve(applier, PetscMin(columns.count, MOST_COLUMNS)));
  for (size_t c = 0; c < (size_t)columns.count; c += MOST_COLUMNS) {
    Columns some = {PetscMin(columns.count - (PetscInt)c, MOST_COLUMNS), c ? columns.x + c * columns.xStride : columns.x, c ? columns.y + c * columns.yStride : columns.y,
                    columns.xStride, columns.yStride};

    if (applier->flip && !how->transpose && !how->preconditioned) {
      ScaleColumns(n, applier->flip, (Columns){some.count, some.x, applier->flipped, some.xStride, (size_t)n});
      some.x       = applier->flipped;
      some.xStride = (size_t)n;
    }
    PetscCall(TakeSteps(applier, layout, how, some));
    if (applier->flip && how->transpose) ScaleColumns(n, applier->flip, (Columns){some.count, some.y, some.y, some.yStride, some.yStride});
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareHalf(Applier *applier, Side side)
{
  const Factors *const factors = applier->factors;
  const PetscInt       active  = ActiveRows(factors);

  PetscFunctionBegin;
  if (applier->halfScale[side]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(factors->halo.n + 1, &applier->halfScale[side]));
  for (PetscInt i = 0; i < active; i++) {
    const PetscReal upper = PetscSqrtReal(PetscAbsReal(factors->scale[i]) * (FactorsPivot(factors, SIDE_LOWER, i) / FactorsPivot(factors, SIDE_UPPER, i)));

    applier->halfScale[side][i] = side == SIDE_UPPER ? upper : 1 / upper;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* D^(-1/2) L S, which also carries the sign of A, or U D^(-1/2). */
PetscErrorCode ApplierApplyHalf(Applier *applier, Side side, PetscBool single, const PetscReal x[], PetscReal y[])
{
  const PetscInt n = applier->factors->halo.n;
  const Layout  *layout;

  PetscFunctionBegin;
  PetscCall(GetLayout(applier, &(Application){.single = single, .steps = 1}, &layout));
  PetscCall(Reserve(applier, 1));
  PetscCall(PrepareHalf(applier, side));
  if (side == SIDE_UPPER || applier->flip) {
    ScaleColumns(n, side == SIDE_UPPER ? applier->halfScale[side] : applier->flip, (Columns){1, x, applier->between, 0, 0});
    x = applier->between;
  }
  PetscCall(OperatorMultiply(side == SIDE_UPPER ? &layout->second : &layout->first, &(Product){.alpha = 1, .x = x, .y = y}));
  if (side == SIDE_LOWER) ScaleColumns(n, applier->halfScale[side], (Columns){1, y, y, 0, 0});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ApplierReset(Applier *applier)
{
  PetscFunctionBegin;
  for (int k = 0; k < 4; k++) {
    Layout *const layout = &applier->layout[k / 2][k % 2];

    PetscCall(OperatorDestroy(&layout->first));
    PetscCall(OperatorDestroy(&layout->second));
  }
  for (int k = 0; k < 2; k++) PetscCall(OperatorDestroy(&applier->A[k]));
  for (Side side = 0; side < SIDES; side++) PetscCall(PetscFree(applier->halfScale[side]));
  PetscCall(PetscFree(applier->between));
  PetscCall(PetscFree(applier->residual));
  PetscCall(PetscFree(applier->flipped));
  applier->columns = applier->reach = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
