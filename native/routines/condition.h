// The SpAMM condition. src/multiply/condition.ts states the same rule.
#pragma once
#include "macro_tile.h"

typedef int32_t lane_flags LANES(16);

// An f64 product sums at most so many steps in f32 before it adds them to its sum in f64.
enum { SINGLE_RUN_STEPS = 8 * GROUP_STEPS };

// The error of such a step, over the product of its factors' Frobenius norms. Each term is rounded at most 75 times:
// twice in the copies, 1 + 4·GROUP_STEPS times in its group, and 8 times among the groups. The rest covers underflow.
#define SINGLE_ROUNDING (80 * 0x1p-24f)

// All ones in the lanes whose step is computed.
INLINE lane_flags survives(const macro_tile *left, const macro_tile *right, int morton, float threshold) {
  return multiply_norms(left->scaled_norms, right->scaled_norms, morton) >= threshold;
}

// The same, as bits over k.
INLINE uint16_t surviving_steps(const macro_tile *left, const macro_tile *right, int morton, float threshold) {
  return lane_bits(survives(left, right, morton, threshold));
}
