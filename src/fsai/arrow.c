#include "fsai/arrow.h"
#include "fsai/local.h"
#include "sys/threads.h"

/* A member's mark has its place in U plus one, and this flag. */
#define IN_LOWER 128

/* Lists are looked through so many entries at a time. Running past the end can only cause a second look, and costs less than a mispredicted branch. */
#define GLANCE 4

static inline PetscInt FirstOwned(const Rows *part, PetscInt i)
{
  PetscInt k = part->ptr[i];

  while (k < part->ptr[i + 1] && part->col[k] >= part->n) k++;
  return k;
}

/* For the rows and columns from `low` to `high`. A cursor is -1 once its column has differed from the pattern. */
static void PreparePart(const AIJBlock *A, const Factors *factors, PetscInt low, PetscInt high, PetscInt cursor[], PetscReal inverse[])
{
  const Rows      lower = factors->part[SIDE_LOWER], upper = factors->part[SIDE_UPPER];
  const PetscReal sign = factors->signs.sign;

  for (PetscInt i = low; i < high; i++) cursor[i] = factors->halo.nghost ? FirstOwned(&upper, i) : upper.ptr[i];
  for (PetscInt i = 0; i < high; i++) {
    const PetscInt end = A->ptr[i + 1];
    PetscInt       k   = end;

    for (; k > A->ptr[i] && A->col[k - 1] > i && A->col[k - 1] >= low; k--) {
      const PetscInt j = A->col[k - 1];

      if (j >= high || cursor[j] < 0) continue;
      if (cursor[j] < upper.ptr[j + 1] && upper.col[cursor[j]] == i) upper.val[cursor[j]++] = sign * PetscRealPart(A->val[k - 1]);
      else cursor[j] = -1;
    }
    if (i >= low) {
      const PetscInt  first = factors->halo.nghost ? FirstOwned(&lower, i) : lower.ptr[i], count = lower.ptr[i + 1] - first;
      const PetscBool whole = (PetscBool)(cursor[i] == upper.ptr[i + 1] && k - A->ptr[i] == count + 1 && A->col[k - 1] == i &&
                                          !memcmp(A->col + A->ptr[i], lower.col + first, sizeof(PetscInt) * (size_t)count));

      inverse[i] = whole && sign * PetscRealPart(A->val[k - 1]) > DBL_MIN ? sign / PetscRealPart(A->val[k - 1]) : NAN;
    }
  }
}

PetscErrorCode ArrowsPrepare(const AIJBlock *A, const Factors *factors, PetscReal inverse[])
{
  const PetscInt n = factors->halo.n;
  PetscInt      *cursor;

  PetscFunctionBegin;
  PetscCall(MallocLarge(n + 1, &cursor));
  FOR_RANGES(low, high, n, A->ptr[n], PreparePart(A, factors, low, high, cursor, inverse));
  PetscCall(PetscFree(cursor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether row j of a part may have a marked column. */
static ALWAYS_INLINE unsigned Glance(const Rows *part, PetscInt j, const PetscInt least, const uint8_t mark[])
{
  const PetscInt *col = part->col + part->ptr[j], *const end = part->col + part->ptr[j + 1];
  unsigned any = 0;

  if (PetscUnlikely(part->ptr[part->n] - part->ptr[j + 1] < least)) return 1;
  UNROLL(8)
  for (PetscInt k = 0; k < least; k++) any |= mark[col[k]];
  for (col += least; col < end; col += GLANCE) {
    UNROLL(GLANCE)
    for (PetscInt k = 0; k < GLANCE; k++) any |= mark[col[k]];
  }
  return any;
}

/* The links between member j and earlier ones. Returns what they add to the diagonal of L A U, or NaN if one lies within L or within U. */
static PetscReal CrossTerms(const AIJBlock *A, const PetscReal inverse[], PetscInt i, PetscInt j, const uint8_t mark[], const Factors *factors)
{
  const PetscReal *const column = factors->part[SIDE_UPPER].val + factors->part[SIDE_UPPER].ptr[i];
  PetscReal              sum    = 0;

  for (Side side = 0; side < SIDES; side++) {
    const Rows *const part = &factors->part[side];

    for (PetscInt k = part->ptr[j]; k < part->ptr[j + 1]; k++) {
      const PetscInt other = part->col[k], from = side == SIDE_LOWER ? j : other, to = side == SIDE_LOWER ? other : j;
      PetscInt       link, own;

      if (!mark[other]) continue;
      if (mark[from] & mark[to] & IN_LOWER || (mark[from] & ~IN_LOWER && mark[to] & ~IN_LOWER)) return NAN;
      if (mark[from] != IN_LOWER) continue;
      link = FindSorted(to, A->ptr[from + 1] - A->ptr[from], A->col + A->ptr[from]);
      own  = FindSorted(from, A->ptr[i + 1] - A->ptr[i], A->col + A->ptr[i]);
      if (link < 0) return NAN;
      sum += (PetscRealPart(A->val[A->ptr[i] + own]) * inverse[from]) * PetscRealPart(A->val[A->ptr[from] + link]) * (column[mark[to] - 1] * inverse[to]);
    }
  }
  return sum;
}

static ALWAYS_INLINE PetscReal LinksOf(const AIJBlock *A, const PetscReal inverse[], PetscInt i, PetscInt j, const uint8_t mark[], const Factors *factors)
{
  const unsigned any = Glance(&factors->part[SIDE_LOWER], j, 2 * GLANCE, mark) | (factors->shared ? 0 : Glance(&factors->part[SIDE_UPPER], j, GLANCE, mark));

  return any ? CrossTerms(A, inverse, i, j, mark, factors) : 0;
}

PetscBool ArrowSolve(const AIJBlock *A, const PetscReal inverse[], PetscInt i, uint8_t mark[], Factors *factors)
{
  const Rows *const lower = &factors->part[SIDE_LOWER], *const upper = &factors->part[SIDE_UPPER];
  const PetscInt nlower = RowsLength(lower, i), nupper = RowsLength(upper, i), *const J = lower->col + lower->ptr[i], *const K = upper->col + upper->ptr[i];
  const PetscScalar *const row  = A->val + A->ptr[i];
  const PetscReal          sign = factors->signs.sign;
  PetscReal *const left = lower->val + lower->ptr[i], *const right = upper->val + upper->ptr[i];
  PetscReal diagonal, pivot, cross;

  if (nupper > ARROW_SIZE || !(inverse[i] > 0)) return PETSC_FALSE;
  pivot = diagonal = sign * PetscRealPart(row[nlower]);
  for (PetscInt m = 0; m < nupper; m++) mark[K[m]] = (uint8_t)(m + 1);
  for (PetscInt m = 0; m < nlower; m++) {
    const int place = mark[J[m]];

    mark[J[m]] = (uint8_t)(place | IN_LOWER);
    left[m]    = -sign * PetscRealPart(row[m]) * inverse[J[m]];
    pivot += left[m] * ((place > 0) * (nupper ? right[PetscMax(place - 1, 0)] : 0));
  }
  cross = 0 * pivot;
  for (PetscInt m = 0; m < nlower && !isnan(cross); m++) cross += LinksOf(A, inverse, i, J[m], mark, factors);
  for (PetscInt m = 0; m < nupper && !isnan(cross) && !factors->shared; m++)
    if (!(mark[K[m]] & IN_LOWER)) cross += LinksOf(A, inverse, i, K[m], mark, factors);
  for (PetscInt m = 0; m < nupper; m++) {
    mark[K[m]] = 0;
    right[m] *= -inverse[K[m]];
    cross += 0 * right[m];
  }
  for (PetscInt m = 0; m < nlower && !factors->shared; m++) mark[J[m]] = 0;
  if (!(pivot > SAFE_PIVOT * diagonal && pivot + cross > SAFE_PIVOT * diagonal)) return PETSC_FALSE;
  factors->scale[i] = sign / (pivot + cross);
  for (Side side = 0; side < SIDES && !factors->shared; side++) factors->pivot[side][i] = pivot;
  return PETSC_TRUE;
}
