// AVX-512 kernels. The sums are in zmm0–15, which hold the whole tile in f32, and half of it in f64.
#include "../x86.inc"

.macro ZERO
  .irp sum, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    vpxor xmm\sum, xmm\sum, xmm\sum
  .endr
.endm

.macro EACH_PAIR UPDATE, k
  \UPDATE \k, 0, 8
  \UPDATE \k, 1, 9
  \UPDATE \k, 2, 10
  \UPDATE \k, 3, 11
  \UPDATE \k, 4, 12
  \UPDATE \k, 5, 13
  \UPDATE \k, 6, 14
  \UPDATE \k, 7, 15
.endm

.macro FLUSH ADD
  \ADD 0, 1
  \ADD 2, 3
  \ADD 4, 5
  \ADD 6, 7
  \ADD 8, 9
  \ADD 10, 11
  \ADD 12, 13
  \ADD 14, 15
.endm

// f32. A register sums 8 rows by 2 columns. That shape needs only 8 shuffles and 36 loads for a step's
// 64 FMAs, which matters on Intel cores, where shuffles share a port with an FMA unit.
//
//   zmm0–7    sums of the upper eight rows, for each pair of columns; lane i has rows i and i + 4
//   zmm8–15   the same for the lower eight rows
//   zmm16–19  the panel's four blocks
//   zmm20–21  column k of its upper and its lower half, each element twice
//   zmm22     two elements of the strip's row k, repeated

.macro COLUMN_PAIR_F32 k, pair, lower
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
    EACH_PAIR COLUMN_PAIR_F32, \k
  .endr
.endm

// Two neighbouring pairs of columns make two blocks, one above the other.
.macro ADD_BLOCKS_F32 first, second
  .set offset_in_c, 512 * (\first / 8) + 32 * (\first & 7)
  vunpcklpd zmm16, zmm\first, zmm\second
  vunpckhpd zmm17, zmm\first, zmm\second
  vaddps zmm16, zmm16, [c + offset_in_c]
  vaddps zmm17, zmm17, [c + offset_in_c + 256]
  vmovaps [c + offset_in_c], zmm16
  vmovaps [c + offset_in_c + 256], zmm17
.endm

FUNCTION SYMBOL(spamm_kernel_avx512_f32)
  KERNEL 6, 1, ZERO, STEP_F32, "FLUSH ADD_BLOCKS_F32"

// f64. A register sums 4 rows by 2 columns, for the same reason.
//
//   zmm0–7    sums of the part's upper four rows, for each pair of columns; lane i has row i
//   zmm8–15   the same for its lower four rows
//   zmm16–19  the part's two blocks of the panel, two rows each
//   zmm20–21  column k of each block, each element twice
//   zmm22     two elements of the strip's row k, repeated
//   zmm26–29  the permutations that pick column k
//   zmm30–31  those that make a block's first and last two rows from two sums

.macro COLUMN_PAIR_F64 k, pair, lower
  vbroadcastf64x2 zmm22, [strip + 128 * (\pair / 2) + 32 * \k + 16 * (\pair & 1)]
  vfmadd231pd zmm\pair, zmm20, zmm22
  vfmadd231pd zmm\lower, zmm21, zmm22
.endm

.macro RANK_ONE_F64 k, permutation
  vmovapd zmm20, zmm16
  vmovapd zmm21, zmm18
  vpermt2pd zmm20, zmm\permutation, zmm17
  vpermt2pd zmm21, zmm\permutation, zmm19
  EACH_PAIR COLUMN_PAIR_F64, \k
.endm

.macro STEP_F64
  vmovapd zmm16, [panel + 1024 * part]
  vmovapd zmm17, [panel + 1024 * part + 64]
  vmovapd zmm18, [panel + 1024 * part + 512]
  vmovapd zmm19, [panel + 1024 * part + 576]
  RANK_ONE_F64 0, 26
  RANK_ONE_F64 1, 27
  RANK_ONE_F64 2, 28
  RANK_ONE_F64 3, 29
.endm

// Two neighbouring pairs of columns make one block.
.macro ADD_BLOCKS_F64 first, second
  .set offset_in_c, 1024 * part + 64 * \first
  vmovapd zmm16, zmm\first
  vpermt2pd zmm16, zmm30, zmm\second
  vpermt2pd zmm\first, zmm31, zmm\second
  vaddpd zmm16, zmm16, [c + offset_in_c]
  vaddpd zmm17, zmm\first, [c + offset_in_c + 64]
  vmovapd [c + offset_in_c], zmm16
  vmovapd [c + offset_in_c + 64], zmm17
.endm

FUNCTION SYMBOL(spamm_kernel_avx512_f64)
  .irp register, 26, 27, 28, 29, 30, 31
    vpmovzxbq zmm\register, qword ptr [rip + permutations + 8 * (\register - 26)]
  .endr
  KERNEL 7, 2, ZERO, STEP_F64, "FLUSH ADD_BLOCKS_F64"

permutations:
  .irp k, 0, 1, 2, 3
    .byte \k, \k, \k + 4, \k + 4, \k + 8, \k + 8, \k + 12, \k + 12
  .endr
  .byte 0, 1, 8, 9, 2, 3, 10, 11
  .byte 4, 5, 12, 13, 6, 7, 14, 15
