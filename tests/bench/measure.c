/* Clocks and memory. */
#define _POSIX_C_SOURCE 200809L
#include "bench.h"
#include <signal.h>
#include <unistd.h>
#if defined(__GLIBC__)
  #include <malloc.h>
#endif

enum {
  PRODUCTS = 15
};

PetscErrorCode Record(const char key[], double value)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s=%.9e ", key, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Off-diagonal entries in a row of L or a column of U, on average; nothing for another PC. */
PetscErrorCode RecordFill(PC pc, Mat A)
{
  PetscBool ours;
  Mat       L, U;
  MatInfo   lower, upper;
  PetscInt  n;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFSAISING, &ours));
  if (!ours) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFSAISingGetFactors(pc, &L, &U, NULL));
  PetscCall(MatGetInfo(L, MAT_GLOBAL_SUM, &lower));
  PetscCall(MatGetInfo(U, MAT_GLOBAL_SUM, &upper));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(Record("fill", (lower.nz_used + upper.nz_used) / (2.0 * (double)n) - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The time at which the last rank arrives. */
PetscErrorCode Clock(double *now)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *now = MPI_Wtime();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordMedian(const char key[], PetscReal seconds[PRODUCTS])
{
  PetscFunctionBeginUser;
  PetscCall(PetscSortReal(PRODUCTS, seconds));
  PetscCall(Record(key, (double)seconds[PRODUCTS / 2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The time of a product with A, and of one with the PC unless that is NULL. The two alternate, as in a Krylov method, so that neither finds its matrix in the cache. */
PetscErrorCode RecordProducts(Mat A, PC pc)
{
  Vec       x, y;
  PetscReal apply[PRODUCTS], product[PRODUCTS];

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecSetRandom(x, NULL));
  for (int i = 0; i < PRODUCTS; i++) {
    double start, middle, end;

    PetscCall(Clock(&start));
    if (pc) PetscCall(PCApply(pc, x, y));
    PetscCall(Clock(&middle));
    PetscCall(MatMult(A, x, y));
    PetscCall(Clock(&end));
    apply[i]   = middle - start;
    product[i] = end - middle;
  }
  if (pc) PetscCall(RecordMedian("apply_seconds", apply));
  PetscCall(RecordMedian("matmult_seconds", product));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Resident bytes by Linux's account, which sees hypre's and MUMPS's memory as well as PETSc's; NaN on other systems. */
static double Resident(const char key[])
{
  FILE  *status = fopen("/proc/self/status", "r");
  char   line[256];
  double bytes = NAN;

  if (!status) return bytes;
  while (fgets(line, sizeof(line), status))
    if (!strncmp(line, key, strlen(key))) bytes = 1024 * strtod(line + strlen(key), NULL);
  return fclose(status) ? NAN : bytes;
}

/* Gives freed memory back, so that no solver inherits warm pages, and resets the high-water mark. */
PetscErrorCode MemoryMark(double *mark)
{
  FILE *reset;

  PetscFunctionBeginUser;
#if defined(__GLIBC__)
  malloc_trim(0);
#endif
  *mark = NAN;
  reset = fopen("/proc/self/clear_refs", "w");
  if (reset) {
    const int written = fputs("5", reset);

    if (!fclose(reset) && written >= 0) *mark = Resident("VmRSS:");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The peak since the mark, summed over the ranks: what the solver needs beyond the matrix. */
PetscErrorCode RecordMemory(double mark)
{
  double peak = Resident("VmHWM:") - mark;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &peak, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(Record("peak_bytes", peak));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void GiveUp(PETSC_UNUSED int number)
{
  static const char line[] = "status=capped\n";

  _exit(write(STDOUT_FILENO, line, sizeof(line) - 1) < 0);
}

/* Times the set-up. It cannot be interrupted, so the process ends if it outlasts the cap. */
PetscErrorCode SetUpWithin(KSP ksp, PetscReal cap, double *seconds)
{
  PetscMPIInt rank;
  double      start;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCheck(signal(SIGALRM, GiveUp) != SIG_ERR, PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot catch SIGALRM");
  PetscCall(Clock(&start));
  if (rank == 0) alarm((unsigned)PetscCeilReal(cap));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetUpOnBlocks(ksp));
  PetscCall(Clock(seconds));
  alarm(0);
  *seconds -= start;
  PetscFunctionReturn(PETSC_SUCCESS);
}
