// The SSE4.1 kernel. The blocks of B are column-major, so each element of C is one dot product.
//
//   xmm2      one row of the product
//   xmm3      one element of it, in its lane
//   xmm8–11   the columns of B's block
#include "kernel.inc"

// Row `row` of A times a column of B goes to that column's lane of `to`, and zeros to the other lanes.
.macro DOT to, row, column
  movaps \to, [a + \row]
  dpps \to, xmm\column, 0xf0 | (1 << (\column - 8))
.endm

.macro PRODUCT left, right
  .irp column, 8, 9, 10, 11
    movaps xmm\column, [b + \right + 16 * (\column - 8)]
  .endr
  .irp sum, 4, 5, 6, 7
    DOT xmm2, (\left+16*(\sum-4)), 8
    .irp column, 9, 10, 11
      DOT xmm3, (\left+16*(\sum-4)), \column
      orps xmm2, xmm3
    .endr
    addps xmm\sum, xmm2
  .endr
.endm

FUNCTION SYMBOL(paper_sse41_4x4)
  KERNEL 64, 1

FUNCTION SYMBOL(paper_sse41_16x16)
  KERNEL 64, 0
