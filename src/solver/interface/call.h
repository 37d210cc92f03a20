/* What the public functions for chains share. */
#ifndef FSAISING_CALL_H
#define FSAISING_CALL_H

#include "solver/arrange/arrangement.h"

/* Starts as zeros, and may be destroyed at any stage. */
typedef struct {
  Arrangement arrangement;
  Graph       graph;
  Sets        classes;
} Call;

static inline PetscErrorCode CallDestroy(Call *call)
{
  PetscFunctionBegin;
  PetscCall(SetsDestroy(&call->classes));
  PetscCall(GraphDestroy(&call->graph));
  PetscCall(ArrangementDestroy(&call->arrangement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes on the error of a step, first releasing the call: callers may carry on after bad input. */
static inline PetscErrorCode CallDestroyOnError(PetscErrorCode error, Call *call)
{
  if (error) (void)CallDestroy(call);
  return error;
}

/* The graph of the arranged chain. */
static inline PetscErrorCode CallCreate(FSAISing solver, Mat chain, Reading reading, Call *call)
{
  PetscFunctionBegin;
  *call = (Call){0};
  PetscCall(ArrangementCreate(solver, chain, reading, &call->arrangement));
  PetscCall(CallDestroyOnError(SolverCreateChain(solver, call->arrangement.A, &call->graph), call));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The closed classes, numbered as the user knows them. */
static inline PetscErrorCode CallFindClasses(FSAISing solver, Call *call)
{
  PetscFunctionBegin;
  PetscCall(SolverFindClasses(solver, &call->graph, &call->classes));
  PetscCall(ArrangementSortSets(&call->arrangement, &call->graph.halo, &call->classes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new vector that is 1 on the states that any rank lists, and 0 elsewhere. The noun is for the error. */
PETSC_INTERN PetscErrorCode MarkStates(Mat A, IS states, const char noun[], Vec *marked);

/* The largest reward, in magnitude. */
#define LARGEST_REWARD 1e300

/* Errors unless all entries are in that range, and unless they are weights: not negative, and not all zero. */
PETSC_INTERN PetscErrorCode CheckValues(Vec v, PetscReal least, PetscReal most, const char noun[]);
PETSC_INTERN PetscErrorCode CheckProportions(Mat A, Vec weights, const char noun[]);

/* The distribution on the arranged states that is in proportion to the weights. Its rounding joins the solver's perturbation. The caller frees it. */
PETSC_INTERN PetscErrorCode CallPutStart(FSAISing solver, const Call *call, Vec weights, PetscReal **start);

#endif
