/* The inner Krylov solver, with the iterations and the time of all its uses charged to the run. */
#ifndef FSAISING_KRYLOV_H
#define FSAISING_KRYLOV_H

#include "pc/mg/fsaisingmg.h"
#include "solver/run/solver.h"

/* A trial on one level is dropped unless the residual falls by `factor` in each step, give or take `grace` in all. */
typedef struct {
  PetscReal factor, grace;
} Pace;

/* What the user's options and the user's KSP may override. */
typedef struct {
  KSPType        type;
  Mat            A, product; /* the second, if not NULL, is another form of A to multiply with */
  Pace           pace;       /* with a factor the PC is the diagonal pattern, and otherwise multigrid */
  const Network *network;    /* NULL, or A with `weights` */
  Weights        weights;
  Vec            nullVector; /* for PCFSAISingMGSetWeights(), if there is no network */
} KrylovPlan;

typedef struct {
  FSAISing     solver;
  KSP          ksp;
  Vec          b, x;
  PetscLayout  map;   /* of the values that KrylovSolve() takes */
  const Moves *order; /* NULL, or moves in whose order the Vecs have them */
  Pace         pace;
  PetscBool    slow; /* whether it fell behind its pace */
} Krylov;

PETSC_INTERN PetscErrorCode KrylovCreate(FSAISing solver, const KrylovPlan *plan, Krylov *krylov);
PETSC_INTERN PetscErrorCode KrylovNoteMethod(const Krylov *krylov);
PETSC_INTERN PetscErrorCode KrylovSolve(Krylov *krylov, PetscReal rtol, PetscInt most, PetscReal values[], PetscReal *reduction);
PETSC_INTERN PetscErrorCode KrylovPrecondition(const Krylov *krylov, PetscReal values[]);
PETSC_INTERN PetscErrorCode KrylovFreeBasis(const Krylov *krylov);
PETSC_INTERN PetscErrorCode KrylovDestroy(Krylov *krylov);

PETSC_INTERN PetscErrorCode SolverCreateKSP(FSAISing solver, KSP *ksp);
PETSC_INTERN PetscErrorCode SolverReadChoice(FSAISing solver);

#endif
