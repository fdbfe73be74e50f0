// Loops over the Morton keys of a tree, which ascend. They run for every result, and JavaScript has no 64-bit integers
// that would make them fast.
#include "interface.h"

static inline uint64_t to_bits(double key) { return (uint64_t)(int64_t)key; }

// Every other bit, from the lowest.
static inline uint32_t gather_bits(uint64_t bits) {
  bits &= 0x5555555555555555;
  bits = (bits | bits >> 1) & 0x3333333333333333;
  bits = (bits | bits >> 2) & 0x0f0f0f0f0f0f0f0f;
  bits = (bits | bits >> 4) & 0x00ff00ff00ff00ff;
  bits = (bits | bits >> 8) & 0x0000ffff0000ffff;
  return (uint32_t)(bits | bits >> 16);
}

EXPORT void spamm_decode_keys(const double *keys, uint32_t count, uint32_t *rows, uint32_t *cols) {
  for (size_t i = 0; i < count; i++) {
    rows[i] = gather_bits(to_bits(keys[i]) >> 1);
    cols[i] = gather_bits(to_bits(keys[i]));
  }
}

EXPORT uint32_t spamm_count_parents(const double *keys, uint32_t count) {
  uint32_t parents = count > 0;
  for (size_t i = 1; i < count; i++) parents += to_bits(keys[i]) >> 2 != to_bits(keys[i - 1]) >> 2;
  return parents;
}

// Lists the parents, each with the sum of the squares of its children's norms. That sum may leave the range of a double.
EXPORT void spamm_list_parents(const double *keys, const double *norms, uint32_t count, double *parent_keys,
                               double *squares) {
  for (size_t i = 0, parent = 0; i < count; parent++) {
    uint64_t key = to_bits(keys[i]) >> 2;
    double sum = 0;
    for (; i < count && to_bits(keys[i]) >> 2 == key; i++) sum += norms[i] * norms[i];
    parent_keys[parent] = (double)(int64_t)key;
    squares[parent] = sum;
  }
}

// For each macro-tile, the mask of its tiles and the slot of the first.
EXPORT void spamm_mask_macro_tiles(const double *keys, uint32_t count, uint32_t *masks, uint32_t *first_slots) {
  for (size_t i = 0, macro = 0; i < count; macro++) {
    uint64_t key = to_bits(keys[i]) >> 4;
    uint32_t mask = 0;
    first_slots[macro] = (uint32_t)i;
    if (i + 15 < count && to_bits(keys[i + 15]) >> 4 == key) {
      mask = 0xffff;
      i += 16;
    }
    for (; i < count && to_bits(keys[i]) >> 4 == key; i++) mask |= 1u << (to_bits(keys[i]) & 15);
    masks[macro] = mask;
  }
}

// The reverse: lists the tiles of so many macro-tiles, which are taken in the given order.
EXPORT void spamm_list_tiles(const double *macro_keys, const uint32_t *masks, const int32_t *order, uint32_t count,
                             double *keys) {
  for (size_t place = 0; place < count; place++) {
    double first = 16 * macro_keys[order[place]];
    for (uint32_t mask = masks[order[place]]; mask; mask &= mask - 1) *keys++ = first + __builtin_ctz(mask);
  }
}
