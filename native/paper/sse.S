// The SSE kernel, Algorithm 2. A is dilated: each element is stored four times, so nothing is shuffled.
//
//   xmm2     one element of A, repeated, and then its product with a row of B
//   xmm3     that row of B
#include "kernel.inc"

.macro PRODUCT left, right
  .irp k, 0, 1, 2, 3
    movaps xmm3, [b + \right + 16 * \k]
    .irp sum, 4, 5, 6, 7
      movaps xmm2, [a + \left + 64 * (\sum - 4) + 16 * \k]
      mulps xmm2, xmm3
      addps xmm\sum, xmm2
    .endr
  .endr
.endm

FUNCTION SYMBOL(paper_sse_4x4)
  KERNEL 256, 1

FUNCTION SYMBOL(paper_sse_16x16)
  KERNEL 256, 0
