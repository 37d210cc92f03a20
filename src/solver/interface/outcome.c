/* What can be asked after a run. */
#include "kernel/kernel.h"
#include "solver/run/solver.h"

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
  FSAISingGetIterations - Gets the iterations of the last run

  Not Collective

  Input Parameter:
. solver - the solver

  Output Parameter:
. iterations - their number, over all rounds and with those for the proof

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
+ estimate - the bound on the quantity that the tolerance applies to, or an estimate where there is none; or `NULL`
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
  if (estimate) *estimate = solver->accuracy.error;
  if (residual) *residual = solver->residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingGetErrorBound - Gets what is proved about the last run's answer

  Not Collective

  Input Parameter:
. solver - the solver

  Output Parameters:
+ proved - whether there is a bound, or `NULL`
- bound  - the bound on the quantity that the tolerance applies to, rounding included, and infinity if there is none; or `NULL`

  Level: beginner

  Note:
  A run that converged without a proof has only `FSAISingGetErrorEstimate()`. One that did not converge may have a bound above the tolerance.

.seealso: `FSAISingSetRequireProof()`, `FSAISingGetErrorEstimate()`
@*/
PetscErrorCode FSAISingGetErrorBound(FSAISing solver, PetscBool *proved, PetscReal *bound)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  if (proved) *proved = solver->accuracy.proved;
  if (bound) *bound = solver->accuracy.proved ? solver->accuracy.error : NO_PROOF;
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
. message - after a failure, what was reached and what to try; else a warning that the answer is unproved, how the solution of a singular system was fixed, or nothing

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

/*@
  FSAISingView - Prints the settings of a solver, and the outcome of its last run

  Collective

  Input Parameters:
+ solver - the solver
- viewer - an ASCII viewer, or `NULL` for standard output

  Options Database Key:
. -fsaising_view - print this after each run

  Level: beginner

.seealso: `FSAISingCreate()`, `FSAISingGetKSP()`
@*/
PetscErrorCode FSAISingView(FSAISing solver, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  if (!viewer) PetscCall(PetscViewerASCIIGetStdout(PetscObjectComm((PetscObject)solver), &viewer));
  PetscValidHeaderSpecific(viewer, PETSC_VIEWER_CLASSID, 2);
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectPrintClassNamePrefixType((PetscObject)solver, viewer));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "tolerance: %g%s%s\n", (double)solver->tolerance, solver->relative ? ", relative" : "", solver->requireProof ? ", proof required" : ""));
  PetscCall(PetscViewerASCIIPrintf(viewer, "chains by %s, %s initial guess\n", solver->orientation == FSAISING_BY_ROWS ? "rows" : "columns", solver->guess ? "nonzero" : "no"));
  PetscCall(KernelsView(viewer, ""));
  if (solver->status != FSAISING_NOT_RUN) {
    PetscCall(PetscViewerASCIIPrintf(viewer, "method: %s (%s)\n", solver->method, solver->choice == CHOICE_AUTOMATIC ? "automatic" : "the user's"));
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s after %" PetscInt_FMT " iterations, with %s of %.3g\n", solver->status == FSAISING_CONVERGED ? "converged" : "not converged",
                                     solver->iterations, solver->accuracy.proved ? "a proved bound" : "an unproved estimate", (double)solver->accuracy.error));
  }
  if (solver->ksp && ((PetscObject)solver->ksp)->type_name) PetscCall(KSPView(solver->ksp, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
