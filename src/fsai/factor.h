/*
  The factors L, U and D of Bick and Nabben.

  L is kept by rows and U by columns, so both are lower triangular in storage, and each is divided by its diagonal.
  With that, U D^-1 L needs one number a row beside the off-diagonal entries.
*/
#ifndef FSAISING_FACTOR_H
#define FSAISING_FACTOR_H

#include "fsai/pattern.h"
#include "fsai/remote.h"
#include "sparse/operand.h"

typedef struct {
  PetscInt first, end;
} Run;

typedef struct {
  Halo       halo;
  Rows       part[SIDES];  /* local numbers, in the order of the global ones: ghosts come first */
  PetscBool  shared;       /* whether both parts have one pattern on this rank, and share its arrays */
  PetscReal *scale;        /* sign * l_ii u_ii / d_i */
  PetscReal *pivot[SIDES]; /* 1 / l_ii and 1 / u_ii; NULL if shared, when both are sign / scale */
  PetscInt   nboundary;
  PetscInt  *boundary; /* the rows that have a ghost, and then n */
  PetscInt   longest;  /* of this rank's rows, on either side */
  PetscInt   reach;    /* the largest i - j, on any rank */
  Run       *run;      /* see stencil.h */

  RemoteRows    remote;
  PetscInt      entriesOfA;
  PetscObjectId identity; /* of A's diagonal block, which an in-place transposition replaces without PETSc saying so */

  AIJSigns  signs;
  PetscBool generalizedInverse;
  PetscInt  repaired;  /* rows, on all ranks, that had to leave out an entry */
  PetscInt  delicate;  /* rows, on all ranks, whose pivots have lost too many digits for single precision */
  PetscInt  failedRow; /* the first whose pivot failed, or -1 */
} Factors;

PETSC_INTERN PetscLogEvent FSAISING_Pattern, FSAISING_Fetch, FSAISING_LocalSolves, FSAISING_LayOut;

PETSC_INTERN PetscErrorCode FactorsSetUp(const Operand *operand, const FactorOptions *options, PetscBool samePattern, Factors *factors);
PETSC_INTERN PetscErrorCode FactorsDestroy(Factors *factors);
PETSC_INTERN PetscErrorCode FactorsSolveRows(const AIJView *A, Factors *factors);
PETSC_INTERN PetscErrorCode FactorsExport(const Factors *factors, Mat *L, Mat *U, Vec *D);

/* 1 / l_ii or 1 / u_ii. */
static inline PetscReal FactorsPivot(const Factors *factors, Side side, PetscInt i)
{
  return factors->shared ? factors->signs.sign / factors->scale[i] : factors->pivot[side][i];
}

#endif
