/*
  How far the flows of a tree on the core must change to balance every core state: eta in Theorem 1 of docs/proofs.md.

  The tree grows by Boruvka's rounds. Each subtree hangs itself onto a neighbour, and sends its net flow to the root that it gets.
  That net flow is summed over the links that leave the subtree, so the far larger flows inside a well never have to cancel.
  Any choice of links gives a true bound. Those with large flows give a small one.
*/
#include "bounds/bounds.h"
#include "sys/hash.h"

/* A state's way towards its root. The resistance of a path is the sum of 1 / flow over its links. */
typedef struct {
  Wide     resistance;
  PetscInt to; /* a global index, the state's own for a root, or -1 outside the core */
} Path;

/* What a subtree knows of the links that leave it. */
typedef struct {
  Wide      in, out;
  PetscReal roundings; /* of those two sums */
  Wide      strength;  /* of the link that it prefers; zero if none leads to the core */
  Path      best;      /* over that link, from its root to that of the neighbour */
} Cut;

#define EMPTY_CUT ((Cut){WIDE_ZERO, WIDE_ZERO, 0, WIDE_ZERO, {WIDE_ZERO, -1}})

/* Each array has a place for the owned states, and after them for as many others as a halo can name. */
typedef struct {
  const Graph       *chain;
  const Certificate *certificate;
  Path              *path;
  Cut               *cut; /* at the roots */
  Wide              *strength;
  PetscInt          *root, *target; /* in the local numbers of some halo */
} Forest;

static inline void Merge(const Cut *part, Cut *whole)
{
  whole->in  = WidePlus(whole->in, part->in);
  whole->out = WidePlus(whole->out, part->out);
  whole->roundings += part->roundings + 1;
  if (!WideLess(whole->strength, part->strength)) return;
  whole->strength = part->strength;
  whole->best     = part->best;
}

static void MergeAll(void *parts, void *wholes, PetscMPIInt *count, PETSC_UNUSED MPI_Datatype *type)
{
  for (PetscMPIInt k = 0; k < *count; k++) Merge((const Cut *)parts + k, (Cut *)wholes + k);
}

static inline Wide Flow(const Certificate *certificate, PetscInt i, PetscReal rate)
{
  return WideTimes(WideNormalize(certificate->y[i], certificate->exponent ? certificate->exponent[i] : 0), WideFromReal(rate));
}

INLINE_FMA static void AddLinks(const Forest *forest, PetscInt i, Cut *cut)
{
  const Graph *const chain = forest->chain;
  const Path *const  path  = forest->path;
  const PetscInt     a     = HaloGlobal(&chain->halo, i);
  PetscInt           best  = -1;
  Wide               flow  = WIDE_ZERO;

  for (PetscInt k = chain->ptr[i]; k < chain->ptr[i + 1]; k++) {
    const PetscInt j = chain->node[k], b = HaloGlobal(&chain->halo, j);
    Wide           in, out, larger, strength;

    if (path[j].to == path[i].to) continue;
    in       = Flow(forest->certificate, j, chain->link[k].in);
    out      = Flow(forest->certificate, i, chain->link[k].out);
    cut->out = WidePlus(cut->out, out);
    if (in.m.high >= 0) cut->in = WidePlus(cut->in, in);
    else cut->out = WidePlus(cut->out, WideNegate(in));
    cut->roundings += 3;
    if (path[j].to < 0) continue;
    /* A random factor, the same from both ends, keeps the paths of a round short where the flows change gently. Elimination has digits to spare. */
    strength = larger = WideLess(in, out) ? out : in;
    if (!forest->certificate->exponent) strength.m.high *= 1 + HashUniform(PetscMin(a, b), PetscMax(a, b));
    if (!WideLess(cut->strength, strength)) continue;
    cut->strength = strength;
    flow          = larger;
    best          = j;
  }
  if (best >= 0) cut->best = (Path){WidePlus(WidePlus(path[i].resistance, path[best].resistance), WideOver(WIDE_ONE, flow)), path[best].to};
}

/* A halo of the states where the paths end, and the local number of each end. */
static PetscErrorCode HaloOfEnds(const Forest *forest, PetscInt end[], Halo *halo)
{
  const PetscLayout map = forest->chain->halo.map;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) end[i] = forest->path[i].to;
  PetscCall(HaloCreateByLocalizing(map, 1, &map->n, &end, halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindCuts(const Forest *forest)
{
  const PetscInt *const root = forest->root;
  Halo                  roots;

  PetscFunctionBegin;
  PetscCall(HaloSpreadBytes(&forest->chain->halo, sizeof(Path), forest->path));
  PetscCall(HaloOfEnds(forest, forest->root, &roots));
  for (PetscInt i = 0; i < roots.n + roots.nghost; i++)
    if (i >= roots.n || root[i] == i) forest->cut[i] = EMPTY_CUT;
  for (PetscInt i = 0; i < roots.n; i++)
    if (root[i] >= 0) AddLinks(forest, i, &forest->cut[root[i]]);
  PetscCall(HaloCollectBytes(&roots, sizeof(Cut), MergeAll, forest->cut));
  PetscCall(HaloDestroy(&roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A root takes its best path if the root there has a stronger one, or an equal one and a lower index. So no circle can close. */
static PetscErrorCode Hang(const Forest *forest, PetscBool *any)
{
  const PetscLayout map      = forest->chain->halo.map;
  const Cut *const  cut      = forest->cut;
  Wide *const       strength = forest->strength;
  PetscInt *const   other    = forest->target;
  Halo              others;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < map->n; i++) {
    other[i] = forest->root[i] == i ? cut[i].best.to : -1;
    if (forest->root[i] == i) strength[i] = cut[i].strength;
  }
  PetscCall(HaloCreateByLocalizing(map, 1, &map->n, &other, &others));
  PetscCall(HaloSpreadBytes(&others, sizeof(Wide), strength));
  PetscCall(HaloDestroy(&others));
  *any = PETSC_FALSE;
  for (PetscInt i = 0; i < map->n; i++) {
    if (other[i] < 0 || (cut[i].best.to < map->rstart + i ? WideLess(strength[other[i]], strength[i]) : !WideLess(strength[i], strength[other[i]]))) continue;
    forest->path[i] = cut[i].best;
    *any            = PETSC_TRUE;
  }
  PetscCall(ReduceAny(map->comm, any));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends to each path that of its end, until all end at roots. */
static PetscErrorCode ExtendToRoots(const Forest *forest)
{
  const PetscLayout map  = forest->chain->halo.map;
  Path *const       path = forest->path;
  PetscInt *const   end  = forest->target;

  PetscFunctionBegin;
  for (PetscBool more = PETSC_TRUE, upwards = PETSC_TRUE; more; upwards = (PetscBool)!upwards) {
    Halo ends;

    PetscCall(HaloOfEnds(forest, end, &ends));
    PetscCall(HaloSpreadBytes(&ends, sizeof(Path), path));
    PetscCall(HaloDestroy(&ends));
    more = PETSC_FALSE;
    for (PetscInt turn = 0; turn < map->n; turn++) {
      const PetscInt i = upwards ? turn : map->n - 1 - turn;

      if (end[i] < 0 || path[end[i]].to == path[i].to) continue;
      path[i] = (Path){WidePlus(path[i].resistance, path[end[i]].resistance), path[end[i]].to};
      more    = PETSC_TRUE;
    }
    PetscCall(ReduceAny(map->comm, &more));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What it costs to send a subtree's net flow along its path. */
static inline PetscReal Term(const Cut *cut, Path path)
{
  const Wide doubt = WideTimes(WidePlus(cut->in, cut->out), WideFromReal((cut->roundings + 2) * WIDE_ROUNDOFF));

  return WideToReal(WideTimes(WidePlus(WideAbs(WidePlus(cut->in, WideNegate(cut->out))), doubt), path.resistance));
}

/* The certificate has its ghosts, is finite, and is positive on the core. */
PetscErrorCode TreeBalance(const Graph *chain, const Certificate *certificate, Tree *tree)
{
  const PetscLayout map    = chain->halo.map;
  const size_t      room   = (size_t)map->n + (size_t)(map->size > 1 ? PetscMax(map->n, chain->halo.nghost) : 0) + 1;
  Forest            forest = {.chain = chain, .certificate = certificate};

  PetscFunctionBegin;
  *tree = (Tree){0};
  PetscCall(MallocLarge(room, &forest.path));
  PetscCall(MallocLarge(room, &forest.cut));
  PetscCall(PetscMalloc3(room, &forest.strength, map->n, &forest.root, map->n, &forest.target));
  for (PetscInt i = 0; i < map->n; i++) forest.path[i] = (Path){WIDE_ZERO, !certificate->core || certificate->core[i] ? map->rstart + i : -1};
  for (PetscBool grown = PETSC_TRUE; grown;) {
    PetscCall(FindCuts(&forest));
    PetscCall(Hang(&forest, &grown));
    if (grown) PetscCall(ExtendToRoots(&forest));
    for (PetscInt i = 0; i < map->n; i++) {
      const PetscReal term = forest.root[i] == i ? Term(&forest.cut[i], forest.path[i]) : 0;

      tree->imbalance += term;
      tree->largest = PetscMax(tree->largest, term);
    }
  }
  for (PetscInt i = 0; i < map->n; i++) {
    tree->roots += forest.root[i] == i;
    tree->resistance = fmax(tree->resistance, WideToReal(forest.path[i].resistance));
  }
  PetscCall(PetscFree(forest.path));
  PetscCall(PetscFree(forest.cut));
  PetscCall(PetscFree3(forest.strength, forest.root, forest.target));
  PetscCall(ReduceInts(map->comm, MPI_SUM, 1, &tree->roots));
  PetscCall(ReduceReals(map->comm, MPIU_SUM, 1, &tree->imbalance));
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &tree->largest));
  PetscCall(ReduceReals(map->comm, MPIU_MAX, 1, &tree->resistance));
  /* Each state hangs its subtree once, so fewer than N terms are not zero. */
  tree->imbalance  = RoundUp(tree->imbalance, Roundings(map));
  tree->resistance = RoundUp(tree->resistance, Roundings(map));
  PetscFunctionReturn(PETSC_SUCCESS);
}
