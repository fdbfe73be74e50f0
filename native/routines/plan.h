// What TypeScript hands over for a product. src/multiply builds these tables.
//
// A page is a node of the tree that is 64 wide: 4×4 tiles, which lie one after another in Morton order.
// Bit m of a page's mask stands for the tile with Morton number m.
#pragma once
#include <stdatomic.h>

#include "tile.h"

typedef float floats __attribute__((ext_vector_type(16), aligned(4)));
typedef uint32_t words __attribute__((ext_vector_type(16), aligned(4)));

// One page as an operand. A line is a row of tiles on the left of the product, and a column on the right;
// lane k is the line's kth panel or strip.
typedef struct {
  floats gates[4];         // the largest block norm of each, scaled; 0 where there is nothing
  uint32_t offsets[4][4];  // where each tile of the line starts, in blocks
} page;

// Two pages whose product may hold a step.
typedef struct {
  uint32_t left, right;
} pair;

// One page of the result.
typedef struct {
  uint32_t first_pair, pair_count;
  uint32_t allowed;  // the tiles to compute: all, or the upper triangle of a symmetric result's diagonal page
  uint32_t steps;
  uint32_t mask, slot;
  uint32_t mirror_slot;  // of the transposed page, in a symmetric result
  uint32_t addend_mask, addend_slot;
} task;

// Shared with TypeScript while a product runs.
typedef struct {
  atomic_uint cancelled, tasks_done;
} control;

INLINE int row_of(int morton) { return (morton >> 1 & 1) | (morton >> 2 & 2); }
INLINE int col_of(int morton) { return row_of(morton << 1); }
INLINE int mirror_of(int morton) { return (morton & 5) << 1 | (morton >> 1 & 5); }
INLINE size_t slot_of(uint32_t first, uint32_t mask, int morton) {
  return first + (size_t)__builtin_popcount(mask & ((1u << morton) - 1));
}

// The steps of tile `morton` that pass the SpAMM condition, as bits over k.
INLINE uint16_t survivors(const page *left, const page *right, int morton, float tolerance) {
  return lanes_of(left->gates[row_of(morton)] * right->gates[col_of(morton)] >= tolerance);
}
