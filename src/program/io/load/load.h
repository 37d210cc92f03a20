/* From a file to an Input. All functions are collective. */
#ifndef FSAISING_LOAD_H
#define FSAISING_LOAD_H

#include "program/io/input/input.h"

/* The caller sets comm and options and zeroes the rest. Destroy also after an error. */
PetscErrorCode InputLoad(Input *, const char path[]);
PetscErrorCode InputDestroy(Input *);

/* Takes over a generator, by rows, which stands for a matrix of this kind. */
PetscErrorCode InputAdoptGenerator(Input *, const char name[], Mat, Kind);

/* One value for each state, in order or as pairs of state and value. */
PetscErrorCode InputLoadVector(Input *, const char path[], Vec);

#endif
