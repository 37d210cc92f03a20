/* The record of a run: its beginning, its rounds and its end. */
#include "solver/run/krylov.h"
#include <petsctime.h>

PetscClassId  FSAISING_CLASSID;
PetscLogEvent FSAISING_Arrange, FSAISING_Classes, FSAISING_Eliminate, FSAISING_Sweep, FSAISING_Lump, FSAISING_Certify, FSAISING_Check;

PetscErrorCode SolverBegin(FSAISing solver, Mat A)
{
  PetscInt states;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidHeaderSpecific(A, MAT_CLASSID, 2);
  PetscCheckSameComm(solver, 1, A, 2);
  PetscCall(MatGetSize(A, &states, NULL));
  PetscCheck(states > 0, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_SIZ, "The matrix has no rows");
  PetscCall(SolverReadChoice(solver));
  PetscCall(PetscTime(&solver->start));
  solver->setupSeconds = solver->seconds = solver->residual = solver->inconsistency = solver->perturbation = solver->tail = 0;
  solver->distribution.id                                                                                                 = 0;
  solver->iterations = solver->rounds = solver->classes = 0;
  solver->accuracy                                      = EXACT;
  solver->status                                        = FSAISING_NOT_RUN;
  solver->auxiliary = solver->stopped = PETSC_FALSE;
  solver->inconsistentState           = -1;
  solver->method[0] = solver->message[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckLength(PetscLayout map, Vec v, const char name[])
{
  PetscInt  length;
  PetscBool differs;

  PetscFunctionBegin;
  PetscCheck(v, map->comm, PETSC_ERR_ARG_NULL, "The %s is NULL", name);
  PetscCall(VecGetLocalSize(v, &length));
  differs = (PetscBool)(map->n != length);
  PetscCall(ReduceAny(map->comm, &differs));
  PetscCheck(!differs, map->comm, PETSC_ERR_ARG_SIZ, "The %s must have the size and the row layout of the matrix", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckVector(Mat A, Vec v, const char name[])
{
  PetscLayout map;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &map, NULL));
  PetscCall(CheckLength(map, v, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCreateChain(FSAISing solver, Mat A, Graph *chain)
{
  return ChainCreate(A, (PetscBool)(solver->orientation == FSAISING_BY_ROWS), chain);
}

PetscErrorCode SolverFindClasses(FSAISing solver, const Graph *chain, Sets *classes)
{
  PetscFunctionBegin;
  SolverLogged(FSAISING_Classes, solver, ChainClosedClasses(chain, FORWARD, classes));
  solver->classes = classes->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run that needs several methods names each once. */
PetscErrorCode SolverNoteMethod(FSAISing solver, const char name[])
{
  const size_t length = strlen(name);

  PetscFunctionBegin;
  PetscCall(PetscInfo(solver, "Using %s%s\n", name, solver->auxiliary ? " for an auxiliary solve" : ""));
  if (solver->auxiliary) PetscFunctionReturn(PETSC_SUCCESS);
  for (const char *at = strstr(solver->method, name); at; at = strstr(at + 1, name))
    if (!at[length] || at[length] == ',') PetscFunctionReturn(PETSC_SUCCESS);
  if (solver->method[0]) PetscCall(PetscStrlcat(solver->method, ", ", sizeof(solver->method)));
  PetscCall(PetscStrlcat(solver->method, name, sizeof(solver->method)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverEndRound(FSAISing solver, PetscReal estimate)
{
  PetscLogDouble now;

  PetscFunctionBegin;
  if (solver->auxiliary || solver->alone) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscTime(&now));
  solver->rounds++;
  if (solver->printRounds)
    PetscCall(PetscPrintf(PetscObjectComm((PetscObject)solver), "round %3" PetscInt_FMT ": estimate %.2e after %" PetscInt_FMT " iterations and %.2f s\n", solver->rounds,
                          (double)estimate, solver->iterations, now - solver->start));
  if (solver->monitor) PetscCall(solver->monitor(solver, solver->rounds, estimate, now - solver->start, solver->monitorContext));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After each rank has worked alone, all get the worst accuracy, the most iterations, and every method. That ends a round. */
PetscErrorCode SolverRejoin(FSAISing solver, Accuracy *accuracy)
{
  const MPI_Comm comm    = PetscObjectComm((PetscObject)solver);
  PetscReal      most[4] = {accuracy->error, !accuracy->proved, (PetscReal)solver->iterations, solver->setupSeconds};
  char(*methods)[sizeof(solver->method)];
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCall(ReduceReals(comm, MPIU_MAX, 4, most));
  *accuracy            = (Accuracy){most[0], (PetscBool)(most[1] == 0)};
  solver->iterations   = (PetscInt)most[2];
  solver->setupSeconds = most[3];
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscMalloc1(size, &methods));
  PetscCallMPI(MPI_Allgather(solver->method, sizeof(*methods), MPI_CHAR, methods, sizeof(*methods), MPI_CHAR, comm));
  if (!solver->auxiliary) solver->method[0] = 0;
  for (PetscMPIInt r = 0; r < size && !solver->auxiliary; r++) {
    for (char *name = methods[r], *end; *name; name = end) {
      end = name + strcspn(name, ",");
      if (*end) *end++ = 0;
      PetscCall(SolverNoteMethod(solver, name + (*name == ' ')));
    }
  }
  PetscCall(PetscFree(methods));
  PetscCall(SolverEndRound(solver, PetscMin(accuracy->error, 2)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverEnd(FSAISing solver, FSAISingStatus outcome, FSAISingStatus *status)
{
  PetscLogDouble now;

  PetscFunctionBegin;
  PetscCall(PetscTime(&now));
  solver->seconds = now - solver->start;
  if (!solver->method[0]) PetscCall(SolverNoteMethod(solver, "direct"));
  solver->status = outcome;
  if (solver->fromOptions) PetscCall(PetscObjectViewFromOptions((PetscObject)solver, NULL, "-fsaising_view"));
  if (status) *status = outcome;
  else PetscCheck(outcome == FSAISING_CONVERGED, PetscObjectComm((PetscObject)solver), PETSC_ERR_NOT_CONVERGED, "%s", solver->message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends the run by its accuracy, which is that of `quantity`. Says what to try after a failure, and warns of an answer without a proof. */
PetscErrorCode SolverConclude(FSAISing solver, const char quantity[], FSAISingStatus *status)
{
  const Accuracy  accuracy = solver->perturbation > 0 ? OfProduct(solver->accuracy, Proved(solver->perturbation)) : solver->accuracy;
  const PetscBool met      = (PetscBool)(accuracy.error <= solver->tolerance);
  const char     *advice   = "The problem is too ill-conditioned for double precision: see whether very weak links can be dropped, or the parts that they join be solved apart";
  char            before[sizeof(solver->message)];

  PetscFunctionBegin;
  solver->accuracy = accuracy;
  if (accuracy.error < 1e-3) advice = "Try a tolerance above that figure";
  if (solver->choice != CHOICE_AUTOMATIC && accuracy.error > 1e-12) advice = "Try the automatic method, without -pc_type and -ksp_type";
  if (!SolverMayIterate(solver)) advice = "Try a larger -ksp_max_it";
  PetscCall(PetscStrncpy(before, solver->message, sizeof(before)));
  if (solver->stopped) {
    solver->accuracy = (Accuracy){PetscMax(accuracy.error, 2), PETSC_FALSE}; /* parts of the answer may be missing */
    PetscCall(PetscStrncpy(solver->message, "The run was stopped.", sizeof(solver->message)));
    PetscFunctionReturn(SolverEnd(solver, FSAISING_NOT_CONVERGED, status));
  }
  if (!met)
    PetscCall(PetscSNPrintf(solver->message, sizeof(solver->message), "Reached %s of %.2e on %s after %" PetscInt_FMT " iterations, but the tolerance is %.2e. %s.",
                            accuracy.proved ? "a bound" : "an estimate", (double)accuracy.error, quantity, solver->iterations, (double)solver->tolerance, advice));
  else if (!accuracy.proved)
    PetscCall(PetscSNPrintf(solver->message, sizeof(solver->message), "The answer is unproved%s: no bound on %s meets the tolerance, and %.2e is only an estimate.%s%s",
                            solver->requireProof ? ", and a proof is required" : "", quantity, (double)accuracy.error, *before ? " " : "", before));
  PetscCall(SolverEnd(solver, met && (accuracy.proved || !solver->requireProof) ? FSAISING_CONVERGED : FSAISING_NOT_CONVERGED, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}
