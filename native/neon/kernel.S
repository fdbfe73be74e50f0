// NEON kernels. The contract is in kernel.h. A kernel holds one part of C's tile in registers (4×16 results
// in f32, 4×8 in f64), and passes over a group of steps once for each part.
//
//   v0–3    rows of one block of A (in f64, two elements of each)
//   v4–7    f32: one block of B    f64: row k of two blocks of B
//   v8–15   not used, since a function must preserve them
//   v16–31  sums, in the order in which they lie in C
#include "../kernel.h"

#define c     x0
#define a_tiles x1
#define b_tiles x2
#define left  x3
#define right x4
#define count x5
#define group x6  // steps in this group
#define step  x7
#define panel x9
#define strip x10
#define next_left  x11
#define next_right x12

// Points `panel` and `strip` at the operands of this step in the given lists.
.macro LOCATE shift, lefts, rights
  ldr w9, [\lefts, step, lsl #2]
  ldr w10, [\rights, step, lsl #2]
  add panel, a_tiles, panel, lsl #\shift
  add strip, b_tiles, strip, lsl #\shift
.endm

.macro BLOCK_F32 J, sum0, sum1, sum2, sum3
  ldp q4, q5, [strip, #64 * \J]
  ldp q6, q7, [strip, #64 * \J + 32]
  RANK_ONE_F32 0, 4, \sum0, \sum1, \sum2, \sum3
  RANK_ONE_F32 1, 5, \sum0, \sum1, \sum2, \sum3
  RANK_ONE_F32 2, 6, \sum0, \sum1, \sum2, \sum3
  RANK_ONE_F32 3, 7, \sum0, \sum1, \sum2, \sum3
.endm

.macro RANK_ONE_F32 k, row, sum0, sum1, sum2, sum3
  fmla v\sum0\().4s, v\row\().4s, v0.s[\k]
  fmla v\sum1\().4s, v\row\().4s, v1.s[\k]
  fmla v\sum2\().4s, v\row\().4s, v2.s[\k]
  fmla v\sum3\().4s, v\row\().4s, v3.s[\k]
.endm

.macro STEP_F32
  ldp q0, q1, [panel, #256 * part]
  ldp q2, q3, [panel, #256 * part + 32]
  BLOCK_F32 0, 16, 17, 18, 19
  BLOCK_F32 1, 20, 21, 22, 23
  BLOCK_F32 2, 24, 25, 26, 27
  BLOCK_F32 3, 28, 29, 30, 31
.endm

.macro ROW_F64 i, lane, sum0, sum1, sum2, sum3
  fmla v\sum0\().2d, v4.2d, v\i\().d[\lane]
  fmla v\sum1\().2d, v5.2d, v\i\().d[\lane]
  fmla v\sum2\().2d, v6.2d, v\i\().d[\lane]
  fmla v\sum3\().2d, v7.2d, v\i\().d[\lane]
.endm

.macro STEP_F64
  .irp half, 0, 1
    .irp i, 0, 1, 2, 3
      ldr q\i, [panel, #512 * (part / 2) + 32 * \i + 16 * \half]
    .endr
    .irp lane, 0, 1
      ldp q4, q5, [strip, #256 * (part & 1) + 64 * \half + 32 * \lane]
      ldp q6, q7, [strip, #256 * (part & 1) + 64 * \half + 32 * \lane + 128]
      ROW_F64 0, \lane, 16, 17, 24, 25
      ROW_F64 1, \lane, 18, 19, 26, 27
      ROW_F64 2, \lane, 20, 21, 28, 29
      ROW_F64 3, \lane, 22, 23, 30, 31
    .endr
  .endr
.endm

.macro ZERO sum
  movi v\sum\().2d, #0
.endm

.macro FLUSH sum, lanes
  ldr q0, [c, #256 * part + 16 * (\sum - 16)]
  fadd v0.\lanes, v0.\lanes, v\sum\().\lanes
  str q0, [c, #256 * part + 16 * (\sum - 16)]
.endm

// shift is log2 of a block's bytes, and lanes the arrangement of a register.
.macro KERNEL shift, parts, lanes, STEP
1:
  mov group, #GROUP_STEPS
  cmp count, group
  csel group, count, group, lo
  add next_left, left, #4 * LOOKAHEAD_STEPS
  add next_right, right, #4 * LOOKAHEAD_STEPS
  .set part, 0
  .rept \parts
    .irp sum, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
      ZERO \sum
    .endr
    mov step, #0
2:
    // Each pass prefetches one cache line of a later panel, and one of its strip.
    LOCATE \shift, next_left, next_right
    prfm pldl2keep, [panel, #((part * 4 / \parts) << (\shift + 2)) + 64 * (part & (\parts / 4 - 1))]
    prfm pldl2keep, [strip, #64 * part]
    LOCATE \shift, left, right
    \STEP
    add step, step, #1
    cmp step, group
    b.lo 2b
    .irp sum, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
      FLUSH \sum, \lanes
    .endr
    .set part, part + 1
  .endr
  add left, left, group, lsl #2
  add right, right, group, lsl #2
  subs count, count, group
  b.ne 1b
  ret
.endm

FUNCTION SYMBOL(spamm_kernel_neon_f32)
  KERNEL 6, 4, 4s, STEP_F32

FUNCTION SYMBOL(spamm_kernel_neon_f64)
  KERNEL 7, 8, 2d, STEP_F64
