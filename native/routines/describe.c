// Makes the table of scaled norms that all phases of a product read.
#include "macro_tile.h"

typedef float four_floats __attribute__((ext_vector_type(4), aligned(4)));

// Scaled norms as floats, rounded up into a range where their products neither overflow nor underflow.
// Only a norm that itself overflowed meets the upper limit, and its true value lies below.
INLINE four_floats round_norms(quarter_wide scaled, quarter_wide unscaled) {
  quarter_wide limited = scaled < 0x1p-63 ? 0x1p-63 : scaled < 0x1p53 ? scaled * (1 + 0x1p-22) : 0x1p53;
  return convert(unscaled > 0 ? limited : 0, four_floats);
}

static void describe_batch(void *context, size_t first, size_t end) {
  const describe_job job = *(const describe_job *)context;
  const tile *tiles = job.tiles;
  macro_tile *table = job.table;
  const bool on_right = job.on_right;
  const double scale = job.scale;
  for (size_t m = first; m < end; m++) {
    four_floats max_norm = 0;
    size_t slot = job.first_slots[m];
    for (uint32_t mask = job.masks[m]; mask; mask &= mask - 1, slot++) {
      __builtin_prefetch(&tiles[slot + 24].norms);
      int morton = __builtin_ctz(mask);
      int line = on_right ? tile_col(morton) : tile_row(morton);
      int k = on_right ? tile_row(morton) : tile_col(morton);
      wide norms = convert(on_right ? transposed(tiles[slot].norms) : tiles[slot].norms, wide);
      half_wide halves = norms.lo > norms.hi ? norms.lo : norms.hi;
      quarter_wide largest = halves.lo > halves.hi ? halves.lo : halves.hi;

      four_floats scaled = round_norms(largest * scale, largest);
      ((four_floats *)table[m].scaled_norms)[4 * line + k] = scaled;
      table[m].offsets[4 * line + k] = (uint32_t)(slot * TILE_BLOCKS);
      max_norm = scaled > max_norm ? scaled : max_norm;
      if (!job.panel_norms) continue;
      wide squares = (norms * scale) * (norms * scale);
      halves = squares.lo + squares.hi;
      quarter_wide roots = __builtin_elementwise_sqrt(halves.lo + halves.hi);
      ((four_floats *)job.panel_norms[m].scaled_norms)[4 * line + k] = round_norms(roots, largest);
    }
    job.max_norms[m] = __builtin_reduce_max(max_norm);
  }
}

EXPORT void VARIANT(describe)(const describe_job *job) {
  spamm_parallel_tiles(job->threads, job->count, describe_batch, (void *)job);
}
