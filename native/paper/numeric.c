// Steps 7 to 9 of Algorithm 1, and the forms in which the kernels take their tiles.
#include <cpuid.h>

#include "paper.h"

typedef float lanes __attribute__((ext_vector_type(4)));
typedef int counts __attribute__((ext_vector_type(4)));

typedef struct {
  lanes elements[256];
  block norms;
} dilated_tile;

typedef KERNEL_ABI void tile_kernel(tile *c, const void *a, const tile *b, float tolerance);
tile_kernel paper_sse_4x4;
tile_kernel paper_sse_16x16;
tile_kernel paper_sse41_4x4;
tile_kernel paper_sse41_16x16;

enum { ROW_MAJOR = 101, PLAIN = 111 };
typedef void cblas_sgemm(int order, int op_a, int op_b, int m, int n, int k, float alpha, const void *a, int stride_a,
                         const void *b, int stride_b, float beta, void *c, int stride_c);

EXPORT bool paper_has_sse41(void) {
  uint32_t eax, ebx, ecx, edx;
  return __get_cpuid(1, &eax, &ebx, &ecx, &edx) && (ecx & bit_SSE4_1);
}

EXPORT void paper_dilate(dilated_tile *to, const tile *from, uint32_t count) {
  for (size_t slot = 0; slot < count; slot++) {
    const float *elements = (const float *)from[slot].blocks;
    for (int e = 0; e < 256; e++) to[slot].elements[e] = elements[e];
    to[slot].norms = from[slot].norms;
  }
}

EXPORT void paper_transpose_blocks(tile *to, const tile *from, uint32_t count) {
  for (size_t slot = 0; slot < count; slot++) {
    for (int i = 0; i < 16; i++) to[slot].blocks[i] = from[slot].blocks[i].s048c159d26ae37bf;
    to[slot].norms = from[slot].norms;
  }
}

// From blocks to a row-major 16×16 array, or back: the exchange is its own inverse. `to` may be `from`.
EXPORT void paper_exchange_rows(tile *to, const tile *from, uint32_t count) {
  for (size_t slot = 0; slot < count; slot++) {
    tile copy = from[slot];
    lanes *target = (lanes *)to[slot].blocks;
    lanes *source = (lanes *)copy.blocks;
    for (int at = 0; at < 64; at++) target[at] = source[(at & 48) | (at & 3) << 2 | (at >> 2 & 3)];
  }
}

EXPORT void paper_multiply(tile *c, const char *a, const tile *b, uint32_t *slots, size_t capacity, size_t count,
                           bool dot_products, bool conditional, float tolerance) {
  tile_kernel *multiply = dot_products ? (conditional ? paper_sse41_4x4 : paper_sse41_16x16)
                                       : (conditional ? paper_sse_4x4 : paper_sse_16x16);
  size_t a_bytes = dot_products ? sizeof(tile) : sizeof(dilated_tile);
  products list = wrap_products(slots, capacity);
  for (size_t p = 0; p < count; p++) multiply(c + list.c[p], a + list.a[p] * a_bytes, b + list.b[p], tolerance);
}

// All three matrices have row-major tiles.
EXPORT void paper_multiply_sgemm(tile *c, const tile *a, const tile *b, uint32_t *slots, size_t capacity, size_t count,
                                 cblas_sgemm *sgemm) {
  products list = wrap_products(slots, capacity);
  for (size_t p = 0; p < count; p++) {
    sgemm(ROW_MAJOR, PLAIN, PLAIN, 16, 16, 16, 1, a + list.a[p], 16, b + list.b[p], 16, 1, c + list.c[p], 16);
  }
}

// The paper's test 2: squares an n×n array repeatedly. The loop is here, since a call from TypeScript would take
// longer than a small product.
EXPORT void paper_repeat_sgemm(float *c, const float *a, int n, uint32_t calls, cblas_sgemm *sgemm) {
  while (calls--) sgemm(ROW_MAJOR, PLAIN, PLAIN, n, n, n, 1, a, n, a, n, 0, c, n);
}

// The 4×4×4 products that a conditional kernel runs. They are counted apart, so that the kernel is timed without it.
EXPORT size_t paper_count_blocks(const tile *a, const tile *b, uint32_t *slots, size_t capacity, size_t count,
                                 float tolerance) {
  products list = wrap_products(slots, capacity);
  size_t blocks = 0;
  for (size_t p = 0; p < count; p++) {
    const float *left = (const float *)&a[list.a[p]].norms;
    const lanes *right = (const lanes *)&b[list.b[p]].norms;
    counts passed = 0;
    for (int ik = 0; ik < 16; ik++) passed -= left[ik] * right[ik & 3] >= tolerance;
    blocks += (size_t)__builtin_reduce_add(passed);
  }
  return blocks;
}
