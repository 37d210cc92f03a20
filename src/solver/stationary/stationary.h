/* Stationary distributions, each with its proof. */
#ifndef FSAISING_STATIONARY_H
#define FSAISING_STATIONARY_H

#include "solver/run/solver.h"

typedef struct {
  PetscReal tolerance;
  PetscBool relative;
  PetscBool guess;    /* whether x holds a start */
  PetscBool slow;     /* whether one level is known to be too slow for the chain as a whole */
  PetscBool ownGuess; /* whether that start is only what one level left, with no guess of the user's in it */
} Goal;

typedef struct {
  PetscReal error;   /* the bound on x, or NO_PROOF */
  PetscBool moved;   /* whether x holds a start for another method */
  PetscBool dropped; /* whether a miss is down to the chain's speed, and not to its classes */
} Attempt;

/* Rounding the answer and its sum leaves about this much in any bound. */
static inline PetscReal ReachableTolerance(PetscLayout map, PetscReal tolerance)
{
  return PetscMax(tolerance, (map->size + 10) * UNIT_ROUNDOFF);
}

/* With a bound the chain has one closed class, and x is 0 outside it. `irreducible` tells whether the caller knows it to be so. */
PETSC_INTERN PetscErrorCode TryOneLevel(FSAISing solver, const Rates *rates, Goal goal, PetscBool irreducible, PetscReal x[], Attempt *attempt);

/* x sums to 1 on each class and is 0 elsewhere. The accuracy is that of the worst class. */
PETSC_INTERN PetscErrorCode SolveEachClass(FSAISing solver, const Graph *chain, const Sets *classes, Goal goal, PetscReal x[], Accuracy *accuracy);

#endif
