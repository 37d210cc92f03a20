#include "kernel/wave.h"
#include "sys/threads.h"

/* The rows that a stage does at a time. */
#define STRIDE 256

typedef struct {
  PetscInt64 first, end;
} Range;

static Range PartOf(const Wave *wave, int part)
{
  const PetscInt n = wave->stage->slices->rows;

  return (Range){PartStart(n, SLICE, part, wave->parts), PartStart(n, SLICE, part + 1, wave->parts)};
}

/* The rows of a part that stage s can do, if the one before has done these. */
static Range Narrowed(const Wave *wave, int part, int s, Range range)
{
  if (wave->shared || part > 0) range.first += WholeSlices(wave->stage[s].below);
  if (wave->shared || part < wave->parts - 1) range.end = range.end / SLICE * SLICE - WholeSlices(wave->stage[s].above);
  return range;
}

static void MultiplyRange(const WaveStage *stage, PetscInt64 first, PetscInt64 end)
{
  if (first < end) SlicesMultiplyRows(stage->slices, &stage->product, (PetscInt)first, (PetscInt)end);
}

Wave WavePlan(int count, const WaveStage stage[], PetscBool shared)
{
  const PetscInt n    = stage->slices->rows;
  Wave           wave = {stage, 1, ThreadsFor(count * stage->slices->entries), shared};
  PetscInt64     lost = 2 * SLICE;

  /* The margins may take up to half of a part. A longer wave would not fit the cache either. */
  for (int s = 0; s < count; wave.count = ++s) {
    lost += (PetscInt64)WholeSlices(stage[s].below) + WholeSlices(stage[s].above);
    if (2 * lost * wave.parts > n) break;
  }
  return wave;
}

static void RunPart(const Wave *wave, int part)
{
  const Range whole = PartOf(wave, part);
  PetscInt64  lags  = 0;

  for (int s = 1; s < wave->count; s++) lags += WholeSlices(wave->stage[s].above);
  for (PetscInt64 front = whole.first; front < whole.end + lags; front += STRIDE) {
    Range      range = whole;
    PetscInt64 first = front;

    for (int s = 0; s < wave->count; s++) {
      range = Narrowed(wave, part, s, range);
      if (s) first -= WholeSlices(wave->stage[s].above);
      MultiplyRange(&wave->stage[s], PetscMax(first, range.first), PetscMin(first + STRIDE, range.end));
    }
  }
}

void WaveRun(const Wave *wave)
{
  FOR_PARTS(part, wave->parts, wave->parts, RunPart(wave, part));
}

static void FinishPart(const Wave *wave, int part, int stage)
{
  const Range whole = PartOf(wave, part);
  Range       done  = whole;

  for (int s = 0; s <= stage; s++) done = Narrowed(wave, part, s, done);
  MultiplyRange(&wave->stage[stage], whole.first, done.first);
  MultiplyRange(&wave->stage[stage], done.end, whole.end);
}

void WaveFinishMargins(const Wave *wave, int stage)
{
  FOR_PARTS(part, wave->parts, wave->parts, FinishPart(wave, part, stage));
}
