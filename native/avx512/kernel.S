// AVX-512 kernels. Sums are in zmm0–15: the whole tile in f32, and half of it in f64.
#include "../x86.inc"

.macro ZERO
  .irp sum, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    vpxor xmm\sum, xmm\sum, xmm\sum
  .endr
.endm

// f32. A register sums 8 rows by 2 columns. That shape needs only 8 shuffles and 36 loads for a step's
// 64 FMAs, which matters on Intel cores, where shuffles take an FMA unit's turn.
//
//   zmm0–7    sums of the upper eight rows, for each pair of columns; lane i has rows i and i + 4
//   zmm8–15   the same for the lower eight rows
//   zmm16–19  the panel's four blocks
//   zmm20–21  column k of its upper and its lower half, each element twice
//   zmm22     two elements of the strip's row k, repeated

.macro COLUMN_PAIR k, pair, lower
  vbroadcastsd zmm22, qword ptr [strip + 64 * (\pair / 2) + 16 * \k + 8 * (\pair & 1)]
  vfmadd231ps zmm\pair, zmm20, zmm22
  vfmadd231ps zmm\lower, zmm21, zmm22
.endm

.macro STEP_F32
  vmovaps zmm16, [panel]
  vmovaps zmm17, [panel + 256]
  vmovaps zmm18, [panel + 512]
  vmovaps zmm19, [panel + 768]
  .irp k, 0, 1, 2, 3
    vshufps zmm20, zmm16, zmm17, 0x55 * \k
    vshufps zmm21, zmm18, zmm19, 0x55 * \k
    COLUMN_PAIR \k, 0, 8
    COLUMN_PAIR \k, 1, 9
    COLUMN_PAIR \k, 2, 10
    COLUMN_PAIR \k, 3, 11
    COLUMN_PAIR \k, 4, 12
    COLUMN_PAIR \k, 5, 13
    COLUMN_PAIR \k, 6, 14
    COLUMN_PAIR \k, 7, 15
  .endr
.endm

// Two neighbouring pairs of columns make two blocks, one above the other.
.macro FLUSH_BLOCKS west, east
  .set place, 512 * (\west / 8) + 32 * (\west & 7)
  vunpcklpd zmm16, zmm\west, zmm\east
  vunpckhpd zmm17, zmm\west, zmm\east
  vaddps zmm16, zmm16, [c + place]
  vaddps zmm17, zmm17, [c + place + 256]
  vmovaps [c + place], zmm16
  vmovaps [c + place + 256], zmm17
.endm

.macro FLUSH_F32
  FLUSH_BLOCKS 0, 1
  FLUSH_BLOCKS 2, 3
  FLUSH_BLOCKS 4, 5
  FLUSH_BLOCKS 6, 7
  FLUSH_BLOCKS 8, 9
  FLUSH_BLOCKS 10, 11
  FLUSH_BLOCKS 12, 13
  FLUSH_BLOCKS 14, 15
.endm

FUNCTION SYMBOL(spamm_kernel_avx512_f32)
  KERNEL 6, 1, ZERO, STEP_F32, FLUSH_F32

// f64. A register holds two rows of a block.
//
//   zmm0–15   sums: zmm(4v + J) for the vth pair of rows and block J of the strip
//   zmm16–19  the four pairs of rows of this half of the panel
//   zmm20–23  the same, with element k spread along each row
//   zmm24     row k of one block of the strip, repeated

.macro BLOCK_COLUMN k, J, sum1, sum2, sum3
  vbroadcastf64x4 zmm24, [strip + 128 * \J + 32 * \k]
  vfmadd231pd zmm\J, zmm20, zmm24
  vfmadd231pd zmm\sum1, zmm21, zmm24
  vfmadd231pd zmm\sum2, zmm22, zmm24
  vfmadd231pd zmm\sum3, zmm23, zmm24
.endm

.macro STEP_F64
  vmovapd zmm16, [panel + 1024 * part]
  vmovapd zmm17, [panel + 1024 * part + 64]
  vmovapd zmm18, [panel + 1024 * part + 512]
  vmovapd zmm19, [panel + 1024 * part + 576]
  .irp k, 0, 1, 2, 3
    vpermpd zmm20, zmm16, 0x55 * \k
    vpermpd zmm21, zmm17, 0x55 * \k
    vpermpd zmm22, zmm18, 0x55 * \k
    vpermpd zmm23, zmm19, 0x55 * \k
    BLOCK_COLUMN \k, 0, 4, 8, 12
    BLOCK_COLUMN \k, 1, 5, 9, 13
    BLOCK_COLUMN \k, 2, 6, 10, 14
    BLOCK_COLUMN \k, 3, 7, 11, 15
  .endr
.endm

.macro FLUSH_F64
  .irp sum, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    .set place, 1024 * part + 512 * (\sum / 8) + 64 * ((\sum / 4) & 1) + 128 * (\sum & 3)
    vaddpd zmm\sum, zmm\sum, [c + place]
    vmovapd [c + place], zmm\sum
  .endr
.endm

FUNCTION SYMBOL(spamm_kernel_avx512_f64)
  KERNEL 7, 2, ZERO, STEP_F64, FLUSH_F64
