/* The commands that solve. Each hands the loaded matrix to the library, and writes the answer only if it meets the tolerance. */
#include "program/cli/cli.h"

enum {
  FEW_CLASSES = 20 /* absorb gives so many a column each without being asked */
};

/* Ends the timed part, and tells whether there is an answer to write. */
static bool Answered(Run *run)
{
  run->seconds = MPI_Wtime() - run->started;
  ProgressEnd(&run->progress);
  return run->status == FSAISING_CONVERGED;
}

static PetscErrorCode LoadGuess(Run *run, Vec x)
{
  const char *path         = Given(run, OPTION_GUESS);
  const bool  distribution = run->arguments->command == STATIONARY;
  PetscReal   least, most;
  PetscInt    where;

  PetscFunctionBeginUser;
  PetscCall(InputLoadVector(&run->input, path, x));
  PetscCall(VecMin(x, &where, &least));
  PetscCall(VecMax(x, NULL, &most));
  Require(least >= 0 || !distribution, run->comm, path, 0, "a guess cannot be negative, but is %g for state %s", (double)least, InputShowState(&run->input, where).text);
  Require(most > 0 || !distribution, run->comm, path, 0, "a guess cannot be all zero");
  PetscCall(FSAISingSetInitialGuessNonzero(run->solver, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindInitial(Run *run, PetscInt *state)
{
  IS       states;
  PetscInt count, last;

  PetscFunctionBeginUser;
  PetscCall(InputFindStates(&run->input, "-initial", Given(run, OPTION_INITIAL), &states));
  PetscCall(ISGetSize(states, &count));
  PetscCall(ISGetMinMax(states, state, &last));
  PetscCall(ISDestroy(&states));
  Require(*state == last, run->comm, "-initial", 0, "'%s' stands for %lld states, not one", Given(run, OPTION_INITIAL), (Count)count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunStationary(Run *run)
{
  Input   *input      = &run->input;
  Column   columns[2] = {{.word = "probability", .state = -1}, {.word = "class", .state = -1, .states = true}};
  PetscInt initial = -1, classes = 1, *first = NULL;
  Vec      x;

  PetscFunctionBeginUser;
  InputCheck(!Given(run, OPTION_TELEPORT) || input->kind == KIND_DTMC || input->kind == KIND_GRAPH, input, "-teleport needs a DTMC or a graph, but this is a %s",
             KindNames[input->kind]);
  PetscCall(MatCreateVecs(input->matrix, NULL, &x));
  if (Given(run, OPTION_INITIAL)) PetscCall(FindInitial(run, &initial));
  if (Given(run, OPTION_GUESS)) PetscCall(LoadGuess(run, x));
  run->started = MPI_Wtime();
  if (initial >= 0) PetscCall(FSAISingLongRun(run->solver, input->matrix, initial, x, &run->status));
  else if (Given(run, OPTION_TELEPORT)) PetscCall(FSAISingTeleport(run->solver, input->matrix, run->arguments->teleport, x, &run->status));
  else PetscCall(FSAISingStationary(run->solver, input->matrix, x, &run->status));
  if (initial < 0) PetscCall(FSAISingGetClassCount(run->solver, &classes));
  if (Answered(run)) {
    if (classes > 1) {
      Warn(
          run->comm, input->name,
          "there are %lld closed classes, so the distribution is not unique: each class, named after its first state, sums to 1; -initial STATE gives the long-run average from one state",
          (Count)classes);
      PetscCall(NameClasses(run, 0, &classes, &first, &columns[1].values));
    }
    columns[0].values = x;
    PetscCall(WriteColumns(input, Given(run, OPTION_OUTPUT), columns[1].values ? 2 : 1, columns));
  }
  PetscCall(PetscFree(first));
  PetscCall(VecDestroy(&columns[1].values));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunVerify(Run *run)
{
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(run->input.matrix, NULL, &x));
  PetscCall(InputLoadVector(&run->input, Given(run, OPTION_RESULT), x));
  run->started = MPI_Wtime();
  PetscCall(FSAISingVerify(run->solver, run->input.matrix, x, &run->status));
  if (Answered(run)) {
    PetscReal bound;

    PetscCall(FSAISingGetErrorBound(run->solver, NULL, &bound));
    /* Raised, so that it is still a bound when rounded to three digits. */
    PetscCall(PetscFPrintf(run->comm, stderr, "fsaising: verified: the %serror is at most %.2e\n", Given(run, OPTION_RELATIVE) ? "relative " : "", 1.005 * (double)bound));
  }
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reach(Run *run)
{
  Column          columns[2] = {{.word = "probability", .state = -1}, {.word = "mean_time", .state = -1}};
  IS              listed, target;
  const PetscInt *states;
  PetscInt        count;
  PetscMPIInt     rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(run->comm, &rank));
  PetscCall(InputFindStates(&run->input, "-target", Given(run, OPTION_TARGET), &listed));
  PetscCall(ISGetSize(listed, &count));
  PetscCall(ISGetIndices(listed, &states));
  PetscCall(ISCreateGeneral(run->comm, rank ? 0 : count, states, PETSC_COPY_VALUES, &target));
  PetscCall(ISRestoreIndices(listed, &states));
  PetscCall(ISDestroy(&listed));
  PetscCall(MatCreateVecs(run->input.matrix, &columns[0].values, &columns[1].values));
  run->started = MPI_Wtime();
  PetscCall(FSAISingReach(run->solver, run->input.matrix, target, columns[0].values, columns[1].values, &run->status));
  if (Answered(run)) PetscCall(WriteColumns(&run->input, Given(run, OPTION_OUTPUT), 2, columns));
  PetscCall(VecDestroy(&columns[0].values));
  PetscCall(VecDestroy(&columns[1].values));
  PetscCall(ISDestroy(&target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EnterClasses(Run *run)
{
  Input   *input = &run->input;
  PetscInt classes, wanted, *first;
  Column  *columns;
  Vec     *results, names;

  PetscFunctionBeginUser;
  run->started = MPI_Wtime();
  PetscCall(NameClasses(run, Given(run, OPTION_ALL_CLASSES) ? PETSC_INT_MAX : FEW_CLASSES, &classes, &first, &names));
  wanted = classes <= FEW_CLASSES || Given(run, OPTION_ALL_CLASSES) ? classes : 0;
  if (!wanted)
    Warn(run->comm, input->name,
         "there are %lld closed classes, so only the mean times are given; for probabilities use -target STATES, -all_classes, or stationary -initial STATE", (Count)classes);
  PetscCall(VecDuplicateVecs(names, wanted + 1, &results));
  PetscCall(FSAISingAbsorb(run->solver, input->matrix, wanted, results, results[wanted], &run->status));
  if (Answered(run)) {
    PetscReal longest;

    PetscCall(VecMax(results[wanted], NULL, &longest));
    if (longest == 0) Warn(run->comm, input->name, "no state is transient, so all times are 0; -target STATES gives the mean times to reach other states");
    PetscCall(PetscMalloc1(wanted + 2, &columns));
    for (PetscInt k = 0; k < wanted; k++) columns[k] = (Column){.word = "to_", .state = first[k], .values = results[k]};
    columns[wanted]     = (Column){.word = "mean_time", .state = -1, .values = results[wanted]};
    columns[wanted + 1] = (Column){.word = "class", .state = -1, .values = names, .states = true};
    PetscCall(WriteColumns(input, Given(run, OPTION_OUTPUT), wanted ? wanted + 1 : 2, columns));
    PetscCall(PetscFree(columns));
  }
  PetscCall(VecDestroyVecs(wanted + 1, &results));
  PetscCall(VecDestroy(&names));
  PetscCall(PetscFree(first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunAbsorb(Run *run)
{
  return Given(run, OPTION_TARGET) ? Reach(run) : EnterClasses(run);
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
  Require(given == 1 || given == count, run->comm, path, 0, "there are %lld guesses for %lld right-hand sides", (Count)given, (Count)count);
  for (PetscInt k = 0; k < count; k++) PetscCall(VecCopy(guesses[k % given], x[k]));
  PetscCall(VecDestroyVecs(given, &guesses));
  PetscCall(FSAISingSetInitialGuessNonzero(run->solver, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunSolve(Run *run)
{
  typedef char Number[24];
  PetscInt     count;
  Vec         *b, *x;
  Column      *columns;
  Number      *numbers;
  Names        titles = {0};

  PetscFunctionBeginUser;
  PetscCall(InputLoadVectors(&run->input, Given(run, OPTION_RHS), &count, &b, &titles));
  if (count > 1)
    PetscCall(PetscFPrintf(run->comm, stderr, "fsaising: %s holds %lld right-hand sides, and the result has a column for each\n", Given(run, OPTION_RHS), (Count)count));
  PetscCall(VecDuplicateVecs(b[0], count, &x));
  PetscCall(PetscMalloc2(count, &columns, count, &numbers));
  if (Given(run, OPTION_GUESS)) PetscCall(LoadGuesses(run, count, x));
  PetscCall(FSAISingSetLeastSquares(run->solver, Given(run, OPTION_LEAST_SQUARES) ? PETSC_TRUE : PETSC_FALSE));
  run->started = MPI_Wtime();
  for (PetscInt k = 0; k < count && (!k || run->status == FSAISING_CONVERGED); k++) {
    (void)snprintf(numbers[k], sizeof(Number), "%lld", (Count)k + 1);
    columns[k] = (Column){.word = count > 1 ? "value_" : "value", .state = -1, .values = x[k]};
    if (count > 1) {
      columns[k].name = titles.count ? NamesGet(&titles, k) : SpanOf(numbers[k]);
      (void)snprintf(run->outcome.which, sizeof(run->outcome.which), "right-hand side %s: ", numbers[k]);
    }
    PetscCall(FSAISingSolve(run->solver, run->input.matrix, b[k], x[k], &run->status));
    PetscCall(NoteSolve(run));
  }
  if (Answered(run)) PetscCall(WriteColumns(&run->input, Given(run, OPTION_OUTPUT), count, columns));
  PetscCall(PetscFree2(columns, numbers));
  PetscCall(NamesDestroy(&titles));
  PetscCall(VecDestroyVecs(count, &x));
  PetscCall(VecDestroyVecs(count, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunResistance(Run *run)
{
  IS              between;
  const PetscInt *nodes;
  PetscInt        count;
  PetscReal      *resistances;

  PetscFunctionBeginUser;
  PetscCall(InputFindStates(&run->input, "-between", Given(run, OPTION_BETWEEN), &between));
  PetscCall(ISGetSize(between, &count));
  Require(count >= 2 && count <= 10000, run->comm, "-between", 0, "give 2 to 10000 nodes, separated by commas, not %lld", (Count)count);
  PetscCall(ISGetIndices(between, &nodes));
  PetscCall(PetscMalloc1(count * count, &resistances));
  run->started = MPI_Wtime();
  PetscCall(FSAISingResistance(run->solver, run->input.matrix, count, nodes, resistances, &run->status));
  if (Answered(run)) PetscCall(WriteSquare(&run->input, Given(run, OPTION_OUTPUT), count, nodes, resistances));
  PetscCall(PetscFree(resistances));
  PetscCall(ISRestoreIndices(between, &nodes));
  PetscCall(ISDestroy(&between));
  PetscFunctionReturn(PETSC_SUCCESS);
}
