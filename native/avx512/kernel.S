// AVX-512 kernels. A part is four vectors of A against the strip's four blocks: the whole tile in f32,
// and half of it in f64.
//
//   zmm0–15   sums: zmm(4v + J) for vector v of A and block J of the strip
//   zmm16–19  the vectors of A: four rows of a block each in f32, two rows in f64
//   zmm20–23  the same, with element k spread along each row
//   zmm24     row k of one block of B, repeated
#include "../x86.inc"

.macro ZERO
  .irp sum, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    vpxor xmm\sum, xmm\sum, xmm\sum
  .endr
.endm

.macro COLUMN repeat, fma, offset, sum0, sum1, sum2, sum3
  \repeat zmm24, [strip + \offset]
  \fma zmm\sum0, zmm20, zmm24
  \fma zmm\sum1, zmm21, zmm24
  \fma zmm\sum2, zmm22, zmm24
  \fma zmm\sum3, zmm23, zmm24
.endm

// The four rank-one updates of a step. row is the bytes in a block's row.
.macro UPDATE spread, repeat, fma, row
  .irp k, 0, 1, 2, 3
    \spread zmm20, zmm16, 0x55 * \k
    \spread zmm21, zmm17, 0x55 * \k
    \spread zmm22, zmm18, 0x55 * \k
    \spread zmm23, zmm19, 0x55 * \k
    COLUMN \repeat, \fma, (\row * (\k + 0)), 0, 4, 8, 12
    COLUMN \repeat, \fma, (\row * (\k + 4)), 1, 5, 9, 13
    COLUMN \repeat, \fma, (\row * (\k + 8)), 2, 6, 10, 14
    COLUMN \repeat, \fma, (\row * (\k + 12)), 3, 7, 11, 15
  .endr
.endm

.macro STEP_F32
  vmovaps zmm16, [panel]
  vmovaps zmm17, [panel + 256]
  vmovaps zmm18, [panel + 512]
  vmovaps zmm19, [panel + 768]
  UPDATE vpermilps, vbroadcastf32x4, vfmadd231ps, 16
.endm

.macro FLUSH_F32
  .irp sum, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    vaddps zmm\sum, zmm\sum, [c + 64 * \sum]
    vmovaps [c + 64 * \sum], zmm\sum
  .endr
.endm

.macro STEP_F64
  vmovapd zmm16, [panel + 1024 * part]
  vmovapd zmm17, [panel + 1024 * part + 64]
  vmovapd zmm18, [panel + 1024 * part + 512]
  vmovapd zmm19, [panel + 1024 * part + 576]
  UPDATE vpermpd, vbroadcastf64x4, vfmadd231pd, 32
.endm

.macro FLUSH_F64
  .irp sum, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    .set place, 1024 * part + 512 * (\sum / 8) + 64 * ((\sum / 4) & 1) + 128 * (\sum & 3)
    vaddpd zmm\sum, zmm\sum, [c + place]
    vmovapd [c + place], zmm\sum
  .endr
.endm

FUNCTION SYMBOL(spamm_kernel_avx512_f32)
  KERNEL 6, 1, ZERO, STEP_F32, FLUSH_F32

FUNCTION SYMBOL(spamm_kernel_avx512_f64)
  KERNEL 7, 2, ZERO, STEP_F64, FLUSH_F64
