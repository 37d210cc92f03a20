/* The labels and the reward structures of an input. */
#include "program/io/input/input.h"

PetscErrorCode LabelsAdd(Labels *labels, PetscInt label, PetscInt state)
{
  PetscFunctionBeginUser;
  PetscCall(Reserve(labels->pairs, labels->capacity, labels->count + 1));
  labels->pairs[labels->count++] = (Labelled){label, state};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The names come each with a zero byte behind it. */
static PetscErrorCode AppendLabels(Labels *all, Span names, size_t count, const Labelled pairs[])
{
  PetscInt *label    = NULL;
  size_t    capacity = 0;

  PetscFunctionBeginUser;
  for (size_t k = 0; names.begin < names.end; k++, names.begin += strlen(names.begin) + 1) {
    PetscCall(Reserve(label, capacity, k + 1));
    PetscCall(NamesAdd(&all->names, (Field){SpanOf(names.begin), false}, &label[k]));
  }
  for (size_t k = 0; label && k < count; k++) PetscCall(LabelsAdd(all, label[pairs[k].label], pairs[k].state));
  PetscCall(PetscFree(label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeLabels(void *all, const char bytes[], size_t size)
{
  const size_t count = *(const size_t *)bytes;
  const char  *pairs = bytes + sizeof(count);

  return AppendLabels(all, (Span){pairs + count * sizeof(Labelled), bytes + size}, count, (const Labelled *)pairs);
}

PetscErrorCode LabelsGather(MPI_Comm comm, const Labels *own, Labels *all)
{
  size_t size = sizeof(own->count) + own->count * sizeof(Labelled), used = size;
  char  *bytes;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < own->names.count; k++) size += SpanLength(NamesGet(&own->names, k)) + 1;
  PetscCall(PetscCalloc1(size, &bytes));
  memcpy(bytes, &own->count, sizeof(own->count));
  PetscCall(PetscMemcpy(bytes + sizeof(own->count), own->pairs, own->count * sizeof(Labelled)));
  for (PetscInt k = 0; k < own->names.count; k++) {
    const Span name = NamesGet(&own->names, k);

    memcpy(bytes + used, name.begin, SpanLength(name));
    used += SpanLength(name) + 1;
  }
  PetscCall(GatherInTurn(comm, bytes, size, TakeLabels, all));
  PetscCall(PetscFree(bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LabelsDestroy(Labels *labels)
{
  PetscFunctionBeginUser;
  PetscCall(NamesDestroy(&labels->names));
  PetscCall(PetscFree(labels->pairs));
  *labels = (Labels){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LocateReward(Input *input, Span name, PetscErrorCode (*locate)(Names *, Field, PetscInt *), PetscInt *place)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(input->comm, &rank));
  if (rank == 0) PetscCall(locate(&input->rewards.names, (Field){name, false}, place));
  PetscCallMPI(MPI_Bcast(place, 1, MPIU_INT, 0, input->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputFindReward(Input *input, const char name[], const Reward **reward)
{
  PetscInt place = -1;

  PetscFunctionBeginUser;
  PetscCall(LocateReward(input, SpanOf(name), NamesFind, &place));
  *reward = place < 0 ? NULL : &input->rewards.list[place];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputAddReward(Input *input, Span name, PetscInt *place)
{
  Rewards *rewards = &input->rewards;

  PetscFunctionBeginUser;
  PetscCall(LocateReward(input, name, NamesAdd, place));
  PetscCall(Reserve(rewards->list, rewards->capacity, (size_t)*place + 1));
  if (*place == rewards->count) rewards->list[rewards->count++] = (Reward){{NULL, NULL}};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RewardsDestroy(Rewards *rewards)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < rewards->count; k++)
    for (int part = 0; part < REWARD_PARTS; part++) PetscCall(VecDestroy(&rewards->list[k].part[part]));
  PetscCall(PetscFree(rewards->list));
  PetscCall(NamesDestroy(&rewards->names));
  *rewards = (Rewards){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
