/* The stationary distribution of an irreducible chain: the methods improve an iterate, and the checker alone says when it is the answer. */
#ifndef FSAISING_PROBLEM_H
#define FSAISING_PROBLEM_H

#include "solver/absorbing/block.h"
#include "solver/rounds/rounds.h"
#include "solver/stationary/stationary.h"

typedef struct {
  Flows flows;
  Goal  goal;

  /* The best answer so far, and what the checker said of it */
  PetscReal *answer;
  Bound      bound;
  PetscReal  largest; /* the largest term in the last attempt */

  /* The certificate, which later attempts reuse */
  PetscInt *core;
  DD       *time;      /* NULL until there are mean times */
  PetscInt  unsettled; /* how often they could not be found */
} Problem;

/* What a method knows that helps the proof. */
typedef struct {
  PetscReal     resolved; /* the core is what links with this much flow hold together; with 0, one state */
  Mixing        mixing;
  const Rounds *rounds; /* or NULL */
} Hints;

/* Puts the iterate to the checker. `figure` is the bound, or as much of it as is known, or NO_PROOF if iterating cannot help. */
PETSC_INTERN PetscErrorCode ProblemProve(Problem *problem, Hints hints, PetscReal *figure);
/* The misfit at which a first attempt is worth while. */
PETSC_INTERN PetscErrorCode ProblemFirstTarget(const Problem *problem, PetscReal resolved, PetscReal *target);

/* The methods. Each starts from the iterate. `slow` tells that a stronger method might go on from where this one stopped. */
PETSC_INTERN PetscErrorCode SolveByUsersMethod(Problem *problem);
PETSC_INTERN PetscErrorCode SolveByRounds(Problem *problem, PetscBool lastResort, PetscBool *slow);
/* With `classes` the chain consists of those, and they are solved together. `bound` is left alone unless the budget suffices. */
PETSC_INTERN PetscErrorCode SolveByElimination(FSAISing solver, const Graph *chain, const Sets *classes, PetscBool relative, Budget budget, PetscReal x[], Bound *bound,
                                               PetscBool *done);

PETSC_INTERN PetscErrorCode SolveIrreducible(FSAISing solver, const Graph *chain, Goal goal, PetscReal x[], Accuracy *accuracy);
PETSC_INTERN PetscErrorCode SolveClassesOnOneRank(FSAISing solver, const Graph *chain, const Sets *classes, const PetscReal size[], Goal goal, PetscReal x[], Accuracy *accuracy);

static inline PetscBool ProblemIsSolved(const Problem *problem)
{
  return (PetscBool)(problem->bound.error <= problem->goal.tolerance);
}

/* After an attempt that gave this figure: the misfit that should do, since the bound falls in proportion. */
static inline PetscReal NextTarget(const Problem *problem, PetscReal misfit, PetscReal figure)
{
  return misfit * PetscMin(problem->goal.tolerance / figure, 1) / 2;
}

#endif
