/* The loops of kernel.h, written once for registers of any WIDTH. Each path includes them. */
#include "kernel/lanes.h"
#include "kernel/path.h"

/* Bytes ahead in the matrix, and in a vector. The processor's own prefetching does not keep up with so many streams. */
#define MATRIX_AHEAD 2048
#define BAND_AHEAD   1024
#define VECTOR_AHEAD 512

/* Those of the stencil of seven points. */
#define MOST_TERMS 7

static ALWAYS_INLINE Lanes PlusColumns(Lanes sum, const Word *column, size_t width, const PetscBool single, const int direction, const PetscReal x[])
{
  for (size_t k = 0; k < width; k++, column += ColumnWords(single)) {
    Prefetch(column, direction * MATRIX_AHEAD);
    if (!single) Prefetch(column, direction * MATRIX_AHEAD + 64);
    sum = PlusProduct(sum, LoadValues(column + SLICE, single), Gather(x, column));
  }
  return sum;
}

static PetscReal LongRow(const Word counts[], PetscBool single, size_t lane, const PetscReal x[])
{
  const Word *column = counts + SLICE;

  for (size_t before = 0; before < lane; before++) column += (size_t)counts[before] * ColumnWords(single);
  return Total(single ? PlusColumns(ZEROS, column, (size_t)counts[lane], PETSC_TRUE, 1, x) : PlusColumns(ZEROS, column, (size_t)counts[lane], PETSC_FALSE, 1, x));
}

/* For a slice in columns. */
static ALWAYS_INLINE Lanes PlusRows(Lanes sum, Slice slice, const Word columns[], const PetscBool single, const int direction, const PetscReal x[])
{
  const Word *const counts = columns + slice.width * ColumnWords(single);

  sum = PlusColumns(sum, columns, slice.width, single, direction, x);
  if (PetscUnlikely(slice.hasLongRows)) {
    PetscReal more[SLICE];

    for (size_t lane = 0; lane < SLICE; lane++) more[lane] = counts[lane] ? LongRow(counts, single, lane, x) : 0;
    sum = Plus(sum, Load(more));
  }
  return sum;
}

static ALWAYS_INLINE void StoreProduct(const Product *product, Lanes sum, size_t i, const size_t count)
{
  sum = Scaled(product->alpha, sum);
  if (product->v) sum = PlusScaled(sum, product->beta, LoadSome(product->v + i, count));
  if (product->z) sum = Plus(sum, LoadSome(product->z + i, count));
  StoreSome(product->y + i, count, sum);
}

static ALWAYS_INLINE void MultiplySlice(const Slices *slices, const Product *product, const PetscBool single, size_t i, const size_t count)
{
  const Slice slice  = slices->slice[i / SLICE];
  const Word *record = slices->word + (size_t)slice.start * SLICE;
  Lanes       sum    = ZEROS;

  if (slices->diagonal != DIAGONAL_NONE) sum = LoadSome(product->x + i, count);
  if (slices->diagonal == DIAGONAL_STORED) {
    Prefetch(record, MATRIX_AHEAD);
    sum = Times(LoadValues(record, single), sum);
    record += ValueWords(single);
  }
  if (slice.banded) {
    const Word *const offset = record + slice.width * ValueWords(single);

    for (size_t k = 0; k < slice.width; k++, record += ValueWords(single)) {
      Prefetch(record, MATRIX_AHEAD);
      sum = PlusProduct(sum, LoadValues(record, single), Load(product->x + i + offset[k]));
    }
  } else sum = PlusRows(sum, slice, record, single, 1, product->x);
  StoreProduct(product, sum, i, count);
}

/* The same sums for slices with the same offsets. With a constant number of terms, of which a stored diagonal is one, the offsets stay in registers. */
static ALWAYS_INLINE void MultiplyAlike(const Slices *slices, const Product *product, const PetscBool single, const size_t terms, size_t i, size_t end)
{
  const size_t      stored = slices->diagonal == DIAGONAL_STORED;
  const Word *const offset = slices->word + (size_t)slices->slice[i / SLICE].start * SLICE + terms * ValueWords(single);
  const PetscReal  *x[MOST_TERMS];

  UNROLL(MOST_TERMS)
  for (size_t k = 0; k < terms; k++) x[k] = k < stored ? product->x + i : product->x + i + offset[k - stored];
  for (size_t step = 0; i < end; i += SLICE, step += SLICE) {
    const Word *const record = slices->word + (size_t)slices->slice[i / SLICE].start * SLICE;
    Lanes             sum    = Times(LoadValues(record, single), Load(x[0] + step));

    if (slices->diagonal == DIAGONAL_UNIT) sum = Plus(Load(product->x + i), sum);
    UNROLL(MOST_TERMS)
    for (size_t k = 0; k < terms; k++) {
      if (!single || k % 2 == 0) Prefetch(record + k * ValueWords(single), BAND_AHEAD);
      if (k) sum = PlusProduct(sum, LoadValues(record + k * ValueWords(single), single), Load(x[k] + step));
    }
    StoreProduct(product, sum, i, SLICE);
  }
}

static ALWAYS_INLINE void MultiplyRows(const Slices *slices, const Product *product, const PetscBool single, size_t i, size_t end)
{
  while (i + SLICE <= end) {
    const Slice  slice = slices->slice[i / SLICE];
    const size_t terms = slice.width + (slices->diagonal == DIAGONAL_STORED), last = PetscMin(i + (size_t)SLICE * (slice.alike + 1), end / SLICE * SLICE);

    if (!slice.alike || !terms || terms > MOST_TERMS) {
      MultiplySlice(slices, product, single, i, SLICE);
      i += SLICE;
      continue;
    }
    if (terms == 1) MultiplyAlike(slices, product, single, 1, i, last);
    else if (terms == 2) MultiplyAlike(slices, product, single, 2, i, last);
    else if (terms == 3) MultiplyAlike(slices, product, single, 3, i, last);
    else if (terms == 4) MultiplyAlike(slices, product, single, 4, i, last);
    else if (terms == 5) MultiplyAlike(slices, product, single, 5, i, last);
    else if (terms == 6) MultiplyAlike(slices, product, single, 6, i, last);
    else MultiplyAlike(slices, product, single, MOST_TERMS, i, last);
    i = last;
  }
  if (i < end) MultiplySlice(slices, product, single, i, end - i);
}

/* Whole slices, and then the rest. The arguments are copied first throughout, since a store to a vector might otherwise change them. */
#define FOR_SLICES(first, end, statement)                                                                                                                                          \
  do {                                                                                                                                                                             \
    size_t i = (size_t)(first);                                                                                                                                                    \
                                                                                                                                                                                   \
    for (const size_t count = SLICE; i + SLICE <= (size_t)(end); i += SLICE) statement;                                                                                            \
    for (const size_t count = (size_t)(end)-i; i < (size_t)(end); i += SLICE) statement;                                                                                           \
  } while (0)

static void Multiply(const void *matrix, const void *arguments, PetscInt first, PetscInt end, PETSC_UNUSED PetscReal sums[])
{
  const Slices  slices  = *(const Slices *)matrix;
  const Product product = *(const Product *)arguments;

  if (slices.single) MultiplyRows(&slices, &product, PETSC_TRUE, (size_t)first, (size_t)end);
  else MultiplyRows(&slices, &product, PETSC_FALSE, (size_t)first, (size_t)end);
}

static ALWAYS_INLINE void CombineSlice(const Combination *terms, size_t i, const size_t count)
{
  Lanes sum = Scaled(terms->a, LoadSome(terms->x + i, count));

  if (terms->u) sum = PlusScaled(sum, terms->b, LoadSome(terms->u + i, count));
  if (terms->v) sum = PlusScaled(sum, terms->c, LoadSome(terms->v + i, count));
  StoreSome(terms->y + i, count, sum);
}

static void Combine(PETSC_UNUSED const void *matrix, const void *arguments, PetscInt first, PetscInt end, PETSC_UNUSED PetscReal sums[])
{
  const Combination terms = *(const Combination *)arguments;

  FOR_SLICES(first, end, CombineSlice(&terms, i, count));
}

static ALWAYS_INLINE void AddDots(Lanes x, Lanes y, Lanes dots[2])
{
  dots[0] = PlusProduct(dots[0], x, y);
  dots[1] = PlusProduct(dots[1], x, x);
}

static void Dots(const void *x, const void *y, PetscInt first, PetscInt end, PetscReal sums[])
{
  Lanes dots[2] = {ZEROS, ZEROS};

  FOR_SLICES(first, end, AddDots(LoadSome((const PetscReal *)x + i, count), LoadSome((const PetscReal *)y + i, count), dots));
  sums[0] = Total(dots[0]);
  sums[1] = Total(dots[1]);
}

static ALWAYS_INLINE void TestSlice(const Tests *tests, size_t i, const size_t count, Lanes sums[TEST_SUMS])
{
  UNROLL(2)
  for (int s = 0; s < 2; s++) {
    const Lanes step = Times(LoadSome(tests->metric + i, count), LoadSome(tests->step[s] + i, count));

    UNROLL(3)
    for (int k = 0; k < 3; k++) sums[3 * s + k] = PlusProduct(sums[3 * s + k], step, LoadSome(tests->other[k] + i, count));
  }
}

static void TestRows(PETSC_UNUSED const void *matrix, const void *arguments, PetscInt first, PetscInt end, PetscReal sums[])
{
  const Tests tests          = *(const Tests *)arguments;
  Lanes       own[TEST_SUMS] = {ZEROS, ZEROS, ZEROS, ZEROS, ZEROS, ZEROS};

  FOR_SLICES(first, end, TestSlice(&tests, i, count, own));
  UNROLL(6)
  for (int k = 0; k < TEST_SUMS; k++) sums[k] = Total(own[k]);
}

static ALWAYS_INLINE void AdvanceSlice(const Advance *step, size_t i, const size_t count, Lanes sums[ADVANCE_SUMS])
{
  const Lanes change = PlusScaled(Scaled(step->alpha, LoadSome(step->first + i, count)), step->omega, LoadSome(step->second + i, count));
  const Lanes r      = StoreSome(step->r + i, count, PlusScaled(LoadSome(step->r + i, count), -step->omega, LoadSome(step->t + i, count)));

  StoreSome(step->x + i, count, Plus(LoadSome(step->x + i, count), change));
  AddDots(r, LoadSome(step->shadow + i, count), sums);
  sums[ADVANCE_NORM]  = Plus(sums[ADVANCE_NORM], Magnitude(r));
  sums[ADVANCE_LARGE] = Plus(sums[ADVANCE_LARGE], Exceeds(Magnitude(r), step->limit));
}

static void AdvanceRows(PETSC_UNUSED const void *matrix, const void *arguments, PetscInt first, PetscInt end, PetscReal sums[])
{
  const Advance step              = *(const Advance *)arguments;
  Lanes         own[ADVANCE_SUMS] = {ZEROS, ZEROS, ZEROS, ZEROS};

  FOR_SLICES(first, end, AdvanceSlice(&step, i, count, own));
  UNROLL(4)
  for (int k = 0; k < ADVANCE_SUMS; k++) sums[k] = Total(own[k]);
}

static ALWAYS_INLINE Lanes Stream(const PetscReal x[], size_t i, const int direction)
{
  Prefetch(x + i, direction * VECTOR_AHEAD);
  return Load(x + i);
}

static ALWAYS_INLINE Lanes PlusTriangle(Lanes sum, const Slices *triangle, size_t i, const int direction, const PetscReal x[])
{
  const Slice slice = triangle->slice[i / SLICE];

  return PlusRows(sum, slice, triangle->word + (size_t)slice.start * SLICE, PETSC_TRUE, direction, x);
}

/* The plain loop, for rows that wait for each other. */
static void SolveSerially(Slice slice, const Word columns[], int direction, size_t i, PetscReal x[])
{
  const Word *const end = columns + slice.width * ColumnWords(PETSC_TRUE);

  for (size_t turn = 0; turn < SLICE; turn++) {
    const size_t lane = direction > 0 ? turn : SLICE - 1 - turn;
    PetscReal    sum  = x[i + lane];

    for (const Word *column = columns; column < end; column += ColumnWords(PETSC_TRUE)) sum += ValueAt(column + SLICE, PETSC_TRUE, lane) * x[column[lane]];
    x[i + lane] = slice.hasLongRows && end[lane] ? sum + LongRow(end, PETSC_TRUE, lane, x) : sum;
  }
}

/* x = b + triangle x, in the slice that starts at row i. */
static ALWAYS_INLINE Lanes Solve(Lanes b, const Slices *triangle, size_t i, const int direction, PetscReal x[])
{
  const Slice slice = triangle->slice[i / SLICE];

  Prefetch(x + i, direction * VECTOR_AHEAD);
  if (PetscLikely(!slice.serial)) return Store(x + i, PlusTriangle(b, triangle, i, direction, x));
  Store(x + i, b);
  SolveSerially(slice, triangle->word + (size_t)slice.start * SLICE, direction, i, x);
  return Load(x + i);
}

static void MultiplySplit(const void *matrix, const void *arguments, PetscInt first, PetscInt end, PETSC_UNUSED PetscReal sums[])
{
  const Sweeps       sweeps  = *(const Sweeps *)matrix;
  const SplitProduct product = *(const SplitProduct *)arguments;

  for (size_t i = (size_t)first; i < (size_t)end; i += SLICE) {
    Lanes sum = PlusProduct(ZEROS, Stream(sweeps.stay, i, 1), Stream(product.x, i, 1));

    if (product.lower) sum = PlusTriangle(sum, &sweeps.lower, i, 1, product.x);
    if (product.upper) sum = PlusTriangle(sum, &sweeps.upper, i, 1, product.x);
    Store(product.y + i, PlusScaled(product.b ? Stream(product.b, i, 1) : ZEROS, product.alpha, sum));
  }
}

static ALWAYS_INLINE void RelaxSlice(const Sweeps *sweeps, const Relaxation *sweep, size_t i, const int direction)
{
  Lanes x = Stream(sweep->b, i, direction), u = ZEROS;

  if (sweep->u) {
    u = Stream(sweep->u, i, direction);
    x = PlusTriangle(PlusProduct(x, Stream(sweeps->stay, i, direction), u), direction > 0 ? &sweeps->upper : &sweeps->lower, i, direction, sweep->u);
  }
  x = Solve(x, direction > 0 ? &sweeps->lower : &sweeps->upper, i, direction, sweep->x);
  if (sweep->u && sweep->change) Store(sweep->u + i, Minus(u, x));
}

static void Relax(const void *matrix, const void *arguments, PetscInt first, PetscInt end, PETSC_UNUSED PetscReal sums[])
{
  const Sweeps     sweeps = *(const Sweeps *)matrix;
  const Relaxation sweep  = *(const Relaxation *)arguments;

  if (sweep.backward)
    for (size_t i = (size_t)end; i > (size_t)first; i -= SLICE) RelaxSlice(&sweeps, &sweep, i - SLICE, -1);
  else
    for (size_t i = (size_t)first; i < (size_t)end; i += SLICE) RelaxSlice(&sweeps, &sweep, i, 1);
}

static void Descend(const void *matrix, const void *arguments, PetscInt first, PetscInt end, PETSC_UNUSED PetscReal sums[])
{
  const Slices    upper = ((const Sweeps *)matrix)->upper;
  const Eisenstat e     = *(const Eisenstat *)arguments;

  for (size_t i = (size_t)end; i > (size_t)first;) {
    Lanes p;

    i -= SLICE;
    p = PlusScaled(Scaled(e.a, Stream(e.p, i, -1)), e.c, Stream(e.old, i, -1));
    if (e.r) p = PlusScaled(p, e.b, Stream(e.r, i, -1));
    Solve(Store(e.p + i, p), &upper, i, -1, e.z);
  }
}

static void Ascend(const void *matrix, const void *arguments, PetscInt first, PetscInt end, PetscReal sums[])
{
  const Sweeps    sweeps  = *(const Sweeps *)matrix;
  const Eisenstat e       = *(const Eisenstat *)arguments;
  Lanes           dots[2] = {ZEROS, ZEROS};

  for (size_t i = (size_t)first; i < (size_t)end; i += SLICE) {
    const Lanes z = Stream(e.z, i, 1);
    Lanes       w = Minus(Stream(e.p, i, 1), PlusProduct(z, Stream(sweeps.stay, i, 1), z));

    if (e.extra) w = Plus(w, Stream(e.extra, i, 1));
    Prefetch(e.y + i, VECTOR_AHEAD);
    w = Solve(w, &sweeps.lower, i, 1, e.w);
    AddDots(Store(e.y + i, Plus(z, w)), Stream(e.test, i, 1), dots);
  }
  sums[0] = Total(dots[0]);
  sums[1] = Total(dots[1]);
}

#define LOOPS                                                                                                                                                                      \
  {                                                                                                                                                                                \
    Multiply, Combine, Dots, TestRows, AdvanceRows, MultiplySplit, Relax, Descend, Ascend                                                                                          \
  }
