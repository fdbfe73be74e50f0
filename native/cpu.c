// The CPU tests: for each row of src/ffi/instruction_sets.ts, whether both the processor and the operating system
// support it.
#include <stdbool.h>

#include "system.h"

#ifdef __x86_64__
#include <cpuid.h>

#ifdef __APPLE__
#include <sys/sysctl.h>
#endif

// The bits of XCR0 that say which registers the operating system saves when it switches threads.
enum { AVX_STATE = 0x06, AVX512_STATE = 0xe0 };

typedef struct {
  uint32_t eax;
  uint32_t ebx;
  uint32_t ecx;
  uint32_t edx;
} cpuid_leaf;

// All zeros if the processor has no such leaf.
static cpuid_leaf read_cpuid(uint32_t number) {
  cpuid_leaf leaf = {0};
  __get_cpuid_count(number, 0, &leaf.eax, &leaf.ebx, &leaf.ecx, &leaf.edx);
  return leaf;
}

static bool has_all(uint32_t word, uint32_t bits) { return (word & bits) == bits; }

static bool system_saves(uint32_t state) {
  // Without OSXSAVE, xgetbv is an illegal instruction.
  if (!has_all(read_cpuid(1).ecx, bit_OSXSAVE)) return false;
  uint32_t xcr0;
  __asm__ volatile("xgetbv" : "=a"(xcr0) : "c"(0) : "edx");
  return has_all(xcr0, state);
}

static bool system_saves_avx512(void) {
#ifdef __APPLE__
  // macOS turns the AVX-512 state on at a thread's first use, so XCR0 does not show it.
  int enabled = 0;
  size_t size = sizeof enabled;
  if (sysctlbyname("hw.optional.avx512f", &enabled, &size, NULL, 0) == 0 && enabled) return true;
#endif
  return system_saves(AVX512_STATE);
}

EXPORT bool spamm_supports_avx2(void) {
  return has_all(read_cpuid(1).ecx, bit_AVX | bit_FMA | bit_POPCNT) &&
         has_all(read_cpuid(7).ebx, bit_AVX2 | bit_BMI | bit_BMI2) && system_saves(AVX_STATE);
}

EXPORT bool spamm_supports_avx512(void) {
  return spamm_supports_avx2() &&
         has_all(read_cpuid(7).ebx, bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL) && system_saves_avx512();
}
#endif

#ifdef __aarch64__
// Linux and macOS require NEON of every arm64 processor.
EXPORT bool spamm_supports_neon(void) { return true; }
#endif
