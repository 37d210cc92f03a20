/* Creating a solver, and its settings. */
#include "solver/run/krylov.h"

/* Debian links its PETSc with 64-bit indices to a PT-Scotch with 32-bit ones, which then fails. */
#if defined(PETSC_HAVE_PTSCOTCH) && !defined(PETSC_USE_64BIT_INDICES)
  #define BEST_PARTITIONER MATPARTITIONINGPTSCOTCH
#elif defined(PETSC_HAVE_PARMETIS)
  #define BEST_PARTITIONER MATPARTITIONINGPARMETIS
#else
  #define BEST_PARTITIONER OWN_PARTITIONER
#endif

static const char *const Partitions[] = {"auto", "none", "always", "FSAISingPartition", "FSAISING_PARTITION_", NULL};

/*@
  FSAISingCreate - Creates a solver for Markov chains and graph Laplacians

  Collective

  Input Parameter:
. comm - the communicator of the matrices that it will be given

  Output Parameter:
. solver - the solver

  Level: beginner

.seealso: `FSAISingStationary()`, `FSAISingSolve()`, `FSAISingDestroy()`
@*/
PetscErrorCode FSAISingCreate(MPI_Comm comm, FSAISing *solver)
{
  FSAISing created;

  PetscFunctionBegin;
  PetscAssertPointer(solver, 2);
  PetscCall(FSAISingInitializePackage());
  PetscCall(PetscHeaderCreate(created, FSAISING_CLASSID, "FSAISing", "Solver for Markov chains and Laplacians", "KSP", comm, FSAISingDestroy, FSAISingView));
  PetscCall(PetscObjectChangeTypeName((PetscObject)created, "fsaising"));
  created->tolerance     = 1e-8;
  created->maxIterations = PETSC_INT_MAX;
  PetscCall(PetscStrncpy(created->partitioner, BEST_PARTITIONER, sizeof(created->partitioner)));
  *solver = created;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingDestroy - Destroys a solver

  Collective

  Input Parameter:
. solver - the solver

  Level: beginner

.seealso: `FSAISingCreate()`
@*/
PetscErrorCode FSAISingDestroy(FSAISing *solver)
{
  PetscFunctionBegin;
  if (!*solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscValidHeaderSpecific(*solver, FSAISING_CLASSID, 1);
  if (--((PetscObject)*solver)->refct > 0) *solver = NULL;
  else {
    PetscCall(KSPDestroy(&(*solver)->ksp));
    PetscCall(PetscFree((*solver)->dealing.place));
    PetscCall(PetscHeaderDestroy(solver));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingSetFromOptions - Takes the settings of a solver from the options database

  Collective

  Input Parameter:
. solver - the solver

  Options Database Keys:
+ -fsaising_tol <1e-8> - see `FSAISingSetTolerance()`
. -fsaising_relative   - see `FSAISingSetRelative()`
. -fsaising_require_proof - see `FSAISingSetRequireProof()`
. -fsaising_partition <auto> - see `FSAISingSetPartition()`
. -fsaising_partitioner <type> - likewise
. -fsaising_threads <1> - see `FSAISingSetThreads()`
. -fsaising_kernels <avx512> - the widest instructions to use, if the processor has them: avx512, avx2 or portable
. -fsaising_monitor    - print a line for each round
- -fsaising_view       - see `FSAISingView()`

  Level: beginner

  Note:
  The inner Krylov solver then reads its options too. -pc_type or -ksp_type replaces the automatic choice of method, and
  -ksp_max_it bounds the iterations of a whole run. The solver sets the inner tolerances itself.

.seealso: `FSAISingCreate()`
@*/
PetscErrorCode FSAISingSetFromOptions(FSAISing solver)
{
  PetscReal tolerance;
  PetscBool view;
  PetscEnum partition;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  tolerance = solver->tolerance;
  partition = (PetscEnum)solver->partition;
  PetscObjectOptionsBegin((PetscObject)solver);
  PetscCall(PetscOptionsReal("-fsaising_tol", "The error to reach", "FSAISingSetTolerance", tolerance, &tolerance, NULL));
  PetscCall(PetscOptionsBool("-fsaising_relative", "Bound the relative error of every probability above 1e-25", "FSAISingSetRelative", solver->relative, &solver->relative, NULL));
  PetscCall(PetscOptionsBool("-fsaising_monitor", "Print a line for each round", "FSAISingSetMonitor", solver->printRounds, &solver->printRounds, NULL));
  PetscCall(PetscOptionsBool("-fsaising_require_proof", "Count an answer without a proof as not converged", "FSAISingSetRequireProof", solver->requireProof, &solver->requireProof,
                             NULL));
  PetscCall(PetscOptionsEnum("-fsaising_partition", "Whether the states are dealt out anew over the ranks", "FSAISingSetPartition", Partitions, partition, &partition, NULL));
  PetscCall(PetscOptionsString("-fsaising_partitioner", "A MatPartitioningType, or " OWN_PARTITIONER, "FSAISingSetPartition", solver->partitioner, solver->partitioner,
                               sizeof(solver->partitioner), NULL));
  PetscCall(PetscOptionsName("-fsaising_view", "Print the settings and the outcome after each run", "FSAISingView", &view));
  PetscCall(KernelsSetFromOptions(PetscOptionsObject));
  PetscOptionsEnd();
  PetscCall(FSAISingSetTolerance(solver, tolerance));
  PetscCall(FSAISingSetPartition(solver, (FSAISingPartition)partition));
  solver->fromOptions = PETSC_TRUE;
  PetscCall(SolverReadChoice(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  FSAISingSetOptionsPrefix - Sets the prefix of the options of a solver and of its inner KSP

  Logically Collective

  Input Parameters:
+ solver - the solver
- prefix - without the leading hyphen, or `NULL`

  Level: intermediate

.seealso: `FSAISingSetFromOptions()`, `FSAISingGetKSP()`
@*/
PetscErrorCode FSAISingSetOptionsPrefix(FSAISing solver, const char prefix[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)solver, prefix));
  if (solver->ksp) PetscCall(KSPSetOptionsPrefix(solver->ksp, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingGetKSP - Gets the Krylov solver that finds the corrections to an answer

  Collective

  Input Parameter:
. solver - the solver

  Output Parameter:
. ksp - the KSP, which belongs to the solver

  Level: advanced

  Note:
  Between runs neither the KSP nor its PC has a type unless you set one, which then replaces the automatic choice of method as -ksp_type
  and -pc_type do. Monitors stay, and the most iterations bound those of a whole run. The solver sets the operators and the tolerances.
  Sweeps, elimination, and the solves that only serve a proof do not pass through this KSP.

.seealso: `FSAISingSetFromOptions()`, `FSAISingView()`
@*/
PetscErrorCode FSAISingGetKSP(FSAISing solver, KSP *ksp)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscAssertPointer(ksp, 2);
  if (!solver->ksp) PetscCall(SolverCreateKSP(solver, &solver->ksp));
  *ksp = solver->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingSetTolerance - Sets the error to reach

  Logically Collective

  Input Parameters:
+ solver    - the solver
- tolerance - between 0 and 1; 1e-8 by default

  Options Database Key:
. -fsaising_tol <tolerance> - the same

  Level: intermediate

  Note:
  It bounds the 1-norm error of a distribution, the largest error of absorption probabilities, the relative error of mean times
  and resistances, and the relative residual of a linear system.

.seealso: `FSAISingCreate()`, `FSAISingSetFromOptions()`
@*/
PetscErrorCode FSAISingSetTolerance(FSAISing solver, PetscReal tolerance)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidLogicalCollectiveReal(solver, tolerance, 2);
  PetscCheck(tolerance > 0 && tolerance < 1, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "The tolerance must lie between 0 and 1, but is %g",
             (double)tolerance);
  solver->tolerance = tolerance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingSetRelative - Makes the tolerance of a distribution bound the relative error of every probability above 1e-25

  Logically Collective

  Input Parameters:
+ solver - the solver
- flag   - `PETSC_FALSE` by default

  Options Database Key:
. -fsaising_relative - the same

  Level: intermediate

.seealso: `FSAISingCreate()`, `FSAISingSetFromOptions()`
@*/
PetscErrorCode FSAISingSetRelative(FSAISing solver, PetscBool flag)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidLogicalCollectiveBool(solver, flag, 2);
  solver->relative = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingSetRequireProof - Makes an answer whose error is only estimated end as `FSAISING_NOT_CONVERGED`

  Logically Collective

  Input Parameters:
+ solver - the solver
- flag   - `PETSC_FALSE` by default

  Options Database Key:
. -fsaising_require_proof - the same

  Level: intermediate

.seealso: `FSAISingGetErrorBound()`, `FSAISingSetFromOptions()`
@*/
PetscErrorCode FSAISingSetRequireProof(FSAISing solver, PetscBool flag)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidLogicalCollectiveBool(solver, flag, 2);
  solver->requireProof = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingSetOrientation - Tells whether the rows or the columns of a chain's matrix are the source states

  Logically Collective

  Input Parameters:
+ solver      - the solver
- orientation - `FSAISING_BY_ROWS`, the default, or `FSAISING_BY_COLUMNS`

  Level: intermediate

.seealso: `FSAISingCreate()`, `FSAISingSetFromOptions()`
@*/
PetscErrorCode FSAISingSetOrientation(FSAISing solver, FSAISingOrientation orientation)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(solver, orientation, 2);
  PetscCheck(orientation == FSAISING_BY_ROWS || orientation == FSAISING_BY_COLUMNS, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no orientation number %d", (int)orientation);
  solver->orientation = orientation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingSetInitialGuessNonzero - Makes `FSAISingStationary()`, `FSAISingTeleport()` and `FSAISingSolve()` start from the vector that they are given

  Logically Collective

  Input Parameters:
+ solver - the solver
- flag   - `PETSC_FALSE` by default

  Level: intermediate

  Note:
  In a parameter sweep, pass the last answer. A poor start costs time, not accuracy.

.seealso: `FSAISingCreate()`, `FSAISingSetFromOptions()`
@*/
PetscErrorCode FSAISingSetInitialGuessNonzero(FSAISing solver, PetscBool flag)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidLogicalCollectiveBool(solver, flag, 2);
  solver->guess = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingSetLeastSquares - Makes `FSAISingSolve()` accept a right-hand side outside the range, and minimize the residual

  Logically Collective

  Input Parameters:
+ solver - the solver
- flag   - `PETSC_FALSE` by default

  Level: intermediate

.seealso: `FSAISingCreate()`, `FSAISingSetFromOptions()`
@*/
PetscErrorCode FSAISingSetLeastSquares(FSAISing solver, PetscBool flag)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidLogicalCollectiveBool(solver, flag, 2);
  solver->leastSquares = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  FSAISingSetMonitor - Sets a function that is called on all ranks after each round

  Logically Collective

  Input Parameters:
+ solver  - the solver
. monitor - the function, or `NULL`; it gets the round, the error estimate and the seconds since the start
- ctx     - its last argument

  Options Database Key:
. -fsaising_threads <1> - see `FSAISingSetThreads()`
. -fsaising_kernels <avx512> - the widest instructions to use, if the processor has them: avx512, avx2 or portable
. -fsaising_monitor - print these figures

  Level: intermediate

.seealso: `FSAISingCreate()`
@*/
PetscErrorCode FSAISingSetMonitor(FSAISing solver, FSAISingMonitorFn *monitor, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  solver->monitor        = monitor;
  solver->monitorContext = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  FSAISingSetStopTest - Sets a function that can end a run early, as after Ctrl-C

  Logically Collective

  Input Parameters:
+ solver - the solver, which has to be on one rank
. test   - the function, or `NULL`; it is asked in each iteration and each stage of an elimination
- ctx    - its argument

  Level: advanced

  Note:
  After `PETSC_TRUE` the run frees its memory and ends with `FSAISING_NOT_CONVERGED`. The solver can then be used again.

.seealso: `FSAISingSetMonitor()`
@*/
PetscErrorCode FSAISingSetStopTest(FSAISing solver, FSAISingStopFn *test, void *ctx)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)solver), &size));
  PetscCheck(size == 1 || !test, PetscObjectComm((PetscObject)solver), PETSC_ERR_SUP, "Only a solver on one rank can have a stop test");
  solver->stopTest    = test;
  solver->stopContext = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  FSAISingSetPartition - Sets whether the states are dealt out anew over the ranks

  Logically Collective

  Input Parameters:
+ solver    - the solver
- partition - `FSAISING_PARTITION_AUTO` by default, `FSAISING_PARTITION_NONE` or `FSAISING_PARTITION_ALWAYS`

  Options Database Keys:
+ -fsaising_partition <auto,none,always> - the same
- -fsaising_partitioner <type>           - a `MatPartitioningType`, or aggregation; by default the first of ptscotch, parmetis and aggregation that PETSc has, but not ptscotch with 64-bit indices

  Level: intermediate

  Note:
  Vectors and indices keep the caller's order and layout. The automatic choice leaves the matrix as it is for any preconditioner of the caller's but `PCFSAISINGMG`.
  The solver keeps the partition for as long as it is given the same, unchanged matrix.

.seealso: `FSAISingCreate()`, `MatPartitioningCreate()`
@*/
PetscErrorCode FSAISingSetPartition(FSAISing solver, FSAISingPartition partition)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(solver, FSAISING_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(solver, partition, 2);
  PetscCheck((int)partition >= 0 && partition <= FSAISING_PARTITION_ALWAYS, PetscObjectComm((PetscObject)solver), PETSC_ERR_ARG_OUTOFRANGE, "There is no partition number %d",
             (int)partition);
  solver->partition = partition;
  PetscCall(PetscFree(solver->dealing.place));
  PetscFunctionReturn(PETSC_SUCCESS);
}
