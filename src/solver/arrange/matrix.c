/* How a matrix lies on the ranks, and the matrix under other numbers. */
#include "solver/arrange/arrangement.h"

/* A hub has so many links, and a quarter as many as a rank has in all. So there are at most eight hubs for each rank. */
#define HUB_LINKS 4096

static PetscErrorCode ListHubs(PetscLayout map, const PetscInt links[], PetscReal least, Survey *survey)
{
  PetscMPIInt *count, *first;
  PetscLayout  hubs;
  PetscInt     own = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) own += (PetscReal)links[i] > least;
  PetscCall(LayoutFromLocalSize(map->comm, own, &hubs));
  survey->nhubs = hubs->N;
  PetscCall(PetscMalloc1(hubs->N, &survey->hub));
  PetscCall(PetscMalloc2(map->size, &count, map->size, &first));
  for (PetscInt i = 0, h = hubs->rstart; i < map->n; i++)
    if ((PetscReal)links[i] > least) survey->hub[h++] = map->rstart + i;
  for (PetscMPIInt r = 0; r < map->size; r++) {
    first[r] = (PetscMPIInt)hubs->range[r];
    count[r] = (PetscMPIInt)(hubs->range[r + 1] - hubs->range[r]);
  }
  if (hubs->N) PetscCallMPI(MPI_Allgatherv(MPI_IN_PLACE, 0, MPIU_INT, survey->hub, count, first, MPIU_INT, map->comm));
  PetscCall(PetscFree2(count, first));
  PetscCall(PetscLayoutDestroy(&hubs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the entries off the diagonal again, without those of the hubs. */
static PetscErrorCode CountAroundHubs(const AIJView *view, Survey *survey, PetscReal sums[2])
{
  Rows rows;

  PetscFunctionBegin;
  PetscCall(RowsFromOffDiagonal(view, &rows));
  sums[0] = sums[1] = 0;
  for (PetscInt i = 0; i < rows.n; i++) {
    const PetscBool hub = (PetscBool)(FindSorted(view->map->rstart + i, survey->nhubs, survey->hub) >= 0);

    for (PetscInt k = rows.ptr[i]; k < rows.ptr[i + 1]; k++) {
      survey->largest = Worse(survey->largest, PetscAbsReal(rows.val[k]));
      if (hub || FindSorted(rows.col[k], survey->nhubs, survey->hub) >= 0) continue;
      sums[0]++;
      sums[1] += rows.col[k] < view->map->rstart || rows.col[k] >= view->map->rend;
    }
  }
  PetscCall(RowsDestroy(&rows));
  PetscCall(ReduceReals(view->map->comm, MPIU_SUM, 2, sums));
  PetscCall(ReduceReals(view->map->comm, MPIU_MAX, 1, &survey->largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller frees the hubs. */
PetscErrorCode MatSurvey(Mat A, Survey *survey)
{
  PetscReal sums[2];
  PetscInt *links;
  AIJView   view;
  Halo      halo;

  PetscFunctionBegin;
  *survey = (Survey){0};
  PetscCall(AIJViewOpen(A, &view));
  PetscCall(HaloCreate(view.map, view.nghost, view.ghost, &halo));
  PetscCall(PetscCalloc1(view.n + view.nghost + 1, &links));
  sums[0] = sums[1] = (PetscReal)AIJBlockStart(&view.remote, view.n);
  for (PetscInt i = 0; i < view.n; i++) {
    PetscInt own = 0;

    for (PetscInt k = view.own.ptr[i]; k < view.own.ptr[i + 1]; k++) {
      links[view.own.col[k]]++;
      own += view.own.col[k] != i;
    }
    sums[0] += (PetscReal)own;
    links[i] += own + AIJBlockStart(&view.remote, i + 1) - AIJBlockStart(&view.remote, i);
  }
  for (PetscInt k = 0; k < AIJBlockStart(&view.remote, view.n); k++) links[view.n + view.remote.col[k]]++;
  PetscCall(HaloCollect(&halo, MPIU_INT, MPI_SUM, links));
  PetscCall(ReduceReals(view.map->comm, MPIU_SUM, 2, sums));
  PetscCall(ListHubs(view.map, links, PetscMax(HUB_LINKS, sums[0] / (4 * view.map->size)), survey));
  if (survey->nhubs) PetscCall(CountAroundHubs(&view, survey, sums));
  survey->crossing = sums[1] / PetscMax(sums[0], 1);
  PetscCall(PetscFree(links));
  PetscCall(HaloDestroy(&halo));
  PetscCall(AIJViewClose(&view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The owned entries, which the caller frees. */
PetscErrorCode MatGetTriples(Mat A, PetscInt *count, Triple **triples)
{
  AIJView view;

  PetscFunctionBegin;
  PetscCall(AIJViewOpen(A, &view));
  PetscCall(MallocLarge(AIJViewEntries(&view) + 1, triples));
  *count = 0;
  for (PetscInt i = 0, first = view.map->rstart; i < view.n; i++) {
    for (PetscInt k = view.own.ptr[i]; k < view.own.ptr[i + 1]; k++) (*triples)[(*count)++] = (Triple){first + i, first + view.own.col[k], PetscRealPart(view.own.val[k])};
    for (PetscInt k = AIJBlockStart(&view.remote, i); k < AIJBlockStart(&view.remote, i + 1); k++)
      (*triples)[(*count)++] = (Triple){first + i, view.ghost[view.remote.col[k]], PetscRealPart(view.remote.val[k])};
  }
  PetscCall(AIJViewClose(&view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatPermute() and MatCreateSubMatrix() would gather the whole permutation on every rank. */
PetscErrorCode MatRenumbered(Mat A, PetscLayout map, const PetscInt place[], Mat *B)
{
  PetscInt    count, *col;
  Triple     *triples;
  PetscLayout old;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &old, NULL));
  PetscCall(MatGetTriples(A, &count, &triples));
  PetscCall(PetscMalloc1(count, &col));
  for (PetscInt k = 0; k < count; k++) col[k] = triples[k].col;
  PetscCall(LookUp(old, place, count, col));
  for (PetscInt k = 0; k < count; k++) triples[k] = (Triple){place[triples[k].row - old->rstart], col[k], triples[k].val};
  PetscCall(PetscFree(col));
  PetscCall(MatFromTriples(map, count, triples, B));
  PetscCall(PetscFree(triples));
  PetscFunctionReturn(PETSC_SUCCESS);
}
