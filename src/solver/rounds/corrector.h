/* Linear corrections of an approximate stationary vector, by a Krylov method whose hierarchy, if it has one, is weighted with that vector. */
#ifndef FSAISING_CORRECTOR_H
#define FSAISING_CORRECTOR_H

#include "solver/rounds/flows.h"
#include "solver/run/refine.h"

/* The caller sets the first group of members and zeroes the rest. */
typedef struct {
  const Flows     *flows;
  const PetscReal *weight;     /* a positive vector near x, which multigrid and `resolved` need */
  PetscBool        multilevel; /* or else the user's method */
  PetscReal        resolved;   /* if not 0, residuals and corrections count relative to each state's flow, down to flows of this size */
  PetscReal        negligible; /* states with less flow and probability are left out; in most large chains that is nearly all of them */
  const Transfer  *like;       /* NULL, or in a thrifty round the aggregates of each level */

  const Graph *chain; /* on the states that are corrected */
  Graph        part;
  Transfer     transfer; /* to the part */
  PetscInt    *minded;   /* flags for all states */
  PetscReal   *time;     /* NULL, unless the matrix is that of the chain of moves: what turns its unknowns, which are flows, into a correction */
  PetscReal    mass;     /* the sum of x */
  Krylov       krylov;
  Refinement   refinement; /* its misfit is the sum of the net flows in their units */
} Corrector;

PETSC_INTERN PetscErrorCode CorrectorSetUp(Corrector *corrector);
PETSC_INTERN PetscErrorCode CorrectorDestroy(Corrector *corrector);

#endif
