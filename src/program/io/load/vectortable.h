#ifndef FSAISING_VECTORTABLE_H
#define FSAISING_VECTORTABLE_H

#include "program/io/formats/reader.h"

/* Values for the states of the reader's input, as entries with a column for each vector, and their titles as names. Without `several` it takes one, and warns of others. */
PetscErrorCode ReadVectorTable(Reader *, bool several);

extern const Body VectorBody;

#endif
