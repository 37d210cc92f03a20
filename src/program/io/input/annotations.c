/* The labels and the reward structures of an input. */
#include "program/io/input/input.h"

PetscErrorCode LabelsAdd(Labels *labels, PetscInt label, PetscInt state)
{
  PetscFunctionBeginUser;
  PetscCall(Reserve(labels->pairs, labels->capacity, labels->count + 1));
  labels->pairs[labels->count++] = (Labelled){label, state};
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
