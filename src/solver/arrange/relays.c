/*
  The moves between a hub and the states of a rank pass through a relay on that rank, one for each direction, which is left `haste` times faster than it is entered.
  Watched on its own states the chain is the same, but for the rounding of the rates from the hub into the relays. See docs/proofs.md.
*/
#include "solver/arrange/arrangement.h"

/* Relay 2 h stands for the row of hub h, and relay 2 h + 1 for its column. */
typedef struct {
  DD        sum;
  PetscReal largest; /* with its sign; 0 if this rank needs no such relay */
  PetscInt  index;
} Relay;

/* Takes the entries of hubs out of the list. Each becomes a triple of the other state, the relay and the value. */
static void SplitOff(const Survey *survey, PetscInt *count, Triple entries[], PetscInt *nspokes, Triple spokes[])
{
  PetscInt kept = 0;

  *nspokes = 0;
  for (PetscInt k = 0; k < *count; k++) {
    const Triple   entry = entries[k];
    const PetscInt row = FindSorted(entry.row, survey->nhubs, survey->hub), col = FindSorted(entry.col, survey->nhubs, survey->hub);

    if ((row < 0) == (col < 0)) entries[kept++] = entry;
    else if (entry.val != 0) spokes[(*nspokes)++] = row < 0 ? (Triple){entry.row, 2 * col + 1, entry.val} : (Triple){entry.col, 2 * row, entry.val};
  }
  *count = kept;
}

static PetscErrorCode Shift(PetscLayout old, PetscLayout map, PetscInt *index)
{
  PetscMPIInt owner;

  PetscFunctionBegin;
  if (*index >= old->rstart && *index < old->rend) *index += map->rstart - old->rstart;
  else {
    PetscCall(PetscLayoutFindOwner(old, *index, &owner));
    *index += map->range[owner] - old->range[owner];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An entry on the way between the hub and the other states: `near` is the end nearer to the hub. */
static inline Triple Along(PetscInt relay, PetscInt near, PetscInt far, PetscReal value)
{
  return relay % 2 ? (Triple){far, near, value} : (Triple){near, far, value};
}

static inline PetscBool LeadsAway(PetscInt relay, PetscBool byRows)
{
  return (PetscBool)((relay % 2 == 0) == (byRows != PETSC_FALSE));
}

PetscErrorCode AddRelays(const Survey *survey, PetscBool byRows, PetscReal haste, Mat *A, PetscInt n, PetscInt place[])
{
  const PetscInt most = 2 * survey->nhubs;
  PetscInt       count, nspokes, own = 0;
  Triple        *entries, *leaving, *spokes;
  PetscLayout    old, map;
  Relay         *relay;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(*A, &old, NULL));
  PetscCall(MatGetTriples(*A, &count, &entries));
  PetscCall(MallocLarge(count + 1, &leaving));
  SplitOff(survey, &count, entries, &nspokes, leaving);
  PetscCall(SendTriplesToRows(old, nspokes, leaving, &nspokes, &spokes));
  PetscCall(PetscFree(leaving));

  PetscCall(PetscCalloc1(most, &relay));
  for (const Triple *spoke = spokes; nspokes && spoke < spokes + nspokes; spoke++) {
    DDAccumulate(&relay[spoke->col].sum, spoke->val);
    if (fabs(spoke->val) > fabs(relay[spoke->col].largest)) relay[spoke->col].largest = spoke->val;
  }
  for (PetscInt r = 0; r < most; r++)
    if (relay[r].largest != 0) relay[r].index = old->n + own++;
  PetscCall(LayoutFromLocalSize(old->comm, old->n + own, &map));
  for (PetscInt i = 0; i < n; i++) PetscCall(Shift(old, map, &place[i]));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(Shift(old, map, &entries[k].row));
    PetscCall(Shift(old, map, &entries[k].col));
  }

  PetscCall(PetscRealloc(sizeof(Triple) * ((size_t)count + (size_t)nspokes + (size_t)own + 1), &entries));
  for (const Triple *spoke = spokes; nspokes && spoke < spokes + nspokes; spoke++)
    entries[count++] = Along(spoke->col, map->rstart + relay[spoke->col].index, map->rstart + spoke->row, LeadsAway(spoke->col, byRows) ? haste * spoke->val : spoke->val);
  for (PetscInt r = 0; r < most; r++) {
    PetscInt hub = survey->hub[r / 2];

    if (relay[r].largest == 0) continue;
    PetscCall(Shift(old, map, &hub));
    entries[count++] = Along(r, hub, map->rstart + relay[r].index, LeadsAway(r, byRows) ? relay[r].sum.high + relay[r].sum.low : haste * relay[r].largest);
  }
  PetscCall(PetscFree(spokes));
  PetscCall(PetscFree(relay));
  PetscCall(MatDestroy(A));
  PetscCall(MatFromTriples(map, count, entries, A));
  PetscCall(PetscFree(entries));
  PetscCall(PetscLayoutDestroy(&map));
  PetscFunctionReturn(PETSC_SUCCESS);
}
