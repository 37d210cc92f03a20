/*
  The checker: bounds on the true error of an answer, rounding included. docs/proofs.md has the theorems, in the same letters.

  It trusts the chain and nothing else. Answers and certificates may come from anywhere and hold any numbers; a bad one gets a
  large bound or none. Every array has a place for each owned state and each ghost, and the checker fills in the ghosts itself.
*/
#ifndef FSAISING_BOUNDS_H
#define FSAISING_BOUNDS_H

#include "graph/rates.h"
#include "sys/wide.h"

#define NO_PROOF INFINITY

/* A relative bound leaves out the probabilities that are proved to be below this. */
#define SMALLEST_JUDGED 1e-25

/* A reward below this share of the largest is judged against that share, and so is a variance below this share of the squared mean. */
#define SMALLEST_SHARE 1e-12

/* The terms of a linear equation for each state, in the rates of the chain. */
typedef enum {
  NET_FLOW, /* b + y Q: what enters a state, less what leaves it */
  DRIFT     /* b + Q y: the rate at which y is expected to change */
} Form;

typedef struct {
  const Graph     *chain;
  Form             form;
  const PetscInt  *inside;   /* the states that have an equation; NULL for all */
  const PetscReal *b;        /* NULL for zeros */
  const PetscReal *diagonal; /* NULL, or for each state what replaces the sum of the rates out of it, unless that is NaN */
  const Rates     *rates;    /* the chain, if `chain` is NULL */
  const PetscReal *bLow;     /* NULL, or with `chain` the low parts of a b in twice the working precision */
} Equations;

static inline const Halo *EquationsHalo(const Equations *equations)
{
  return equations->chain ? &equations->chain->halo : &equations->rates->halo;
}

/* The residual r, and if `radius` is not NULL a bound on its rounding error. Both are 0 where there is no equation. */
PETSC_INTERN PetscErrorCode Residual(const Equations *equations, DD y[], PetscReal r[], PetscReal radius[]);

/* What proves a stationary distribution. */
typedef struct {
  DD       *y;        /* a vector near it, of any scale */
  PetscInt *exponent; /* NULL, or entry i of that vector is y[i] * 2^(256 exponent[i]); all states must then be in the core */
  PetscInt *core;     /* flags of the states that the tree spans; NULL for all */
  DD       *time;     /* h: rough mean times to the core, 0 on it; NULL if there are none */
} Certificate;

typedef struct {
  PetscReal error;   /* the bound, or NO_PROOF */
  PetscReal tree;    /* its part that comes from the tree, known without the mean times */
  PetscReal largest; /* its largest term from one state or one tree edge */
  PetscReal tail;    /* the 1-norm of the error on the states that a relative bound leaves out */
} Bound;

#define NO_BOUND ((Bound){NO_PROOF, NO_PROOF, NO_PROOF, NO_PROOF})

/* The 1-norm of x - pi, and with `relative` also the largest relative error. With `classes` the chain consists of those, and the bound holds on each. */
PETSC_INTERN PetscErrorCode BoundStationary(const Graph *chain, const Sets *classes, const PetscReal x[], const Certificate *certificate, PetscBool relative, Bound *bound);

/* The same where the core is one state, for which the matrix itself will do. */
PETSC_INTERN PetscErrorCode BoundStationaryOfRates(const Rates *rates, const PetscReal x[], const Certificate *certificate, Bound *bound);

/* The same for x, from its distance to a vector whose error is at most `known`. With `classes` the 1-norm is that of the worst class, plus that of all other states. */
PETSC_INTERN PetscErrorCode BoundByDistance(const Halo *halo, const Sets *classes, const PetscReal x[], const PetscReal other[], PetscReal known, PetscBool relative,
                                            PetscReal *error);

/* The largest error, or relative error, of v.high as the solution of DRIFT equations; outside, v is given. `majorant` is 0 there, and positive with a negative drift inside. */
PETSC_INTERN PetscErrorCode BoundExpectation(const Equations *equations, DD v[], DD majorant[], PetscBool relative, PetscReal *error);

/* The chance of ending in each class, from the time y that the chain spends in each transient state after this start; and the error of those chances, as for a distribution. */
PETSC_INTERN PetscErrorCode BoundChances(const Graph *chain, const Sets *classes, const PetscReal start[], DD y[], PetscBool relative, PetscReal chance[], PetscReal *error,
                                         PetscReal *tail);

/* Lowers each state's bound on the error of all of v, as the solution of DRIFT equations, to what this majorant proves. Outside it becomes 0. */
PETSC_INTERN PetscErrorCode BoundErrors(const Equations *equations, DD v[], DD majorant[], PetscReal errors[]);

/* From such bounds, and for v.high: the largest relative error as SMALLEST_SHARE has it. Only the flagged states count. */
PETSC_INTERN PetscErrorCode BoundRelative(PetscLayout map, const PetscInt judged[], const DD v[], const PetscReal errors[], PetscReal *error);

/* The relative error in the 1-norm of y.high as the solution of NET_FLOW equations, from rough mean times until the chain leaves their states. */
PETSC_INTERN PetscErrorCode BoundSpent(const Equations *equations, DD y[], DD time[], PetscReal *error);

/* The mean times t, and the mean of what accrues at the rate t, each with the bounds of BoundErrors(). */
typedef struct {
  DD        *time, *second;
  PetscReal *timeErrors, *secondErrors;
} Moments;

/* The variance of the time, or of the number of steps, on the states inside; and its largest relative error as SMALLEST_SHARE has it. */
PETSC_INTERN PetscErrorCode BoundVariance(PetscLayout map, const PetscInt inside[], const Moments *moments, PetscBool discrete, PetscReal variance[], PetscReal *error);

/* What is known of a distribution: its error in the 1-norm, which with `relative` is also that of each probability but for a tail. */
typedef struct {
  PetscReal error, tail;
  PetscBool relative;
} Known;

typedef struct {
  PetscReal value, error;
  PetscReal figure; /* the error over the largest |f|, or with `relative` over the mean of |f| */
} Mean;

/* The mean of f under that distribution. */
PETSC_INTERN PetscErrorCode BoundMean(const Halo *halo, const PetscReal x[], Known known, const PetscReal f[], Mean *mean);

/* A norm of the exact residual. */
PETSC_INTERN PetscErrorCode BoundResidual(const Equations *equations, DD y[], NormType type, PetscReal *norm);

/* What is known of the potentials in a network of conductances when a unit current flows from a node to the ground. Zeros for the ground itself. */
typedef struct {
  PetscReal residual; /* its 1-norm, or NO_PROOF if the network is not symmetric and positive */
  PetscReal rounding; /* of a difference of two potentials by DDPlus() */
} Voltages;

PETSC_INTERN PetscErrorCode BoundVoltages(const Equations *equations, DD potential[], Voltages *voltages);

/* The relative error of the resistance between a and b, taken as the sum of the drop from a to b in a's potentials and that from b to a in b's. */
PETSC_INTERN PetscReal BoundResistance(PetscReal dropFromA, Voltages a, PetscReal dropFromB, Voltages b);

/* A result that is not negative and took at most so many roundings, raised to a bound on its exact value. NaN gives NO_PROOF. */
static inline PetscReal RoundUp(PetscReal value, PetscReal roundings)
{
  return value >= 0 && roundings * UNIT_ROUNDOFF < 0.25 ? value * (1 + 2 * (roundings + 2) * UNIT_ROUNDOFF) + DBL_MIN : NO_PROOF;
}

/* Enough for a sum over all states and ranks of terms that take a few each. */
static inline PetscReal Roundings(PetscLayout map)
{
  return (PetscReal)map->N + map->size + 8;
}

/* The error of SetsSum() relative to the sum of the magnitudes: compensated on each rank, and plain over the ranks. */
static inline PetscReal SumRoundoff(PetscLayout map)
{
  return (map->size + 1 + 2 * PetscSqr((PetscReal)map->N) * UNIT_ROUNDOFF) * UNIT_ROUNDOFF;
}

/* Between the checker's own files. */
typedef struct {
  PetscInt  roots;      /* of the forest that the links between core states allow */
  PetscReal imbalance;  /* the sum, over the tree edges, of the relative changes of flow that balance the core */
  PetscReal largest;    /* the largest term of that sum */
  PetscReal resistance; /* the most that a unit of flow adds to it, wherever it enters the core */
} Tree;

PETSC_INTERN PetscErrorCode TreeBalance(const Graph *chain, const Certificate *certificate, Tree *tree);
PETSC_INTERN PetscErrorCode Decay(const Equations *equations, DD h[], PetscReal decay[]);

#endif
