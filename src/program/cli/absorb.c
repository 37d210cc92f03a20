/* The command absorb: what happens until the end. */
#include "program/cli/cli.h"

enum {
  FEW_CLASSES = 20 /* so many get a column each without being asked */
};

static PetscErrorCode LoadEnd(Run *run, FSAISingQuestions *asked)
{
  Input    *input = &run->input;
  Vec       both, avoided;
  PetscInt  state;
  PetscReal most;

  PetscFunctionBeginUser;
  PetscCall(InputFindOwnStates(input, "-target", Given(run, OPTION_TARGET), &asked->target));
  if (!Given(run, OPTION_AVOID)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InputFindOwnStates(input, "-avoid", Given(run, OPTION_AVOID), &asked->avoid));
  PetscCall(MatCreateVecs(input->matrix, NULL, &both));
  PetscCall(MatCreateVecs(input->matrix, NULL, &avoided));
  PetscCall(Indicate(asked->target, both));
  PetscCall(Indicate(asked->avoid, avoided));
  PetscCall(VecAXPY(both, 1, avoided));
  PetscCall(VecMax(both, &state, &most));
  PetscCall(VecDestroy(&avoided));
  PetscCall(VecDestroy(&both));
  Require(most < 2, run->comm, NULL, 0, "state %s is in both -target and -avoid", InputShowState(input, state).text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The results are the chances, the time, the rewards and the variance, as the library averages them; and then the time spent. */
static PetscErrorCode NameResults(Run *run, const PetscInt first[], Vec results[], FSAISingQuestions *asked)
{
  Averages *const averages = &run->averages;
  PetscInt        k        = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(asked->nchances + asked->nrewards + 3, &averages->columns, asked->nchances + asked->nrewards + 2, &averages->values));
  asked->chances = results;
  for (; k < asked->nchances; k++) averages->columns[k] = (Column){.word = first ? "to_" : "probability", .state = first ? first[k] : -1, .values = results[k]};
  asked->time            = results[k];
  averages->columns[k++] = (Column){.word = "mean_time", .state = -1, .values = asked->time};
  asked->earned          = results + k;
  for (PetscInt r = 0; r < asked->nrewards; r++, k++) {
    averages->columns[k] = (Column){.word = asked->nrewards > 1 ? "reward_" : "reward", .state = -1, .values = results[k]};
    if (asked->nrewards > 1) averages->columns[k].name = SpanOf(run->arguments->measure[r]);
  }
  if (Given(run, OPTION_VARIANCE)) {
    asked->variance        = results[k];
    averages->columns[k++] = (Column){.word = "time_variance", .state = -1, .values = asked->variance};
  }
  if (asked->start) {
    asked->spent         = results[k];
    asked->averages      = averages->values;
    averages->columns[k] = (Column){.word = "time_spent", .state = -1, .values = asked->spent};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The classes, where they have no columns of chances, follow the time. */
static PetscErrorCode GiveResults(Run *run, PetscInt count, Vec classes)
{
  const Column *named = run->averages.columns;
  Column       *columns;
  PetscInt      used = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(count + 1, &columns));
  for (PetscInt k = 0; k < count; k++) {
    columns[used++] = named[k];
    if (classes && !k) columns[used++] = (Column){.word = "class", .state = -1, .values = classes, .states = true};
  }
  PetscCall(run->give(run, (Answer){ANSWER_COLUMNS, used, .columns = columns}));
  PetscCall(PetscFree(columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ask(Run *run, FSAISingQuestions *asked)
{
  Input   *input = &run->input;
  PetscInt classes, count, *first = NULL;
  Vec     *results, like, names   = NULL;

  PetscFunctionBeginUser;
  if (Given(run, OPTION_TARGET)) PetscCall(LoadEnd(run, asked));
  if (Given(run, OPTION_INITIAL)) PetscCall(LoadWeights(input, "-initial", Given(run, OPTION_INITIAL), true, &asked->start));
  PetscCall(LoadMeasures(run, &asked->rewards));
  run->started = MPI_Wtime();
  if (!asked->target) {
    PetscCall(NameClasses(run, Given(run, OPTION_ALL_CLASSES) ? PETSC_INT_MAX : FEW_CLASSES, &classes, &first, &names));
    asked->nchances = classes <= FEW_CLASSES || Given(run, OPTION_ALL_CLASSES) ? classes : 0;
    if (!asked->nchances)
      Warn(run->comm, input->name,
           "there are %lld closed classes, so only the mean times are given; for probabilities use -target STATES, -all_classes, or stationary -initial STATE", (Count)classes);
  }
  count = asked->nchances + 1 + asked->nrewards + (Given(run, OPTION_VARIANCE) != NULL) + (asked->start != NULL);
  PetscCall(MatCreateVecs(input->matrix, NULL, &like));
  PetscCall(VecDuplicateVecs(like, count, &results));
  PetscCall(VecDestroy(&like));
  PetscCall(NameResults(run, first, results, asked));
  PetscCall(FSAISingUntil(run->solver, input->matrix, asked, &run->status));
  if (Answered(run)) {
    PetscReal longest;

    PetscCall(VecMax(asked->time, NULL, &longest));
    if (longest == 0 && !asked->target) Warn(run->comm, input->name, "no state is transient, so all times are 0; -target STATES gives the mean times to reach other states");
    PetscCall(GiveResults(run, count, asked->nchances ? NULL : names));
    if (asked->start) run->averages.count = count - 1;
  }
  PetscCall(VecDestroyVecs(count, &results));
  PetscCall(VecDestroy(&names));
  PetscCall(PetscFree(first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunAbsorb(Run *run)
{
  const Input         *input = &run->input;
  FSAISingQuestions    asked = {.discrete = input->kind == KIND_DTMC || input->kind == KIND_GRAPH ? PETSC_TRUE : PETSC_FALSE, .nchances = 1, .nrewards = run->arguments->measures};
  const PetscErrorCode code  = Ask(run, &asked);

  PetscFunctionBeginUser;
  PetscCall(DestroyMeasures(run, &asked.rewards));
  PetscCall(VecDestroy(&asked.start));
  PetscCall(ISDestroy(&asked.target));
  PetscCall(ISDestroy(&asked.avoid));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
