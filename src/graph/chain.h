/* A chain is a Graph whose links hold the rates into and out of each state. */
#ifndef FSAISING_CHAIN_H
#define FSAISING_CHAIN_H

#include "graph/sets.h"
#include "graph/transfer.h"

typedef enum {
  FORWARD,
  BACKWARD,
  EITHER_WAY
} Direction;

PETSC_INTERN PetscErrorCode ChainCheckSigns(const AIJView *view, AIJSigns *signs);
PETSC_INTERN PetscErrorCode ChainCreate(Mat matrix, PetscBool byRows, Graph *chain);
PETSC_INTERN PetscErrorCode ChainReverse(Graph *chain);
PETSC_INTERN PetscErrorCode ChainKeep(const Graph *chain, const PetscInt keep[], Graph *part);
PETSC_INTERN PetscErrorCode ChainKeepEvenly(const Graph *chain, const PetscInt keep[], Graph *part, Transfer *transfer);
PETSC_INTERN PetscErrorCode ChainAddHub(const Graph *chain, PetscReal factor, const PetscReal toHub[], const PetscReal fromHub[], PetscReal haste, Graph *extended);

/* Marks all that can be reached from the marked states; `reached` has room for the ghosts. The second gives up where the search would pass from rank to rank. */
PETSC_INTERN PetscErrorCode ChainSearch(const Graph *chain, Direction direction, PetscInt reached[]);
PETSC_INTERN PetscErrorCode ChainSearchBriefly(const Graph *chain, Direction direction, PetscInt reached[], PetscBool *complete);
PETSC_INTERN PetscErrorCode ChainIsSmallWorld(const Graph *chain, PetscBool *small);

/* The closed classes when links are followed in this direction, in the order of their smallest states. Either way, they are the connected components. */
PETSC_INTERN PetscErrorCode ChainClosedClasses(const Graph *chain, Direction direction, Sets *classes);

/* Between this folder's files. */
PETSC_INTERN PetscErrorCode ChainFindComponents(const Graph *chain, Direction direction, PetscInt component[], PetscInt *count);
PETSC_INTERN PetscErrorCode ChainCondense(const Graph *chain, Direction direction, Teams *teams, Graph *condensed, Transfer *transfer);
PETSC_INTERN PetscErrorCode ChainFlood(const Graph *chain, Direction direction, PetscInt value[]);
PETSC_INTERN PetscErrorCode ChainSearchCondensed(const Graph *chain, Direction direction, PetscInt reached[]);

static inline Direction Opposite(Direction direction)
{
  return direction == EITHER_WAY ? EITHER_WAY : (direction == FORWARD ? BACKWARD : FORWARD);
}

static inline PetscBool LinkLeads(Link link, Direction direction)
{
  return (PetscBool)(direction == EITHER_WAY || (direction == FORWARD ? link.out : link.in) != 0);
}

#endif
