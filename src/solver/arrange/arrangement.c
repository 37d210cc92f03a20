#include "solver/arrange/arrangement.h"
#include <petsctime.h>

/* A numbering is poor if it has this share of the moves between ranks that a random one has. */
#define POOR 0.45

/* The share of the tolerance that relays may take. */
#define RELAYS_SHARE 1e-3

/* The same matrix often comes again, and a partition can take longer than a solve. */
static PetscErrorCode DealOutOrRecall(FSAISing solver, Mat given, const Survey *survey, Arrangement *arrangement, PetscBool *done)
{
  Dealing *const   last = &solver->dealing;
  const PetscInt   n    = arrangement->map->n;
  PetscObjectId    id;
  PetscObjectState state;
  PetscBool        same;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)given, &id));
  PetscCall(PetscObjectStateGet((PetscObject)given, &state));
  same = (PetscBool)(last->place && last->id == id && last->state == state);
  PetscCall(ReduceAll(arrangement->map->comm, &same));
  if (!same || !last->place) {
    PetscCall(PetscFree(last->place));
    PetscCall(DealOut(solver, survey, &arrangement->A, n, arrangement->place, done));
    *last = (Dealing){.id = id, .state = state, .done = *done};
    PetscCall(MatGetLocalSize(arrangement->A, &last->n, NULL));
    PetscCall(PetscMalloc1(n + 1, &last->place));
    PetscCall(PetscArraycpy(last->place, arrangement->place, n));
  } else if ((*done = last->done)) {
    Mat         old = arrangement->A;
    PetscLayout map;

    PetscCall(PetscArraycpy(arrangement->place, last->place, n));
    PetscCall(LayoutFromLocalSize(arrangement->map->comm, last->n, &map));
    PetscCall(MatRenumbered(old, map, last->place, &arrangement->A));
    PetscCall(MatDestroy(&old));
    PetscCall(PetscLayoutDestroy(&map));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each hub's rates are rounded once, and each has at most one relay on every rank for the moves from it, and in effect one for those to it. */
static PetscErrorCode RelayHubs(FSAISing solver, const Survey *survey, Reading reading, Arrangement *arrangement, PetscBool *done)
{
  const PetscReal allowed  = RELAYS_SHARE * solver->tolerance,
                  rounding = 4 * (PetscReal)survey->nhubs * (1 + 2 * PetscSqr((PetscReal)arrangement->map->N) * UNIT_ROUNDOFF) * UNIT_ROUNDOFF;
  const PetscReal delays = 4 * (PetscReal)survey->nhubs * (arrangement->map->size + 1), haste = exp2(ceil(log2(2 * delays / (reading == AS_CHAIN ? UNIT_ROUNDOFF : allowed))));

  PetscFunctionBegin;
  *done = (PetscBool)(2 * rounding <= allowed && haste * survey->largest * (PetscReal)arrangement->map->N < 1e300);
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AddRelays(survey, (PetscBool)(solver->orientation == FSAISING_BY_ROWS), haste, &arrangement->A, arrangement->map->n, arrangement->place));
  solver->perturbation = RoundUp(rounding + delays / haste, 4);
  PetscCall(PetscInfo(solver, "%" PetscInt_FMT " hubs have relays\n", survey->nhubs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rearrange(FSAISing solver, Mat given, Reading reading, Arrangement *arrangement)
{
  const PetscLayout map    = arrangement->map;
  const PetscBool   always = (PetscBool)(solver->partition == FSAISING_PARTITION_ALWAYS);
  PetscBool         dealt = PETSC_FALSE, relayed = PETSC_FALSE;
  PetscLayout       inner;
  Survey            survey;

  PetscFunctionBegin;
  PetscCall(MatSurvey(arrangement->A, &survey));
  PetscCall(PetscMalloc1(map->n + 1, &arrangement->place));
  for (PetscInt i = 0; i < map->n; i++) arrangement->place[i] = map->rstart + i;
  if (always || (solver->partition == FSAISING_PARTITION_AUTO && map->N / map->size >= ROWS_PER_RANK && survey.crossing > POOR * (1 - 1.0 / map->size)))
    PetscCall(DealOutOrRecall(solver, given, &survey, arrangement, &dealt));
  PetscCall(MatGetLocalSize(arrangement->A, &arrangement->n, NULL));
  if (survey.nhubs && (reading == AS_CHAIN || reading == AS_CHAIN_IN_TIME) && SolverWantsMultilevel(solver)) {
    PetscCall(LookUp(map, arrangement->place, survey.nhubs, survey.hub));
    PetscCall(PetscSortInt(survey.nhubs, survey.hub));
    PetscCall(RelayHubs(solver, &survey, reading, arrangement, &relayed));
  }
  PetscCall(PetscFree(survey.hub));
  PetscCall(MatGetLayouts(arrangement->A, &inner, NULL));
  if (dealt || relayed) PetscCall(TransferCreate(&(Placement){inner, inner, inner, inner->size}, map->n, arrangement->place, &arrangement->transfer));
  else PetscCall(PetscFree(arrangement->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Errors name rows as the user counts them. */
static PetscErrorCode CheckEntries(Mat A, Reading reading)
{
  AIJView  view;
  AIJSigns signs;

  PetscFunctionBegin;
  PetscCall(AIJViewOpen(A, &view));
  PetscCall(reading == AS_SYSTEM ? AIJViewCheckValues(&view, &signs) : ChainCheckSigns(&view, &signs));
  PetscCall(AIJViewClose(&view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrangementCreate(FSAISing solver, Mat A, Reading reading, Arrangement *arrangement)
{
  PetscLogDouble start, end;

  PetscFunctionBegin;
  *arrangement         = (Arrangement){0};
  solver->perturbation = 0;
  PetscCall(MatGetSquareAIJ(A, &arrangement->A));
  PetscCall(MatGetLayouts(A, &arrangement->map, NULL));
  arrangement->n = arrangement->map->n;
  /* Another preconditioner's settings may name rows. */
  if (arrangement->map->size == 1 || (!SolverWantsMultilevel(solver) && solver->partition != FSAISING_PARTITION_ALWAYS)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroyOnError(CheckEntries(arrangement->A, reading), &arrangement->A));
  PetscCall(PetscTime(&start));
  SolverLogged(FSAISING_Arrange, solver, Rearrange(solver, A, reading, arrangement));
  PetscCall(PetscTime(&end));
  /* Listing the classes is no run, and leaves the record of the last one alone. */
  if (solver->status == FSAISING_NOT_RUN) solver->setupSeconds += end - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrangementDestroy(Arrangement *arrangement)
{
  PetscFunctionBegin;
  PetscCall(TransferDestroy(&arrangement->transfer));
  PetscCall(PetscFree(arrangement->place));
  PetscCall(MatDestroy(&arrangement->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrangementPut(const Arrangement *arrangement, Vec v, PetscReal values[])
{
  PetscReal *users, *moved;

  PetscFunctionBegin;
  if (!arrangement->place) {
    PetscCall(VecToArray(v, values));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(arrangement->map->n, &users));
  PetscCall(VecToArray(v, users));
  PetscCall(TransferCombine(&arrangement->transfer, MPIU_SUM, users, &moved));
  PetscCall(PetscArraycpy(values, moved, arrangement->transfer.aggregates.n));
  PetscCall(PetscFree(moved));
  PetscCall(PetscFree(users));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrangementGet(const Arrangement *arrangement, const PetscReal values[], Vec v)
{
  PetscReal *users = NULL;

  PetscFunctionBegin;
  if (arrangement->place) {
    PetscCall(PetscMalloc1(arrangement->map->n + 1, &users));
    PetscCall(TransferSpread(&arrangement->transfer, values, users));
  }
  PetscCall(VecFromArray(users ? users : values, v));
  PetscCall(PetscFree(users));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrangementGetInts(const Arrangement *arrangement, const PetscInt values[], PetscInt users[])
{
  PetscFunctionBegin;
  PetscCall(arrangement->place ? TransferFollow(&arrangement->transfer, values, users) : PetscArraycpy(users, values, arrangement->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrangementFind(const Arrangement *arrangement, PetscInt count, PetscInt states[])
{
  PetscFunctionBegin;
  if (arrangement->place) PetscCall(LookUp(arrangement->map, arrangement->place, count, states));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrangementSortSets(const Arrangement *arrangement, const Halo *states, Sets *sets)
{
  const PetscLayout map = arrangement->map;
  PetscInt         *own, *mark, *largest;

  PetscFunctionBegin;
  if (!arrangement->place || sets->count == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(map->n, &own, SetsExtent(sets) + 1, &largest));
  for (PetscInt i = 0; i < map->n; i++) own[i] = map->N - (map->rstart + i);
  PetscCall(TransferLargest(&arrangement->transfer, own, 0, &mark));
  for (PetscInt i = 0; i < states->n; i++)
    if (sets->of[i] >= 0) largest[sets->of[i]] = PetscMax(largest[sets->of[i]], mark[i]);
  PetscCall(SetsReduce(sets, map->comm, MPIU_INT, MPI_MAX, largest));
  for (PetscInt i = 0; i < states->n; i++) mark[i] = sets->of[i] >= 0 ? map->N - largest[sets->of[i]] : -1;
  PetscCall(SetsDestroy(sets));
  PetscCall(SetsFromLabels(states, map, mark, sets));
  PetscCall(PetscFree(mark));
  PetscCall(PetscFree2(own, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
