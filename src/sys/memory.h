/* Arrays whose size is that of the matrix. */
#ifndef FSAISING_MEMORY_H
#define FSAISING_MEMORY_H

#include "sys/compat.h"

PETSC_INTERN PetscErrorCode PreferHugePages(void *array, size_t bytes);

/* PetscMalloc1() for an array that is filled from its start. PetscFree() frees it. */
#define MallocLarge(count, array) ((PetscErrorCode)(PetscMalloc1((count), (array)) || PreferHugePages(*(array), (size_t)(count) * sizeof(**(array)))))
#define CallocLarge(count, array) ((PetscErrorCode)(MallocLarge((count), (array)) || PetscArrayzero(*(array), (count))))

#endif
