/* The local systems that plain elimination does not settle: large ones, and those whose pivots cancel. */
#include "fsai/local.h"

/* A pivot counts as zero below this multiple of the terms that cancelled in it. */
#define LOST_PIVOT (128 * PETSC_MACHINE_EPSILON)

/* LAPACK's result is taken if no pivot of the system scaled to a unit diagonal is smaller. */
#define SAFE_LAPACK_PIVOT 1e-7

PetscErrorCode LocalSystemCreate(PetscInt capacity, LocalSystem *system)
{
  const size_t m = (size_t)capacity, large = capacity > LAPACK_ABOVE ? m : 0;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(system, sizeof(*system)));
  PetscCall(PetscMalloc6(m * (m + 1), &system->entries, m * m, &system->work, m, &system->slack, m, &system->spare, large * (large + 1), &system->lapackWork, large,
                         &system->lapackPivots));
  for (Side side = 0; side < SIDES; side++) PetscCall(PetscMalloc2(m, &system->place[side], m, &system->dropped[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LocalSystemDestroy(LocalSystem *system)
{
  PetscFunctionBegin;
  PetscCall(PetscFree6(system->entries, system->work, system->slack, system->spare, system->lapackWork, system->lapackPivots));
  for (Side side = 0; side < SIDES; side++) PetscCall(PetscFree2(system->place[side], system->dropped[side]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal Entry(const LocalSystem *system, Side side, PetscInt row, PetscInt col)
{
  return LocalEntry(system->entries, system->size, system->place[side][row], system->place[side][col]);
}

static PetscBool HasMMatrixSigns(const LocalSystem *system)
{
  for (PetscInt r = 0; r < system->size; r++)
    for (PetscInt c = 0; c < system->size; c++)
      if (r == c ? LocalEntry(system->entries, system->size, r, c) < 0 : LocalEntry(system->entries, system->size, r, c) > 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Factors the block of one side, scaled to a unit diagonal by the numbers left in `spare`. */
static PetscErrorCode LapackFactor(LocalSystem *system, Side side, PetscBool *solved)
{
  const PetscBLASInt m  = (PetscBLASInt)system->count[side] + 1;
  PetscScalar *const lu = system->lapackWork;
  PetscBLASInt       info;

  PetscFunctionBegin;
  *solved = PETSC_FALSE;
  for (PetscInt k = 0; k < m; k++) {
    if (!(Entry(system, side, k, k) > 0)) PetscFunctionReturn(PETSC_SUCCESS);
    system->spare[k] = 1 / PetscSqrtReal(Entry(system, side, k, k));
  }
  for (PetscInt c = 0; c < m; c++)
    for (PetscInt r = 0; r < m; r++) lu[c * m + r] = system->spare[r] * Entry(system, side, r, c) * system->spare[c];
  PetscCallBLAS("LAPACKgetrf", LAPACKgetrf_(&m, &m, lu, &m, system->lapackPivots, &info));
  *solved = (PetscBool)(info == 0);
  for (PetscInt k = 0; k < m; k++)
    if (!(PetscAbsScalar(lu[k * m + k]) > SAFE_LAPACK_PIVOT)) *solved = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LapackSubstitute(LocalSystem *system, Side side, PetscBool nonnegative, PetscBool *solved)
{
  const PetscBLASInt m = (PetscBLASInt)system->count[side] + 1, one = 1;
  PetscScalar *const x = system->lapackWork + (size_t)m * (size_t)m;
  PetscBLASInt       info;
  PetscReal          last;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(x, m));
  x[m - 1] = 1;
  PetscCallBLAS("LAPACKgetrs", LAPACKgetrs_(side == SIDE_LOWER ? "T" : "N", &m, &one, system->lapackWork, &m, system->lapackPivots, x, &m, &info));
  last    = PetscRealPart(x[m - 1]);
  *solved = (PetscBool)(info == 0 && last > 0 && last < 1 / SAFE_LAPACK_PIVOT);
  if (!*solved) PetscFunctionReturn(PETSC_SUCCESS);
  system->pivot[side] = Entry(system, side, m - 1, m - 1) / last;
  for (PetscInt k = 0; k < m - 1; k++) {
    const PetscReal value = PetscRealPart(x[k]) / last;

    if (nonnegative && value < -PETSC_SQRT_MACHINE_EPSILON) *solved = PETSC_FALSE;
    /* Row exchanges can leave a rounding error of either sign where the theory has a zero. */
    system->vector[side][k] = nonnegative && value < 0 ? 0 : value * system->spare[k] / system->spare[m - 1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LocalSystemSolveLarge(LocalSystem *system, PetscBool *solved)
{
  const PetscBool nonnegative = HasMMatrixSigns(system);

  PetscFunctionBegin;
  *solved = PETSC_TRUE;
  for (Side side = 0; side < SIDES && *solved; side++) {
    if (side == SIDE_LOWER || !system->same) PetscCall(LapackFactor(system, side, solved));
    if (*solved) PetscCall(LapackSubstitute(system, side, nonnegative, solved));
  }
  if (!*solved) PetscFunctionReturn(PETSC_SUCCESS);
  system->product = system->same ? system->pivot[SIDE_LOWER] : LocalSystemProduct(system);
  *solved         = (PetscBool)(system->product > SAFE_LAPACK_PIVOT * Entry(system, SIDE_LOWER, system->count[SIDE_LOWER], system->count[SIDE_LOWER]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Elimination that bounds the rounding in each pivot, and leaves out the members whose pivot is lost. Returns whether the last one stands. */
static PetscBool EliminateCarefully(LocalSystem *system, Side side, PetscInt *losses)
{
  const PetscInt   m  = system->count[side] + 1;
  PetscReal *const lu = system->work, *const slack = system->slack;

  for (PetscInt r = 0; r < m; r++) {
    for (PetscInt c = 0; c < m; c++) lu[r * m + c] = Entry(system, side, r, c);
    slack[r] = PetscAbsReal(lu[r * m + r]);
  }
  for (PetscInt k = 0; k < m - 1; k++) {
    if (!system->dropped[side][k] && !(lu[k * m + k] > LOST_PIVOT * slack[k])) {
      system->dropped[side][k] = PETSC_TRUE;
      ++*losses;
    }
    lu[k * m + k] = system->dropped[side][k] ? 0 : 1 / lu[k * m + k];
    for (PetscInt r = k + 1; r < m; r++) {
      const PetscReal multiplier = lu[r * m + k] *= lu[k * m + k];

      if (multiplier == 0) continue;
      for (PetscInt c = k + 1; c < m; c++) lu[r * m + c] -= multiplier * lu[k * m + c];
      slack[r] += PetscAbsReal(multiplier * slack[k] * (lu[k * m + r] * lu[k * m + k]));
    }
  }
  system->pivot[side] = lu[m * m - 1];
  return (PetscBool)(system->pivot[side] > LOST_PIVOT * slack[m - 1] && system->pivot[side] > DBL_MIN && system->pivot[side] <= PETSC_MAX_REAL);
}

/* Solves one side. While its last pivot is lost, the nearest member that lies on a cycle through the row goes, as in the paper's rule. */
static PetscBool SolveSide(LocalSystem *system, Side side, PetscInt *losses)
{
  const PetscInt   m     = system->count[side] + 1;
  PetscReal *const left  = side == SIDE_LOWER ? system->vector[SIDE_LOWER] : system->spare;
  PetscReal *const right = side == SIDE_UPPER || system->same ? system->vector[SIDE_UPPER] : system->spare;

  for (;;) {
    const PetscBool stands = EliminateCarefully(system, side, losses);
    PetscInt        k      = m - 2;

    SUBSTITUTE_LEFT(PetscReal, m, system->work, left);
    SUBSTITUTE_RIGHT(PetscReal, m, system->work, right);
    if (stands) return PETSC_TRUE;
    while (k >= 0 && (system->dropped[side][k] || left[k] == 0 || right[k] == 0)) k--;
    if (k < 0) return PETSC_FALSE;
    system->dropped[side][k] = PETSC_TRUE;
    ++*losses;
  }
}

/* Leaves out the nearest member that still has a weight. */
static PetscBool DropNearest(LocalSystem *system)
{
  PetscInt nearest = -1, member = -1;
  Side     from = SIDE_LOWER;

  for (Side side = 0; side < SIDES; side++) {
    for (PetscInt k = 0; k < system->count[side]; k++) {
      if (system->dropped[side][k] || system->vector[side][k] == 0 || system->place[side][k] < nearest) continue;
      nearest = system->place[side][k];
      member  = k;
      from    = side;
    }
  }
  if (member >= 0) system->dropped[from][member] = PETSC_TRUE;
  return (PetscBool)(member >= 0);
}

LocalOutcome LocalSystemSolveCarefully(LocalSystem *system)
{
  const PetscInt last   = system->size - 1;
  PetscInt       losses = 0;

  /* An absorbing state or an isolated node. */
  for (PetscInt k = 0; k <= last; k++)
    if (LocalEntry(system->entries, system->size, k, k) == 0) LocalEntry(system->entries, system->size, k, k) = 1;
  for (Side side = 0; side < SIDES; side++)
    for (PetscInt k = 0; k < system->count[side]; k++) system->dropped[side][k] = PETSC_FALSE;
  for (;; losses++) {
    if (!SolveSide(system, SIDE_LOWER, &losses)) return LOCAL_FAILED;
    if (system->same) {
      system->product = system->pivot[SIDE_UPPER] = system->pivot[SIDE_LOWER];
      break;
    }
    if (!SolveSide(system, SIDE_UPPER, &losses)) return LOCAL_FAILED;
    /* J and K may cover a closed class between them although neither does alone. */
    system->product = LocalSystemProduct(system);
    if (system->product > LOST_PIVOT * LocalEntry(system->entries, system->size, last, last)) break;
    if (!DropNearest(system)) return LOCAL_FAILED;
  }
  if (!losses) return LOCAL_SOLVED;
  return HasMMatrixSigns(system) ? LOCAL_REPAIRED : LOCAL_FAILED;
}
