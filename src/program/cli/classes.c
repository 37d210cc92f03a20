/* What the commands say of the closed classes. There may be as many as states, so no rank lists them all. */
#include "program/cli/cli.h"
#include <petscsf.h>

/* Combines a number of each state over its class, and gives each state the result. Transient states keep theirs. */
static PetscErrorCode CombineOverClasses(PetscInt count, IS classes, MPI_Op op, PetscInt neutral, PetscInt value[])
{
  const MPI_Comm  comm = PetscObjectComm((PetscObject)classes);
  const PetscInt *class_of;
  PetscInt        n, met = 0, *known, *part, *whole, *place;
  PetscLayout     layout;
  PetscSF         sf;

  PetscFunctionBeginUser;
  PetscCall(ISGetLocalSize(classes, &n));
  PetscCall(ISGetIndices(classes, &class_of));
  PetscCall(PetscLayoutCreateFromSizes(comm, PETSC_DECIDE, count, 1, &layout));
  PetscCall(PetscMalloc4(n, &known, n, &part, layout->n, &whole, n, &place));
  for (PetscInt i = 0; i < n; i++)
    if (class_of[i] >= 0 && (!met || known[met - 1] != class_of[i])) known[met++] = class_of[i];
  PetscCall(PetscSortRemoveDupsInt(&met, known));
  for (PetscInt k = 0; k < met; k++) part[k] = neutral;
  for (PetscInt k = 0; k < layout->n; k++) whole[k] = neutral;
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(PetscFindInt(class_of[i], met, known, &place[i]));
    if (place[i] >= 0) part[place[i]] = op == MPI_SUM ? part[place[i]] + value[i] : PetscMin(part[place[i]], value[i]);
  }
  PetscCall(PetscSFCreate(comm, &sf));
  PetscCall(PetscSFSetGraphLayout(sf, layout, met, NULL, PETSC_COPY_VALUES, known));
  PetscCall(PetscSFReduceBegin(sf, MPIU_INT, part, whole, op));
  PetscCall(PetscSFReduceEnd(sf, MPIU_INT, part, whole, op));
  PetscCall(PetscSFBcastBegin(sf, MPIU_INT, whole, part, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, MPIU_INT, whole, part, MPI_REPLACE));
  for (PetscInt i = 0; i < n; i++)
    if (place[i] >= 0) value[i] = part[place[i]];
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree4(known, part, whole, place));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(ISRestoreIndices(classes, &class_of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NameClasses(Run *run, PetscInt most, PetscInt *count, PetscInt *first[], Vec *names)
{
  IS              classes;
  const PetscInt *class_of;
  PetscScalar    *name;
  PetscInt        start, end, *least;
  PetscMPIInt     listed;

  PetscFunctionBeginUser;
  PetscCall(FSAISingClasses(run->solver, run->input.matrix, count, &classes));
  PetscCall(MatGetOwnershipRange(run->input.matrix, &start, &end));
  PetscCall(PetscMalloc1(end - start, &least));
  for (PetscInt i = start; i < end; i++) least[i - start] = i;
  PetscCall(CombineOverClasses(*count, classes, MPI_MIN, PETSC_INT_MAX, least));
  PetscCall(PetscMPIIntCast(*count <= most ? *count : 0, &listed));
  PetscCall(PetscCalloc1(listed, first));
  PetscCall(MatCreateVecs(run->input.matrix, NULL, names));
  PetscCall(ISGetIndices(classes, &class_of));
  PetscCall(VecGetArray(*names, &name));
  for (PetscInt i = 0; i < end - start; i++) {
    name[i] = class_of[i] < 0 ? -1 : (PetscReal)least[i];
    if (class_of[i] >= 0 && listed) (*first)[class_of[i]] = least[i];
  }
  if (listed) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, *first, listed, MPIU_INT, MPI_MAX, run->comm));
  PetscCall(VecRestoreArray(*names, &name));
  PetscCall(ISRestoreIndices(classes, &class_of));
  PetscCall(PetscFree(least));
  PetscCall(ISDestroy(&classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasureClasses(Run *run, ClassSizes *sizes)
{
  IS              classes;
  const PetscInt *class_of;
  PetscInt        n, *size, most[2] = {0, -PETSC_INT_MAX};

  PetscFunctionBeginUser;
  *sizes = (ClassSizes){0};
  PetscCall(FSAISingClasses(run->solver, run->input.matrix, &sizes->count, &classes));
  PetscCall(ISGetLocalSize(classes, &n));
  PetscCall(PetscMalloc1(n, &size));
  for (PetscInt i = 0; i < n; i++) size[i] = 1;
  PetscCall(CombineOverClasses(sizes->count, classes, MPI_SUM, 0, size));
  PetscCall(ISGetIndices(classes, &class_of));
  for (PetscInt i = 0; i < n; i++) {
    sizes->transient += class_of[i] < 0;
    if (class_of[i] < 0) continue;
    most[0] = PetscMax(most[0], size[i]);
    most[1] = PetscMax(most[1], -size[i]);
  }
  PetscCall(ISRestoreIndices(classes, &class_of));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPIU_INT, MPI_MAX, run->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sizes->transient, 1, MPIU_INT, MPI_SUM, run->comm));
  sizes->largest  = most[0];
  sizes->smallest = -most[1];
  PetscCall(PetscFree(size));
  PetscCall(ISDestroy(&classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
