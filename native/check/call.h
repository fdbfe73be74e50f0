// What the trampoline (call_ARCH.S) exchanges with C. Each field is made of 64-bit words.
#pragma once

// The registers that a kernel must leave as it found them, in the order in which the trampoline keeps them.
#ifdef __x86_64__
#define SAVED_NAMES "rbx", "rbp", "r12", "r13", "r14", "r15"
#define SAVED_COUNT 6
#define CONTROL_NAME "the control bits of MXCSR, or the direction flag"
#else
// x18 belongs to the system on macOS. Elsewhere it gets a canary, since the same kernels are built for both.
#define SAVED_NAMES                                                                                             \
  "x19", "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27", "x28", "x29", "x18", "d8", "d9", "d10", "d11", \
      "d12", "d13", "d14", "d15"
#define SAVED_COUNT 20
#define CONTROL_NAME "FPCR"
#endif

// How much of the caller's stack frame is filled with canaries. It is even, to keep the stack aligned.
#define STACK_WORDS 64

// Offsets in a machine_state.
#define STATE_STACK (8 * SAVED_COUNT)
#define STATE_STACK_POINTER (STATE_STACK + 8 * STACK_WORDS)
#define STATE_CONTROL (STATE_STACK_POINTER + 8)

#ifndef __ASSEMBLER__
#include "../kernel.h"

typedef struct {
  uint64_t saved[SAVED_COUNT];
  uint64_t stack[STACK_WORDS];
  uint64_t stack_pointer;
  uint64_t control;
} machine_state;

_Static_assert(offsetof(machine_state, stack) == STATE_STACK, "the trampoline's offset");
_Static_assert(offsetof(machine_state, stack_pointer) == STATE_STACK_POINTER, "the trampoline's offset");
_Static_assert(offsetof(machine_state, control) == STATE_CONTROL, "the trampoline's offset");

// These are global because no register can be trusted to point to them once the kernel has run.
extern machine_state state_before;
extern machine_state state_after;

// Calls `function` with the six arguments, and with the canaries of state_before in the saved registers and on the
// stack. Fills in the rest of state_before, and all of state_after.
KERNEL_ABI void call_with_canaries(kernel *function, const uint64_t arguments[6]);
#endif
