/* The makefile gives this file its instruction set, where the compiler has it. */
#include "kernel/path.h"

#if defined(__AVX2__)
  #define WIDTH 4
  #include "kernel/loops.h"

const Path PathAVX2 = LOOPS;
#else
const Path PathAVX2 = {0};
#endif
