/* The loops as one instruction set has them. */
#ifndef FSAISING_PATH_H
#define FSAISING_PATH_H

#include "kernel/kernel.h"

#define MOST_SUMS TEST_SUMS

/* Works on the rows from `first`, where a slice starts, to `end`. */
typedef void Loop(const void *matrix, const void *arguments, PetscInt first, PetscInt end, PetscReal sums[]);

/* All NULL if the compiler lacks the instructions. */
typedef struct {
  Loop *multiply, *combine, *dots, *test, *advance, *multiplySplit, *relax, *descend, *ascend;
} Path;

PETSC_INTERN const Path PathAVX512, PathAVX2, PathPortable;

#endif
