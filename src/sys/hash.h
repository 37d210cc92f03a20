/* Random numbers that depend on a global index alone, and so not on the number of ranks. */
#ifndef FSAISING_HASH_H
#define FSAISING_HASH_H

#include "sys/compat.h"

/* Uniform in [0, 1). The mixing is the finalizer of SplitMix64. */
static inline PetscReal HashUniform(PetscInt index, PetscInt stream)
{
  uint64_t bits = ((uint64_t)index + 1) * 0x9e3779b97f4a7c15ULL + (uint64_t)stream * 0xd1b54a32d192ed03ULL;

  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9ULL;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebULL;
  return (PetscReal)(int64_t)((bits ^ (bits >> 31)) >> 11) / 9007199254740992.0;
}

#endif
