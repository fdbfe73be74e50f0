// Routines that make each tile of a result from one or two tiles. A slot of -1 stands for a tile of zeros.
#include "tile.h"

EXPORT void VARIANT(measure)(tile *tiles, double *norms, uint32_t count) {
  for (size_t t = 0; t < count; t++) norms[t] = measure_tile(&tiles[t]);
}

// Threads take tiles in runs of this many.
enum { COMBINED_RUN = 16 };

static void combine_runs(void *context, size_t first, size_t end) {
  const combine_job job = *(const combine_job *)context;
  real least = real_at_least(job.threshold);
  bool streams = job.count * sizeof(tile) > CACHED_BYTES;
  for (size_t t = COMBINED_RUN * first; t < COMBINED_RUN * end && t < job.count; t++) {
    const tile *x = job.x_slots[t] < 0 ? &ZERO_TILE : &job.x[job.x_slots[t]];
    const tile *y = job.y_slots[t] < 0 ? &ZERO_TILE : &job.y[job.y_slots[t]];
    if (x != &ZERO_TILE) prefetch_tile(x + TILES_AHEAD);
    if (y != &ZERO_TILE) prefetch_tile(y + TILES_AHEAD);
    tile sum;
    combine_tiles(&sum, job.alpha, x, job.beta, y, least);
    job.norms[t] = measure_tile(&sum);
    store_tile(&job.tiles[t], &sum, false, streams);
  }
  end_streaming();
}

EXPORT void VARIANT(combine)(const combine_job *job) {
  spamm_parallel(job->threads, ((size_t)job->count + COMBINED_RUN - 1) / COMBINED_RUN, combine_runs, (void *)job);
}

EXPORT void VARIANT(transpose)(tile *tiles, uint32_t count, const tile *from, const int32_t *slots) {
  bool streams = count * sizeof(tile) > CACHED_BYTES;
  for (size_t t = 0; t < count; t++) {
    if (t + TILES_AHEAD < count) prefetch_bytes(&from[slots[t + TILES_AHEAD]], sizeof(tile));
    store_tile(&tiles[t], &from[slots[t]], true, streams);
  }
  end_streaming();
}

#if BITS == 32
typedef double other_block __attribute__((ext_vector_type(16), aligned(64)));
#else
typedef float other_block __attribute__((ext_vector_type(16), aligned(64)));
#endif

static void run_demotion(void *context, size_t first, size_t end) {
  const demote_job job = *(const demote_job *)context;
  for (size_t t = first; t < end && !job.control->cancelled; t++) {
    const other_block *from = (const other_block *)job.from + t * TILE_BLOCKS;
    prefetch_bytes(from + TILES_AHEAD * TILE_BLOCKS, 16 * sizeof *from);
    // Denormal operands are slow on some processors.
    tile copy;
    for (int i = 0; i < 16; i++) {
      copy.blocks[i] = drop_below(convert(job.scale * convert(from[i], wide), block), FLT_MIN);
    }
    copy.norms = 0;
    store_tile(&job.to[t], &copy, false, job.count * sizeof(tile) > CACHED_BYTES);
  }
  end_streaming();
}

// Makes the f32 copy of an f64 operand. Only kernels read it, so its block norms are left out.
EXPORT void VARIANT(demote)(const demote_job *job) {
  spamm_parallel(job->threads, job->count, run_demotion, (void *)job);
}

// From tiles of the other element type.
EXPORT void VARIANT(cast)(tile *tiles, double *norms, uint32_t count, const void *from) {
  const other_block *blocks = from;
  for (size_t t = 0; t < count; t++) {
    for (int i = 0; i < 16; i++) tiles[t].blocks[i] = convert(blocks[t * TILE_BLOCKS + i], block);
    norms[t] = measure_tile(&tiles[t]);
  }
}
