/* Between orders, and between the levels of multigrid. Entry i of one vector goes with entry index[i] of the other, and with weight[i]; NULL stands for ones. */
#ifndef FSAISING_TRANSFERS_H
#define FSAISING_TRANSFERS_H

#include "sys/compat.h"

/* y[i] = weight[i] x[index[i]], or += that. */
PETSC_INTERN void VectorsGather(PetscInt n, const int32_t index[], const PetscReal weight[], const PetscReal x[], PetscBool add, PetscReal y[]);

/* y[index[i]] = weight[i] x[i], where no index occurs twice. */
PETSC_INTERN void VectorsScatter(PetscInt n, const int32_t index[], const PetscReal weight[], const PetscReal x[], PetscReal y[]);

/* Each of the m sums is that of weight[i] x[i] over the i that have its index. */
PETSC_INTERN void VectorsLump(PetscInt n, const int32_t index[], const PetscReal weight[], const PetscReal x[], PetscInt m, PetscReal sums[]);

#endif
