// The linkless symbolic pass with an array that keys index, and the convolution unrolled by four in SSE.
#include <emmintrin.h>

#include "linkless.h"

EXPORT store paper_store_unrolled;
EXPORT convolve paper_convolve_unrolled;

size_t paper_store_unrolled(void *memory, const uint32_t *keys, const float *norms, uint32_t count, uint32_t depth) {
  linkless *tree = memory;
  size_t bytes = lay_out(tree, keys, norms, count, depth, (size_t)1 << 2 * depth);
  for (uint32_t slot = 0; tree && slot < count; slot++) tree->table[keys[slot]] = slot + 1;
  return bytes;
}

// Four products are written at a time, and those that fail the condition are overwritten by the next.
static inline void unrolled(leaf a, uint32_t slot, k_block b, const linkless *c, float tolerance, products *list) {
  const __m128 norm = _mm_set1_ps(a.norm);
  const __m128 threshold = _mm_set1_ps(tolerance);
  const __m128i row = _mm_set1_epi32((int)(a.key & ROW_BITS));
  const __m128i column_bits = _mm_set1_epi32(COLUMN_BITS);
  const uint32_t *table = c->table;
  for (size_t j = 0;; j += 4) {
    int passed = _mm_movemask_ps(_mm_cmpge_ps(_mm_mul_ps(norm, _mm_load_ps(b.norms + j)), threshold));
    size_t at = list->count;
    if (at + 4 <= list->capacity) {
      __m128i columns = _mm_and_si128(_mm_load_si128((const __m128i *)(b.keys + j)), column_bits);
      __v4su keys = (__v4su)_mm_or_si128(row, columns);
      __v4su cells = {table[keys[0]], table[keys[1]], table[keys[2]], table[keys[3]]};
      _mm_storeu_si128((__m128i *)(list->a + at), _mm_set1_epi32((int)slot));
      _mm_storeu_si128((__m128i *)(list->b + at), _mm_load_si128((const __m128i *)(b.slots + j)));
      _mm_storeu_si128((__m128i *)(list->c + at), (__m128i)(cells - 1));
    }
    if (passed != 0xf) {
      list->count += (size_t)__builtin_ctz(~passed);
      return;
    }
    list->count += 4;
  }
}

size_t paper_convolve_unrolled(void *a, void *b, const void *c, float tolerance, uint32_t *slots, size_t capacity) {
  return convolve_linkless(a, b, c, tolerance, wrap_products(slots, capacity), unrolled);
}
