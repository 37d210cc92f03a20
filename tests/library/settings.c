static const char help[] = "Checks each setter, getter and option of the PC: its default, its round trip, and its refusal of a bad value.\n";

#include <petscpcfsaising.h>
#include <math.h>
#include "sys/compat.h"

#define Expect(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Expected %s", #condition)

#define ExpectError(call)                                                                                                                                                          \
  do {                                                                                                                                                                             \
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));                                                                                                               \
    const PetscErrorCode code = call;                                                                                                                                              \
    PetscCall(PetscPopErrorHandler());                                                                                                                                             \
    PetscCheck(code, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Expected an error from %s", #call);                                                                                         \
  } while (0)

typedef struct {
  PCFSAISingPattern   pattern;
  PetscInt            bandwidth, power, max_row, exclude;
  PetscReal           adaptive_tolerance, threshold, filter;
  PetscBool           generalized_inverse, default_ksp;
  PetscInt            steps;
  PCFSAISingPrecision precision;
} Settings;

static const Settings changed           = {PC_FSAISING_PATTERN_POWER, 7, 3, 11, 4, 0.25, 0.125, 0.0625, PETSC_TRUE, PETSC_FALSE, 6, PC_FSAISING_PRECISION_SINGLE};
static const char     changed_options[] = "-p_pc_fsaising_pattern power -p_pc_fsaising_bandwidth 7 -p_pc_fsaising_power 3 -p_pc_fsaising_max_row 11 -p_pc_fsaising_exclude 4 "
                                          "-p_pc_fsaising_adaptive_tolerance 0.25 -p_pc_fsaising_threshold 0.125 -p_pc_fsaising_filter 0.0625 "
                                          "-p_pc_fsaising_generalized_inverse -p_pc_fsaising_default_ksp 0 -p_pc_fsaising_steps 6 -p_pc_fsaising_precision single";

static PetscErrorCode Set(PC pc, const Settings *s)
{
  PetscFunctionBeginUser;
  PetscCall(PCFSAISingSetPattern(pc, s->pattern));
  PetscCall(PCFSAISingSetBandwidth(pc, s->bandwidth));
  PetscCall(PCFSAISingSetPower(pc, s->power));
  PetscCall(PCFSAISingSetMaxRow(pc, s->max_row));
  PetscCall(PCFSAISingSetExclude(pc, s->exclude));
  PetscCall(PCFSAISingSetAdaptiveTolerance(pc, s->adaptive_tolerance));
  PetscCall(PCFSAISingSetThreshold(pc, s->threshold));
  PetscCall(PCFSAISingSetFilter(pc, s->filter));
  PetscCall(PCFSAISingSetGeneralizedInverse(pc, s->generalized_inverse));
  PetscCall(PCFSAISingSetDefaultKSP(pc, s->default_ksp));
  PetscCall(PCFSAISingSetSteps(pc, s->steps));
  PetscCall(PCFSAISingSetPrecision(pc, s->precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSettings(PC pc, const Settings *wanted)
{
  Settings s;

  PetscFunctionBeginUser;
  PetscCall(PCFSAISingGetPattern(pc, &s.pattern));
  PetscCall(PCFSAISingGetBandwidth(pc, &s.bandwidth));
  PetscCall(PCFSAISingGetPower(pc, &s.power));
  PetscCall(PCFSAISingGetMaxRow(pc, &s.max_row));
  PetscCall(PCFSAISingGetExclude(pc, &s.exclude));
  PetscCall(PCFSAISingGetAdaptiveTolerance(pc, &s.adaptive_tolerance));
  PetscCall(PCFSAISingGetThreshold(pc, &s.threshold));
  PetscCall(PCFSAISingGetFilter(pc, &s.filter));
  PetscCall(PCFSAISingGetGeneralizedInverse(pc, &s.generalized_inverse));
  PetscCall(PCFSAISingGetDefaultKSP(pc, &s.default_ksp));
  PetscCall(PCFSAISingGetSteps(pc, &s.steps));
  PetscCall(PCFSAISingGetPrecision(pc, &s.precision));
  Expect(s.steps == wanted->steps && s.precision == wanted->precision);
  Expect(s.pattern == wanted->pattern && s.bandwidth == wanted->bandwidth && s.power == wanted->power && s.max_row == wanted->max_row && s.exclude == wanted->exclude);
  Expect(s.adaptive_tolerance == wanted->adaptive_tolerance && s.threshold == wanted->threshold && s.filter == wanted->filter);
  Expect(s.generalized_inverse == wanted->generalized_inverse && s.default_ksp == wanted->default_ksp);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSettersAndOptions(PC pc)
{
  Settings defaults = {PC_FSAISING_PATTERN_MATRIX, 5, 2, 32, PETSC_DECIDE, 0, 0, 0, PETSC_FALSE, PETSC_TRUE, PETSC_DECIDE, PC_FSAISING_PRECISION_AUTO};

  PetscFunctionBeginUser;
  PetscCall(PCFSAISingGetAdaptiveTolerance(pc, &defaults.adaptive_tolerance));
  Expect(defaults.adaptive_tolerance > 0 && defaults.adaptive_tolerance < 1);
  PetscCall(ExpectSettings(pc, &defaults));
  PetscCall(Set(pc, &changed));
  PetscCall(PCSetFromOptions(pc)); /* absent options, like a reset, leave the settings alone */
  PetscCall(PCReset(pc));
  PetscCall(ExpectSettings(pc, &changed));
  PetscCall(Set(pc, &defaults));
  PetscCall(PetscOptionsInsertString(NULL, changed_options));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(ExpectSettings(pc, &defaults));
  PetscCall(PCSetOptionsPrefix(pc, "p_"));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(ExpectSettings(pc, &changed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBadValues(PC pc)
{
  PetscFunctionBeginUser;
  ExpectError(PCFSAISingSetPattern(pc, (PCFSAISingPattern)99));
  ExpectError(PCFSAISingSetBandwidth(pc, -7));
  ExpectError(PCFSAISingSetPower(pc, 0));
  ExpectError(PCFSAISingSetSteps(pc, 0));
  ExpectError(PCFSAISingSetPrecision(pc, (PCFSAISingPrecision)99));
  ExpectError(FSAISingSetThreads(PETSC_COMM_WORLD, 0));
  ExpectError(PCFSAISingSetMaxRow(pc, -7));
  ExpectError(PCFSAISingSetExclude(pc, -7));
  ExpectError(PCFSAISingSetAdaptiveTolerance(pc, -0.5));
  ExpectError(PCFSAISingSetThreshold(pc, -0.5));
  ExpectError(PCFSAISingSetThreshold(pc, NAN));
  ExpectError(PCFSAISingSetFilter(pc, -0.5));
  ExpectError(PCFSAISingSetFilter(pc, NAN));
  PetscCall(ExpectSettings(pc, &changed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateIdentity(PetscInt rows, Mat *A)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt i = first; i < last; i++) PetscCall(MatSetValue(*A, i, i, 1.0, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckUserPatternAndFactors(PC pc)
{
  PetscMPIInt       rank;
  Mat               A, misfit, got;
  Vec               D;
  PetscScalar       sum;
  PetscInt          n;
  PCFSAISingPattern pattern;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(CreateIdentity(6, &A));
  PetscCall(CreateIdentity(6 + (rank == 1) - (rank == 0), &misfit)); /* on three ranks only the split differs, and not for the last */
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(PCFSAISingGetUserPattern(pc, &got));
  Expect(got == NULL);
  PetscCall(PCFSAISingSetUserPattern(pc, misfit));
  ExpectError(PCSetUp(pc));
  PetscCall(PCFSAISingSetUserPattern(pc, A));
  PetscCall(PCFSAISingSetUserPattern(pc, A));
  PetscCall(PCFSAISingGetUserPattern(pc, &got));
  PetscCall(PCFSAISingGetPattern(pc, &pattern));
  Expect(got == A && pattern == PC_FSAISING_PATTERN_USER);
  PetscCall(PCSetUp(pc));
  PetscCall(PCFSAISingGetFactors(pc, NULL, NULL, NULL));
  PetscCall(PCFSAISingGetFactors(pc, NULL, NULL, &D));
  PetscCall(PCFSAISingGetFactors(pc, NULL, &got, NULL));
  PetscCall(VecSum(D, &sum));
  PetscCall(MatGetSize(got, &n, NULL));
  Expect(PetscRealPart(sum) == n);
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&misfit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As everywhere in PETSc, the setters of another type do nothing, and its getters are errors. */
static PetscErrorCode CheckAnotherType(PC pc)
{
  PetscInt power;

  PetscFunctionBeginUser;
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(Set(pc, &changed));
  ExpectError(PCFSAISingGetPower(pc, &power));
  ExpectError(PCFSAISingGetFactors(pc, NULL, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PC pc;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PCRegister(PCFSAISING, PCCreate_FSAISing)); /* enough by itself, without FSAISingInitializePackage() */
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCFSAISING));
  PetscCall(CheckSettersAndOptions(pc));
  PetscCall(CheckBadValues(pc));
  PetscCall(CheckUserPatternAndFactors(pc));
  PetscCall(CheckAnotherType(pc));
  PetscCall(PCDestroy(&pc));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "checked\n"));
  PetscCall(PetscFinalize());
  return 0;
}
