/* Every 64-bit processor has registers for two numbers. */
#if defined(__GNUC__)
  #define WIDTH 2
#else
  #define WIDTH 1
#endif
#include "kernel/loops.h"

const Path PathPortable = LOOPS;
