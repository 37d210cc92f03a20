static const char help[] = "Repeats the experiment of Bick and Nabben: BiCGSTAB steps on four chains under four preconditioners, beside the published counts.\n\n";

/*
  make examples && build/examples/paper_table

  The chains come from src/program/models. The paper does not say whether its matrices are transposed; this takes A = -Q.
*/
#include <petscpcfsaising.h>
#include "program/models/models.h"

#define STARTS  9
#define LIMIT   500
#define NEVER   (LIMIT + 1)
#define COLUMNS 4

static const struct {
  const char       *name;
  PCType            type;
  PCFSAISingPattern pattern;
} columns[COLUMNS] = {
    {"none", PCNONE, PC_FSAISING_PATTERN_MATRIX},
    {"diagonal", PCFSAISING, PC_FSAISING_PATTERN_DIAGONAL},
    {"matrix", PCFSAISING, PC_FSAISING_PATTERN_MATRIX},
    {"band 5", PCFSAISING, PC_FSAISING_PATTERN_BAND},
};

static const struct {
  const char *model;
  PetscInt    published[COLUMNS];
} rows[] = {
    {"twod:10,10", {73, 31, 23, 25}},
    {"leaky:4,16", {116, 109, 65, 111}},
    {"ncd:10", {NEVER, NEVER, 84, 298}},
    {"telecom:5,110", {NEVER, 197, 98, 194}},
};

/* The median, over random starts, of the steps until |G1 A x| < 1e-11. */
static PetscErrorCode CountSteps(Mat A, PCType type, PCFSAISingPattern pattern, PetscInt *median)
{
  PetscInt    steps[STARTS];
  PetscRandom random;
  KSP         ksp;
  PC          pc;
  Vec         x, b;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPBCGSSPLIT));
  PetscCall(KSPSetTolerances(ksp, 0.0, 1e-11, 1e100, LIMIT));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, type));
  PetscCall(PCFSAISingSetPattern(pc, pattern));

  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 0.0));
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
  PetscCall(PetscRandomSetType(random, PETSCRANDER48));
  for (int start = 0; start < STARTS; start++) {
    KSPConvergedReason reason;

    PetscCall(VecSetRandom(x, random));
    PetscCall(VecRealPart(x));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    PetscCall(KSPGetIterationNumber(ksp, &steps[start]));
    if (reason < 0) steps[start] = NEVER;
  }
  PetscCall(PetscSortInt(STARTS, steps));
  *median = steps[STARTS / 2];

  PetscCall(PetscRandomDestroy(&random));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(0);
}

static const char *Spell(PetscInt steps, char text[16])
{
  snprintf(text, 16, "%s%d", steps > LIMIT ? ">" : "", (int)PetscMin(steps, LIMIT));
  return text;
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(FSAISingInitializePackage());
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "BiCGSTAB steps: the median of %d random starts, and in brackets the paper's count\n\n%-14s %6s", STARTS, "model", "states"));
  for (int c = 0; c < COLUMNS; c++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %13s", columns[c].name));
  for (size_t r = 0; r < sizeof(rows) / sizeof(rows[0]); r++) {
    Mat      A;
    PetscInt n, steps = NEVER;
    char     ours[16], theirs[16];

    PetscCall(ModelCreate(PETSC_COMM_WORLD, rows[r].model, &A));
    PetscCall(MatScale(A, -1.0));
    PetscCall(MatGetSize(A, &n, NULL));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n%-14s %6" PetscInt_FMT, rows[r].model, n));
    for (int c = 0; c < COLUMNS; c++) {
      PetscCall(CountSteps(A, columns[c].type, columns[c].pattern, &steps));
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %6s (%4s)", Spell(steps, ours), Spell(rows[r].published[c], theirs)));
    }
    PetscCall(MatDestroy(&A));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n\nleaky is a reconstruction: the paper's chain has 530 states and a load that was not published.\n"));
  PetscCall(PetscFinalize());
  return 0;
}
