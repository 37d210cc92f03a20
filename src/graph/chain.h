/* A chain is a Graph whose links hold the rates into and out of each state. */
#ifndef FSAISING_CHAIN_H
#define FSAISING_CHAIN_H

#include "graph/graph.h"
#include "sys/collective.h"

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

PETSC_INTERN PetscErrorCode ChainCheckSigns(const AIJView *view, AIJSigns *signs);
PETSC_INTERN PetscErrorCode ChainCreate(Mat matrix, PetscBool byRows, Graph *chain);
PETSC_INTERN PetscErrorCode ChainReverse(Graph *chain);
PETSC_INTERN PetscErrorCode ChainKeep(const Graph *chain, const PetscInt keep[], Graph *part);
PETSC_INTERN PetscErrorCode ChainAddHub(const Graph *chain, PetscReal factor, const PetscReal toHub[], const PetscReal fromHub[], Graph *extended);

PETSC_INTERN PetscErrorCode ChainSearch(const Graph *chain, Direction direction, PetscInt exchanges, PetscInt reached[], PetscBool *complete);
PETSC_INTERN PetscErrorCode ChainIsSmallWorld(const Graph *chain, PetscBool *small);
PETSC_INTERN PetscErrorCode ChainClosedClasses(const Graph *chain, Direction direction, Sets *classes);
PETSC_INTERN PetscErrorCode SetsSum(const Sets *sets, const Halo *halo, const PetscReal values[], PetscReal **sums);
PETSC_INTERN PetscErrorCode SetsDestroy(Sets *sets);

/* Without sets, all states are in one. */
static inline PetscInt SetOf(const Sets *sets, PetscInt i)
{
  return sets ? sets->of[i] : 0;
}

static inline PetscBool LinkLeads(Link link, Direction direction)
{
  return (PetscBool)(direction == EITHER_WAY || (direction == FORWARD ? link.out : link.in) != 0);
}

#endif
