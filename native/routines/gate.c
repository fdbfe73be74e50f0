// The passes of a product that read norms alone.
#include "plan.h"

typedef float four_floats LANES(4);

// Scaled norms as floats, rounded up into a range where their products neither overflow nor underflow.
// Only a norm that itself overflowed meets the upper limit, and its true value lies below.
INLINE four_floats as_gates(quarter_wide scaled, quarter_wide unscaled) {
  quarter_wide limited = scaled < 0x1p-63 ? 0x1p-63 : scaled < 0x1p53 ? scaled * (1 + 0x1p-22) : 0x1p53;
  return convert(unscaled > 0 ? limited : 0, four_floats);
}

// Fills in the pages of one operand, which start as zeros, and each page's largest gate. `scale` brings the
// operand's norm to at most 2⁵⁰. If there are `weights`, they get the Frobenius norms of the panels or strips.
EXPORT void VARIANT(describe)(const tile *tiles, const uint32_t *masks, uint32_t count, bool on_right, double scale,
                              page *pages, float *tops, floats (*weights)[4]) {
  size_t slot = 0;
  for (size_t p = 0; p < count; p++) {
    four_floats top = 0;
    for (uint32_t mask = masks[p]; mask; mask &= mask - 1, slot++) {
      __builtin_prefetch(&tiles[slot + 24].norms);
      int morton = __builtin_ctz(mask);
      int line = on_right ? col_of(morton) : row_of(morton), k = on_right ? row_of(morton) : col_of(morton);
      wide n = convert(on_right ? transposed(tiles[slot].norms) : tiles[slot].norms, wide);
      half_wide halves = n.lo > n.hi ? n.lo : n.hi;
      quarter_wide largest = halves.lo > halves.hi ? halves.lo : halves.hi;

      four_floats gates = as_gates(largest * scale, largest);
      __builtin_memcpy((float *)&pages[p].gates[line] + 4 * k, &gates, sizeof gates);
      pages[p].offsets[line][k] = (uint32_t)(slot * TILE_BLOCKS);
      top = gates > top ? gates : top;
      if (!weights) continue;
      wide squares = (n * scale) * (n * scale);
      halves = squares.lo + squares.hi;
      four_floats norms = as_gates(__builtin_elementwise_sqrt(halves.lo + halves.hi), largest);
      __builtin_memcpy((float *)&weights[p][line] + 4 * k, &norms, sizeof norms);
    }
    tops[p] = __builtin_reduce_max(top);
  }
}

typedef struct {
  task *tasks;
  pair *pairs;
  const page *left, *right;
  control *control;
  float tolerance;
  uint32_t *findings;
} survey_job;

static void survey_tasks(void *context, size_t first, size_t end) {
  const survey_job job = *(survey_job *)context;
  for (task *t = job.tasks + first; t < job.tasks + end && !job.control->cancelled; t++) {
    uint32_t kept = t->first_pair, mask = 0, total = 0, allowed = t->allowed;
    for (uint32_t p = t->first_pair, last = p + t->pair_count; p < last; p++) {
      pair both = job.pairs[p];
      uint32_t live = 0, steps = 0;
#pragma unroll
      for (int morton = 0; morton < 16; morton++) {
        if (!(allowed >> morton & 1)) continue;
        uint32_t found = survivors(&job.left[both.left], &job.right[both.right], morton, job.tolerance);
        live |= (uint32_t)(found != 0) << morton;
        steps += (uint32_t)__builtin_popcount(found);
      }
      job.pairs[kept] = both, job.findings[kept] = steps << 16 | live;
      kept += live != 0, mask |= live, total += steps;
    }
    t->pair_count = kept - t->first_pair, t->mask = mask, t->steps = total;
  }
}

// Gives each task its mask and its steps, and drops the pairs that have none. The finding of a pair is the
// number of its steps, shifted left by 16, over the mask of the tiles that they reach.
EXPORT void VARIANT(survey)(task *tasks, uint32_t count, pair *pairs, const page *left, const page *right,
                            control *control, uint32_t threads, float tolerance, uint32_t *findings) {
  spamm_parallel(threads, count, survey_tasks, &(survey_job){tasks, pairs, left, right, control, tolerance, findings});
}

enum { RUNGS = 4 };

typedef struct {
  const task *tasks;
  const pair *pairs;
  const page *left, *right;
  control *control;
  const floats (*left_weights)[4], (*right_weights)[4];
  const float *tolerances;
  double (*squares)[RUNGS];
} bound_job;

static void bound_tasks(void *context, size_t first, size_t end) {
  const bound_job job = *(bound_job *)context;
  for (size_t index = first; index < end && !job.control->cancelled; index++) {
    const task *t = &job.tasks[index];
    double rounding = 1 + (t->pair_count + 8) * 0x1p-23;
    for (uint32_t todo = t->allowed; todo; todo &= todo - 1) {
      int row = row_of(__builtin_ctz(todo)), col = col_of(__builtin_ctz(todo));
      floats skipped[RUNGS] = {0};
      for (const pair *p = job.pairs + t->first_pair, *last = p + t->pair_count; p < last; p++) {
        floats gate = job.left[p->left].gates[row] * job.right[p->right].gates[col];
        floats weight = job.left_weights[p->left][row] * job.right_weights[p->right][col];
        for (int r = 0; r < RUNGS; r++) skipped[r] = gate < job.tolerances[r] ? skipped[r] + weight : skipped[r];
      }
      for (int r = 0; r < RUNGS; r++) {
        double bound = rounding * sum_of(convert(skipped[r], wide));
        job.squares[index][r] += bound * bound;
      }
    }
  }
}

// For each task and each of RUNGS tolerances, the square of a bound on the Frobenius norm of the steps that
// its pairs skip. Norm products add along k; different tiles add in quadrature.
EXPORT void VARIANT(bound)(const task *tasks, uint32_t count, const pair *pairs, const page *left, const page *right,
                           control *control, uint32_t threads, const floats (*left_weights)[4],
                           const floats (*right_weights)[4], const float *tolerances, double (*squares)[RUNGS]) {
  spamm_parallel(threads, count, bound_tasks,
                 &(bound_job){tasks, pairs, left, right, control, left_weights, right_weights, tolerances, squares});
}
