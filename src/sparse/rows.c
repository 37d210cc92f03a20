#include "sparse/rows.h"
#include "sparse/route.h"

PetscErrorCode RowsCreate(PetscInt n, PetscInt capacity, PetscBool values, Rows *rows)
{
  PetscFunctionBegin;
  rows->n   = n;
  rows->val = NULL;
  PetscCall(MallocLarge(n + 1, &rows->ptr));
  PetscCall(MallocLarge((size_t)capacity + 1, &rows->col));
  if (values) PetscCall(MallocLarge((size_t)capacity + 1, &rows->val));
  rows->ptr[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes room for `more` entries after the first `used`. */
PetscErrorCode RowsReserve(Rows *rows, PetscInt used, PetscInt more, PetscInt *capacity)
{
  const PetscInt64 needed = (PetscInt64)used + more;

  PetscFunctionBegin;
  if (needed <= *capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(needed < PETSC_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many entries on one rank: use more ranks, or a PETSc with 64-bit indices");
  *capacity = (PetscInt)PetscMin(2 * needed, (PetscInt64)PETSC_INT_MAX - 1);
  PetscCall(PetscRealloc(sizeof(PetscInt) * (size_t)*capacity, &rows->col));
  if (rows->val) PetscCall(PetscRealloc(sizeof(PetscReal) * (size_t)*capacity, &rows->val));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsDestroy(Rows *rows)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(rows->ptr));
  PetscCall(PetscFree(rows->col));
  PetscCall(PetscFree(rows->val));
  rows->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsFromOffDiagonal(const AIJView *view, Rows *rows)
{
  const PetscInt first = view->map->rstart;
  PetscInt       used  = 0;

  PetscFunctionBegin;
  PetscCall(RowsCreate(view->n, AIJViewEntries(view), PETSC_TRUE, rows));
  for (PetscInt i = 0; i < view->n; i++) {
    const PetscInt end = AIJBlockStart(&view->remote, i + 1);
    PetscInt       r   = AIJBlockStart(&view->remote, i);

    for (; r < end && view->ghost[view->remote.col[r]] < first; r++, used++) {
      rows->col[used] = view->ghost[view->remote.col[r]];
      rows->val[used] = PetscRealPart(view->remote.val[r]);
    }
    for (PetscInt k = view->own.ptr[i]; k < view->own.ptr[i + 1]; k++) {
      rows->col[used] = first + view->own.col[k];
      rows->val[used] = PetscRealPart(view->own.val[k]);
      used += view->own.col[k] != i;
    }
    for (; r < end; r++, used++) {
      rows->col[used] = view->ghost[view->remote.col[r]];
      rows->val[used] = PetscRealPart(view->remote.val[r]);
    }
    rows->ptr[i + 1] = used;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Delivers each triple to the owner of its row, where the row becomes a local number. The caller frees `arrived`. */
PetscErrorCode SendTriplesToRows(PetscLayout map, PetscInt count, const Triple triples[], PetscInt *narrived, Triple **arrived)
{
  PetscInt *target;
  Route     route;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &target));
  for (PetscInt k = 0; k < count; k++) target[k] = triples[k].row;
  PetscCall(RouteCreateToOwners(map, count, target, &route));
  PetscCall(PetscFree(target));
  *narrived = route.received;
  PetscCall(MallocLarge(route.received, arrived));
  PetscCall(RouteSend(&route, sizeof(Triple), triples, *arrived));
  for (PetscInt k = 0; k < route.received; k++) (*arrived)[k].row -= map->rstart;
  PetscCall(RouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void Place(Rows *rows, PetscInt row, PetscInt col, PetscReal val)
{
  const PetscInt at = rows->ptr[row + 1]++;

  rows->col[at] = col;
  rows->val[at] = val;
}

/* The columns of `rows` may come in any order; those of the result ascend. */
PetscErrorCode RowsTranspose(PetscLayout map, const Rows *rows, Rows *transpose)
{
  const PetscInt n = rows->n, first = map->rstart, end = map->rend;
  PetscInt       nleaving = 0, narrived, total, next = 0;
  Triple        *leaving, *arrived;

  PetscFunctionBegin;
  transpose->n = n;
  PetscCall(PetscCalloc1(n + 2, &transpose->ptr));
  for (PetscInt k = 0; k < rows->ptr[n]; k++) {
    if (rows->col[k] >= first && rows->col[k] < end) transpose->ptr[rows->col[k] - first + 2]++;
    else nleaving++;
  }
  PetscCall(MallocLarge(nleaving, &leaving));
  for (PetscInt i = 0, found = 0; i < n && found < nleaving; i++)
    for (PetscInt k = rows->ptr[i]; k < rows->ptr[i + 1]; k++)
      if (rows->col[k] < first || rows->col[k] >= end) leaving[found++] = (Triple){rows->col[k], first + i, rows->val[k]};
  PetscCall(SendTriplesToRows(map, nleaving, leaving, &narrived, &arrived));
  PetscCall(PetscFree(leaving));
  for (PetscInt k = 0; k < narrived; k++) transpose->ptr[arrived[k].row + 2]++;
  total = CountsToCursors(n, transpose->ptr);
  PetscCall(MallocLarge(total + 1, &transpose->col));
  PetscCall(MallocLarge(total + 1, &transpose->val));

  for (; next < narrived && arrived[next].col < first; next++) Place(transpose, arrived[next].row, arrived[next].col, arrived[next].val);
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt k = rows->ptr[i]; k < rows->ptr[i + 1]; k++)
      if (rows->col[k] >= first && rows->col[k] < end) Place(transpose, rows->col[k] - first, first + i, rows->val[k]);
  for (; next < narrived; next++) Place(transpose, arrived[next].row, arrived[next].col, arrived[next].val);
  PetscCall(PetscFree(arrived));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the rows with the given ascending global indices from their owners. */
PetscErrorCode RowsFetch(PetscLayout map, const Rows *rows, PetscInt count, const PetscInt wanted[], Rows *fetched)
{
  Route        requests, entries;
  PetscInt    *asked, *length, total = 0;
  PetscMPIInt *destination;
  Rows         outgoing;

  PetscFunctionBegin;
  PetscCall(RouteCreateToOwners(map, count, wanted, &requests));
  PetscCall(PetscMalloc2(requests.received, &asked, requests.received, &length));
  PetscCall(RouteSend(&requests, sizeof(PetscInt), wanted, asked));
  for (PetscInt k = 0; k < requests.received; k++) total += length[k] = RowsLength(rows, asked[k] - map->rstart);
  PetscCall(RowsCreate(0, total, PETSC_TRUE, &outgoing));
  PetscCall(PetscMalloc1(total, &destination));
  total = 0;
  for (PetscMPIInt r = 0; r < requests.from.count; r++) {
    for (PetscInt k = requests.from.start[r]; k < requests.from.start[r + 1]; k++) {
      const PetscInt start = rows->ptr[asked[k] - map->rstart];

      for (PetscInt e = start; e < start + length[k]; e++, total++) {
        destination[total]  = requests.from.rank[r];
        outgoing.col[total] = rows->col[e];
        outgoing.val[total] = rows->val[e];
      }
    }
  }
  PetscCall(RouteCreate(map->comm, total, destination, &entries));
  PetscCall(RowsCreate(count, entries.received, PETSC_TRUE, fetched));
  PetscCall(RouteReply(&requests, sizeof(PetscInt), length, fetched->ptr + 1));
  for (PetscInt k = 0; k < count; k++) fetched->ptr[k + 1] += fetched->ptr[k];
  PetscCall(RouteSend(&entries, sizeof(PetscInt), outgoing.col, fetched->col));
  PetscCall(RouteSend(&entries, sizeof(PetscReal), outgoing.val, fetched->val));
  PetscCall(RowsDestroy(&outgoing));
  PetscCall(PetscFree(destination));
  PetscCall(PetscFree2(asked, length));
  PetscCall(RouteDestroy(&requests));
  PetscCall(RouteDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
