/* All ranks read the body of a file at once, each its part. */
#ifndef FSAISING_SHARE_H
#define FSAISING_SHARE_H

#include "program/io/formats/reader.h"

/* Not collective: whether rank 0 should call the others to a file whose head it has read. */
PetscErrorCode WorthSharing(const Reader *, Count least_bytes, bool *);

/* Collective; only rank 0 gives a body and a tally. If the body was read, each rank's reader has the entries of its part. If not, nothing has changed. */
PetscErrorCode ShareBody(MPI_Comm, Reader *, const Body *, void *tally, bool *done);

#endif
