/*
  The chain of moves, laid out for Gauss-Seidel: P = S + L + U + R, with S diagonal, L and U the triangles on this rank, and R the rest.

  A move takes 8 bytes, with its chance in single precision. S makes up for that rounding, so P is exactly the matrix of a chain whose rates
  are off by 6e-8 at most, and invents no mass. One layout serves both I - P^T, for flows, and I - P, for expectations: one of them
  gathers along the rows, and the other scatters.
*/
#ifndef FSAISING_MOVES_H
#define FSAISING_MOVES_H

#include "graph/rates.h"
#include "sys/kernel.h"

typedef struct {
  uint32_t state;
  float    chance;
} Step;

typedef struct {
  PetscInt *ptr;
  Step     *move;
  uint32_t *row; /* NULL, or the row that is stored in each place; see MovesSortRows() */
} Triangle;

typedef struct {
  uint32_t row;
  Step     move; /* its state counts the ghosts from 0 */
} Crossing;

typedef struct {
  Halo         halo;
  PetscBool    bySource; /* as for Rates */
  Triangle     below, above;
  PetscInt     ncrossings;
  Crossing    *crossing;
  PetscReal   *stay;    /* S */
  PetscReal   *outflow; /* of each node, its stays included, if they come from a network */
  PetscScalar *ghost;
} Moves;

/* The matrix T of an equation x = T x + b, which is P or its transpose. */
typedef struct {
  const Moves *moves;
  PetscBool    gather;
  Triangle     lower, upper; /* of T, by rows if `gather` is set and otherwise by columns */
} Sweeps;

PETSC_INTERN PetscErrorCode MovesFromRates(const Rates *rates, Moves *moves);
PETSC_INTERN PetscErrorCode MovesSortRows(Moves *moves);
PETSC_INTERN PetscErrorCode MovesDestroy(Moves *moves);
PETSC_INTERN PetscErrorCode MovesReach(const Moves *moves, PetscInt start, PetscInt mark[], PetscInt *count);
PETSC_INTERN PetscErrorCode MatCreateFromMoves(const Network *network, PetscBool expectation, Mat *A);
PETSC_INTERN PetscErrorCode MatMovesGetTimes(Mat A, const PetscReal weight[], PetscReal time[]);

/* y += factor R x, with the part R of T that crosses ranks. */
PETSC_INTERN PetscErrorCode SweepsAddCrossings(const Sweeps *sweeps, PetscReal factor, const PetscScalar x[], PetscScalar y[]);
/* y = (I - T) x, before any MovesSortRows(). */
PETSC_INTERN PetscErrorCode SweepsMultiply(const Sweeps *sweeps, const PetscScalar x[], PetscScalar y[]);
/* x = (I - L)^-1 x, or the same for U. */
PETSC_INTERN PetscErrorCode SweepsSolve(const Sweeps *sweeps, PetscBool lower, PetscScalar x[]);

static inline Sweeps SweepsOf(const Moves *moves, PetscBool expectation)
{
  const PetscBool gather = (PetscBool)(moves->bySource == expectation);

  return (Sweeps){moves, gather, gather ? moves->below : moves->above, gather ? moves->above : moves->below};
}

static inline PetscLogDouble MovesCount(const Moves *moves)
{
  return (PetscLogDouble)moves->below.ptr[moves->halo.n] + moves->above.ptr[moves->halo.n] + moves->ncrossings;
}

static ALWAYS_INLINE PetscInt RowAt(Triangle part, PetscInt place)
{
  return part.row ? (PetscInt)part.row[place] : place;
}

/* The two ways to use the row in place i. `descending` is the order of the rows, so that the state that was swept last comes last. */
static ALWAYS_INLINE PetscScalar GatherRow(Triangle part, PetscBool descending, PetscInt i, PetscScalar sum, const PetscScalar x[])
{
  const Step *const first = part.move + part.ptr[i], *const end = part.move + part.ptr[i + 1];

  if (descending)
    for (const Step *m = end; m > first; m--) sum += (PetscReal)m[-1].chance * x[m[-1].state];
  else
    for (const Step *m = first; m < end; m++) sum += (PetscReal)m->chance * x[m->state];
  return sum;
}

static ALWAYS_INLINE void ScatterRow(Triangle part, PetscBool descending, PetscInt i, PetscScalar value, PetscScalar y[])
{
  const Step *const first = part.move + part.ptr[i], *const end = part.move + part.ptr[i + 1];

  if (descending)
    for (const Step *m = end; m > first; m--) y[m[-1].state] += (PetscReal)m[-1].chance * value;
  else
    for (const Step *m = first; m < end; m++) y[m->state] += (PetscReal)m->chance * value;
}

/* A step of a triangular solve in place, with row i, which is stored at `place`. Returns entry i of the solution, which is then in x[i]. */
static ALWAYS_INLINE PetscScalar SweepRow(Triangle part, PetscBool gather, PetscBool descending, PetscInt place, PetscInt i, PetscScalar x[])
{
  const PetscScalar value = x[i];

  if (gather) return x[i] = GatherRow(part, descending, place, value, x);
  ScatterRow(part, descending, place, value, x);
  return value;
}

#endif
