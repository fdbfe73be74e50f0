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

// As many pairs of one task as fill a list at most. The steps of tile m are those from starts[m] to starts[m + 1].
typedef struct {
  const task *task;
  bool is_first;
  bool is_last;
  uint16_t starts[17];
  uint16_t single_starts[17];
} chunk;

_Static_assert(LIST_STEPS <= UINT16_MAX, "a chunk counts steps in 16 bits");

enum { MOST_CHUNKS = 32 };

// Chunks that are listed and wait for the kernel. They share their lists, so that the kernel prefetches for the next
// tile or task while it finishes this one.
typedef struct {
  step_list steps;
  step_list singles;  // the small steps of a mixed product
  size_t count;
  chunk chunks[MOST_CHUNKS];
  tile sums[16];
} queue;

// Of the first 64 of so many pairs, those that reach a tile. A loop over many at once has fewer ends to mispredict.
INLINE uint64_t find_hits(const uint32_t *pair_masks, size_t count, int morton) {
  uint64_t hits = 0;
  for (size_t first = 0; first < 64 && first < count; first += 16) {
    hits |= (uint64_t)lane_bits((*(const words *)(pair_masks + first) & 1u << morton) != 0) << first;
  }
  return count < 64 ? hits & ((1ull << count) - 1) : hits;
}

// Lists the steps of pairs [first, end) for the tiles in `live`.
INLINE void list_steps(const product *p, size_t first, size_t end, uint32_t live, bool is_mixed, queue *q, chunk *c) {
  const numeric_job *job = &p->job;
  const thresholds limits = find_thresholds(c->task, job->factors, job->threshold, job->double_threshold);
  size_t count = q->steps.count;
  size_t single_count = q->singles.count;
  for (int morton = 0; morton < 16; morton++) {
    c->starts[morton] = (uint16_t)count;
    if (is_mixed) c->single_starts[morton] = (uint16_t)single_count;
    if (!(live >> morton & 1)) continue;
    for (size_t base = first; base < end; base += 64) {
      for (uint64_t hits = find_hits(job->pair_masks + base, end - base, morton); hits; hits &= hits - 1) {
        pair both = job->pairs[base + (size_t)__builtin_ctzll(hits)];
        const macro_tile *left = &job->left[both.left];
        const macro_tile *right = &job->right[both.right];
        const uint32_t *lefts = left->offsets + 4 * tile_row(morton);
        const uint32_t *rights = right->offsets + 4 * tile_col(morton);
        uint16_t found = surviving_steps(left, right, morton, limits.all[morton]);
        if (is_mixed) {
          uint16_t large = surviving_steps(left, right, morton, limits.doubles[morton]);
          single_count = append_steps(&q->singles, single_count, found & ~large, lefts, rights, p->own);
          if (!large) continue;
          found = large;
        }
        count = append_steps(&q->steps, count, found, lefts, rights, p->own);
      }
    }
  }
  c->starts[16] = (uint16_t)count;
  c->single_starts[16] = (uint16_t)single_count;
  q->steps.count = count;
  q->singles.count = single_count;
}

// Takes one tile's small steps in f32, in runs that are short enough for SINGLE_ROUNDING, and adds them to its sum.
INLINE void add_single_steps(const product *p, const step_list *singles, size_t first, size_t end, tile *sum) {
  for (size_t at = first; at < end; at += SINGLE_RUN_STEPS) {
    _Alignas(64) floats run[16] = {0};
    NAME(run_steps, ISA, 32)(run, &p->single, singles, at, end - at < SINGLE_RUN_STEPS ? end - at : SINGLE_RUN_STEPS);
    for (int i = 0; i < 16; i++) {
      sum->blocks[i] += convert(convert(run[i], wide) * p->unscale[0] * p->unscale[1], block);
    }
  }
}

// Prefetches the addend of the first of these tiles.
INLINE void prefetch_addend(const numeric_job *job, const task *t, uint32_t tiles) {
  uint32_t first = tiles & -tiles & t->addend_mask;
  if (first) prefetch_tile(job->addend + find_slot(t->addend_slot, t->addend_mask, __builtin_ctz(first)));
}

INLINE void run_chunk(const product *p, queue *q, const chunk *c, bool is_mixed) {
  const numeric_job *job = &p->job;
  const task *t = c->task;
  for (uint32_t todo = t->mask & t->allowed; todo; todo &= todo - 1) {
    int morton = __builtin_ctz(todo);
    // A task of one chunk finishes each tile before the next, so one sum will do, and that stays in the cache.
    tile *sum = &q->sums[c->is_first && c->is_last ? 0 : morton];
    if (c->is_first) clear_tile(sum);
    if (c->is_last && job->addend) {
      uint32_t rest = todo & (todo - 1);
      if (rest) prefetch_addend(job, t, rest);
      else if (c + 1 < q->chunks + q->count) prefetch_addend(job, c[1].task, c[1].task->mask & c[1].task->allowed);
    }
    if (is_mixed) add_single_steps(p, &q->singles, c->single_starts[morton], c->single_starts[morton + 1], sum);
    size_t count = c->starts[morton + 1] - c->starts[morton];
    if (count) VARIANT(run_steps)(sum->blocks, &p->own, &q->steps, c->starts[morton], count);
    // At once, so that the stores drain during the next tile's arithmetic.
    if (c->is_last) finish_tile(job, t, morton, sum);
  }
}

static void drain_queue(const product *p, queue *q) {
  bool is_mixed = BITS == 64 && p->is_mixed;
  close_list(&q->steps, p->own, sizeof(block));
  if (is_mixed) close_list(&q->singles, p->single, sizeof(floats));
  for (size_t i = 0; i < q->count; i++) run_chunk(p, q, &q->chunks[i], is_mixed);
  q->count = 0;
  q->steps.count = 0;
  q->singles.count = 0;
}

// Where a task is cut into chunks depends on that task alone, and so does the order of its sums.
INLINE void enqueue_task(const product *p, queue *q, const task *t, bool is_mixed) {
  const numeric_job *job = &p->job;
  size_t next = t->first_pair;
  size_t end = next + t->pair_count;
  do {
    size_t first = next;
    uint32_t live = 0;
    for (uint32_t steps = 0; next < end; next++) {
      steps += job->pair_masks[next] >> PAIR_STEPS_SHIFT;
      if (steps > CHUNK_STEPS) break;
      live |= job->pair_masks[next];
      prefetch_bytes(&job->left[job->pairs[next].left], sizeof(macro_tile));
      prefetch_bytes(&job->right[job->pairs[next].right], sizeof(macro_tile));
    }
    chunk *c = &q->chunks[q->count++];
    c->task = t;
    c->is_first = first == t->first_pair;
    c->is_last = next == end;
    list_steps(p, first, next, live, is_mixed, q, c);
    if (q->count == MOST_CHUNKS || q->steps.count + q->singles.count > LIST_STEPS - CHUNK_STEPS) drain_queue(p, q);
  } while (next < end && !job->control->cancelled);
}

static void run_numeric_tasks(void *context, size_t first, size_t end) {
  const product p = *(const product *)context;
#ifdef __x86_64__
  // Denormal results are slow on some x86 processors.
  unsigned callers_mode = _mm_getcsr();
  if (p.job.flush_denormals) _mm_setcsr(callers_mode | _MM_FLUSH_ZERO_ON);
#endif
  queue q;
  q.count = 0;
  q.steps.count = 0;
  q.singles.count = 0;
  for (size_t index = first; index < end && !p.job.control->cancelled; index++) {
    enqueue_task(&p, &q, &p.job.tasks[index], BITS == 64 && p.is_mixed);
    // Only a progress bar reads this, so a lost update does no harm, and a locked one would wait for the stores.
    atomic_store_explicit(&p.job.control->tasks_done, (unsigned)index, memory_order_relaxed);
  }
  drain_queue(&p, &q);
#ifdef __x86_64__
  _mm_setcsr(callers_mode);
#endif
  end_streaming();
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
