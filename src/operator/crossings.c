#include "operator/crossings.h"
#include "sys/memory.h"

PetscErrorCode CrossingsCreate(const Halo *halo, PetscInt capacity, PetscBool transpose, Crossings *crossings)
{
  PetscFunctionBegin;
  *crossings = (Crossings){.sf = halo->sf, .transpose = transpose, .nghost = halo->nghost};
  PetscCheck((PetscInt64)halo->nghost < INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many ghosts on one rank: use more ranks");
  PetscCall(PetscObjectReference((PetscObject)halo->sf));
  PetscCall(MallocLarge(capacity + 1, &crossings->entry));
  PetscCall(PetscMalloc1(halo->nghost + 1, &crossings->ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CrossingsDestroy(Crossings *crossings)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&crossings->sf));
  PetscCall(PetscFree(crossings->entry));
  PetscCall(PetscFree(crossings->ghost));
  PetscCall(PetscFree3(crossings->staged, crossings->shared, crossings->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Flags the roots that have leaves, without a message. A window does not know them, so there all count. */
static PetscErrorCode FlagShared(PetscSF sf, PetscInt n, char flag[])
{
  const PetscInt *start, *root;
  PetscBool       window;
  RankCount       ranks;

  PetscFunctionBegin;
  PetscCall(PetscSFSetUp(sf));
  PetscCall(PetscObjectTypeCompare((PetscObject)sf, PETSCSFWINDOW, &window));
  memset(flag, window, (size_t)n);
  if (window) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFGetLeafRanks(sf, &ranks, NULL, &start, &root));
  for (PetscInt k = 0; ranks && k < start[ranks]; k++) flag[root[k]] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CrossingsReorder(Crossings *crossings, PetscInt n, const int32_t place[])
{
  char *flag;

  PetscFunctionBegin;
  if (!crossings->sf) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < crossings->count; k++) crossings->entry[k].row = place[crossings->entry[k].row];
  PetscCall(PetscMalloc1(n + 1, &flag));
  PetscCall(FlagShared(crossings->sf, n, flag));
  PetscCall(PetscMalloc3(n + 1, &crossings->staged, n, &crossings->shared, n, &crossings->place));
  for (PetscInt i = 0; i < n; i++) {
    if (!flag[i]) continue;
    crossings->place[crossings->nshared]    = place[i];
    crossings->shared[crossings->nshared++] = i;
  }
  PetscCall(PetscFree(flag));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CrossingsClear(const Crossings *crossings, PetscReal y[])
{
  if (crossings->transpose)
    for (PetscInt k = 0; k < crossings->nshared; k++) y[crossings->place[k]] = 0;
  else
    for (PetscInt k = 0; k < crossings->count; k++) y[crossings->entry[k].row] = 0;
}

PetscErrorCode CrossingsBegin(const Crossings *crossings, const PetscReal x[])
{
  PetscFunctionBegin;
  if (!crossings->sf || crossings->transpose) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < crossings->nshared; k++) crossings->staged[crossings->shared[k]] = x[crossings->place[k]];
  PetscCall(PetscSFBcastBegin(crossings->sf, MPIU_REAL, crossings->staged ? crossings->staged : x, crossings->ghost, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CrossingsEnd(const Crossings *crossings, PetscReal alpha, const PetscReal x[], PetscReal y[])
{
  PetscReal *const staged = crossings->staged;

  PetscFunctionBegin;
  if (!crossings->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogFlops(3.0 * crossings->count));
  if (!crossings->transpose) {
    PetscCall(PetscSFBcastEnd(crossings->sf, MPIU_REAL, staged ? staged : x, crossings->ghost, MPI_REPLACE));
    EntriesMultiply(crossings->count, crossings->entry, PETSC_FALSE, alpha, crossings->ghost, y);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscArrayzero(crossings->ghost, crossings->nghost));
  EntriesMultiply(crossings->count, crossings->entry, PETSC_TRUE, alpha, x, crossings->ghost);
  for (PetscInt k = 0; k < crossings->nshared; k++) staged[crossings->shared[k]] = 0;
  PetscCall(PetscSFReduceBegin(crossings->sf, MPIU_REAL, crossings->ghost, staged ? staged : y, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(crossings->sf, MPIU_REAL, crossings->ghost, staged ? staged : y, MPIU_SUM));
  for (PetscInt k = 0; k < crossings->nshared; k++) y[crossings->place[k]] += staged[crossings->shared[k]];
  PetscFunctionReturn(PETSC_SUCCESS);
}
