#include "sparse/difference.h"
#include "sparse/aij.h"
#include "sparse/halo.h"

typedef struct {
  Mat          A;
  Halo         halo; /* of the off-rank block */
  PetscReal   *sum;
  PetscScalar *ghost;
} Differences;

static inline PetscScalar RowOfBlock(const AIJBlock *block, PetscInt i, const PetscScalar x[], PetscScalar own)
{
  PetscScalar sum = 0;

  for (PetscInt k = block->ptr[i], end = block->ptr[i + 1]; k < end; k++) sum += block->val[k] * (x[block->col[k]] - own);
  return sum;
}

static PetscErrorCode MatMult_Differences(Mat shell, Vec x, Vec y)
{
  Differences       *form;
  AIJView            view;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &form));
  PetscCall(AIJViewOpen(form->A, &view));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  if (form->halo.sf) PetscCall(PetscSFBcastBegin(form->halo.sf, MPIU_SCALAR, in, form->ghost, MPI_REPLACE));
  for (PetscInt i = 0; i < view.n; i++) out[i] = form->sum[i] * in[i] + RowOfBlock(&view.own, i, in, in[i]);
  if (form->halo.sf) PetscCall(PetscSFBcastEnd(form->halo.sf, MPIU_SCALAR, in, form->ghost, MPI_REPLACE));
  for (PetscInt i = 0; i < view.n && view.nghost; i++) out[i] += RowOfBlock(&view.remote, i, form->ghost, in[i]);
  PetscCall(PetscLogFlops(3.0 * AIJViewEntries(&view) + 2.0 * view.n));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(AIJViewClose(&view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultTranspose_Differences(Mat shell, Vec x, Vec y)
{
  Differences *form;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &form));
  PetscCall(MatMultTranspose(form->A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_Differences(Mat shell)
{
  Differences *form;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &form));
  PetscCall(MatDestroy(&form->A));
  PetscCall(HaloDestroy(&form->halo));
  PetscCall(PetscFree2(form->sum, form->ghost));
  PetscCall(PetscFree(form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateDifferenceForm(Mat A, const PetscReal sum[], Mat *shell)
{
  Differences *form = NULL;
  AIJView      view;

  PetscFunctionBegin;
  PetscCall(PetscNew(&form));
  PetscCall(PetscObjectReference((PetscObject)A));
  form->A = A;
  PetscCall(AIJViewOpen(A, &view));
  PetscCall(HaloCreate(view.map, view.nghost, view.ghost, &form->halo));
  PetscCall(PetscMalloc2(view.n, &form->sum, view.nghost, &form->ghost));
  PetscCall(PetscArraycpy(form->sum, sum, view.n));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)A), view.n, view.n, view.map->N, view.map->N, form, shell));
  PetscCall(AIJViewClose(&view));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT, (ShellOperation)MatMult_Differences));
  PetscCall(MatShellSetOperation(*shell, MATOP_MULT_TRANSPOSE, (ShellOperation)MatMultTranspose_Differences));
  PetscCall(MatShellSetOperation(*shell, MATOP_DESTROY, (ShellOperation)MatDestroy_Differences));
  PetscFunctionReturn(PETSC_SUCCESS);
}
