#include "graph/moves.h"

/* A search by passes is given up after so many, since a chain that mixes fast needs few. */
#define MOST_PASSES 64

/* Rows are sorted in windows of at most this many, unless those are short on average. Long rows count as equal. */
#define WINDOW       256
#define SHORT_WINDOW 16
#define LONG_ROW     32

static PetscErrorCode Reserve(const Halo *halo, PetscInt own, PetscInt remote, Moves *moves)
{
  const PetscLayout map = halo->map;

  PetscFunctionBegin;
  PetscCheck((PetscInt64)halo->n + halo->nghost <= (PetscInt64)UINT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many states on one rank: use more ranks");
  PetscCall(HaloDuplicate(halo, &moves->halo));
  /* Only the pages that are filled cost anything. */
  PetscCall(MallocLarge(map->n + 1, &moves->below.ptr));
  PetscCall(MallocLarge(map->n + 1, &moves->above.ptr));
  PetscCall(MallocLarge(own + 1, &moves->below.move));
  PetscCall(MallocLarge(own + 1, &moves->above.move));
  PetscCall(MallocLarge(remote + 1, &moves->crossing));
  PetscCall(MallocLarge(map->n + halo->nghost, &moves->stay));
  PetscCall(PetscMalloc1(halo->nghost, &moves->ghost));
  moves->below.ptr[0] = moves->above.ptr[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A chance too small for single precision is raised, so that the pattern is the chain's. */
static inline float Chance(PetscReal rate, PetscReal time)
{
  return rate > 0 ? (float)PetscMax(rate * time, FLT_MIN) : 0;
}

static ALWAYS_INLINE void CopyRates(const Rates *rates, const PetscBool bySource, const PetscReal time[], Moves *moves)
{
  const AIJBlock *const own = &rates->view.own, *const remote = &rates->view.remote;
  const PetscInt   n     = rates->halo.n;
  PetscReal *const stay  = moves->stay;
  Step            *below = moves->below.move, *above = moves->above.move;

  for (PetscInt i = 0, k = 0, r = 0; i < n; i++) {
    PetscReal sum = 0;

    /* Both triangles are written, since no branch could be predicted. */
    for (const PetscInt end = own->ptr[i + 1]; k < end; k++) {
      const PetscInt j      = own->col[k];
      const float    chance = Chance(j == i ? 0 : RateAt(own, k), time[bySource ? i : j]);

      *below = *above = (Step){(uint32_t)j, chance};
      below += (chance != 0) & (j < i);
      above += (chance != 0) & (j > i);
      if (bySource) sum += chance;
      else stay[j] -= chance;
    }
    for (const PetscInt end = AIJBlockStart(remote, i + 1); r < end; r++) {
      const float chance = Chance(RateAt(remote, r), time[bySource ? i : n + remote->col[r]]);

      moves->crossing[moves->ncrossings] = (Crossing){(uint32_t)i, {(uint32_t)remote->col[r], chance}};
      moves->ncrossings += chance != 0;
      if (bySource) sum += chance;
      else stay[n + remote->col[r]] -= chance;
    }
    stay[i] -= sum;
    moves->below.ptr[i + 1] = (PetscInt)(below - moves->below.move);
    moves->above.ptr[i + 1] = (PetscInt)(above - moves->above.move);
  }
}

/* Every state must have a way out. */
PetscErrorCode MovesFromRates(const Rates *rates, Moves *moves)
{
  const PetscInt n = rates->halo.n;
  PetscReal     *time;

  PetscFunctionBegin;
  *moves = (Moves){.bySource = rates->bySource};
  PetscCall(Reserve(&rates->halo, rates->view.own.ptr[n], AIJBlockStart(&rates->view.remote, n), moves));
  PetscCall(MallocLarge(RatesExtent(rates), &time));
  for (PetscInt i = 0; i < RatesExtent(rates); i++) {
    time[i]        = 1 / rates->out[i].high;
    moves->stay[i] = i < n;
  }
  if (rates->bySource) CopyRates(rates, PETSC_TRUE, time, moves);
  else {
    CopyRates(rates, PETSC_FALSE, time, moves);
    PetscCall(HaloCollect(&rates->halo, MPIU_REAL, MPIU_SUM, moves->stay));
  }
  PetscCall(PetscFree(time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between ranks the sweeps are Jacobi's, which leaves an alternating error as it is. So a node stays put for half as much flow as it sends there. */
static inline PetscReal Outflow(const Network *network, PetscInt i)
{
  const Graph *const graph    = &network->graph;
  PetscReal          crossing = 0;

  for (PetscInt k = graph->ptr[i]; graph->halo.nghost && k < graph->ptr[i + 1]; k++) crossing += graph->node[k] >= graph->halo.n ? graph->link[k].out : 0;
  return NetworkDiagonal(network, i) + (network->weight ? network->weight[i] : 1) * crossing / 2;
}

/* The network has balanced columns, and its excess leaves the chain. */
static PetscErrorCode MovesFromNetwork(const Network *network, Moves *moves)
{
  const Graph *const graph = &network->graph;
  const PetscInt     n     = graph->halo.n;
  Step              *below, *above;

  PetscFunctionBegin;
  *moves = (Moves){.bySource = PETSC_TRUE};
  PetscCall(Reserve(&graph->halo, graph->ptr[n], graph->halo.nghost ? graph->ptr[n] : 0, moves));
  PetscCall(MallocLarge(n, &moves->outflow));
  below = moves->below.move;
  above = moves->above.move;
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal total   = Outflow(network, i);
    const PetscReal inverse = total > DBL_MIN ? 1 / total : 0, time = (network->weight ? network->weight[i] : 1) * inverse;
    PetscReal       sum = 0;

    for (PetscInt k = graph->ptr[i], end = graph->ptr[i + 1]; k < end; k++) {
      const PetscInt j      = graph->node[k];
      const float    chance = time > 0 ? Chance(graph->link[k].out, time) : 0;

      sum += chance;
      if (PetscUnlikely(j >= n)) {
        moves->crossing[moves->ncrossings] = (Crossing){(uint32_t)i, {(uint32_t)(j - n), chance}};
        moves->ncrossings += chance != 0;
        continue;
      }
      *below = *above = (Step){(uint32_t)j, chance};
      below += (chance != 0) & (j < i);
      above += (chance != 0) & (j > i);
    }
    moves->outflow[i]       = inverse > 0 ? total : 0;
    moves->stay[i]          = inverse > 0 ? 1 - sum - network->excess[i] * inverse : 0;
    moves->below.ptr[i + 1] = (PetscInt)(below - moves->below.move);
    moves->above.ptr[i + 1] = (PetscInt)(above - moves->above.move);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The end of the longest window from `first` whose rows have no entry for one another. The entries of a row ascend. */
static inline PetscInt WindowEnd(Triangle part, PetscBool below, PetscInt first, PetscInt n)
{
  PetscInt end = first, limit = PetscMin(n, first + WINDOW);

  for (; end < limit; end++) {
    if (part.ptr[end] == part.ptr[end + 1]) continue;
    if (below && (PetscInt)part.move[part.ptr[end + 1] - 1].state >= first) break;
    if (!below) limit = PetscMin(limit, (PetscInt)part.move[part.ptr[end]].state);
  }
  return end;
}

static void SortWindow(Triangle part, PetscInt first, PetscInt end, Step spare[])
{
  const PetscInt base = part.ptr[first];
  PetscInt       start[WINDOW + 1], cursor[LONG_ROW + 2] = {0};
  Step          *to = part.move + base;

  for (PetscInt i = first; i <= end; i++) start[i - first] = part.ptr[i] - base;
  for (PetscInt i = 0; i < end - first; i++) cursor[PetscMin(start[i + 1] - start[i], LONG_ROW) + 1]++;
  for (PetscInt length = 0; length <= LONG_ROW; length++) cursor[length + 1] += cursor[length];
  for (PetscInt i = 0; i < end - first; i++) part.row[first + cursor[PetscMin(start[i + 1] - start[i], LONG_ROW)]++] = (uint32_t)(first + i);
  memcpy(spare, to, sizeof(Step) * (size_t)start[end - first]);
  for (PetscInt place = first; place < end; place++) {
    const PetscInt i = (PetscInt)part.row[place] - first;

    for (PetscInt k = start[i]; k < start[i + 1]; k++) *to++ = spare[k];
    part.ptr[place + 1] = (PetscInt)(to - part.move);
  }
}

static PetscErrorCode SortTriangle(Triangle *part, PetscBool below, PetscInt n)
{
  PetscInt *end, windows = 0, most = 0;
  Step     *spare;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n / SHORT_WINDOW + 2, &end));
  for (end[0] = 0; end[windows] < n && windows <= n / SHORT_WINDOW; windows++) {
    end[windows + 1] = WindowEnd(*part, below, end[windows], n);
    most             = PetscMax(most, part->ptr[end[windows + 1]] - part->ptr[end[windows]]);
  }
  if (end[windows] == n) {
    PetscCall(MallocLarge(n, &part->row));
    PetscCall(PetscMalloc1(most + 1, &spare));
    for (PetscInt w = 0; w < windows; w++) SortWindow(*part, end[w], end[w + 1], spare);
    PetscCall(PetscFree(spare));
  }
  PetscCall(PetscFree(end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  In an unstructured chain the processor mispredicts the end of almost every row, which takes as long as the row. But there, rows that follow
  one another seldom depend on each other, and can be swept in the order of their lengths with the same result. The moves must be from Rates.
*/
PetscErrorCode MovesSortRows(Moves *moves)
{
  PetscFunctionBegin;
  PetscCall(SortTriangle(&moves->below, PETSC_TRUE, moves->halo.n));
  PetscCall(SortTriangle(&moves->above, PETSC_FALSE, moves->halo.n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MovesDestroy(Moves *moves)
{
  PetscFunctionBegin;
  PetscCall(HaloDestroy(&moves->halo));
  PetscCall(PetscFree(moves->below.ptr));
  PetscCall(PetscFree(moves->above.ptr));
  PetscCall(PetscFree(moves->below.move));
  PetscCall(PetscFree(moves->above.move));
  PetscCall(PetscFree(moves->below.row));
  PetscCall(PetscFree(moves->above.row));
  PetscCall(PetscFree(moves->crossing));
  PetscCall(PetscFree(moves->stay));
  PetscCall(PetscFree(moves->outflow));
  PetscCall(PetscFree(moves->ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks as a triangular solve would, for the flows. */
static void MarkAlong(Triangle part, PetscBool gather, PetscBool descending, PetscInt n, PetscInt mark[])
{
  for (PetscInt turn = 0; turn < n; turn++) {
    const PetscInt place = descending ? n - 1 - turn : turn, i = RowAt(part, place);
    PetscInt       any = 0;

    if (gather ? mark[i] : !mark[i]) continue;
    for (PetscInt k = part.ptr[place], end = part.ptr[place + 1]; k < end; k++) {
      if (gather) any |= mark[part.move[k].state];
      else mark[part.move[k].state] = 1;
    }
    mark[i] |= any;
  }
}

static PetscErrorCode MarkAcrossRanks(const Moves *moves, PetscInt mark[])
{
  PetscInt *const ghost = mark + moves->halo.n;

  PetscFunctionBegin;
  if (!moves->bySource) PetscCall(HaloSpread(&moves->halo, MPIU_INT, mark));
  for (const Crossing *c = moves->crossing; c < moves->crossing + moves->ncrossings; c++) {
    if (moves->bySource && mark[c->row]) ghost[c->move.state] = 1;
    if (!moves->bySource && ghost[c->move.state]) mark[c->row] = 1;
  }
  if (moves->bySource) PetscCall(HaloCollect(&moves->halo, MPIU_INT, MPI_MAX, mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Flags the states that the chain reaches from `start`, by passes down and up. `mark` has room for the ghosts. `count` is 0 if the passes do not come to an end. */
PetscErrorCode MovesReach(const Moves *moves, PetscInt start, PetscInt mark[], PetscInt *count)
{
  const Sweeps      sweeps = SweepsOf(moves, PETSC_FALSE);
  const PetscLayout map    = moves->halo.map;
  PetscInt          seen = 1, before = 0;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(mark, map->n + moves->halo.nghost));
  if (start >= map->rstart && start < map->rend) mark[start - map->rstart] = 1;
  for (PetscInt pass = 0; pass < MOST_PASSES && seen > before && seen < map->N; pass++) {
    MarkAlong(sweeps.upper, sweeps.gather, PETSC_TRUE, map->n, mark);
    MarkAlong(sweeps.lower, sweeps.gather, PETSC_FALSE, map->n, mark);
    PetscCall(MarkAcrossRanks(moves, mark));
    before = seen;
    seen   = 0;
    for (PetscInt i = 0; i < map->n; i++) seen += mark[i];
    PetscCall(ReduceInts(map->comm, MPI_SUM, 1, &seen));
  }
  *count = seen == map->N || seen == before ? seen : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepsAddCrossings(const Sweeps *sweeps, PetscReal factor, const PetscScalar x[], PetscScalar y[])
{
  const Moves *const    moves = sweeps->moves;
  const Crossing *const end   = moves->crossing + moves->ncrossings;
  PetscScalar *const    ghost = moves->ghost;

  PetscFunctionBegin;
  if (!moves->halo.sf) PetscFunctionReturn(PETSC_SUCCESS);
  if (sweeps->gather) {
    PetscCall(PetscSFBcastBegin(moves->halo.sf, MPIU_SCALAR, x, ghost, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(moves->halo.sf, MPIU_SCALAR, x, ghost, MPI_REPLACE));
    for (const Crossing *c = moves->crossing; c < end; c++) y[c->row] += factor * c->move.chance * ghost[c->move.state];
  } else {
    PetscCall(PetscArrayzero(ghost, moves->halo.nghost));
    for (const Crossing *c = moves->crossing; c < end; c++) ghost[c->move.state] += factor * c->move.chance * x[c->row];
    PetscCall(PetscSFReduceBegin(moves->halo.sf, MPIU_SCALAR, ghost, y, MPIU_SUM));
    PetscCall(PetscSFReduceEnd(moves->halo.sf, MPIU_SCALAR, ghost, y, MPIU_SUM));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepsMultiply(const Sweeps *sweeps, const PetscScalar x[], PetscScalar y[])
{
  const Moves *const     moves = sweeps->moves;
  const Triangle         below = moves->below, above = moves->above;
  const PetscReal *const stay = moves->stay;
  const PetscInt         n    = moves->halo.n;

  PetscFunctionBegin;
  if (sweeps->gather)
    for (PetscInt i = 0; i < n; i++) y[i] = (1 - stay[i]) * x[i] - GatherRow(above, PETSC_FALSE, i, GatherRow(below, PETSC_FALSE, i, 0, x), x);
  else {
    for (PetscInt i = 0; i < n; i++) y[i] = (1 - stay[i]) * x[i];
    for (PetscInt i = 0; i < n; i++) {
      const PetscScalar value = -x[i];

      ScatterRow(below, PETSC_FALSE, i, value, y);
      ScatterRow(above, PETSC_FALSE, i, value, y);
    }
  }
  PetscCall(SweepsAddCrossings(sweeps, -1, x, y));
  PetscCall(PetscLogFlops(2 * MovesCount(moves) + 2.0 * n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ALWAYS_INLINE void SolveTriangle(Triangle part, const PetscBool gather, const PetscBool descending, PetscInt n, PetscScalar x[])
{
  for (PetscInt turn = 0; turn < n; turn++) {
    const PetscInt place = descending ? n - 1 - turn : turn;

    (void)SweepRow(part, gather, descending, place, RowAt(part, place), x);
  }
}

PetscErrorCode SweepsSolve(const Sweeps *sweeps, PetscBool lower, PetscScalar x[])
{
  const PetscInt n = sweeps->moves->halo.n;

  PetscFunctionBegin;
  if (lower && sweeps->gather) SolveTriangle(sweeps->lower, PETSC_TRUE, PETSC_FALSE, n, x);
  else if (lower) SolveTriangle(sweeps->lower, PETSC_FALSE, PETSC_FALSE, n, x);
  else if (sweeps->gather) SolveTriangle(sweeps->upper, PETSC_TRUE, PETSC_TRUE, n, x);
  else SolveTriangle(sweeps->upper, PETSC_FALSE, PETSC_TRUE, n, x);
  PetscCall(PetscLogFlops(2.0 * (lower ? sweeps->lower : sweeps->upper).ptr[n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Moves(Mat A, Vec x, Vec y)
{
  const Sweeps      *sweeps;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &sweeps));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  PetscCall(SweepsMultiply(sweeps, in, out));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Sweeps sweeps; /* first, so that the context is one */
  Moves  moves;
} Shell;

static PetscErrorCode MatDestroy_Moves(Mat A)
{
  Shell *shell;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &shell));
  PetscCall(MovesDestroy(&shell->moves));
  PetscCall(PetscFree(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* I - T for the moves of a network, as a shell whose context is its Sweeps. */
PetscErrorCode MatCreateFromMoves(const Network *network, PetscBool expectation, Mat *A)
{
  const PetscLayout map   = network->graph.halo.map;
  Shell            *shell = NULL;

  PetscFunctionBegin;
  PetscCall(PetscNew(&shell));
  PetscCall(MovesFromNetwork(network, &shell->moves));
  shell->sweeps = SweepsOf(&shell->moves, expectation);
  PetscCall(MatCreateShell(map->comm, map->n, map->n, map->N, map->N, shell, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (ShellOperation)MatMult_Moves));
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, (ShellOperation)MatDestroy_Moves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 1 / outflow for the matrix of MatCreateFromMoves(), or 0 for a node without any; times the weights, unless those are NULL. */
PetscErrorCode MatMovesGetTimes(Mat A, const PetscReal weight[], PetscReal time[])
{
  const Sweeps *sweeps;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &sweeps));
  for (PetscInt i = 0; i < sweeps->moves->halo.n; i++) time[i] = sweeps->moves->outflow[i] > 0 ? (weight ? weight[i] : 1) / sweeps->moves->outflow[i] : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
