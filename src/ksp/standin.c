#include "ksp/standin.h"
#include <petsc/private/kspimpl.h>

#define STAND_IN "FSAISingStandIn"

/* The residual of GMRES never grows. That of BiCGSTAB may pass PETSc's default limit on its way to the solution. */
#define DEFAULT_DIVTOL 1e4
#define HOPELESS       1e16

typedef struct {
  struct _KSPOps gmres;
  PetscObjectId  pc;
  const Stepper *stepper;
  KSP           *host;
} StandIn;

static PetscErrorCode GetStandIn(KSP ksp, StandIn **standIn)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)ksp, STAND_IN, (PetscObject *)&container));
  PetscCall(PetscContainerGetPointer(container, (void **)standIn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSolve_StandIn(KSP ksp)
{
  StandIn *standIn;

  PetscFunctionBegin;
  PetscCall(GetStandIn(ksp, &standIn));
  if (standIn->pc == ((PetscObject)ksp->pc)->id) {
    const PetscReal divtol = ksp->divtol;
    PetscErrorCode  error;

    if (divtol == DEFAULT_DIVTOL) ksp->divtol = HOPELESS;
    error       = KSPSolve_BiCGSTAB(ksp, standIn->stepper);
    ksp->divtol = divtol;
    PetscCall(error);
  } else {
    PetscCall(KSPStandInEnd(ksp));
    PetscUseTypeMethod(ksp, solve);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPDestroy_StandIn(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPStandInEnd(ksp));
  PetscTryTypeMethod(ksp, destroy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPStandInBegin(KSP ksp, const Stepper *stepper, KSP *host)
{
  PetscContainer container;
  StandIn       *standIn;

  PetscFunctionBegin;
  PetscCall(PetscNew(&standIn));
  *standIn = (StandIn){*ksp->ops, ((PetscObject)ksp->pc)->id, stepper, host};
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, standIn));
  PetscCall(PetscObjectCompose((PetscObject)ksp, STAND_IN, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscCall(PetscObjectChangeTypeName((PetscObject)ksp, KSPBCGS));
  ksp->ops->solve         = KSPSolve_StandIn;
  ksp->ops->buildsolution = KSPBuildSolution_BiCGSTAB;
  ksp->ops->view          = NULL;
  ksp->ops->destroy       = KSPDestroy_StandIn;
  *host                   = ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPStandInEnd(KSP ksp)
{
  StandIn *standIn;

  PetscFunctionBegin;
  if (!ksp || ksp->ops->solve != KSPSolve_StandIn) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetStandIn(ksp, &standIn));
  *ksp->ops      = standIn->gmres;
  *standIn->host = NULL;
  PetscCall(PetscFree(standIn));
  PetscCall(PetscObjectCompose((PetscObject)ksp, STAND_IN, NULL));
  PetscCall(PetscObjectChangeTypeName((PetscObject)ksp, KSPGMRES));
  PetscFunctionReturn(PETSC_SUCCESS);
}
