/* Kernels are written once and specialized by constant arguments, which needs them inlined and their short loops laid out flat. */
#ifndef FSAISING_KERNEL_H
#define FSAISING_KERNEL_H

#include "sys/compat.h"

#if defined(__GNUC__)
  #define ALWAYS_INLINE inline __attribute__((always_inline))
  #define UNROLL(times) _Pragma(PetscStringize(GCC unroll times))
#else
  #define ALWAYS_INLINE inline
  #define UNROLL(times)
#endif

#endif
