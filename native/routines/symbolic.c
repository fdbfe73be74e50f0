// The symbolic phase: finds from the norms alone which tiles the result has, and how many steps each pair takes.
#include "condition.h"

static void run_symbolic_tasks(void *context, size_t first, size_t end) {
  const symbolic_job job = *(const symbolic_job *)context;
  for (task *t = job.tasks + first; t < job.tasks + end && !job.control->cancelled; t++) {
    const uint32_t allowed = t->allowed;
    const uint32_t end_pair = t->first_pair + t->pair_count;
    uint32_t kept = t->first_pair;
    uint32_t task_mask = 0;
    uint32_t task_steps = 0;
    uint32_t double_steps = 0;
    for (uint32_t p = t->first_pair; p < end_pair; p++) {
      pair both = job.pairs[p];
      const macro_tile *left = &job.left[both.left];
      const macro_tile *right = &job.right[both.right];
      uint32_t mask = 0;
      uint32_t steps = 0;
#pragma unroll
      for (int morton = 0; morton < 16; morton++) {
        if (!(allowed >> morton & 1)) continue;
        uint32_t found = surviving_steps(left, right, morton, job.threshold);
        mask |= (uint32_t)(found != 0) << morton;
        steps += (uint32_t)__builtin_popcount(found);
        uint32_t in_double = BITS == 64 ? surviving_steps(left, right, morton, job.double_threshold) : 0;
        double_steps += (uint32_t)__builtin_popcount(in_double);
      }
      // A pair with no step is overwritten by the next, which saves a branch.
      job.pairs[kept] = both;
      job.pair_masks[kept] = steps << PAIR_STEPS_SHIFT | mask;
      kept += mask != 0;
      task_mask |= mask;
      task_steps += steps;
    }
    t->pair_count = kept - t->first_pair;
    t->mask = task_mask;
    t->steps = task_steps;
    t->single_steps = BITS == 64 ? task_steps - double_steps : 0;
  }
}

// Gives each task its mask and its steps, and each pair its pair mask. Drops the pairs that have no step.
EXPORT void VARIANT(symbolic)(const symbolic_job *job) {
  spamm_parallel(job->threads, job->task_count, run_symbolic_tasks, (void *)job);
}
