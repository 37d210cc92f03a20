#include "sparse/teams.h"

PetscErrorCode LayoutFromLocalSize(MPI_Comm comm, PetscInt n, PetscLayout *map)
{
  PetscMPIInt size;
  PetscInt   *range;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscCalloc1(size + 1, &range));
  PetscCallMPI(MPI_Allgather(&n, 1, MPIU_INT, range + 1, 1, MPIU_INT, comm));
  for (PetscMPIInt r = 0; r < size; r++) range[r + 1] += range[r];
  PetscCall(PetscLayoutCreateFromRanges(comm, range, PETSC_OWN_POINTER, 1, map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt Share(PetscInt total, PetscMPIInt part, PetscMPIInt parts)
{
  return total / parts * part + (PetscInt)((PetscInt64)(total % parts) * part / parts);
}

/* Needs no communication. */
PetscErrorCode LayoutEven(MPI_Comm comm, PetscInt N, PetscLayout *map)
{
  PetscMPIInt size;
  PetscInt   *range;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscMalloc1(size + 1, &range));
  for (PetscMPIInt r = 0; r <= size; r++) range[r] = Share(N, r, size);
  PetscCall(PetscLayoutCreateFromRanges(comm, range, PETSC_OWN_POINTER, 1, map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a team, or MPI_COMM_NULL outside it, to the next. Only a team's own ranks take part in splitting it. */
static PetscErrorCode Shrink(Teams *teams, PetscMPIInt rank, MPI_Comm *comm, PetscMPIInt *size)
{
  PetscMPIInt k = 0;

  PetscFunctionBegin;
  *size = !teams->count || *size > teams->size[0] ? (*size + 3) / 4 : (*size + 1) / 2;
  while (k < teams->count && teams->size[k] != *size) k++;
  if (k == teams->count) {
    MPI_Comm split = MPI_COMM_NULL;

    teams->count++;
    teams->size[k] = *size;
    teams->comm[k] = MPI_COMM_NULL;
    if (*comm != MPI_COMM_NULL && *size > 1) PetscCallMPI(MPI_Comm_split(*comm, rank < *size ? 0 : MPI_UNDEFINED, rank, &split));
    if (rank < *size) PetscCall(PetscCommDuplicate(*size > 1 ? split : PETSC_COMM_SELF, &teams->comm[k], NULL));
    if (split != MPI_COMM_NULL) PetscCallMPI(MPI_Comm_free(&split));
  }
  *comm = teams->comm[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TeamsDestroy(Teams *teams)
{
  PetscFunctionBegin;
  for (PetscMPIInt k = 0; k < teams->count; k++)
    if (teams->comm[k] != MPI_COMM_NULL) PetscCall(PetscCommDestroy(&teams->comm[k]));
  teams->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Neighbouring ranks merge whole if that is even enough, since a cut through a rank's rows may be a long one. */
PetscErrorCode PlacementCreate(Teams *teams, PetscLayout from, PetscReal uneven, Placement *placement)
{
  MPI_Comm    comm = from->comm;
  PetscMPIInt rank, size  = from->size;
  PetscInt   *range, most = 0;
  PetscBool   even;

  PetscFunctionBegin;
  *placement = (Placement){0};
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  while (teams && size > 1 && from->N / size < teams->rows) PetscCall(Shrink(teams, rank, &comm, &size));
  placement->ranks = size;
  PetscCall(PetscMalloc1(from->size + 1, &range));
  for (PetscMPIInt r = 0; r <= from->size; r++) range[r] = r < size ? from->range[Share(from->size, r, size)] : from->N;
  for (PetscMPIInt r = 0; r < size; r++) most = PetscMax(most, range[r + 1] - range[r]);
  even = (PetscBool)((PetscReal)most <= uneven * (PetscReal)from->N / size + 1);
  for (PetscMPIInt r = 0; r < size && !even; r++) range[r] = Share(from->N, r, size);

  PetscCall(PetscLayoutReference(from, &placement->from));
  if (even && size == from->size) PetscCall(PetscLayoutReference(from, &placement->to));
  else PetscCall(PetscLayoutCreateFromRanges(from->comm, range, PETSC_COPY_VALUES, 1, &placement->to));
  if (size == from->size) PetscCall(PetscLayoutReference(placement->to, &placement->team));
  else if (rank < size) PetscCall(PetscLayoutCreateFromRanges(comm, range, PETSC_COPY_VALUES, 1, &placement->team));
  PetscCall(PetscFree(range));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlacementDuplicate(const Placement *placement, Placement *copy)
{
  PetscFunctionBegin;
  *copy = (Placement){.ranks = placement->ranks};
  PetscCall(PetscLayoutReference(placement->from, &copy->from));
  PetscCall(PetscLayoutReference(placement->to, &copy->to));
  if (placement->team) PetscCall(PetscLayoutReference(placement->team, &copy->team));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlacementDestroy(Placement *placement)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutDestroy(&placement->from));
  PetscCall(PetscLayoutDestroy(&placement->to));
  PetscCall(PetscLayoutDestroy(&placement->team));
  PetscFunctionReturn(PETSC_SUCCESS);
}
