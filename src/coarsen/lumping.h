/*
  Multilevel aggregation and disaggregation: each aggregate of states is scaled by the stationary vector of the chain among the aggregates.

  It uses positive numbers only. So it sees flows that any residual would lose to rounding, and moves a state by many orders of magnitude
  in one cycle. But it converges slowly, and is there to find weights for the linear cycle and to check on it.
*/
#ifndef FSAISING_LUMPING_H
#define FSAISING_LUMPING_H

#include "solver/stationary/irreducible.h"

typedef struct {
  PetscReal floor;    /* a share of the total flow that seeps evenly into all states, so that every well fills */
  PetscInt  coarsest; /* the most nodes that are solved exactly */
  PetscBool twice;    /* a W-cycle instead of a V-cycle */

  /* Results, over the aggregates of all levels */
  PetscReal slowest;  /* the most steps that the chain stays in an aggregate */
  PetscReal lurking;  /* the same among the aggregates with little flow, which no norm takes notice of */
  PetscReal faintest; /* the least flow out of a well, an aggregate that holds far more than leaves it; 1 if there is none */
} Lumping;

PETSC_INTERN PetscErrorCode LumpingCycle(const Problem *problem, Lumping *lumping);

#endif
