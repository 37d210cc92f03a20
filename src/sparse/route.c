#include "sparse/route.h"

static PetscErrorCode RouteSideCreate(PetscMPIInt size, const PetscInt load[], RouteSide *side)
{
  PetscFunctionBegin;
  side->count = 0;
  for (PetscMPIInt r = 0; r < size; r++) side->count += load[r] > 0;
  PetscCall(PetscMalloc2(side->count, &side->rank, side->count + 1, &side->start));
  side->start[0] = 0;
  for (PetscMPIInt r = 0, k = 0; r < size; r++) {
    if (!load[r]) continue;
    side->rank[k]      = r;
    side->start[k + 1] = side->start[k] + load[r];
    k++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RouteCreate(MPI_Comm comm, PetscInt count, const PetscMPIInt destination[], Route *route)
{
  PetscMPIInt size;
  PetscInt   *outgoing, *incoming;

  PetscFunctionBegin;
  PetscCall(PetscCommDuplicate(comm, &route->comm, &route->tag));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscCalloc2(size, &outgoing, size, &incoming));
  for (PetscInt k = 0; k < count; k++) outgoing[destination[k]]++;
  PetscCallMPI(MPI_Alltoall(outgoing, 1, MPIU_INT, incoming, 1, MPIU_INT, route->comm));
  PetscCall(RouteSideCreate(size, outgoing, &route->to));
  PetscCall(RouteSideCreate(size, incoming, &route->from));
  route->sent     = count;
  route->received = route->from.start[route->from.count];

  PetscCall(PetscMalloc1(count, &route->slot));
  for (PetscMPIInt k = 0; k < route->to.count; k++) outgoing[route->to.rank[k]] = route->to.start[k];
  for (PetscInt k = 0; k < count; k++) route->slot[k] = outgoing[destination[k]]++;
  PetscCall(PetscFree2(outgoing, incoming));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RouteCreateToOwners(PetscLayout map, PetscInt count, const PetscInt index[], Route *route)
{
  PetscMPIInt *destination, owner = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &destination));
  for (PetscInt k = 0; k < count; k++) {
    if (index[k] < map->range[owner] || index[k] >= map->range[owner + 1]) PetscCall(PetscLayoutFindOwner(map, index[k], &owner));
    destination[k] = owner;
  }
  PetscCall(RouteCreate(map->comm, count, destination, route));
  PetscCall(PetscFree(destination));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RouteTransfer(const Route *route, size_t unit, const RouteSide *to, const char *outgoing, const RouteSide *from, char *incoming)
{
  MPI_Request *requests;
  MPI_Datatype type;
  PetscMPIInt  count, size;

  PetscFunctionBegin;
  if (!to->count && !from->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(route->comm, &size));
  if (size == 1) { /* a PETSc without MPI cannot send, not even to itself */
    memcpy(incoming, outgoing, unit * (size_t)to->start[1]);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(to->count + from->count, &requests));
  PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)unit, MPI_BYTE, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  for (PetscMPIInt k = 0; k < from->count; k++) {
    PetscCall(PetscMPIIntCast(from->start[k + 1] - from->start[k], &count));
    PetscCallMPI(MPI_Irecv(incoming + unit * (size_t)from->start[k], count, type, from->rank[k], route->tag, route->comm, &requests[k]));
  }
  for (PetscMPIInt k = 0; k < to->count; k++) {
    PetscCall(PetscMPIIntCast(to->start[k + 1] - to->start[k], &count));
    PetscCallMPI(MPI_Isend(outgoing + unit * (size_t)to->start[k], count, type, to->rank[k], route->tag, route->comm, &requests[from->count + k]));
  }
  PetscCallMPI(MPI_Waitall(to->count + from->count, requests, MPI_STATUSES_IGNORE));
  PetscCallMPI(MPI_Type_free(&type));
  PetscCall(PetscFree(requests));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RouteSend(const Route *route, size_t unit, const void *items, void *arrived)
{
  char *buffer;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(unit * (size_t)route->sent, &buffer));
  for (PetscInt k = 0; k < route->sent; k++) memcpy(buffer + unit * (size_t)route->slot[k], (const char *)items + unit * (size_t)k, unit);
  PetscCall(RouteTransfer(route, unit, &route->to, buffer, &route->from, arrived));
  PetscCall(PetscFree(buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RouteReply(const Route *route, size_t unit, const void *answers, void *items)
{
  char *buffer;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(unit * (size_t)route->sent, &buffer));
  PetscCall(RouteTransfer(route, unit, &route->from, answers, &route->to, buffer));
  for (PetscInt k = 0; k < route->sent; k++) memcpy((char *)items + unit * (size_t)k, buffer + unit * (size_t)route->slot[k], unit);
  PetscCall(PetscFree(buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RouteDestroy(Route *route)
{
  PetscFunctionBegin;
  if (!route->to.start) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree2(route->to.rank, route->to.start));
  PetscCall(PetscFree2(route->from.rank, route->from.start));
  PetscCall(PetscFree(route->slot));
  PetscCall(PetscCommDestroy(&route->comm));
  PetscCall(PetscMemzero(route, sizeof(*route)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
