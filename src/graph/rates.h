/* A chain as the user's matrix holds it, read in place. Unlike a Graph it costs next to nothing to make, but it shows each link from one end only. */
#ifndef FSAISING_RATES_H
#define FSAISING_RATES_H

#include "graph/chain.h"
#include "sys/doubledouble.h"

typedef struct {
  Mat       A;
  AIJView   view;     /* the rates are the magnitudes of its entries off the diagonal */
  Halo      halo;     /* of its off-rank block */
  PetscBool bySource; /* whether row i holds the rates out of i, or those into it */
  DD       *out;      /* the compensated sum of the rates out of each state; also for the ghosts */
  PetscInt *column;   /* for each state, how many entries its column has on all ranks */
} Rates;

PETSC_INTERN PetscErrorCode RatesCreate(Mat matrix, PetscBool bySource, Rates *rates);
PETSC_INTERN PetscErrorCode RatesDestroy(Rates *rates);

/* Flags the states that the chain reaches from `start`, by passes down and up. `mark` has room for the ghosts. `count` is 0 if the passes do not come to an end. */
PETSC_INTERN PetscErrorCode RatesReach(const Rates *rates, PetscInt start, PetscInt mark[], PetscInt *count);

static inline PetscReal RateAt(const AIJBlock *block, PetscInt k)
{
  return PetscAbsReal(PetscRealPart(block->val[k]));
}

static inline PetscInt RatesExtent(const Rates *rates)
{
  return rates->halo.n + rates->halo.nghost;
}

#endif
