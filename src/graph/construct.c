/* From the rows of a matrix to its graph, in which each entry meets its mirror image. */
#include "graph/graph.h"
#include "sys/collective.h"

static PetscErrorCode Reserve(PetscInt n, size_t capacity, Graph *graph)
{
  PetscFunctionBegin;
  PetscCheck(capacity < (size_t)PETSC_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many entries on one rank: use more ranks, or a PETSc with 64-bit indices");
  PetscCall(MallocLarge(n + 1, &graph->ptr));
  PetscCall(MallocLarge(capacity, &graph->node));
  PetscCall(MallocLarge(capacity, &graph->link));
  graph->ptr[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry (i, j) of the rows, times `factor`, becomes the link into i from j; with `transpose`, out of i. Zeros make no link. */
PetscErrorCode GraphFromRows(PetscLayout map, const Rows *rows, PetscReal factor, PetscBool transpose, Graph *graph)
{
  Rows        columns;
  const Rows *in = transpose ? &columns : rows, *out = transpose ? rows : &columns;
  PetscInt    used = 0;

  PetscFunctionBegin;
  PetscCall(RowsTranspose(map, rows, &columns));
  PetscCall(Reserve(map->n, (size_t)in->ptr[map->n] + (size_t)out->ptr[map->n] + 1, graph));
  for (PetscInt i = 0, a = 0, b = 0; i < map->n; i++) {
    const PetscInt inEnd = in->ptr[i + 1], outEnd = out->ptr[i + 1];

    while (a < inEnd || b < outEnd) {
      const PetscInt from = a < inEnd ? in->col[a] : map->N, to = b < outEnd ? out->col[b] : map->N;
      Link           link = {0, 0};

      if (from <= to) link.in = factor * in->val[a++];
      if (to <= from) link.out = factor * out->val[b++];
      graph->node[used] = PetscMin(from, to);
      graph->link[used] = link;
      used += link.in != 0 || link.out != 0;
    }
    graph->ptr[i + 1] = used;
  }
  PetscCall(RowsDestroy(&columns));
  PetscCall(HaloCreateByLocalizing(map, 1, &used, &graph->node, &graph->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The side of a link that holds the entry of its own row, and the one that holds the mirror image. */
static inline PetscReal *Entry(Link *link, PetscBool transpose)
{
  return transpose ? &link->out : &link->in;
}

static inline PetscReal *Image(Link *link, PetscBool transpose)
{
  return transpose ? &link->in : &link->out;
}

/*
  Copies the rows, with global indices. The rows below row j ask for its entries in their order, so `next` finds each image
  without a search. Gives up at the first entry that is zero or has no image.
*/
static PetscBool CopyAndMirror(const AIJView *A, PetscReal factor, PetscBool transpose, PetscInt next[], Graph *graph)
{
  const PetscInt first = A->map->rstart;
  PetscInt       used = 0, unpaired = 0;

  for (PetscInt i = 0; i < A->n; i++) {
    const PetscInt ownEnd = A->own.ptr[i + 1], remoteEnd = AIJBlockStart(&A->remote, i + 1);

    next[i] = used;
    for (PetscInt k = A->own.ptr[i], r = AIJBlockStart(&A->remote, i); k < ownEnd || r < remoteEnd;) {
      const PetscBool remote = (PetscBool)(r < remoteEnd && (k == ownEnd || A->ghost[A->remote.col[r]] < first));
      const PetscInt  j      = remote ? A->ghost[A->remote.col[r]] : first + A->own.col[k];
      const PetscReal value  = factor * PetscRealPart(remote ? A->remote.val[r++] : A->own.val[k++]);
      Link *const     link   = &graph->link[used];

      if (j == first + i) continue;
      if (value == 0) return PETSC_FALSE;
      graph->node[used++]     = j;
      *Entry(link, transpose) = value;
      if (j < first + i) next[i] = used;
      if (remote) continue;
      if (j > first + i) unpaired++;
      else {
        const PetscInt image = next[j - first]++;

        if (image == graph->ptr[j - first + 1] || graph->node[image] != first + i) return PETSC_FALSE;
        *Image(link, transpose)                = *Entry(&graph->link[image], transpose);
        *Image(&graph->link[image], transpose) = value;
        unpaired--;
      }
    }
    graph->ptr[i + 1] = used;
  }
  return (PetscBool)(unpaired == 0);
}

/* Sends each entry of the off-rank block to its image. */
static PetscErrorCode MirrorAcrossRanks(const AIJView *A, PetscReal factor, PetscBool transpose, Graph *graph, PetscBool *lopsided)
{
  const PetscInt nleaving = AIJBlockStart(&A->remote, A->n);
  PetscInt       narrived;
  Triple        *leaving, *arrived;

  PetscFunctionBegin;
  PetscCall(MallocLarge(nleaving, &leaving));
  for (PetscInt i = 0, r = 0; r < nleaving; i++)
    for (; r < A->remote.ptr[i + 1]; r++) leaving[r] = (Triple){A->ghost[A->remote.col[r]], A->map->rstart + i, factor * PetscRealPart(A->remote.val[r])};
  PetscCall(SendTriplesToRows(A->map, nleaving, leaving, &narrived, &arrived));
  PetscCall(PetscFree(leaving));
  for (PetscInt a = 0; a < narrived && !*lopsided; a++) {
    const PetscInt start = graph->ptr[arrived[a].row], place = FindSorted(arrived[a].col, graph->ptr[arrived[a].row + 1] - start, graph->node + start);

    if (place < 0) *lopsided = PETSC_TRUE;
    else *Image(&graph->link[start + place], transpose) = arrived[a].val;
  }
  PetscCall(PetscFree(arrived));
  PetscCall(ReduceAny(A->map->comm, lopsided));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where every entry has an image, the graph has the pattern of the matrix, and needs neither a copy of it nor a transpose. */
static PetscErrorCode GraphOfSymmetricPattern(const AIJView *A, PetscReal factor, PetscBool transpose, Graph *graph, PetscBool *lopsided)
{
  PetscInt *next;

  PetscFunctionBegin;
  PetscCall(Reserve(A->n, (size_t)AIJViewEntries(A) + 1, graph));
  PetscCall(MallocLarge(A->n, &next));
  *lopsided = (PetscBool)!CopyAndMirror(A, factor, transpose, next, graph);
  PetscCall(PetscFree(next));
  PetscCall(ReduceAny(A->map->comm, lopsided));
  if (!*lopsided && A->map->size > 1) PetscCall(MirrorAcrossRanks(A, factor, transpose, graph, lopsided));
  if (*lopsided) {
    PetscCall(PetscFree(graph->ptr));
    PetscCall(PetscFree(graph->node));
    PetscCall(PetscFree(graph->link));
  } else PetscCall(HaloCreateByLocalizing(A->map, 1, &graph->ptr[A->n], &graph->node, &graph->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As GraphFromRows(), for the entries off the diagonal. */
PetscErrorCode GraphCreate(const AIJView *A, PetscReal factor, PetscBool transpose, Graph *graph)
{
  Rows      rows;
  PetscBool lopsided = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(GraphOfSymmetricPattern(A, factor, transpose, graph, &lopsided));
  if (!lopsided) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsFromOffDiagonal(A, &rows));
  PetscCall(GraphFromRows(A->map, &rows, factor, transpose, graph));
  PetscCall(RowsDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
