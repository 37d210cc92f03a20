/* From a file to an Input. All functions are collective. */
#ifndef FSAISING_LOAD_H
#define FSAISING_LOAD_H

#include "program/io/input/input.h"

/* The caller sets comm and options and zeroes the rest. Destroy also after an error. */
PetscErrorCode InputLoad(Input *, const char path[]);
PetscErrorCode InputDestroy(Input *);

/* Goes on from a matrix of AssembleRows(), for which the caller has also set the name, the facts and any names. */
PetscErrorCode InputAdopt(Input *);

/* Takes over a generator, by rows, which stands for a matrix of this kind. */
PetscErrorCode InputAdoptGenerator(Input *, const char name[], Mat, Kind);
PetscErrorCode InputLoadModel(Input *, const char name[], Mat, Kind); /* also with the labels and rewards that the options name */

/* One value for each state, in order or as pairs of state and value. */
PetscErrorCode InputLoadVector(Input *, const char path[], Vec);

/* As many vectors as the file has columns of values. The caller frees them with VecDestroyVecs(). On rank 0 the titles, if asked for, name all or none. */
PetscErrorCode InputLoadVectors(Input *, const char path[], PetscInt *count, Vec *vectors[], Names *titles);

#endif
