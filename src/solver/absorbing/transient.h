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
} Transient;

/* `inside` marks the transient states, has room for the ghosts, and must outlive the result. */
PETSC_INTERN PetscErrorCode TransientCreate(FSAISing solver, const Graph *chain, PetscInt inside[], PetscReal tolerance, Transient *transient);
PETSC_INTERN PetscErrorCode TransientDestroy(Transient *transient);

/*
  Both overwrite `values` on the transient states. The first takes 1 on the states to reach and 0 on the others, and is judged by its
  largest error. The second is judged by its largest relative error.
*/
PETSC_INTERN PetscErrorCode TransientProbability(Transient *transient, PetscReal values[], Accuracy *accuracy);
PETSC_INTERN PetscErrorCode TransientMeanTime(Transient *transient, PetscReal values[], Accuracy *accuracy);

/* The chance of ending in each class that this rank knows from one state, judged by the 1-norm of the error or with `relative` as a distribution is. The caller frees them. */
PETSC_INTERN PetscErrorCode ChancesOfClasses(FSAISing solver, const Graph *chain, const Sets *classes, PetscInt state, PetscReal tolerance, PetscBool relative, PetscReal **chance,
                                             Accuracy *accuracy);

#endif
