/* Linear equations on a block of transient states: absorption probabilities, mean times and occupation. */
#ifndef FSAISING_BLOCK_H
#define FSAISING_BLOCK_H

#include "gth/elimination.h"
#include "solver/run/refine.h"

typedef enum {
  BLOCK_UNTRIED,
  BLOCK_ELIMINATED,
  BLOCK_SWEEPS,
  BLOCK_MOVES, /* multigrid on the moves of the whole chain */
  BLOCK_MULTILEVEL,
  BLOCK_USERS
} BlockMethod;

typedef struct Sweeper Sweeper;

/* What the caller knows of the chain. */
typedef enum {
  MIXING_UNKNOWN,
  MIXING_SLOW
} Mixing;

/* The caller sets the first group of members and zeroes the rest. The block keeps the method that works for later solves. */
typedef struct {
  FSAISing         solver;
  const Graph     *chain;
  Form             form;
  const PetscInt  *inside;  /* flags, for the ghosts too; the chain must be able to leave from each of these states */
  const PetscReal *weights; /* NULL, or roughly the time that the chain spends in each state, positive and of any scale */
  Mixing           mixing;
  const Transfer  *like; /* NULL, or aggregates of the whole chain for each level. With them and weights, a majorant is first sought on the moves */

  BlockMethod method;
  PetscBool   tooCostly; /* to eliminate */
  Elimination elimination;
  PetscInt    n, *state;     /* the owned states inside, or for BLOCK_MOVES all */
  PetscReal  *rate, *escape; /* out of each of them, and out of the block */
  Sweeper    *sweeper;
  Krylov      krylov;
} Block;

/* One system. Arrays have an entry for each owned state of the chain, and v for each ghost too. */
typedef struct {
  const PetscReal *b;            /* NULL for zeros */
  const PetscReal *unit;         /* the misfit is the largest |r| / unit, or with NULL the 1-norm of r */
  DD              *v;            /* given and not negative outside, and 0 for NET_FLOW; inside the start, and then the solution */
  PetscBool        excessIsFine; /* whether a negative residual is no misfit, as for a majorant */
  const PetscReal *bLow;         /* NULL, or the low parts of b */

  /* Results */
  PetscReal misfit;
  PetscReal change; /* by the last step, relative to v; 0 after elimination */
} BlockSystem;

PETSC_INTERN PetscErrorCode BlockSolve(Block *block, BlockSystem *system, PetscReal target);
PETSC_INTERN PetscErrorCode BlockEliminate(Block *block, PetscBool *anew);
PETSC_INTERN PetscErrorCode BlockDestroy(Block *block);

/* Between this folder's files. */
PETSC_INTERN PetscErrorCode BlockListStates(Block *block);
PETSC_INTERN PetscErrorCode BlockSetUpSweeps(Block *block);
PETSC_INTERN PetscErrorCode BlockSweep(Block *block, BlockSystem *system, PetscReal target);
PETSC_INTERN PetscErrorCode BlockDestroySweeps(Block *block);
PETSC_INTERN PetscErrorCode BlockSetUpKrylov(Block *block, BlockMethod method);
PETSC_INTERN PetscErrorCode BlockSetUpMoves(Block *block);
PETSC_INTERN PetscErrorCode BlockMeasure(const Block *block, const BlockSystem *system, PetscReal r[], PetscReal *misfit);
PETSC_INTERN PetscErrorCode BlockIterate(Block *block, BlockSystem *system, PetscReal target);

PETSC_INTERN PetscErrorCode SolverEliminate(FSAISing solver, const Graph *chain, const PetscInt inside[], Budget budget, Elimination *elimination, PetscBool *done);

#endif
