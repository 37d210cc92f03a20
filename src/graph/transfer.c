#include "graph/transfer.h"

PetscErrorCode TransferCreate(const Placement *placement, PetscInt n, const PetscInt aggregate[], Transfer *transfer)
{
  PetscFunctionBegin;
  transfer->n = n;
  PetscCall(PlacementDuplicate(placement, &transfer->placement));
  PetscCall(PetscMalloc1(n, &transfer->target));
  PetscCall(PetscArraycpy(transfer->target, aggregate, n));
  PetscCall(HaloCreateByLocalizing(placement->to, 1, &n, &transfer->target, &transfer->aggregates));
  for (PetscInt i = 0; i < n; i++)
    if (transfer->target[i] < 0) transfer->target[i] = TransferExtent(transfer) - 1;
  PetscCall(PetscMalloc1(TransferExtent(transfer), &transfer->buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferDestroy(Transfer *transfer)
{
  PetscFunctionBegin;
  PetscCall(HaloDestroy(&transfer->aggregates));
  PetscCall(PlacementDestroy(&transfer->placement));
  PetscCall(PetscFree(transfer->target));
  PetscCall(PetscFree(transfer->buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferCombine(const Transfer *transfer, MPI_Op op, const PetscReal values[], PetscReal **combined)
{
  PetscReal *result;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(TransferExtent(transfer), &result));
  for (PetscInt i = 0; i < transfer->n; i++)
    result[transfer->target[i]] = op == MPIU_MAX ? PetscMax(result[transfer->target[i]], values[i]) : result[transfer->target[i]] + values[i];
  PetscCall(HaloCollect(&transfer->aggregates, MPIU_REAL, op, result));
  *combined = result;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferLargest(const Transfer *transfer, const PetscInt values[], PetscInt extent, PetscInt **largest)
{
  PetscInt *result;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(PetscMax(TransferExtent(transfer), extent), &result));
  for (PetscInt i = 0; i < transfer->n; i++) result[transfer->target[i]] = PetscMax(result[transfer->target[i]], values[i]);
  PetscCall(HaloCollect(&transfer->aggregates, MPIU_INT, MPI_MAX, result));
  *largest = result;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferSpread(const Transfer *transfer, const PetscReal ofAggregate[], PetscReal ofNode[])
{
  const PetscInt none = TransferExtent(transfer) - 1;
  PetscReal     *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(none + 1, &values));
  PetscCall(PetscArraycpy(values, ofAggregate, transfer->aggregates.n));
  PetscCall(HaloSpread(&transfer->aggregates, MPIU_REAL, values));
  for (PetscInt i = 0; i < transfer->n; i++)
    if (transfer->target[i] < none) ofNode[i] = values[transfer->target[i]];
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferFollow(const Transfer *transfer, const PetscInt ofAggregate[], PetscInt ofNode[])
{
  PetscInt *numbers;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(TransferExtent(transfer), &numbers));
  PetscCall(PetscArraycpy(numbers, ofAggregate, transfer->aggregates.n));
  PetscCall(HaloSpread(&transfer->aggregates, MPIU_INT, numbers));
  numbers[TransferExtent(transfer) - 1] = -1;
  for (PetscInt i = 0; i < transfer->n; i++) ofNode[i] = numbers[transfer->target[i]];
  PetscCall(PetscFree(numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphContractOnto(const Graph *graph, const Aggregates *aggregates, Teams *teams, PetscReal uneven, Graph *coarse, Transfer *transfer)
{
  Placement placement;

  PetscFunctionBegin;
  PetscCall(GraphContract(graph, NULL, aggregates, coarse));
  PetscCall(PlacementCreate(teams, aggregates->map, uneven, &placement));
  PetscCall(GraphMove(coarse, &placement));
  PetscCall(TransferCreate(&placement, graph->halo.n, aggregates->of, transfer));
  PetscCall(PlacementDestroy(&placement));
  PetscFunctionReturn(PETSC_SUCCESS);
}
