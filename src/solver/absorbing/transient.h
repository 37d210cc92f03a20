/* What a chain does until it leaves its transient states, each result with its proof. */
#ifndef FSAISING_TRANSIENT_H
#define FSAISING_TRANSIENT_H

#include "solver/absorbing/block.h"

typedef struct {
  Block      block;
  PetscReal  tolerance;
  PetscBool  empty;
  PetscReal *rate;  /* out of each state of the chain */
  DD        *moves; /* a rough mean number of moves before leaving, once it has been needed */
  PetscReal  most;  /* the largest of those; infinite if they did not settle */
  DD        *time;  /* the mean times, once they have been asked for */
} Transient;

/* `inside` marks the transient states, has room for the ghosts, and must outlive the result. */
PETSC_INTERN PetscErrorCode TransientCreate(FSAISing solver, const Graph *chain, Form form, PetscInt inside[], PetscReal tolerance, Transient *transient);
PETSC_INTERN PetscErrorCode TransientDestroy(Transient *transient);

/*
  All overwrite `values` on the transient states. The first takes 1 on the states to reach and 0 on the others, and is judged by its
  largest error. The others are judged by their largest relative error.
*/
PETSC_INTERN PetscErrorCode TransientProbability(Transient *transient, PetscReal values[], Accuracy *accuracy);
PETSC_INTERN PetscErrorCode TransientMeanTime(Transient *transient, PetscReal values[], Accuracy *accuracy);
PETSC_INTERN PetscErrorCode TransientVariance(Transient *transient, PetscBool discrete, PetscReal values[], Accuracy *accuracy);
PETSC_INTERN PetscErrorCode TransientReward(Transient *transient, const PetscReal reward[], PetscReal values[], Accuracy *accuracy);

/* The one for NET_FLOW: the time spent in each state, judged by the relative error in the 1-norm. `time` is NULL, or holds mean times on these states and maybe more. */
PETSC_INTERN PetscErrorCode TransientSpent(Transient *transient, const PetscReal start[], const DD time[], PetscReal values[], Accuracy *accuracy);

/* The chance of ending in each class that this rank knows, judged by the 1-norm of the error or with `relative` as a distribution is. The caller frees them. */
PETSC_INTERN PetscErrorCode ChancesOfClasses(FSAISing solver, const Graph *chain, const Sets *classes, const PetscReal start[], PetscReal tolerance, PetscBool relative,
                                             PetscReal **chance, Accuracy *accuracy, PetscReal *tail);

/* Between this folder's files. */

/* The share by which a majorant may miss its equations. */
#define ROUGH_MAJORANT 0.5

/* Solves to the target, and puts the result to the checker. */
typedef PetscErrorCode Trial(Transient *transient, void *context, PetscReal target, PetscReal *misfit, PetscReal *bound);

/* Repeats the trial with lower targets, and at last by elimination, until its bound meets the tolerance. */
PETSC_INTERN PetscErrorCode TransientTighten(Transient *transient, Trial *trial, void *context, PetscReal target, Accuracy *accuracy);
PETSC_INTERN PetscErrorCode TransientFindMoves(Transient *transient);

#endif
