// Which instruction sets both the processor and the operating system support.
#include "system.h"

// The bits are those of src/ffi/kernels.ts.
enum { AVX2 = 1, AVX512 = 2, NEON = 4 };

#ifdef __x86_64__
#include <cpuid.h>

#ifdef __APPLE__
#include <sys/sysctl.h>
#endif

static int has(uint32_t word, uint32_t bits) { return (word & bits) == bits; }

static int saves_avx512(uint32_t saved) {
#ifdef __APPLE__
  // macOS turns the AVX-512 state on at a thread's first use, so XCR0 does not show it.
  int enabled = 0;
  size_t size = sizeof enabled;
  if (sysctlbyname("hw.optional.avx512f", &enabled, &size, NULL, 0) == 0 && enabled) return 1;
#endif
  return has(saved, 0xe0);
}

EXPORT uint32_t spamm_instruction_sets(void) {
  uint32_t eax, ebx, ecx, edx, saved;
  if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || !has(ecx, bit_OSXSAVE | bit_AVX | bit_FMA | bit_POPCNT)) return 0;
  __asm__("xgetbv" : "=a"(saved), "=d"(edx) : "c"(0));
  if (!has(saved, 0x06) || !__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx)) return 0;
  if (!has(ebx, bit_AVX2 | bit_BMI | bit_BMI2)) return 0;
  int avx512 = has(ebx, bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL) && saves_avx512(saved);
  return avx512 ? AVX2 | AVX512 : AVX2;
}

#else
EXPORT uint32_t spamm_instruction_sets(void) { return NEON; }
#endif
