/* The header of a NumPy array. It is matched against the few forms that NumPy writes, and never evaluated. */
#ifndef FSAISING_NPY_H
#define FSAISING_NPY_H

#include "program/io/arrays/array.h"

#define NPY_MAGIC "\x93NUMPY"

typedef struct {
  int   dimensions;
  Count shape[3], count; /* the shape is 1 beyond the dimensions */
  bool  by_columns;      /* Fortran's order */
  char  word[8];         /* the value of a short string, which is not an array of numbers */
  Array array;
} Npy;

/* The member has to hold just what the header says. Only where a word is asked for may it be a string. */
PetscErrorCode NpyOpen(Npy *, const Store *, const char name[], Member, bool word);

#endif
