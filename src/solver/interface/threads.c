/* The public side of sys/threads.h. */
#include <petscpcfsaising.h>
#include "sys/threads.h"

/*@
  FSAISingSetThreads - Sets how many OpenMP threads the preconditioners and solvers of this process may use

  Not Collective, unless `threads` is `PETSC_DECIDE`

  Input Parameters:
+ comm    - the ranks that share the machines, for `PETSC_DECIDE`
- threads - 1 by default; or `PETSC_DECIDE` for the cores that fall to this rank, at most `OMP_NUM_THREADS`

  Options Database Key:
. -fsaising_threads <threads> - the same, but not `PETSC_DECIDE`. It has no prefix, and each object of the library reads it

  Level: intermediate

  Notes:
  The results do not depend on the number of threads. Small problems get fewer, and so does a process whose cores other processes hold.
  A build without OpenMP, and the child of a fork after threads have run, has one. Only the calling thread calls PETSc and MPI.

.seealso: `FSAISingGetThreads()`, `PCFSAISING`
@*/
PetscErrorCode FSAISingSetThreads(MPI_Comm comm, PetscInt threads)
{
  return ThreadsSet(comm, threads);
}

/*@
  FSAISingGetThreads - Gets how many OpenMP threads the preconditioners and solvers of this process may use

  Not Collective

  Output Parameter:
. threads - the number

  Level: intermediate

.seealso: `FSAISingSetThreads()`
@*/
PetscErrorCode FSAISingGetThreads(PetscInt *threads)
{
  PetscFunctionBegin;
  PetscCheck(threads, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The place for the number of threads is NULL");
  *threads = ThreadsAllowed();
  PetscFunctionReturn(PETSC_SUCCESS);
}
