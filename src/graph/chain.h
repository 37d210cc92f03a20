/* A chain is a Graph whose links hold the rates into and out of each state. */
#ifndef FSAISING_CHAIN_H
#define FSAISING_CHAIN_H

#include "solver/run/solver.h"

/* Labels for the states: closed classes, components, or any other disjoint sets. */
typedef struct {
  PetscInt  count;
  PetscInt *of; /* for each owned state and ghost: its set, numbered in the order of the smallest states, or -1 */
} Sets;

typedef enum {
  FORWARD,
  BACKWARD,
  EITHER_WAY
} Direction;

PETSC_INTERN PetscErrorCode ChainCreate(FSAISing solver, Mat matrix, Graph *chain);
PETSC_INTERN PetscErrorCode ChainReverse(Graph *chain);
PETSC_INTERN PetscErrorCode ChainNetFlows(const Graph *chain, PetscReal x[], PetscReal net[]);
PETSC_INTERN PetscErrorCode ChainNetFlowsAt(const Graph *chain, PetscInt count, const PetscInt state[], PetscReal x[], PetscReal net[]);
PETSC_INTERN PetscErrorCode ChainResidual(const Graph *chain, PetscReal x[], PetscReal *residual);
PETSC_INTERN PetscErrorCode ChainKeep(const Graph *chain, const PetscInt keep[], Graph *part);
PETSC_INTERN PetscErrorCode ChainAddHub(const Graph *chain, PetscReal factor, const PetscReal toHub[], const PetscReal fromHub[], Graph *extended);

PETSC_INTERN PetscErrorCode ChainSearch(const Graph *chain, Direction direction, PetscInt patience, PetscInt reached[], PetscBool *complete);
PETSC_INTERN PetscErrorCode ChainIsSmallWorld(const Graph *chain, PetscBool *small);
PETSC_INTERN PetscErrorCode ChainClosedClasses(const Graph *chain, Direction direction, Sets *classes);
PETSC_INTERN PetscErrorCode SetsSum(const Sets *sets, const Halo *halo, const PetscReal values[], PetscReal **sums);
PETSC_INTERN PetscErrorCode SetsDestroy(Sets *sets);

PETSC_INTERN PetscErrorCode VecToArray(Vec v, PetscReal values[]);
PETSC_INTERN PetscErrorCode VecFromArray(const PetscReal values[], Vec v);

static inline PetscBool LinkLeads(Link link, Direction direction)
{
  return (PetscBool)(direction == EITHER_WAY || (direction == FORWARD ? link.out : link.in) != 0);
}

/* A sum that keeps its rounding errors, by Knuth's two-sum. */
typedef struct {
  PetscReal high, low;
} Sum;

static inline void SumAdd(Sum *sum, PetscReal term)
{
  const PetscReal high = sum->high + term, part = high - sum->high;

  sum->low += (sum->high - (high - part)) + (term - part);
  sum->high = high;
}

#endif
