// Vector operations on one tile. The compiler maps the vector types onto each instruction set.
#pragma once
#include <float.h>
#include <stdbool.h>

#include "../interface.h"

#define INLINE static inline __attribute__((always_inline))
#define LANES(count) __attribute__((ext_vector_type(count)))
#define shuffle __builtin_shufflevector
#define convert __builtin_convertvector
#define magnitude __builtin_elementwise_abs
#define larger __builtin_elementwise_max
#define smaller __builtin_elementwise_min

typedef double wide LANES(16);  // a block in double precision
typedef double half_wide LANES(8);
typedef double quarter_wide LANES(4);
typedef bool flags LANES(16);

#if BITS == 32
#define ROUND_UP (1 + 0x1p-22)
#define SMALLEST FLT_TRUE_MIN
#else
#define ROUND_UP (1 + 0x1p-48)
#define SMALLEST DBL_TRUE_MIN
#endif

// The lanes in which a comparison of 16 holds, as bits.
#define lane_bits(comparison) __builtin_bit_cast(uint16_t, convert(comparison, flags))

#define transposed(x) shuffle(x, x, 0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15)

INLINE int mirror_block(int index) { return 4 * (index & 3) + (index >> 2); }

INLINE double sum_lanes(wide x) {
  half_wide eight = x.lo + x.hi;
  quarter_wide four = eight.lo + eight.hi;
  return (four.x + four.z) + (four.y + four.w);
}

// The least real that is not below x, so that comparing with it is comparing with x.
INLINE real real_at_least(double x) {
  real rounded = (real)x;
#if BITS == 32
  if (rounded < x) rounded = __builtin_bit_cast(float, __builtin_bit_cast(uint32_t, rounded) + 1);
#endif
  return rounded;
}

INLINE block drop_below(block x, real threshold) { return magnitude(x) < threshold ? (block)0 : x; }

static const tile ZERO_TILE;

// Unrolled, since the compiler would otherwise call memset.
INLINE void clear_tile(tile *t) {
#pragma unroll
  for (int i = 0; i < 16; i++) ((volatile block *)t->blocks)[i] = 0;
}

// A streaming store goes past the cache, and does not read the line first. `end_streaming` must follow the last.
INLINE void store_block(block *to, block x, bool streams) {
  if (streams) __builtin_nontemporal_store(x, to);
  else *(volatile block *)to = x;  // The compiler would merge the two stores into a plain one.
}

INLINE void end_streaming(void) {
#ifdef __x86_64__
  __builtin_ia32_sfence();
#endif
}

INLINE void store_blocks(tile *to, const tile *from, bool transposes, bool streams) {
#pragma unroll
  for (int i = 0; i < 16; i++) {
    store_block(&to->blocks[i], transposes ? transposed(from->blocks[mirror_block(i)]) : from->blocks[i], streams);
  }
  store_block(&to->norms, transposes ? transposed(from->norms) : from->norms, streams);
}

INLINE void store_tile(tile *to, const tile *from, bool transposes, bool streams) {
  if (streams) store_blocks(to, from, transposes, true);
  else store_blocks(to, from, transposes, false);
}

INLINE bool is_transpose(const tile *x, real sign, const tile *y) {
  uint16_t differs = 0;
  for (int i = 0; i < 16; i++) differs |= lane_bits(x->blocks[i] != sign * transposed(y->blocks[mirror_block(i)]));
  return !differs;
}

// How far a pass over tiles prefetches.
enum { TILES_AHEAD = 4 };

INLINE void prefetch_bytes(const void *start, size_t bytes) {
  for (size_t byte = 0; byte < bytes; byte += 64) __builtin_prefetch((const char *)start + byte);
}

INLINE void prefetch_tile(const tile *t) { prefetch_bytes(t, sizeof t->blocks); }

typedef double four_doubles __attribute__((ext_vector_type(4), aligned(sizeof(double))));

INLINE four_doubles column_totals(wide x) { return (x.lo.lo + x.lo.hi) + (x.hi.lo + x.hi.hi); }
INLINE four_doubles row_totals(wide x) { return column_totals(transposed(x)); }

// Adds the magnitudes along the tile's rows, or along its columns, to 16 sums.
INLINE void add_absolute_sums(double *sums, const tile *t, bool of_columns) {
  for (int line = 0; line < 4; line++) {
    wide sum = 0;
    for (int i = 0; i < 4; i++) sum += convert(magnitude(t->blocks[of_columns ? 4 * i + line : 4 * line + i]), wide);
    ((four_doubles *)sums)[line] += of_columns ? column_totals(sum) : row_totals(sum);
  }
}

// Neighbouring lanes of x added, then those of y.
INLINE half_wide pair_sums(half_wide x, half_wide y) {
  return shuffle(x, y, 0, 2, 4, 6, 8, 10, 12, 14) + shuffle(x, y, 1, 3, 5, 7, 9, 11, 13, 15);
}

// Lane i is the sum of the squares of blocks[i], for eight blocks.
INLINE half_wide squared_norms(const block *blocks) {
  half_wide s[8];
#pragma unroll
  for (int i = 0; i < 8; i++) {
    wide x = convert(blocks[i], wide);
    s[i] = x.lo * x.lo + x.hi * x.hi;
  }
  return pair_sums(pair_sums(pair_sums(s[0], s[1]), pair_sums(s[2], s[3])),
                   pair_sums(pair_sums(s[4], s[5]), pair_sums(s[6], s[7])));
}

// The norm of 16 numbers whose squares may leave the range of a double.
static double scaled_norm(const wide *x) {
  double top = __builtin_reduce_max(magnitude(*x));
  if (top == 0 || top > DBL_MAX) return top;
  wide scaled = *x / top;
  return top * __builtin_sqrt(sum_lanes(scaled * scaled));
}

// Sets the norms of the tile's blocks and returns its own: NaN if an element is not finite.
static double measure_tile(tile *t) {
  wide squares;
  squares.lo = squared_norms(t->blocks);
  squares.hi = squared_norms(t->blocks + 8);
  wide norms = __builtin_elementwise_sqrt(squares);
  double norm = __builtin_sqrt(sum_lanes(squares));

  // Squares of floats always fit a double. Those of doubles may not.
  uint16_t unsafe = (uint16_t)~lane_bits((squares >= (BITS == 32 ? 0 : 0x1p-900)) & (squares < 0x1p900));
  if (unsafe) {
    for (; unsafe; unsafe &= unsafe - 1) {
      int i = __builtin_ctz(unsafe);
      wide x = convert(t->blocks[i], wide);
      if (lane_bits(magnitude(x) <= DBL_MAX) != 0xffff) return __builtin_nan("");
      norms[i] = scaled_norm(&x);
    }
    norm = scaled_norm(&norms);
  }

  block rounded = convert(norms * ROUND_UP, block);
  t->norms = rounded > 0 ? rounded + SMALLEST : rounded;
  return norm;
}
