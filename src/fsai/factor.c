/* The stages of set-up: pattern, remote rows, values, and the passes that change the pattern by those values. */
#include "fsai/stencil.h"
#include "sys/collective.h"

/* The local system of a row is dense; this bounds it to a few hundred megabytes. */
#define ROW_LIMIT 2000

PetscLogEvent FSAISING_Pattern, FSAISING_Fetch, FSAISING_LocalSolves, FSAISING_LayOut;

PetscErrorCode FactorsDestroy(Factors *factors)
{
  PetscFunctionBegin;
  if (factors->shared) factors->part[SIDE_UPPER].ptr = factors->part[SIDE_UPPER].col = NULL;
  for (Side side = 0; side < SIDES; side++) {
    PetscCall(RowsDestroy(&factors->part[side]));
    PetscCall(PetscFree(factors->pivot[side]));
  }
  PetscCall(PetscFree(factors->scale));
  PetscCall(PetscFree(factors->boundary));
  PetscCall(PetscFree(factors->run));
  PetscCall(RemoteRowsDestroy(&factors->remote));
  PetscCall(HaloDestroy(&factors->halo));
  PetscCall(PetscMemzero(factors, sizeof(*factors)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SharePattern(Factors *factors)
{
  Rows *const lower = &factors->part[SIDE_LOWER], *const upper = &factors->part[SIDE_UPPER];

  PetscFunctionBegin;
  PetscCall(PetscArraycmp(lower->ptr, upper->ptr, lower->n + 1, &factors->shared));
  if (factors->shared) PetscCall(PetscArraycmp(lower->col, upper->col, lower->ptr[lower->n], &factors->shared));
  if (!factors->shared) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsDestroy(upper));
  *upper = *lower;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool HasGhost(const Rows *part, PetscInt i)
{
  return (PetscBool)(RowsLength(part, i) > 0 && part->col[part->ptr[i]] >= part->n);
}

static PetscErrorCode SurveyRows(Factors *factors)
{
  const Rows *const lower = &factors->part[SIDE_LOWER], *const upper = &factors->part[SIDE_UPPER];
  const PetscInt n       = lower->n;
  PetscInt       longest = 0, reach = 0, most[2];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) longest = PetscMax(longest, PetscMax(RowsLength(lower, i), RowsLength(upper, i)));
  for (Side side = 0; side < (factors->shared ? 1 : SIDES); side++) {
    const Rows *const part = &factors->part[side];

    for (PetscInt i = 0; i < n; i++)
      if (RowsLength(part, i)) reach = PetscMax(reach, factors->halo.map->rstart + i - HaloGlobal(&factors->halo, part->col[part->ptr[i]]));
  }
  factors->longest = longest;
  PetscCall(PetscMalloc1(factors->halo.nghost ? n + 1 : 1, &factors->boundary));
  for (PetscInt i = 0; i < n && factors->halo.nghost; i++)
    if (HasGhost(lower, i) || HasGhost(upper, i)) factors->boundary[factors->nboundary++] = i;
  factors->boundary[factors->nboundary] = n;
  most[0]                               = longest;
  most[1]                               = reach;
  PetscCall(ReduceInts(factors->halo.map->comm, MPI_MAX, 2, most));
  longest        = most[0];
  factors->reach = most[1];
  PetscCheck(longest <= ROW_LIMIT, factors->halo.map->comm, PETSC_ERR_SUP, "The pattern has a row or column of %" PetscInt_FMT " entries, and the limit is %d", longest, ROW_LIMIT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the factors by empty ones on this pattern, whose arrays they take over. */
static PetscErrorCode AdoptPattern(const AIJView *A, Rows pattern[SIDES], Factors *factors)
{
  const AIJSigns signs = factors->signs;
  PetscInt       length[SIDES], *list[SIDES];

  PetscFunctionBegin;
  PetscCall(FactorsDestroy(factors));
  factors->signs = signs;
  for (Side side = 0; side < SIDES; side++) {
    PetscCall(PetscFree(pattern[side].val));
    factors->part[side] = pattern[side];
  }
  PetscCall(SharePattern(factors));
  for (Side side = 0; side < SIDES; side++) {
    length[side] = factors->part[side].ptr[A->n];
    list[side]   = factors->part[side].col;
    PetscCall(MallocLarge(length[side] + 1, &factors->part[side].val));
    if (!factors->shared) PetscCall(MallocLarge(A->n, &factors->pivot[side]));
  }
  PetscCall(MallocLarge(A->n, &factors->scale));
  PetscCall(PetscLogEventBegin(FSAISING_Fetch, 0, 0, 0, 0));
  PetscCall(HaloCreateByLocalizing(A->map, factors->shared ? 1 : SIDES, length, list, &factors->halo));
  PetscCall(RemoteRowsCreate(A, &factors->halo, &factors->remote));
  PetscCall(PetscLogEventEnd(FSAISING_Fetch, 0, 0, 0, 0));
  PetscCall(SurveyRows(factors));
  PetscCall(StencilsFind(A, factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeValues(const AIJView *A, Factors *factors)
{
  PetscFunctionBegin;
  PetscCall(RemoteRowsUpdate(A, &factors->remote));
  PetscCall(PetscLogEventBegin(FSAISING_LocalSolves, 0, 0, 0, 0));
  PetscCall(FactorsSolveRows(A, factors));
  PetscCall(PetscLogEventEnd(FSAISING_LocalSolves, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The magnitudes that the factors have when A is scaled to a unit diagonal, without those below `least`. */
static PetscErrorCode ScaledFactors(const AIJView *A, const Factors *factors, PetscReal least, Rows scaled[SIDES])
{
  PetscReal *root;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->n + factors->halo.nghost, &root));
  PetscCall(DiagonalRoots(A, root));
  PetscCall(HaloSpread(&factors->halo, MPIU_REAL, root));
  for (Side side = 0; side < SIDES; side++) {
    const Rows *const part = &factors->part[side];
    PetscInt          used = 0;

    PetscCall(RowsCreate(A->n, part->ptr[A->n], PETSC_TRUE, &scaled[side]));
    for (PetscInt i = 0; i < A->n; i++) {
      for (PetscInt k = part->ptr[i]; k < part->ptr[i + 1]; k++) {
        scaled[side].col[used] = HaloGlobal(&factors->halo, part->col[k]);
        scaled[side].val[used] = PetscAbsReal(part->val[k]) * root[part->col[k]] / root[i];
        used += scaled[side].val[used] >= least;
      }
      scaled[side].ptr[i + 1] = used;
    }
  }
  PetscCall(PetscFree(root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GrowAdaptively(const AIJView *A, const FactorOptions *options, Factors *factors)
{
  Strengths strengths;
  PetscBool grew = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(StrengthsCreate(A, options, &strengths));
  while (grew) {
    Rows scaled[SIDES], pattern[SIDES];

    grew = PETSC_FALSE;
    PetscCall(PetscLogEventBegin(FSAISING_Pattern, 0, 0, 0, 0));
    PetscCall(ScaledFactors(A, factors, 0, scaled));
    for (Side side = 0; side < SIDES; side++) {
      PetscCall(PatternGrow(A->map, &strengths, side, options, &scaled[side], &pattern[side]));
      if (pattern[side].ptr[A->n] > scaled[side].ptr[A->n]) grew = PETSC_TRUE;
      PetscCall(RowsDestroy(&scaled[side]));
    }
    PetscCall(PetscLogEventEnd(FSAISING_Pattern, 0, 0, 0, 0));
    PetscCall(ReduceAny(A->map->comm, &grew));
    if (grew) {
      PetscCall(AdoptPattern(A, pattern, factors));
      PetscCall(ComputeValues(A, factors));
    } else
      for (Side side = 0; side < SIDES; side++) PetscCall(RowsDestroy(&pattern[side]));
  }
  PetscCall(StrengthsDestroy(&strengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildAnew(const AIJView *A, const FactorOptions *options, Factors *factors)
{
  Rows pattern[SIDES];

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(FSAISING_Pattern, 0, 0, 0, 0));
  PetscCall(PatternCreate(A, options, pattern));
  PetscCall(PetscLogEventEnd(FSAISING_Pattern, 0, 0, 0, 0));
  PetscCall(AdoptPattern(A, pattern, factors));
  PetscCall(ComputeValues(A, factors));
  if (options->pattern == PC_FSAISING_PATTERN_ADAPTIVE) PetscCall(GrowAdaptively(A, options, factors));
  if (options->filter > 0) {
    /* Merely dropping entries would void the theory, so the rows are solved again on what is left. */
    PetscCall(ScaledFactors(A, factors, options->filter, pattern));
    PetscCall(AdoptPattern(A, pattern, factors));
    PetscCall(ComputeValues(A, factors));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `factors` is zeroed or holds earlier factors. Their pattern and communication plan are kept if `samePattern` is set. */
PetscErrorCode FactorsSetUp(const Operand *operand, const FactorOptions *options, PetscBool samePattern, Factors *factors)
{
  AIJView       view;
  PetscBool     anew;
  PetscObjectId identity;

  PetscFunctionBegin;
  PetscCall(AIJViewOpen(operand->A, &view));
  /* Marked as incomplete until the end, so that a set-up after an error starts afresh. */
  PetscCall(PetscObjectGetId((PetscObject)view.own.mat, &identity));
  if (operand->copied) identity = 0;
  anew                = (PetscBool)(!samePattern || !factors->boundary || factors->entriesOfA != AIJViewEntries(&view) || factors->identity != identity);
  factors->entriesOfA = -1;
  factors->signs      = operand->signs;
  PetscCall(ReduceAny(view.map->comm, &anew));
  PetscCall(anew ? BuildAnew(&view, options, factors) : ComputeValues(&view, factors));
  factors->entriesOfA         = AIJViewEntries(&view);
  factors->identity           = identity;
  factors->generalizedInverse = options->generalizedInverse;
  PetscCall(AIJViewClose(&view));
  PetscFunctionReturn(PETSC_SUCCESS);
}
