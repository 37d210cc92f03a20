/*
  The multilevel method for the equations of balance. Each round has linear corrections on a hierarchy weighted with x, and then a
  lumping cycle, which makes x positive and roughly right in every state. It knows nothing of when an answer is good enough.
*/
#ifndef FSAISING_ROUNDS_H
#define FSAISING_ROUNDS_H

#include "coarsen/lumping.h"
#include "solver/rounds/corrector.h"
#include "solver/run/anderson.h"

typedef struct {
  const Flows *flows;
  PetscReal    tolerance;
  PetscReal    smallest; /* the least flow whose relative error matters to the caller; 1 if none does */

  Lumping    lumping;
  PetscBool  wells;    /* whether any cycle has seen one */
  PetscReal  resolved; /* the flow down to which this round seeks relative accuracy, or 0 if it only balances the large flows */
  PetscReal *weight;   /* x after the last lumping cycle */
  Corrector  corrector;
  PetscInt   count, lumps; /* rounds, and lumping cycles */

  DD       *before;  /* x at the end of the last round's corrections */
  PetscReal moved;   /* since the round before: the 1-norm of the probabilities, or with `resolved` the largest relative change of a flow */
  PetscReal earlier; /* that, some rounds ago */
  Anderson  anderson;
} Rounds;

/* Takes the first three members, and x, which is not negative. */
PETSC_INTERN PetscErrorCode RoundsStart(Rounds *rounds);
PETSC_INTERN PetscErrorCode RoundsDestroy(Rounds *rounds);

/* A round: its set-up for a misfit of about `target`, and the lumping cycle for the next. In between, Refine() with the corrector. */
PETSC_INTERN PetscErrorCode RoundBegin(Rounds *rounds, PetscReal target);
PETSC_INTERN PetscErrorCode RoundEnd(Rounds *rounds);

/* Positive weights near the iterate, with room for the ghosts. */
PETSC_INTERN PetscErrorCode RoundsGetBalanced(const Rounds *rounds, PetscReal weights[]);

#endif
