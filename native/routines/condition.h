// The SpAMM condition. src/multiply/condition.ts states the same rule.
#pragma once
#include "macro_tile.h"

typedef int32_t lane_flags LANES(16);

// All ones in the lanes whose step is computed.
INLINE lane_flags survives(const macro_tile *left, const macro_tile *right, int morton, float threshold) {
  return multiply_norms(left->scaled_norms, right->scaled_norms, morton) >= threshold;
}

// The same, as bits over k.
INLINE uint16_t surviving_steps(const macro_tile *left, const macro_tile *right, int morton, float threshold) {
  return lane_bits(survives(left, right, morton, threshold));
}
