/* The built-in chains and graphs, named like "tandem:511". They need nothing but PETSc. */
#ifndef FSAISING_MODELS_H
#define FSAISING_MODELS_H

#include <petscmat.h>

typedef enum {
  MODEL_CTMC, /* Q is the generator */
  MODEL_DTMC, /* Q is P - I */
  MODEL_GRAPH /* Q is minus the Laplacian of an undirected graph */
} ModelKind;

/* Q is AIJ with PETSc's default row split: row = source, negative diagonal, zero row sums. It does not depend on the number of ranks. */
PetscErrorCode ModelCreate(MPI_Comm, const char spec[], Mat *Q);
PetscErrorCode ModelGetKind(MPI_Comm, const char spec[], ModelKind *);

/* One line for each model: its arguments and what it is. */
PetscErrorCode ModelPrintList(MPI_Comm);

#endif
