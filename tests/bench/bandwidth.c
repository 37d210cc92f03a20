/* Each kernel on one rank's matrix: the bytes that it has to move, over its time, as a share of what a stream through long vectors reaches. */
#include "bench.h"
#include "operator/operator.h"
#include "sys/threads.h"

enum {
  STREAM,
  MATMULT,
  PRODUCT_DOUBLE,
  PRODUCT_SINGLE,
  SWEEPS,
  ADVANCE,
  THREADED_STREAM,
  KERNELS,
  TURNS   = 9,
  VECTORS = 6,
  LONG    = 1 << 23 /* entries of a vector that no cache holds */
};

typedef struct {
  Mat        A;
  Vec        x, y;
  Operator   op[2];
  Sweeps     sweeps;
  PetscReal *v[VECTORS], *stream[3];
} Subject;

/* Those of Gauss-Seidel on the matrix, whose values do not matter here. */
static PetscErrorCode CreateSweeps(Mat A, Sweeps *sweeps)
{
  AIJView    view;
  float     *chance;
  PetscReal *stay;

  PetscFunctionBeginUser;
  PetscCall(AIJViewOpen(A, &view));
  PetscCall(PetscCalloc2(view.n, &stay, view.own.ptr[view.n], &chance));
  for (PetscInt i = 0; i < view.n; i++)
    for (PetscInt k = view.own.ptr[i]; k < view.own.ptr[i + 1]; k++) chance[k] = view.own.col[k] == i ? 0 : 0.01F;
  PetscCall(SweepsCreate(&(SweepSource){view.n, view.own.ptr, view.own.col, chance, stay}, PETSC_FALSE, sweeps));
  PetscCall(PetscFree2(stay, chance));
  PetscCall(AIJViewClose(&view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector counts once if it is read or written, and twice if both. */
static PetscErrorCode RunKernel(const Subject *s, int kernel, double *bytes)
{
  PetscReal *const *const v       = s->v;
  const Eisenstat         product = {0.5, 1, 0, v[0], v[1], NULL, v[2], v[3], v[1], v[4], v[1]};
  const double            vector  = sizeof(PetscReal) * (double)(kernel < SWEEPS ? s->sweeps.n : s->sweeps.size);
  PetscReal               sums[ADVANCE_SUMS];

  PetscFunctionBeginUser;
  if (kernel == STREAM || kernel == THREADED_STREAM) {
    PetscCall(ThreadsSet(PETSC_COMM_SELF, kernel == STREAM ? 1 : 2));
    VectorsCombine(LONG, &(Combination){0.5, 0.5, .x = s->stream[0], .u = s->stream[1], .y = s->stream[2]});
    PetscCall(ThreadsSet(PETSC_COMM_SELF, 1));
    *bytes = 3.0 * sizeof(PetscReal) * LONG;
  } else if (kernel == MATMULT) {
    PetscCall(MatMult(s->A, s->x, s->y));
    *bytes = s->op[0].own.entries * (sizeof(PetscScalar) + sizeof(PetscInt)) + (double)s->sweeps.n * sizeof(PetscInt) + 2 * vector;
  } else if (kernel == SWEEPS) {
    SweepsDescend(&s->sweeps, &product);
    SweepsAscend(&s->sweeps, &product, sums);
    *bytes = 11 * vector;
  } else if (kernel == ADVANCE) {
    VectorsAdvance(s->sweeps.size, &(Advance){0.5, 0.5, 1, v[3], v[4], v[1], v[2], v[5], v[4]}, sums);
    *bytes = 7 * vector;
  } else {
    SlicesMultiply(&s->op[kernel - PRODUCT_DOUBLE].own, &(Product){1, v[0], .y = v[5]});
    *bytes = 2 * vector;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TaskBandwidth(const Problem *problem, PETSC_UNUSED const char *status[])
{
  const char *const names[KERNELS] = {"stream_rate", "matmult_share", "double_share", "single_share", "sweeps_share", "advance_share", "threads_share"};
  Subject           s              = {.A = problem->A};
  PetscReal         rate[KERNELS][TURNS], matrix[KERNELS] = {0};

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(s.A, &s.x, &s.y));
  PetscCall(VecSet(s.x, 1));
  PetscCall(CreateSweeps(s.A, &s.sweeps));
  matrix[SWEEPS] = SlicesBytes(&s.sweeps.lower) + SlicesBytes(&s.sweeps.upper);
  for (int single = 0; single < 2; single++) {
    PetscCall(OperatorFromMat(s.A, PETSC_FALSE, (PetscBool)single, &s.op[single]));
    matrix[PRODUCT_DOUBLE + single] = SlicesBytes(&s.op[single].own);
  }
  for (int k = 0; k < 3; k++) PetscCall(CallocLarge(LONG, &s.stream[k]));
  for (int k = 0; k < VECTORS; k++) PetscCall(SweepsCreateVector(&s.sweeps, &s.v[k]));
  for (PetscInt i = 0; i < s.sweeps.n; i++) s.v[0][s.sweeps.place[i]] = 1;
  /* They take turns, so that none finds its matrix in the cache. */
  for (int turn = 0; turn < TURNS; turn++) {
    for (int kernel = 0; kernel < KERNELS; kernel++) {
      const double start = MPI_Wtime();
      double       bytes = 0;

      PetscCall(RunKernel(&s, kernel, &bytes));
      rate[kernel][turn] = (bytes + matrix[kernel]) / (MPI_Wtime() - start);
    }
  }
  for (int kernel = 0; kernel < KERNELS; kernel++) {
    PetscCall(PetscSortReal(TURNS, rate[kernel]));
    PetscCall(Record(names[kernel], rate[kernel][TURNS / 2] / (kernel == STREAM ? 1 : rate[STREAM][TURNS / 2])));
  }
  for (int k = 0; k < 3; k++) PetscCall(PetscFree(s.stream[k]));
  for (int k = 0; k < VECTORS; k++) PetscCall(PetscFree(s.v[k]));
  for (int single = 0; single < 2; single++) PetscCall(OperatorDestroy(&s.op[single]));
  PetscCall(SweepsDestroy(&s.sweeps));
  PetscCall(VecDestroy(&s.x));
  PetscCall(VecDestroy(&s.y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
