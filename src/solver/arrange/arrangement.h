/*
  The user's matrix as the methods get it on many ranks. Its states are dealt out anew if their numbering is poor, and a state
  that is linked to a large part of a chain reaches the others through a relay on each rank.
*/
#ifndef FSAISING_ARRANGEMENT_H
#define FSAISING_ARRANGEMENT_H

#include "solver/run/solver.h"

typedef struct {
  Mat         A;
  PetscInt    n;        /* the owned states of A that are the user's; the relays follow them */
  PetscLayout map;      /* the user's */
  PetscInt   *place;    /* for each of the user's owned states its index in A, or NULL if nothing has changed */
  Transfer    transfer; /* to those places */
} Arrangement;

typedef enum {
  AS_CHAIN,
  AS_CHAIN_IN_TIME, /* for mean times, whose residuals would lose digits in relays that are faster than they need be */
  AS_CHAIN_WITHOUT_RELAYS,
  AS_SYSTEM
} Reading;

/* Also sets the solver's perturbation. */
PETSC_INTERN PetscErrorCode ArrangementCreate(FSAISing solver, Mat A, Reading reading, Arrangement *arrangement);
PETSC_INTERN PetscErrorCode ArrangementDestroy(Arrangement *arrangement);

/* Between the user's vectors and arrays over the owned states of A. Relays get 0, and what they hold is dropped. */
PETSC_INTERN PetscErrorCode ArrangementPut(const Arrangement *arrangement, Vec v, PetscReal values[]);
PETSC_INTERN PetscErrorCode ArrangementGet(const Arrangement *arrangement, const PetscReal values[], Vec v);
PETSC_INTERN PetscErrorCode ArrangementGetInts(const Arrangement *arrangement, const PetscInt values[], PetscInt users[]);
/* Turns any of the user's indices into those of A. */
PETSC_INTERN PetscErrorCode ArrangementFind(const Arrangement *arrangement, PetscInt count, PetscInt states[]);
/* Numbers sets in the order of their smallest states as the user counts them. */
PETSC_INTERN PetscErrorCode ArrangementSortSets(const Arrangement *arrangement, const Halo *states, Sets *sets);

/* Between this folder's files. */
typedef struct {
  PetscInt  nhubs, *hub; /* on all ranks, ascending */
  PetscReal crossing;    /* the share of a row that lies between ranks, on average, and without the hubs */
  PetscReal largest;     /* sum of a row off the diagonal, in magnitude; only if there are hubs */
} Survey;

static inline PetscBool IsHub(const Survey *survey, PetscInt state)
{
  return (PetscBool)(survey->nhubs && FindSorted(state, survey->nhubs, survey->hub) >= 0);
}

PETSC_INTERN PetscErrorCode MatSurvey(Mat A, Survey *survey);
PETSC_INTERN PetscErrorCode MatGetTriples(Mat A, PetscInt *count, Triple **triples);
PETSC_INTERN PetscErrorCode MatRenumbered(Mat A, PetscLayout map, const PetscInt place[], Mat *B);
/* Both replace A, and follow that in `place`, which has n indices of A. The first may find no gain, and leave all as it is. */
PETSC_INTERN PetscErrorCode DealOut(FSAISing solver, const Survey *survey, Mat *A, PetscInt n, PetscInt place[], PetscBool *done);
PETSC_INTERN PetscErrorCode AddRelays(const Survey *survey, PetscBool byRows, PetscReal haste, Mat *A, PetscInt n, PetscInt place[]);

#endif
