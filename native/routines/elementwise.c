// Routines that make each tile of a result from one or two tiles. A slot of -1 stands for a tile of zeros.
#include "tile.h"

EXPORT void VARIANT(measure)(tile *tiles, double *norms, uint32_t count) {
  for (size_t t = 0; t < count; t++) norms[t] = measure_tile(&tiles[t]);
}

EXPORT void VARIANT(combine)(tile *tiles, double *norms, uint32_t count, double alpha, const tile *x,
                             const int32_t *x_slots, double beta, const tile *y, const int32_t *y_slots,
                             double threshold) {
  real least = real_at_least(threshold);
  bool streams = count * sizeof(tile) > CACHED_BYTES;
  for (size_t t = 0; t < count; t++) {
    if (x_slots[t] >= 0) prefetch_tile(x + x_slots[t] + TILES_AHEAD);
    if (y_slots[t] >= 0) prefetch_tile(y + y_slots[t] + TILES_AHEAD);
    tile sum;
    combine_tiles(&sum, alpha, x_slots[t] < 0 ? &ZERO_TILE : &x[x_slots[t]], beta,
                  y_slots[t] < 0 ? &ZERO_TILE : &y[y_slots[t]], least);
    norms[t] = measure_tile(&sum);
    store_tile(&tiles[t], &sum, false, streams);
  }
  end_streaming();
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
    for (int i = 0; i < 16; i++) copy.blocks[i] = drop_below(convert(job.scale * convert(from[i], wide), block), FLT_MIN);
    copy.norms = 0;
    store_tile(&job.to[t], &copy, false, job.count * sizeof(tile) > CACHED_BYTES);
  }
  end_streaming();
}

// Makes the f32 copy of an f64 operand. Only kernels read it, so its block norms are left out.
EXPORT void VARIANT(demote)(const demote_job *job) { spamm_parallel(job->threads, job->count, run_demotion, (void *)job); }

// From tiles of the other element type.
EXPORT void VARIANT(cast)(tile *tiles, double *norms, uint32_t count, const void *from) {
  const other_block *blocks = from;
  for (size_t t = 0; t < count; t++) {
    for (int i = 0; i < 16; i++) tiles[t].blocks[i] = convert(blocks[t * TILE_BLOCKS + i], block);
    norms[t] = measure_tile(&tiles[t]);
  }
}
