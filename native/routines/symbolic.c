// The symbolic phase: finds from the norms alone which tiles the result has, and how many steps each pair takes.
#include "condition.h"

typedef uint32_t four_lines LANES(4);

// Marks the tiles that some steps read, by their places in a macro_tile. Lane k of `lanes` has the tiles of the result
// that the steps at k reach, and `lines` has those of each line.
INLINE void mark_tiles(atomic_uint *marks, words lanes, four_lines lines) {
  four_lines reached = (lanes.even.even | lanes.even.odd) | (lanes.odd.even | lanes.odd.odd);
  uint32_t bits = lane_bits((reached.xyzwxyzwxyzwxyzw & lines.xxxxyyyyzzzzwwww) != 0);
  if (bits & ~atomic_load_explicit(marks, memory_order_relaxed)) atomic_fetch_or(marks, bits);
}

static void run_symbolic_tasks(void *context, size_t first, size_t end) {
  const symbolic_job job = *(const symbolic_job *)context;
  for (task *t = job.tasks + first; t < job.tasks + end && !job.control->cancelled; t++) {
    // The pair mask of a single step of each tile.
    uint32_t unit_masks[16];
    for (int morton = 0; morton < 16; morton++) {
      unit_masks[morton] = t->allowed >> morton & 1 ? 1u << PAIR_STEPS_SHIFT | 1u << morton : 0;
    }
    const thresholds limits = find_thresholds(t, job.factors, job.threshold, job.double_threshold);
    const uint32_t end_pair = t->first_pair + t->pair_count;
    uint32_t kept = t->first_pair;
    uint32_t task_mask = 0;
    uint32_t task_steps = 0;
    words single_steps = 0;
    for (uint32_t p = t->first_pair; p < end_pair; p++) {
      pair both = job.pairs[p];
      const macro_tile *left = &job.left[both.left];
      const macro_tile *right = &job.right[both.right];
      // Lane k is the pair mask of the steps at k. It gets each tile's bit once at most, so adding never carries.
      words lanes = 0;
#pragma unroll
      for (int morton = 0; morton < 16; morton++) {
        lanes += survives(left, right, morton, limits.all[morton]) ? (words)unit_masks[morton] : 0;
      }
      uint32_t mask = __builtin_reduce_or(lanes) & ((1u << PAIR_STEPS_SHIFT) - 1);
      if (BITS == 64 && job.left_marks && mask) {
        words singles = lanes;
#pragma unroll
        for (int morton = 0; morton < 16; morton++) {
          singles -= survives(left, right, morton, limits.doubles[morton]) ? (words)unit_masks[morton] : 0;
        }
        single_steps += singles >> PAIR_STEPS_SHIFT;
        mark_tiles(&job.left_marks[both.left], singles, (four_lines){0x0033, 0x00cc, 0x3300, 0xcc00});
        mark_tiles(&job.right_marks[both.right], singles, (four_lines){0x0505, 0x0a0a, 0x5050, 0xa0a0});
      }
      uint32_t steps = __builtin_reduce_add(lanes >> PAIR_STEPS_SHIFT);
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
    t->single_steps = __builtin_reduce_add(single_steps);
  }
}

// Gives each task its mask and its steps, and each pair its pair mask. Drops the pairs that have no step.
EXPORT void VARIANT(symbolic)(const symbolic_job *job) {
  spamm_parallel(job->threads, job->task_count, run_symbolic_tasks, (void *)job);
}
