/*
  The levels of aggregation multigrid. Level 0 is the finest here; only what users see is numbered as in PCMG.

  The coarse matrices are those of diag(left) A diag(right), lumped by plain sums. So the weights appear only in the
  transfers to and from the finest level.
*/
#ifndef FSAISING_HIERARCHY_H
#define FSAISING_HIERARCHY_H

#include "coarsen/coarsen.h"
#include "gth/dense.h"
#include "operator/moves.h"
#include "operator/operator.h"
#include <petscpcfsaising.h>

#define MAX_LEVELS 64

/* Finer levels share the events of the last. */
#define LOGGED_LEVELS 16

enum {
  LEVEL_PRODUCT,
  LEVEL_UPDATE,
  LEVEL_RHS, /* this and the following are on coarse levels only */
  LEVEL_SOLUTION,
  LEVEL_IMAGE,
  LEVEL_SECOND,
  LEVEL_VECTORS
};

/* What the cycle needs in order to use nothing but Mat and Vec operations of the operator's type, and so stay on its device. */
typedef struct {
  Mat restriction, prolongation; /* plain sums, from this level to the next and back */
  Mat transposed;                /* of A; made on first use */
  Vec left, right;               /* the weights, on the finest level */
  Vec metric;                    /* the inverse diagonal, on the others */
  Vec coarse;                    /* the next level's rows on this level's ranks, if those are more */
  Vec scratch;                   /* NULL if the operator is of a plain type */
} Native;

/* A level that is made of moves. The arrays are in the order of its sweeps. */
typedef struct {
  Moves       *moves; /* A's; NULL on other levels */
  PetscReal   *array[LEVEL_VECTORS];
  PetscReal   *outflow, *time; /* the second is the inverse of the first, for flows */
  int32_t     *target;         /* see Transfer */
  PetscScalar *dense;          /* on the coarsest level, in the order of the layout */
} Sweeping;

typedef struct {
  Mat         A;
  Mat         product; /* A, or its difference form */
  Operator    op;      /* a copy of A for the kernels, if `product` is A and of a plain type */
  PetscInt    n;       /* its local rows */
  KSP         smoother;
  PC          sweep;   /* the smoother's PC if the smoother is one damped step of it, which needs no KSPSolve(); else NULL */
  PetscReal   damping; /* of that step */
  Vec         jacobi;  /* if not NULL, the step adds this diagonal times the residual */
  Transfer    down;
  PetscInt    visits;          /* for each visit to the level above, in a W- or K-cycle */
  PetscBool   stretched;       /* whether it gets one only for the bound of coarsen/visits.h; the K-cycle then finds its step length */
  PetscReal   entries;         /* of A, on all ranks */
  PetscInt    rows;            /* likewise */
  PetscMPIInt ranks;           /* that work on it, which are the first ones; the others hold nothing of it */
  Mat         shown;           /* a copy of A on all ranks of the PC, if it has fewer, for PCFSAISingMGGetOperator() */
  PetscReal  *inverseDiagonal; /* on every level but a finest that has others below it; 0 for a 0 */
  Vec         work[LEVEL_VECTORS];
  Sweeping    sweeping;
  Native      native;
} Level;

typedef struct {
  PetscReal *left, *right; /* NULL stands for ones */
  PetscBool  negated;      /* whether the left weights are yet to be multiplied by -1; only until the hierarchy is built */
  PetscBool  relative;     /* whether the K-cycle weighs each residual by its node's flow, so that the smallest count like the largest */

  /*
    Whether the system is one for mean times or the like: its rows are balanced, and with the left weights its columns too. Its products
    then have the difference form, as the PC's operator must, and it is smoothed by Gauss-Seidel; see docs/multilevel.md.
  */
  PetscBool expectation;

  /* Whether the operator is from MatCreateFromMoves(). Every level is then one too, and sweeping.c has the cycle. Of the weights it takes only the right ones, as factors of its result. */
  PetscBool moves;

  const Transfer *like; /* NULL, or aggregates that were chosen with such weights, level by level; only until the hierarchy is built */
} Weights;

typedef struct {
  PetscInt  count, own; /* levels, and those that this rank works on */
  Teams     teams;
  Level     level[MAX_LEVELS];
  DenseGTH  coarsest;
  KSP       coarseSolver; /* by default a shell around `coarsest`, which the cycle calls directly */
  PetscBool replaced;     /* whether options have changed that */
  Weights   weights;
  PetscBool symmetric;
  MatType   nativeType; /* see MatGetNativeType(); valid during the set-up */
} Hierarchy;

PETSC_INTERN PetscLogEvent FSAISING_Coarsen, FSAISING_Smooth, FSAISING_Transfer, FSAISING_Coarsest;
PETSC_INTERN PetscLogEvent FSAISING_LevelSetUp[LOGGED_LEVELS], FSAISING_LevelApply[LOGGED_LEVELS];

PETSC_INTERN PetscErrorCode HierarchyBuild(PC owner, Mat A, const Network *finest, PetscInt coarseSize, Hierarchy *hierarchy);
PETSC_INTERN PetscErrorCode HierarchyShowOperators(Hierarchy *hierarchy);
PETSC_INTERN PetscErrorCode HierarchyClear(Hierarchy *hierarchy, PetscBool keepFinestSmoother);
PETSC_INTERN PetscErrorCode HierarchyApply(Hierarchy *hierarchy, PCFSAISingMGCycle cycle, PetscBool transpose, Vec b, Vec x);
PETSC_INTERN PetscErrorCode HierarchySweep(const Hierarchy *hierarchy, PCFSAISingMGCycle cycle, Vec b, Vec x);
PETSC_INTERN PetscErrorCode SweepingSetUp(const Hierarchy *hierarchy, PetscInt l, Level *level);
PETSC_INTERN PetscErrorCode SweepingDestroy(Sweeping *own);
PETSC_INTERN PetscErrorCode CreateInnerSolver(PC owner, Mat A, KSP *ksp);
PETSC_INTERN PetscErrorCode SmootherSetUp(PC owner, Hierarchy *hierarchy, PetscInt l);
PETSC_INTERN PetscErrorCode CoarsestSetUp(PC owner, Hierarchy *hierarchy);
PETSC_INTERN PetscErrorCode CoarsestSolve(const Hierarchy *hierarchy, PetscBool transpose, Vec b, Vec x);

PETSC_INTERN PetscErrorCode NativeCreate(const Hierarchy *hierarchy, PetscInt l, Native *native);
PETSC_INTERN PetscErrorCode NativeDestroy(Native *native);
PETSC_INTERN PetscErrorCode NativeRestrict(const Native *native, PetscBool transpose, Vec b, Vec product, Vec coarse);
PETSC_INTERN PetscErrorCode NativeProlong(const Native *native, PetscBool transpose, Vec coarse, Vec x);

/* A step length of the K-cycle, or the fallback where the step has no energy. */
static inline PetscScalar Quotient(PetscScalar numerator, PetscScalar denominator, PetscScalar fallback)
{
  const PetscScalar quotient = PetscRealPart(denominator) > 0 ? numerator / denominator : fallback;

  return PetscIsInfOrNanScalar(quotient) ? fallback : quotient;
}

/*
  The K-cycle takes two steps, the second from the residual r that the whole of the first leaves, and then needs one reduction to find their best lengths.
  dots[3 k] is the product of step k's test vector with r, and the next two are those with the images of the steps.
*/
static inline void StepLengths(const PetscScalar dots[6], PetscScalar *first, PetscScalar *second)
{
  const PetscScalar alone = Quotient(dots[0], dots[1], 0), overlap = Quotient(dots[2], dots[1], 0);

  *second = Quotient(dots[3] - alone * dots[4], dots[5] - overlap * dots[4], 0);
  *first  = 1 + alone - *second * overlap;
}

static inline PetscLogEvent LevelEvent(const Hierarchy *hierarchy, const PetscLogEvent events[], PetscInt l)
{
  return events[PetscMin(hierarchy->count - 1 - l, LOGGED_LEVELS - 1)];
}

#endif
