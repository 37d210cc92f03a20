/*
  Products with banded matrices, each on the result of the one before, as a wavefront: each follows the last at the distance of the band, so the
  vectors are fetched from memory once for all. Threads and ranks have a part of the rows each. Towards the edges of a part each product leaves out
  a margin wider than the last, and the margins are done afterwards, product by product. Every row gets the same sums as without a wave.
*/
#ifndef FSAISING_WAVE_H
#define FSAISING_WAVE_H

#include "kernel/kernel.h"

/*
  A stage may overwrite a vector that an earlier one reads only if it and the stages between them together reach at least as far
  up as that one reaches down, and as far down as that one reaches up.
*/
typedef struct {
  const Slices *slices;
  Product       product;
  PetscInt      below, above; /* how far the columns reach from the row, on any rank */
} WaveStage;

typedef struct {
  const WaveStage *stage;
  int              count, parts;
  PetscBool        shared; /* whether other ranks have rows too */
} Wave;

/* Takes as many of the stages as gain by it, which is at least one. */
PETSC_INTERN Wave WavePlan(int count, const WaveStage stage[], PetscBool shared);
PETSC_INTERN void WaveRun(const Wave *wave);
PETSC_INTERN void WaveFinishMargins(const Wave *wave, int stage);

#endif
