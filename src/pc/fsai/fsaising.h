#ifndef FSAISING_PC_H
#define FSAISING_PC_H

#include <petsc/private/pcimpl.h>
#include "fsai/apply.h"
#include "fsai/halves.h"
#include "ksp/bicgstab.h"

typedef struct {
  FactorOptions       options;
  PetscInt            steps;
  PCFSAISingPrecision precision;
  PetscBool           defaultKSP;
  PetscBool           byOption, methodChosen; /* whether options have named this type, and the KSP's */
  KSP                 host;                   /* where BiCGSTAB stands in for GMRES; not a reference */
  PetscBool           solving;                /* whether a KSP is between its presolve and its postsolve */
  PetscInt            laterSteps;             /* that the stand-in has gone over to in its last solve, or 0 */
  PetscObjectId       matrixId;               /* at the set-up */
  PetscObjectState    matrixState;
  Operand             operand; /* without its matrix, after set-up */
  Halves              halves;
  Factors             factors;
  Applier             applier;
  Vec                *work; /* two, for steps by MatMult() */
  Mat                 L, U; /* made for PCFSAISingGetFactors() */
  Vec                 D;
} PC_FSAISing;

PETSC_INTERN PetscLogEvent FSAISING_Steps;
PETSC_INTERN const Stepper PCFSAISingStepper;

PETSC_INTERN PetscErrorCode PCFSAISingRegisterEvents(void);
PETSC_INTERN PetscErrorCode PCFSAISingInvalidate(PC pc);
PETSC_INTERN PetscErrorCode PCReset_FSAISing(PC pc);
PETSC_INTERN PetscErrorCode PCSetFromOptions_FSAISing(PC pc, OptionItems PetscOptionsObject);
PETSC_INTERN PetscErrorCode PCView_FSAISing(PC pc, PetscViewer viewer);
PETSC_INTERN PetscErrorCode PCFSAISingNoteKSPOptions(PC pc);
PETSC_INTERN PetscErrorCode PCSetUpFromOperand(PC pc, Operand *operand, PetscErrorCode (*build)(PC));
PETSC_INTERN PetscErrorCode PCPreSolve_FSAISing(PC pc, KSP ksp, Vec b, Vec x);
PETSC_INTERN PetscErrorCode PCPostSolve_FSAISing(PC pc, KSP ksp, Vec b, Vec x);
PETSC_INTERN Application    PCFSAISingApplication(PC pc, PetscBool standIn);
PETSC_INTERN PetscErrorCode PCApply_FSAISing(PC pc, Vec x, Vec y);
PETSC_INTERN PetscErrorCode PCApplyTranspose_FSAISing(PC pc, Vec x, Vec y);
PETSC_INTERN PetscErrorCode PCApplySymmetricLeft_FSAISing(PC pc, Vec x, Vec y);
PETSC_INTERN PetscErrorCode PCApplySymmetricRight_FSAISing(PC pc, Vec x, Vec y);
PETSC_INTERN PetscErrorCode PCMatApply_FSAISing(PC pc, Mat X, Mat Y);

/* The private data of a PC of the given type, or NULL for any other type, on which a setter does nothing. */
static inline PetscErrorCode PCDataIfType(PC pc, PetscErrorCode (*reset)(PC), void *data)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  /* The operations tell the type even if PCRegister() was given another name. */
  *(void **)data = pc->ops->reset == reset ? pc->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for a getter, which needs the type. */
static inline PetscErrorCode PCDataOfType(PC pc, PetscErrorCode (*reset)(PC), const char type[], void *data)
{
  PetscFunctionBegin;
  PetscCall(PCDataIfType(pc, reset, data));
  PetscCheck(*(void **)data, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "The PC is not of type %s", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the setters of FactorOptions share. The factors stay if the value does. */
#define PCFSAISingChangeOption(pc, member, value)                                                                                                                                  \
  do {                                                                                                                                                                             \
    PC_FSAISing *fsai = NULL;                                                                                                                                                      \
    PetscCall(PCDataIfType(pc, PCReset_FSAISing, &fsai));                                                                                                                          \
    if (fsai && fsai->options.member != (value)) {                                                                                                                                 \
      fsai->options.member = (value);                                                                                                                                              \
      PetscCall(PCFSAISingInvalidate(pc));                                                                                                                                         \
    }                                                                                                                                                                              \
  } while (0)

/* What the getters share; the result is their second argument. */
#define PCFSAISingGetMember(pc, member, result)                                                                                                                                    \
  do {                                                                                                                                                                             \
    PC_FSAISing *fsai = NULL;                                                                                                                                                      \
    PetscCall(PCDataOfType(pc, PCReset_FSAISing, PCFSAISING, &fsai));                                                                                                              \
    PetscAssertPointer(result, 2);                                                                                                                                                 \
    *(result) = fsai->member;                                                                                                                                                      \
  } while (0)

#endif
