static const char help[] = "Runs each kernel on seeded random matrices beside a plain loop, and prints its largest error and a hash of its digits.\n";

#include "kernel/transfers.h"
#include "kernel/wave.h"

enum {
  VECTORS = 8
};

typedef struct {
  PetscInt   n, reach, *ptr, *col;
  PetscReal *val;
  float     *narrow; /* the same values, but 0 on the diagonal */
} Matrix;

typedef struct {
  const char *name;
  PetscReal   error;
  uint64_t    hash;
} Score;

static uint64_t seed = 1;

static PetscReal Random(void)
{
  seed = seed * 6364136223846793005U + 1442695040888963407U;
  return (PetscReal)(seed >> 11) * 0x1p-53;
}

static void Judge(Score *score, PetscInt n, const PetscReal actual[], const PetscReal wanted[], PetscReal scale)
{
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal error = PetscAbsReal(actual[i] - wanted[i]) / scale, value = actual[i] + 0.0;
    uint64_t        bits;

    memcpy(&bits, &value, sizeof(bits));
    score->hash = (score->hash ^ bits ^ bits >> 32) * 0x9e3779b97f4a7c15U;
    if (!(error <= score->error)) score->error = isnan(error) ? INFINITY : error;
  }
}

typedef enum {
  CONSTANT_LATTICE,
  VARYING_LATTICE,
  WIDE_STENCIL,
  PATH,
  IRREGULAR,
  HUBS,
  SHAPES
} Shape;

/* The distance from column j to the next entry of row i. */
static PetscInt Gap(Shape shape, PetscInt n, PetscInt i)
{
  const PetscReal mean = shape == HUBS ? (i % 997 == 5 ? 3 : (PetscReal)n / 2) : 40;

  return 1 + (PetscInt)(2 * mean * Random());
}

static PetscBool InStencil(Shape shape, PetscInt i, PetscInt j)
{
  const PetscInt line = 67, distance = PetscAbsInt(i - j);

  if (shape == PATH) return (PetscBool)(distance <= 1);
  if (shape == WIDE_STENCIL) return (PetscBool)(distance <= 4 || distance == line);
  return (PetscBool)(distance == line || (distance <= 1 && i / line == j / line));
}

/* The values fit single precision, and the sums of rows and columns stay small enough for the sweeps to be stable. */
static PetscErrorCode MatrixCreate(Shape shape, PetscInt n, Matrix *A)
{
  const PetscInt reach = shape == HUBS ? n : (shape == IRREGULAR ? 150 : 67), room = 14 * n + (n / 997 + 1) * n / 2 + 64;
  PetscInt       used = 0;

  PetscFunctionBeginUser;
  *A = (Matrix){.n = n, .reach = reach};
  PetscCall(PetscMalloc4(room, &A->val, n + 1, &A->ptr, room, &A->col, room, &A->narrow));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt first = PetscMax(i - reach, 0), last = PetscMin(i + reach, n - 1);

    A->ptr[i] = used;
    for (PetscInt j = shape < IRREGULAR ? first : first + Gap(shape, n, i) - 1; j <= last && used < room; j += shape < IRREGULAR ? 1 : Gap(shape, n, i))
      if (shape >= IRREGULAR || InStencil(shape, i, j)) A->col[used++] = j;
    for (PetscInt k = A->ptr[i]; k < used; k++) {
      A->val[k] = shape == CONSTANT_LATTICE ? 0.125 : (float)((Random() - 0.3) / (PetscReal)(used - A->ptr[i] + 4));
      if (shape == VARYING_LATTICE && i % 500 < 100) A->val[k] = 0;
      A->narrow[k] = A->col[k] == i ? 0 : (float)A->val[k];
    }
  }
  A->ptr[n] = used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += M x, for the entries below the diagonal, on it and above it as asked. */
static void AddPlainly(const Matrix *A, PetscBool transpose, const int parts[3], const PetscReal x[], PetscReal y[])
{
  for (PetscInt i = 0; i < A->n; i++) {
    for (PetscInt k = A->ptr[i]; k < A->ptr[i + 1]; k++) {
      const PetscInt row = transpose ? A->col[k] : i, column = transpose ? i : A->col[k];

      if (parts[1 + (column > row) - (column < row)]) y[row] += A->val[k] * x[column];
    }
  }
}

/* x = (I - L)^-1 x, or backward with U. */
static void SolvePlainly(const Matrix *A, PetscBool transpose, PetscBool backward, PetscReal x[])
{
  for (PetscInt turn = 0; turn < A->n; turn++) {
    const PetscInt i = backward ? A->n - 1 - turn : turn;

    for (PetscInt k = A->ptr[i]; k < A->ptr[i + 1]; k++) {
      const PetscInt j = A->col[k];

      if (j == i || (j > i) != (backward != transpose)) continue;
      if (transpose) x[j] += A->val[k] * x[i];
      else x[i] += A->val[k] * x[j];
    }
  }
}

static void Refill(PetscInt n, PetscReal *v[VECTORS])
{
  for (int k = 0; k < VECTORS; k++)
    for (PetscInt i = 0; i < 3 * n; i++) v[k][i] = Random() - 0.5;
}

static PetscErrorCode CheckProducts(const Matrix *A, PetscReal *v[VECTORS], Score *score)
{
  const PetscInt   n = A->n;
  PetscReal *const x = v[0], *const z = v[1], *const extra = v[2], *const scale = v[3], *const y = v[4], *const wanted = v[5];

  PetscFunctionBeginUser;
  for (int form = 0; form < 10; form++) {
    const PetscBool single = (PetscBool)(form % 2), transpose = (PetscBool)(form >= 6);
    const Diagonal  diagonal = (Diagonal)(form / 2 % 3);
    const PetscInt  more     = form % 3 ? 0 : 2;
    Slices          slices   = {.single = single, .diagonal = diagonal};

    for (PetscInt i = 0; i < n; i++) scale[i] = 1 << i % 3;
    PetscCall(SlicesCreate(&(SliceSource){n, 0, n, A->ptr, A->col, A->val, 1, .scale = diagonal == DIAGONAL_STORED ? scale : NULL}, transpose, &slices));
    SlicesMultiply(&slices, &(Product){-0.75, x, form % 4 ? z : NULL, y, more, (size_t)n, (size_t)n, (size_t)n, more ? NULL : extra, 0.5});
    for (PetscInt at = 0; at < (more + 1) * n; at += n) {
      for (PetscInt i = 0; i < n; i++) wanted[i] = diagonal == DIAGONAL_NONE ? 0 : x[at + i];
      AddPlainly(A, transpose, (int[]){1, 1, 1}, x + at, wanted);
      for (PetscInt i = 0; i < n; i++) wanted[i] = -0.75 * (diagonal == DIAGONAL_STORED ? scale[i] : 1) * wanted[i] + (more ? 0 : 0.5 * extra[i]) + (form % 4 ? z[at + i] : 0);
      Judge(score, n, y + at, wanted, 1);
    }
    PetscCall(SlicesDestroy(&slices));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nine products that take three vectors in turn. With `shared` both ends have margins, as between ranks. */
static PetscErrorCode CheckWaves(const Matrix *A, PetscBool shared, PetscReal *v[VECTORS], Score *score)
{
  const PetscInt n      = A->n;
  Slices         slices = {.diagonal = DIAGONAL_UNIT};
  WaveStage      stage[9];

  PetscFunctionBeginUser;
  PetscCall(SlicesCreate(&(SliceSource){n, 0, n, A->ptr, A->col, A->val, .stride = 1}, PETSC_FALSE, &slices));
  PetscCall(PetscArraycpy(v[3], v[0], n));
  for (PetscInt i = 0; i < n; i++) v[1][i] = v[2][i] = NAN; /* no stage may read what is yet to be written, not even to multiply it by 0 */
  for (int s = 0; s < 9; s++) {
    stage[s] = (WaveStage){&slices, {0.5, v[s % 3], .y = v[(s + 1) % 3]}, A->reach, A->reach};
    PetscCall(PetscArraycpy(v[4], v[3], n));
    AddPlainly(A, PETSC_FALSE, (int[]){1, 1, 1}, v[3], v[4]);
    for (PetscInt i = 0; i < n; i++) v[3][i] = 0.5 * v[4][i];
  }
  for (int done = 0; done < 9;) {
    const Wave wave = WavePlan(9 - done, stage + done, shared);

    if (wave.count == 1) SlicesMultiply(&slices, &stage[done].product);
    else WaveRun(&wave);
    for (int s = 0; s < wave.count && wave.count > 1; s++) WaveFinishMargins(&wave, s);
    done += wave.count;
  }
  Judge(score, n, v[0], v[3], 1e-2);
  PetscCall(SlicesDestroy(&slices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void JudgeInOrder(Score *score, const Sweeps *sweeps, const PetscReal ordered[], const PetscReal wanted[])
{
  for (PetscInt i = 0; i < sweeps->n; i++) Judge(score, 1, &ordered[sweeps->place[i]], &wanted[i], 1);
}

static PetscErrorCode CheckSweeps(const Matrix *A, PetscBool transpose, PetscReal *v[VECTORS], Score *score)
{
  const PetscInt   n = A->n;
  PetscReal *const b = v[0], *const u = v[1], *const stay = v[2], *const x = v[3], *const w = v[4], *const p = v[5];
  PetscReal *ordered[5], sums[2], wanted[2] = {0, 0};
  Sweeps     sweeps;

  PetscFunctionBeginUser;
  PetscCall(SweepsCreate(&(SweepSource){n, A->ptr, A->col, A->narrow, stay}, transpose, &sweeps));
  for (int k = 0; k < 5; k++) PetscCall(SweepsCreateVector(&sweeps, &ordered[k]));
  VectorsScatter(n, sweeps.place, NULL, b, ordered[0]);
  for (int backward = 0; backward < 2; backward++) {
    VectorsScatter(n, sweeps.place, NULL, u, ordered[1]);
    for (PetscInt i = 0; i < n; i++) x[i] = b[i] + stay[i] * u[i];
    AddPlainly(A, transpose, (int[]){backward, 0, !backward}, u, x);
    SweepsMultiply(&sweeps, &(SplitProduct){(PetscBool)backward, (PetscBool)!backward, 1, ordered[0], ordered[1], ordered[2]});
    JudgeInOrder(score, &sweeps, ordered[2], x);
    SolvePlainly(A, transpose, (PetscBool)backward, x);
    SweepsRelax(&sweeps, &(Relaxation){(PetscBool)backward, ordered[0], ordered[1], ordered[backward ? 2 : 1], (PetscBool)backward});
    JudgeInOrder(score, &sweeps, ordered[backward ? 2 : 1], x);
  }
  for (PetscInt i = 0; i < n; i++) w[i] = u[i] - x[i];
  JudgeInOrder(score, &sweeps, ordered[1], w);

  /* The product as it is defined, not in Eisenstat's form. */
  for (PetscInt i = 0; i < n; i++) x[i] = p[i] = 0.5 * w[i] + b[i] - 0.25 * x[i];
  SolvePlainly(A, transpose, PETSC_TRUE, x);
  for (PetscInt i = 0; i < n; i++) w[i] = stay[i] * x[i];
  AddPlainly(A, transpose, (int[]){1, 0, 1}, x, w);
  for (PetscInt i = 0; i < n; i++) w[i] = x[i] - w[i] + b[i];
  SolvePlainly(A, transpose, PETSC_FALSE, w);
  {
    const Eisenstat product = {0.5, 1, -0.25, ordered[0], ordered[2], ordered[0], ordered[0], ordered[1], ordered[2], ordered[3], ordered[2]};

    SweepsDescend(&sweeps, &product);
    SweepsAscend(&sweeps, &product, sums);
  }
  for (PetscInt i = 0; i < n; i++) {
    wanted[0] += w[i] * b[i];
    wanted[1] += w[i] * w[i];
  }
  JudgeInOrder(score, &sweeps, ordered[1], p);
  JudgeInOrder(score, &sweeps, ordered[2], w);
  Judge(score, 2, sums, wanted, (PetscReal)n + 1);
  for (int k = 0; k < 5; k++) PetscCall(PetscFree(ordered[k]));
  PetscCall(SweepsDestroy(&sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CheckVectors(PetscInt n, PetscReal *v[VECTORS], Score *score)
{
  PetscReal sums[TEST_SUMS], wanted[TEST_SUMS] = {0}, ends[ADVANCE_SUMS] = {0}, dots[2] = {0, 0};

  for (PetscInt i = 0; i < n; i++) {
    for (int k = 0; k < TEST_SUMS; k++) wanted[k] += v[0][i] * v[1 + k / 3][i] * v[3 + k % 3][i];
    dots[0] += v[0][i] * v[1][i];
    dots[1] += v[0][i] * v[0][i];
    v[6][i] = 2 * v[0][i] + 3 * v[1][i] - v[2][i];
  }
  VectorsTest(n, &(Tests){v[0], {v[1], v[2]}, {v[3], v[4], v[5]}}, sums);
  Judge(score, TEST_SUMS, sums, wanted, (PetscReal)n + 1);
  VectorsDots(n, v[0], v[1], sums);
  Judge(score, 2, sums, dots, (PetscReal)n + 1);
  VectorsCombine(n, &(Combination){2, 3, -1, v[0], v[1], v[2], v[2]});
  Judge(score, n, v[2], v[6], 1);
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal r = v[7][i] = v[4][i] - 0.25 * v[1][i];

    v[6][i] = v[3][i] + 0.5 * v[0][i] + 0.25 * v[4][i];
    ends[ADVANCE_RHO] += r * v[2][i];
    ends[ADVANCE_SQUARE] += r * r;
    ends[ADVANCE_NORM] += PetscAbsReal(r);
    ends[ADVANCE_LARGE] += PetscAbsReal(r) > 0.3;
  }
  VectorsAdvance(n, &(Advance){0.5, 0.25, 0.3, v[0], v[4], v[1], v[2], v[3], v[4]}, sums);
  Judge(score, ADVANCE_SUMS, sums, ends, (PetscReal)n + 1);
  Judge(score, n, v[3], v[6], 1);
  Judge(score, n, v[4], v[7], 1);
}

static PetscErrorCode CheckTransfers(PetscInt n, PetscReal *v[VECTORS], Score *score)
{
  const PetscInt m = n / 3 + 1;
  int32_t       *index;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n + 1, &index));
  for (PetscInt g = 0; g < m && n; g++) v[3][g] = 0;
  for (PetscInt i = 0; i < n; i++) {
    index[i] = (int32_t)(Random() * (PetscReal)m);
    v[3][index[i]] += v[0][i] * v[1][i];
  }
  VectorsLump(n, index, v[0], v[1], n ? m : 0, v[2]);
  Judge(score, n ? m : 0, v[2], v[3], 1);
  for (PetscInt i = 0; i < n; i++) v[5][i] = v[4][i] + v[0][i] * v[2][index[i]];
  VectorsGather(n, index, v[0], v[2], PETSC_TRUE, v[4]);
  Judge(score, n, v[4], v[5], 1);
  PetscCall(PetscFree(index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const PetscInt sizes[]  = {0, 1, 7, 8, 13, 300, 2051, 40009};
  Score          scores[] = {{.name = "products"}, {.name = "waves"}, {.name = "sweeps"}, {.name = "vectors"}, {.name = "transfers"}};

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscOptionsBegin(PETSC_COMM_SELF, NULL, "The kernels", NULL);
  PetscCall(KernelsSetFromOptions(PetscOptionsObject));
  PetscOptionsEnd();
  PetscCall(KernelsView(PETSC_VIEWER_STDOUT_SELF, ""));
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(sizes); s++) {
    PetscReal *v[VECTORS];

    for (int k = 0; k < VECTORS; k++) PetscCall(PetscMalloc1(3 * sizes[s] + 1, &v[k]));
    for (Shape shape = 0; shape < SHAPES; shape++) {
      Matrix A;

      PetscCall(MatrixCreate(shape, sizes[s], &A));
      for (int both = 0; both < 2; both++) {
        Refill(A.n, v);
        PetscCall(both ? CheckTransfers(A.n, v, &scores[4]) : CheckProducts(&A, v, &scores[0]));
        PetscCall(CheckWaves(&A, (PetscBool)both, v, &scores[1]));
        PetscCall(CheckSweeps(&A, (PetscBool)both, v, &scores[2]));
      }
      CheckVectors(A.n, v, &scores[3]);
      PetscCall(PetscFree4(A.val, A.ptr, A.col, A.narrow));
    }
    for (int k = 0; k < VECTORS; k++) PetscCall(PetscFree(v[k]));
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(scores); k++) printf("%s %g %llx\n", scores[k].name, scores[k].error, (unsigned long long)scores[k].hash);
  PetscCall(PetscFinalize());
  return 0;
}
