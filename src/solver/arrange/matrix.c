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

/* Sweeps are Jacobi's between ranks, so a link there does harm by its share of its row. */
static PetscErrorCode WeighCrossings(const AIJView *view, Survey *survey)
{
  const PetscInt first   = view->map->rstart;
  PetscReal      sums[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < view->n; i++) {
    PetscReal within = 0, across = 0, all = 0;

    for (PetscInt k = view->own.ptr[i]; k < view->own.ptr[i + 1]; k++) {
      const PetscReal size = view->own.col[k] == i ? 0 : PetscAbsReal(PetscRealPart(view->own.val[k]));

      all += size;
      if (!IsHub(survey, first + view->own.col[k])) within += size;
    }
    for (PetscInt k = AIJBlockStart(&view->remote, i); k < AIJBlockStart(&view->remote, i + 1); k++) {
      const PetscReal size = PetscAbsReal(PetscRealPart(view->remote.val[k]));

      all += size;
      if (!IsHub(survey, view->ghost[view->remote.col[k]])) across += size;
    }
    survey->largest = Worse(survey->largest, all);
    if (within + across == 0 || IsHub(survey, first + i)) continue;
    sums[0]++;
    sums[1] += across / (within + across);
  }
  PetscCall(ReduceReals(view->map->comm, MPIU_SUM, 2, sums));
  if (survey->nhubs) PetscCall(ReduceReals(view->map->comm, MPIU_MAX, 1, &survey->largest));
  survey->crossing = sums[1] / PetscMax(sums[0], 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller frees the hubs. */
PetscErrorCode MatSurvey(Mat A, Survey *survey)
{
  PetscReal entries;
  PetscInt *links;
  AIJView   view;
  Halo      halo;

  PetscFunctionBegin;
  *survey = (Survey){0};
  PetscCall(AIJViewOpen(A, &view));
  PetscCall(HaloCreate(view.map, view.nghost, view.ghost, &halo));
  PetscCall(PetscCalloc1(view.n + view.nghost + 1, &links));
  entries = (PetscReal)AIJViewEntries(&view);
  for (PetscInt i = 0; i < view.n; i++) links[i] = view.own.ptr[i + 1] - view.own.ptr[i] + AIJBlockStart(&view.remote, i + 1) - AIJBlockStart(&view.remote, i);
  for (PetscInt k = 0; k < view.own.ptr[view.n]; k++) links[view.own.col[k]]++;
  for (PetscInt k = 0; k < AIJBlockStart(&view.remote, view.n); k++) links[view.n + view.remote.col[k]]++;
  PetscCall(HaloCollect(&halo, MPIU_INT, MPI_SUM, links));
  PetscCall(ReduceReals(view.map->comm, MPIU_SUM, 1, &entries));
  PetscCall(ListHubs(view.map, links, PetscMax(HUB_LINKS, entries / (4 * view.map->size)), survey));
  PetscCall(WeighCrossings(&view, survey));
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
