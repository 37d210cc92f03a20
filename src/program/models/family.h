/* What defines a family of models: its number of states, and the moves out of any one state. */
#ifndef FSAISING_FAMILY_H
#define FSAISING_FAMILY_H

#include "program/models/models.h"
#include "sys/compat.h"

enum {
  MODEL_MAX_ARGUMENTS = 3,
  MUTEX_MAX_PROCESSES = 62,
  LEAKY_MAX_BATCH     = 150, /* the chance of a larger batch of arrivals is below 1e-270 */
  MODEL_MAX_MOVES     = LEAKY_MAX_BATCH + 2
};

/* Moves may repeat a target, lead to the state itself or have rate 0. */
typedef struct {
  PetscInt  count;
  PetscInt  target[MODEL_MAX_MOVES];
  PetscReal rate[MODEL_MAX_MOVES];
} Moves;

typedef struct {
  PetscInt64 argument[MODEL_MAX_ARGUMENTS];
  union {
    double subsets[MUTEX_MAX_PROCESSES + 1][MUTEX_MAX_PROCESSES + 1]; /* [p][s]: subsets of p things with at most s members */
    struct {
      PetscReal exactly[LEAKY_MAX_BATCH + 1], at_least[LEAKY_MAX_BATCH + 1];
    } batch;
  };
} Model;

typedef struct {
  const char *name, *arguments, *description;
  ModelKind   kind;
  int         required, optional; /* an optional argument that is not given is 1 */
  PetscInt64  least_first, most_first;
  double (*prepare)(Model *); /* fills the tables and counts the states, in floating point so that it cannot overflow */
  void (*moves)(const Model *, PetscInt64 state, Moves *);
} ModelFamily;

extern const ModelFamily ModelFamilies[]; /* ends with a NULL name */

#endif
