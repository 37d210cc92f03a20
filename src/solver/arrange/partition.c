/* Dealing the states out anew. */
#define _POSIX_C_SOURCE 200809L
#include "coarsen/ordering.h"
#include "solver/arrange/arrangement.h"

/* A package gets whole numbers from 1 to twice this as the weights of links. */
#define HEAVIEST 16

/* The entries off the diagonal as shares of their rows, without those of hubs, which no partition can keep short. */
static PetscErrorCode GetPattern(Mat A, const Survey *survey, PetscLayout *map, Rows *rows)
{
  PetscInt used = 0;
  AIJView  view;

  PetscFunctionBegin;
  PetscCall(AIJViewOpen(A, &view));
  PetscCall(PetscLayoutReference(view.map, map));
  PetscCall(RowsFromOffDiagonal(&view, rows));
  PetscCall(AIJViewClose(&view));
  for (PetscInt i = 0, k = 0; i < rows->n; i++) {
    const PetscBool hub = IsHub(survey, (*map)->rstart + i);
    PetscReal       sum = DBL_MIN;

    for (PetscInt e = k; e < rows->ptr[i + 1]; e++) sum += PetscAbsReal(rows->val[e]);
    for (; k < rows->ptr[i + 1]; k++) {
      rows->col[used] = rows->col[k];
      rows->val[used] = PetscAbsReal(rows->val[k]) / sum;
      used += !hub && !IsHub(survey, rows->col[k]);
    }
    rows->ptr[i + 1] = used;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSmallWorld(PetscLayout map, const Rows *rows, PetscBool *small)
{
  Graph oneWay = {.ptr = rows->ptr};

  PetscFunctionBegin;
  PetscCall(MallocLarge(rows->ptr[rows->n] + 1, &oneWay.node));
  PetscCall(PetscArraycpy(oneWay.node, rows->col, rows->ptr[rows->n]));
  PetscCall(HaloCreateByLocalizing(map, 1, &rows->ptr[rows->n], &oneWay.node, &oneWay.halo));
  PetscCall(ChainIsSmallWorld(&oneWay, small));
  PetscCall(PetscFree(oneWay.node));
  PetscCall(HaloDestroy(&oneWay.halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PT-Scotch 7 starts a thread for each core on every rank, and those call MPI, which PETSc has not made safe for that. */
static PetscErrorCode ApplyWithoutThreads(MatPartitioning partitioning, IS *parts)
{
  const PetscBool      set   = (PetscBool)(!getenv("SCOTCH_PTHREAD_NUMBER") && !setenv("SCOTCH_PTHREAD_NUMBER", "1", 0));
  const PetscErrorCode error = MatPartitioningApply(partitioning, parts);

  if (set) (void)unsetenv("SCOTCH_PTHREAD_NUMBER");
  return error;
}

static PetscErrorCode PartitionByPetsc(FSAISing solver, const Graph *graph, PetscLayout *map, PetscInt place[])
{
  const PetscLayout old = graph->halo.map;
  const PetscInt   *number;
  PetscInt         *ptr, *col, *weight, *count;
  PetscMPIInt       rank;
  MatPartitioning   partitioning;
  Mat               adjacency;
  IS                parts, numbering;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(old->n + 1, &ptr));
  PetscCall(PetscMalloc1(graph->ptr[old->n] + 1, &col));
  PetscCall(PetscMalloc1(graph->ptr[old->n] + 1, &weight));
  PetscCall(PetscArraycpy(ptr, graph->ptr, old->n + 1));
  for (PetscInt k = 0; k < ptr[old->n]; k++) {
    col[k]    = HaloGlobal(&graph->halo, graph->node[k]);
    weight[k] = 1 + (PetscInt)((HEAVIEST - 1) * (graph->link[k].in + graph->link[k].out));
  }
  PetscCall(MatCreateMPIAdj(old->comm, old->n, old->N, ptr, col, weight, &adjacency));
  PetscCall(MatPartitioningCreate(old->comm, &partitioning));
  PetscCall(PetscObjectSetOptions((PetscObject)partitioning, ((PetscObject)solver)->options));
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)partitioning, ((PetscObject)solver)->prefix));
  PetscCall(MatPartitioningSetAdjacency(partitioning, adjacency));
  PetscCall(MatPartitioningSetUseEdgeWeights(partitioning, PETSC_TRUE));
  PetscCall(MatPartitioningSetType(partitioning, solver->partitioner));
  if (solver->fromOptions) PetscCall(MatPartitioningSetFromOptions(partitioning));
  PetscCall(ApplyWithoutThreads(partitioning, &parts));
  PetscCall(MatPartitioningDestroy(&partitioning));
  PetscCall(MatDestroy(&adjacency));

  PetscCallMPI(MPI_Comm_rank(old->comm, &rank));
  PetscCall(PetscMalloc1(old->size, &count));
  PetscCall(ISPartitioningCount(parts, old->size, count));
  PetscCall(LayoutFromLocalSize(old->comm, count[rank], map));
  PetscCall(ISPartitioningToNumbering(parts, &numbering));
  PetscCall(ISGetIndices(numbering, &number));
  PetscCall(PetscArraycpy(place, number, old->n));
  PetscCall(ISRestoreIndices(numbering, &number));
  PetscCall(ISDestroy(&numbering));
  PetscCall(ISDestroy(&parts));
  PetscCall(PetscFree(count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Within a rank, neighbours get nearby numbers: for the cache, for regular aggregates, and for short cuts where rows are dealt out again. */
static PetscErrorCode OrderOnRank(Mat A, PetscLayout map, PetscInt place[])
{
  const PetscInt *old;
  Mat             own;
  IS              rows, columns;

  PetscFunctionBegin;
  if (!map->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonalBlock(A, &own));
  PetscCall(MatGetOrdering(own, MATORDERINGRCM, &rows, &columns));
  PetscCall(ISGetIndices(rows, &old));
  for (PetscInt i = 0; i < map->n; i++) place[old[i]] = map->rstart + i;
  PetscCall(ISRestoreIndices(rows, &old));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Partition(FSAISing solver, PetscLayout old, const Rows *pattern, PetscLayout *map, PetscInt place[])
{
  PetscBool own = (PetscBool)!strcmp(solver->partitioner, OWN_PARTITIONER);
  Graph     graph;

  PetscFunctionBegin;
  PetscCall(GraphFromRows(old, pattern, 1, PETSC_FALSE, &graph));
  /* The packages do not all survive a rank without links. */
  if (!graph.ptr[old->n]) own = PETSC_TRUE;
  PetscCall(ReduceAny(old->comm, &own));
  if (own) PetscCall(LayoutEven(old->comm, old->N, map));
  PetscCall(own ? GraphOrderByAggregates(&graph, place) : PartitionByPetsc(solver, &graph, map, place));
  PetscCall(PetscInfo(solver, "The states were partitioned by %s\n", own ? OWN_PARTITIONER : solver->partitioner));
  PetscCall(GraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DealOut(FSAISing solver, const Survey *survey, Mat *A, PetscInt n, PetscInt place[], PetscBool *done)
{
  const PetscBool always = (PetscBool)(solver->partition == FSAISING_PARTITION_ALWAYS);
  PetscLayout     old = NULL, map = NULL;
  PetscBool       small = PETSC_FALSE;
  PetscInt       *first, *second;
  Survey          after;
  Rows            pattern;
  Mat             B = NULL;

  PetscFunctionBegin;
  *done = PETSC_FALSE;
  PetscCall(GetPattern(*A, survey, &old, &pattern));
  PetscCall(PetscMalloc1(old->n, &first));
  /* A small world has no good partition, and needs few iterations. */
  if (!always) PetscCall(IsSmallWorld(old, &pattern, &small));
  if (!small) PetscCall(Partition(solver, old, &pattern, &map, first));
  PetscCall(RowsDestroy(&pattern));
  if (!small) {
    PetscCall(MatRenumbered(*A, map, first, &B));
    PetscCall(MatSurvey(B, &after));
    PetscCall(PetscFree(after.hub));
    PetscCall(PetscInfo(solver, "That takes the share of the moves between ranks from %.3g to %.3g\n", (double)survey->crossing, (double)after.crossing));
    *done = (PetscBool)(always || after.crossing < survey->crossing / 2);
  }
  if (*done) {
    PetscCall(PetscMalloc1(map->n, &second));
    PetscCall(OrderOnRank(B, map, second));
    PetscCall(MatDestroy(A));
    PetscCall(MatRenumbered(B, map, second, A));
    PetscCall(LookUp(old, first, n, place));
    PetscCall(LookUp(map, second, n, place));
    PetscCall(PetscFree(second));
  }
  PetscCall(MatDestroy(&B));
  PetscCall(PetscFree(first));
  PetscCall(PetscLayoutDestroy(&map));
  PetscCall(PetscLayoutDestroy(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}
