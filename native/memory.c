// The size of the machine's memory, and hints to the system's allocator. TypeScript does all the allocating.
#include <stdlib.h>

#include "interface.h"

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
  enum { POPULATE_WRITE = 23 };  // MADV_POPULATE_WRITE, which does nothing before Linux 5.14
  enum { TWO_HUGE_PAGES = 4 << 20 };
  uintptr_t page_size = (uintptr_t)sysconf(_SC_PAGESIZE);
  uintptr_t first_page = (uintptr_t)start & ~(page_size - 1);
  int advice = bytes < TWO_HUGE_PAGES ? POPULATE_WRITE : MADV_HUGEPAGE;
  madvise((void *)first_page, (uintptr_t)start + bytes - first_page, advice);
#else
  (void)start;
  (void)bytes;
#endif
}

// glibc recycles blocks up to the largest size that it has seen freed (32 MiB at most), and maps larger
// ones anew each time. Freeing one large block, which is never touched, raises that limit at once.
EXPORT void spamm_encourage_recycling(void) {
#ifdef __GLIBC__
  void *volatile large = malloc(31 << 20);
  free(large);
#endif
}
