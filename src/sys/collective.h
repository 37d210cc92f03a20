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

/* The largest of each rank's value, and the least `index` among the ranks that have it. */
static inline PetscErrorCode ReduceArgMax(PetscLayout map, PetscReal own, PetscReal *largest, PetscInt *index)
{
  PetscFunctionBegin;
  *largest = own;
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, largest));
  if (own < *largest) *index = map->N;
  PetscCall(ReduceInts(map->comm, MPI_MIN, 1, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same, and a sum, in as few reductions. The indices must ascend with the ranks. */
static inline PetscErrorCode ReduceArgMaxAndSum(PetscLayout map, PetscReal own, PetscReal *largest, PetscInt *index, PetscReal *sum)
{
  struct {
    double value;
    int    rank;
  } best = {own, 0};
  PetscMPIInt rank;
  PetscReal   sums[2];

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(map->comm, &rank));
  best.rank = rank;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_DOUBLE_INT, MPI_MAXLOC, map->comm));
  sums[0] = best.rank == rank ? (PetscReal)*index : 0;
  sums[1] = *sum;
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 2, sums));
  *largest = best.value;
  *index   = (PetscInt)sums[0];
  *sum     = sums[1];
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

/* Makes the flag false on all ranks if it is false on one. */
static inline PetscErrorCode ReduceAll(MPI_Comm comm, PetscBool *flag)
{
  PetscBool fails = (PetscBool) !*flag;

  PetscFunctionBegin;
  PetscCall(ReduceAny(comm, &fails));
  *flag = (PetscBool)!fails;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes on the outcome of work that only some ranks did. If it failed on one, it fails on all. */
static inline PetscErrorCode ShareError(MPI_Comm comm, PetscErrorCode error, const char work[])
{
  PetscInt worst = (PetscInt)error;

  PetscFunctionBegin;
  PetscCall(ReduceInts(comm, MPI_MAX, 1, &worst));
  PetscCall(error);
  PetscCheck(!worst, PETSC_COMM_SELF, (PetscErrorCode)worst, "On another rank, %s has failed", work);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The larger of two numbers, where a NaN counts as huge and so cannot vanish in a maximum. */
static inline PetscReal Worse(PetscReal worst, PetscReal value)
{
  return value <= worst ? worst : (value <= PETSC_MAX_REAL ? value : PETSC_MAX_REAL);
}

/* The 2-norm of a distributed array, with an error of at most N + size + 8 roundings. PETSC_MAX_REAL if an entry is not finite. */
static inline PetscErrorCode ArrayNorm(PetscLayout map, const PetscReal values[], PetscReal *norm)
{
  PetscReal largest = 0, sum = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) largest = Worse(largest, PetscAbsReal(values[i]));
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &largest));
  *norm = largest;
  if (largest == 0 || largest == PETSC_MAX_REAL) PetscFunctionReturn(PETSC_SUCCESS);
  /* Relative to the largest, so that no square overflows, and those that underflow are below one rounding of the sum. */
  for (PetscInt i = 0; i < map->n; i++) sum += PetscSqr(values[i] / largest);
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &sum));
  *norm *= PetscSqrtReal(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
