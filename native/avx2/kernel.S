// AVX2 + FMA kernels. The registers hold one part of C's tile: 4×16 results in f32, and 4×8 in f64.
//
//   ymm0–7    sums, in the order in which they lie in C
//   ymm8–9    f32: one block of A, two rows each             f64: row k of two blocks of B
//   ymm10–11  f32: the same, element k spread along rows     f64: one element of A, repeated
//   ymm12     f32: row k of one block of B, repeated
#include "../x86.inc"

.macro ZERO
  .irp sum, 0, 1, 2, 3, 4, 5, 6, 7
    vpxor xmm\sum, xmm\sum, xmm\sum
  .endr
.endm

.macro FLUSH add
  .irp sum, 0, 1, 2, 3, 4, 5, 6, 7
    \add ymm\sum, ymm\sum, [c + 256 * part + 32 * \sum]
    vmovaps [c + 256 * part + 32 * \sum], ymm\sum
  .endr
.endm

.macro COLUMN k, J, upper, lower
  vbroadcastf128 ymm12, [strip + 64 * \J + 16 * \k]
  vfmadd231ps ymm\upper, ymm10, ymm12
  vfmadd231ps ymm\lower, ymm11, ymm12
.endm

.macro STEP_F32
  vmovaps ymm8, [panel + 256 * part]
  vmovaps ymm9, [panel + 256 * part + 32]
  .irp k, 0, 1, 2, 3
    // Unlike vpermilps, this shuffle can run on a port that has no FMA unit, on recent Intel cores.
    vshufps ymm10, ymm8, ymm8, 0x55 * \k
    vshufps ymm11, ymm9, ymm9, 0x55 * \k
    COLUMN \k, 0, 0, 1
    COLUMN \k, 1, 2, 3
    COLUMN \k, 2, 4, 5
    COLUMN \k, 3, 6, 7
  .endr
.endm

.macro ROW k, i, first, second
  vbroadcastsd ymm10, [panel + 512 * (part / 2) + 32 * \i + 8 * \k]
  vfmadd231pd ymm\first, ymm10, ymm8
  vfmadd231pd ymm\second, ymm10, ymm9
.endm

.macro STEP_F64
  .irp k, 0, 1, 2, 3
    vmovapd ymm8, [strip + 256 * (part & 1) + 32 * \k]
    vmovapd ymm9, [strip + 256 * (part & 1) + 32 * \k + 128]
    ROW \k, 0, 0, 4
    ROW \k, 1, 1, 5
    ROW \k, 2, 2, 6
    ROW \k, 3, 3, 7
  .endr
.endm

FUNCTION SYMBOL(spamm_kernel_avx2_f32)
  KERNEL 6, 4, ZERO, STEP_F32, "FLUSH vaddps"

FUNCTION SYMBOL(spamm_kernel_avx2_f64)
  KERNEL 7, 8, ZERO, STEP_F64, "FLUSH vaddpd"
