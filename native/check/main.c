// The kernel checker, after the idea of dav1d's checkasm. It calls assembly kernels directly, with canaries in the
// saved registers and on the stack, and guard pages around all that they may touch. build.ts builds it.
//
//     check KERNEL...
//
// Prints a line for each kernel and element type. Stops at the first fault, with status 1.
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "call.h"
#include "check.h"

char current_case[128];
machine_state state_before;
machine_state state_after;

_Noreturn void fail(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  printf("%s: ", current_case);
  vprintf(format, arguments);
  va_end(arguments);
  printf("\n");
  fflush(stdout);
  _Exit(1);
}

// Marsaglia's xorshift.
uint64_t draw_random(void) {
  static uint64_t state = 0x9e3779b97f4a7c15;
  state ^= state << 13;
  state ^= state >> 7;
  state ^= state << 17;
  return state;
}

int main(int count, char **arguments) {
  if (count < 2) {
    fprintf(stderr, "Usage: check KERNEL...\n");
    return 2;
  }
  catch_faults();
  for (int i = 1; i < count; i++) {
    if (spamm_check_named_kernel_f32(arguments[i]) && spamm_check_named_kernel_f64(arguments[i])) continue;
    fprintf(stderr, "There is no kernel named %s\n", arguments[i]);
    return 2;
  }
  return 0;
}
