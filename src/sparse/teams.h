/* Rows move to fewer ranks as they get few, and are dealt out evenly where they pile up. Their numbers stay. */
#ifndef FSAISING_TEAMS_H
#define FSAISING_TEAMS_H

#include "sys/compat.h"

/* With fewer rows than this, a rank spends longer on its messages than on its rows. */
#define ROWS_PER_RANK 1000

/* The first quarter of the ranks, the first half of those, and so on. Each is split off when first needed. Set `rows`, and zero the rest. */
typedef struct {
  PetscInt    rows; /* the least that a rank is to keep, on average */
  PetscMPIInt count, size[32];
  MPI_Comm    comm[32]; /* MPI_COMM_NULL on the other ranks */
} Teams;

typedef struct {
  PetscLayout from, to; /* on the same ranks; the same object if nothing moves */
  PetscLayout team;     /* `to` on the ranks that it leaves at work, and NULL on the others */
  PetscMPIInt ranks;    /* of the team */
} Placement;

/* The placement must not outlive the teams. With NULL for those all ranks stay. `uneven` is the most rows that a rank may keep, over the mean. */
PETSC_INTERN PetscErrorCode PlacementCreate(Teams *teams, PetscLayout from, PetscReal uneven, Placement *placement);
PETSC_INTERN PetscErrorCode PlacementDuplicate(const Placement *placement, Placement *copy);
PETSC_INTERN PetscErrorCode PlacementDestroy(Placement *placement);
PETSC_INTERN PetscErrorCode TeamsDestroy(Teams *teams);

PETSC_INTERN PetscErrorCode LayoutFromLocalSize(MPI_Comm comm, PetscInt n, PetscLayout *map);
PETSC_INTERN PetscErrorCode LayoutEven(MPI_Comm comm, PetscInt N, PetscLayout *map);

#endif
