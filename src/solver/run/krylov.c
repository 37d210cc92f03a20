#include "solver/run/krylov.h"
#include "kernel/transfers.h"
#include <petsc/private/kspimpl.h>
#include <petsctime.h>

/* FGMRES keeps two vectors a step. It allocates them as it goes, and most runs are far shorter. */
#define RESTART 40

/* Without wells there is no stray slow mode for a long basis to find. */
#define SHORT_RESTART 8

#define PETSC_MAX_IT 10000 /* a KSP's default */

/* It has no type, and neither has its PC. */
PetscErrorCode SolverCreateKSP(FSAISing solver, KSP *ksp)
{
  const PetscObject object = (PetscObject)solver;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(solver->alone ? PETSC_COMM_SELF : object->comm, ksp));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, object->options));
  PetscCall(KSPSetOptionsPrefix(*ksp, object->prefix));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, object->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options add their monitors at each set-up, and KSPMonitorCancel() would take the user's too. */
static PetscErrorCode KeepFirstMonitors(KSP ksp, PetscInt count)
{
  char destructors[sizeof(ksp->monitordestroy)];

  PetscFunctionBegin;
  count = PetscMin(count, ksp->numbermonitors);
  PetscCall(PetscMemcpy(destructors, (void *)ksp->monitordestroy, sizeof(destructors)));
  for (PetscInt k = 0; k < count; k++) ksp->monitordestroy[k] = NULL;
  PetscCall(KSPMonitorCancel(ksp));
  PetscCall(PetscMemcpy((void *)ksp->monitordestroy, destructors, sizeof(destructors)));
  ksp->numbermonitors = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the user's KSP with the user's settings alone, so that a type on it always is a choice of method. */
static PetscErrorCode GiveBackKSP(FSAISing solver)
{
  const KSP   ksp  = solver->ksp;
  Loan *const loan = &solver->loan;
  PetscBool   fragile;
  char        type[64];

  PetscFunctionBegin;
  if (!loan->active) PetscFunctionReturn(PETSC_SUCCESS);
  loan->active = PETSC_FALSE;
  /* These do not survive KSPReset(). */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &fragile, KSPFCG, KSPPIPEFCG, KSPPIPEGCR, ""));
  PetscCall(PetscStrncpy(type, ((PetscObject)ksp)->type_name, sizeof(type)));
  PetscCall(KSPReset(ksp));
  if (fragile || !loan->typedKSP) PetscCall(KSPSetType(ksp, KSPPREONLY));
  if (!loan->typedPC) PetscCall(PCSetType(ksp->pc, PCNONE));
  if (!loan->typedKSP) PetscCall(PetscObjectChangeTypeName((PetscObject)ksp, NULL));
  else if (fragile) PetscCall(KSPSetType(ksp, type));
  if (!loan->typedPC) PetscCall(PetscObjectChangeTypeName((PetscObject)ksp->pc, NULL));
  PetscCall(KeepFirstMonitors(ksp, loan->monitors));
  ksp->normtype = ksp->normtype_set = loan->norm;
  ksp->max_it                       = loan->maxIterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the user's KSP, and from the options, which have the last word. */
PetscErrorCode SolverReadChoice(FSAISing solver)
{
  static const char *const local[] = {PCFSAISING, PCNONE, PCJACOBI, PCSOR};
  const PetscObject        object  = (PetscObject)solver;
  char                     pc[64] = "", ksp[64] = "";

  PetscFunctionBegin;
  solver->maxIterations  = -1;
  solver->smootherChosen = PETSC_FALSE;
  solver->rowsPerRank    = ROWS_PER_RANK;
  if (solver->ksp) {
    PetscCall(GiveBackKSP(solver));
    PetscCall(KSPGetPC(solver->ksp, &(PC){NULL}));
    PetscCall(PetscStrncpy(pc, ((PetscObject)solver->ksp->pc)->type_name, sizeof(pc)));
    PetscCall(PetscStrncpy(ksp, ((PetscObject)solver->ksp)->type_name, sizeof(ksp)));
    if (!strcmp(pc, PCFSAISINGMG)) PetscCall(PCFSAISingMGGetProcEqLim(solver->ksp->pc, &solver->rowsPerRank));
    if (solver->ksp->max_it != PETSC_MAX_IT) solver->maxIterations = solver->ksp->max_it;
  }
  if (solver->fromOptions) {
    char      given[64], *all;
    PetscBool set;

    PetscCall(PetscOptionsGetString(object->options, object->prefix, "-pc_type", given, sizeof(given), &set));
    if (set) PetscCall(PetscStrncpy(pc, given, sizeof(pc)));
    PetscCall(PetscOptionsGetString(object->options, object->prefix, "-ksp_type", given, sizeof(given), &set));
    if (set) PetscCall(PetscStrncpy(ksp, given, sizeof(ksp)));
    PetscCall(PetscOptionsGetInt(object->options, object->prefix, "-ksp_max_it", &solver->maxIterations, NULL));
    PetscCall(PetscOptionsGetInt(object->options, object->prefix, "-pc_fsaisingmg_process_eq_limit", &solver->rowsPerRank, NULL));
    PetscCall(PetscOptionsGetAll(object->options, &all));
    solver->smootherChosen = (PetscBool)(strstr(all, "mg_levels_") || strstr(all, "mg_coarse_"));
    PetscCall(PetscFree(all));
  }
  if (solver->maxIterations < 0) solver->maxIterations = PETSC_INT_MAX;
  solver->choice = !*pc && !*ksp ? CHOICE_AUTOMATIC : (!*pc || !strcmp(pc, PCFSAISINGMG) ? CHOICE_MULTILEVEL : CHOICE_OTHER);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(local); k++)
    if (!strcmp(pc, local[k])) solver->choice = CHOICE_LOCAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BorrowKSP(FSAISing solver, KSP *ksp)
{
  PetscFunctionBegin;
  if (!solver->ksp) PetscCall(SolverCreateKSP(solver, &solver->ksp));
  *ksp = solver->ksp;
  PetscCall(PetscObjectReference((PetscObject)*ksp));
  /* The solver's prefix may have been set as that of any PetscObject. */
  if (((PetscObject)solver)->prefix) PetscCall(KSPSetOptionsPrefix(*ksp, ((PetscObject)solver)->prefix));
  solver->loan = (Loan){
      PETSC_TRUE,          (PetscBool)(((PetscObject)*ksp)->type_name != NULL), (PetscBool)(((PetscObject)(*ksp)->pc)->type_name != NULL), (*ksp)->numbermonitors, (*ksp)->max_it,
      (*ksp)->normtype_set};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDefaults(KSP ksp, const KrylovPlan *plan)
{
  PetscFunctionBegin;
  if (!((PetscObject)ksp)->type_name) {
    PetscCall(KSPSetType(ksp, plan->type));
    PetscCall(KSPGMRESSetRestart(ksp, plan->weights.moves ? SHORT_RESTART : RESTART));
    if (!strcmp(plan->type, KSPFCG)) PetscCall(KSPFCGSetMmax(ksp, 1));
    if (!strcmp(plan->type, KSPFCG)) PetscCall(KSPFCGSetTruncationType(ksp, KSP_FCD_TRUNC_TYPE_STANDARD));
  }
  if (!((PetscObject)ksp->pc)->type_name) {
    PetscCall(PCSetType(ksp->pc, plan->pace.factor > 0 ? PCFSAISING : PCFSAISINGMG));
    PetscCall(PCFSAISingSetPattern(ksp->pc, PC_FSAISING_PATTERN_DIAGONAL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unless the user chooses a side or a norm, the KSP tests the true residual if its type can. */
PetscErrorCode KrylovCreate(FSAISing solver, const KrylovPlan *plan, Krylov *krylov)
{
  const PetscBool options = (PetscBool)(solver->fromOptions && !solver->auxiliary);
  PetscLogDouble  start, end;
  PetscBool       able;
  KSP             ksp;

  PetscFunctionBegin;
  PetscCall(PetscTime(&start));
  PetscCall(solver->auxiliary || solver->alone ? SolverCreateKSP(solver, &ksp) : BorrowKSP(solver, &ksp));
  *krylov = (Krylov){.solver = solver, .ksp = ksp, .pace = plan->pace};
  PetscCall(MatCreateVecs(plan->A, &krylov->x, &krylov->b));
  PetscCall(VecGetLayout(krylov->b, &krylov->map));
  if (plan->weights.moves) PetscCall(MatShellGetContext(plan->A, &krylov->order));
  if (krylov->order && krylov->order->ordered) krylov->map = krylov->order->map;
  else krylov->order = NULL;
  PetscCall(KSPSetOperators(ksp, plan->product ? plan->product : plan->A, plan->A));
  PetscCall(SetDefaults(ksp, plan));
  PetscCall(PCFSAISingMGSetProcEqLim(ksp->pc, solver->rowsPerRank));
  if (options) PetscCall(PCSetFromOptions(ksp->pc));
  /* A factorization of a singular matrix ends in a zero pivot. */
  PetscCall(PCFactorSetShiftType(ksp->pc, MAT_SHIFT_NONZERO));
  PetscCall(PCFSAISingSetDefaultKSP(ksp->pc, PETSC_FALSE));
  if (options) PetscCall(KSPSetFromOptions(ksp));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &able, KSPBCGS, KSPGMRES, KSPCG, KSPFCG, KSPRICHARDSON, ""));
  if (able && ksp->pc_side_set == PC_SIDE_DEFAULT && ksp->normtype_set == KSP_NORM_DEFAULT) PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));
  PetscCall(PCFSAISingMGSetWeights(ksp->pc, plan->nullVector));
  PetscCall(PCFSAISingMGSetUpFromNetwork(ksp->pc, plan->network, plan->weights));
  PetscCall(PetscTime(&end));
  solver->setupSeconds += end - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovDestroy(Krylov *krylov)
{
  PetscFunctionBegin;
  if (!krylov->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  if (krylov->ksp == krylov->solver->ksp) PetscCall(GiveBackKSP(krylov->solver));
  PetscCall(KSPDestroy(&krylov->ksp));
  PetscCall(VecDestroy(&krylov->b));
  PetscCall(VecDestroy(&krylov->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GMRES drops its vectors when its restart changes, and makes new ones in its next solve. */
PetscErrorCode KrylovFreeBasis(const Krylov *krylov)
{
  PetscBool gmres;
  PetscInt  restart;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)krylov->ksp, KSPFGMRES, &gmres));
  if (!gmres) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGMRESGetRestart(krylov->ksp, &restart));
  PetscCall(KSPGMRESSetRestart(krylov->ksp, restart + 1));
  PetscCall(KSPGMRESSetRestart(krylov->ksp, restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovNoteMethod(const Krylov *krylov)
{
  char name[128];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(name, sizeof(name), "%s+%s", ((PetscObject)krylov->ksp)->type_name, ((PetscObject)krylov->ksp->pc)->type_name));
  PetscCall(SolverNoteMethod(krylov->solver, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Krylov   *krylov;
  PetscReal best; /* residual norm */
  PetscErrorCode (*test)(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);
  void *context; /* these two are the KSP's own */
} Watch;

static PetscErrorCode ConvergedOrDropped(KSP ksp, PetscInt k, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  Watch *const  watch  = (Watch *)context;
  Krylov *const krylov = watch->krylov;

  PetscFunctionBegin;
  if (krylov->pace.factor > 0) {
    if (k == 0) ksp->rnorm0 = watch->best = norm;
    watch->best  = PetscMin(watch->best, norm);
    krylov->slow = (PetscBool)(watch->best > krylov->pace.grace * ksp->rnorm0 * PetscPowRealInt(krylov->pace.factor, k));
    *reason      = norm <= ksp->rtol * ksp->rnorm0 ? KSP_CONVERGED_RTOL : (krylov->slow ? KSP_DIVERGED_ITS : KSP_CONVERGED_ITERATING);
  } else PetscCall(watch->test(ksp, k, norm, reason, watch->context));
  if (!*reason && SolverIsStopped(krylov->solver)) *reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPSetConvergenceTest() would destroy the KSP's own test. */
static PetscErrorCode SolveWatched(Krylov *krylov)
{
  const KSP      ksp   = krylov->ksp;
  Watch          watch = {krylov, 0, ksp->converged, ksp->cnvP};
  PetscErrorCode error;

  ksp->converged = ConvergedOrDropped;
  ksp->cnvP      = &watch;
  error          = KSPSolve(ksp, krylov->b, krylov->x);
  ksp->converged = watch.test;
  ksp->cnvP      = watch.context;
  return error;
}

static PetscErrorCode SetRightHandSide(const Krylov *krylov, const PetscReal values[])
{
  Arrays arrays = {.out = {krylov->b}};

  PetscFunctionBegin;
  if (!krylov->order) PetscCall(VecFromArray(values, krylov->b));
  else {
    PetscCall(ArraysOpen(&arrays));
    VectorsScatter(krylov->map->n, krylov->order->sweeps.place, NULL, values, arrays.write[0]);
    PetscCall(ArraysClose(&arrays));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSolution(const Krylov *krylov, PetscReal values[])
{
  Arrays arrays = {.in = {krylov->x}};

  PetscFunctionBegin;
  if (!krylov->order) PetscCall(VecToArray(krylov->x, values));
  else {
    PetscCall(ArraysOpen(&arrays));
    VectorsGather(krylov->map->n, krylov->order->sweeps.place, NULL, arrays.read[0], PETSC_FALSE, values);
    PetscCall(ArraysClose(&arrays));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovPrecondition(const Krylov *krylov, PetscReal values[])
{
  PetscFunctionBegin;
  PetscCall(SetRightHandSide(krylov, values));
  PetscCall(PCApply(krylov->ksp->pc, krylov->b, krylov->x));
  PetscCall(GetSolution(krylov, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Turns a right-hand side into the result of at most `most` iterations from zero. `reduction` is the last residual norm over the first.
  After a breakdown that leaves no finite result, that is zero and the reduction 1.
*/
PetscErrorCode KrylovSolve(Krylov *krylov, PetscReal rtol, PetscInt most, PetscReal values[], PetscReal *reduction)
{
  const FSAISing solver = krylov->solver;
  const KSP      ksp    = krylov->ksp;
  PetscReal      size = INFINITY, norm = 1;
  PetscInt       iterations;

  PetscFunctionBegin;
  *reduction = 1;
  if (SolverMayIterate(solver)) {
    PetscCall(SetRightHandSide(krylov, values));
    PetscCall(KSPSetTolerances(ksp, PetscClipInterval(rtol, 1e-14, 0.9), 0, 1e10, PetscMin(most, solver->maxIterations - solver->iterations)));
    PetscCall(krylov->pace.factor > 0 || solver->stopTest ? SolveWatched(krylov) : KSPSolve(ksp, krylov->b, krylov->x));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(KSPGetResidualNorm(ksp, &norm));
    solver->iterations += iterations;
    PetscCall(VecNorm(krylov->x, NORM_1, &size));
  }
  if (PetscIsInfOrNanReal(size)) PetscCall(VecZeroEntries(krylov->x));
  else if (ksp->normtype != KSP_NORM_NONE && ksp->rnorm0 > 0) *reduction = Worse(0, norm / ksp->rnorm0);
  else if (ksp->normtype != KSP_NORM_NONE && norm == 0) *reduction = 0;
  PetscCall(GetSolution(krylov, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
