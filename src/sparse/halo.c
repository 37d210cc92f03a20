#include "sparse/halo.h"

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

/* The entries of some lists that name remote indices. */
typedef struct {
  size_t     count, capacity;
  PetscInt **at;
  PetscInt   least, most;
} Mentions;

/* Rewrites the owned indices in local numbers, and notes where the others stand. */
static PetscErrorCode LocalizeOwned(PetscLayout map, PetscInt length, PetscInt list[], Mentions *remote)
{
  const PetscInt first = map->rstart, end = map->rend;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < length; k++) {
    if (list[k] >= first && list[k] < end) list[k] -= first;
    else if (list[k] >= 0) {
      if (remote->count == remote->capacity) {
        remote->capacity *= 2;
        PetscCall(PetscRealloc(remote->capacity * sizeof(PetscInt *), &remote->at));
      }
      remote->at[remote->count++] = &list[k];
      remote->least               = PetscMin(remote->least, list[k]);
      remote->most                = PetscMax(remote->most, list[k]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both of these list the distinct remote indices in order, and number them from `n` where they stand. */
static PetscErrorCode NumberBySorting(const Mentions *remote, PetscInt n, PetscInt *nghost, PetscInt ghost[])
{
  PetscFunctionBegin;
  PetscCall(PetscIntCast((PetscInt64)remote->count, nghost));
  for (size_t m = 0; m < remote->count; m++) ghost[m] = *remote->at[m];
  PetscCall(PetscSortRemoveDupsInt(nghost, ghost));
  for (size_t m = 0; m < remote->count; m++) *remote->at[m] = n + FindSorted(*remote->at[m], *nghost, ghost);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberByTable(const Mentions *remote, PetscInt n, PetscInt *nghost, PetscInt ghost[])
{
  const PetscInt range = remote->most - remote->least + 1;
  PetscInt      *number;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(range, &number));
  for (size_t m = 0; m < remote->count; m++) number[*remote->at[m] - remote->least] = 1;
  *nghost = 0;
  for (PetscInt j = 0; j < range; j++) {
    if (!number[j]) continue;
    number[j]          = n + *nghost;
    ghost[(*nghost)++] = remote->least + j;
  }
  for (size_t m = 0; m < remote->count; m++) *remote->at[m] = number[*remote->at[m] - remote->least];
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the ghosts from lists of global indices, and rewrites the lists in local numbers. Negative entries stay. */
PetscErrorCode HaloCreateByLocalizing(PetscLayout map, PetscInt nlists, const PetscInt length[], PetscInt *const list[], Halo *halo)
{
  Mentions  remote = {.capacity = 1024, .least = map->N};
  PetscInt  nghost, *ghost;
  PetscBool dense;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(remote.capacity, &remote.at));
  for (PetscInt l = 0; l < nlists && map->size > 1; l++) PetscCall(LocalizeOwned(map, length[l], list[l], &remote));
  PetscCall(PetscMalloc1(remote.count, &ghost));
  dense = (PetscBool)(remote.count > 0 && (size_t)(remote.most - remote.least) / 8 < remote.count);
  PetscCall((dense ? NumberByTable : NumberBySorting)(&remote, map->n, &nghost, ghost));
  PetscCall(HaloCreate(map, nghost, ghost, halo));
  PetscCall(PetscFree(ghost));
  PetscCall(PetscFree(remote.at));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The copy shares the plan of communication. */
PetscErrorCode HaloDuplicate(const Halo *halo, Halo *copy)
{
  PetscFunctionBegin;
  *copy = (Halo){NULL, halo->n, halo->nghost, NULL, halo->sf};
  PetscCall(PetscLayoutReference(halo->map, &copy->map));
  PetscCall(PetscObjectReference((PetscObject)halo->sf));
  PetscCall(PetscMalloc1(halo->nghost, &copy->ghost));
  PetscCall(PetscArraycpy(copy->ghost, halo->ghost, halo->nghost));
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

PetscErrorCode HaloStack(const Halo *halo, const PetscInt start[], PetscInt count[])
{
  PetscInt *next, *more;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(halo->n, &next, halo->nghost, &more));
  for (PetscInt i = 0; i < halo->n; i++) {
    next[i]  = start[i] + count[i];
    count[i] = start[i];
  }
  for (PetscInt g = 0; g < halo->nghost; g++) more[g] = count[halo->n + g];
  if (halo->sf) {
    PetscInt *const fetched = halo->nghost ? count + halo->n : NULL;

    PetscCall(PetscSFFetchAndOpBegin(halo->sf, MPIU_INT, next, more, fetched, MPI_SUM));
    PetscCall(PetscSFFetchAndOpEnd(halo->sf, MPIU_INT, next, more, fetched, MPI_SUM));
  }
  PetscCall(PetscFree2(next, more));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExchangeBytes(const Halo *halo, size_t unit, MPI_User_function *fold, void *values)
{
  MPI_Datatype type;
  MPI_Op       op;

  PetscFunctionBegin;
  if (!halo->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)unit, MPI_BYTE, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  if (fold) {
    PetscCallMPI(MPI_Op_create(fold, 1, &op));
    PetscCall(HaloCollect(halo, type, op, values));
    PetscCallMPI(MPI_Op_free(&op));
  } else PetscCall(HaloSpread(halo, type, values));
  PetscCallMPI(MPI_Type_free(&type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HaloSpreadBytes(const Halo *halo, size_t unit, void *values)
{
  return ExchangeBytes(halo, unit, NULL, values);
}

PetscErrorCode HaloCollectBytes(const Halo *halo, size_t unit, MPI_User_function *fold, void *values)
{
  return ExchangeBytes(halo, unit, fold, values);
}

/* Replaces global indices, which may be anyone's, by the numbers that their owners have for them. Negative entries stay. */
PetscErrorCode LookUp(PetscLayout map, const PetscInt owned[], PetscInt length, PetscInt list[])
{
  PetscInt *number;
  Halo      halo;

  PetscFunctionBegin;
  PetscCall(HaloCreateByLocalizing(map, 1, &length, &list, &halo));
  PetscCall(PetscMalloc1(halo.n + halo.nghost + 1, &number));
  PetscCall(PetscArraycpy(number, owned, halo.n));
  PetscCall(HaloSpread(&halo, MPIU_INT, number));
  for (PetscInt k = 0; k < length; k++)
    if (list[k] >= 0) list[k] = number[list[k]];
  PetscCall(PetscFree(number));
  PetscCall(HaloDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
