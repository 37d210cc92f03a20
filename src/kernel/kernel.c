/* The choice of a path, and the sharing of a loop among the threads. */
#include "kernel/path.h"
#include "sys/threads.h"

/* Rows whose entries stay in the cache from one vector to the next. */
#define ROWS_IN_CACHE 1024

static const char *const names[] = {"avx512", "avx2", "portable"};
static const Path *const paths[] = {&PathAVX512, &PathAVX2, &PathPortable};
static PetscInt          chosen  = -1;

static PetscBool Runs(const Path *path)
{
#if defined(__GNUC__) && defined(__x86_64__)
  if (path == &PathAVX512 && !__builtin_cpu_supports("avx512f")) return PETSC_FALSE;
  if (path == &PathAVX2 && !__builtin_cpu_supports("avx2")) return PETSC_FALSE;
#endif
  return (PetscBool)(path->multiply != NULL);
}

/* The first path from this one on that the processor has. */
static void Choose(PetscInt widest)
{
  while (widest < (PetscInt)PETSC_STATIC_ARRAY_LENGTH(paths) - 1 && !Runs(paths[widest])) widest++;
  chosen = widest;
}

static const Path *Chosen(void)
{
  if (chosen < 0) Choose(0);
  return paths[chosen];
}

/* The path is only a limit, since the ranks of one run may be on different processors. */
static PetscErrorCode ReadOptions(OptionItems PetscOptionsObject)
{
  PetscInt  widest = 0, threads = ThreadsAllowed();
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsEList("-fsaising_kernels", "The widest instructions to use, if the processor has them", NULL, names, PETSC_STATIC_ARRAY_LENGTH(names), names[0], &widest,
                              &given));
  if (given) Choose(widest);
  PetscCall(PetscOptionsInt("-fsaising_threads", "The OpenMP threads of each rank", "FSAISingSetThreads", threads, &threads, &given));
  /* An inner object may live on fewer ranks than share the machine, so the option cannot leave the choice to the library. */
  PetscCheck(threads > 0, PetscOptionsObject->comm, PETSC_ERR_ARG_OUTOFRANGE, "-fsaising_threads must be at least 1, but is %" PetscInt_FMT, threads);
  if (given) PetscCall(ThreadsSet(PETSC_COMM_SELF, threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These belong to the process, so they have no prefix. */
PetscErrorCode KernelsSetFromOptions(OptionItems PetscOptionsObject)
{
  char *const    prefix = PetscOptionsObject->prefix;
  PetscErrorCode error;

  PetscOptionsObject->prefix = NULL;
  error                      = ReadOptions(PetscOptionsObject);
  PetscOptionsObject->prefix = prefix;
  return error;
}

PetscErrorCode KernelsView(PetscViewer viewer, const char indent[])
{
  PetscFunctionBegin;
  (void)Chosen();
  PetscCall(PetscViewerASCIIPrintf(viewer, "%skernels: %s, threads: %d\n", indent, names[chosen], ThreadsAllowed()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddParts(PetscInt parts, const PetscReal partial[], int count, PetscReal sums[])
{
  for (int k = 0; k < count; k++) {
    sums[k] = 0;
    for (PetscInt part = 0; part < parts; part++) sums[k] += partial[part * MOST_SUMS + k];
  }
}

/* For rows that do not depend on each other. */
static void Run(Loop *loop, const void *matrix, const void *arguments, PetscInt first, PetscInt end, PetscReal work, int count, PetscReal sums[])
{
  const PetscInt n       = end - first;
  const int      threads = ThreadsFor(work), parts = count ? PartsOf(n) : threads;
  PetscReal      partial[MOST_PARTS * MOST_SUMS];

  FOR_PARTS(p, parts, threads, loop(matrix, arguments, first + PartStart(n, SLICE, p, parts), first + PartStart(n, SLICE, p + 1, parts), &partial[p * MOST_SUMS]));
  AddParts(parts, partial, count, sums);
}

static inline void RunChunk(Loop *loop, const Sweeps *sweeps, const void *arguments, PetscInt chunk)
{
  loop(sweeps, arguments, sweeps->chunkStart[chunk], sweeps->chunkStart[chunk + 1], &sweeps->partial[chunk * MOST_SUMS]);
}

/* For a sweep. */
static void RunInOrder(Loop *loop, const Sweeps *sweeps, const void *arguments, PetscBool backward)
{
  const int threads = sweeps->stages ? (int)PetscMin(ThreadsFor(SweepsEntries(sweeps)), sweeps->chunks / sweeps->stages) : 1;

  if (threads == 1) {
    for (PetscInt turn = 0; turn < sweeps->chunks; turn++) RunChunk(loop, sweeps, arguments, backward ? sweeps->chunks - 1 - turn : turn);
    return;
  }
  OMP(parallel num_threads(threads))
  for (PetscInt turn = 0; turn < sweeps->stages; turn++) {
    const PetscInt stage = backward ? sweeps->stages - 1 - turn : turn, first = sweeps->stageStart[stage], end = sweeps->stageStart[stage + 1];

    OMP(for schedule(static))
    for (PetscInt k = first; k < end; k++) RunChunk(loop, sweeps, arguments, sweeps->staged[k]);
  }
}

static void MultiplyMany(const void *matrix, const void *arguments, PetscInt first, PetscInt end, PetscReal sums[])
{
  for (; first < end; first += PetscMin(ROWS_IN_CACHE, end - first)) {
    Product one = *(const Product *)arguments;

    for (PetscInt left = one.more;; left--) {
      paths[chosen]->multiply(matrix, &one, first, first + PetscMin(ROWS_IN_CACHE, end - first), sums);
      if (!left) break;
      one.x += one.xStride;
      one.y += one.yStride;
      if (one.z) one.z += one.zStride;
    }
  }
}

void SlicesMultiply(const Slices *slices, const Product *product)
{
  Loop *const multiply = Chosen()->multiply;

  Run(product->more ? MultiplyMany : multiply, slices, product, 0, slices->rows, slices->entries * (product->more + 1), 0, NULL);
}

void SlicesMultiplyRows(const Slices *slices, const Product *product, PetscInt first, PetscInt end)
{
  Loop *const multiply = Chosen()->multiply;

  (product->more ? MultiplyMany : multiply)(slices, product, first, end, NULL);
}

void EntriesMultiply(PetscInt count, const Entry entry[], PetscBool transpose, PetscReal alpha, const PetscReal x[], PetscReal y[])
{
  if (transpose)
    for (PetscInt k = 0; k < count; k++) y[entry[k].column] += alpha * entry[k].value * x[entry[k].row];
  else
    for (PetscInt k = 0; k < count; k++) y[entry[k].row] += alpha * entry[k].value * x[entry[k].column];
}

void VectorsCombine(PetscInt n, const Combination *combination)
{
  Run(Chosen()->combine, NULL, combination, 0, n, 2.0 * n, 0, NULL);
}

void VectorsDots(PetscInt n, const PetscReal x[], const PetscReal y[], PetscReal sums[2])
{
  Run(Chosen()->dots, x, y, 0, n, 2.0 * n, 2, sums);
}

void VectorsTest(PetscInt n, const Tests *tests, PetscReal sums[TEST_SUMS])
{
  Run(Chosen()->test, NULL, tests, 0, n, 3.0 * n, TEST_SUMS, sums);
}

void VectorsAdvance(PetscInt n, const Advance *advance, PetscReal sums[ADVANCE_SUMS])
{
  Run(Chosen()->advance, NULL, advance, 0, n, 2.0 * n, ADVANCE_SUMS, sums);
}

void SweepsMultiply(const Sweeps *sweeps, const SplitProduct *product)
{
  Run(Chosen()->multiplySplit, sweeps, product, SLICE, sweeps->size, SweepsEntries(sweeps), 0, NULL);
}

void SweepsRelax(const Sweeps *sweeps, const Relaxation *relaxation)
{
  RunInOrder(Chosen()->relax, sweeps, relaxation, relaxation->backward);
}

void SweepsDescend(const Sweeps *sweeps, const Eisenstat *eisenstat)
{
  RunInOrder(Chosen()->descend, sweeps, eisenstat, PETSC_TRUE);
}

void SweepsAscend(const Sweeps *sweeps, const Eisenstat *eisenstat, PetscReal sums[2])
{
  RunInOrder(Chosen()->ascend, sweeps, eisenstat, PETSC_FALSE);
  AddParts(sweeps->chunks, sweeps->partial, 2, sums);
}
