/* A file that was asked for must be right. One that was only found is left out with a warning if it is not, since the chain does not depend on it. */
#include "program/io/formats/annotations.h"
#include "program/io/load/annotate.h"
#include "program/io/load/deal.h"
#include "program/io/load/recognize.h"
#include <unistd.h>

typedef struct {
  Input       *input;
  Vec          diagonal;
  const char  *path;
  Span         name; /* for a structure that states none */
  Reader       reader;
  RewardHeader header;
  Mat          rewards;
  Vec          values;
} Annotation;

static bool NeedsRewards(const Input *input)
{
  return input->options.use == USE_CHAIN || input->options.use == USE_COPY;
}

/* Leaves the vector NULL where no rank has values. */
static PetscErrorCode DealReward(const Input *input, const Reader *reader, size_t place, Vec *vector)
{
  const RewardValues given = place < reader->reward_count ? reader->rewards[place] : (RewardValues){0};
  int                any   = given.count > 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, input->comm));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(input->matrix, NULL, vector));
  PetscCall(DealVector(reader->reward_start, (PetscInt)given.count, given.values, *vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Span RewardName(const Reader *reader, PetscInt structure)
{
  return reader->reward_names.count ? NamesGet(&reader->reward_names, structure) : SpanOf("");
}

PetscErrorCode TakeRewards(Input *input, const Reader *reader)
{
  PetscInt count = NeedsRewards(input) ? reader->reward_names.count : 0, place;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(&count, 1, MPIU_INT, 0, input->comm));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(InputAddReward(input, RewardName(reader, k), &place));
    for (int part = 0; part < REWARD_PARTS; part++) PetscCall(DealReward(input, reader, (size_t)k * REWARD_PARTS + part, &input->rewards.list[place].part[part]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLabels(void *context)
{
  Annotation *file = context;

  PetscFunctionBeginUser;
  PetscCall(TextOpen(&file->reader.text, file->path));
  PetscCall(ReadLabelFile(&file->reader));
  PetscCall(LabelsDestroy(&file->input->labels));
  file->input->labels = file->reader.labels;
  file->reader.labels = (Labels){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadLabels(void *context)
{
  Annotation *file = context;

  return RunOnRoot(file->input->comm, ReadLabels, file);
}

static PetscErrorCode OpenRewards(void *context)
{
  Annotation *file = context;

  PetscFunctionBeginUser;
  PetscCall(ReaderOpen(&file->reader, file->path, false));
  FileCheck(file->reader.sample.count, &file->reader.text, "expected PRISM's or Storm's rewards, which are text");
  PetscCall(ReadRewardHeader(&file->reader, file->name, &file->header));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRewards(void *context)
{
  Annotation *file = context;

  return ReadRewardFile(&file->reader, &file->header);
}

/* The sum for one row. `stray` becomes the first target that has a reward but no transition. */
static PetscErrorCode WeighRow(const Annotation *file, PetscInt row, PetscReal loop_rate, PetscScalar *sum, PetscInt *stray)
{
  const PetscInt    *target, *column;
  const PetscScalar *reward, *value;
  PetscInt           rewards, count, k = 0;

  PetscFunctionBeginUser;
  PetscCall(MatGetRow(file->rewards, row, &rewards, &target, &reward));
  PetscCall(MatGetRow(file->input->matrix, row, &count, &column, &value));
  *sum = 0;
  for (PetscInt r = 0; r < rewards; r++) {
    PetscReal weight;

    while (k < count && column[k] < target[r]) k++;
    weight = target[r] == row && file->input->kind == KIND_CTMC ? loop_rate : k < count && column[k] == target[r] ? PetscRealPart(value[k]) : 0;
    if (weight > 0) *sum += weight * reward[r];
    else if (reward[r] != 0 && *stray < 0) *stray = target[r];
  }
  PetscCall(MatRestoreRow(file->input->matrix, row, &count, &column, &value));
  PetscCall(MatRestoreRow(file->rewards, row, &rewards, &target, &reward));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weights are those of the matrix after any repair. */
static PetscErrorCode Weigh(Annotation *file)
{
  const Input       *input = file->input;
  const PetscScalar *loops = NULL;
  PetscScalar       *sum;
  PetscInt           start, end, fault[2] = {PETSC_INT_MAX, -1}, first;
  PetscReal          largest;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(input->matrix, NULL, &file->values));
  PetscCall(VecGetOwnershipRange(file->values, &start, &end));
  PetscCall(VecGetArray(file->values, &sum));
  if (file->diagonal) PetscCall(VecGetArrayRead(file->diagonal, &loops));
  for (PetscInt row = start; row < end && fault[1] < 0; row++) {
    PetscCall(WeighRow(file, row, loops ? PetscRealPart(loops[row - start]) : 0, &sum[row - start], &fault[1]));
    if (fault[1] >= 0) fault[0] = row;
  }
  if (file->diagonal) PetscCall(VecRestoreArrayRead(file->diagonal, &loops));
  PetscCall(VecRestoreArray(file->values, &sum));
  PetscCallMPI(MPI_Allreduce(&fault[0], &first, 1, MPIU_INT, MPI_MIN, input->comm));
  if (fault[0] != first) fault[1] = -1;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fault[1], 1, MPIU_INT, MPI_MAX, input->comm));
  Require(fault[1] < 0, input->comm, file->path, 0, "the transition from %s to %s has a reward, but %s has no such transition", InputShowState(input, first).text,
          InputShowState(input, fault[1]).text, input->name);
  PetscCall(VecNorm(file->values, NORM_1, &largest));
  Require(isfinite(largest), input->comm, file->path, 0, "the rewards times the rates are beyond the range of a double");
  if (largest == 0) PetscCall(VecDestroy(&file->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadRewards(void *context)
{
  Annotation *file     = context;
  Input      *input    = file->input;
  Reader     *reader   = &file->reader;
  Count       repeated = 0;
  PetscInt    place;
  Vec        *part;

  PetscFunctionBeginUser;
  PetscCall(RunOnRoot(input->comm, OpenRewards, file));
  PetscCallMPI(MPI_Bcast(&file->header, sizeof(file->header), MPI_BYTE, 0, input->comm));
  if (file->header.part == ON_STATES) {
    PetscCall(RunOnRoot(input->comm, ReadRewards, file));
    PetscCall(DealReward(input, reader, ON_STATES, &file->values));
  } else {
    Require(input->kind == KIND_DTMC || input->kind == KIND_CTMC || input->kind == KIND_GRAPH, input->comm, file->path, 0,
            "rewards on transitions need a chain or a graph, but the kind of %s is %s", input->name, KindNames[input->kind]);
    PetscCall(DealMatrix(input, reader, ReadRewards, file, &file->rewards, &repeated));
    Require(!repeated, input->comm, file->path, 0, "%lld rewards are for a pair of states that already has one; export the model without actions", repeated);
    PetscCall(Weigh(file));
    if (input->repeated && file->values)
      Warn(input->comm, file->path, "%s repeats some pairs of states; the reward of such a pair is taken to hold for all its transitions", input->name);
  }
  PetscCall(InputAddReward(input, RewardName(reader, 0), &place));
  part = &input->rewards.list[place].part[file->header.part];
  Require(!*part || !file->values, input->comm, file->path, 0, "the structure '%s' already has rewards on %s", Show(RewardName(reader, 0)).text,
          file->header.part == ON_STATES ? "states" : "transitions");
  if (!*part) {
    *part        = file->values;
    file->values = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadFile(Annotation file, PetscErrorCode (*load)(void *), bool asked)
{
  Failure        failure = {""};
  PetscErrorCode code;

  PetscFunctionBeginUser;
  file.reader = (Reader){.options = &file.input->options, .input = file.input};
  code        = asked ? load(&file) : Attempt(load, &file, &failure);
  PetscCall(ReaderDestroy(&file.reader));
  PetscCall(MatDestroy(&file.rewards));
  PetscCall(VecDestroy(&file.values));
  PetscCall(code);
  if (failure.text[0]) Warn(file.input->comm, NULL, "a file beside the input is left out: %s", failure.text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Span Without(Span path, const char suffix[])
{
  if (SpanEnds(path, suffix)) path.end -= strlen(suffix);
  return path;
}

/* Whether rank 0 sees STEM + number + suffix, gzipped or not. Only its path counts. */
static PetscErrorCode FindBeside(const Input *input, Span stem, const char number[], const char suffix[], char path[PETSC_MAX_PATH_LEN], int *found)
{
  PetscFunctionBeginUser;
  *found = 0;
  for (int gzipped = 0; gzipped < 2 && !*found; gzipped++)
    *found = snprintf(path, PETSC_MAX_PATH_LEN, "%.*s%s%s%s", (int)SpanLength(stem), stem.begin, number, suffix, gzipped ? ".gz" : "") < PETSC_MAX_PATH_LEN && !access(path, F_OK);
  PetscCallMPI(MPI_Bcast(found, 1, MPI_INT, 0, input->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *const RewardSuffixes[] = {".srew", ".trew", ".state.rew", ".trans.rew"};

/* PRISM numbers the files of several structures from 1. A number may also belong to the name of another model. */
static PetscErrorCode LoadRewardsBeside(Annotation file, Span stem)
{
  char path[PETSC_MAX_PATH_LEN], number[16] = "";
  int  found, last                          = 0;

  PetscFunctionBeginUser;
  file.path = path;
  for (int k = 0; k <= last + 4 && k < MOST_VECTORS; k++) {
    if (k) (void)snprintf(number, sizeof(number), "%d", k);
    file.name = SpanOf(number);
    PetscCall(FindBeside(file.input, stem, number, ".tra", path, &found));
    if (k && found) break;
    for (size_t s = 0; s < (k ? 2 : PETSC_STATIC_ARRAY_LENGTH(RewardSuffixes)); s++) {
      PetscCall(FindBeside(file.input, stem, number, RewardSuffixes[s], path, &found));
      if (found) PetscCall(LoadFile(file, LoadRewards, false));
      if (found) last = k;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Span BareName(const char path[])
{
  Span name = Without(SpanOf(strrchr(path, '/') ? strrchr(path, '/') + 1 : path), ".gz");

  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(RewardSuffixes); s++) name = Without(name, RewardSuffixes[s]);
  return Without(Without(name, ".rew"), ".txt");
}

PetscErrorCode Annotate(Input *input, const char path[], Vec diagonal)
{
  const InputOptions *options = &input->options;
  const Span          whole = Without(SpanOf(path ? path : ""), ".gz"), stem = Without(whole, ".tra");
  const bool          beside = stem.end < whole.end && IsChainFormat(input->facts.format);
  Annotation          file   = {.input = input, .diagonal = diagonal, .path = options->labels};
  char                labels[PETSC_MAX_PATH_LEN];
  int                 found = 0;

  PetscFunctionBeginUser;
  if (!options->labels && beside) PetscCall(FindBeside(input, stem, "", ".lab", labels, &found));
  if (found) file.path = labels;
  if (file.path) PetscCall(LoadFile(file, LoadLabels, !found));
  if (!NeedsRewards(input)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!options->rewards[0] && beside) PetscCall(LoadRewardsBeside(file, stem));
  for (int k = 0; k < REWARD_FILES && options->rewards[k]; k++) {
    file.path = options->rewards[k];
    file.name = BareName(file.path);
    PetscCall(LoadFile(file, LoadRewards, true));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
