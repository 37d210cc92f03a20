/* The command stationary: the distribution, or the measures that are taken of it. */
#include "program/cli/cli.h"

/* A measure whose bound leaves it fewer than three digits gets a warning. */
#define FEW_DIGITS 1e-3

PetscErrorCode LoadMeasures(Run *run, Vec *measures[])
{
  const Arguments *arguments = run->arguments;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(arguments->measures + 1, measures));
  for (int k = 0; k < arguments->measures; k++) {
    if (arguments->is_sum[k]) PetscCall(LoadIndicator(&run->input, "-sum", arguments->measure[k], *measures + k));
    else PetscCall(LoadReward(&run->input, arguments->measure[k], *measures + k));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DestroyMeasures(const Run *run, Vec *measures[])
{
  PetscFunctionBeginUser;
  for (int k = 0; *measures && k < run->arguments->measures; k++) PetscCall(VecDestroy(*measures + k));
  PetscCall(PetscFree(*measures));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveMeasures(Run *run, Vec x, const Vec measures[], PetscInt classes)
{
  const Arguments *arguments        = run->arguments;
  PetscReal        values[MEASURES] = {0}, bounds[MEASURES] = {0};

  PetscFunctionBeginUser;
  InputCheck(classes == 1, &run->input, "there are %lld closed classes, so the long run depends on the start; give %s", (Count)classes,
             Given(run, OPTION_TELEPORT) ? "-teleport a probability above 0" : "-initial STATES");
  if (run->status == FSAISING_CONVERGED) PetscCall(FSAISingMeasure(run->solver, x, arguments->measures, measures, values, bounds, &run->status));
  if (!Answered(run)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int k = 0; k < arguments->measures; k++)
    if (isfinite(bounds[k]) && bounds[k] > PetscMax(FEW_DIGITS, 2 * arguments->tolerance) * PetscAbsReal(values[k]))
      Warn(run->comm, arguments->measure[k], "the value %.3g is known only to within %.2g%s", (double)values[k], (double)bounds[k],
           Given(run, OPTION_RELATIVE) ? "" : "; -relative finds small values to the tolerance");
  PetscCall(run->give(run, (Answer){ANSWER_MEASURES, arguments->measures, .values = values, .bounds = bounds}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveDistribution(Run *run, Vec x, PetscInt classes)
{
  Column    columns[2] = {{.word = "probability", .state = -1, .values = x}, {.word = "class", .state = -1, .states = true}};
  PetscInt *first      = NULL;

  PetscFunctionBeginUser;
  if (!Answered(run)) PetscFunctionReturn(PETSC_SUCCESS);
  if (classes > 1) {
    Warn(
        run->comm, run->input.name,
        "there are %lld closed classes, so the distribution is not unique: each class, named after its first state, sums to 1; -initial STATE gives the long-run average from one state",
        (Count)classes);
    PetscCall(NameClasses(run, 0, &classes, &first, &columns[1].values));
  }
  PetscCall(run->give(run, (Answer){ANSWER_COLUMNS, columns[1].values ? 2 : 1, .columns = columns}));
  PetscCall(PetscFree(first));
  PetscCall(VecDestroy(&columns[1].values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Vec x, start, jumps, *measures;
} Vectors;

static PetscErrorCode FindLongRun(Run *run, Vectors *v)
{
  Input   *input   = &run->input;
  PetscInt classes = 1;

  PetscFunctionBeginUser;
  InputCheck(!Given(run, OPTION_TELEPORT) || input->kind == KIND_DTMC || input->kind == KIND_GRAPH, input, "-teleport needs a DTMC or a graph, but this is a %s",
             KindNames[input->kind]);
  PetscCall(MatCreateVecs(input->matrix, NULL, &v->x));
  if (Given(run, OPTION_INITIAL)) PetscCall(LoadWeights(input, "-initial", Given(run, OPTION_INITIAL), true, &v->start));
  if (Given(run, OPTION_TELEPORT_TO)) PetscCall(LoadWeights(input, "-teleport_to", Given(run, OPTION_TELEPORT_TO), false, &v->jumps));
  if (Given(run, OPTION_GUESS)) PetscCall(LoadGuess(run, v->x));
  PetscCall(LoadMeasures(run, &v->measures));
  run->started = MPI_Wtime();
  if (v->start) PetscCall(FSAISingLongRunFrom(run->solver, input->matrix, v->start, v->x, &run->status));
  else if (Given(run, OPTION_TELEPORT)) PetscCall(FSAISingTeleportTo(run->solver, input->matrix, run->arguments->teleport, v->jumps, v->x, &run->status));
  else PetscCall(FSAISingStationary(run->solver, input->matrix, v->x, &run->status));
  if (!v->start) PetscCall(FSAISingGetClassCount(run->solver, &classes));
  PetscCall(run->arguments->measures ? GiveMeasures(run, v->x, v->measures, classes) : GiveDistribution(run, v->x, classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunStationary(Run *run)
{
  Vectors              v    = {0};
  const PetscErrorCode code = FindLongRun(run, &v);

  PetscFunctionBeginUser;
  PetscCall(DestroyMeasures(run, &v.measures));
  PetscCall(VecDestroy(&v.jumps));
  PetscCall(VecDestroy(&v.start));
  PetscCall(VecDestroy(&v.x));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
