static const char help[] = "Measures one solver on one problem; tests/bench/bench.py runs it.\n\
  -task kernels|peer|ours|reference|plain|plugin|bandwidth\n\
  -model NAME:ARGS, or -matrix FILE with a generator in PETSc's binary format\n\
  -laplacian       solve with the Laplacian of the undirected graph\n\
  -reference FILE  the stationary vector to compare with\n\
  -gauss_seidel    the task peer makes plain sweeps\n\
  -mean_times      the task plain solves for those\n\
  -libraries       only print the versions of PETSc and MPI\n\
  -cap SECONDS, -repeats COUNT, and PETSc's options for the solver\n";

#include "bench.h"

static PetscErrorCode PrintLibraries(void)
{
  char        mpi[MPI_MAX_LIBRARY_VERSION_STRING];
  PetscMPIInt length;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Get_library_version(mpi, &length));
  mpi[strcspn(mpi, ",\n")] = '\0';
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "PETSc %d.%d.%d and %s\n", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR, mpi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const char *const names[] = {"kernels", "peer", "ours", "reference", "plain", "plugin", "bandwidth"};
  Task *const       tasks[] = {TaskKernels, TaskPeer, TaskOurs, TaskReference, TaskPlain, TaskPlugin, TaskBandwidth};
  PetscInt          task = 3, repeats = 1, states;
  PetscBool         ok = PETSC_TRUE, libraries;
  Problem           problem;
  MatInfo           info;
  double            start, now;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-libraries", &libraries));
  if (libraries) {
    PetscCall(PrintLibraries());
    PetscCall(PetscFinalize());
    return 0;
  }
  PetscCall(FSAISingInitializePackage());
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-task", names, PETSC_STATIC_ARRAY_LENGTH(names), &task, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-repeats", &repeats, NULL));
  PetscCall(ProblemLoad(&problem));
  PetscCall(MatGetSize(problem.A, &states, NULL));
  PetscCall(MatGetInfo(problem.A, MAT_GLOBAL_SUM, &info));
  PetscCall(Clock(&start));
  for (PetscInt repeat = 0; repeat < repeats && ok; repeat++) {
    const char *status = "ok";

    PetscCall(Record("states", (double)states));
    PetscCall(Record("nonzeros", info.nz_used));
    PetscCall(Record("matrix_bytes", info.nz_used * (sizeof(PetscScalar) + sizeof(PetscInt)) + (double)states * sizeof(PetscInt)));
    PetscCall(tasks[task](&problem, &status));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "status=%s\n", status));
    PetscCall(PetscStrcmp(status, "ok", &ok));
    PetscCall(Clock(&now));
    now -= start;
    PetscCallMPI(MPI_Bcast(&now, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
    if (now > problem.cap) break;
  }
  PetscCall(ProblemDestroy(&problem));
  PetscCall(PetscFinalize());
  return 0;
}
