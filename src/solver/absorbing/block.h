/*
  Systems on the transient states of a chain: absorption probabilities, mean times and occupation.

  The matrix has a non-negative inverse, so a residual bounds the error once that inverse is known on one positive vector.
  What these functions report is such a bound. Solutions are held in two doubles, so that the residual can fall far enough.
*/
#ifndef FSAISING_TRANSIENT_H
#define FSAISING_TRANSIENT_H

#include "gth/elimination.h"

typedef enum {
  PROBABILITY, /* judged by the largest error */
  MEAN_TIME,   /* by the largest relative error */
  OCCUPATION,  /* by the 1-norm of the residual: the probability that has gone astray */
  STEPS        /* only to bound the other errors */
} Quantity;

typedef struct {
  FSAISing        solver;
  PetscReal       tolerance;
  PetscInt        states; /* of the whole chain, on this rank */
  const PetscInt *inside;
  Network         part; /* the chain on the transient states; its excess is the rate of leaving them */
  PetscReal      *rate; /* out of each */

  PetscBool reduced, tooCostly; /* whether the reduction exists, or is known to be too costly */
  Reduction reduction;
  KSP       ksp;
  PetscReal steps; /* a bound on the mean number of moves before leaving; 0 until known */
} Transient;

PETSC_INTERN PetscErrorCode TransientCreate(FSAISing solver, const Graph *chain, PetscInt inside[], PetscReal tolerance, Transient *transient);
PETSC_INTERN PetscErrorCode TransientDestroy(Transient *transient);
PETSC_INTERN PetscErrorCode TransientExpectation(Transient *transient, Quantity quantity, const PetscReal gain[], PetscReal values[], PetscReal *error);
PETSC_INTERN PetscErrorCode ChancesOfClasses(FSAISing solver, const Graph *chain, const Sets *classes, PetscInt state, PetscReal tolerance, PetscReal **chance, PetscReal *error);

PETSC_INTERN PetscErrorCode TransientRefine(Transient *transient, Quantity quantity, const PetscReal b[], PetscReal target, PetscReal x[], PetscReal *misfit);

#endif
