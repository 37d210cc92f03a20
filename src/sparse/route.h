/* A reusable plan for sending items to the ranks that need them, when only the senders know where they go. */
#ifndef FSAISING_ROUTE_H
#define FSAISING_ROUTE_H

#include "sys/compat.h"

typedef struct {
  PetscMPIInt  count; /* of ranks */
  PetscMPIInt *rank;  /* ascending */
  PetscInt    *start; /* where each rank's items lie in the buffer */
} RouteSide;

typedef struct {
  MPI_Comm    comm;
  PetscMPIInt tag;
  PetscInt    sent, received;
  PetscInt   *slot; /* place of each item in the outgoing buffer */
  RouteSide   to, from;
} Route;

/* Items arrive ordered by the sender's rank, and then as the sender listed them. */
PETSC_INTERN PetscErrorCode RouteCreate(MPI_Comm comm, PetscInt count, const PetscMPIInt destination[], Route *route);
PETSC_INTERN PetscErrorCode RouteCreateToOwners(PetscLayout map, PetscInt count, const PetscInt index[], Route *route);
PETSC_INTERN PetscErrorCode RouteSend(const Route *route, size_t unit, const void *items, void *arrived);
PETSC_INTERN PetscErrorCode RouteReply(const Route *route, size_t unit, const void *answers, void *items);
PETSC_INTERN PetscErrorCode RouteDestroy(Route *route);

#endif
