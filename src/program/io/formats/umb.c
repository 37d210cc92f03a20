/* UMB, the binary exchange format of Storm and PRISM, in its version 1: a tar of index.json and little-endian arrays. */
#include "program/io/arrays/array.h"
#include "program/io/formats/foreign.h"

#if defined(FSAISING_ARCHIVES)
  #include <jansson.h>

enum {
  LONGEST_INDEX = 1 << 22 /* bytes */
};

static const NumberType Unsigned = {NUMBER_UNSIGNED, 8, false};

/* One array of a reward structure. */
typedef struct {
  PetscInt structure;
  enum {
    STATES,
    CHOICES,
    BRANCHES
  } entity;
  Array  array;
  double sum; /* over the branches of this choice, of probability times reward */
} RewardArray;

typedef struct {
  Reader      *reader;
  json_t      *index;
  Count        size[3];                       /* by entity */
  bool         timed, one_choice, one_branch; /* the last two: each state has one choice, and each choice one branch */
  Array        choices, branches, targets, probabilities, exit_rates;
  RewardArray *rewards;
  size_t       count, capacity;
} Model;

static const char *const Entities[] = {"states", "choices", "branches"};

static const char *Word(const json_t *object, const char key[])
{
  const char *word = json_string_value(json_object_get(object, key));

  return word ? word : "";
}

static PetscErrorCode GetCount(const Model *model, const json_t *object, const char key[], Count *count)
{
  const json_t *number = json_object_get(object, key);

  PetscFunctionBeginUser;
  *count = json_integer_value(number);
  FileCheck(json_is_integer(number) && *count >= 0 && *count < (Count)1 << 48, &model->reader->text, "index.json gives no usable number for '%s'", key);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool GetType(const json_t *description, NumberType *type)
{
  const char *name = Word(description, "type");
  const Count bits = json_integer_value(json_object_get(description, "size"));

  *type = (NumberType){NUMBER_REAL, 8, false};
  if (!strcmp(name, "rational")) *type = (NumberType){NUMBER_RATIONAL, 16, false};
  else if (!strcmp(name, "int") || !strcmp(name, "uint")) type->kind = *name == 'u' ? NUMBER_UNSIGNED : NUMBER_SIGNED;
  else return !strcmp(name, "double") && (!bits || bits == 64);
  if (bits) type->width = (size_t)bits / 8;
  return bits >= 0 && bits % 8 == 0 && IsReadable(*type);
}

/* With `absent`, the array may be left out. */
static PetscErrorCode Open(Model *model, const char name[], Count count, NumberType type, Array *array, bool *absent)
{
  Reader       *reader = model->reader;
  const Member *member;

  PetscFunctionBeginUser;
  PetscCall(StoreFind(&reader->store, name, &member));
  if (absent) *absent = !member;
  FileCheck(member || absent, &reader->text, "%s is missing; the archive is truncated, or incomplete", name);
  if (!member) PetscFunctionReturn(PETSC_SUCCESS);
  FileCheck(member->size / (Count)type.width == count && member->size % (Count)type.width == 0, &reader->text, "%s has %lld bytes, but index.json claims %lld numbers of %zu bytes",
            Show(SpanOf(name)).text, member->size, count, type.width);
  ArrayOpen(array, &reader->store, name, member->offset, type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenValues(Model *model, const char name[], const char key[], Count count, Array *array)
{
  const json_t *description = json_object_get(json_object_get(model->index, "transition-system"), key);
  NumberType    type;

  PetscFunctionBeginUser;
  FileCheck(description, &model->reader->text, "index.json has no '%s', so this is no Markov chain", key);
  FileCheck(GetType(description, &type), &model->reader->text, "the values are of type '%s'; only plain numbers of a usual size can be used",
            Show(SpanOf(Word(description, "type"))).text);
  PetscCall(Open(model, name, count, type, array, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadIndex(Model *model)
{
  Reader        *reader = model->reader;
  const Member  *member;
  char          *bytes;
  json_error_t   error;
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCall(StoreFind(&reader->store, "index.json", &member));
  if (!member) PetscFunctionReturn(RefuseForeign(&reader->text, FOREIGN_TAR));
  FileCheck(member->size <= LONGEST_INDEX, &reader->text, "index.json is longer than the limit of %d MB", LONGEST_INDEX >> 20);
  PetscCall(PetscMalloc1((size_t)member->size + 1, &bytes));
  code = StoreRead(&reader->store, member->offset, (size_t)member->size, bytes);
  if (!code) model->index = json_loadb(bytes, (size_t)member->size, JSON_REJECT_DUPLICATES, &error);
  PetscCall(PetscFree(bytes));
  PetscCall(code);
  FileCheck(model->index, &reader->text, "line %d of index.json: %s", error.line, Show(SpanOf(error.text)).text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenChain(Model *model)
{
  Reader       *reader = model->reader;
  const Text   *text   = &reader->text;
  const json_t *system = json_object_get(model->index, "transition-system");
  const char   *time   = Word(system, "time");
  Count        *size   = model->size, version, players;

  PetscFunctionBeginUser;
  PetscCall(GetCount(model, model->index, "format-version", &version));
  FileCheck(version <= 1, text, "this is version %lld of UMB, but only versions 0 and 1 are read", version); /* umbi writes 0 for the same layout */
  PetscCall(GetCount(model, system, "#players", &players));
  PetscCall(GetCount(model, system, "#states", &size[STATES]));
  PetscCall(GetCount(model, system, "#choices", &size[CHOICES]));
  PetscCall(GetCount(model, system, "#branches", &size[BRANCHES]));
  FileCheck(!players && size[CHOICES] <= size[STATES], text,
            "the model has nondeterminism (players: %lld, states: %lld, choices: %lld), as an MDP has; only Markov chains (DTMC, CTMC) can be solved", players, size[STATES],
            size[CHOICES]);
  model->timed = !strcmp(time, "stochastic");
  FileCheck(model->timed || !strcmp(time, "discrete"), text, "the model's time is '%s'; only Markov chains (DTMC, CTMC) can be solved", Show(SpanOf(time)).text);
  FileCheck(size[STATES] > 0 && size[STATES] < PETSC_INT_MAX, text, "there are %lld states, but this PETSc takes 1 to %lld", size[STATES], (Count)PETSC_INT_MAX - 1);
  reader->facts.rows = reader->facts.columns = (PetscInt)size[STATES];
  reader->facts.kind                         = model->timed ? KIND_CTMC : KIND_DTMC;
  PetscCall(Open(model, "state-to-choices.bin", size[STATES] + 1, Unsigned, &model->choices, size[CHOICES] == size[STATES] ? &model->one_choice : NULL));
  PetscCall(Open(model, "choice-to-branches.bin", size[CHOICES] + 1, Unsigned, &model->branches, size[BRANCHES] == size[CHOICES] ? &model->one_branch : NULL));
  PetscCall(Open(model, "branch-to-target.bin", size[BRANCHES], Unsigned, &model->targets, NULL));
  PetscCall(OpenValues(model, "branch-to-probability.bin", "branch-probability-type", size[BRANCHES], &model->probabilities));
  if (model->timed) PetscCall(OpenValues(model, "state-to-exit-rate.bin", "exit-rate-type", size[STATES], &model->exit_rates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool AppliesTo(const json_t *annotation, const char entity[])
{
  const json_t *list = json_object_get(annotation, "applies-to");

  for (size_t k = 0; k < json_array_size(list); k++)
    if (json_is_string(json_array_get(list, k)) && !strcmp(json_string_value(json_array_get(list, k)), entity)) return true;
  return false;
}

static Span NameOf(const json_t *annotation, const char id[])
{
  return SpanOf(*Word(annotation, "alias") ? Word(annotation, "alias") : id);
}

/* The format allows an array of zeros to be left out, but a cut archive looks the same. */
static PetscErrorCode OpenAnnotation(Model *model, const char group[], const char id[], const char entity[], Count count, NumberType type, Array *array, bool *absent)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  (void)snprintf(path, sizeof(path), "annotations/%s/%s/%s/values.bin", group, id, entity);
  PetscCall(Open(model, path, count, type, array, absent));
  array->name = "an annotation";
  if (*absent) Warn(PETSC_COMM_SELF, model->reader->text.name, "%s is missing and taken as all 0; the archive might be truncated", Show(SpanOf(path)).text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenReward(Model *model, const char id[], const json_t *annotation)
{
  const Span name = NameOf(annotation, id);
  NumberType type;
  PetscInt   structure;

  PetscFunctionBeginUser;
  if (!GetType(json_object_get(annotation, "type"), &type) || json_object_get(annotation, "probability-type")) {
    Warn(PETSC_COMM_SELF, model->reader->text.name, "the reward structure '%s' is left out: its values are not plain numbers", Show(name).text);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ReaderNameReward(model->reader, name, &structure));
  for (unsigned entity = STATES; entity <= BRANCHES; entity++) {
    RewardArray *reward;
    bool         absent;

    if (!AppliesTo(annotation, Entities[entity])) continue;
    PetscCall(Reserve(model->rewards, model->capacity, model->count + 1));
    reward            = &model->rewards[model->count];
    reward->structure = structure;
    reward->entity    = entity;
    reward->sum       = 0;
    PetscCall(OpenAnnotation(model, "rewards", id, Entities[entity], model->size[entity], type, &reward->array, &absent));
    model->count += !absent;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The label is added also without any bits. */
static PetscErrorCode ReadLabel(Model *model, Span name, Array *bits)
{
  Reader        *reader = model->reader;
  const PetscInt before = reader->labels.names.count;
  PetscInt       label;

  PetscFunctionBeginUser;
  PetscCall(NamesAdd(&reader->labels.names, (Field){name, false}, &label));
  FileCheck(label == before, &reader->text, "two labels are called '%s'", Show(name).text);
  for (Count first = 0, word; bits && first < model->size[STATES]; first += 64) {
    PetscCall(ArrayNextInteger(bits, &word));
    for (Count k = 0; word && k < 64 && first + k < model->size[STATES]; k++)
      if ((uint64_t)word >> k & 1) PetscCall(LabelsAdd(&reader->labels, label, (PetscInt)(first + k)));
  }
  PetscCall(TextCheckExpansion(&reader->text, 0, (Count)reader->labels.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLabels(Model *model)
{
  const Count words = (model->size[STATES] + 63) / 64;
  const char *id;
  json_t     *annotation;
  Array       bits;
  PetscInt    initial;
  bool        absent;

  PetscFunctionBeginUser;
  json_object_foreach(json_object_get(json_object_get(model->index, "annotations"), "aps"), id, annotation)
  {
    PetscCall(OpenAnnotation(model, "aps", id, "states", words, Unsigned, &bits, &absent));
    PetscCall(ReadLabel(model, NameOf(annotation, id), absent ? NULL : &bits));
  }
  PetscCall(NamesFind(&model->reader->labels.names, (Field){SpanOf("init"), false}, &initial));
  PetscCall(Open(model, "state-is-initial.bin", words, Unsigned, &bits, &absent));
  if (initial < 0 && !absent) PetscCall(ReadLabel(model, SpanOf("init"), &bits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A CTMC is stored as probabilities and exit rates. */
static PetscErrorCode ReadChoice(Model *model, PetscInt state, double rate, Count branches)
{
  Reader    *reader = model->reader;
  const bool rates  = ReaderHasRates(reader);
  double     sum    = 0, value;

  PetscFunctionBeginUser;
  for (Count branch = 0; branch < branches; branch++) {
    PetscInt target;
    double   probability;

    PetscCall(ArrayNextIndex(&model->targets, model->size[STATES], &target));
    PetscCall(ArrayNextValue(&model->probabilities, &probability));
    FileCheck(probability >= 0 && isfinite(rate * probability) && (rate * probability > 0 || rate == 0 || probability == 0), &reader->text,
              "the transition from state %lld to %lld has the probability %g, which cannot be used", (Count)state, (Count)target, probability);
    PetscCall(ReaderAdd(reader, state, target, rate * probability));
    sum += probability;
    for (size_t k = 0; k < model->count; k++) {
      if (model->rewards[k].entity != BRANCHES) continue;
      PetscCall(ArrayNextValue(&model->rewards[k].array, &value));
      model->rewards[k].sum += probability * value;
    }
  }
  FileCheck(!model->timed || rate == 0 || fabs(sum - 1) <= SMALL_MISS || reader->options->repair, &reader->text,
            "the probabilities of state %lld sum to %.10g instead of 1; -repair diagonal takes them as they are", (Count)state, sum);
  for (size_t k = 0; k < model->count; k++) {
    RewardArray *reward = &model->rewards[k];

    if (reward->entity == STATES) continue;
    if (reward->entity == CHOICES) {
      PetscCall(ArrayNextValue(&reward->array, &value));
      if (rates) value *= rate * sum;
    } else value = rates ? rate * reward->sum : sum > 0 && reader->options->repair != REPAIR_DIAGONAL ? reward->sum / sum : reward->sum;
    reward->sum = 0;
    PetscCall(ReaderAddReward(reader, reward->structure, ON_TRANSITIONS, state, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadStates(Model *model)
{
  Reader  *reader  = model->reader;
  Interval choices = {.end = 1}, branches = {.end = 1};

  PetscFunctionBeginUser;
  if (!model->one_choice) PetscCall(ArrayFirstStart(&model->choices, model->size[STATES], model->size[CHOICES], &choices));
  if (!model->one_branch) PetscCall(ArrayFirstStart(&model->branches, model->size[CHOICES], model->size[BRANCHES], &branches));
  for (PetscInt state = 0; state < reader->facts.rows; state++) {
    double rate = 1, value;

    if (model->timed) PetscCall(ArrayNextValue(&model->exit_rates, &rate));
    FileCheck(rate >= 0 && isfinite(rate), &reader->text, "state %lld has the exit rate %g", (Count)state, rate);
    for (size_t k = 0; k < model->count; k++) {
      if (model->rewards[k].entity != STATES) continue;
      PetscCall(ArrayNextValue(&model->rewards[k].array, &value));
      PetscCall(ReaderAddReward(reader, model->rewards[k].structure, ON_STATES, state, value));
    }
    if (!model->one_choice) PetscCall(ArrayNextInterval(&model->choices, &choices));
    FileCheck(choices.end - choices.begin <= 1, &reader->text, "the model has nondeterminism: state %lld has %lld choices, as in an MDP; only Markov chains can be solved",
              (Count)state, choices.end - choices.begin);
    if (choices.end == choices.begin) continue;
    if (!model->one_branch) PetscCall(ArrayNextInterval(&model->branches, &branches));
    PetscCall(ReadChoice(model, state, rate, branches.end - branches.begin));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsNeeded(const Text *text PETSC_UNUSED, Span name, bool *wanted)
{
  *wanted = SpanIs(name, "index.json") || (SpanEnds(name, ".bin") && (!SpanFind(name, "/") || SpanStarts(name, "annotations/")));
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadModel(Model *model)
{
  const char *id;
  json_t     *annotation;

  PetscFunctionBeginUser;
  PetscCall(StoreUnpack(&model->reader->store, &model->reader->text, IsNeeded));
  PetscCall(ReadIndex(model));
  PetscCall(OpenChain(model));
  json_object_foreach(json_object_get(json_object_get(model->index, "annotations"), "rewards"), id, annotation) PetscCall(OpenReward(model, id, annotation));
  PetscCall(ReadLabels(model));
  PetscCall(ReadStates(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadUMB(Reader *reader)
{
  Model                model = {.reader = reader};
  const PetscErrorCode code  = ReadModel(&model);

  PetscFunctionBeginUser;
  json_decref(model.index);
  PetscCall(PetscFree(model.rewards));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode ReadUMB(Reader *reader)
{
  return StoreUnpack(&reader->store, &reader->text, NULL);
}
#endif
