/* BiCGSTAB on G1 A G2, where G1 and G2 are the halves of the preconditioner. */
#include "ksp/bicgstab.h"
#include <petsc/private/kspimpl.h>

static PetscErrorCode KSPSolve_BCGSSplit(KSP ksp)
{
  PetscFunctionBegin;
  PetscCheck(!ksp->transpose_solve, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP, "bcgssplit has no transposed solve: use bcgs");
  PetscCall(KSPSolve_BiCGSTAB(ksp, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  KSPBCGSSPLIT - BiCGSTAB on the split-preconditioned matrix G1 A G2

  Level: intermediate

  Notes:
  It works with any preconditioner that has `PCApplySymmetricLeft()` and `PCApplySymmetricRight()`. The solution and the
  initial guess are in the user's variables. The norm that is tested is the 2-norm of G1 r, relative to that of G1 b.

.seealso: `PCFSAISING`, `KSPBCGS`
M*/
PetscErrorCode KSPCreate_BCGSSplit(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_PRECONDITIONED, PC_SYMMETRIC, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_SYMMETRIC, 1));
  ksp->data               = NULL;
  ksp->ops->setup         = KSPSetUp_BiCGSTAB;
  ksp->ops->solve         = KSPSolve_BCGSSplit;
  ksp->ops->buildsolution = KSPBuildSolution_BiCGSTAB;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  ksp->ops->destroy       = KSPDestroyDefault;
  PetscFunctionReturn(PETSC_SUCCESS);
}
