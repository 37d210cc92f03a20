/* BiCGSTAB as the default Krylov method: restarted GMRES stalls with one-level FSAI on slowly mixing chains. */
#include "pc/fsai/fsaising.h"
#include "ksp/standin.h"
#include <petsc/private/kspimpl.h>

/* Notes what the options under this object's prefix say. That is kept, since a program may remove them before the solve. */
static PetscErrorCode NoteOptions(PC pc, PetscObject object)
{
  static const char *const names[]  = {"-ksp_type",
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
  PC_FSAISing *const       fsai     = (PC_FSAISing *)pc->data;
  char                     type[64] = "";

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, "-pc_type", type, sizeof(type), NULL));
  if (!fsai->byOption) PetscCall(PetscObjectTypeCompare((PetscObject)pc, type, &fsai->byOption));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(names) && !fsai->methodChosen; k++)
    PetscCall(PetscOptionsHasName(object->options, object->prefix, names[k], &fsai->methodChosen));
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

/* Why a GMRES has to stay, or NULL. */
static PetscErrorCode ReasonForGMRES(PC pc, KSP ksp, const char **reason)
{
  const PC_FSAISing *const fsai = (PC_FSAISing *)pc->data;
  PetscInt                 restart;

  PetscFunctionBegin;
  PetscCall(NoteOptions(pc, (PetscObject)ksp));
  PetscCall(KSPGMRESGetRestart(ksp, &restart));
  if (!fsai->defaultKSP) *reason = "-pc_fsaising_default_ksp is off";
  else if (!fsai->byOption) *reason = "the PC was not chosen by -pc_type";
  else if (fsai->methodChosen || restart != 30) *reason = "it was chosen or configured";
  else if (IsInnerSolver(ksp)) *reason = "it is an inner solver";
  else if (ksp->calc_sings || ksp->calc_ritz) *reason = "BiCGSTAB estimates no eigenvalues";
  else if (ksp->pc_side == PC_SYMMETRIC) *reason = "the side is symmetric";
  else *reason = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSPSetFromOptions() that sets the KSP's type before the PC's has taken the stand-in for the real BiCGSTAB. */
PetscErrorCode PCFSAISingNoteKSPOptions(PC pc)
{
  const KSP host     = ((PC_FSAISing *)pc->data)->host;
  char      type[64] = "";

  PetscFunctionBegin;
  PetscCall(KSPStandInEnd(host));
  if (host) PetscCall(PetscOptionsGetString(((PetscObject)host)->options, ((PetscObject)host)->prefix, "-ksp_type", type, sizeof(type), NULL));
  if (host && !strcmp(type, KSPBCGS)) PetscCall(KSPSetType(host, KSPBCGS));
  PetscCall(NoteOptions(pc, (PetscObject)pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PC meets its KSP only here, after KSPSetUp(). Each solve decides anew. */
PetscErrorCode PCPreSolve_FSAISing(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_FSAISing *const fsai = (PC_FSAISing *)pc->data;
  PetscBool          gmres, bcgs;
  const char        *reason = NULL;

  PetscFunctionBegin;
  (void)b;
  (void)x;
  PetscCall(KSPStandInEnd(fsai->host));
  PetscCall(KSPStandInEnd(ksp));
  PetscCall(PCUserPreSolve(pc, ksp));
  fsai->solving    = PETSC_TRUE;
  fsai->laterSteps = 0;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPGMRES, &gmres));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPBCGS, &bcgs));
  if (gmres) PetscCall(ReasonForGMRES(pc, ksp, &reason));
  if (reason) PetscCall(PetscInfo(pc, "Keeping GMRES: %s\n", reason));
  else if (gmres) {
    PetscCall(PetscInfo(pc, "Replacing the default GMRES by BiCGSTAB\n"));
    PetscCall(KSPStandInBegin(ksp, &PCFSAISingStepper, &fsai->host));
  }
  /* On the right side PETSc's BiCGSTAB keeps the guess of an earlier solve, and adds it to the result of one that has none. */
  if (bcgs && ksp->pc_side == PC_RIGHT) PetscTryTypeMethod(ksp, reset);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCPostSolve_FSAISing(PC pc, PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  PetscFunctionBegin;
  ((PC_FSAISing *)pc->data)->solving = PETSC_FALSE;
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
