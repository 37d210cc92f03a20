/* Iterative refinement on the transient states, with the solution and the residual in twice the working precision. */
#include "solver/absorbing/block.h"

/* Keeps the matrix of the corrections away from singularity, where rounding would swamp them. */
#define SHIFT 1e-14

#define MOST_RUNS 40

static inline void SumAddProduct(Sum *sum, PetscReal factor, PetscReal high, PetscReal low)
{
  const PetscReal product = factor * high;

  SumAdd(sum, product);
  sum->low += fma(factor, high, -product) + factor * low;
}

/* Occupation follows the moves, and its residual is a net flow. The other quantities look ahead, with the transposed matrix. */
static PetscErrorCode Residual(const Transient *transient, Quantity quantity, const PetscReal b[], PetscReal high[], PetscReal low[], PetscReal r[], PetscReal *misfit)
{
  const Graph *const graph = &transient->part.graph;

  PetscFunctionBegin;
  PetscCall(HaloSpread(&graph->halo, MPIU_REAL, high));
  PetscCall(HaloSpread(&graph->halo, MPIU_REAL, low));
  *misfit = 0;
  for (PetscInt i = 0; i < graph->halo.n; i++) {
    Sum sum = {b[i], 0};

    SumAddProduct(&sum, -transient->part.excess[i], high[i], low[i]);
    for (PetscInt k = graph->ptr[i]; k < graph->ptr[i + 1]; k++) {
      SumAddProduct(&sum, quantity == OCCUPATION ? graph->link[k].in : graph->link[k].out, high[graph->node[k]], low[graph->node[k]]);
      SumAddProduct(&sum, -graph->link[k].out, high[i], low[i]);
    }
    r[i] = sum.high + sum.low;
    if (quantity == OCCUPATION) *misfit += PetscAbsReal(r[i]);
    else *misfit = Worse(*misfit, PetscAbsReal(r[i]) / (quantity == MEAN_TIME ? 1 : transient->rate[i]));
  }
  PetscCall(ReduceReals(graph->halo.map->comm, quantity == OCCUPATION ? MPIU_SUM : MPIU_MAX, 1, misfit));
  *misfit = Worse(0, *misfit);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix of the chain of moves, with a unit diagonal: I - P, or its transpose for the occupation. */
static PetscErrorCode CreateKSP(Transient *transient, Quantity quantity)
{
  const FSAISing solver = transient->solver;
  Graph *const   graph  = &transient->part.graph;
  PetscReal     *inverse, *diagonal;
  Mat            A;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(GraphExtent(graph), &inverse, graph->halo.n, &diagonal));
  for (PetscInt i = 0; i < graph->halo.n; i++) {
    inverse[i]  = 1 / transient->rate[i];
    diagonal[i] = 1 + SHIFT;
  }
  PetscCall(HaloSpread(&graph->halo, MPIU_REAL, inverse));
  if (quantity == OCCUPATION) PetscCall(GraphToMat(graph, NULL, inverse, diagonal, &A));
  else {
    PetscCall(ChainReverse(graph));
    PetscCall(GraphToMat(graph, inverse, NULL, diagonal, &A));
    PetscCall(ChainReverse(graph));
  }
  PetscCall(PetscFree2(inverse, diagonal));
  PetscCall(SolverCreateKSP(solver, solver->choice == CHOICE_LOCAL ? KSPBCGS : KSPFGMRES, PCFSAISINGMG, &transient->ksp));
  PetscCall(KSPSetOperators(transient->ksp, A, A));
  PetscCall(SolverReadKSPOptions(solver, transient->ksp));
  PetscCall(SolverNoteKSP(solver, transient->ksp));
  PetscCall(SolverSetUpKSP(solver, transient->ksp, A, NULL, (Weights){0}));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves from zero until the misfit, the measure of the residual that suits the quantity, meets the target or stops falling. */
PetscErrorCode TransientRefine(Transient *transient, Quantity quantity, const PetscReal b[], PetscReal target, PetscReal x[], PetscReal *misfit)
{
  const FSAISing solver = transient->solver;
  const PetscInt n = transient->part.graph.halo.n, extent = GraphExtent(&transient->part.graph);
  const PetscInt longest = solver->choice == CHOICE_AUTOMATIC ? 100 : 2000;
  PetscReal     *high, *low, *r, least = PETSC_MAX_REAL;
  Vec            rhs, correction;
  Mat            A;

  PetscFunctionBegin;
  if (!transient->ksp) PetscCall(CreateKSP(transient, quantity));
  PetscCall(KSPGetOperators(transient->ksp, &A, NULL));
  PetscCall(MatCreateVecs(A, &correction, &rhs));
  PetscCall(PetscCalloc3(extent, &high, extent, &low, n, &r));
  PetscCall(Residual(transient, quantity, b, high, low, r, misfit));
  for (PetscInt run = 0, stalls = 0; run < MOST_RUNS && stalls < 3 && *misfit > target; run++) {
    PetscReal reduction;

    for (PetscInt i = 0; i < n && quantity != OCCUPATION; i++) r[i] /= transient->rate[i];
    PetscCall(VecFromArray(r, rhs));
    PetscCall(SolverRunKSP(solver, transient->ksp, PetscMax(target / *misfit / 10, 1e-6), longest, rhs, correction, &reduction));
    PetscCall(VecToArray(correction, r));
    for (PetscInt i = 0; i < n; i++) {
      Sum sum = {high[i], 0};

      SumAdd(&sum, quantity == OCCUPATION ? r[i] / transient->rate[i] : r[i]);
      high[i] = sum.high + (sum.low + low[i]);
      low[i]  = (sum.high - high[i]) + (sum.low + low[i]);
    }
    PetscCall(Residual(transient, quantity, b, high, low, r, misfit));
    PetscCall(SolverEndRound(solver, *misfit / target * transient->tolerance));
    stalls += !(*misfit < least / 2) || reduction > 0.5;
    least = PetscMin(least, *misfit);
  }
  PetscCall(PetscArraycpy(x, high, n));
  PetscCall(PetscFree3(high, low, r));
  PetscCall(VecDestroy(&rhs));
  PetscCall(VecDestroy(&correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}
