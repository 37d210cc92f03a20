/*
  Two visits to each coarse level make as many to the last ones as the square root of the states, and few ranks share that work. Where it would outweigh all
  the rest, every other level gets one visit. That costs up to twice the iterations, while two such levels in a row can cost ten times as many.
*/
#ifndef FSAISING_VISITS_H
#define FSAISING_VISITS_H

#include "sparse/teams.h"

/* A visit to a small level costs as much as the entries of this many rows, of about four each, on top of those of its ranks. */
#define WAITING_ROWS 300

/* The bound pays once the small levels cost this many times a rank's work on the finest. Below some milliseconds it is not worth any iterations. */
#define OUTWEIGHED  3.3
#define LITTLE_WORK 1e6

/* So many visits are cheap on any number of ranks. */
#define FEW_VISITS 8

typedef struct {
  PetscBool bounded;
  PetscBool stretched; /* whether this level has lost its second visit to the bound */
  PetscReal count;     /* of the visits to this level in one cycle */
} Visits;

/* For a finest level with so many entries. The last level has about 400. */
static inline Visits VisitsToFinest(PetscReal entries, PetscMPIInt ranks, const Teams *teams)
{
  const PetscReal small = PetscSqrtReal(entries / 400) * 4 * ((PetscReal)teams->rows + WAITING_ROWS);

  return (Visits){(PetscBool)(ranks > 1 && small > OUTWEIGHED * PetscMax(entries / ranks, LITTLE_WORK)), PETSC_FALSE, 1};
}

/* For the level below, which on one rank would be visited `twice` or not. */
static inline Visits VisitsBelow(Visits above, PetscBool twice)
{
  const PetscBool stretched = (PetscBool)(twice && above.bounded && !above.stretched && above.count >= FEW_VISITS);

  return (Visits){above.bounded, stretched, twice && !stretched ? 2 * above.count : above.count};
}

#endif
