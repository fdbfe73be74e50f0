// The storage of a linkless tree, and the two sorts that come before its convolution.
#include "linkless.h"

// Takes the next `bytes` of a buffer, in whole cache lines.
static void *take(uintptr_t *next, size_t bytes) {
  void *start = (void *)*next;
  *next += (bytes + 63) & ~(size_t)63;
  return start;
}

size_t lay_out(linkless *tree, const uint32_t *keys, const float *norms, uint32_t count, uint32_t depth, size_t cells) {
  size_t max_blocks = (size_t)1 << depth;
  size_t padded = count + 4 * max_blocks;
  uintptr_t next = (uintptr_t)tree;
  take(&next, sizeof(linkless));
  linkless parts = {.cells = cells, .count = count};
  parts.table = take(&next, cells * sizeof(uint32_t));
  parts.leaves = take(&next, count * sizeof(leaf));
  parts.order = take(&next, count * sizeof(uint64_t));
  parts.scratch = take(&next, count * sizeof(uint64_t));
  parts.keys = take(&next, padded * sizeof(uint32_t));
  parts.slots = take(&next, padded * sizeof(uint32_t));
  parts.norms = take(&next, padded * sizeof(float));
  parts.blocks = take(&next, max_blocks * sizeof(k_block));
  if (tree) {
    *tree = parts;
    for (uint32_t slot = 0; slot < count; slot++) tree->leaves[slot] = (leaf){keys[slot], norms[slot]};
  }
  return next - (uintptr_t)tree;
}

// Sorts `items`. `copy` holds the same at the start, and is overwritten.
static void merge_sort(uint64_t *items, uint64_t *copy, size_t count) {
  if (count < 2) return;
  size_t half = count / 2;
  size_t x = 0;
  size_t y = half;
  merge_sort(copy, items, half);
  merge_sort(copy + half, items + half, count - half);
  // No branch depends on the items: the order of norms is too irregular to predict.
  while (x < half && y < count) {
    bool from_left = copy[x] < copy[y];
    *items++ = from_left ? copy[x] : copy[y];
    x += from_left;
    y += !from_left;
  }
  while (x < half) *items++ = copy[x++];
  while (y < count) *items++ = copy[y++];
}

// An item to sort: the rank to sort by in the high word, and a slot in the low word.
static uint64_t pack_item(uint32_t rank, uint32_t slot) { return (uint64_t)rank << 32 | slot; }

static void sort_on_k(linkless *tree, bool k_is_row) {
  for (size_t cell = 0, at = 0; cell < tree->cells; cell++) {
    if (!tree->table[cell]) continue;
    uint32_t slot = tree->table[cell] - 1;
    tree->order[at] = tree->scratch[at] = pack_item((tree->leaves[slot].key >> k_is_row) & COLUMN_BITS, slot);
    at++;
  }
  merge_sort(tree->order, tree->scratch, tree->count);
}

static void sort_by_descending_norm(linkless *tree, size_t first, size_t end) {
  for (size_t at = first; at < end; at++) {
    uint32_t slot = (uint32_t)tree->order[at];
    // Positive floats are in the order of their bits.
    tree->order[at] = tree->scratch[at] = pack_item(~__builtin_bit_cast(uint32_t, tree->leaves[slot].norm), slot);
  }
  merge_sort(tree->order + first, tree->scratch + first, end - first);
}

void sort_into_blocks(linkless *tree, bool k_is_row) {
  sort_on_k(tree, k_is_row);
  tree->block_count = 0;
  for (size_t at = 0, end = 0, to = 0; at < tree->count;) {
    uint32_t k = tree->order[at] >> 32;
    while (end < tree->count && tree->order[end] >> 32 == k) end++;
    sort_by_descending_norm(tree, at, end);

    tree->blocks[tree->block_count++] = (k_block){k, tree->keys + to, tree->slots + to, tree->norms + to};
    for (; at < end; at++, to++) {
      uint32_t slot = tree->slots[to] = (uint32_t)tree->order[at];
      tree->keys[to] = tree->leaves[slot].key;
      tree->norms[to] = tree->leaves[slot].norm;
    }
    // NaN fails every comparison, so it ends the convolution's loops. The next k-block starts at a multiple of 4.
    do {
      tree->keys[to] = 0;
      tree->norms[to] = __builtin_nanf("");
    } while (++to % 4);
  }
}
