/* BiCGSTAB with symmetric Gauss-Seidel, on the chain of moves. In Eisenstat's form a preconditioned product reads each move once. */
#ifndef FSAISING_SSOR_H
#define FSAISING_SSOR_H

#include "operator/moves.h"
#include "solver/run/solver.h"

/* One level is kept for as long as finishing on it is forecast to cost less than multigrid would. Costs count iterations on one level. */
typedef struct {
  PetscInt   cost;    /* of multigrid */
  PetscReal  trial;   /* what each solve may spend before it is judged */
  PetscReal  left;    /* digits that are still to be gained; the caller updates it before each solve */
  PetscInt   spent;   /* over all solves */
  PetscInt   begun;   /* that, at the start of this one */
  PetscReal *gained;  /* digits, after each iteration */
  PetscBool  dropped; /* whether the forecast has gone against one level */
} Forecast;

enum {
  SSOR_VECTORS = 8
};

typedef struct {
  FSAISing     solver;
  const Rates *rates;
  Moves        moves[2]; /* for flows, and for expectations; the second is made on first use */
  MoveChances  chances;  /* until then */
  Forecast     forecast;
  PetscInt     room; /* in the vectors */
  PetscReal   *work[SSOR_VECTORS];
} SSOR;

PETSC_INTERN PetscBool      SSORFits(FSAISing solver);
PETSC_INTERN PetscErrorCode SSORCreate(FSAISing solver, const Rates *rates, SSOR *ssor);
PETSC_INTERN PetscErrorCode SSORDestroy(SSOR *ssor);

/* Turns flows into the net flows that they leave, to single precision. */
PETSC_INTERN PetscErrorCode SSORNetFlows(SSOR *ssor, PetscReal flows[]);

/*
  Turns b into the solution of (I - P) x = b for an expectation, and else of the transposed system. It stops once the residual is about `target`, in
  its largest entry or else its 1-norm, or has fallen as far as the rounding of the moves allows. `reduction` is by how much; x is not finite if that is not.
*/
PETSC_INTERN PetscErrorCode SSORSolve(SSOR *ssor, PetscBool expectation, PetscReal target, PetscReal b[], PetscReal *reduction);

#endif
