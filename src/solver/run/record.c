/* The record of a run: its beginning, its rounds, its end, and what can be asked afterwards. */
#include "solver/run/solver.h"
#include <petsctime.h>

PetscClassId FSAISING_CLASSID;

PetscErrorCode SolverBegin(FSAISing solver, Mat A)
{
  PetscInt states;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidHeaderSpecific(A, MAT_CLASSID, 2);
  PetscCheckSameComm(solver, 1, A, 2);
  PetscCall(MatGetSize(A, &states, NULL));
  PetscCheck(states > 0, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_SIZ, "The matrix has no rows");
  PetscCall(PetscTime(&solver->start));
  solver->setupSeconds = solver->seconds = solver->estimate = solver->residual = solver->inconsistency = 0;
  solver->iterations = solver->rounds = solver->classes = 0;
  solver->inconsistentState                             = -1;
  solver->method[0] = solver->message[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCheckVector(FSAISing solver, Mat A, Vec v, const char name[])
{
  PetscInt  rows, length;
  PetscBool differs;

  PetscFunctionBegin;
  PetscCheck(v, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_NULL, "The %s is NULL", name);
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(VecGetLocalSize(v, &length));
  differs = (PetscBool)(rows != length);
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)solver), &differs));
  PetscCheck(!differs, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_SIZ, "The %s must have the size and the row layout of the matrix", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run that needs several methods names each once. */
PetscErrorCode SolverNoteMethod(FSAISing solver, const char name[])
{
  const size_t length = strlen(name);

  PetscFunctionBegin;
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
  PetscCall(PetscTime(&now));
  solver->rounds++;
  if (solver->printRounds)
    PetscCall(PetscPrintf(PetscObjectComm((PetscObject)solver), "round %3" PetscInt_FMT ": estimate %.2e after %" PetscInt_FMT " iterations and %.2f s\n", solver->rounds,
                          (double)estimate, solver->iterations, now - solver->start));
  if (solver->monitor) PetscCall(solver->monitor(solver, solver->rounds, estimate, now - solver->start, solver->monitorContext));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverEnd(FSAISing solver, FSAISingStatus outcome, FSAISingStatus *status)
{
  PetscLogDouble now;

  PetscFunctionBegin;
  PetscCall(PetscTime(&now));
  solver->seconds = now - solver->start;
  if (!solver->method[0]) PetscCall(SolverNoteMethod(solver, "direct"));
  if (status) *status = outcome;
  else PetscCheck(outcome == FSAISING_CONVERGED, PetscObjectComm((PetscObject)solver), PETSC_ERR_NOT_CONVERGED, "%s", solver->message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends the run as converged if the estimate meets the tolerance, and otherwise says what to try. */
PetscErrorCode SolverEndByEstimate(FSAISing solver, const char quantity[], FSAISingStatus *status)
{
  const PetscBool met    = (PetscBool)(solver->estimate <= solver->tolerance);
  const char     *advice = "The problem is too ill-conditioned for double precision: see whether very weak links can be dropped, or the parts that they join be solved apart";

  PetscFunctionBegin;
  if (solver->estimate < 1e-3) advice = "Try a tolerance above that figure";
  if (solver->choice != CHOICE_AUTOMATIC && solver->estimate > 1e-12) advice = "Try the automatic method, without -pc_type and -ksp_type";
  if (!SolverMayIterate(solver)) advice = "Try a larger -ksp_max_it";
  if (!met)
    PetscCall(PetscSNPrintf(solver->message, sizeof(solver->message), "Reached %s of %.2e after %" PetscInt_FMT " iterations, but the tolerance is %.2e. %s.", quantity,
                            (double)solver->estimate, solver->iterations, (double)solver->tolerance, advice));
  PetscCall(SolverEnd(solver, met ? FSAISING_CONVERGED : FSAISING_NOT_CONVERGED, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingGetMethod - Gets the methods that the last run used

  Not Collective

  Input Parameter:
. solver - the solver

  Output Parameter:
. method - their names, separated by commas; valid until the next run

  Level: intermediate

.seealso: `FSAISingStationary()`, `FSAISingSolve()`
@*/
PetscErrorCode FSAISingGetMethod(FSAISing solver, const char *method[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscAssertPointer(method, 2);
  *method = solver->method;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingGetIterations - Gets the Krylov iterations of the last run

  Not Collective

  Input Parameter:
. solver - the solver

  Output Parameter:
. iterations - their number, over all rounds

  Level: intermediate

.seealso: `FSAISingStationary()`, `FSAISingSolve()`
@*/
PetscErrorCode FSAISingGetIterations(FSAISing solver, PetscInt *iterations)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscAssertPointer(iterations, 2);
  *iterations = solver->iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingGetErrorEstimate - Gets the accuracy of the last run

  Not Collective

  Input Parameter:
. solver - the solver

  Output Parameters:
+ estimate - the estimate of the quantity that the tolerance bounds, or `NULL`
- residual - the relative residual, or `NULL`

  Level: intermediate

  Note:
  The residual of a distribution is the sum of the net flows, in magnitude, over the total flow.

.seealso: `FSAISingStationary()`, `FSAISingSolve()`
@*/
PetscErrorCode FSAISingGetErrorEstimate(FSAISing solver, PetscReal *estimate, PetscReal *residual)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  if (estimate) *estimate = solver->estimate;
  if (residual) *residual = solver->residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingGetTimes - Gets the wall time of the last run

  Not Collective

  Input Parameter:
. solver - the solver

  Output Parameters:
+ setup - the seconds spent on preconditioners and elimination, or `NULL`
- solve - all other seconds, or `NULL`

  Level: intermediate

.seealso: `FSAISingStationary()`, `FSAISingSolve()`
@*/
PetscErrorCode FSAISingGetTimes(FSAISing solver, PetscReal *setup, PetscReal *solve)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  if (setup) *setup = solver->setupSeconds;
  if (solve) *solve = solver->seconds - solver->setupSeconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingGetClassCount - Gets the number of closed classes that the last run found

  Not Collective

  Input Parameter:
. solver - the solver

  Output Parameter:
. count - the number

  Level: intermediate

.seealso: `FSAISingStationary()`, `FSAISingSolve()`
@*/
PetscErrorCode FSAISingGetClassCount(FSAISing solver, PetscInt *count)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscAssertPointer(count, 2);
  *count = solver->classes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingGetMessage - Gets what the last run has to tell the user

  Not Collective

  Input Parameter:
. solver - the solver

  Output Parameter:
. message - after a failure, what was reached and what to try; after `FSAISingSolve()`, how the solution was fixed; else empty

  Level: intermediate

.seealso: `FSAISingStationary()`, `FSAISingSolve()`
@*/
PetscErrorCode FSAISingGetMessage(FSAISing solver, const char *message[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscAssertPointer(message, 2);
  *message = solver->message;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingGetInconsistency - Gets where the right-hand side of the last `FSAISingSolve()` left the range

  Not Collective

  Input Parameter:
. solver - the solver

  Output Parameters:
+ state    - the smallest state of the worst component, -1 if there is none, or `NULL`
- residual - the 2-norm of the smallest possible residual, or `NULL`

  Level: intermediate

.seealso: `FSAISingStationary()`, `FSAISingSolve()`
@*/
PetscErrorCode FSAISingGetInconsistency(FSAISing solver, PetscInt *state, PetscReal *residual)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  if (state) *state = solver->inconsistentState;
  if (residual) *residual = solver->inconsistency;
  PetscFunctionReturn(PETSC_SUCCESS);
}
