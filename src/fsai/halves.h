/* The halves G1 and G2 as matrices of the operator's type, for the types that bring a product of their own: devices, above all. */
#ifndef FSAISING_HALVES_H
#define FSAISING_HALVES_H

#include "fsai/factor.h"

typedef struct {
  Mat G[SIDES];          /* NULL if the operator is of a plain type */
  Mat transposed[SIDES]; /* made on first use */
  Vec between;
} Halves;

PETSC_INTERN PetscErrorCode HalvesCreate(Mat like, const Factors *factors, const PetscReal flip[], Halves *halves);
PETSC_INTERN PetscErrorCode HalvesApply(Halves *halves, PetscBool transpose, Vec x, Vec y);
PETSC_INTERN PetscErrorCode HalvesDestroy(Halves *halves);

#endif
