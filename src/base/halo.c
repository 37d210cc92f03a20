#include "base/halo.h"

PetscErrorCode HaloCreate(PetscLayout map, PetscInt nghost, const PetscInt ghost[], Halo *halo)
{
  PetscFunctionBegin;
  PetscCall(PetscMemzero(halo, sizeof(*halo)));
  PetscCall(PetscLayoutReference(map, &halo->map));
  halo->n      = map->n;
  halo->nghost = nghost;
  PetscCall(PetscMalloc1(nghost, &halo->ghost));
  PetscCall(PetscArraycpy(halo->ghost, ghost, nghost));
  if (map->size > 1) {
    PetscCall(PetscSFCreate(map->comm, &halo->sf));
    PetscCall(PetscSFSetGraphLayout(halo->sf, map, nghost, NULL, PETSC_OWN_POINTER, halo->ghost));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsRemote(PetscInt index, PetscInt first, PetscInt end)
{
  return (PetscBool)(((index >= 0) & (index < first)) | (index >= end));
}

/* Takes the ghosts from lists of global indices, and rewrites the lists in local numbers. Negative entries stay. */
PetscErrorCode HaloCreateByLocalizing(PetscLayout map, PetscInt nlists, const PetscInt length[], PetscInt *const list[], Halo *halo)
{
  const PetscInt first = map->rstart, end = map->rend;
  PetscInt       count = 0, *ghost;

  PetscFunctionBegin;
  if (map->size == 1) {
    PetscCall(HaloCreate(map, 0, NULL, halo));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt l = 0; l < nlists; l++)
    for (PetscInt k = 0; k < length[l]; k++) count += IsRemote(list[l][k], first, end);
  PetscCall(PetscMalloc1(count, &ghost));
  for (PetscInt l = 0, found = 0; l < nlists; l++)
    for (PetscInt k = 0; k < length[l] && found < count; k++)
      if (IsRemote(list[l][k], first, end)) ghost[found++] = list[l][k];
  PetscCall(PetscSortRemoveDupsInt(&count, ghost));
  PetscCall(HaloCreate(map, count, ghost, halo));
  for (PetscInt l = 0; l < nlists; l++) {
    PetscInt *const index = list[l];
    const PetscInt  total = length[l];

    for (PetscInt k = 0; k < total; k++) index[k] = IsRemote(index[k], first, end) ? end - first + FindSorted(index[k], count, ghost) : PetscMax(index[k] - first, -1);
  }
  PetscCall(PetscFree(ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloDestroy(Halo *halo)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&halo->sf));
  PetscCall(PetscFree(halo->ghost));
  PetscCall(PetscLayoutDestroy(&halo->map));
  PetscCall(PetscMemzero(halo, sizeof(*halo)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GhostPart(const Halo *halo, MPI_Datatype type, void *values, void **ghosts)
{
  PetscMPIInt unit;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_size(type, &unit));
  *ghosts = halo->nghost ? (char *)values + (size_t)unit * (size_t)halo->n : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloSpread(const Halo *halo, MPI_Datatype type, void *values)
{
  void *ghosts = NULL;

  PetscFunctionBegin;
  if (!halo->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GhostPart(halo, type, values, &ghosts));
  PetscCall(PetscSFBcastBegin(halo->sf, type, values, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(halo->sf, type, values, ghosts, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloCollect(const Halo *halo, MPI_Datatype type, MPI_Op op, void *values)
{
  void *ghosts = NULL;

  PetscFunctionBegin;
  if (!halo->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GhostPart(halo, type, values, &ghosts));
  PetscCall(PetscSFReduceBegin(halo->sf, type, ghosts, values, op));
  PetscCall(PetscSFReduceEnd(halo->sf, type, ghosts, values, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
