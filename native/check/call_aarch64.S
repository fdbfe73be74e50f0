// The trampoline for arm64. call.h says what it does.
#include "../kernel.h"
#include "call.h"

// The frame holds the canaries, then the caller's saved registers, then the return address.
#define FRAME_SAVED (8 * STACK_WORDS)
#define FRAME_RETURN (FRAME_SAVED + 8 * SAVED_COUNT)
#define FRAME_BYTES (FRAME_RETURN + 16)

.macro ADDRESS register, symbol
#ifdef __APPLE__
  adrp \register, \symbol@PAGE
  add \register, \register, \symbol@PAGEOFF
#else
  adrp \register, \symbol
  add \register, \register, :lo12:\symbol
#endif
.endm

// Loads (ldr) or stores (str) all the saved registers, at base + offset.
.macro EACH_SAVED instruction, base, offset
  .set index, 0
  .irp register, x19, x20, x21, x22, x23, x24, x25, x26, x27, x28, x29, x18, d8, d9, d10, d11, d12, d13, d14, d15
#ifdef __APPLE__
    .ifnc \register, x18
      \instruction \register, [\base, #\offset + 8 * index]
    .endif
#else
    \instruction \register, [\base, #\offset + 8 * index]
#endif
    .set index, index + 1
  .endr
.endm

.macro COPY_STACK_WORDS to, to_offset, from, from_offset
  .set index, 0
  .rept STACK_WORDS
    ldr x10, [\from, #\from_offset + 8 * index]
    str x10, [\to, #\to_offset + 8 * index]
    .set index, index + 1
  .endr
.endm

// Records the state that has no canary, in the machine_state at x9.
.macro RECORD_CONTROL
  mov x10, sp
  str x10, [x9, #STATE_STACK_POINTER]
  mrs x10, fpcr
  str x10, [x9, #STATE_CONTROL]
.endm

FUNCTION SYMBOL(call_with_canaries)
  sub sp, sp, #FRAME_BYTES
  str x30, [sp, #FRAME_RETURN]
  EACH_SAVED str, sp, FRAME_SAVED

  ADDRESS x9, SYMBOL(state_before)
  RECORD_CONTROL
  COPY_STACK_WORDS sp, 0, x9, STATE_STACK
  EACH_SAVED ldr, x9, 0

  mov x10, x0
  ldp x4, x5, [x1, #32]
  ldp x2, x3, [x1, #16]
  ldp x0, x1, [x1]
  blr x10

  ADDRESS x9, SYMBOL(state_after)
  RECORD_CONTROL
  EACH_SAVED str, x9, 0
  ADDRESS x10, SYMBOL(state_before)
  ldr x10, [x10, #STATE_STACK_POINTER]
  mov sp, x10
  COPY_STACK_WORDS x9, STATE_STACK, sp, 0

  EACH_SAVED ldr, sp, FRAME_SAVED
  ldr x30, [sp, #FRAME_RETURN]
  add sp, sp, #FRAME_BYTES
  ret
