/* The solver object, and what its methods share. */
#ifndef FSAISING_SOLVER_H
#define FSAISING_SOLVER_H

#include "sys/collective.h"
#include "pc/mg/fsaisingmg.h"
#include <petsc/private/petscimpl.h>

typedef struct {
  PetscErrorCode (*unused)(FSAISing);
} FSAISingOps;

/* Whether the options name a method, and how far its answers can be trusted without a second opinion. */
typedef enum {
  CHOICE_AUTOMATIC,
  CHOICE_MULTILEVEL,
  CHOICE_LOCAL, /* a preconditioner that moves mass only between neighbours */
  CHOICE_OTHER
} MethodChoice;

struct _p_FSAISing {
  PETSCHEADER(FSAISingOps);
  PetscReal           tolerance;
  PetscBool           relative, guess, leastSquares;
  FSAISingOrientation orientation;
  FSAISingMonitorFn  *monitor;
  void               *monitorContext;
  PetscBool           printRounds;

  PetscBool    fromOptions;
  MethodChoice choice;
  PetscInt     maxIterations;

  /* The last run */
  PetscLogDouble start;
  PetscReal      setupSeconds, seconds, estimate, residual;
  PetscInt       iterations, rounds, classes, inconsistentState;
  PetscReal      inconsistency;
  char           method[128], message[512];
};

/* The progress of a one-level run, which is dropped unless, after some steps of grace, its residual falls by `factor` in each. */
typedef struct {
  PetscReal factor;
  PetscReal first, best; /* residual norms */
  PetscBool slow;
} Pace;

PETSC_INTERN PetscClassId FSAISING_CLASSID;

PETSC_INTERN PetscErrorCode SolverBegin(FSAISing solver, Mat A);
PETSC_INTERN PetscErrorCode SolverCheckVector(FSAISing solver, Mat A, Vec v, const char name[]);
PETSC_INTERN PetscErrorCode SolverNoteMethod(FSAISing solver, const char name[]);
PETSC_INTERN PetscErrorCode SolverEndRound(FSAISing solver, PetscReal estimate);
PETSC_INTERN PetscErrorCode SolverEnd(FSAISing solver, FSAISingStatus outcome, FSAISingStatus *status);
PETSC_INTERN PetscErrorCode SolverEndByEstimate(FSAISing solver, const char quantity[], FSAISingStatus *status);

PETSC_INTERN PetscErrorCode SolverCreateKSP(FSAISing solver, KSPType method, PCType preconditioner, KSP *ksp);
PETSC_INTERN PetscErrorCode SolverCreateImpatientKSP(FSAISing solver, KSPType method, Mat A, Pace *pace, KSP *ksp);
PETSC_INTERN PetscErrorCode SolverReadKSPOptions(FSAISing solver, KSP ksp);
PETSC_INTERN PetscErrorCode SolverSetUpKSP(FSAISing solver, KSP ksp, Mat A, const Network *network, Weights weights);
PETSC_INTERN PetscErrorCode SolverRunKSP(FSAISing solver, KSP ksp, PetscReal rtol, PetscInt most, Vec b, Vec x, PetscReal *reduction);
PETSC_INTERN PetscErrorCode SolverNoteKSP(FSAISing solver, KSP ksp);

/* What the options say about the method. */
typedef struct {
  PetscBool    fromOptions;
  MethodChoice choice;
} Preference;

#define NO_PREFERENCE ((Preference){PETSC_FALSE, CHOICE_AUTOMATIC})

/* Returns the former one, to be put back after a part of the run that the user's method cannot be trusted with. */
static inline Preference SolverPrefer(FSAISing solver, Preference preference)
{
  const Preference former = {solver->fromOptions, solver->choice};

  solver->fromOptions = preference.fromOptions;
  solver->choice      = preference.choice;
  return former;
}

static inline PetscBool SolverMayIterate(FSAISing solver)
{
  return (PetscBool)(solver->iterations < solver->maxIterations);
}

#endif
