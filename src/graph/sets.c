#include "graph/sets.h"
#include "sys/doubledouble.h"

/* `of` holds global numbers so far, for the ghosts too. */
static PetscErrorCode Localize(const Halo *states, PetscLayout map, Sets *sets)
{
  PetscInt        only      = 0;
  const PetscInt  length[2] = {states->n + states->nghost, map->N == 1};
  PetscInt *const list[2]   = {sets->of, &only};

  PetscFunctionBegin;
  sets->count = map->N;
  PetscCall(HaloCreateByLocalizing(map, 2, length, list, &sets->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetsFromLabels(const Halo *states, PetscLayout labels, const PetscInt label[], Sets *sets)
{
  PetscInt   *number, count = 0;
  PetscLayout map;
  Halo        used;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(states->n + states->nghost + 1, &sets->of));
  PetscCall(PetscArraycpy(sets->of, label, states->n));
  PetscCall(HaloCreateByLocalizing(labels, 1, &states->n, &sets->of, &used));
  PetscCall(PetscCalloc1(used.n + used.nghost + 1, &number));
  for (PetscInt i = 0; i < states->n; i++)
    if (sets->of[i] >= 0) number[sets->of[i]] = 1;
  PetscCall(HaloCollect(&used, MPIU_INT, MPI_MAX, number));
  for (PetscInt l = 0; l < used.n; l++) count += number[l];
  PetscCall(LayoutFromLocalSize(labels->comm, count, &map));
  count = map->rstart;
  for (PetscInt l = 0; l < used.n; l++) number[l] = number[l] ? count++ : -1;
  PetscCall(HaloSpread(&used, MPIU_INT, number));
  for (PetscInt i = 0; i < states->n; i++)
    if (sets->of[i] >= 0) sets->of[i] = number[sets->of[i]];
  PetscCall(HaloSpread(states, MPIU_INT, sets->of));
  PetscCall(Localize(states, map, sets));
  PetscCall(PetscLayoutDestroy(&map));
  PetscCall(PetscFree(number));
  PetscCall(HaloDestroy(&used));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetsCreateOne(const Halo *states, Sets *sets)
{
  PetscLayout map;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(states->n + states->nghost + 1, &sets->of));
  PetscCall(LayoutEven(states->map->comm, 1, &map));
  PetscCall(Localize(states, map, sets));
  PetscCall(PetscLayoutDestroy(&map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetsDestroy(Sets *sets)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(sets->of));
  PetscCall(HaloDestroy(&sets->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetsReduce(const Sets *sets, MPI_Comm comm, MPI_Datatype type, MPI_Op op, void *values)
{
  PetscFunctionBegin;
  if (!sets || sets->count == 1) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, 1, type, op, comm));
  else {
    PetscCall(HaloCollect(&sets->halo, type, op, values));
    PetscCall(HaloSpread(&sets->halo, type, values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetsSum(const Sets *sets, const Halo *states, const PetscReal values[], PetscReal **sums)
{
  DD            *partial;
  const PetscInt count = SetsExtent(sets);

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count, &partial));
  PetscCall(PetscMalloc1(count + 1, sums));
  /* Neighbours mostly share a set, whose sum then stays in registers. */
  for (PetscInt i = 0; i < states->n;) {
    const PetscInt set = SetOf(sets, i);
    DD             sum = set >= 0 ? partial[set] : (DD){0, 0};

    for (; i < states->n && SetOf(sets, i) == set; i++) DDAccumulate(&sum, values ? values[i] : 1);
    if (set >= 0) partial[set] = sum;
  }
  for (PetscInt c = 0; c < count; c++) (*sums)[c] = partial[c].high + partial[c].low;
  PetscCall(PetscFree(partial));
  PetscCall(SetsReduce(sets, states->map->comm, MPIU_REAL, MPIU_SUM, *sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}
