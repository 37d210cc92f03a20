/* From a model's name to its matrix. Each rank generates its own rows, twice: to count them, and to store them. */
#include "program/models/family.h"

static PetscErrorCode FindFamily(MPI_Comm comm, const char spec[], const ModelFamily **family)
{
  const size_t length     = strcspn(spec, ":");
  char         known[256] = "";

  PetscFunctionBeginUser;
  for (*family = ModelFamilies; (*family)->name; ++*family) {
    if (strlen((*family)->name) == length && !strncmp((*family)->name, spec, length)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscSNPrintf(known + strlen(known), sizeof(known) - strlen(known), " %s:%s", (*family)->name, (*family)->arguments));
  }
  SETERRQ(comm, PETSC_ERR_USER_INPUT, "unknown model '%s'; the models are%s", spec, known);
}

static PetscErrorCode ParseArguments(MPI_Comm comm, const char spec[], const ModelFamily *family, Model *model)
{
  const char *next  = spec + strlen(family->name);
  int         count = 0;

  PetscFunctionBeginUser;
  for (int k = 0; k < MODEL_MAX_ARGUMENTS; k++) model->argument[k] = 1;
  while (count < family->required + family->optional && *next == (count ? ',' : ':') && next[1] >= '0' && next[1] <= '9') {
    const PetscInt64 least = count ? 1 : family->least_first, most = count ? PETSC_INT_MAX : family->most_first;
    char            *end;
    const PetscInt64 value = strtoll(next + 1, &end, 10);

    PetscCheck(value >= least && value <= most, comm, PETSC_ERR_USER_INPUT, "model '%s': argument %d must lie between %" PetscInt64_FMT " and %" PetscInt64_FMT, spec, count + 1,
               least, most);
    model->argument[count++] = value;
    next                     = end;
  }
  PetscCheck(count >= family->required && !*next, comm, PETSC_ERR_USER_INPUT, "model '%s': expected %s:%s with positive whole numbers", spec, family->name, family->arguments);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row of Q, with ascending columns. */
static void GenerateRow(const ModelFamily *family, const Model *model, PetscInt state, PetscInt *length, PetscInt column[], PetscScalar value[])
{
  Moves     moves;
  PetscReal out = 0;
  PetscInt  n = 1, diagonal = 0;

  moves.count = 0;
  family->moves(model, state, &moves);
  column[0] = state;
  for (PetscInt k = 0; k < moves.count; k++) {
    const PetscInt target = moves.target[k];
    PetscInt       place  = n;

    if (target == state || moves.rate[k] == 0) continue;
    out += moves.rate[k];
    while (place > 0 && column[place - 1] > target) place--;
    if (place > 0 && column[place - 1] == target) {
      value[place - 1] += moves.rate[k];
      continue;
    }
    for (PetscInt later = n++; later > place; later--) {
      column[later] = column[later - 1];
      value[later]  = value[later - 1];
    }
    column[place] = target;
    value[place]  = moves.rate[k];
    diagonal += target < state;
  }
  value[diagonal] = 0 - out;
  *length         = n;
}

/* Judges from a sample of rows, so that a model that cannot fit is refused before anything is allocated. */
static PetscErrorCode CheckSize(MPI_Comm comm, const char spec[], const ModelFamily *family, const Model *model, double states)
{
  const int   samples = 1009;
  PetscInt    length, column[MODEL_MAX_MOVES + 1];
  PetscScalar value[MODEL_MAX_MOVES + 1] = {0};
  PetscMPIInt size;
  double      entries = 0;

  PetscFunctionBeginUser;
  PetscCheck(states < PetscMin((double)PETSC_INT_MAX, 1e15), comm, PETSC_ERR_USER_INPUT, "model '%s' has %.3g states, more than this PETSc can number", spec, states);
  PetscCallMPI(MPI_Comm_size(comm, &size));
  for (int k = 0; k < samples; k++) {
    GenerateRow(family, model, (PetscInt)(states * (k + 0.5) / samples), &length, column, value);
    entries += (double)length * states / samples;
  }
  PetscCheck(entries / size < (double)PETSC_INT_MAX, comm, PETSC_ERR_USER_INPUT, "model '%s' has about %.2g entries; use more ranks, or a PETSc with 64-bit indices", spec,
             entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelCreate(MPI_Comm comm, const char spec[], Mat *Q)
{
  const ModelFamily *family;
  Model              model;
  PetscInt           n                          = PETSC_DECIDE, N, start, end, length, *inside, *outside, column[MODEL_MAX_MOVES + 1];
  PetscScalar        value[MODEL_MAX_MOVES + 1] = {0};
  double             states;

  PetscFunctionBeginUser;
  PetscCall(FindFamily(comm, spec, &family));
  PetscCall(ParseArguments(comm, spec, family, &model));
  states = family->prepare(&model);
  PetscCall(CheckSize(comm, spec, family, &model, states));
  N = (PetscInt)states;
  PetscCall(PetscSplitOwnership(comm, &n, &N));
  PetscCallMPI(MPI_Scan(&n, &end, 1, MPIU_INT, MPI_SUM, comm));
  start = end - n;

  PetscCall(PetscCalloc2(n, &inside, n, &outside));
  for (PetscInt i = 0; i < n; i++) {
    GenerateRow(family, &model, start + i, &length, column, value);
    for (PetscInt k = 0; k < length; k++) inside[i] += column[k] >= start && column[k] < end;
    outside[i] = length - inside[i];
  }
  PetscCall(MatCreateAIJ(comm, n, n, N, N, 0, inside, 0, outside, Q));
  PetscCall(PetscFree2(inside, outside));

  for (PetscInt state = start; state < end; state++) {
    GenerateRow(family, &model, state, &length, column, value);
    PetscCall(MatSetValues(*Q, 1, &state, length, column, value, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*Q, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*Q, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelGetKind(MPI_Comm comm, const char spec[], ModelKind *kind)
{
  const ModelFamily *family;

  PetscFunctionBeginUser;
  PetscCall(FindFamily(comm, spec, &family));
  *kind = family->kind;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelPrintList(MPI_Comm comm)
{
  PetscFunctionBeginUser;
  for (const ModelFamily *family = ModelFamilies; family->name; family++) {
    char usage[32];

    PetscCall(PetscSNPrintf(usage, sizeof(usage), "%s:%s", family->name, family->arguments));
    PetscCall(PetscPrintf(comm, "  %-14s %s\n", usage, family->description));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
