/* The solver object, and the record of its run. */
#ifndef FSAISING_SOLVER_H
#define FSAISING_SOLVER_H

#include <petscpcfsaising.h>
#include <petsc/private/petscimpl.h>
#include "bounds/bounds.h"

typedef struct {
  PetscErrorCode (*unused)(FSAISing);
} FSAISingOps;

/* Whether the user names a method. */
typedef enum {
  CHOICE_AUTOMATIC,
  CHOICE_MULTILEVEL,
  CHOICE_LOCAL, /* a preconditioner that moves mass only between neighbours, and needs BiCGSTAB */
  CHOICE_OTHER
} MethodChoice;

/* What is known of an answer's error: a bound from the checker, or else an estimate. */
typedef struct {
  PetscReal error;
  PetscBool proved;
} Accuracy;

#define EXACT ((Accuracy){0, PETSC_TRUE})

/* How the user's KSP stood before the solver borrowed it. */
typedef struct {
  PetscBool   active, typedKSP, typedPC;
  PetscInt    monitors, maxIterations;
  KSPNormType norm;
} Loan;

/* The last partition, and the matrix that it was made for. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state;
  PetscBool        done;      /* whether it was taken */
  PetscInt         n, *place; /* this rank's new rows, and where its old ones went; NULL if there is none */
} Dealing;

/* The distribution that a run has left, for the means that are taken of it later. */
typedef struct {
  PetscObjectId    id; /* 0 if there is none */
  PetscObjectState state;
  Known            known;
  PetscBool        proved, unique;
} Distribution;

#define OWN_PARTITIONER "aggregation"

struct _p_FSAISing {
  PETSCHEADER(FSAISingOps);
  PetscReal           tolerance;
  PetscBool           relative, guess, leastSquares, requireProof;
  FSAISingOrientation orientation;
  FSAISingMonitorFn  *monitor;
  FSAISingStopFn     *stopTest;
  void               *monitorContext, *stopContext;
  PetscBool           printRounds, fromOptions;
  KSP                 ksp;
  Loan                loan;
  FSAISingPartition   partition;
  char                partitioner[64]; /* a MatPartitioningType, or OWN_PARTITIONER */
  Dealing             dealing;

  /* The last run */
  MethodChoice   choice;
  PetscBool      smootherChosen; /* whether options name the smoothers or the coarsest solver of multigrid */
  PetscBool      auxiliary;      /* see SolverBeginAuxiliary() */
  PetscBool      alone;          /* whether each rank is solving a chain of its own, until SolverRejoin() */
  PetscBool      stopped;
  PetscInt       maxIterations;
  PetscInt       rowsPerRank; /* of PCFSAISingMGSetProcEqLim(), for all hierarchies */
  PetscLogDouble start;
  FSAISingStatus status;
  Accuracy       accuracy;
  PetscReal      perturbation; /* by which relays, or the rounding of a start, may change any result, relatively; SolverConclude() adds it */
  PetscReal      tail;         /* the largest of Bound among the classes that this rank has solved */
  Distribution   distribution;
  PetscReal      setupSeconds, seconds, residual;
  PetscInt       iterations, rounds, classes, inconsistentState;
  PetscReal      inconsistency;
  char           method[128], message[512];
};

PETSC_INTERN PetscClassId  FSAISING_CLASSID;
PETSC_INTERN PetscLogEvent FSAISING_Arrange, FSAISING_Classes, FSAISING_Eliminate, FSAISING_Sweep, FSAISING_Lump, FSAISING_Certify, FSAISING_Check;

PETSC_INTERN PetscErrorCode SolverBegin(FSAISing solver, Mat A);
PETSC_INTERN PetscErrorCode CheckLength(PetscLayout map, Vec v, const char name[]);
PETSC_INTERN PetscErrorCode CheckVector(Mat A, Vec v, const char name[]);
PETSC_INTERN PetscErrorCode SolverCreateChain(FSAISing solver, Mat A, Graph *chain);
PETSC_INTERN PetscErrorCode SolverFindClasses(FSAISing solver, const Graph *chain, Sets *classes);
PETSC_INTERN PetscErrorCode SolverNoteMethod(FSAISing solver, const char name[]);
PETSC_INTERN PetscErrorCode SolverEndRound(FSAISing solver, PetscReal estimate);
PETSC_INTERN PetscErrorCode SolverRejoin(FSAISing solver, Accuracy *accuracy);
PETSC_INTERN PetscErrorCode SolverEnd(FSAISing solver, FSAISingStatus outcome, FSAISingStatus *status);
PETSC_INTERN PetscErrorCode SolverConclude(FSAISing solver, const char quantity[], FSAISingStatus *status);

#define SolverLogged(event, solver, call)                                                                                                                                          \
  do {                                                                                                                                                                             \
    PetscCall(PetscLogEventBegin(event, (solver)->alone ? NULL : (solver), 0, 0, 0));                                                                                              \
    PetscCall(call);                                                                                                                                                               \
    PetscCall(PetscLogEventEnd(event, (solver)->alone ? NULL : (solver), 0, 0, 0));                                                                                                \
  } while (0)

typedef struct {
  MethodChoice choice;
  PetscBool    auxiliary;
} Role;

/* A solve that only serves another takes the automatic method and a KSP of its own. It shows in the run's iterations and time alone. */
static inline Role SolverBeginAuxiliary(FSAISing solver)
{
  const Role former = {solver->choice, solver->auxiliary};

  solver->choice    = CHOICE_AUTOMATIC;
  solver->auxiliary = PETSC_TRUE;
  return former;
}

static inline void SolverEndAuxiliary(FSAISing solver, Role former)
{
  solver->choice    = former.choice;
  solver->auxiliary = former.auxiliary;
}

/* Asks the user's test, whose first yes holds for the rest of the run. */
static inline PetscBool SolverIsStopped(void *context)
{
  const FSAISing solver = (FSAISing)context;

  if (solver->stopTest && !solver->stopped) solver->stopped = solver->stopTest(solver->stopContext);
  return solver->stopped;
}

static inline PetscBool SolverMayIterate(FSAISing solver)
{
  return (PetscBool)(solver->iterations < solver->maxIterations && !SolverIsStopped(solver));
}

static inline PetscBool SolverWantsMultilevel(FSAISing solver)
{
  return (PetscBool)(solver->choice == CHOICE_AUTOMATIC || solver->choice == CHOICE_MULTILEVEL);
}

/* Whether multigrid is free to work on chains of moves, which have no KSP on their levels. */
static inline PetscBool SolverMayUseMoves(FSAISing solver)
{
  return (PetscBool)(solver->choice == CHOICE_AUTOMATIC && (solver->auxiliary || !solver->smootherChosen));
}

static inline Accuracy Proved(PetscReal bound)
{
  return (Accuracy){bound, (PetscBool)(bound < NO_PROOF)};
}

/*
  The one estimate, for an answer in which the checker finds no fault and which it cannot prove: ten times what the method's last step
  changed, and the rounding of the result. Elimination has no last step.
*/
static inline Accuracy Estimated(PetscReal change)
{
  return (Accuracy){10 * change + 2 * PETSC_MACHINE_EPSILON, PETSC_FALSE};
}

/* A bound that meets the tolerance, or else an estimate that does, or else the bound. */
static inline Accuracy ProvedOrEstimated(PetscReal bound, PetscReal change, PetscReal tolerance)
{
  return bound <= tolerance || (bound < 1 && Estimated(change).error > tolerance) ? Proved(bound) : Estimated(change);
}

/* The error of a rounded product of factors with these errors. */
static inline Accuracy OfProduct(Accuracy a, Accuracy b)
{
  const PetscReal error = RoundUp((a.error + b.error + a.error * b.error) * (1 + UNIT_ROUNDOFF) + UNIT_ROUNDOFF, 5);

  return error <= 2 ? (Accuracy){error, (PetscBool)(a.proved && b.proved)} : (Accuracy){2, PETSC_FALSE};
}

/* The tolerance that is left for the methods. */
static inline PetscReal SolverAim(FSAISing solver)
{
  return solver->tolerance - 3 * solver->perturbation;
}

static inline Accuracy WorseOf(Accuracy a, Accuracy b)
{
  return (Accuracy){PetscMax(a.error, b.error), (PetscBool)(a.proved && b.proved)};
}

#endif
