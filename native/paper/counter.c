// Counters of cycles: the core's own where Linux allows it, and the time-stamp counter anywhere.
#include "../system.h"

#ifdef __linux__
#include <linux/perf_event.h>
#include <sys/syscall.h>
#include <unistd.h>
#endif

// Starts counting one of perf's events in the calling thread. The result is negative if that cannot be done.
EXPORT int paper_open_counter(uint32_t type, uint32_t event) {
#ifdef __linux__
  struct perf_event_attr request = {
      .type = type, .size = PERF_ATTR_SIZE_VER0, .config = event, .exclude_kernel = 1, .exclude_hv = 1};
  return (int)syscall(SYS_perf_event_open, &request, 0, -1, -1, PERF_FLAG_FD_CLOEXEC);
#else
  (void)type;
  (void)event;
  return -1;
#endif
}

// A negative counter stands for the time-stamp counter.
EXPORT uint64_t paper_read_counter(int counter) {
  if (counter < 0) return __builtin_ia32_rdtsc();
  uint64_t count = 0;
#ifdef __linux__
  if (read(counter, &count, sizeof count) != sizeof count) return 0;
#endif
  return count;
}
