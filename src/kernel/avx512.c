/* The makefile gives this file its instruction set, where the compiler has it. */
#include "kernel/path.h"

#if defined(__AVX512F__)
  #define WIDTH 8
  #include "kernel/loops.h"

const Path PathAVX512 = LOOPS;
#else
const Path PathAVX512 = {0};
#endif
