// The size of the machine's memory, and hints to the system's allocator. TypeScript does all the allocating.
#include <stdlib.h>

#include "interface.h"

#ifdef _WIN32
#include <windows.h>

static uintptr_t system_page_size(void) { return 4096; }

EXPORT double spamm_physical_memory(void) {
  MEMORYSTATUSEX status = {.dwLength = sizeof status};
  GlobalMemoryStatusEx(&status);
  return (double)status.ullTotalPhys;
}

#else
#include <sys/mman.h>
#include <unistd.h>

static uintptr_t system_page_size(void) { return (uintptr_t)sysconf(_SC_PAGESIZE); }

EXPORT double spamm_physical_memory(void) { return (double)sysconf(_SC_PHYS_PAGES) * (double)system_page_size(); }
#endif

// Faulting in fresh memory 4 KiB at a time would take longer than the product that fills it. So a large
// buffer asks for huge pages, and a smaller one for all the pages in use at once.
EXPORT void spamm_prepare_memory(void *start, size_t bytes, size_t capacity) {
#ifdef __linux__
  enum { POPULATE_WRITE = 23 };  // MADV_POPULATE_WRITE, which does nothing before Linux 5.14
  enum { TWO_HUGE_PAGES = 4 << 20 };
  uintptr_t page_size = system_page_size();
  uintptr_t first_page = (uintptr_t)start & ~(page_size - 1);
  size_t lead = (uintptr_t)start - first_page;
  if (bytes < TWO_HUGE_PAGES) madvise((void *)first_page, lead + bytes, POPULATE_WRITE);
  else madvise((void *)first_page, lead + capacity, MADV_HUGEPAGE);
#else
  (void)start;
  (void)bytes;
  (void)capacity;
#endif
}

// Lets the system take back the whole pages within a range. They stay valid, but their content is lost.
EXPORT void spamm_discard_memory(void *start, size_t bytes) {
  const uintptr_t page_size = system_page_size();
  uintptr_t first = ((uintptr_t)start + page_size - 1) & ~(page_size - 1);
  uintptr_t end = ((uintptr_t)start + bytes) & ~(page_size - 1);
  if (end <= first) return;
#if defined(_WIN32)
  VirtualAlloc((void *)first, end - first, MEM_RESET, PAGE_READWRITE);
#elif defined(__APPLE__)
  madvise((void *)first, end - first, MADV_FREE);
#else
  madvise((void *)first, end - first, MADV_DONTNEED);
#endif
}

// The bytes from `start` to the next multiple of a power of two. Deno's own pointer objects take ten times as long
// as a call of this function or the next.
EXPORT uint32_t spamm_measure_gap(const void *start, uint32_t alignment) {
  return (uint32_t)(-(uintptr_t)start & (alignment - 1));
}

// Sets a pointer in a job's struct.
EXPORT void spamm_store_address(char *job, uint32_t offset, const void *array) {
  *(const void **)(job + offset) = array;
}

// glibc recycles blocks up to the largest size that it has seen freed (32 MiB at most), and maps larger
// ones anew each time. Freeing one large block, which is never touched, raises that limit at once.
EXPORT void spamm_encourage_recycling(void) {
#ifdef __GLIBC__
  void *volatile large = malloc(31 << 20);
  free(large);
#endif
}
