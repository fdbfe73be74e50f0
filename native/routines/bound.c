// Bounds what a product skips, and what it loses in steps that it takes in f32, from the norms alone.
#include "condition.h"

static void run_bound_tasks(void *context, size_t first, size_t end) {
  const bound_job job = *(const bound_job *)context;
  for (size_t index = first; index < end && !job.control->cancelled; index++) {
    const task *t = &job.tasks[index];
    const pair *pairs = job.pairs + t->first_pair;
    // Covers the rounding of the sums in f32.
    double margin = 1 + (t->pair_count + 8) * 0x1p-23;
    thresholds limits[CANDIDATES];
    for (int c = 0; c < CANDIDATES; c++) {
      limits[c] = find_thresholds(t, job.factors, job.thresholds[c], job.double_thresholds[c]);
    }
    for (uint32_t todo = t->allowed; todo; todo &= todo - 1) {
      int morton = __builtin_ctz(todo);
      floats errors[CANDIDATES] = {0};
      for (const pair *p = pairs; p < pairs + t->pair_count; p++) {
        const macro_tile *left = &job.left[p->left];
        const macro_tile *right = &job.right[p->right];
        floats size = multiply_norms(job.left_norms[p->left].scaled_norms, job.right_norms[p->right].scaled_norms, morton);
        for (int c = 0; c < CANDIDATES; c++) {
          floats rounding = 0;
          if (BITS == 64) rounding = survives(left, right, morton, limits[c].doubles[morton]) ? 0 : SINGLE_ROUNDING * size;
          errors[c] += survives(left, right, morton, limits[c].all[morton]) ? rounding : size;
        }
      }
      for (int c = 0; c < CANDIDATES; c++) {
        double bound = margin * sum_lanes(convert(errors[c], wide));
        job.squares[index * CANDIDATES + c] += bound * bound;
      }
    }
  }
}

// For each task and each candidate threshold, the square of a bound on the Frobenius norm of the error of
// its pairs. Norm products add along k; different tiles add in quadrature.
EXPORT void VARIANT(bound)(const bound_job *job) {
  spamm_parallel(job->threads, job->task_count, run_bound_tasks, (void *)job);
}
