// The numeric phase: lists the surviving steps of each macro-tile of the result, and runs the kernel over them.
#include "condition.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

// A list holds the steps of as many pairs as fit. One pair has 256 at most.
enum { LIST_STEPS = 4096 };

typedef struct {
  uint32_t left[LIST_STEPS + LOOKAHEAD_STEPS + 16];
  uint32_t right[LIST_STEPS + LOOKAHEAD_STEPS + 16];
  size_t starts[17];  // of each tile's steps
} step_list;

// Appends the steps in `found` for one tile of one pair, without a branch. May write up to 16 entries.
INLINE size_t append_steps(step_list *list, size_t at, uint16_t found, const uint32_t *left, const uint32_t *right) {
#ifdef __AVX512F__
  const words lanes = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  words k = (words)_mm512_maskz_compress_epi32(found, (__m512i)lanes);
  __m512i lefts = _mm512_castsi128_si512(_mm_loadu_si128((const __m128i *)left));
  __m512i rights = _mm512_castsi128_si512(_mm_loadu_si128((const __m128i *)right));
  *(words *)(list->left + at) = (words)_mm512_permutexvar_epi32((__m512i)(k >> 2), lefts) + (k & 3);
  *(words *)(list->right + at) = (words)_mm512_permutexvar_epi32((__m512i)(k >> 2), rights) + 4 * (k & 3);
  return at + (size_t)__builtin_popcount(found);
#else
  typedef uint32_t four_words __attribute__((ext_vector_type(4), aligned(4)));
  static const four_words SET_BITS[16] = {
      {0, 0, 0, 0}, {0, 0, 0, 0}, {1, 0, 0, 0}, {0, 1, 0, 0}, {2, 0, 0, 0}, {0, 2, 0, 0}, {1, 2, 0, 0}, {0, 1, 2, 0},
      {3, 0, 0, 0}, {0, 3, 0, 0}, {1, 3, 0, 0}, {0, 1, 3, 0}, {2, 3, 0, 0}, {0, 2, 3, 0}, {1, 2, 3, 0}, {0, 1, 2, 3}};
  for (int t = 0; t < 4; t++) {
    unsigned nibble = found >> 4 * t & 15;
    *(four_words *)(list->left + at) = left[t] + SET_BITS[nibble];
    *(four_words *)(list->right + at) = right[t] + 4 * SET_BITS[nibble];
    at += (size_t)__builtin_popcount(nibble);
  }
  return at;
#endif
}

// Lists the steps of pairs [first, end), tile after tile. With one list for all tiles, the kernel prefetches
// for the next tile while it finishes this one.
INLINE void list_steps(const numeric_job *job, size_t first, size_t end, uint32_t live, step_list *list) {
  size_t count = 0;
  size_t fetched = 0;
  for (int morton = 0; morton < 16; morton++) {
    list->starts[morton] = count;
    if (!(live >> morton & 1)) continue;
    for (size_t base = first; base < end; base += 16) {
      uint32_t hits = lane_bits((*(const words *)(job->pair_masks + base) & 1u << morton) != 0);
      if (end - base < 16) hits &= (1u << (end - base)) - 1;
      for (; hits; hits &= hits - 1) {
        pair both = job->pairs[base + (size_t)__builtin_ctz(hits)];
        const macro_tile *left = &job->left[both.left];
        const macro_tile *right = &job->right[both.right];
        count = append_steps(list, count, surviving_steps(left, right, morton, job->threshold),
                             left->offsets + 4 * tile_row(morton), right->offsets + 4 * tile_col(morton));
      }
    }
    // The kernel looks past the first steps, so they are fetched while the rest are listed.
    for (; fetched < count && fetched < LOOKAHEAD_STEPS; fetched++) {
      for (int i = 0; i < 4; i++) {
        __builtin_prefetch(&job->a[list->left[fetched] + 4 * i]);
        __builtin_prefetch(&job->b[list->right[fetched] + i]);
      }
    }
  }
  list->starts[16] = count;
  for (size_t s = count; s < count + LOOKAHEAD_STEPS; s++) list->left[s] = list->right[s] = 0;
}

static void copy_upper_to_lower(tile *t) {
  real *x = (real *)t->blocks;
#define AT(i, j) x[(i) / 4 * 64 + (j) / 4 * 16 + (i) % 4 * 4 + (j) % 4]
  for (int i = 0; i < 16; i++) {
    for (int j = 0; j < i; j++) AT(i, j) = AT(j, i);
  }
}

INLINE void store_tile(tile *to, const tile *from) {
  for (int i = 0; i < 16; i++) __builtin_nontemporal_store(from->blocks[i], &to->blocks[i]);
  __builtin_nontemporal_store(from->norms, &to->norms);
}

// Scales the sum, adds the addend, and stores the tile with its norms.
INLINE void finish_tile(const numeric_job *job, const task *t, int morton, tile *sum) {
  if (t->addend_mask >> morton & 1) {
    combine_tiles(sum, job->alpha, sum, job->beta, &job->addend[find_slot(t->addend_slot, t->addend_mask, morton)], 0);
  } else if (job->alpha != 1) {
    combine_tiles(sum, job->alpha, sum, 0, &ZERO_TILE, 0);
  }
  size_t slot = find_slot(t->slot, t->mask, morton);
  size_t mirror = find_slot(t->mirror_slot, transpose_mask(t->mask), transpose_morton(morton));
  if (job->symmetric && mirror == slot) copy_upper_to_lower(sum);
  job->norms[slot] = measure_tile(sum);
  store_tile(&job->tiles[slot], sum);
  if (job->symmetric && mirror != slot) {
    tile flipped;
    transpose_tile(&flipped, sum);
    job->norms[mirror] = job->norms[slot];
    store_tile(&job->tiles[mirror], &flipped);
  }
}

INLINE void multiply_task(const numeric_job *job, const task *t) {
  step_list list;
  tile sums[16];
  size_t p = t->first_pair;
  size_t last = p + t->pair_count;
  do {
    size_t first = p;
    uint32_t live = 0;
    for (uint32_t steps = 0; p < last; p++) {
      steps += job->pair_masks[p] >> PAIR_STEPS_SHIFT;
      if (steps > LIST_STEPS) break;
      live |= job->pair_masks[p];
    }
    list_steps(job, first, p, live, &list);

    for (uint32_t todo = t->mask & t->allowed; todo; todo &= todo - 1) {
      int morton = __builtin_ctz(todo);
      size_t at = list.starts[morton];
      size_t count = list.starts[morton + 1] - at;
      if (first == t->first_pair) sums[morton] = (tile){0};
      if (count) VARIANT(kernel)(sums[morton].blocks, job->a, job->b, list.left + at, list.right + at, count);
      // At once, so that the stores drain during the next tile's arithmetic.
      if (p == last) finish_tile(job, t, morton, &sums[morton]);
    }
  } while (p < last && !job->control->cancelled);
}

static void run_numeric_tasks(void *context, size_t first, size_t end) {
  const numeric_job job = *(const numeric_job *)context;
#ifdef __x86_64__
  // Denormal results are slow on some x86 processors.
  unsigned callers_mode = _mm_getcsr();
  if (job.flush_denormals) _mm_setcsr(callers_mode | _MM_FLUSH_ZERO_ON);
#endif
  for (size_t index = first; index < end && !job.control->cancelled; index++) {
    multiply_task(&job, &job.tasks[index]);
    // Only a progress bar reads this, so a lost update does no harm, and a locked one would wait for the stores.
    atomic_store_explicit(&job.control->tasks_done, (unsigned)index, memory_order_relaxed);
  }
#ifdef __x86_64__
  _mm_setcsr(callers_mode);
  _mm_sfence();
#endif
}

// tiles = alpha·a·b + beta·addend, over tasks that have had their symbolic phase and have their slots.
// Each task is summed by one thread in a fixed order, so the bits do not depend on the number of threads.
EXPORT void VARIANT(numeric)(const numeric_job *job) {
  spamm_parallel(job->threads, job->task_count, run_numeric_tasks, (void *)job);
}
