// Routines that make each tile of a result from the tiles at one place.
#include "tile.h"

EXPORT void VARIANT(measure)(tile *tiles, double *norms, uint32_t count) {
  for (size_t t = 0; t < count; t++) norms[t] = measure_tile(&tiles[t]);
}

// The first slot of a term whose key is not below this one.
static size_t find_first_slot(const term *t, double key) {
  size_t low = 0;
  for (size_t high = t->count; low < high;) {
    size_t middle = (low + high) / 2;
    if (t->keys[middle] < key) low = middle + 1;
    else high = middle;
  }
  return low;
}

// How many elements of a tile's diagonal get the shift. A Morton key interleaves the bits of a row and a column.
INLINE int count_shifted_rows(const combine_job *job, double key) {
  uint64_t bits = (uint64_t)key;
  if (job->shift == 0 || (bits ^ bits >> 1) & 0x5555555555555555) return 0;
  return key == job->last_diagonal_key ? (int)job->last_diagonal_rows : 16;
}

static void combine_batch(void *context, size_t first, size_t end) {
  const combine_job job = *(const combine_job *)context;
  if (first == end) return;
  real least = real_at_least(job.threshold);
  bool streams = job.count * sizeof(tile) > CACHED_BYTES;
  size_t slots[MOST_TERMS];
  for (size_t k = 0; k < job.term_count; k++) slots[k] = find_first_slot(&job.terms[k], job.keys[first]);

  for (size_t t = first; t < end; t++) {
    const tile *sources[MOST_TERMS];
    double factors[MOST_TERMS];
    size_t present = 0;
    for (size_t k = 0; k < job.term_count; k++) {
      const term *from = &job.terms[k];
      while (slots[k] < from->count && from->keys[slots[k]] < job.keys[t]) slots[k]++;
      if (slots[k] == from->count || from->keys[slots[k]] != job.keys[t]) continue;
      sources[present] = &from->tiles[slots[k]];
      factors[present++] = from->factor;
    }
    int shifted_rows = count_shifted_rows(&job, job.keys[t]);
    tile result;
    for (int i = 0; i < 16; i++) {
      wide sum = 0;
      for (size_t k = 0; k < present; k++) {
        prefetch_bytes(&sources[k][TILES_AHEAD].blocks[i], sizeof(block));
        sum += factors[k] * convert(sources[k]->blocks[i], wide);
      }
      if (shifted_rows && i == mirror_block(i)) {
        const wide rows_of_diagonal = {0, 16, 16, 16, 16, 1, 16, 16, 16, 16, 2, 16, 16, 16, 16, 3};
        sum += rows_of_diagonal + (double)(i & 12) < (double)shifted_rows ? (wide)job.shift : 0;
      }
      result.blocks[i] = drop_below(convert(sum, block), least);
    }
    job.norms[t] = measure_tile(&result);
    store_tile(&job.tiles[t], &result, false, streams);
  }
  end_streaming();
}

EXPORT void VARIANT(combine)(const combine_job *job) {
  spamm_parallel_tiles(job->threads, job->count, combine_batch, (void *)job);
}

// x·row·col, in an order that overflows or underflows only if the result does, and that treats row and col alike.
INLINE wide scale_twice(wide x, wide row, wide col) {
  wide large = magnitude(row) > magnitude(col) ? row : col;
  wide small = magnitude(row) > magnitude(col) ? col : row;
  return magnitude(small) < 1 && magnitude(large) > 1 ? x * (large * small) : x * large * small;
}

static void scale_lines_batch(void *context, size_t first, size_t end) {
  const scale_lines_job job = *(const scale_lines_job *)context;
  bool streams = job.count * sizeof(tile) > CACHED_BYTES;
  for (size_t t = first; t < end; t++) {
    const four_doubles *rows = (const four_doubles *)job.row_factors + 4 * (size_t)job.rows[t];
    const four_doubles *cols = (const four_doubles *)job.col_factors + 4 * (size_t)job.cols[t];
    prefetch_tile(job.from + t + TILES_AHEAD);
    tile result;
    for (int i = 0; i < 16; i++) {
      wide x = convert(job.from[t].blocks[i], wide);
      // Adding zero turns -0 into 0.
      result.blocks[i] = convert(scale_twice(x, rows[i / 4].xxxxyyyyzzzzwwww, cols[i % 4].xyzwxyzwxyzwxyzw), block) + 0;
    }
    job.norms[t] = measure_tile(&result);
    store_tile(&job.tiles[t], &result, false, streams);
  }
  end_streaming();
}

EXPORT void VARIANT(scale_lines)(const scale_lines_job *job) {
  spamm_parallel_tiles(job->threads, job->count, scale_lines_batch, (void *)job);
}

static void gather_batch(void *context, size_t first, size_t end) {
  const gather_job job = *(const gather_job *)context;
  bool streams = job.count * sizeof(tile) > CACHED_BYTES;
  for (size_t t = first; t < end; t++) {
    if (t + TILES_AHEAD < end) prefetch_bytes(&job.from[job.slots[t + TILES_AHEAD]], sizeof(tile));
    if (job.transposes) store_tile(&job.tiles[t], &job.from[job.slots[t]], true, streams);
    else store_tile(&job.tiles[t], &job.from[job.slots[t]], false, streams);
  }
  end_streaming();
}

EXPORT void VARIANT(gather)(const gather_job *job) {
  spamm_parallel_tiles(job->threads, job->count, gather_batch, (void *)job);
}

static void concatenate_batch(void *context, size_t first, size_t end) {
  const concatenate_job job = *(const concatenate_job *)context;
  size_t start = 0;
  for (const term *part = job.terms; first < end; start += part++->count) {
    size_t stop = smaller(start + part->count, end);
    if (stop <= first) continue;
    __builtin_memcpy(job.tiles + first, part->tiles + (first - start), (stop - first) * sizeof(tile));
    first = stop;
  }
}

EXPORT void VARIANT(concatenate)(const concatenate_job *job) {
  spamm_parallel_tiles(job->threads, job->count, concatenate_batch, (void *)job);
}

// Fewer do not pay for a thread.
enum { LEAST_MOVED_TILES = 64 };

// In each round, all tiles go to slots below the first that is yet to move, so threads do not overwrite one.
EXPORT void VARIANT(close_gaps)(const close_gaps_job *job) {
  uint32_t first = 0;
  while (first < job->count && (uint32_t)job->slots[first] == first) first++;
  while (first < job->count) {
    uint32_t count = smaller((uint32_t)job->slots[first], job->count) - first;
    gather_job round = {smaller(job->threads, count / LEAST_MOVED_TILES), count, job->tiles, job->slots + first, false,
                        job->tiles + first};
    VARIANT(gather)(&round);
    first += count;
  }
}

#if BITS == 32
typedef double other_block __attribute__((ext_vector_type(16), aligned(64)));
#else
typedef float other_block __attribute__((ext_vector_type(16), aligned(64)));
#endif

// The marked tiles of one macro-tile, as bits that count from its first slot.
INLINE uint32_t find_marked(const macro_tile *table, uint32_t marks, uint32_t first_slot) {
  uint32_t marked = 0;
  for (; marks; marks &= marks - 1) marked |= 1u << (table->offsets[__builtin_ctz(marks)] / TILE_BLOCKS - first_slot);
  return marked;
}

INLINE void demote_tile(const demote_job *job, size_t slot, size_t ahead) {
  const other_block *from = (const other_block *)job->from + slot * TILE_BLOCKS;
  for (int i = 0; i < 16; i++) {
    prefetch_bytes((const other_block *)job->from + ahead * TILE_BLOCKS + i, sizeof *from);
    // Denormal operands are slow on some processors.
    block copy = drop_below(convert(job->scale * convert(from[i], wide), block), FLT_MIN);
    store_block(&job->to[slot].blocks[i], copy, job->streams);
  }
}

static void run_demotion(void *context, size_t first, size_t end) {
  const demote_job job = *(const demote_job *)context;
  // Each tile is copied once the next is known, and can be prefetched.
  size_t waiting = SIZE_MAX;
  for (size_t m = first; m < end && !job.control->cancelled; m++) {
    uint32_t marked = find_marked(&job.table[m], job.marks[m], job.first_slots[m]);
    if (job.other_table) marked |= find_marked(&job.other_table[m], job.other_marks[m], job.first_slots[m]);
    for (; marked; marked &= marked - 1) {
      size_t slot = job.first_slots[m] + (size_t)__builtin_ctz(marked);
      if (waiting != SIZE_MAX) demote_tile(&job, waiting, slot);
      waiting = slot;
    }
  }
  if (waiting != SIZE_MAX) demote_tile(&job, waiting, waiting);
  end_streaming();
}

// Only kernels read the copy, so its block norms are left out.
EXPORT void VARIANT(demote)(const demote_job *job) {
  spamm_parallel(job->threads, job->count, run_demotion, (void *)job);
}

static void keep_batch(void *context, size_t first, size_t end) {
  const keep_job job = *(const keep_job *)context;
  bool streams = job.count * sizeof(tile) > CACHED_BYTES;
  for (size_t t = first; t < end; t++) {
    size_t start = (size_t)job.pattern_slots[t] * TILE_BLOCKS;
    tile result;
    for (int i = 0; i < 16; i++) {
      wide pattern = job.is_other_type ? convert(((const other_block *)job.pattern)[start + i], wide)
                                       : convert(((const block *)job.pattern)[start + i], wide);
      result.blocks[i] = convert(pattern != 0 ? convert(job.from[job.slots[t]].blocks[i], wide) : 0, block);
    }
    job.norms[t] = measure_tile(&result);
    store_tile(&job.tiles[t], &result, false, streams);
  }
  end_streaming();
}

EXPORT void VARIANT(keep)(const keep_job *job) { spamm_parallel_tiles(job->threads, job->count, keep_batch, (void *)job); }

static void cast_batch(void *context, size_t first, size_t end) {
  const cast_job job = *(const cast_job *)context;
  bool streams = job.count * sizeof(tile) > CACHED_BYTES;
  for (size_t t = first; t < end; t++) {
    const other_block *from = (const other_block *)job.from + t * TILE_BLOCKS;
    prefetch_bytes(from + TILES_AHEAD * TILE_BLOCKS, 16 * sizeof *from);
    tile result;
    for (int i = 0; i < 16; i++) result.blocks[i] = convert(from[i], block);
    job.norms[t] = measure_tile(&result);
    store_tile(&job.tiles[t], &result, false, streams);
  }
  end_streaming();
}

EXPORT void VARIANT(cast)(const cast_job *job) { spamm_parallel_tiles(job->threads, job->count, cast_batch, (void *)job); }
