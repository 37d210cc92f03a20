/* The commands for vectors and networks. Each hands the loaded matrix to the library, and writes the answer only if it meets the tolerance. */
#include "program/cli/cli.h"

bool Answered(Run *run)
{
  run->seconds = MPI_Wtime() - run->started;
  ProgressEnd(&run->progress);
  return run->status == FSAISING_CONVERGED;
}

PetscErrorCode LoadGuess(Run *run, Vec x)
{
  const char *path         = Given(run, OPTION_GUESS);
  const bool  distribution = run->arguments->command == STATIONARY;
  PetscReal   least, most;
  PetscInt    where;

  PetscFunctionBeginUser;
  PetscCall(LoadValues(&run->input, path, x));
  PetscCall(VecMin(x, &where, &least));
  PetscCall(VecMax(x, NULL, &most));
  Require(least >= 0 || !distribution, run->comm, path, 0, "a guess cannot be negative, but is %g for state %s", (double)least, InputShowState(&run->input, where).text);
  Require(most > 0 || !distribution, run->comm, path, 0, "a guess cannot be all zero");
  PetscCall(FSAISingSetInitialGuessNonzero(run->solver, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(Run *run, Vec x)
{
  PetscFunctionBeginUser;
  PetscCall(LoadValues(&run->input, Given(run, OPTION_RESULT), x));
  run->started = MPI_Wtime();
  PetscCall(FSAISingVerify(run->solver, run->input.matrix, x, &run->status));
  if (Answered(run)) {
    PetscReal bound;

    PetscCall(FSAISingGetErrorBound(run->solver, NULL, &bound));
    /* Raised, so that it is still a bound when rounded to three digits. */
    Say(run->comm, TONE_PLAIN, "verified: the %serror is at most %.2e", Given(run, OPTION_RELATIVE) ? "relative " : "", 1.005 * (double)bound);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunVerify(Run *run)
{
  PetscErrorCode code;
  Vec            x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(run->input.matrix, NULL, &x));
  code = Judge(run, x);
  PetscCall(VecDestroy(&x));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One guess serves all right-hand sides. */
static PetscErrorCode LoadGuesses(Run *run, PetscInt count, Vec x[])
{
  const char *path = Given(run, OPTION_GUESS);
  PetscInt    given;
  Vec        *guesses;

  PetscFunctionBeginUser;
  if (count == 1) PetscFunctionReturn(LoadGuess(run, x[0]));
  PetscCall(InputLoadVectors(&run->input, path, &given, &guesses, NULL));
  for (PetscInt k = 0; k < count; k++) PetscCall(VecCopy(guesses[k % given], x[k]));
  PetscCall(VecDestroyVecs(given, &guesses));
  Require(given == 1 || given == count, run->comm, path, 0, "there are %lld guesses for %lld right-hand sides", (Count)given, (Count)count);
  PetscCall(FSAISingSetInitialGuessNonzero(run->solver, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef char Number[24];

typedef struct {
  PetscInt count;
  Vec     *b, *x;
  Column  *columns;
  Number  *numbers;
  Names    titles;
  IS       ground;
} Systems;

static PetscErrorCode SolveEach(Run *run, Systems *s)
{
  PetscFunctionBeginUser;
  if (Given(run, OPTION_GROUND)) PetscCall(InputFindOwnStates(&run->input, "-ground", Given(run, OPTION_GROUND), &s->ground));
  PetscCall(InputLoadVectors(&run->input, Given(run, OPTION_RHS), &s->count, &s->b, &s->titles));
  if (s->count > 1) Say(run->comm, TONE_PLAIN, "%s holds %lld right-hand sides, and the result has a column for each", Given(run, OPTION_RHS), (Count)s->count);
  PetscCall(VecDuplicateVecs(s->b[0], s->count, &s->x));
  PetscCall(PetscMalloc2(s->count, &s->columns, s->count, &s->numbers));
  if (Given(run, OPTION_GUESS)) PetscCall(LoadGuesses(run, s->count, s->x));
  PetscCall(FSAISingSetLeastSquares(run->solver, Given(run, OPTION_LEAST_SQUARES) ? PETSC_TRUE : PETSC_FALSE));
  run->started = MPI_Wtime();
  for (PetscInt k = 0; k < s->count && (!k || run->status == FSAISING_CONVERGED); k++) {
    (void)snprintf(s->numbers[k], sizeof(Number), "%lld", (Count)k + 1);
    s->columns[k] = (Column){.word = s->count > 1 ? "value_" : "value", .state = -1, .values = s->x[k]};
    if (s->count > 1) {
      s->columns[k].name = s->titles.count ? NamesGet(&s->titles, k) : SpanOf(s->numbers[k]);
      (void)snprintf(run->outcome.which, sizeof(run->outcome.which), "right-hand side %s: ", s->numbers[k]);
    }
    if (s->ground) PetscCall(FSAISingSolveGrounded(run->solver, run->input.matrix, s->ground, s->b[k], s->x[k], &run->status));
    else PetscCall(FSAISingSolve(run->solver, run->input.matrix, s->b[k], s->x[k], &run->status));
    PetscCall(NoteSolve(run));
  }
  if (Answered(run)) PetscCall(run->give(run, (Answer){ANSWER_COLUMNS, s->count, .columns = s->columns}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunSolve(Run *run)
{
  Systems              s    = {0};
  const PetscErrorCode code = SolveEach(run, &s);

  PetscFunctionBeginUser;
  PetscCall(PetscFree2(s.columns, s.numbers));
  PetscCall(NamesDestroy(&s.titles));
  PetscCall(ISDestroy(&s.ground));
  PetscCall(VecDestroyVecs(s.count, &s.x));
  PetscCall(VecDestroyVecs(s.count, &s.b));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResistancesOfPairs(Run *run)
{
  PetscInt   count, *pairs;
  PetscReal *resistances;

  PetscFunctionBeginUser;
  PetscCall(LoadPairs(&run->input, Given(run, OPTION_PAIRS), &count, &pairs));
  PetscCall(PetscMalloc1(count, &resistances));
  run->started = MPI_Wtime();
  PetscCall(FSAISingResistancePairs(run->solver, run->input.matrix, count, pairs, resistances, &run->status));
  if (Answered(run)) PetscCall(run->give(run, (Answer){ANSWER_PAIRS, count, .nodes = pairs, .values = resistances}));
  PetscCall(PetscFree(resistances));
  PetscCall(PetscFree(pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResistancesBetween(Run *run)
{
  IS              between;
  const PetscInt *nodes;
  PetscInt        count;
  PetscReal      *resistances;

  PetscFunctionBeginUser;
  PetscCall(InputFindStates(&run->input, "-between", Given(run, OPTION_BETWEEN), &between));
  PetscCall(ISGetSize(between, &count));
  if (count < 2 || count > 10000) PetscCall(ISDestroy(&between));
  Require(between, run->comm, "-between", 0, "give 2 to 10000 nodes, separated by commas, not %lld", (Count)count);
  PetscCall(ISGetIndices(between, &nodes));
  PetscCall(PetscMalloc1(count * count, &resistances));
  run->started = MPI_Wtime();
  PetscCall(FSAISingResistance(run->solver, run->input.matrix, count, nodes, resistances, &run->status));
  if (Answered(run)) PetscCall(run->give(run, (Answer){ANSWER_SQUARE, count, .nodes = nodes, .values = resistances}));
  PetscCall(PetscFree(resistances));
  PetscCall(ISRestoreIndices(between, &nodes));
  PetscCall(ISDestroy(&between));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunResistance(Run *run)
{
  return Given(run, OPTION_PAIRS) ? ResistancesOfPairs(run) : ResistancesBetween(run);
}
