#include "operator/operator.h"

PetscErrorCode OperatorFromRows(const Halo *halo, const Rows *rows, const PetscReal scale[], PetscBool transpose, PetscBool single, Operator *op)
{
  const PetscInt    n      = rows->n;
  const SliceSource source = {n, 0, n, rows->ptr, rows->col, rows->val, 1, (PetscBool)(halo->nghost > 0), scale};
  Crossings *const  across = &op->crossings;

  PetscFunctionBegin;
  op->own = (Slices){.single = single, .diagonal = scale ? DIAGONAL_STORED : DIAGONAL_UNIT};
  PetscCall(SlicesCreate(&source, transpose, &op->own));
  PetscCall(CrossingsCreate(halo, rows->ptr[n] + n - (PetscInt)op->own.entries, transpose, across));
  for (PetscInt i = 0; i < n && halo->nghost; i++)
    for (PetscInt k = rows->ptr[i]; k < rows->ptr[i + 1] && rows->col[k] >= n; k++)
      across->entry[across->count++] = (Entry){(int32_t)i, (int32_t)(rows->col[k] - n), (scale ? scale[i] : 1) * rows->val[k]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Reach(const AIJView *view)
{
  const AIJBlock *const own = &view->own, *const remote = &view->remote;
  PetscInt reach = 0;

  for (PetscInt i = 0, row = view->map->rstart; i < view->n; i++, row++) {
    if (own->ptr[i] < own->ptr[i + 1]) reach = PetscMax(reach, PetscMax(i - own->col[own->ptr[i]], own->col[own->ptr[i + 1] - 1] - i));
    if (view->nghost && remote->ptr[i] < remote->ptr[i + 1])
      reach = PetscMax(reach, PetscMax(row - view->ghost[remote->col[remote->ptr[i]]], view->ghost[remote->col[remote->ptr[i + 1] - 1]] - row));
  }
  return reach;
}

PetscErrorCode OperatorFromMat(Mat A, PetscBool transpose, PetscBool single, Operator *op)
{
  Crossings *const across = &op->crossings;
  AIJView          view;
  Halo             halo;
  Mat              aij;

  PetscFunctionBegin;
  PetscCall(MatGetSquareAIJ(A, &aij));
  PetscCall(AIJViewOpen(aij, &view));
  op->own   = (Slices){.single = single};
  op->reach = Reach(&view);
  PetscCall(SlicesCreate(&(SliceSource){view.n, 0, view.n, view.own.ptr, view.own.col, (const PetscReal *)view.own.val, .stride = REALS_IN_SCALAR}, transpose, &op->own));
  PetscCall(HaloCreate(view.map, view.nghost, view.ghost, &halo));
  PetscCall(CrossingsCreate(&halo, AIJBlockStart(&view.remote, view.n), transpose, across));
  for (PetscInt i = 0; i < view.n && view.nghost; i++)
    for (PetscInt k = view.remote.ptr[i]; k < view.remote.ptr[i + 1]; k++)
      across->entry[across->count++] = (Entry){(int32_t)i, (int32_t)view.remote.col[k], PetscRealPart(view.remote.val[k])};
  PetscCall(HaloDestroy(&halo));
  PetscCall(AIJViewClose(&view));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishProduct(const Operator *op, const Product *product)
{
  PetscFunctionBegin;
  PetscCall(CrossingsEnd(&op->crossings, product->alpha, product->x, product->y));
  for (size_t c = 1; c <= (size_t)product->more; c++) PetscCall(CrossingsAdd(&op->crossings, product->alpha, product->x + c * product->xStride, product->y + c * product->yStride));
  PetscCall(PetscLogFlops(2 * op->own.entries * (product->more + 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first vector's ghosts travel during the product on this rank. */
PetscErrorCode OperatorMultiply(const Operator *op, const Product *product)
{
  PetscFunctionBegin;
  PetscCall(CrossingsBegin(&op->crossings, product->x));
  SlicesMultiply(&op->own, product);
  PetscCall(FinishProduct(op, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows that other ranks deal with all lie in the margins. So each rank may cut the stages into waves as it likes, and the messages stay the same. */
PetscErrorCode OperatorsMultiply(int count, const WaveStage stage[])
{
  PetscFunctionBegin;
  for (Wave wave; count > 0; count -= wave.count, stage += wave.count) {
    wave = WavePlan(count, stage, (PetscBool)(((const Operator *)stage->slices)->crossings.sf != NULL));
    if (wave.count == 1) {
      PetscCall(OperatorMultiply((const Operator *)stage->slices, &stage->product));
      continue;
    }
    WaveRun(&wave);
    for (int s = 0; s < wave.count; s++) {
      const Operator *const op = (const Operator *)stage[s].slices;

      PetscCall(CrossingsBegin(&op->crossings, stage[s].product.x));
      WaveFinishMargins(&wave, s);
      PetscCall(FinishProduct(op, &stage[s].product));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorMultiplyVec(const Operator *op, PetscReal alpha, Vec x, Vec z, Vec y)
{
  Arrays arrays = {.in = {x, z}, .out = {y}};

  PetscFunctionBegin;
  PetscCall(ArraysOpen(&arrays));
  PetscCall(OperatorMultiply(op, &(Product){.alpha = alpha, .x = arrays.read[0], .z = arrays.read[1], .y = arrays.write[0]}));
  PetscCall(ArraysClose(&arrays));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorDestroy(Operator *op)
{
  PetscFunctionBegin;
  PetscCall(SlicesDestroy(&op->own));
  PetscCall(CrossingsDestroy(&op->crossings));
  PetscFunctionReturn(PETSC_SUCCESS);
}
