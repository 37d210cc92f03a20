/* BiCGSTAB as the default Krylov method: restarted GMRES stalls with one-level FSAI on slowly mixing chains. */
#include "pc/fsai/fsaising.h"
#include <petsc/private/kspimpl.h>

/* Whether the user said anything that shows a choice of method. */
static PetscErrorCode MethodWasChosen(KSP ksp, PetscBool *chosen)
{
  static const char *const names[] = {"-ksp_type",
                                      "-ksp_gmres_restart",
                                      "-ksp_gmres_haptol",
                                      "-ksp_gmres_breakdown_tolerance",
                                      "-ksp_gmres_preallocate",
                                      "-ksp_gmres_classicalgramschmidt",
                                      "-ksp_gmres_modifiedgramschmidt",
                                      "-ksp_gmres_cgs_refinement_type",
                                      "-ksp_gmres_krylov_monitor",
                                      "-ksp_orthogonalization",
                                      "-ksp_orthogonalization_cgs_refinement_type"};
  PetscInt                 restart;

  PetscFunctionBegin;
  PetscCall(KSPGMRESGetRestart(ksp, &restart));
  *chosen = (PetscBool)(restart != 30);
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(names) && !*chosen; k++)
    PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, names[k], chosen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc marks the solvers that it creates inside preconditioners by their prefix. That of SNES or TS has none, and is no inner solver. */
static PetscBool IsInnerSolver(KSP ksp)
{
  static const char *const marks[] = {"sub_", "mg_levels_", "mg_coarse_", "mg_fine_", "fieldsplit_", "ksp_", "redundant_", "redistribute_", "telescope_", "est_", "pc_"};
  const char *const        prefix  = ((PetscObject)ksp)->prefix;

  for (size_t k = 0; prefix && k < PETSC_STATIC_ARRAY_LENGTH(marks); k++) {
    const char *const mark = strstr(prefix, marks[k]);

    if (mark && (mark == prefix || mark[-1] == '_' || ((PetscObject)ksp)->tablevel > 0)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static PetscErrorCode WantsBiCGSTAB(PC pc, KSP ksp, PetscBool *wanted)
{
  PetscBool gmres, byOption, chosen, estimating;
  char      type[64] = "";

  PetscFunctionBegin;
  *wanted = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPGMRES, &gmres));
  if (!gmres || !((PC_FSAISing *)pc->data)->defaultKSP || IsInnerSolver(ksp)) PetscFunctionReturn(PETSC_SUCCESS);
  /* BiCGSTAB gives no eigenvalue estimates and has no symmetric side. */
  PetscCall(KSPGetComputeSingularValues(ksp, &estimating));
  if (estimating || ksp->calc_ritz || ksp->pc_side == PC_SYMMETRIC) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetString(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, "-pc_type", type, sizeof(type), NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, type, &byOption));
  PetscCall(MethodWasChosen(ksp, &chosen));
  *wanted = (PetscBool)(byOption && !chosen);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PC meets its KSP only here, after KSPSetUp(). */
PetscErrorCode PCPreSolve_FSAISing(PC pc, KSP ksp, Vec b, Vec x)
{
  PetscBool wanted, bcgs;

  PetscFunctionBegin;
  (void)b;
  (void)x;
  PetscCall(WantsBiCGSTAB(pc, ksp, &wanted));
  if (wanted) {
    const KSPSetUpStage stage = ksp->setupstage;
    const PCSide        side  = ksp->pc_side;
    const KSPNormType   norm  = ksp->normtype;

    PetscCall(PetscInfo(pc, "Replacing the default GMRES by BiCGSTAB\n"));
    PetscCall(KSPSetType(ksp, KSPBCGS));
    /* Only the method's own set-up: a second KSPSetUp() would have a DM assemble the matrix again, or scale it again. */
    ksp->pc_side  = side;
    ksp->normtype = norm;
    PetscUseTypeMethod(ksp, setup);
    ksp->setupstage = stage;
  }
  /* On the right side PETSc's BiCGSTAB keeps the guess of an earlier solve, and adds it to the result of one that has none. */
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPBCGS, &bcgs));
  if (bcgs && ksp->pc_side == PC_RIGHT) PetscTryTypeMethod(ksp, reset);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingSetDefaultKSP - Sets whether BiCGSTAB replaces PETSc's default GMRES under -pc_type fsaising

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner
- flag - `PETSC_TRUE` by default

  Options Database Key:
. -pc_fsaising_default_ksp <flag> - the same

  Level: intermediate

  Note:
  A preconditioner cannot tell `KSPSetType()` with `KSPGMRES` from the default. Turn this off to keep a GMRES that is chosen in code.

.seealso: `PCFSAISING`, `PCFSAISingGetDefaultKSP()`
@*/
PetscErrorCode PCFSAISingSetDefaultKSP(PC pc, PetscBool flag)
{
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));
  PetscValidLogicalCollectiveBool(pc, flag, 2);
  if (fsai) fsai->defaultKSP = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetDefaultKSP - Gets whether BiCGSTAB replaces PETSc's default GMRES under -pc_type fsaising

  Not Collective

  Input Parameter:
. pc - the preconditioner

  Output Parameter:
. flag - the setting

  Level: intermediate

.seealso: `PCFSAISING`, `PCFSAISingSetDefaultKSP()`
@*/
PetscErrorCode PCFSAISingGetDefaultKSP(PC pc, PetscBool *flag)
{
  PetscFunctionBegin;
  PCFSAISingGetMember(pc, defaultKSP, flag);
  PetscFunctionReturn(PETSC_SUCCESS);
}
