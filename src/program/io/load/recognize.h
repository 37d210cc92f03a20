#ifndef FSAISING_RECOGNIZE_H
#define FSAISING_RECOGNIZE_H

#include "program/io/formats/reader.h"

/* Opens the file and tells its format, with FORMAT_UNKNOWN for a table of some sort. Only a matrix can be a graph of METIS or DIMACS. Destroy also after an error. */
PetscErrorCode ReaderOpen(Reader *, const char path[], bool matrix);
PetscErrorCode ReaderRead(Reader *);

#endif
