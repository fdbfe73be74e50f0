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

// Counts the nodes in each of so many levels above the keys. `counts` starts as zeros.
EXPORT void spamm_count_ancestors(const double *keys, uint32_t count, uint32_t height, uint32_t *counts) {
  for (size_t i = 0; i < count; i++) {
    uint64_t change = i == 0 ? UINT64_MAX : to_bits(keys[i]) ^ to_bits(keys[i - 1]);
    for (uint32_t level = 0; level < height && (change >>= 2); level++) counts[level]++;
  }
}

// Lists the parents with their norms. Returns false if a norm is left at 0, because its square is out of range.
EXPORT bool spamm_list_parents(const double *keys, const double *norms, uint32_t count, double *parent_keys,
                               double *parent_norms) {
  bool is_complete = true;
  for (size_t i = 0, parent = 0; i < count; parent++) {
    uint64_t key = to_bits(keys[i]) >> 2;
    double sum = 0;
    for (; i < count && to_bits(keys[i]) >> 2 == key; i++) sum += norms[i] * norms[i];
    parent_keys[parent] = (double)(int64_t)key;
    if (sum > 1e-280 && sum < 1e280) parent_norms[parent] = __builtin_sqrt(sum);
    else is_complete = false;
  }
  return is_complete;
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
