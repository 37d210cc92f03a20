/* Sets, weights and rewards, by name or from a file. A name wins over a file that is called the same. */
#include "program/io/classify/lost.h"
#include "program/io/load/given.h"
#include <unistd.h>

typedef struct {
  Input      *input;
  const char *option, *text;
  Vec         vector;
} Request;

static PetscErrorCode TryWithoutLost(void *context)
{
  const Request *request = context;
  Input          before  = *request->input;

  before.facts.columns = --before.facts.rows;
  return InputLoadVector(&before, request->text, request->vector);
}

static PetscErrorCode TryValues(void *context)
{
  const Request *request = context;

  return InputLoadVector(request->input, request->text, request->vector);
}

PetscErrorCode LoadValues(Input *input, const char path[], Vec vector)
{
  Request request = {input, NULL, path, vector};
  Failure with, without = {"untried"};

  PetscFunctionBeginUser;
  PetscCall(Attempt(TryValues, &request, &with));
  if (with.text[0] && input->options.repair == REPAIR_ABSORB && strcmp(path, "-") != 0) PetscCall(Attempt(TryWithoutLost, &request, &without));
  Require(!with.text[0] || !without.text[0], input->comm, NULL, 0, "%s", with.text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Indicate(IS set, Vec indicator)
{
  const PetscInt *states;
  PetscScalar    *value;
  PetscInt        count, start;

  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(indicator));
  PetscCall(VecGetOwnershipRange(indicator, &start, NULL));
  PetscCall(ISGetLocalSize(set, &count));
  PetscCall(ISGetIndices(set, &states));
  PetscCall(VecGetArray(indicator, &value));
  for (PetscInt k = 0; k < count; k++) value[states[k] - start] = 1;
  PetscCall(VecRestoreArray(indicator, &value));
  PetscCall(ISRestoreIndices(set, &states));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadIndicator(Input *input, const char option[], const char list[], Vec *indicator)
{
  IS set;

  PetscFunctionBeginUser;
  PetscCall(InputFindOwnStates(input, option, list, &set));
  PetscCall(MatCreateVecs(input->matrix, NULL, indicator));
  PetscCall(Indicate(set, *indicator));
  PetscCall(ISDestroy(&set));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryIndicator(void *context)
{
  Request *request = context;

  return LoadIndicator(request->input, request->option, request->text, &request->vector);
}

/* Loads the file if rank 0 sees it, and else refuses with the reason why the text is no name either. */
static PetscErrorCode LoadInstead(Input *input, const char path[], const Failure *unknown, Vec *vector)
{
  int found = InputFindSupplied(input, path) || !strcmp(path, "-") || !access(path, F_OK);

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(&found, 1, MPI_INT, 0, input->comm));
  Require(found, input->comm, NULL, 0, "%s; nor is there a file of that name", unknown->text);
  PetscCall(MatCreateVecs(input->matrix, NULL, vector));
  PetscCall(LoadValues(input, path, *vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadWeights(Input *input, const char option[], const char text[], bool distribution, Vec *weights)
{
  Request   request = {input, option, text, NULL};
  Failure   unknown;
  PetscReal least, sum;
  PetscInt  where;

  PetscFunctionBeginUser;
  PetscCall(Attempt(TryIndicator, &request, &unknown));
  *weights = request.vector;
  if (unknown.text[0]) PetscCall(LoadInstead(input, text, &unknown, weights));
  PetscCall(VecMin(*weights, &where, &least));
  PetscCall(VecNorm(*weights, NORM_1, &sum));
  Require(least >= 0, input->comm, text, 0, "%s takes no negative values, but state %s has %g", option, InputShowState(input, where).text, (double)least);
  Require(sum > 0, input->comm, option, 0, unknown.text[0] ? "'%s' is 0 for every state" : "'%s' stands for no state", text);
  if (!distribution || !unknown.text[0]) PetscFunctionReturn(PETSC_SUCCESS);
  Require(PetscAbsReal(sum - 1) <= SMALL_MISS, input->comm, text, 0, "%s takes a distribution, but the values sum to %.10g instead of 1", option, (double)sum);
  if (PetscAbsReal(sum - 1) > 1e-9) Warn(input->comm, text, "the values sum to %.10g, and were rescaled", (double)sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadReward(Input *input, const char text[], Vec *rates)
{
  const Names  *names = &input->rewards.names;
  const Reward *reward;
  Failure       unknown;

  PetscFunctionBeginUser;
  PetscCall(InputFindReward(input, text, &reward));
  if (reward) {
    PetscCall(MatCreateVecs(input->matrix, NULL, rates));
    PetscCall(VecZeroEntries(*rates));
    for (int part = 0; part < REWARD_PARTS; part++)
      if (reward->part[part]) PetscCall(VecAXPY(*rates, 1, reward->part[part]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  (void)snprintf(unknown.text, sizeof(unknown.text), "-reward: there is no reward '%s'; %s", Show(SpanOf(text)).text, names->count ? "the rewards are " : "the input has none");
  for (PetscInt k = 0; k < names->count; k++) {
    if (k) PetscCall(PetscStrlcat(unknown.text, ", ", sizeof(unknown.text) / 2));
    PetscCall(PetscStrlcat(unknown.text, Show(NamesGet(names, k)).text, sizeof(unknown.text) / 2));
  }
  PetscCall(LoadInstead(input, text, &unknown, rates));
  PetscFunctionReturn(PETSC_SUCCESS);
}
