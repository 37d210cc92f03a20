/* The applications of PCFSAISING: how many steps in which precision, and the way from PETSc's vectors to the kernels. */
#include "pc/fsai/fsaising.h"

/* More steps save few passes over the vectors, and lose more of what BiCGSTAB gains. Chebyshev's lose little. */
#define EQUAL_STEPS     5
#define CHEBYSHEV_STEPS 8

/* Steps gain most where they run as waves, which need a band that is narrow beside a rank's rows. */
#define PAYOFF_IN_WAVES 8
#define PAYOFF          32
#define NARROW_BAND     16

PetscLogEvent FSAISING_Steps;

static inline PetscBool HasFailed(const PC_FSAISing *fsai)
{
  return (PetscBool)(fsai->operand.signs.badRow >= 0 || fsai->factors.failedRow >= 0);
}

/* Outside the theory nothing says that the steps converge, or that rounded factors do no harm. */
static inline PetscBool MayBeTuned(const PC_FSAISing *fsai)
{
  return (PetscBool)(!fsai->halves.between && !fsai->operand.diagonalOnly && !fsai->operand.signs.outside && !HasFailed(fsai));
}

/* What the settings mean for an application in the stand-in, or elsewhere. */
Application PCFSAISingApplication(PC pc, PetscBool standIn)
{
  const PC_FSAISing *const fsai = (PC_FSAISing *)pc->data;
  const PetscBool          safe = (PetscBool)(standIn && MayBeTuned(fsai) && !fsai->factors.delicate);

  return (Application){.single = fsai->precision == PC_FSAISING_PRECISION_AUTO ? safe : (PetscBool)(fsai->precision == PC_FSAISING_PRECISION_SINGLE),
                       .steps  = PetscMax(fsai->steps, 1),
                       .A      = pc->pmat};
}

typedef enum {
  APPLY_WHOLE,
  APPLY_TRANSPOSE,
  APPLY_LEFT,
  APPLY_RIGHT
} Part;

static PetscErrorCode ApplyToReals(Applier *applier, Part part, const Application *how, Columns columns)
{
  PetscFunctionBegin;
  if (part == APPLY_WHOLE || part == APPLY_TRANSPOSE) PetscCall(ApplierApply(applier, how, columns));
  else PetscCall(ApplierApplyHalf(applier, part == APPLY_LEFT ? SIDE_LOWER : SIDE_UPPER, how->single, columns.x, columns.y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioner is real, so it takes real and imaginary parts one by one. */
static PetscErrorCode ApplyToComplex(Applier *applier, Part part, const Application *how, Columns columns)
{
  const size_t n = (size_t)applier->factors->halo.n;
  PetscReal   *x, *y;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n + 1, &x, n + 1, &y));
  for (size_t c = 0; c < 2 * (size_t)columns.count; c++) {
    for (size_t i = 0; i < n; i++) x[i] = columns.x[2 * (c / 2 * columns.xStride + i) + c % 2];
    PetscCall(ApplyToReals(applier, part, how, (Columns){1, x, y, 0, 0}));
    for (size_t i = 0; i < n; i++) columns.y[2 * (c / 2 * columns.yStride + i) + c % 2] = y[i];
  }
  PetscCall(PetscFree2(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns hold scalars. */
static PetscErrorCode ApplyToColumns(PC_FSAISing *fsai, Part part, const Application *how, Columns columns)
{
  PetscFunctionBegin;
  /* A set-up inside the first apply reaches the KSP only through the result. */
  if (HasFailed(fsai)) {
    for (size_t c = 0; c < (size_t)columns.count; c++)
      for (size_t i = 0; i < (size_t)fsai->operand.n; i++) ((PetscScalar *)columns.y)[c * columns.yStride + i] = INFINITY;
  } else PetscCall((REALS_IN_SCALAR == 1 ? ApplyToReals : ApplyToComplex)(&fsai->applier, part, how, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyAtOnce(PC_FSAISing *fsai, Part part, const Application *how, Vec x, Vec y)
{
  Halves *const halves = &fsai->halves;
  Arrays        arrays = {.in = {x}, .out = {y}};

  PetscFunctionBegin;
  if (halves->between) {
    if (part == APPLY_LEFT || part == APPLY_RIGHT) PetscCall(MatMult(halves->G[part == APPLY_LEFT ? SIDE_LOWER : SIDE_UPPER], x, y));
    else PetscCall(HalvesApply(halves, how->transpose, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArraysOpen(&arrays));
  PetscCall(ApplyToColumns(fsai, part, how, (Columns){1, arrays.read[0], arrays.write[0], 0, 0}));
  PetscCall(ArraysClose(&arrays));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a matrix that brings its own product, or shows no entries to copy. */
static PetscErrorCode StepByMatMult(PC_FSAISing *fsai, Part part, const Application *how, Vec x, Vec y)
{
  const Application once = {how->transpose, how->single, .steps = 1};

  PetscFunctionBegin;
  if (!fsai->work) PetscCall(VecDuplicateVecs(y, 2, &fsai->work));
  PetscCall(ApplyAtOnce(fsai, part, &once, x, y));
  PetscCall(VecScale(y, StepLength(0, how->steps, PETSC_FALSE)));
  for (PetscInt step = 1; step < how->steps; step++) {
    PetscCall((how->transpose ? MatMultTranspose : MatMult)(how->A, y, fsai->work[0]));
    PetscCall(VecAYPX(fsai->work[0], -1, x));
    PetscCall(ApplyAtOnce(fsai, part, &once, fsai->work[0], fsai->work[1]));
    PetscCall(VecAXPY(y, StepLength(step, how->steps, PETSC_FALSE), fsai->work[1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Part part, Vec x, Vec y)
{
  PC_FSAISing *const fsai = (PC_FSAISing *)pc->data;
  Application        how  = PCFSAISingApplication(pc, (PetscBool)(fsai->host && fsai->solving && part != APPLY_TRANSPOSE));

  PetscFunctionBegin;
  how.transpose = (PetscBool)(part == APPLY_TRANSPOSE);
  if (part == APPLY_LEFT || part == APPLY_RIGHT || HasFailed(fsai)) how.steps = 1;
  PetscCall((how.steps > 1 && (fsai->halves.between || fsai->operand.diagonalOnly) ? StepByMatMult : ApplyAtOnce)(fsai, part, &how, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCApply_FSAISing(PC pc, Vec x, Vec y)
{
  return Apply(pc, APPLY_WHOLE, x, y);
}

PetscErrorCode PCApplyTranspose_FSAISing(PC pc, Vec x, Vec y)
{
  return Apply(pc, APPLY_TRANSPOSE, x, y);
}

PetscErrorCode PCApplySymmetricLeft_FSAISing(PC pc, Vec x, Vec y)
{
  return Apply(pc, APPLY_LEFT, x, y);
}

PetscErrorCode PCApplySymmetricRight_FSAISing(PC pc, Vec x, Vec y)
{
  return Apply(pc, APPLY_RIGHT, x, y);
}

PetscErrorCode PCMatApply_FSAISing(PC pc, Mat X, Mat Y)
{
  PC_FSAISing *const fsai = (PC_FSAISing *)pc->data;
  const PetscScalar *in;
  PetscScalar       *out;
  PetscInt           columns, inStride, outStride;
  const Application  how = PCFSAISingApplication(pc, (PetscBool)(fsai->host && fsai->solving));

  PetscFunctionBegin;
  PetscCall(MatGetSize(X, NULL, &columns));
  PetscCall(MatDenseGetLDA(X, &inStride));
  PetscCall(MatDenseGetLDA(Y, &outStride));
  if (!fsai->operand.n) inStride = outStride = 0;
  PetscCall(MatDenseGetArrayRead(X, &in));
  PetscCall(MatDenseGetArrayWrite(Y, &out));
  PetscCall(ApplyToColumns(fsai, APPLY_WHOLE, &how, (Columns){columns, (const PetscReal *)in, (PetscReal *)out, (size_t)inStride, (size_t)outStride}));
  PetscCall(MatDenseRestoreArrayWrite(Y, &out));
  PetscCall(MatDenseRestoreArrayRead(X, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Payoff(PC pc)
{
  const PC_FSAISing *const fsai = (PC_FSAISing *)pc->data;
  const PetscLayout        map  = fsai->factors.halo.map;

  return map && fsai->factors.reach <= map->N / map->size / NARROW_BAND ? PAYOFF_IN_WAVES : PAYOFF;
}

/* Steps pay where they approach the inverse of the operator itself, with the factors that were made from it. */
static PetscErrorCode OfferSteps(PC pc, PetscInt *steps)
{
  PC_FSAISing *const fsai = (PC_FSAISing *)pc->data;
  const Application  how  = PCFSAISingApplication(pc, PETSC_TRUE);
  PetscObjectState   state;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &state));
  *steps = 1;
  if (fsai->steps != PETSC_DECIDE || !MayBeTuned(fsai) || pc->mat != pc->pmat || ((PetscObject)pc->pmat)->id != fsai->matrixId || state != fsai->matrixState)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ApplierCopyMatrix(&fsai->applier, &how));
  *steps = fsai->laterSteps = fsai->applier.symmetric ? CHEBYSHEV_STEPS : EQUAL_STEPS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeOfferedSteps(PC pc, PetscBool preconditioned, Vec x, Vec y, Vec image, Vec scratch)
{
  PC_FSAISing *const fsai   = (PC_FSAISing *)pc->data;
  Application        how    = PCFSAISingApplication(pc, PETSC_TRUE);
  Arrays             arrays = {.in = {x}, .out = {y, fsai->applier.exact ? image : NULL}};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(FSAISING_Steps, pc, x, y, 0));
  PetscCall(ArraysOpen(&arrays));
  how.steps          = fsai->laterSteps;
  how.preconditioned = preconditioned;
  how.image          = arrays.write[1];
  PetscCall(ApplierApply(&fsai->applier, &how, (Columns){1, arrays.read[0], arrays.write[0], 0, 0}));
  PetscCall(ArraysClose(&arrays));
  PetscCall(PetscLogEventEnd(FSAISING_Steps, pc, x, y, 0));
  if (fsai->applier.exact) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMult(pc->mat, y, preconditioned ? scratch : image));
  if (preconditioned) PetscCall(PCApply(pc, scratch, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Stepper PCFSAISingStepper = {Payoff, OfferSteps, TakeOfferedSteps};
