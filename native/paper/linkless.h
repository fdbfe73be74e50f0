// What the two linkless passes share of Algorithm 1. Each has its own table from key to slot, and innermost loop.
#pragma once
#include "paper.h"

#define ROW_BITS 0xaaaaaaaau
#define COLUMN_BITS 0x55555555u

typedef struct {
  uint32_t key;
  float norm;
} leaf;

// The tiles that share a k. They start on a 16-byte boundary, and end with at least one norm that is NaN.
typedef struct {
  uint32_t k;  // with its bits spread, as in a key's COLUMN_BITS
  const uint32_t *keys;
  const uint32_t *slots;
  const float *norms;
} k_block;

typedef struct {
  uint32_t *table;  // slot + 1, or 0 in an empty cell
  size_t cells;
  size_t count;
  leaf *leaves;  // by slot

  // Work space, which each convolution fills.
  uint64_t *order;
  uint64_t *scratch;
  uint32_t *keys;
  uint32_t *slots;
  float *norms;
  k_block *blocks;
  size_t block_count;
} linkless;

// Like `store`, but leaves the table of `cells` cells empty.
size_t lay_out(linkless *tree, const uint32_t *keys, const float *norms, uint32_t count, uint32_t depth, size_t cells);

// Steps 1 to 5: extracts the keys, sorts them on k, and sorts each k-block by descending norm.
void sort_into_blocks(linkless *tree, bool k_is_row);

// Appends the products of one tile of A with a k-block of B.
typedef void row_convolution(leaf a, uint32_t slot, k_block b, const linkless *c, float tolerance, products *list);

static inline __attribute__((always_inline)) size_t convolve_linkless(linkless *a, linkless *b, const linkless *c,
                                                                      float tolerance, products list,
                                                                      row_convolution convolve_row) {
  sort_into_blocks(a, false);
  sort_into_blocks(b, true);
  for (size_t x = 0, y = 0; x < a->block_count && y < b->block_count;) {
    k_block left = a->blocks[x];
    k_block right = b->blocks[y];
    x += left.k <= right.k;
    y += right.k <= left.k;
    if (left.k != right.k) continue;
    for (size_t i = 0; left.norms[i] * right.norms[0] >= tolerance; i++) {
      convolve_row((leaf){left.keys[i], left.norms[i]}, left.slots[i], right, c, tolerance, &list);
    }
  }
  return list.count;
}
