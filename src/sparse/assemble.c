/* From rows to a PETSc matrix, without going through MatSetValues(). */
#include "sparse/rows.h"

typedef struct {
  PetscInt    *ptr, *col;
  PetscScalar *val;
} Block;

static PetscErrorCode FreeBlocks(Block blocks[2])
{
  PetscFunctionBegin;
  for (PetscInt b = 0; b < 2; b++) PetscCall(PetscFree3(blocks[b].val, blocks[b].ptr, blocks[b].col));
  PetscCall(PetscFree(blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeAttachedBlocks(ContainerContext context)
{
  PetscFunctionBegin;
  PetscCall(FreeBlocks((Block *)ContainerPointer(context)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void Append(Block *block, PetscInt *used, PetscInt col, PetscReal val)
{
  block->col[*used]     = col;
  block->val[(*used)++] = val;
}

static inline PetscErrorCode SortRow(Block *block, PetscInt start, PetscInt end)
{
  PetscFunctionBegin;
  if (end - start > 48) {
    PetscBool sorted;

    PetscCall(PetscSortedInt(end - start, block->col + start, &sorted));
    if (!sorted) PetscCall(PetscSortIntWithScalarArray(end - start, block->col + start, block->val + start));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt k = start + 1; k < end; k++) {
    const PetscInt    col = block->col[k];
    const PetscScalar val = block->val[k];
    PetscInt          at  = k;

    for (; at > start && block->col[at - 1] > col; at--) {
      block->col[at] = block->col[at - 1];
      block->val[at] = block->val[at - 1];
    }
    block->col[at] = col;
    block->val[at] = val;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The square AIJ matrix with these off-diagonal rows, whose columns may come in any order, and this diagonal. */
PetscErrorCode RowsToMat(PetscLayout map, const Rows *rows, const PetscReal diagonal[], Mat *A)
{
  const PetscInt n = rows->n, first = map->rstart, end = map->rend;
  PetscInt       nown = 0, nremote = 0;
  Block         *blocks, *own, *remote;
  PetscContainer container;

  PetscFunctionBegin;
  if (map->size > 1)
    for (PetscInt k = 0; k < rows->ptr[n]; k++) nremote += (rows->col[k] < first) | (rows->col[k] >= end);
  PetscCall(PetscCalloc1(2, &blocks));
  own    = &blocks[0];
  remote = &blocks[1];
  PetscCall(PetscMalloc3(rows->ptr[n] - nremote + n + 1, &own->val, n + 1, &own->ptr, rows->ptr[n] - nremote + n + 1, &own->col));
  PetscCall(PreferHugePages(own->val, sizeof(PetscScalar) * (size_t)(rows->ptr[n] - nremote + n)));
  PetscCall(PreferHugePages(own->col, sizeof(PetscInt) * (size_t)(rows->ptr[n] - nremote + n)));
  PetscCall(PetscMalloc3(nremote + 1, &remote->val, map->size > 1 ? n + 1 : 1, &remote->ptr, nremote + 1, &remote->col));
  own->ptr[0] = remote->ptr[0] = nremote = 0;
  for (PetscInt i = 0; i < n; i++) {
    PetscBool pending = PETSC_TRUE;

    for (PetscInt k = rows->ptr[i]; k < rows->ptr[i + 1]; k++) {
      const PetscInt col = rows->col[k];

      if (pending && col > first + i) {
        Append(own, &nown, i, diagonal[i]);
        pending = PETSC_FALSE;
      }
      if (col >= first && col < end) Append(own, &nown, col - first, rows->val[k]);
      else Append(remote, &nremote, col, rows->val[k]);
    }
    if (pending) Append(own, &nown, i, diagonal[i]);
    own->ptr[i + 1] = nown;
    PetscCall(SortRow(own, own->ptr[i], nown));
    if (map->size == 1) continue;
    remote->ptr[i + 1] = nremote;
    PetscCall(SortRow(remote, remote->ptr[i], nremote));
  }
  if (map->size == 1) PetscCall(MatCreateSeqAIJWithArrays(map->comm, n, n, own->ptr, own->col, own->val, A));
  else PetscCall(MatCreateMPIAIJWithSplitArrays(map->comm, n, n, map->N, map->N, own->ptr, own->col, own->val, remote->ptr, remote->col, remote->val, A));

  /* The matrix only borrows the arrays, so tie their life to its own. */
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, blocks));
  PetscCall(PetscContainerSetCtxDestroy(container, FreeAttachedBlocks));
  PetscCall(PetscObjectCompose((PetscObject)*A, "FSAISingArrays", (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same from entries that any rank may hold, each once. */
PetscErrorCode MatFromTriples(PetscLayout map, PetscInt count, const Triple triples[], Mat *A)
{
  Rows       rows = {.n = map->n};
  Triple    *arrived;
  PetscReal *diagonal;

  PetscFunctionBegin;
  PetscCall(SendTriplesToRows(map, count, triples, &count, &arrived));
  PetscCall(PetscCalloc1(map->n + 2, &rows.ptr));
  PetscCall(PetscCalloc1(map->n, &diagonal));
  for (PetscInt k = 0; k < count; k++) rows.ptr[arrived[k].row + 2] += arrived[k].col != map->rstart + arrived[k].row;
  (void)CountsToCursors(map->n, rows.ptr);
  PetscCall(MallocLarge(count + 1, &rows.col));
  PetscCall(MallocLarge(count + 1, &rows.val));
  for (PetscInt k = 0; k < count; k++) {
    const Triple entry = arrived[k];

    if (entry.col == map->rstart + entry.row) diagonal[entry.row] = entry.val;
    else {
      rows.col[rows.ptr[entry.row + 1]]   = entry.col;
      rows.val[rows.ptr[entry.row + 1]++] = entry.val;
    }
  }
  PetscCall(PetscFree(arrived));
  PetscCall(RowsToMat(map, &rows, diagonal, A));
  PetscCall(RowsDestroy(&rows));
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
