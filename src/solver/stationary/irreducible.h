/* The stationary distribution of an irreducible chain, and the methods for it. */
#ifndef FSAISING_IRREDUCIBLE_H
#define FSAISING_IRREDUCIBLE_H

#include "graph/chain.h"

/* With a relative tolerance, smaller probabilities are not judged. A tenth of what is promised, since they are only estimates. */
#define SMALLEST_JUDGED 1e-26

typedef struct {
  PetscReal tolerance;
  PetscBool relative;
  PetscBool guess; /* whether x holds a start */
} Goal;

/* One solve. The methods work on x scaled to a total flow of 1, which makes them blind to the unit of time. */
typedef struct {
  FSAISing     solver;
  const Graph *chain;
  Goal         goal;
  PetscReal   *rate; /* out of each state */
  PetscReal   *x;    /* with room for the ghosts */
  PetscReal    estimate;
} Problem;

PETSC_INTERN PetscErrorCode SolveIrreducible(FSAISing solver, const Graph *chain, Goal goal, PetscReal x[], PetscReal *estimate);
PETSC_INTERN PetscErrorCode SolveByRounds(Problem *problem, PetscBool patient, PetscBool *cutShort);

PETSC_INTERN PetscErrorCode ProblemNormalize(const Problem *problem, PetscReal x[], PetscReal *flow);
PETSC_INTERN PetscErrorCode ProblemDistance(const Problem *problem, const PetscReal x[], const PetscReal y[], PetscReal *error, PetscReal *inFlow);

static inline PetscBool ProblemIsSolved(const Problem *problem)
{
  return (PetscBool)(problem->estimate <= problem->goal.tolerance);
}

#endif
