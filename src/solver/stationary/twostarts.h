/*
  One-level iteration from two unrelated starts.

  A method that moves mass only between neighbours leaves a nearly closed set of states with the share that it started with,
  and shows no residual for it. The two starts give every set different shares, so their answers then stay apart.
*/
#ifndef FSAISING_TWOSTARTS_H
#define FSAISING_TWOSTARTS_H

#include "solver/stationary/irreducible.h"
#include "sys/hash.h"

/* The error may be some times the distance, since both answers approach from related directions. */
#define DISTANCE_SAFETY 3

PETSC_INTERN PetscErrorCode SolveBySweeps(Problem *problem, PetscBool *slow);
PETSC_INTERN PetscErrorCode SolveFromTwoStarts(Problem *problem, PetscBool impatient);

/* Random flows with a total near 1. */
static inline PetscReal SecondStart(const Problem *problem, PetscInt i)
{
  const PetscLayout map = problem->chain->halo.map;

  return 2 * HashUniform(map->rstart + i, 0) / (problem->rate[i] * (PetscReal)map->N);
}

/* The shares of a single state differ by about 1 / N between the starts, so the flows must agree far better than that. */
static inline PetscReal RequiredAgreement(const Problem *problem)
{
  return PetscMin(1e-2 / (PetscReal)problem->chain->halo.map->N, 1e-7);
}

#endif
