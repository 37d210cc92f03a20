/*
  State reduction: the elimination of Grassmann, Taksar and Heyman, sparse and distributed.

  Each stage removes a set of states that are not linked to one another and have few neighbours. Nothing is subtracted, so every
  result has a small relative error however stiff the chain is. The price is fill, so it works within a budget.
*/
#ifndef FSAISING_REDUCTION_H
#define FSAISING_REDUCTION_H

#include "sparse/route.h"
#include "graph/chain.h"
#include "sys/wide.h"

typedef struct {
  PetscInt from, to; /* local numbers: the owned states, then the ghosts in the order in which they were met */
  Wide     value;
} Move;

typedef struct {
  PetscInt  nremoved, nleaving, nentering;
  PetscInt *removed;
  Move     *leaving;  /* the probabilities with which the removed states are left */
  Move     *entering; /* the rates at which they are entered from owned states */
} Stage;

/* Ghosts and the way to their owners. */
typedef struct {
  PetscInt  count;
  PetscInt *global;
  Route     route;
  PetscInt *asked; /* the owned states that are ghosts elsewhere, in the order of the route */
} Ghosts;

typedef struct {
  PetscLayout map;
  Ghosts      ghosts;
  PetscInt    nstages;
  Stage      *stage;
  Wide       *pivot; /* each state's total rate out when it was removed; zero for the last state of a closed class */
} Reduction;

typedef enum {
  BUDGET_THIN, /* enough for chains that are little more than paths and trees */
  BUDGET_FULL  /* the last resort: some tens of seconds and several hundred megabytes, or more in proportion to a large chain */
} Budget;

/* A chain of at most this many states is always reduced. */
#define SMALL_CHAIN 400

PETSC_INTERN PetscErrorCode ReductionCreate(FSAISing solver, const Graph *chain, const PetscReal escape[], Budget budget, Reduction *reduction, PetscBool *done);
PETSC_INTERN PetscErrorCode ReductionDestroy(Reduction *reduction);
PETSC_INTERN PetscErrorCode ChainIsEasilyReduced(const Graph *chain, PetscBool *easy);

PETSC_INTERN PetscErrorCode ReductionStationary(const Reduction *reduction, const Sets *classes, PetscReal x[]);
PETSC_INTERN PetscErrorCode ReductionOccupation(const Reduction *reduction, const PetscReal start[], Wide time[]);
PETSC_INTERN PetscErrorCode ReductionExpectation(const Reduction *reduction, const PetscReal gain[], PetscReal expected[]);

/* The relative error to expect of any result: rounding alone. */
static inline PetscReal ReductionError(PetscReal states)
{
  return PETSC_MACHINE_EPSILON * (4 + 2 * PetscSqrtReal(states));
}

#endif
