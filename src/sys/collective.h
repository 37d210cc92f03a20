/* Short forms of the reductions by which all ranks reach one decision. */
#ifndef FSAISING_COLLECTIVE_H
#define FSAISING_COLLECTIVE_H

#include "sys/compat.h"

static inline PetscErrorCode ReduceInts(MPI_Comm comm, MPI_Op op, PetscMPIInt count, PetscInt values[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, MPIU_INT, op, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ReduceReals(MPI_Comm comm, MPI_Op op, PetscMPIInt count, PetscReal values[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, MPIU_REAL, op, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the flag true on all ranks if it is true on one. */
static inline PetscErrorCode ReduceAny(MPI_Comm comm, PetscBool *flag)
{
  PetscInt any = *flag ? 1 : 0;

  PetscFunctionBegin;
  PetscCall(ReduceInts(comm, MPI_MAX, 1, &any));
  *flag = any ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The larger of two numbers, where a NaN counts as huge and so cannot vanish in a maximum. */
static inline PetscReal Worse(PetscReal worst, PetscReal value)
{
  return value <= worst ? worst : (value <= PETSC_MAX_REAL ? value : PETSC_MAX_REAL);
}

#endif
