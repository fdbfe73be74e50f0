// What the paper's two kernels share. Each adds the product of two tiles to a third:
//
//   void kernel(tile *c, const void *a, const tile *b, float tolerance)       System V, on Windows too
//
// Tiles are laid out as in ../kernel.h, except as each kernel says. A kernel supplies the macro PRODUCT, which adds
// the product of the blocks at two byte offsets to the sums.
//
//   xmm0     the tolerance
//   xmm1     a product of norms
//   xmm4–7   sums: the rows of one block of C
#include "../kernel.h"
.intel_syntax noprefix

#define c rdi
#define a rsi
#define b rdx

// One 4×4×4 product. If it is conditional, it is skipped when the blocks' norms multiply to less than the tolerance.
.macro STEP a_bytes, conditional, left, right
  .if \conditional
    movss xmm1, [a + 16 * \a_bytes + 4 * \left]
    mulss xmm1, [b + 16 * 64 + 4 * \right]
    comiss xmm1, xmm0
    jb 1f
  .endif
  PRODUCT (\a_bytes*\left), (64*\right)
1:
.endm

// a_bytes is the size of one block of A.
.macro KERNEL a_bytes, conditional
  .irp I, 0, 1, 2, 3
    .irp J, 0, 1, 2, 3
      .irp sum, 4, 5, 6, 7
        xorps xmm\sum, xmm\sum
      .endr
      .irp K, 0, 1, 2, 3
        STEP \a_bytes, \conditional, (4*\I+\K), (4*\K+\J)
      .endr
      .irp sum, 4, 5, 6, 7
        addps xmm\sum, [c + 64 * (4 * \I + \J) + 16 * (\sum - 4)]
        movaps [c + 64 * (4 * \I + \J) + 16 * (\sum - 4)], xmm\sum
      .endr
    .endr
  .endr
  ret
.endm
