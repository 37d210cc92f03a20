/*
  fsaising: factorized sparse approximate inverses for singular M-matrices (Bick and Nabben),
  a multigrid method smoothed by them, and solvers for Markov chains and graph Laplacians.
*/
#ifndef PETSCPCFSAISING_H
#define PETSCPCFSAISING_H

#include <petscksp.h>

#define FSAISING_VERSION_MAJOR 0
#define FSAISING_VERSION_MINOR 1
#define FSAISING_VERSION_PATCH 0

#define PCFSAISING   "fsaising"
#define PCFSAISINGMG "fsaisingmg"
#define KSPBCGSSPLIT "bcgssplit"

PETSC_EXTERN PetscErrorCode FSAISingInitializePackage(void);
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_fsaising(void);
PETSC_EXTERN PetscErrorCode PCCreate_FSAISing(PC);
PETSC_EXTERN PetscErrorCode KSPUseFSAISing(KSP);
PETSC_EXTERN PetscErrorCode FSAISingSetThreads(MPI_Comm, PetscInt);
PETSC_EXTERN PetscErrorCode FSAISingGetThreads(PetscInt *);

/* The preconditioner */

typedef enum {
  PC_FSAISING_PATTERN_MATRIX,
  PC_FSAISING_PATTERN_DIAGONAL,
  PC_FSAISING_PATTERN_BAND,
  PC_FSAISING_PATTERN_POWER,
  PC_FSAISING_PATTERN_ADAPTIVE,
  PC_FSAISING_PATTERN_COMPLETE,
  PC_FSAISING_PATTERN_USER
} PCFSAISingPattern;

typedef enum {
  PC_FSAISING_PRECISION_AUTO,
  PC_FSAISING_PRECISION_DOUBLE,
  PC_FSAISING_PRECISION_SINGLE
} PCFSAISingPrecision;

PETSC_EXTERN PetscErrorCode PCFSAISingSetPattern(PC, PCFSAISingPattern);
PETSC_EXTERN PetscErrorCode PCFSAISingGetPattern(PC, PCFSAISingPattern *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetBandwidth(PC, PetscInt);
PETSC_EXTERN PetscErrorCode PCFSAISingGetBandwidth(PC, PetscInt *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetPower(PC, PetscInt);
PETSC_EXTERN PetscErrorCode PCFSAISingGetPower(PC, PetscInt *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetAdaptiveTolerance(PC, PetscReal);
PETSC_EXTERN PetscErrorCode PCFSAISingGetAdaptiveTolerance(PC, PetscReal *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetMaxRow(PC, PetscInt);
PETSC_EXTERN PetscErrorCode PCFSAISingGetMaxRow(PC, PetscInt *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetThreshold(PC, PetscReal);
PETSC_EXTERN PetscErrorCode PCFSAISingGetThreshold(PC, PetscReal *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetFilter(PC, PetscReal);
PETSC_EXTERN PetscErrorCode PCFSAISingGetFilter(PC, PetscReal *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetExclude(PC, PetscInt);
PETSC_EXTERN PetscErrorCode PCFSAISingGetExclude(PC, PetscInt *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetGeneralizedInverse(PC, PetscBool);
PETSC_EXTERN PetscErrorCode PCFSAISingGetGeneralizedInverse(PC, PetscBool *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetSteps(PC, PetscInt);
PETSC_EXTERN PetscErrorCode PCFSAISingGetSteps(PC, PetscInt *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetPrecision(PC, PCFSAISingPrecision);
PETSC_EXTERN PetscErrorCode PCFSAISingGetPrecision(PC, PCFSAISingPrecision *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetDefaultKSP(PC, PetscBool);
PETSC_EXTERN PetscErrorCode PCFSAISingGetDefaultKSP(PC, PetscBool *);
PETSC_EXTERN PetscErrorCode PCFSAISingSetUserPattern(PC, Mat);
PETSC_EXTERN PetscErrorCode PCFSAISingGetUserPattern(PC, Mat *);
PETSC_EXTERN PetscErrorCode PCFSAISingGetFactors(PC, Mat *, Mat *, Vec *);

/* The multigrid preconditioner */

typedef enum {
  PC_FSAISINGMG_CYCLE_AUTO,
  PC_FSAISINGMG_CYCLE_V,
  PC_FSAISINGMG_CYCLE_W,
  PC_FSAISINGMG_CYCLE_K
} PCFSAISingMGCycle;

PETSC_EXTERN PetscErrorCode PCFSAISingMGSetCycle(PC, PCFSAISingMGCycle);
PETSC_EXTERN PetscErrorCode PCFSAISingMGGetCycle(PC, PCFSAISingMGCycle *);
PETSC_EXTERN PetscErrorCode PCFSAISingMGSetCoarseSize(PC, PetscInt);
PETSC_EXTERN PetscErrorCode PCFSAISingMGGetCoarseSize(PC, PetscInt *);
PETSC_EXTERN PetscErrorCode PCFSAISingMGSetProcEqLim(PC, PetscInt);
PETSC_EXTERN PetscErrorCode PCFSAISingMGGetProcEqLim(PC, PetscInt *);
PETSC_EXTERN PetscErrorCode PCFSAISingMGSetWeights(PC, Vec);
PETSC_EXTERN PetscErrorCode PCFSAISingMGGetWeights(PC, Vec *);
PETSC_EXTERN PetscErrorCode PCFSAISingMGGetLevels(PC, PetscInt *);
PETSC_EXTERN PetscErrorCode PCFSAISingMGGetOperator(PC, PetscInt, Mat *);

/* The solvers for chains and Laplacians */

typedef struct _p_FSAISing *FSAISing;

typedef enum {
  FSAISING_BY_ROWS,   /* entry (i, j) is the move from i to j */
  FSAISING_BY_COLUMNS /* entry (i, j) is the move from j to i */
} FSAISingOrientation;

typedef enum {
  FSAISING_PARTITION_AUTO, /* where the numbering is poor, and a better one can be found */
  FSAISING_PARTITION_NONE,
  FSAISING_PARTITION_ALWAYS
} FSAISingPartition;

typedef enum {
  FSAISING_INCONSISTENT  = -2, /* the right-hand side lies outside the range */
  FSAISING_NOT_CONVERGED = -1, /* the tolerance was out of reach */
  FSAISING_NOT_RUN       = 0,
  FSAISING_CONVERGED     = 1
} FSAISingStatus;

/* The questions for FSAISingUntil(). Start from zeros: what is NULL is not asked. */
typedef struct {
  IS         target, avoid; /* the end; without a target, the closed classes */
  Vec        start;
  PetscBool  discrete; /* whether time is counted in steps */
  PetscInt   nchances, nrewards;
  Vec       *rewards;
  Vec       *chances, time, *earned, variance, spent; /* results */
  PetscReal *averages;
} FSAISingQuestions;

typedef PetscErrorCode FSAISingMonitorFn(FSAISing solver, PetscInt round, PetscReal estimate, PetscReal seconds, void *ctx);
typedef PetscBool      FSAISingStopFn(void *ctx);

PETSC_EXTERN PetscErrorCode FSAISingCreate(MPI_Comm, FSAISing *);
PETSC_EXTERN PetscErrorCode FSAISingDestroy(FSAISing *);
PETSC_EXTERN PetscErrorCode FSAISingSetFromOptions(FSAISing);
PETSC_EXTERN PetscErrorCode FSAISingSetOptionsPrefix(FSAISing, const char[]);
PETSC_EXTERN PetscErrorCode FSAISingGetKSP(FSAISing, KSP *);
PETSC_EXTERN PetscErrorCode FSAISingView(FSAISing, PetscViewer);
PETSC_EXTERN PetscErrorCode FSAISingSetTolerance(FSAISing, PetscReal);
PETSC_EXTERN PetscErrorCode FSAISingSetRelative(FSAISing, PetscBool);
PETSC_EXTERN PetscErrorCode FSAISingSetRequireProof(FSAISing, PetscBool);
PETSC_EXTERN PetscErrorCode FSAISingSetOrientation(FSAISing, FSAISingOrientation);
PETSC_EXTERN PetscErrorCode FSAISingSetInitialGuessNonzero(FSAISing, PetscBool);
PETSC_EXTERN PetscErrorCode FSAISingSetLeastSquares(FSAISing, PetscBool);
PETSC_EXTERN PetscErrorCode FSAISingSetPartition(FSAISing, FSAISingPartition);
PETSC_EXTERN PetscErrorCode FSAISingSetMonitor(FSAISing, FSAISingMonitorFn *, void *);
PETSC_EXTERN PetscErrorCode FSAISingSetStopTest(FSAISing, FSAISingStopFn *, void *);

PETSC_EXTERN PetscErrorCode FSAISingClasses(FSAISing, Mat, PetscInt *, IS *);
PETSC_EXTERN PetscErrorCode FSAISingStationary(FSAISing, Mat, Vec, FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingVerify(FSAISing, Mat, Vec, FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingLongRun(FSAISing, Mat, PetscInt, Vec, FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingLongRunFrom(FSAISing, Mat, Vec, Vec, FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingTeleport(FSAISing, Mat, PetscReal, Vec, FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingTeleportTo(FSAISing, Mat, PetscReal, Vec, Vec, FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingMeasure(FSAISing, Vec, PetscInt, const Vec[], PetscReal[], PetscReal[], FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingAbsorb(FSAISing, Mat, PetscInt, Vec[], Vec, FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingReach(FSAISing, Mat, IS, Vec, Vec, FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingUntil(FSAISing, Mat, const FSAISingQuestions *, FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingSolve(FSAISing, Mat, Vec, Vec, FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingSolveGrounded(FSAISing, Mat, IS, Vec, Vec, FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingResistance(FSAISing, Mat, PetscInt, const PetscInt[], PetscReal[], FSAISingStatus *);
PETSC_EXTERN PetscErrorCode FSAISingResistancePairs(FSAISing, Mat, PetscInt, const PetscInt[], PetscReal[], FSAISingStatus *);

PETSC_EXTERN PetscErrorCode FSAISingGetMethod(FSAISing, const char *[]);
PETSC_EXTERN PetscErrorCode FSAISingGetIterations(FSAISing, PetscInt *);
PETSC_EXTERN PetscErrorCode FSAISingGetErrorBound(FSAISing, PetscBool *, PetscReal *);
PETSC_EXTERN PetscErrorCode FSAISingGetErrorEstimate(FSAISing, PetscReal *, PetscReal *);
PETSC_EXTERN PetscErrorCode FSAISingGetTimes(FSAISing, PetscReal *, PetscReal *);
PETSC_EXTERN PetscErrorCode FSAISingGetClassCount(FSAISing, PetscInt *);
PETSC_EXTERN PetscErrorCode FSAISingGetMessage(FSAISing, const char *[]);
PETSC_EXTERN PetscErrorCode FSAISingGetInconsistency(FSAISing, PetscInt *, PetscReal *);

#endif
