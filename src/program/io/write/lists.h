/* Results whose lines are not the states. Both are collective, and write JSON to a name in .json, and else CSV. */
#ifndef FSAISING_LISTS_H
#define FSAISING_LISTS_H

#include "program/io/write/output.h"

PetscErrorCode WriteMeasures(const Input *, const char path[], PetscInt count, const char *const names[], const PetscReal values[], const PetscReal bounds[]);
PetscErrorCode WritePairs(const Input *, const char path[], PetscInt count, const PetscInt pairs[], const PetscReal resistances[]);

/* Not collective, and for rank 0. A state's name, which may lie in the buffer. */
Span StateName(const Input *, PetscInt state, char buffer[24]);

#endif
