/* Removing the states, stage by stage. */
#include "gth/elimination.h"
#include "sys/hash.h"
#include <petsc/private/hashmapi.h>

enum {
  ESCAPE = -1 /* the target of a move that leaves the chain */
};

/* The moves of one state. The pattern is kept symmetric, with zero rates where needed, so that each state knows all its neighbours. */
typedef struct {
  PetscInt length;
  Move    *move;
} Row;

typedef struct {
  Elimination *elimination;
  PetscInt     n, nactive;
  PetscInt    *active;
  Row         *row;
  Wide        *escape;
  PetscHMapI   known; /* ghosts, from global to local numbers */
  PetscInt     capacity;
  PetscReal   *priority; /* of owned states and ghosts; the lowest in a neighbourhood goes first */
  PetscInt    *first;    /* for a state removed in this stage, where its moves begin in `moves`; else -1 */
  PetscInt    *place;    /* in the row that is being formed, or -1 */
  Move        *scratch;
  Move        *moves; /* those of the removed states, owned and ghost; each state's end with its escape */
  PetscReal    work, entries;
} Eliminator;

static PetscErrorCode LocalNumber(Eliminator *eliminator, PetscInt global, PetscInt *local)
{
  Ghosts *const     ghosts = &eliminator->elimination->ghosts;
  const PetscLayout map    = eliminator->elimination->map;

  PetscFunctionBegin;
  *local = global == ESCAPE ? ESCAPE : global - map->rstart;
  if (global == ESCAPE || (global >= map->rstart && global < map->rend)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscHMapIGet(eliminator->known, global, local));
  if (*local >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  *local = eliminator->n + ghosts->count;
  if (*local + 1 >= eliminator->capacity) {
    const size_t capacity = 2 * (size_t)eliminator->capacity;

    PetscCall(PetscRealloc(capacity * sizeof(PetscInt), &ghosts->global));
    PetscCall(PetscRealloc(capacity * sizeof(PetscReal), &eliminator->priority));
    PetscCall(PetscRealloc(capacity * sizeof(PetscInt), &eliminator->first));
    PetscCall(PetscRealloc(capacity * sizeof(PetscInt), &eliminator->place));
    PetscCall(PetscRealloc(capacity * sizeof(Move), &eliminator->scratch));
    PetscCall(PetscIntCast((PetscInt64)capacity, &eliminator->capacity));
  }
  eliminator->first[*local] = eliminator->place[*local] = -1;
  ghosts->global[ghosts->count++]                       = global;
  PetscCall(PetscHMapISet(eliminator->known, global, *local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt GlobalNumber(const Eliminator *eliminator, PetscInt local)
{
  if (local == ESCAPE) return ESCAPE;
  return local < eliminator->n ? eliminator->elimination->map->rstart + local : eliminator->elimination->ghosts.global[local - eliminator->n];
}

static PetscErrorCode EliminatorCreate(const Graph *chain, const PetscInt inside[], Elimination *elimination, Eliminator *eliminator)
{
  const PetscInt n = chain->halo.n;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(elimination, sizeof(*elimination)));
  PetscCall(PetscLayoutReference(chain->halo.map, &elimination->map));
  *eliminator = (Eliminator){.elimination = elimination, .n = n, .capacity = GraphExtent(chain) + 16};
  PetscCall(PetscHMapICreate(&eliminator->known));
  PetscCall(PetscCalloc1(n, &elimination->pivot));
  PetscCall(PetscMalloc3(n, &eliminator->row, n, &eliminator->escape, n, &eliminator->active));
  PetscCall(PetscMalloc1(eliminator->capacity, &elimination->ghosts.global));
  PetscCall(PetscMalloc1(eliminator->capacity, &eliminator->priority));
  PetscCall(PetscMalloc1(eliminator->capacity, &eliminator->first));
  PetscCall(PetscMalloc1(eliminator->capacity, &eliminator->place));
  PetscCall(PetscMalloc1(eliminator->capacity, &eliminator->scratch));
  for (PetscInt i = 0; i < n; i++) {
    Row *const row = &eliminator->row[i];

    eliminator->first[i] = eliminator->place[i] = -1;
    if (inside && !inside[i]) continue;
    eliminator->active[eliminator->nactive++] = i;
    eliminator->escape[i]                     = WIDE_ZERO;
    row->length                               = 0;
    PetscCall(PetscMalloc1(chain->ptr[i + 1] - chain->ptr[i], &row->move));
    for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) {
      Move move = {i, 0, WideFromReal(chain->link[k].out)};

      if (inside && !inside[chain->node[k]]) eliminator->escape[i] = WidePlus(eliminator->escape[i], move.value);
      else {
        PetscCall(LocalNumber(eliminator, HaloGlobal(&chain->halo, chain->node[k]), &move.to));
        row->move[row->length++] = move;
      }
    }
    eliminator->entries += (PetscReal)row->length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminatorDestroy(Eliminator *eliminator)
{
  PetscFunctionBegin;
  for (PetscInt a = 0; a < eliminator->nactive; a++) PetscCall(PetscFree(eliminator->row[eliminator->active[a]].move));
  PetscCall(PetscHMapIDestroy(&eliminator->known));
  PetscCall(PetscFree3(eliminator->row, eliminator->escape, eliminator->active));
  PetscCall(PetscFree(eliminator->priority));
  PetscCall(PetscFree(eliminator->first));
  PetscCall(PetscFree(eliminator->place));
  PetscCall(PetscFree(eliminator->scratch));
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
static PetscErrorCode ChooseStates(Eliminator *eliminator, PetscInt fewest, Stage *stage)
{
  const Elimination *const elimination = eliminator->elimination;
  const Ghosts *const      ghosts      = &elimination->ghosts;
  PetscReal               *answers;
  PetscInt                 kept = 0;

  PetscFunctionBegin;
  for (PetscInt a = 0; a < eliminator->nactive; a++) {
    const PetscInt i = eliminator->active[a];

    eliminator->priority[i] = (PetscReal)eliminator->row[i].length + HashUniform(elimination->map->rstart + i, elimination->nstages);
  }
  PetscCall(PetscMalloc1(ghosts->route.received, &answers));
  for (PetscInt k = 0; k < ghosts->route.received; k++) answers[k] = eliminator->priority[ghosts->asked[k]];
  PetscCall(RouteReply(&ghosts->route, sizeof(PetscReal), answers, eliminator->priority + eliminator->n));
  PetscCall(PetscFree(answers));

  PetscCall(PetscMalloc1(eliminator->nactive + 1, &stage->removed));
  for (PetscInt a = 0; a < eliminator->nactive; a++) {
    const PetscInt   i      = eliminator->active[a];
    const Row *const row    = &eliminator->row[i];
    PetscBool        lowest = (PetscBool)(row->length <= fewest + fewest / 2 + 3);

    for (PetscInt k = 0; k < row->length && lowest; k++) lowest = (PetscBool)(eliminator->priority[i] < eliminator->priority[row->move[k].to]);
    if (lowest) stage->removed[stage->nremoved++] = i;
    else eliminator->active[kept++] = i;
  }
  eliminator->nactive = kept;
  PetscCall(PetscRealloc(sizeof(PetscInt) * ((size_t)stage->nremoved + 1), &stage->removed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the rates of the chosen states into probabilities. */
static PetscErrorCode RecordLeaving(Eliminator *eliminator, Stage *stage)
{
  PetscFunctionBegin;
  for (PetscInt r = 0; r < stage->nremoved; r++) stage->nleaving += eliminator->row[stage->removed[r]].length + 1;
  PetscCall(PetscMalloc1(stage->nleaving + 1, &stage->leaving));
  for (PetscInt r = 0, used = 0; r < stage->nremoved; r++) {
    const PetscInt i     = stage->removed[r];
    Row *const     row   = &eliminator->row[i];
    Wide           total = eliminator->escape[i];

    for (PetscInt k = 0; k < row->length; k++) total = WidePlus(total, row->move[k].value);
    eliminator->elimination->pivot[i] = total;
    eliminator->first[i]              = used;
    for (PetscInt k = 0; k < row->length; k++) stage->leaving[used++] = (Move){i, row->move[k].to, total.m.high > 0 ? WideOver(row->move[k].value, total) : WIDE_ZERO};
    stage->leaving[used++] = (Move){i, ESCAPE, total.m.high > 0 ? WideOver(eliminator->escape[i], total) : WIDE_ONE};
    PetscCall(PetscFree(row->move));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills `moves` with those of the stage, and after them those of the removed ghosts. */
static PetscErrorCode ShareLeaving(Eliminator *eliminator, const Stage *stage, PetscInt *total)
{
  const Ghosts *const ghosts = &eliminator->elimination->ghosts;
  const RouteSide    *askers = &ghosts->route.from;
  PetscInt            count  = 0;
  PetscMPIInt        *destination;
  Move               *outgoing;
  Route               route;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < ghosts->route.received; k++)
    if (eliminator->first[ghosts->asked[k]] >= 0) count += eliminator->row[ghosts->asked[k]].length + 1;
  PetscCall(PetscMalloc2(count, &outgoing, count, &destination));
  count = 0;
  for (PetscMPIInt r = 0; r < askers->count; r++) {
    for (PetscInt k = askers->start[r]; k < askers->start[r + 1]; k++) {
      const PetscInt i = ghosts->asked[k];

      for (PetscInt m = 0; eliminator->first[i] >= 0 && m <= eliminator->row[i].length; m++, count++) {
        const Move move = stage->leaving[eliminator->first[i] + m];

        outgoing[count]    = (Move){GlobalNumber(eliminator, i), GlobalNumber(eliminator, move.to), move.value};
        destination[count] = askers->rank[r];
      }
    }
  }
  PetscCall(RouteCreate(eliminator->elimination->map->comm, count, destination, &route));
  *total = stage->nleaving + route.received;
  PetscCall(PetscMalloc1(*total + 1, &eliminator->moves));
  PetscCall(PetscArraycpy(eliminator->moves, stage->leaving, stage->nleaving));
  PetscCall(RouteSend(&route, sizeof(Move), outgoing, eliminator->moves + stage->nleaving));
  for (PetscInt m = stage->nleaving; m < *total; m++) {
    Move *const move = &eliminator->moves[m];

    PetscCall(LocalNumber(eliminator, move->from, &move->from));
    PetscCall(LocalNumber(eliminator, move->to, &move->to));
    if (eliminator->first[move->from] < 0) eliminator->first[move->from] = m;
  }
  PetscCall(RouteDestroy(&route));
  PetscCall(PetscFree2(outgoing, destination));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leads the moves of state i that enter a removed state on to where that state is left for. */
INLINE_FMA static PetscErrorCode Bypass(Eliminator *eliminator, PetscInt i, Stage *stage)
{
  Row *const      row     = &eliminator->row[i];
  Move *const     scratch = eliminator->scratch;
  PetscInt *const place   = eliminator->place;
  const PetscInt  start   = stage->nentering;
  PetscInt        length  = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < row->length; k++) {
    if (eliminator->first[row->move[k].to] >= 0) stage->entering[stage->nentering++] = row->move[k];
    else {
      place[row->move[k].to] = length;
      scratch[length++]      = row->move[k];
    }
  }
  for (PetscInt e = start; e < stage->nentering; e++) {
    const Wide  rate = stage->entering[e].value;
    const Move *next = eliminator->moves + eliminator->first[stage->entering[e].to], *const begin = next;

    for (; next->to != ESCAPE; next++) {
      const Wide through = WideTimes(rate, next->value);

      if (next->to == i) continue;
      if (place[next->to] >= 0) scratch[place[next->to]].value = WidePlus(scratch[place[next->to]].value, through);
      else {
        place[next->to]   = length;
        scratch[length++] = (Move){i, next->to, through};
      }
    }
    eliminator->escape[i] = WidePlus(eliminator->escape[i], WideTimes(rate, next->value));
    eliminator->work += (PetscReal)(next - begin);
  }
  for (PetscInt k = 0; k < length; k++) place[scratch[k].to] = -1;
  eliminator->work += (PetscReal)row->length;
  eliminator->entries += (PetscReal)(length - row->length + stage->nentering - start);
  if (length > row->length) {
    PetscCall(PetscFree(row->move));
    PetscCall(PetscMalloc1(length, &row->move));
  }
  row->length = length;
  PetscCall(PetscArraycpy(row->move, scratch, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveStage(Eliminator *eliminator, PetscInt fewest, Stage *stage)
{
  PetscInt total;
  char    *touched;

  PetscFunctionBegin;
  PetscCall(ChooseStates(eliminator, fewest, stage));
  PetscCall(RecordLeaving(eliminator, stage));
  PetscCall(ShareLeaving(eliminator, stage, &total));
  PetscCall(PetscMalloc1(total + 1, &stage->entering));
  PetscCall(PetscCalloc1(eliminator->n, &touched));
  for (PetscInt m = 0; m < total; m++)
    if (eliminator->moves[m].to != ESCAPE && eliminator->moves[m].to < eliminator->n) touched[eliminator->moves[m].to] = 1;
  for (PetscInt a = 0; a < eliminator->nactive; a++)
    if (touched[eliminator->active[a]]) PetscCall(Bypass(eliminator, eliminator->active[a], stage));
  for (PetscInt m = 0; m < total; m++) eliminator->first[eliminator->moves[m].from] = -1;
  eliminator->work += (PetscReal)eliminator->nactive + 20 * (PetscReal)eliminator->elimination->ghosts.count;
  PetscCall(PetscFree(touched));
  PetscCall(PetscFree(eliminator->moves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many states are inside, and how many links they have. */
static PetscErrorCode CountInside(const Graph *chain, const PetscInt inside[], PetscReal count[2])
{
  PetscFunctionBegin;
  count[0] = count[1] = 0;
  for (PetscInt i = 0; i < chain->halo.n; i++) {
    if (inside && !inside[i]) continue;
    count[0]++;
    count[1] += (PetscReal)(chain->ptr[i + 1] - chain->ptr[i]);
  }
  PetscCall(ReduceReals(chain->halo.map->comm, MPIU_SUM, 2, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EliminationCreate(const Graph *chain, const PetscInt inside[], Budget budget, PetscBool (*stop)(void *), void *context, Elimination *elimination, PetscBool *done)
{
  const MPI_Comm comm = chain->halo.map->comm;
  PetscReal      count[2], size, workLimit, entryLimit;
  Eliminator     eliminator;

  PetscFunctionBegin;
  PetscCall(CountInside(chain, inside, count));
  size       = count[0] + count[1];
  workLimit  = budget == BUDGET_FULL ? 3e9 + 1000 * size : 1e8 + 1000 * size;
  entryLimit = budget == BUDGET_FULL ? 2.5e7 + 8 * size : 2e5 + 4 * size;
  PetscCall(EliminatorCreate(chain, inside, elimination, &eliminator));
  for (PetscInt connected = -1;; elimination->nstages++) {
    PetscInt  least[2] = {PETSC_INT_MAX, connected == elimination->ghosts.count};
    PetscReal spent[2] = {eliminator.work, eliminator.entries};

    for (PetscInt a = 0; a < eliminator.nactive; a++) least[0] = PetscMin(least[0], eliminator.row[eliminator.active[a]].length);
    PetscCall(ReduceInts(comm, MPI_MIN, 2, least));
    PetscCall(ReduceReals(comm, MPIU_SUM, 2, spent));
    if (!least[1]) PetscCall(ConnectGhosts(elimination->map, &elimination->ghosts));
    connected = elimination->ghosts.count;
    *done     = (PetscBool)(least[0] == PETSC_INT_MAX);
    /* Where every state has d neighbours, d^3 / 3 steps are still to come. */
    if (*done || spent[0] + PetscPowRealInt((PetscReal)least[0], 3) / 3 > workLimit || spent[1] > entryLimit || stop(context)) break;
    if (elimination->nstages % 64 == 0) PetscCall(PetscRealloc(sizeof(Stage) * ((size_t)elimination->nstages + 64), &elimination->stage));
    elimination->stage[elimination->nstages] = (Stage){0};
    PetscCall(RemoveStage(&eliminator, least[0], &elimination->stage[elimination->nstages]));
  }
  PetscCall(EliminatorDestroy(&eliminator));
  if (!*done) PetscCall(EliminationDestroy(elimination));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EliminationDestroy(Elimination *elimination)
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < elimination->nstages; s++) {
    PetscCall(PetscFree(elimination->stage[s].removed));
    PetscCall(PetscFree(elimination->stage[s].leaving));
    PetscCall(PetscFree(elimination->stage[s].entering));
  }
  PetscCall(PetscFree(elimination->stage));
  PetscCall(PetscFree(elimination->pivot));
  PetscCall(PetscFree(elimination->ghosts.global));
  PetscCall(PetscFree(elimination->ghosts.asked));
  PetscCall(RouteDestroy(&elimination->ghosts.route));
  PetscCall(PetscLayoutDestroy(&elimination->map));
  PetscCall(PetscMemzero(elimination, sizeof(*elimination)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether elimination should be tried before any iteration: the chain is small, or has hardly more links than a tree. */
PetscErrorCode EliminationIsCheap(const Graph *chain, const PetscInt inside[], PetscBool *cheap)
{
  PetscReal count[2];

  PetscFunctionBegin;
  PetscCall(CountInside(chain, inside, count));
  *cheap = EliminationSuits(count[0], count[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
