/* Removing the states, stage by stage. */
#include "gth/elimination.h"
#include "sys/hash.h"
#include <petsc/private/hashmapi.h>
#include <petsctime.h>

enum {
  ESCAPE = -1 /* the target of a move that leaves the chain */
};

/* The moves of one state. The pattern is kept symmetric, with zero rates where needed, so that each state knows all its neighbours. */
typedef struct {
  PetscInt length;
  Move    *move;
} Row;

typedef struct {
  Reduction *reduction;
  PetscInt   n, nactive;
  PetscInt  *active;
  Row       *row;
  Wide      *escape;
  PetscHMapI known; /* ghosts, from global to local numbers */
  PetscInt   capacity;
  PetscReal *priority; /* of owned states and ghosts; the lowest in a neighbourhood goes first */
  PetscInt  *first;    /* for a state removed in this stage, where its moves begin in `moves`; else -1 */
  PetscInt  *place;    /* in the row that is being formed, or -1 */
  Move      *scratch;
  Move      *moves; /* those of the removed states, owned and ghost; each state's end with its escape */
  PetscReal  work, entries;
} Reducer;

static PetscErrorCode LocalNumber(Reducer *reducer, PetscInt global, PetscInt *local)
{
  Ghosts *const     ghosts = &reducer->reduction->ghosts;
  const PetscLayout map    = reducer->reduction->map;

  PetscFunctionBegin;
  *local = global == ESCAPE ? ESCAPE : global - map->rstart;
  if (global == ESCAPE || (global >= map->rstart && global < map->rend)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscHMapIGet(reducer->known, global, local));
  if (*local >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  *local = reducer->n + ghosts->count;
  if (*local + 1 >= reducer->capacity) {
    const size_t capacity = 2 * (size_t)reducer->capacity;

    PetscCall(PetscRealloc(capacity * sizeof(PetscInt), &ghosts->global));
    PetscCall(PetscRealloc(capacity * sizeof(PetscReal), &reducer->priority));
    PetscCall(PetscRealloc(capacity * sizeof(PetscInt), &reducer->first));
    PetscCall(PetscRealloc(capacity * sizeof(PetscInt), &reducer->place));
    PetscCall(PetscRealloc(capacity * sizeof(Move), &reducer->scratch));
    PetscCall(PetscIntCast((PetscInt64)capacity, &reducer->capacity));
  }
  reducer->first[*local] = reducer->place[*local] = -1;
  ghosts->global[ghosts->count++]                 = global;
  PetscCall(PetscHMapISet(reducer->known, global, *local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt GlobalNumber(const Reducer *reducer, PetscInt local)
{
  if (local == ESCAPE) return ESCAPE;
  return local < reducer->n ? reducer->reduction->map->rstart + local : reducer->reduction->ghosts.global[local - reducer->n];
}

static PetscErrorCode ReducerCreate(const Graph *chain, const PetscReal escape[], Reduction *reduction, Reducer *reducer)
{
  const PetscInt n = chain->halo.n;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(reduction, sizeof(*reduction)));
  PetscCall(PetscLayoutReference(chain->halo.map, &reduction->map));
  *reducer = (Reducer){.reduction = reduction, .n = n, .nactive = n, .capacity = GraphExtent(chain) + 16, .entries = (PetscReal)chain->ptr[n]};
  PetscCall(PetscHMapICreate(&reducer->known));
  PetscCall(PetscMalloc1(n, &reduction->pivot));
  PetscCall(PetscMalloc3(n, &reducer->row, n, &reducer->escape, n, &reducer->active));
  PetscCall(PetscMalloc1(reducer->capacity, &reduction->ghosts.global));
  PetscCall(PetscMalloc1(reducer->capacity, &reducer->priority));
  PetscCall(PetscMalloc1(reducer->capacity, &reducer->first));
  PetscCall(PetscMalloc1(reducer->capacity, &reducer->place));
  PetscCall(PetscMalloc1(reducer->capacity, &reducer->scratch));
  for (PetscInt i = 0; i < n; i++) {
    Row *const row = &reducer->row[i];

    reducer->active[i] = i;
    reducer->first[i] = reducer->place[i] = -1;
    reducer->escape[i]                    = WideFromReal(escape ? escape[i] : 0);
    row->length                           = chain->ptr[i + 1] - chain->ptr[i];
    PetscCall(PetscMalloc1(row->length, &row->move));
    for (PetscInt k = 0; k < row->length; k++) {
      row->move[k] = (Move){i, 0, WideFromReal(chain->link[chain->ptr[i] + k].out)};
      PetscCall(LocalNumber(reducer, HaloGlobal(&chain->halo, chain->node[chain->ptr[i] + k]), &row->move[k].to));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReducerDestroy(Reducer *reducer)
{
  PetscFunctionBegin;
  for (PetscInt a = 0; a < reducer->nactive; a++) PetscCall(PetscFree(reducer->row[reducer->active[a]].move));
  PetscCall(PetscHMapIDestroy(&reducer->known));
  PetscCall(PetscFree3(reducer->row, reducer->escape, reducer->active));
  PetscCall(PetscFree(reducer->priority));
  PetscCall(PetscFree(reducer->first));
  PetscCall(PetscFree(reducer->place));
  PetscCall(PetscFree(reducer->scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConnectGhosts(PetscLayout map, Ghosts *ghosts)
{
  PetscFunctionBegin;
  PetscCall(RouteDestroy(&ghosts->route));
  PetscCall(PetscFree(ghosts->asked));
  PetscCall(RouteCreateToOwners(map, ghosts->count, ghosts->global, &ghosts->route));
  PetscCall(PetscMalloc1(ghosts->route.received, &ghosts->asked));
  PetscCall(RouteSend(&ghosts->route, sizeof(PetscInt), ghosts->global, ghosts->asked));
  for (PetscInt k = 0; k < ghosts->route.received; k++) ghosts->asked[k] -= map->rstart;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses the states that have fewer neighbours than any of their neighbours, and not many more than the least of all. */
static PetscErrorCode ChooseStates(Reducer *reducer, PetscInt fewest, Stage *stage)
{
  const Reduction *const reduction = reducer->reduction;
  const Ghosts *const    ghosts    = &reduction->ghosts;
  PetscReal             *answers;
  PetscInt               kept = 0;

  PetscFunctionBegin;
  for (PetscInt a = 0; a < reducer->nactive; a++) {
    const PetscInt i = reducer->active[a];

    reducer->priority[i] = (PetscReal)reducer->row[i].length + HashUniform(reduction->map->rstart + i, reduction->nstages);
  }
  PetscCall(PetscMalloc1(ghosts->route.received, &answers));
  for (PetscInt k = 0; k < ghosts->route.received; k++) answers[k] = reducer->priority[ghosts->asked[k]];
  PetscCall(RouteReply(&ghosts->route, sizeof(PetscReal), answers, reducer->priority + reducer->n));
  PetscCall(PetscFree(answers));

  PetscCall(PetscMalloc1(reducer->nactive + 1, &stage->removed));
  for (PetscInt a = 0; a < reducer->nactive; a++) {
    const PetscInt   i      = reducer->active[a];
    const Row *const row    = &reducer->row[i];
    PetscBool        lowest = (PetscBool)(row->length <= fewest + fewest / 2 + 3);

    for (PetscInt k = 0; k < row->length && lowest; k++) lowest = (PetscBool)(reducer->priority[i] < reducer->priority[row->move[k].to]);
    if (lowest) stage->removed[stage->nremoved++] = i;
    else reducer->active[kept++] = i;
  }
  reducer->nactive = kept;
  PetscCall(PetscRealloc(sizeof(PetscInt) * ((size_t)stage->nremoved + 1), &stage->removed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the rates of the chosen states into probabilities. */
static PetscErrorCode RecordLeaving(Reducer *reducer, Stage *stage)
{
  PetscFunctionBegin;
  for (PetscInt r = 0; r < stage->nremoved; r++) stage->nleaving += reducer->row[stage->removed[r]].length + 1;
  PetscCall(PetscMalloc1(stage->nleaving + 1, &stage->leaving));
  for (PetscInt r = 0, used = 0; r < stage->nremoved; r++) {
    const PetscInt i     = stage->removed[r];
    Row *const     row   = &reducer->row[i];
    Wide           total = reducer->escape[i];

    for (PetscInt k = 0; k < row->length; k++) total = WidePlus(total, row->move[k].value);
    reducer->reduction->pivot[i] = total;
    reducer->first[i]            = used;
    for (PetscInt k = 0; k < row->length; k++) stage->leaving[used++] = (Move){i, row->move[k].to, total.m > 0 ? WideOver(row->move[k].value, total) : WIDE_ZERO};
    stage->leaving[used++] = (Move){i, ESCAPE, total.m > 0 ? WideOver(reducer->escape[i], total) : WIDE_ONE};
    PetscCall(PetscFree(row->move));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills `moves` with those of the stage, and after them those of the removed ghosts. */
static PetscErrorCode ShareLeaving(Reducer *reducer, const Stage *stage, PetscInt *total)
{
  const Ghosts *const ghosts = &reducer->reduction->ghosts;
  const RouteSide    *askers = &ghosts->route.from;
  PetscInt            count  = 0;
  PetscMPIInt        *destination;
  Move               *outgoing;
  Route               route;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < ghosts->route.received; k++)
    if (reducer->first[ghosts->asked[k]] >= 0) count += reducer->row[ghosts->asked[k]].length + 1;
  PetscCall(PetscMalloc2(count, &outgoing, count, &destination));
  count = 0;
  for (PetscMPIInt r = 0; r < askers->count; r++) {
    for (PetscInt k = askers->start[r]; k < askers->start[r + 1]; k++) {
      const PetscInt i = ghosts->asked[k];

      for (PetscInt m = 0; reducer->first[i] >= 0 && m <= reducer->row[i].length; m++, count++) {
        const Move move = stage->leaving[reducer->first[i] + m];

        outgoing[count]    = (Move){GlobalNumber(reducer, i), GlobalNumber(reducer, move.to), move.value};
        destination[count] = askers->rank[r];
      }
    }
  }
  PetscCall(RouteCreate(reducer->reduction->map->comm, count, destination, &route));
  *total = stage->nleaving + route.received;
  PetscCall(PetscMalloc1(*total + 1, &reducer->moves));
  PetscCall(PetscArraycpy(reducer->moves, stage->leaving, stage->nleaving));
  PetscCall(RouteSend(&route, sizeof(Move), outgoing, reducer->moves + stage->nleaving));
  for (PetscInt m = stage->nleaving; m < *total; m++) {
    Move *const move = &reducer->moves[m];

    PetscCall(LocalNumber(reducer, move->from, &move->from));
    PetscCall(LocalNumber(reducer, move->to, &move->to));
    if (reducer->first[move->from] < 0) reducer->first[move->from] = m;
  }
  PetscCall(RouteDestroy(&route));
  PetscCall(PetscFree2(outgoing, destination));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leads the moves of state i that enter a removed state on to where that state is left for. */
static PetscErrorCode Bypass(Reducer *reducer, PetscInt i, Stage *stage)
{
  Row *const      row     = &reducer->row[i];
  Move *const     scratch = reducer->scratch;
  PetscInt *const place   = reducer->place;
  const PetscInt  start   = stage->nentering;
  PetscInt        length  = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < row->length; k++) {
    if (reducer->first[row->move[k].to] >= 0) stage->entering[stage->nentering++] = row->move[k];
    else {
      place[row->move[k].to] = length;
      scratch[length++]      = row->move[k];
    }
  }
  for (PetscInt e = start; e < stage->nentering; e++) {
    const Wide  rate = stage->entering[e].value;
    const Move *next = reducer->moves + reducer->first[stage->entering[e].to], *const begin = next;

    for (; next->to != ESCAPE; next++) {
      const Wide through = WideTimes(rate, next->value);

      if (next->to == i) continue;
      if (place[next->to] >= 0) scratch[place[next->to]].value = WidePlus(scratch[place[next->to]].value, through);
      else {
        place[next->to]   = length;
        scratch[length++] = (Move){i, next->to, through};
      }
    }
    reducer->escape[i] = WidePlus(reducer->escape[i], WideTimes(rate, next->value));
    reducer->work += (PetscReal)(next - begin);
  }
  for (PetscInt k = 0; k < length; k++) place[scratch[k].to] = -1;
  reducer->work += (PetscReal)row->length;
  reducer->entries += (PetscReal)(length - row->length + stage->nentering - start);
  if (length > row->length) {
    PetscCall(PetscFree(row->move));
    PetscCall(PetscMalloc1(length, &row->move));
  }
  row->length = length;
  PetscCall(PetscArraycpy(row->move, scratch, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveStage(Reducer *reducer, PetscInt fewest, Stage *stage)
{
  PetscInt total;
  char    *touched;

  PetscFunctionBegin;
  PetscCall(ChooseStates(reducer, fewest, stage));
  PetscCall(RecordLeaving(reducer, stage));
  PetscCall(ShareLeaving(reducer, stage, &total));
  PetscCall(PetscMalloc1(total + 1, &stage->entering));
  PetscCall(PetscCalloc1(reducer->n, &touched));
  for (PetscInt m = 0; m < total; m++)
    if (reducer->moves[m].to != ESCAPE && reducer->moves[m].to < reducer->n) touched[reducer->moves[m].to] = 1;
  for (PetscInt a = 0; a < reducer->nactive; a++)
    if (touched[reducer->active[a]]) PetscCall(Bypass(reducer, reducer->active[a], stage));
  for (PetscInt m = 0; m < total; m++) reducer->first[reducer->moves[m].from] = -1;
  reducer->work += (PetscReal)reducer->nactive + 20 * (PetscReal)reducer->reduction->ghosts.count;
  PetscCall(PetscFree(touched));
  PetscCall(PetscFree(reducer->moves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `escape`, which may be NULL, is the rate at which each state leaves the chain. If the budget does not suffice, nothing is created. */
PetscErrorCode ReductionCreate(FSAISing solver, const Graph *chain, const PetscReal escape[], Budget budget, Reduction *reduction, PetscBool *done)
{
  const MPI_Comm comm = chain->halo.map->comm;
  PetscReal      size = (PetscReal)chain->ptr[chain->halo.n] + (PetscReal)chain->halo.n, workLimit, entryLimit;
  PetscLogDouble start, end;
  Reducer        reducer;

  PetscFunctionBegin;
  PetscCall(PetscTime(&start));
  PetscCall(ReduceReals(comm, MPIU_SUM, 1, &size));
  workLimit  = budget == BUDGET_FULL ? 3e9 + 1000 * size : 1e8 + 1000 * size;
  entryLimit = budget == BUDGET_FULL ? 2.5e7 + 8 * size : 2e5 + 4 * size;
  PetscCall(ReducerCreate(chain, escape, reduction, &reducer));
  for (PetscInt connected = -1;; reduction->nstages++) {
    PetscInt  least[2] = {PETSC_INT_MAX, connected == reduction->ghosts.count};
    PetscReal spent[2] = {reducer.work, reducer.entries};

    for (PetscInt a = 0; a < reducer.nactive; a++) least[0] = PetscMin(least[0], reducer.row[reducer.active[a]].length);
    PetscCall(ReduceInts(comm, MPI_MIN, 2, least));
    PetscCall(ReduceReals(comm, MPIU_SUM, 2, spent));
    if (!least[1]) PetscCall(ConnectGhosts(reduction->map, &reduction->ghosts));
    connected = reduction->ghosts.count;
    *done     = (PetscBool)(least[0] == PETSC_INT_MAX);
    /* Where every state has d neighbours, d^3 / 3 steps are still to come. */
    if (*done || spent[0] + PetscPowRealInt((PetscReal)least[0], 3) / 3 > workLimit || spent[1] > entryLimit) break;
    if (reduction->nstages % 64 == 0) PetscCall(PetscRealloc(sizeof(Stage) * ((size_t)reduction->nstages + 64), &reduction->stage));
    reduction->stage[reduction->nstages] = (Stage){0};
    PetscCall(RemoveStage(&reducer, least[0], &reduction->stage[reduction->nstages]));
  }
  PetscCall(ReducerDestroy(&reducer));
  if (*done) PetscCall(SolverNoteMethod(solver, "gth"));
  else PetscCall(ReductionDestroy(reduction));
  PetscCall(PetscTime(&end));
  solver->setupSeconds += end - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReductionDestroy(Reduction *reduction)
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < reduction->nstages; s++) {
    PetscCall(PetscFree(reduction->stage[s].removed));
    PetscCall(PetscFree(reduction->stage[s].leaving));
    PetscCall(PetscFree(reduction->stage[s].entering));
  }
  PetscCall(PetscFree(reduction->stage));
  PetscCall(PetscFree(reduction->pivot));
  PetscCall(PetscFree(reduction->ghosts.global));
  PetscCall(PetscFree(reduction->ghosts.asked));
  PetscCall(RouteDestroy(&reduction->ghosts.route));
  PetscCall(PetscLayoutDestroy(&reduction->map));
  PetscCall(PetscMemzero(reduction, sizeof(*reduction)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether reduction should be tried before any iteration: the chain is small, or has hardly more links than a tree. */
PetscErrorCode ChainIsEasilyReduced(const Graph *chain, PetscBool *easy)
{
  PetscReal ends = (PetscReal)chain->ptr[chain->halo.n];

  PetscFunctionBegin;
  PetscCall(ReduceReals(chain->halo.map->comm, MPIU_SUM, 1, &ends));
  *easy = (PetscBool)(chain->halo.map->N <= SMALL_CHAIN || ends <= 2.2 * (PetscReal)chain->halo.map->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}
