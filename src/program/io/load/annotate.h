/* Gives a loaded input its labels and rewards. Both functions are collective. */
#ifndef FSAISING_ANNOTATE_H
#define FSAISING_ANNOTATE_H

#include "program/io/formats/reader.h"

/* Those that rank 0 has met in a file. */
PetscErrorCode TakeRewards(Input *, const Reader *);

/* From the files that the options name, or else from those beside a .tra file at this path. The path, and the diagonal as it was read, may be NULL. */
PetscErrorCode Annotate(Input *, const char path[], Vec diagonal);

#endif
