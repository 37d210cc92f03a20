/* The options that are left to PETSc: listing them, and finding those that nothing reads. */
#include "program/cli/cli.h"

/* The starts of PETSc's options that are read while solving, and of those read at the very end. */
#define SOLVER_OPTIONS "fsaising_ ksp_ pc_ mg_ sub_ mat vec_ sf_ is_ redundant_ fieldsplit_ viewer_ build_twosided"
#define FINAL_OPTIONS  "log_ options_ malloc memory_view objects_ citations get_total_flops mpidump nox"

/* The inner KSP reads these, and the solver then overrides them. */
#define INNER_TOLERANCES "-ksp_rtol -ksp_atol -ksp_divtol"

/* PETSc lists an object's options as it reads them. */
PetscErrorCode PrintPetscHelp(MPI_Comm comm)
{
  static const PCType types[] = {PCFSAISING, PCFSAISINGMG};
  FSAISing            solver;
  KSP                 ksp;
  PC                  pc;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-help", NULL));
  PetscCall(FSAISingCreate(comm, &solver));
  PetscCall(FSAISingSetFromOptions(solver));
  PetscCall(KSPCreate(comm, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    PetscCall(PCSetType(pc, types[k]));
    PetscCall(k ? KSPSetFromOptions(ksp) : PCSetFromOptions(pc));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(FSAISingDestroy(&solver));
  PetscCall(PetscOptionsClearValue(NULL, "-help"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool StartsWithAny(const char name[], const char starts[])
{
  Span  rest = SpanOf(starts);
  Field start;

  while (NextField(&rest, ' ', &start))
    if (!strncmp(name, start.text.begin, SpanLength(start.text))) return true;
  return false;
}

/* Whether this word of the command line is an option that no rank has read so far. */
static PetscErrorCode IsUnused(MPI_Comm comm, const char word[], bool *unused)
{
  PetscBool used = PETSC_TRUE;
  int       anywhere;

  PetscFunctionBeginUser;
  if (IsOption(word) && !StartsWithAny(word + 1, FINAL_OPTIONS)) PetscCall(PetscOptionsUsed(NULL, word + 1, &used));
  anywhere = used;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &anywhere, 1, MPI_INT, MPI_MAX, comm));
  *unused = !anywhere;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RefuseUnknownOptions(MPI_Comm comm, const Arguments *arguments)
{
  PetscFunctionBeginUser;
  for (int k = 1; k < arguments->petsc_count; k++) {
    const char *word = arguments->petsc[k], *nearest = NearestOption(word + strspn(word, "-"));
    bool        unused;

    PetscCall(IsUnused(comm, word, &unused));
    Require(!unused || StartsWithAny(word + 1, SOLVER_OPTIONS), comm, NULL, 0, "unknown option %s; %s -%s%s", word, nearest ? "did you mean" : "see fsaising",
            nearest ? nearest : "help", nearest ? "?" : "");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WarnOfUnusedOptions(MPI_Comm comm, const Arguments *arguments)
{
  PetscFunctionBeginUser;
  for (int k = 1; k < arguments->petsc_count; k++) {
    bool unused;

    PetscCall(IsUnused(comm, arguments->petsc[k], &unused));
    if (SpanIsAny(SpanOf(arguments->petsc[k]), INNER_TOLERANCES))
      Warn(comm, NULL, "the option %s had no effect: the solver sets its inner tolerances itself; -tol sets the error to reach", arguments->petsc[k]);
    else if (unused) Warn(comm, NULL, "the option %s had no effect: it is mistyped, or belongs to a method that was not used", arguments->petsc[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
