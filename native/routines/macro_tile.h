// A macro-tile is a node of the tree that is 64 wide: 4×4 tiles, which lie one after another in Morton order.
// Bit m of its mask stands for the tile with Morton number m.
#pragma once
#include "tile.h"

typedef float floats __attribute__((ext_vector_type(16), aligned(4)));
typedef uint32_t words __attribute__((ext_vector_type(16), aligned(4)));

INLINE int tile_row(int morton) { return (morton >> 1 & 1) | (morton >> 2 & 2); }
INLINE int tile_col(int morton) { return tile_row(morton << 1); }
INLINE int transpose_morton(int morton) { return (morton & 5) << 1 | (morton >> 1 & 5); }

// Swaps the row's and the column's bit in each tile's Morton number: first the low pair, then the high.
INLINE uint32_t transpose_mask(uint32_t mask) {
  mask = (mask & 0x9999) | (mask & 0x2222) << 1 | (mask & 0x4444) >> 1;
  return (mask & 0xf00f) | (mask & 0x00f0) << 4 | (mask & 0x0f00) >> 4;
}

// The slot of a tile, in a macro-tile whose tiles start at slot `first`.
INLINE size_t find_slot(uint32_t first, uint32_t mask, int morton) {
  return first + (size_t)__builtin_popcount(mask & ((1u << morton) - 1));
}

// For each of the 16 steps of a pair that add to tile `morton`, the product of its panel's and its strip's norms.
INLINE floats multiply_norms(const float *left, const float *right, int morton) {
  return ((const floats *)left)[tile_row(morton)] * ((const floats *)right)[tile_col(morton)];
}
