// The loops that all x86-64 kernels share. The contract is in kernel.h.
//
// A kernel holds one part of C's tile in registers, and passes over a group of steps once for each part.
// It supplies three macros: ZERO clears the sums, STEP adds the product of `panel` and `strip`, and FLUSH
// adds the sums to `c`.
#include "kernel.h"
.intel_syntax noprefix

#define c     rdi
#define a     rsi
#define b     rdx
#define left  rcx  // left and right point past the end of the group
#define right r8
#define count r9
#define step  rax  // negative, and counts up to zero
#define panel r10
#define strip r11
#define group rbx  // minus the number of steps in the group

// Points `panel` and `strip` at the operands of the step that comes `ahead` steps after this one.
.macro LOCATE shift, ahead
  mov r10d, [left + 4 * step + 4 * \ahead]
  mov r11d, [right + 4 * step + 4 * \ahead]
  shl panel, \shift
  shl strip, \shift
  add panel, a
  add strip, b
.endm

// A panel and a strip have equally many cache lines. Each pass prefetches its share of both. The steps in
// between would crowd the level 1 cache, so the lines go to level 2.
.macro PREFETCH shift, part, parts
  .set lines_per_block, 1 << (\shift - 6)
  .set line, \part * 4 * lines_per_block / \parts
  .rept (\part + 1) * 4 * lines_per_block / \parts - line
    prefetcht1 [panel + ((line / lines_per_block) << (\shift + 2)) + 64 * (line & (lines_per_block - 1))]
    prefetcht1 [strip + 64 * line]
    .set line, line + 1
  .endr
.endm

// shift is log2 of a block's bytes.
.macro KERNEL shift, parts, ZERO, STEP, FLUSH
  push group
1:
  mov group, GROUP_STEPS
  cmp count, group
  cmovb group, count
  lea left, [left + 4 * group]
  lea right, [right + 4 * group]
  neg group
  .set part, 0
  .rept \parts
    \ZERO
    mov step, group
    .p2align 4
2:
    LOCATE \shift, LOOKAHEAD_STEPS
    PREFETCH \shift, part, \parts
    LOCATE \shift, 0
    \STEP
    inc step
    jnz 2b
    \FLUSH
    .set part, part + 1
  .endr
  add count, group
  jnz 1b
  pop group
  vzeroupper
  ret
.endm
