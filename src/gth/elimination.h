/*
  The elimination of Grassmann, Taksar and Heyman, sparse and distributed.

  Each stage removes a set of states that are not linked to one another and have few neighbours. Nothing is subtracted, so every
  result has a small relative error however stiff the chain is. The price is fill, so it works within a budget.
  Its numbers have twice the working precision, which leaves the checker a residual that proves the rounded answer.
*/
#ifndef FSAISING_ELIMINATION_H
#define FSAISING_ELIMINATION_H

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
} Elimination;

typedef enum {
  BUDGET_THIN, /* enough for chains that are little more than paths and trees */
  BUDGET_FULL  /* the last resort: some tens of seconds and several hundred megabytes, or more in proportion to a large chain */
} Budget;

/* A chain of at most this many states is always eliminated. */
#define SMALL_CHAIN 400

/* Removes the states that `inside` marks, ghosts included, or with NULL all. A move to any other leaves the chain. If the budget does not suffice, or `stop` says so before a stage, nothing is created. */
PETSC_INTERN PetscErrorCode EliminationCreate(const Graph *chain, const PetscInt inside[], Budget budget, PetscBool (*stop)(void *), void *context, Elimination *elimination,
                                              PetscBool *done);
PETSC_INTERN PetscErrorCode EliminationDestroy(Elimination *elimination);
PETSC_INTERN PetscErrorCode EliminationIsCheap(const Graph *chain, const PetscInt inside[], PetscBool *cheap);

/* Both turn a right-hand side that is not negative into the solution, on the removed states. The others must hold zeros. */
PETSC_INTERN PetscErrorCode EliminationOccupation(const Elimination *elimination, Wide values[]);
PETSC_INTERN PetscErrorCode EliminationExpectation(const Elimination *elimination, Wide values[]);

/* Few states, or hardly more links than in a tree. */
static inline PetscBool EliminationSuits(PetscReal states, PetscReal links)
{
  return (PetscBool)(states <= SMALL_CHAIN || links <= 2.2 * states);
}

#endif
