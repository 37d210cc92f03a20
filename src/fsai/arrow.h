/*
  In an unstructured chain a state's neighbours are seldom linked to one another. The local matrices of L and U are then arrows, and have a closed form.
  Where the pattern is the structure of A, it shows those links itself, so a row need not gather anything from the rows of its neighbours.
*/
#ifndef FSAISING_ARROW_H
#define FSAISING_ARROW_H

#include "fsai/factor.h"

/* mark[] of ArrowSolve() has room for so many members of U. */
#define ARROW_SIZE 127

/*
  Copies the part of A above the diagonal to the places of U, and sets inverse[i] = sign / a_ii.
  That is NaN unless it is positive, and row and column i of the pattern are those of A.
*/
PETSC_INTERN PetscErrorCode ArrowsPrepare(const AIJBlock *A, const Factors *factors, PetscReal inverse[]);

/* Solves row i, which has no ghosts, if it is an arrow with safe pivots. `mark` has a zero for each local number. */
PETSC_INTERN PetscBool ArrowSolve(const AIJBlock *A, const PetscReal inverse[], PetscInt i, uint8_t mark[], Factors *factors);

#endif
