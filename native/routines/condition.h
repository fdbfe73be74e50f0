// The SpAMM condition. src/multiply/condition.ts states the same rule.
#pragma once
#include "macro_tile.h"

typedef int32_t lane_flags LANES(16);

// An f64 product sums at most so many steps in f32 before it adds them to its sum in f64.
enum { SINGLE_RUN_STEPS = 8 * GROUP_STEPS };

// The error of such a step, over the product of its factors' Frobenius norms. Each term is rounded at most 75 times:
// twice in the copies, 1 + 4·GROUP_STEPS times in its group, and 8 times among the groups. The rest covers underflow.
#define SINGLE_ROUNDING (80 * 0x1p-24f)

// A threshold on the diagonal. It stays above the product of any two norms of which one stands for no tile.
INLINE float lower_threshold(float threshold) { return larger(threshold / DIAGONAL_DIVISOR, FLT_MIN); }

// For each tile of a task, by its Morton number: the threshold, and the one from which a step must be taken in f64.
typedef struct {
  floats all;
  floats doubles;
} thresholds;

INLINE floats find_factors(const task *t, const float *factors) {
  return factors ? ((const floats *)factors)[t->selected] : (floats)1;
}

INLINE thresholds find_thresholds(const task *t, const float *factors, float threshold, float double_threshold) {
  floats all = threshold * find_factors(t, factors);
  if (t->on_diagonal) {
    for (int morton = 0; morton < 16; morton++) {
      if (tile_row(morton) == tile_col(morton)) all[morton] = lower_threshold(all[morton]);
    }
  }
  return (thresholds){all, larger(double_threshold * find_factors(t, factors), all)};
}

// All ones in the lanes whose step is computed.
INLINE lane_flags survives(const macro_tile *left, const macro_tile *right, int morton, float threshold) {
  return multiply_norms(left->scaled_norms, right->scaled_norms, morton) >= threshold;
}

// The same, as bits over k.
INLINE uint16_t surviving_steps(const macro_tile *left, const macro_tile *right, int morton, float threshold) {
  return lane_bits(survives(left, right, morton, threshold));
}
