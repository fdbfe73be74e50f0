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

// Here and below, the ends of the nodes come too irregularly for a branch.
static inline uint64_t find_change(const double *keys, size_t i) {
  return i == 0 ? UINT64_MAX : to_bits(keys[i]) ^ to_bits(keys[i - 1]);
}

// Counts the nodes in each of so many levels above the keys. `counts` has 32 zeros.
EXPORT void spamm_count_ancestors(const double *keys, uint32_t count, uint32_t height, uint32_t *counts) {
  uint32_t parents = 0, grandparents = 0;
  for (size_t i = 0; i < count; i++) {
    uint64_t change = find_change(keys, i);
    parents += change >> 2 != 0;
    grandparents += change >> 4 != 0;
    for (uint32_t level = 2; change >> (2 * level + 2) && level < height; level++) counts[level]++;
  }
  counts[0] = height > 0 ? parents : 0;
  counts[1] = height > 1 ? grandparents : 0;
}

// Lists the parents with their norms. Returns false if a norm is left at 0, because its square is out of range.
EXPORT bool spamm_list_parents(const double *keys, const double *norms, uint32_t count, double *parent_keys,
                               double *parent_norms) {
  size_t end = 0;
  double sum = 0;
  for (size_t i = 0; i < count; i++) {
    uint64_t is_first = find_change(keys, i) >> 2 != 0;
    end += is_first;
    sum = __builtin_bit_cast(double, __builtin_bit_cast(uint64_t, sum) & (is_first - 1)) + norms[i] * norms[i];
    parent_keys[end - 1] = (double)(int64_t)(to_bits(keys[i]) >> 2);
    parent_norms[end - 1] = sum;
  }
  bool is_complete = true;
  for (size_t parent = 0; parent < end; parent++) {
    bool is_safe = parent_norms[parent] > 1e-280 && parent_norms[parent] < 1e280;
    parent_norms[parent] = is_safe ? __builtin_sqrt(parent_norms[parent]) : 0;
    is_complete &= is_safe;
  }
  return is_complete;
}

// For each macro-tile, the mask of its tiles and the slot of the first.
EXPORT void spamm_mask_macro_tiles(const double *keys, uint32_t count, uint32_t *masks, uint32_t *first_slots) {
  size_t end = 0;
  uint32_t mask = 0, first_slot = 0;
  for (uint32_t i = 0; i < count; i++) {
    uint32_t is_first = find_change(keys, i) >> 4 != 0;
    end += is_first;
    masks[end - 1] = mask = (mask & (is_first - 1)) | 1u << (to_bits(keys[i]) & 15);
    first_slots[end - 1] = first_slot = (first_slot & (is_first - 1)) | (i & -is_first);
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
