/* Products with a matrix whose row sums are known, in a form that is exact for constants. */
#ifndef FSAISING_DIFFERENCE_H
#define FSAISING_DIFFERENCE_H

#include "sys/compat.h"

/*
  A shell for the AIJ matrix A that forms row i as sum[i] x_i + sum over j of a_ij (x_j - x_i). Within a well x is huge and nearly
  constant, and the rounding of A's diagonal would outweigh the rate at which the well is left. Other operations go to A.
*/
PETSC_INTERN PetscErrorCode MatCreateDifferenceForm(Mat A, const PetscReal sum[], Mat *shell);

#endif
