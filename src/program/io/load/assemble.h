/* From rows in any order to a matrix. */
#ifndef FSAISING_LOAD_ASSEMBLE_H
#define FSAISING_LOAD_ASSEMBLE_H

#include "program/io/text/support.h"

PetscErrorCode AllocateRows(PetscInt n, Count entries, PetscInt *start[], PetscInt *column[], PetscScalar *value[]);
PetscErrorCode FreeRows(PetscInt start[]);

/* Collective. Takes over this rank's n rows of N from AllocateRows(), each of which has to hold a diagonal entry. Repeated entries are added, and counted.
   Tidy rows are in order, without repeats, and without zeros off the diagonal. */
PetscErrorCode AssembleRows(MPI_Comm, PetscInt N, PetscInt first, PetscInt n, PetscInt start[], PetscInt column[], PetscScalar value[], bool tidy, Mat *, Count *repeated);

#endif
