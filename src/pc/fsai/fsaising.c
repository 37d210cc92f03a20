/* The operations of PCFSAISING. */
#include "pc/fsai/fsaising.h"
#include "ksp/standin.h"

static PetscBool eventsRegistered = PETSC_FALSE;

static PetscErrorCode ForgetEvents(void)
{
  PetscFunctionBegin;
  eventsRegistered = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Apart from FSAISingInitializePackage(), since a program may register nothing but PCCreate_FSAISing(). */
PetscErrorCode PCFSAISingRegisterEvents(void)
{
  PetscFunctionBegin;
  if (eventsRegistered) PetscFunctionReturn(PETSC_SUCCESS);
  eventsRegistered = PETSC_TRUE;
  PetscCall(PCInitializePackage());
  PetscCall(PetscLogEventRegister("FSAISingPattern", PC_CLASSID, &FSAISING_Pattern));
  PetscCall(PetscLogEventRegister("FSAISingFetch", PC_CLASSID, &FSAISING_Fetch));
  PetscCall(PetscLogEventRegister("FSAISingRows", PC_CLASSID, &FSAISING_LocalSolves));
  PetscCall(PetscLogEventRegister("FSAISingLayOut", PC_CLASSID, &FSAISING_LayOut));
  PetscCall(PetscLogEventRegister("FSAISingSteps", PC_CLASSID, &FSAISING_Steps));
  PetscCall(PetscRegisterFinalize(ForgetEvents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForgetDerived(PC_FSAISing *fsai)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&fsai->L));
  PetscCall(MatDestroy(&fsai->U));
  PetscCall(VecDestroy(&fsai->D));
  PetscCall(HalvesDestroy(&fsai->halves));
  PetscCall(ApplierReset(&fsai->applier));
  PetscCall(VecDestroyVecs(2, &fsai->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The frame of both types' set-up. Bad numbers are a failure of the PC, not an error, so that a block on one rank cannot strand the others.
  The set-up tests its results for NaN and Inf after the fact, which must not trap.
*/
PetscErrorCode PCSetUpFromOperand(PC pc, Operand *operand, PetscErrorCode (*build)(PC))
{
  PetscErrorCode error;

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR;
  pc->setupcalled  = PETSC_FALSE; /* PCSetUp() sets it again unless there is an error */
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  error = OperandCreate(pc->pmat, operand);
  if (!error && operand->signs.badRow < 0) error = build(pc);
  PetscCall(MatDestroy(&operand->A));
  PetscCall(PetscFPTrapPop());
  PetscCall(error);
  if (operand->signs.badRow < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(pc, BAD_ROW_MESSAGE "\n", operand->signs.badRow));
  PetscCheck(!pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_FP, BAD_ROW_MESSAGE, operand->signs.badRow);
  pc->failedreason = PC_FACTOR_OTHER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildFactors(PC pc)
{
  PC_FSAISing *fsai = (PC_FSAISing *)pc->data;

  PetscFunctionBegin;
  PetscCall(FactorsSetUp(&fsai->operand, &fsai->options, (PetscBool)(pc->flag == SAME_NONZERO_PATTERN), &fsai->factors));
  fsai->applier = (Applier){.factors = &fsai->factors, .flip = fsai->operand.flip};
  if (fsai->factors.repaired) PetscCall(PetscInfo(pc, "Left out an entry in %" PetscInt_FMT " rows whose pivot cancelled\n", fsai->factors.repaired));
  if (fsai->factors.failedRow < 0) {
    PetscCall(HalvesCreate(pc->pmat, &fsai->factors, fsai->operand.flip, &fsai->halves));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  pc->failedreason = PC_FACTOR_NUMERIC_ZEROPIVOT;
  PetscCall(PetscInfo(pc, "The pivot failed in row %" PetscInt_FMT "\n", fsai->factors.failedRow));
  PetscCheck(!pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_MAT_LU_ZRPVT,
             "fsaising: the pivot failed in row %" PetscInt_FMT ", where the matrix is not an M-matrix", fsai->factors.failedRow);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_FSAISing(PC pc)
{
  PC_FSAISing *fsai = (PC_FSAISing *)pc->data;

  PetscFunctionBegin;
  PetscCall(ForgetDerived(fsai));
  PetscCall(PCSetUpFromOperand(pc, &fsai->operand, BuildFactors));
  /* Their pattern may be out of date by the time that the numbers are good again. */
  if (fsai->operand.signs.badRow >= 0) PetscCall(FactorsDestroy(&fsai->factors));
  /* Without it PETSc applies the PC column by column, on the vectors' own device. */
  pc->ops->matapply = fsai->halves.between || fsai->operand.diagonalOnly ? NULL : PCMatApply_FSAISing;
  fsai->matrixId    = ((PetscObject)pc->pmat)->id;
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &fsai->matrixState));
  /* Steps that were asked for copy the matrix now, before it can change. All else is laid out on first use, when the KSP is known. */
  if (fsai->steps > 1 && pc->ops->matapply && !pc->failedreason) {
    const Application how = PCFSAISingApplication(pc, PETSC_FALSE);

    PetscCall(ApplierCopyMatrix(&fsai->applier, &how));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCReset_FSAISing(PC pc)
{
  PC_FSAISing *fsai = (PC_FSAISing *)pc->data;

  PetscFunctionBegin;
  PetscCall(ForgetDerived(fsai));
  PetscCall(FactorsDestroy(&fsai->factors));
  PetscCall(OperandDestroy(&fsai->operand));
  pc->failedreason = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A changed setting makes the next use build the factors anew. */
PetscErrorCode PCFSAISingInvalidate(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_FSAISing(pc));
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_FSAISing(PC pc)
{
  PetscFunctionBegin;
  PetscCall(KSPStandInEnd(((PC_FSAISing *)pc->data)->host));
  PetscCall(PCReset_FSAISing(pc));
  PetscCall(MatDestroy(&((PC_FSAISing *)pc->data)->options.userPattern));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  PCFSAISING - Factorized sparse approximate inverse for singular and nonsingular M-matrices

  Options Database Keys:
+ -pc_fsaising_pattern <matrix>         - matrix, diagonal, band, power, adaptive, complete or user
. -pc_fsaising_bandwidth <5>            - width of the band pattern
. -pc_fsaising_power <2>                - exponent of the power pattern
. -pc_fsaising_adaptive_tolerance <0.1> - smallest entry of L A or A U that the adaptive pattern takes up
. -pc_fsaising_max_row <32>             - most off-diagonal entries in a row of L or a column of U
. -pc_fsaising_threshold <0>            - drop weaker entries of A before the local solves
. -pc_fsaising_filter <0>               - drop weaker entries of the factors, and solve again
. -pc_fsaising_exclude <n-2>            - column of the pair that the last row leaves out
. -pc_fsaising_generalized_inverse      - put 0 for the last entry of D^-1
. -pc_fsaising_default_ksp <true>       - use BiCGSTAB where the KSP is still PETSc's default
. -pc_fsaising_steps <-1>               - damped steps with the factors in one application; -1 for several under that BiCGSTAB, and otherwise 1
. -pc_fsaising_precision <auto>         - double, single, or auto for single under that BiCGSTAB where it is safe
. -fsaising_threads <1>                 - OpenMP threads of each rank, for all objects of this library
- -fsaising_kernels <avx512>            - the widest instructions to use, if the processor has them: avx512, avx2 or portable

  Level: beginner

  Notes:
  The preconditioner is U D^-1 L, and its halves are D^(-1/2) L and U D^(-1/2). The factors do not depend on the number of ranks.

  The method is that of K. Bick and R. Nabben, "Factorized sparse approximate inverse preconditioning for singular M-matrices".

.seealso: `PCFSAISINGMG`, `KSPBCGSSPLIT`, `KSPUseFSAISing()`, `PCFSAISingSetPattern()`, `PCFSAISingGetFactors()`
M*/
PetscErrorCode PCCreate_FSAISing(PC pc)
{
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCFSAISingRegisterEvents());
  PetscCall(PetscNew(&fsai));
  fsai->options    = (FactorOptions){.pattern = PC_FSAISING_PATTERN_MATRIX, .bandwidth = 5, .power = 2, .maxRow = 32, .exclude = PETSC_DECIDE, .adaptiveTolerance = 0.1};
  fsai->defaultKSP = PETSC_TRUE;
  fsai->steps      = PETSC_DECIDE;

  pc->data                     = fsai;
  pc->ops->setup               = PCSetUp_FSAISing;
  pc->ops->apply               = PCApply_FSAISing;
  pc->ops->matapply            = PCMatApply_FSAISing;
  pc->ops->applytranspose      = PCApplyTranspose_FSAISing;
  pc->ops->applysymmetricleft  = PCApplySymmetricLeft_FSAISing;
  pc->ops->applysymmetricright = PCApplySymmetricRight_FSAISing;
  pc->ops->presolve            = PCPreSolve_FSAISing;
  pc->ops->postsolve           = PCPostSolve_FSAISing;
  pc->ops->setfromoptions      = PCSetFromOptions_FSAISing;
  pc->ops->view                = PCView_FSAISing;
  pc->ops->reset               = PCReset_FSAISing;
  pc->ops->destroy             = PCDestroy_FSAISing;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCFSAISingGetFactors - Gets the factors of `PCFSAISING`

  Collective

  Input Parameter:
. pc - the preconditioner, after `PCSetUp()`

  Output Parameters:
+ L - the lower triangular factor, or `NULL`
. U - the upper triangular factor, or `NULL`
- D - the diagonal of L A U, or `NULL`

  Level: advanced

  Note:
  The objects belong to the preconditioner and last until its next set-up. They are the factors of A with each row negated whose diagonal is negative.

.seealso: `PCFSAISING`
@*/
PetscErrorCode PCFSAISingGetFactors(PC pc, Mat *L, Mat *U, Vec *D)
{
  PC_FSAISing *fsai = NULL;

  PetscFunctionBegin;
  PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));
  PetscCheck(pc->setupcalled, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE, "Call PCSetUp() before PCFSAISingGetFactors()");
  PetscCheck(fsai->operand.signs.badRow < 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_FP, BAD_ROW_MESSAGE, fsai->operand.signs.badRow);
  if (!fsai->L) PetscCall(FactorsExport(&fsai->factors, &fsai->L, &fsai->U, &fsai->D));
  if (L) *L = fsai->L;
  if (U) *U = fsai->U;
  if (D) *D = fsai->D;
  PetscFunctionReturn(PETSC_SUCCESS);
}
