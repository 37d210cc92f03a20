#ifndef FSAISING_FSAISINGMG_H
#define FSAISING_FSAISINGMG_H

#include "pc/mg/hierarchy.h"
#include "sparse/operand.h"

typedef struct {
  PCFSAISingMGCycle cycle;
  PetscInt          coarseSize, rowsPerRank;
  Vec               weights;
  PetscBool         flexible; /* whether the KSP that is running, or ran last, accepts a nonlinear preconditioner */
  PetscBool         running;
  PetscBool         failed;
  Hierarchy         hierarchy;
  Operand           operand; /* without its matrix, after set-up */
  Vec               in, out; /* for vectors that the cycle cannot take as they are; made on first use */
  Vec               flip;    /* the operand's, likewise */

  /* A solver that holds the weighed matrix as a network already lends it for one set-up: that of the operator with these weights. */
  const Network *given;
  Weights        givenWeights;
} PC_FSAISingMG;

PETSC_INTERN const char *const PCFSAISingMGCycles[];

PETSC_INTERN PetscErrorCode PCCreate_FSAISingMG(PC pc);
PETSC_INTERN PetscErrorCode PCReset_FSAISingMG(PC pc);
PETSC_INTERN PetscErrorCode PCSetFromOptions_FSAISingMG(PC pc, OptionItems PetscOptionsObject);
PETSC_INTERN PetscErrorCode PCFSAISingMGRegisterEvents(void);
PETSC_INTERN PetscErrorCode PCFSAISingMGSetUpFromNetwork(PC pc, const Network *network, Weights weights);

PETSC_INTERN PetscErrorCode NetworkFromMat(Mat A, Vec weights, PetscInt rowsPerRank, Network *network, PetscReal *sign, Weights *applied);

#endif
