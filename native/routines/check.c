// Compares the kernel with the reference, on small integers, for which any order of summing is exact.
#include "tile.h"

EXPORT bool VARIANT(check)(void) {
  enum { TILES = 3, MOST_STEPS = 2 * GROUP_STEPS + 1 };
  uint32_t seed = 1;
  uint32_t left[MOST_STEPS + LOOKAHEAD_STEPS];
  uint32_t right[MOST_STEPS + LOOKAHEAD_STEPS];
#define RANDOM(below) (((seed = seed * 1664525 + 1013904223) >> 16) % (below))
  block a[TILES * TILE_BLOCKS];
  block b[TILES * TILE_BLOCKS];
  for (int i = 0; i < TILES * TILE_BLOCKS; i++) {
    for (int e = 0; e < 16; e++) {
      a[i][e] = (real)RANDOM(17) - 8;
      b[i][e] = (real)RANDOM(17) - 8;
    }
  }
  for (int s = 0; s < MOST_STEPS + LOOKAHEAD_STEPS; s++) {
    left[s] = RANDOM(TILES) * TILE_BLOCKS;
    right[s] = RANDOM(TILES) * TILE_BLOCKS;
    left[s] += RANDOM(4);
    right[s] += 4 * RANDOM(4);
  }
  // The block after the sums shows a store that strays.
  block actual[TILE_BLOCKS] = {0};
  block expected[TILE_BLOCKS] = {0};
  for (size_t count = 1; count <= MOST_STEPS; count++) {
    VARIANT(kernel)(actual, a, b, left, right, count);
    NAME(kernel, portable, BITS)(expected, a, b, left, right, count);
    for (int i = 0; i < TILE_BLOCKS; i++) {
      if (lane_bits(actual[i] != expected[i])) return false;
    }
  }
  return true;
}
