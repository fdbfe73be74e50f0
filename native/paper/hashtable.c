// The linkless symbolic pass with a hash table and the nested convolution.
#include "linkless.h"

EXPORT store paper_store_hashtable;
EXPORT convolve paper_convolve_hashtable;

static inline uint32_t mix(uint32_t x, uint32_t y, uint32_t rotation) {
  return (x ^ y) - __builtin_rotateleft32(y, rotation);
}

// Bob Jenkins's hash of 2006 (lookup3), for a key of one word and a seed of 0.
static inline uint32_t jenkins(uint32_t key) {
  uint32_t start = 0xdeadbeef + sizeof key;
  uint32_t a = start + key;
  uint32_t b = start;
  uint32_t c = mix(start, start, 14);
  a = mix(a, c, 11);
  b = mix(b, a, 25);
  c = mix(c, b, 16);
  a = mix(a, c, 4);
  b = mix(b, a, 14);
  return mix(c, b, 24);
}

// The cell that holds the key, or else the empty one where it belongs.
static inline uint32_t *find_cell(const linkless *tree, uint32_t key) {
  size_t mask = tree->cells - 1;
  size_t cell = jenkins(key) & mask;
  while (tree->table[cell] && tree->leaves[tree->table[cell] - 1].key != key) cell = (cell + 1) & mask;
  return tree->table + cell;
}

size_t paper_store_hashtable(void *memory, const uint32_t *keys, const float *norms, uint32_t count, uint32_t depth) {
  size_t cells = 1;
  while (cells < 4 * (size_t)count) cells *= 2;
  size_t bytes = lay_out(memory, keys, norms, count, depth, cells);
  for (uint32_t slot = 0; memory && slot < count; slot++) *find_cell(memory, keys[slot]) = slot + 1;
  return bytes;
}

static inline void nested(leaf a, uint32_t slot, k_block b, const linkless *c, float tolerance, products *list) {
  for (size_t j = 0; a.norm * b.norms[j] >= tolerance; j++) {
    append(list, slot, b.slots[j], *find_cell(c, (a.key & ROW_BITS) | (b.keys[j] & COLUMN_BITS)) - 1);
  }
}

size_t paper_convolve_hashtable(void *a, void *b, const void *c, float tolerance, uint32_t *slots, size_t capacity) {
  return convolve_linkless(a, b, c, tolerance, wrap_products(slots, capacity), nested);
}
