/* The equations of balance, x Q = 0. The methods keep x at a total flow near 1, which makes them blind to the unit of time. */
#ifndef FSAISING_FLOWS_H
#define FSAISING_FLOWS_H

#include "solver/run/solver.h"

typedef struct {
  FSAISing         solver;
  const Graph     *chain;
  const PetscReal *rate;   /* out of each state */
  const PetscReal *escape; /* NULL, or the part of that rate which leaves the chain, to start again from a random state */
  DD              *x;      /* with room for the ghosts; entries too small to matter may be negative */
} Flows;

PETSC_INTERN PetscErrorCode FlowsNormalize(const Flows *flows, PetscReal *total, PetscReal *mass);

/* Gauss-Seidel sweeps, in working precision. On a chain that mixes fast, reading the matrix is most of the cost, and they read it least often. */
#define SWEEP_WINDOW 4

/* Starts as zeros. */
typedef struct {
  PetscInt  count;
  PetscReal recent[SWEEP_WINDOW];
} SweepHistory;

/* `inflows` is from GraphGetRows(). `change` is the flow that moved, as a share of the total. What escapes returns in proportion to x here, which leads to the slowest mode. */
PETSC_INTERN PetscErrorCode FlowsSweep(const Flows *flows, const Rows *inflows, PetscReal x[], PetscReal *change);

/* Records a sweep over so many states, and tells whether the changes fall too slowly to go on. */
PETSC_INTERN PetscBool SweepsAreSlow(SweepHistory *history, PetscInt states, PetscReal change);

#endif
