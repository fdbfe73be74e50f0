// Facts and hints about memory. The memory itself belongs to TypeScript.
#include <stdlib.h>

#include "system.h"

#ifdef _WIN32
#include <windows.h>

EXPORT double spamm_physical_memory(void) {
  MEMORYSTATUSEX status = {.dwLength = sizeof status};
  GlobalMemoryStatusEx(&status);
  return (double)status.ullTotalPhys;
}

#else
#include <sys/mman.h>
#include <unistd.h>

EXPORT double spamm_physical_memory(void) { return (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE); }
#endif

// Faulting in fresh memory 4 KiB at a time would take longer than the product that fills it. So a large
// buffer asks for huge pages, and a smaller one for all its pages at once.
EXPORT void spamm_prepare_memory(void *start, size_t bytes) {
#ifdef __linux__
  enum { POPULATE_WRITE = 23, TWO_HUGE_PAGES = 4 << 20 };  // kernels before 5.14 ignore the first
  uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE), first = (uintptr_t)start & -page;
  madvise((void *)first, (uintptr_t)start + bytes - first, bytes < TWO_HUGE_PAGES ? POPULATE_WRITE : MADV_HUGEPAGE);
#else
  (void)start, (void)bytes;
#endif
}

// glibc recycles blocks up to the largest size that it has seen freed (32 MiB at most), and maps larger
// ones anew each time. One large block, never touched, makes it recycle results from the start.
EXPORT void spamm_encourage_recycling(void) {
#ifdef __GLIBC__
  void *volatile large = malloc(31 << 20);
  free(large);
#endif
}
