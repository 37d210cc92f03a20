/* Elimination gives every probability to twice the working precision, whatever its size, so a tree on all states proves it. */
#include "solver/stationary/problem.h"

/* Scales each class into the range of a double. */
static PetscErrorCode Unpack(const Halo *halo, const Sets *classes, const Wide values[], const Certificate *certificate, PetscReal x[])
{
  const PetscInt count = SetsExtent(classes);
  PetscInt      *top;
  PetscReal     *sum;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &top));
  for (PetscInt c = 0; c < count; c++) top[c] = WIDE_ZERO.e;
  for (PetscInt i = 0; i < halo->n; i++) top[SetOf(classes, i)] = PetscMax(top[SetOf(classes, i)], values[i].e);
  PetscCall(SetsReduce(classes, halo->map->comm, MPIU_INT, MPI_MAX, top));
  for (PetscInt i = 0; i < halo->n; i++) {
    certificate->y[i]        = values[i].m;
    certificate->exponent[i] = values[i].e - top[SetOf(classes, i)] + 1;
    x[i]                     = WideToReal((Wide){values[i].m, certificate->exponent[i]});
  }
  PetscCall(SetsSum(classes, halo, x, &sum));
  for (PetscInt i = 0; i < halo->n; i++) x[i] /= sum[SetOf(classes, i)];
  PetscCall(PetscFree(sum));
  PetscCall(PetscFree(top));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveByElimination(FSAISing solver, const Graph *chain, const Sets *classes, PetscBool relative, Budget budget, PetscReal x[], Bound *bound, PetscBool *done)
{
  Elimination elimination;
  Certificate certificate = {0};
  Wide       *values;

  PetscFunctionBegin;
  PetscCall(SolverEliminate(solver, chain, NULL, budget, &elimination, done));
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(chain->halo.n, &values));
  for (PetscInt i = 0; i < chain->halo.n; i++) values[i] = WIDE_ZERO;
  PetscCall(EliminationOccupation(&elimination, values));
  PetscCall(EliminationDestroy(&elimination));
  PetscCall(PetscMalloc2(GraphExtent(chain), &certificate.y, GraphExtent(chain) + 1, &certificate.exponent));
  PetscCall(Unpack(&chain->halo, classes, values, &certificate, x));
  PetscCall(PetscFree(values));
  SolverLogged(FSAISING_Check, solver, BoundStationary(chain, classes, x, &certificate, relative, bound));
  PetscCall(PetscFree2(certificate.y, certificate.exponent));
  PetscCall(SolverEndRound(solver, PetscMin(bound->error, 2)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
