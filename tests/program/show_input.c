/*
  Loads many files in one start of MPI. Each line of the list is "FILE" or "FILE<tab>VECTORS". For each it writes FILE.out, as lines of
  "error TEXT", "label NAME STATE", "reward NAME", "states|transitions NAME STATE VALUE" and "vector K STATE VALUE", and the matrix to FILE.mtx.
*/
#include "program/io/load/load.h"
#include "program/io/write/output.h"

typedef struct {
  Input       input;
  const char *path, *vectors;
  FILE       *out;
} Job;

static PetscErrorCode ShowVector(const Job *job, const char key[], const char name[], Vec vector)
{
  const PetscScalar *value;
  PetscInt           start, end, first, last;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(vector, &start, &end));
  PetscCall(MatGetOwnershipRange(job->input.matrix, &first, &last));
  PetscCheck(start == first && end == last, PETSC_COMM_SELF, PETSC_ERR_PLIB, "the vector is not distributed like the rows");
  PetscCall(VecGetArrayRead(vector, &value));
  for (PetscInt i = start; i < end; i++)
    PetscCall(PetscSynchronizedFPrintf(job->input.comm, job->out, "%s %s %lld %.17e\n", key, name, (Count)i, (double)PetscRealPart(value[i - start])));
  PetscCall(PetscSynchronizedFlush(job->input.comm, job->out));
  PetscCall(VecRestoreArrayRead(vector, &value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShowRewards(Job *job)
{
  Input        *input = &job->input;
  const Reward *reward;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < input->rewards.count; k++) {
    Shown name = input->rewards.names.count ? Show(NamesGet(&input->rewards.names, k)) : (Shown){""};

    PetscCallMPI(MPI_Bcast(name.text, sizeof(name.text), MPI_CHAR, 0, input->comm));
    PetscCall(InputFindReward(input, name.text, &reward));
    PetscCall(PetscFPrintf(input->comm, job->out, "reward %s\n", name.text));
    for (int part = 0; part < REWARD_PARTS; part++)
      if (reward->part[part]) PetscCall(ShowVector(job, part == ON_STATES ? "states" : "transitions", name.text, reward->part[part]));
  }
  PetscCall(InputFindReward(input, "no such structure", &reward));
  PetscCheck(!reward, PETSC_COMM_SELF, PETSC_ERR_PLIB, "an unknown name was found");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadAndShow(void *context)
{
  Job          *job    = context;
  const Labels *labels = &job->input.labels;
  char          text[PETSC_MAX_PATH_LEN];
  PetscInt      count;
  Vec          *vectors;

  PetscFunctionBeginUser;
  PetscCall(InputLoad(&job->input, job->path));
  PetscCall(PetscSNPrintf(text, sizeof(text), "%s.mtx", job->path));
  PetscCall(WriteMarket(&job->input, text));
  for (size_t k = 0; k < labels->count; k++) (void)fprintf(job->out, "label %s %lld\n", Show(NamesGet(&labels->names, labels->pairs[k].label)).text, (Count)labels->pairs[k].state);
  PetscCall(ShowRewards(job));
  if (!job->vectors) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InputLoadVectors(&job->input, job->vectors, &count, &vectors, NULL));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(PetscSNPrintf(text, sizeof(text), "%d", (int)k));
    PetscCall(ShowVector(job, "vector", text, vectors[k]));
  }
  PetscCall(VecDestroyVecs(count, &vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char *argv[])
{
  char  line[2 * PETSC_MAX_PATH_LEN], out[sizeof(line) + 8];
  FILE *list;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  list = argc > 1 ? fopen(argv[1], "r") : NULL;
  PetscCheck(list, PETSC_COMM_WORLD, PETSC_ERR_FILE_OPEN, "give a list of files");
  while (fgets(line, sizeof(line), list)) {
    Job     job = {.input = {.comm = PETSC_COMM_WORLD, .options = {.use = USE_COPY}}, .path = strtok(line, "\t\n")};
    Failure failure;

    job.vectors = strtok(NULL, "\t\n");
    PetscCall(PetscSNPrintf(out, sizeof(out), "%s.out", job.path));
    PetscCall(PetscFOpen(PETSC_COMM_WORLD, out, "w", &job.out));
    PetscCall(Attempt(LoadAndShow, &job, &failure));
    if (failure.text[0]) PetscCall(PetscFPrintf(PETSC_COMM_WORLD, job.out, "error %s\n", failure.text));
    PetscCall(PetscFClose(PETSC_COMM_WORLD, job.out));
    PetscCall(InputDestroy(&job.input));
  }
  (void)fclose(list);
  PetscCall(PetscFinalize());
  return 0;
}
