/* The strictly lower patterns of L (by rows) and of U (by columns), with global indices. */
#ifndef FSAISING_PATTERN_H
#define FSAISING_PATTERN_H

#include <petscpcfsaising.h>
#include "sparse/rows.h"

typedef struct {
  PCFSAISingPattern pattern;
  PetscInt          bandwidth, power, maxRow, exclude;
  PetscReal         threshold, filter, adaptiveTolerance;
  PetscBool         generalizedInverse;
  Mat               userPattern;
} FactorOptions;

typedef enum {
  SIDE_LOWER,
  SIDE_UPPER,
  SIDES
} Side;

/* The entries of A scaled to a unit diagonal, in magnitude: by rows for L and by columns for U. */
typedef struct {
  Rows       all[SIDES];
  Rows       strongest[SIDES]; /* long rows cut short, so that a hub cannot fill a product */
  PetscReal *root;             /* the square root of each owned diagonal entry */
} Strengths;

/* The column that the last row leaves out. */
static inline PetscInt ExcludedColumn(const FactorOptions *options, PetscLayout map)
{
  return options->exclude < 0 ? map->N - 2 : options->exclude;
}

/* How many entries of a row take part in a product. */
static inline PetscInt ProductRowLimit(const FactorOptions *options)
{
  return 4 * PetscClipInterval(options->maxRow, 32, PETSC_INT_MAX / 4);
}

PETSC_INTERN PetscErrorCode PatternCreate(const AIJView *A, const FactorOptions *options, Rows pattern[SIDES]);

PETSC_INTERN PetscErrorCode DiagonalRoots(const AIJView *A, PetscReal root[]);
PETSC_INTERN PetscErrorCode StrengthsCreate(const AIJView *A, const FactorOptions *options, Strengths *strengths);
PETSC_INTERN PetscErrorCode StrengthsDestroy(Strengths *strengths);
PETSC_INTERN PetscErrorCode KeepStrongest(PetscInt cap, PetscInt *length, PetscInt col[], PetscReal val[], PetscReal scratch[]);
PETSC_INTERN PetscErrorCode PatternCutLongRows(const AIJView *A, const FactorOptions *options, Rows pattern[SIDES]);
PETSC_INTERN PetscErrorCode RowsSelect(PetscLayout map, const Rows *rows, PetscBool lower, PetscInt excluded, PetscInt cap, Rows *selected);

PETSC_INTERN PetscErrorCode PatternOfPower(PetscLayout map, const Strengths *strengths, Side side, const FactorOptions *options, Rows *pattern);
PETSC_INTERN PetscErrorCode PatternGrow(PetscLayout map, const Strengths *strengths, Side side, const FactorOptions *options, const Rows *factor, Rows *pattern);

#endif
