// Lists of the steps that survive, and the kernel's run over them.
#pragma once
#include "condition.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

// A task's steps are listed in chunks, whose operands fit the level 2 cache. One pair has 256 steps at most.
enum { CHUNK_STEPS = 4096, LIST_STEPS = 2 * CHUNK_STEPS };

typedef struct {
  uint32_t left[LIST_STEPS + LOOKAHEAD_STEPS + 16];
  uint32_t right[LIST_STEPS + LOOKAHEAD_STEPS + 16];
  size_t count;
} step_list;

// The tiles of both factors, in either element type.
typedef struct {
  const void *a;
  const void *b;
  bool transpose_a;
  bool transpose_b;
} factors;

// The kth panel of a tile starts k blocks in, and its kth strip 4·k blocks. The panel of a transposed tile is stored
// as a strip, and the other way round. These give log₂ of that stride.
INLINE int left_shift(factors f) { return f.transpose_a ? 2 : 0; }
INLINE int right_shift(factors f) { return f.transpose_b ? 0 : 2; }

// Appends the steps in `found` for one tile of one pair, without a branch. May write up to 16 entries.
// `left` and `right` are the offsets of the four tiles along k. Returns the new length of the list.
INLINE size_t append_steps(step_list *list, size_t at, uint16_t found, const uint32_t *left, const uint32_t *right,
                           factors f) {
#ifdef __AVX512F__
  const words lanes = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  words k = (words)_mm512_maskz_compress_epi32(found, (__m512i)lanes);
  __m512i lefts = _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)left));
  __m512i rights = _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)right));
  *(words *)(list->left + at) = (words)_mm512_permutexvar_epi32((__m512i)(k >> 2), lefts) + ((k & 3) << left_shift(f));
  *(words *)(list->right + at) =
      (words)_mm512_permutexvar_epi32((__m512i)(k >> 2), rights) + ((k & 3) << right_shift(f));
  return at + (size_t)__builtin_popcount(found);
#else
  typedef uint32_t four_words __attribute__((ext_vector_type(4), aligned(4)));
  static const four_words SET_BITS[16] = {
      {0, 0, 0, 0}, {0, 0, 0, 0}, {1, 0, 0, 0}, {0, 1, 0, 0}, {2, 0, 0, 0}, {0, 2, 0, 0}, {1, 2, 0, 0}, {0, 1, 2, 0},
      {3, 0, 0, 0}, {0, 3, 0, 0}, {1, 3, 0, 0}, {0, 1, 3, 0}, {2, 3, 0, 0}, {0, 2, 3, 0}, {1, 2, 3, 0}, {0, 1, 2, 3}};
  for (int t = 0; t < 4; t++) {
    unsigned nibble = found >> 4 * t & 15;
    *(four_words *)(list->left + at) = left[t] + (SET_BITS[nibble] << left_shift(f));
    *(four_words *)(list->right + at) = right[t] + (SET_BITS[nibble] << right_shift(f));
    at += (size_t)__builtin_popcount(nibble);
  }
  return at;
#endif
}

// Prefetches the four blocks of a panel (shift 0) or a strip (shift 2).
INLINE void prefetch_blocks(const void *tiles, uint32_t first, int shift, size_t block_bytes) {
  for (size_t i = 0; i < 4; i++) {
    const char *start = (const char *)tiles + (first + (i << (2 - shift))) * block_bytes;
    for (size_t byte = 0; byte < block_bytes; byte += 64) __builtin_prefetch(start + byte, 0, 2);
  }
}

// Readies a list for the kernel, which looks a few entries past its end, and does not prefetch for its first steps.
INLINE void close_list(step_list *list, factors f, size_t block_bytes) {
  for (size_t s = 0; s < list->count && s < LOOKAHEAD_STEPS; s++) {
    prefetch_blocks(f.a, list->left[s], left_shift(f), block_bytes);
    prefetch_blocks(f.b, list->right[s], right_shift(f), block_bytes);
  }
  for (size_t s = 0; s < LOOKAHEAD_STEPS; s++) {
    list->left[list->count + s] = 0;
    list->right[list->count + s] = 0;
  }
}

// Adds `count` steps of a list, from `first` on, to the 16 blocks of `sum`. An f64 product calls the f32 variant too.
typedef void step_runner(void *sum, const factors *f, const step_list *list, size_t first, size_t count);
step_runner VARIANT(run_steps), NAME(run_steps, ISA, 32);
