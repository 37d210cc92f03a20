#define _DEFAULT_SOURCE
#include "sys/memory.h"
#if defined(__linux__)
  #include <sys/mman.h>
#endif

#define HUGE_PAGE ((size_t)2 << 20)

/* Set-up fills fresh memory once and then reads it a few times, so with small pages the page faults are up to a third of its time. */
PetscErrorCode PreferHugePages(PETSC_UNUSED void *array, PETSC_UNUSED size_t bytes)
{
  PetscFunctionBegin;
#if defined(MADV_HUGEPAGE)
  if (bytes >= 2 * HUGE_PAGE) {
    const size_t skipped = (HUGE_PAGE - (size_t)array % HUGE_PAGE) % HUGE_PAGE;

    /* Only advice: a kernel that refuses it leaves the array as it is. */
    (void)madvise((char *)array + skipped, (bytes - skipped) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
  }
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}
