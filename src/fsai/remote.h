/* The rows of A that a rank's local systems need from other ranks. */
#ifndef FSAISING_REMOTE_H
#define FSAISING_REMOTE_H

#include "sparse/halo.h"
#include "sparse/route.h"
#include "sparse/rows.h"

typedef struct {
  Rows      rows;   /* one for each ghost of the pattern */
  PetscInt *local;  /* their columns in local numbers; n + nghost where no local system has that column */
  PetscInt *column; /* likewise the columns of the off-rank block of A */
  Route     route;  /* carries the values */
  PetscInt *source; /* where each value that this rank sends lies in A: the owned block first, then the off-rank one */
} RemoteRows;

PETSC_INTERN PetscErrorCode RemoteRowsCreate(const AIJView *A, const Halo *halo, RemoteRows *remote);
PETSC_INTERN PetscErrorCode RemoteRowsUpdate(const AIJView *A, RemoteRows *remote);
PETSC_INTERN PetscErrorCode RemoteRowsDestroy(RemoteRows *remote);

#endif
