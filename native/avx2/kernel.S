// AVX2 + FMA kernels. The registers hold one part of C's tile at a time.
#include "../x86.inc"

.macro ZERO
  .irp sum, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
    vpxor xmm\sum, xmm\sum, xmm\sum
  .endr
.endm

// f32. A register holds two rows of a block, and the three parts have 6, 6 and 4 rows. Twelve sums keep both FMA
// units busy even where an FMA takes five cycles.
//
//   ymm0–11   sums: four for each pair of rows
//   ymm12–14  element k of each pair of the panel's rows, spread along those rows
//   ymm15     row k of one block of the strip, repeated

// Where a pair of the part's rows starts, in a panel or in C.
#define ROWS(pair) (256 * ((3 * part + pair) / 2) + 32 * ((3 * part + pair) & 1))

.macro COLUMN k, J, upper, middle, lower
  vbroadcastf128 ymm15, [strip + 64 * \J + 16 * \k]
  vfmadd231ps ymm\upper, ymm12, ymm15
  vfmadd231ps ymm\middle, ymm13, ymm15
  .if part < 2
    vfmadd231ps ymm\lower, ymm14, ymm15
  .endif
.endm

.macro STEP_F32
  .irp k, 0, 1, 2, 3
    vpermilps ymm12, [panel + ROWS(0)], 0x55 * \k
    vpermilps ymm13, [panel + ROWS(1)], 0x55 * \k
    .if part < 2
      vpermilps ymm14, [panel + ROWS(2)], 0x55 * \k
    .endif
    COLUMN \k, 0, 0, 4, 8
    COLUMN \k, 1, 1, 5, 9
    COLUMN \k, 2, 2, 6, 10
    COLUMN \k, 3, 3, 7, 11
  .endr
.endm

.macro FLUSH_F32
  .irp sum, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
    .if part < 2 || \sum < 8
      .set offset_in_c, ROWS(\sum / 4) + 64 * (\sum & 3)
      vaddps ymm\sum, ymm\sum, [c + offset_in_c]
      vmovaps [c + offset_in_c], ymm\sum
    .endif
  .endr
.endm

FUNCTION SYMBOL(spamm_kernel_avx2_f32)
  KERNEL 6, 3, ZERO, STEP_F32, FLUSH_F32

// f64. A register holds one row of a block. The same three parts are taken in the left half of the tile, and then in
// the right.
//
//   ymm0–11   sums: two for each row
//   ymm12–13  row k of two blocks of the strip
//   ymm14     one element of the panel, repeated

// Where row i of the part starts, in a panel or in C; and where the part's half starts, in a strip or in C.
#define ROW(i) (512 * ((6 * (part % 3) + i) / 4) + 32 * ((6 * (part % 3) + i) & 3))
#define HALF (256 * (part / 3))

.macro UPDATE_ROW k, i, first, second
  .if part % 3 < 2 || \i < 4
    vbroadcastsd ymm14, [panel + ROW(\i) + 8 * \k]
    vfmadd231pd ymm\first, ymm14, ymm12
    vfmadd231pd ymm\second, ymm14, ymm13
  .endif
.endm

.macro STEP_F64
  .irp k, 0, 1, 2, 3
    vmovapd ymm12, [strip + HALF + 32 * \k]
    vmovapd ymm13, [strip + HALF + 32 * \k + 128]
    UPDATE_ROW \k, 0, 0, 1
    UPDATE_ROW \k, 1, 2, 3
    UPDATE_ROW \k, 2, 4, 5
    UPDATE_ROW \k, 3, 6, 7
    UPDATE_ROW \k, 4, 8, 9
    UPDATE_ROW \k, 5, 10, 11
  .endr
.endm

.macro FLUSH_F64
  .irp sum, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
    .if part % 3 < 2 || \sum < 8
      .set offset_in_c, ROW(\sum / 2) + HALF + 128 * (\sum & 1)
      vaddpd ymm\sum, ymm\sum, [c + offset_in_c]
      vmovapd [c + offset_in_c], ymm\sum
    .endif
  .endr
.endm

FUNCTION SYMBOL(spamm_kernel_avx2_f64)
  KERNEL 7, 6, ZERO, STEP_F64, FLUSH_F64
