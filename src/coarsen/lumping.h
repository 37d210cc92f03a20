/*
  Multilevel aggregation and disaggregation: each aggregate of states is scaled by the stationary vector of the chain among the aggregates.

  It uses positive numbers only. So it sees flows that any residual would lose to rounding, and moves a state by many orders of magnitude
  in one cycle. But it converges slowly, and is there to find weights for the linear cycle, and to balance wells.
*/
#ifndef FSAISING_LUMPING_H
#define FSAISING_LUMPING_H

#include "coarsen/coarsen.h"

#define MOST_LUMPED_LEVELS 64

/* The nodes to solve exactly, unless there are wells. */
#define LUMPING_COARSEST 60

typedef struct {
  const Graph     *chain;
  const PetscReal *rate;     /* out of each state */
  const PetscReal *escape;   /* NULL, or the part of that rate which leaves the chain; x then becomes the occupation from a uniform start */
  PetscReal        source;   /* the share of the total flow that is fed evenly into all states, so that every well fills; with `escape` the cycle adapts it */
  PetscInt         coarsest; /* the most nodes that are solved exactly */
  PetscBool        thrifty;  /* whether the second visit to a level keeps the aggregates of the first */
  PetscBool        frozen;   /* whether to use the aggregates of the last cycle again, which makes the cycle a smooth function of x */
  Teams            teams;

  Transfer transfer[MOST_LUMPED_LEVELS]; /* of the last cycle */

  /* Results, over the aggregates of all levels */
  PetscReal sojourn; /* the most moves for which the chain stays in an aggregate */
  PetscReal barrier; /* the least flow out of a well, an aggregate that holds far more than leaves it; 1 if there is none */
} Lumping;

/* Takes and leaves x positive, with a total flow of 1. It has room for the ghosts. */
PETSC_INTERN PetscErrorCode LumpingCycle(Lumping *lumping, PetscReal x[]);
PETSC_INTERN PetscErrorCode LumpingDestroy(Lumping *lumping);

#endif
