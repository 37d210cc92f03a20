/*
  The chain of moves, laid out for Gauss-Seidel. In x = T x + b, the matrix T is P for expectations and its transpose for flows.
  T = S + L + U + R, with S diagonal, L and U the triangles on this rank, and R the rest.

  A move has its chance in single precision. S makes up for that rounding, so P is exactly the matrix of a chain whose rates
  are off by 6e-8 at most, and invents no mass. Vectors are in the order of the sweeps; see kernel/sweeps.h.
*/
#ifndef FSAISING_MOVES_H
#define FSAISING_MOVES_H

#include "graph/rates.h"
#include "operator/crossings.h"

typedef struct {
  PetscLayout map;
  Sweeps      sweeps;
  Crossings   crossings; /* R */
  PetscReal  *outflow;   /* of each node, its stays included, if they come from a network; in the order of the layout */
  PetscBool   ordered;   /* for such moves, whether Vecs too are in the order of the sweeps, zeros included */
  PetscReal  *in, *out;  /* what other Vecs pass through; made on first use */
} Moves;

/* What the moves for flows and for expectations are both made from. It starts as zeros. */
typedef struct {
  float     *own; /* one for each entry of the rank's own block */
  PetscReal *stay;
} MoveChances;

/* Every state must have a way out. Only the first call with these chances sends messages. */
PETSC_INTERN PetscErrorCode MovesFromRates(const Rates *rates, PetscBool expectation, MoveChances *chances, Moves *moves);
PETSC_INTERN PetscErrorCode MoveChancesDestroy(MoveChances *chances);
PETSC_INTERN PetscErrorCode MovesDestroy(Moves *moves);

/* y = (I - T) x. */
PETSC_INTERN PetscErrorCode MovesMultiply(const Moves *moves, const PetscReal x[], PetscReal y[]);

/* y = diag(weight) map(x), for a map on arrays in the order of the sweeps. The weights may be NULL, and must be for ordered Vecs. */
typedef PetscErrorCode MovesMap(const void *context, const PetscReal x[], PetscReal y[]);

PETSC_INTERN PetscErrorCode MovesMapVec(Moves *moves, MovesMap *map, const void *context, const PetscReal weight[], Vec x, Vec y);

/* I - T for the moves of a network, as a shell whose context is its Moves. Its Vecs are ordered only if that is allowed, and they are real. */
PETSC_INTERN PetscErrorCode MatCreateFromMoves(const Network *network, PetscBool expectation, PetscBool mayOrder, Mat *A);
PETSC_INTERN PetscErrorCode MatMovesGetTimes(Mat A, const PetscReal weight[], PetscReal time[]);

static inline PetscLogDouble MovesCount(const Moves *moves)
{
  return SweepsEntries(&moves->sweeps) + moves->crossings.count;
}

#endif
