// The numeric pass: lists the surviving steps of each page of the result, and runs the kernel over them.
#include "plan.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

// A list holds the steps of as many pairs as fit. One pair has 256 at most.
enum { LIST_STEPS = 4096 };

typedef struct {
  uint32_t left[LIST_STEPS + LOOKAHEAD_STEPS + 16], right[LIST_STEPS + LOOKAHEAD_STEPS + 16];
  size_t starts[17];  // of each tile's steps
} step_list;

typedef struct {
  const task *tasks;
  const pair *pairs;
  const page *left, *right;
  control *control;
  float tolerance;
  const uint32_t *findings;
  const block *a, *b;
  const tile *addend;
  double alpha, beta;
  bool symmetric, flush;
  tile *tiles;
  double *norms;
} product_job;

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
INLINE void list_steps(const product_job *job, size_t first, size_t end, uint32_t live, step_list *list) {
  size_t count = 0, fetched = 0;
  for (int morton = 0; morton < 16; morton++) {
    list->starts[morton] = count;
    if (!(live >> morton & 1)) continue;
    for (size_t base = first; base < end; base += 16) {
      uint32_t hits = lanes_of((*(const words *)(job->findings + base) & 1u << morton) != 0);
      if (end - base < 16) hits &= (1u << (end - base)) - 1;
      for (; hits; hits &= hits - 1) {
        pair both = job->pairs[base + (size_t)__builtin_ctz(hits)];
        const page *left = &job->left[both.left], *right = &job->right[both.right];
        count = append_steps(list, count, survivors(left, right, morton, job->tolerance),
                             left->offsets[row_of(morton)], right->offsets[col_of(morton)]);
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

// Swaps the row's and the column's bits in each tile's Morton number: first the low pair, then the high.
INLINE uint32_t mirror_mask(uint32_t mask) {
  mask = (mask & 0x9999) | (mask & 0x2222) << 1 | (mask & 0x4444) >> 1;
  return (mask & 0xf00f) | (mask & 0x00f0) << 4 | (mask & 0x0f00) >> 4;
}

// Scales the sum, adds the addend, and stores the tile with its norms.
INLINE void finish_tile(const product_job *job, const task *t, int morton, tile *sum) {
  if (t->addend_mask >> morton & 1) {
    combine_tiles(sum, job->alpha, sum, job->beta, &job->addend[slot_of(t->addend_slot, t->addend_mask, morton)], 0);
  } else if (job->alpha != 1) {
    combine_tiles(sum, job->alpha, sum, 0, &ZERO_TILE, 0);
  }
  size_t slot = slot_of(t->slot, t->mask, morton);
  size_t mirror = slot_of(t->mirror_slot, mirror_mask(t->mask), mirror_of(morton));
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

INLINE void multiply_task(const product_job *job, const task *t) {
  step_list list;
  tile sums[16];
  size_t p = t->first_pair, last = p + t->pair_count;
  do {
    size_t first = p;
    uint32_t steps = 0, live = 0;
    for (; p < last && (steps += job->findings[p] >> 16) <= LIST_STEPS; p++) live |= job->findings[p];
    list_steps(job, first, p, live, &list);

    for (uint32_t todo = t->mask & t->allowed; todo; todo &= todo - 1) {
      int morton = __builtin_ctz(todo);
      size_t at = list.starts[morton], count = list.starts[morton + 1] - at;
      if (first == t->first_pair) sums[morton] = (tile){0};
      if (count) VARIANT(kernel)(sums[morton].blocks, job->a, job->b, list.left + at, list.right + at, count);
      // At once, so that the stores drain during the next tile's arithmetic.
      if (p == last) finish_tile(job, t, morton, &sums[morton]);
    }
  } while (p < last && !job->control->cancelled);
}

static void multiply_tasks(void *context, size_t first, size_t end) {
  const product_job job = *(product_job *)context;
#ifdef __x86_64__
  // Denormal results are slow on some x86 processors.
  unsigned callers_mode = _mm_getcsr();
  if (job.flush) _mm_setcsr(callers_mode | _MM_FLUSH_ZERO_ON);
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

// tiles = alpha·a·b + beta·addend, over surveyed tasks whose slots are set. `findings` has 16 spare entries.
// Each task is summed by one thread in a fixed order, so the bits do not depend on the number of threads.
EXPORT void VARIANT(multiply)(const task *tasks, uint32_t count, const pair *pairs, const page *left,
                              const page *right, control *control, uint32_t threads, float tolerance,
                              const uint32_t *findings, const block *a, const block *b, const tile *addend,
                              double alpha, double beta, bool symmetric, bool flush, tile *tiles, double *norms) {
  spamm_parallel(threads, count, multiply_tasks,
                 &(product_job){tasks, pairs, left, right, control, tolerance, findings, a, b, addend, alpha, beta,
                                symmetric, flush, tiles, norms});
}
