#ifndef FSAISING_PC_H
#define FSAISING_PC_H

#include <petsc/private/pcimpl.h>
#include "factor/factor.h"

typedef struct {
  FactorOptions options;
  PetscBool     defaultKSP;
  Factors       factors;
  Mat           L, U; /* made for PCFSAISingGetFactors() */
  Vec           D;
} PC_FSAISing;

PETSC_INTERN const char *const PCFSAISingPatterns[];

PETSC_INTERN PetscErrorCode PCFSAISingRegisterEvents(void);
PETSC_INTERN PetscErrorCode PCReset_FSAISing(PC pc);
PETSC_INTERN PetscErrorCode PCSetFromOptions_FSAISing(PC pc, OptionItems PetscOptionsObject);
PETSC_INTERN PetscErrorCode PCPreSolve_FSAISing(PC pc, KSP ksp, Vec b, Vec x);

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

#endif
