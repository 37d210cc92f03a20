/* Kernels are written once and specialized by constant arguments, which needs them inlined and their short loops laid out flat. */
#ifndef FSAISING_INLINE_H
#define FSAISING_INLINE_H

#include "sys/compat.h"

#if defined(__GNUC__)
  #define ALWAYS_INLINE            inline __attribute__((always_inline))
  #define UNROLL(times)            _Pragma(PetscStringize(GCC unroll times))
  #define Prefetch(address, bytes) __builtin_prefetch((const void *)((uintptr_t)(address) + (uintptr_t)(bytes))) /* NOLINT(performance-no-int-to-ptr): may lie outside the array */
#else
  #define Prefetch(address, bytes) (void)(bytes)
  #define ALWAYS_INLINE            inline
  #define UNROLL(times)
#endif

#endif
