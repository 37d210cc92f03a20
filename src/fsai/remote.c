#include "fsai/remote.h"

/* A longer row is sent only in the columns that the asking rank uses, so that a hub is not copied to every rank. */
#define LONG_ROW 256

typedef struct {
  PetscInt        first, end; /* its own columns */
  PetscInt        nghost;
  const PetscInt *ghost;
} Asker;

static inline PetscInt RowLength(const AIJView *A, PetscInt i)
{
  return A->own.ptr[i + 1] - A->own.ptr[i] + AIJBlockStart(&A->remote, i + 1) - AIJBlockStart(&A->remote, i);
}

/* Tells the owners of long rows which ghosts this rank has. */
static PetscErrorCode AnnounceGhosts(const AIJView *A, const Halo *halo, const Route *requests, const PetscInt asked[], Route *announcement, PetscInt **announced)
{
  PetscInt    *length, *answer, *ghosts, count = 0, owners = 0;
  PetscMPIInt *destination, *owner;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(requests->received, &answer, halo->nghost, &length, requests->to.count, &owner));
  for (PetscInt k = 0; k < requests->received; k++) answer[k] = RowLength(A, asked[k] - A->map->rstart);
  PetscCall(RouteReply(requests, sizeof(PetscInt), answer, length));
  for (PetscMPIInt r = 0; r < requests->to.count; r++) {
    PetscInt k = requests->to.start[r];

    while (k < requests->to.start[r + 1] && length[k] <= LONG_ROW) k++;
    if (k < requests->to.start[r + 1]) owner[owners++] = requests->to.rank[r];
  }
  PetscCall(PetscMalloc2(owners * halo->nghost, &ghosts, owners * halo->nghost, &destination));
  for (PetscInt r = 0; r < owners; r++) {
    for (PetscInt g = 0; g < halo->nghost; g++, count++) {
      ghosts[count]      = halo->ghost[g];
      destination[count] = owner[r];
    }
  }
  PetscCall(RouteCreate(A->map->comm, count, destination, announcement));
  PetscCall(PetscMalloc1(announcement->received + 1, announced));
  PetscCall(RouteSend(announcement, sizeof(PetscInt), ghosts, *announced));
  PetscCall(PetscFree2(ghosts, destination));
  PetscCall(PetscFree3(answer, length, owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the entries of row i that go to the asker, by ascending column, and returns their number. The lists may be NULL. */
static PetscInt ListEntries(const AIJView *A, PetscInt i, const Asker *asker, PetscInt col[], PetscInt source[])
{
  const PetscBool whole = (PetscBool)(RowLength(A, i) <= LONG_ROW);
  PetscInt        k = A->own.ptr[i], r = A->remote.ptr[i], count = 0;

  while (k < A->own.ptr[i + 1] || r < A->remote.ptr[i + 1]) {
    const PetscBool remote = (PetscBool)(r < A->remote.ptr[i + 1] && (k == A->own.ptr[i + 1] || A->ghost[A->remote.col[r]] < A->map->rstart));
    const PetscInt  j      = remote ? A->ghost[A->remote.col[r]] : A->map->rstart + A->own.col[k];
    const PetscInt  place  = remote ? A->own.ptr[A->n] + r++ : k++;

    if (j >= asker->end) break;
    if (!whole && j < asker->first && FindSorted(j, asker->nghost, asker->ghost) < 0) continue;
    if (col) {
      col[count]    = j;
      source[count] = place;
    }
    count++;
  }
  return count;
}

static Asker DescribeAsker(PetscLayout map, PetscMPIInt rank, const Route *announcement, const PetscInt announced[])
{
  Asker asker = {map->range[rank], map->range[rank + 1], 0, NULL};

  for (PetscMPIInt r = 0; r < announcement->from.count; r++) {
    if (announcement->from.rank[r] != rank) continue;
    asker.nghost = announcement->from.start[r + 1] - announcement->from.start[r];
    asker.ghost  = announced + announcement->from.start[r];
  }
  return asker;
}

static PetscErrorCode LocalizeColumns(const Halo *halo, PetscInt count, const PetscInt global[], PetscInt **local)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count + 1, local));
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt j = HaloLocal(halo, global[k]);

    (*local)[k] = j < 0 ? halo->n + halo->nghost : j;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemoteRowsCreate(const AIJView *A, const Halo *halo, RemoteRows *remote)
{
  Route        requests, announcement;
  PetscInt    *asked, *length, *announced, *col, total = 0;
  PetscMPIInt *destination;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(remote, sizeof(*remote)));
  if (A->map->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RouteCreateToOwners(A->map, halo->nghost, halo->ghost, &requests));
  PetscCall(PetscMalloc2(requests.received, &asked, requests.received, &length));
  PetscCall(RouteSend(&requests, sizeof(PetscInt), halo->ghost, asked));
  PetscCall(AnnounceGhosts(A, halo, &requests, asked, &announcement, &announced));

  for (PetscMPIInt r = 0; r < requests.from.count; r++) {
    const Asker asker = DescribeAsker(A->map, requests.from.rank[r], &announcement, announced);

    for (PetscInt k = requests.from.start[r]; k < requests.from.start[r + 1]; k++) total += length[k] = ListEntries(A, asked[k] - A->map->rstart, &asker, NULL, NULL);
  }
  PetscCall(PetscMalloc2(total + 1, &col, total, &destination));
  PetscCall(PetscMalloc1(total + 1, &remote->source));
  total = 0;
  for (PetscMPIInt r = 0; r < requests.from.count; r++) {
    const Asker asker = DescribeAsker(A->map, requests.from.rank[r], &announcement, announced);

    for (PetscInt k = requests.from.start[r]; k < requests.from.start[r + 1]; k++)
      for (PetscInt left = ListEntries(A, asked[k] - A->map->rstart, &asker, col + total, remote->source + total); left; left--) destination[total++] = requests.from.rank[r];
  }
  PetscCall(RouteCreate(A->map->comm, total, destination, &remote->route));
  PetscCall(RowsCreate(halo->nghost, remote->route.received, PETSC_TRUE, &remote->rows));
  PetscCall(RouteReply(&requests, sizeof(PetscInt), length, remote->rows.ptr + 1));
  for (PetscInt g = 0; g < halo->nghost; g++) remote->rows.ptr[g + 1] += remote->rows.ptr[g];
  PetscCall(RouteSend(&remote->route, sizeof(PetscInt), col, remote->rows.col));
  PetscCall(LocalizeColumns(halo, remote->route.received, remote->rows.col, &remote->local));
  PetscCall(LocalizeColumns(halo, A->nghost, A->ghost, &remote->column));

  PetscCall(PetscFree2(col, destination));
  PetscCall(PetscFree(announced));
  PetscCall(PetscFree2(asked, length));
  PetscCall(RouteDestroy(&announcement));
  PetscCall(RouteDestroy(&requests));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemoteRowsUpdate(const AIJView *A, RemoteRows *remote)
{
  const PetscInt owned = A->own.ptr[A->n];
  PetscReal     *values;

  PetscFunctionBegin;
  if (A->map->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(remote->route.sent, &values));
  for (PetscInt k = 0; k < remote->route.sent; k++) values[k] = PetscRealPart(remote->source[k] < owned ? A->own.val[remote->source[k]] : A->remote.val[remote->source[k] - owned]);
  PetscCall(RouteSend(&remote->route, sizeof(PetscReal), values, remote->rows.val));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemoteRowsDestroy(RemoteRows *remote)
{
  PetscFunctionBegin;
  PetscCall(RowsDestroy(&remote->rows));
  PetscCall(PetscFree(remote->local));
  PetscCall(PetscFree(remote->column));
  PetscCall(PetscFree(remote->source));
  PetscCall(RouteDestroy(&remote->route));
  PetscFunctionReturn(PETSC_SUCCESS);
}
