// What the parts of the paper's library share. It keeps no memory: TypeScript hands it all in.
//
// A tile is the paper's 16×16 submatrix, and its slot is its place in the matrix's array of tiles. A key is the
// paper's linear index: the bits of the tile's row and column, interleaved.
#pragma once
#include <stdbool.h>

#define BITS 32
#include "../kernel.h"
#include "../system.h"

// The slots of A, B and C in each product, as three arrays of `capacity` entries, one after the other.
typedef struct {
  uint32_t *a;
  uint32_t *b;
  uint32_t *c;
  size_t capacity;
  size_t count;
} products;

static inline products wrap_products(uint32_t *slots, size_t capacity) {
  return capacity ? (products){slots, slots + capacity, slots + 2 * capacity, capacity, 0} : (products){0};
}

// Past the list's capacity, products are only counted.
static inline void append(products *list, uint32_t a, uint32_t b, uint32_t c) {
  size_t at = list->count++;
  if (at < list->capacity) {
    list->a[at] = a;
    list->b[at] = b;
    list->c[at] = c;
  }
}

// A symbolic pass is two functions.
//
// The first stores `count` tiles in a tree of 2^depth × 2^depth tiles. It returns the bytes that the tree takes, and
// does no more if `memory` is null. Otherwise `memory` is zeroed, and aligned to 64 bytes.
typedef size_t store(void *memory, const uint32_t *keys, const float *norms, uint32_t count, uint32_t depth);
// The second lists the products of tiles whose norms multiply to `tolerance` or more, and returns their number.
// The trees are distinct and of one depth, and C's holds every tile. The list is whole if it has room for 4 more.
typedef size_t convolve(void *a, void *b, const void *c, float tolerance, uint32_t *slots, size_t capacity);
