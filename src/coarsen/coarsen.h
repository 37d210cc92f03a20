/* From one level of the hierarchy to the next. On the ranks that the coarse level leaves idle, its graph is all zeros. */
#ifndef FSAISING_COARSEN_H
#define FSAISING_COARSEN_H

#include "graph/transfer.h"

PETSC_INTERN PetscErrorCode NetworkCoarsen(const Network *fine, PetscInt passive, Teams *teams, Network *coarse, Transfer *transfer);
PETSC_INTERN PetscErrorCode NetworkCoarsenLike(const Network *fine, const Transfer *earlier, Network *coarse, Transfer *transfer);
PETSC_INTERN PetscErrorCode NetworkDropAll(const Network *fine, Teams *teams, Network *coarse, Transfer *transfer);

#endif
