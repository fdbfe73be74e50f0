// The numeric phase: lists the surviving steps of each macro-tile of the result, and runs the kernel over them.
#include "finish.h"
#include "steps.h"

// The job, with what is derived from it once.
typedef struct {
  numeric_job job;
  factors own;
  factors single;     // the f32 copies
  bool is_mixed;      // whether an f64 product takes its small steps in f32
  double unscale[2];  // 2^single_exponent, which may be past the range of one double
} product;

INLINE double power_of_two(int32_t exponent) { return __builtin_bit_cast(double, (uint64_t)(exponent + 1023) << 52); }

// The kernel looks past the first steps of a list, so they are fetched while the rest are listed.
INLINE void prefetch_first_steps(const step_list *list, size_t first, size_t end, factors f, size_t block_bytes) {
  for (size_t s = first; s < end && s < LOOKAHEAD_STEPS; s++) {
    prefetch_blocks(f.a, list->left[s], left_shift(f), block_bytes);
    prefetch_blocks(f.b, list->right[s], right_shift(f), block_bytes);
  }
}

// Lists the steps of pairs [first, end) for the tiles in `live`. If the product is mixed, the small ones go to
// `singles`.
INLINE void list_steps(const product *p, size_t first, size_t end, uint32_t live, bool is_mixed, step_list *list,
                       step_list *singles) {
  const numeric_job *job = &p->job;
  size_t count = 0;
  size_t single_count = 0;
  for (int morton = 0; morton < 16; morton++) {
    list->starts[morton] = count;
    if (is_mixed) singles->starts[morton] = single_count;
    if (!(live >> morton & 1)) continue;
    for (size_t base = first; base < end; base += 16) {
      uint32_t hits = lane_bits((*(const words *)(job->pair_masks + base) & 1u << morton) != 0);
      if (end - base < 16) hits &= (1u << (end - base)) - 1;
      for (; hits; hits &= hits - 1) {
        pair both = job->pairs[base + (size_t)__builtin_ctz(hits)];
        const macro_tile *left = &job->left[both.left];
        const macro_tile *right = &job->right[both.right];
        const uint32_t *lefts = left->offsets + 4 * tile_row(morton);
        const uint32_t *rights = right->offsets + 4 * tile_col(morton);
        uint16_t found = surviving_steps(left, right, morton, job->threshold);
        if (is_mixed) {
          uint16_t large = surviving_steps(left, right, morton, job->double_threshold);
          single_count = append_steps(singles, single_count, found & ~large, lefts, rights, p->own);
          if (!large) continue;
          found = large;
        }
        count = append_steps(list, count, found, lefts, rights, p->own);
      }
    }
    prefetch_first_steps(list, list->starts[morton], count, p->own, sizeof(block));
    if (is_mixed) prefetch_first_steps(singles, singles->starts[morton], single_count, p->single, sizeof(floats));
  }
  close_list(list, count);
  if (is_mixed) close_list(singles, single_count);
}

// Takes one tile's small steps in f32, in runs that are short enough for SINGLE_ROUNDING, and adds them to its sum.
INLINE void add_single_steps(const product *p, const step_list *singles, int morton, tile *sum) {
  size_t end = singles->starts[morton + 1];
  for (size_t at = singles->starts[morton]; at < end; at += SINGLE_RUN_STEPS) {
    _Alignas(64) floats run[16] = {0};
    NAME(run_steps, ISA, 32)(run, &p->single, singles, at, end - at < SINGLE_RUN_STEPS ? end - at : SINGLE_RUN_STEPS);
    for (int i = 0; i < 16; i++) sum->blocks[i] += convert(convert(run[i], wide) * p->unscale[0] * p->unscale[1], block);
  }
}

INLINE void run_task(const product *p, const task *t, bool is_mixed) {
  const numeric_job *job = &p->job;
  step_list list;
  step_list singles;
  tile sums[16];
  size_t next = t->first_pair;
  size_t end = next + t->pair_count;
  do {
    size_t first = next;
    uint32_t live = 0;
    for (uint32_t steps = 0; next < end; next++) {
      steps += job->pair_masks[next] >> PAIR_STEPS_SHIFT;
      if (steps > LIST_STEPS) break;
      live |= job->pair_masks[next];
    }
    list_steps(p, first, next, live, is_mixed, &list, &singles);

    for (uint32_t todo = t->mask & t->allowed; todo; todo &= todo - 1) {
      int morton = __builtin_ctz(todo);
      tile *sum = &sums[morton];
      if (first == t->first_pair) *sum = (tile){0};
      if (next == end && t->addend_mask >> morton & 1) {
        prefetch_tile(&job->addend[find_slot(t->addend_slot, t->addend_mask, morton)]);
      }
      if (is_mixed) add_single_steps(p, &singles, morton, sum);
      size_t count = list.starts[morton + 1] - list.starts[morton];
      if (count) VARIANT(run_steps)(sum->blocks, &p->own, &list, list.starts[morton], count);
      // At once, so that the stores drain during the next tile's arithmetic.
      if (next == end) finish_tile(job, t, morton, sum);
    }
  } while (next < end && !job->control->cancelled);
}

static void run_numeric_tasks(void *context, size_t first, size_t end) {
  const product p = *(const product *)context;
#ifdef __x86_64__
  // Denormal results are slow on some x86 processors.
  unsigned callers_mode = _mm_getcsr();
  if (p.job.flush_denormals) _mm_setcsr(callers_mode | _MM_FLUSH_ZERO_ON);
#endif
  for (size_t index = first; index < end && !p.job.control->cancelled; index++) {
    run_task(&p, &p.job.tasks[index], BITS == 64 && p.is_mixed);
    // Only a progress bar reads this, so a lost update does no harm, and a locked one would wait for the stores.
    atomic_store_explicit(&p.job.control->tasks_done, (unsigned)index, memory_order_relaxed);
  }
#ifdef __x86_64__
  _mm_setcsr(callers_mode);
  _mm_sfence();
#endif
}

// tiles = alpha·a·b + beta·addend + shift·I, over tasks that have had their symbolic phase and have their slots.
// Each task is summed by one thread in a fixed order, so the bits do not depend on the number of threads.
EXPORT void VARIANT(numeric)(const numeric_job *job) {
  int32_t half = job->single_exponent / 2;
  product p = {
      .job = *job,
      .own = {job->a, job->b, job->transpose_a, job->transpose_b},
      .single = {job->single_a, job->single_b, job->transpose_a, job->transpose_b},
      .is_mixed = job->single_a != NULL,
      .unscale = {power_of_two(half), power_of_two(job->single_exponent - half)},
  };
  spamm_parallel(job->threads, job->task_count, run_numeric_tasks, &p);
}
