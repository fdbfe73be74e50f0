// Routines that read tiles and give numbers. Sums are in double precision.
#include "tile.h"

// Over the places where neither slot is -1.
EXPORT double VARIANT(dot)(const tile *x, const int32_t *x_slots, const tile *y, const int32_t *y_slots,
                           uint32_t count) {
  wide total = 0;
  for (size_t t = 0; t < count; t++) {
    if (x_slots[t] < 0 || y_slots[t] < 0) continue;
    prefetch_tile(x + x_slots[t] + TILES_AHEAD);
    prefetch_tile(y + y_slots[t] + TILES_AHEAD);
    wide sum = 0;
    for (int i = 0; i < 16; i++) sum += convert(x[x_slots[t]].blocks[i], wide) * convert(y[y_slots[t]].blocks[i], wide);
    total += sum;
  }
  return sum_lanes(total);
}

// The next slot after t whose tile is not below the diagonal. Past the end, it is at least `count`.
INLINE size_t next_upper(const int32_t *mirrors, size_t t, size_t count) {
  do t++;
  while (t < count && (size_t)mirrors[t] < t);
  return t;
}

// Whether each tile is the transpose of the one in its mirror slot, times the sign.
EXPORT bool VARIANT(is_symmetric)(const tile *tiles, const int32_t *mirrors, uint32_t count, double sign) {
  size_t ahead = next_upper(mirrors, 0, count);
  for (size_t t = 0; t < count; t = next_upper(mirrors, t, count)) {
    // The tiles lie too scattered for the processor's own prefetcher.
    ahead = next_upper(mirrors, ahead, count);
    if (ahead < count) {
      prefetch_tile(&tiles[ahead]);
      prefetch_tile(&tiles[mirrors[ahead]]);
    }
    if (!is_transpose(&tiles[t], (real)sign, &tiles[mirrors[t]])) return false;
  }
  return true;
}

EXPORT double VARIANT(largest)(const tile *tiles, uint32_t count) {
  block top = 0;
  for (size_t t = 0; t < count; t++) {
    for (int i = 0; i < 16; i++) top = magnitude(tiles[t].blocks[i]) > top ? magnitude(tiles[t].blocks[i]) : top;
  }
  return __builtin_reduce_max(top);
}

// Adds the magnitudes along the rows (or columns) of tile t to the 16 sums of group groups[t].
EXPORT void VARIANT(absolute_sums)(const tile *tiles, uint32_t count, const uint32_t *groups, bool of_columns,
                                   double *sums) {
  for (size_t t = 0; t < count; t++) add_absolute_sums(sums + 16 * (size_t)groups[t], &tiles[t], of_columns);
}

INLINE void apply_tile(const tile *a, const four_doubles *x, four_doubles *y) {
  for (int I = 0; I < 4; I++) {
    wide sum = 0;
    for (int J = 0; J < 4; J++) sum += convert(a->blocks[4 * I + J], wide) * x[J].s0123012301230123;
    y[I] += row_totals(sum);
  }
}

// Each thread has a band of rows, and meets its tiles in their stored order. So threads do not change the bits.
static void apply_bands(void *context, size_t first, size_t end) {
  const apply_job job = *(const apply_job *)context;
  uint64_t top = (uint64_t)job.tile_rows * first / job.threads;
  uint64_t bottom = (uint64_t)job.tile_rows * end / job.threads;
  for (size_t t = 0; t < job.count; t++) {
    if (job.rows[t] < top || job.rows[t] >= bottom) continue;
    prefetch_tile(job.tiles + t + TILES_AHEAD);
    for (size_t v = 0; v < job.vectors; v++) {
      apply_tile(&job.tiles[t], (const four_doubles *)job.x + 4 * (v * job.tile_cols + job.cols[t]),
                 (four_doubles *)job.y + 4 * (v * job.tile_rows + job.rows[t]));
    }
  }
}

EXPORT void VARIANT(apply)(const apply_job *job) { spamm_parallel(job->threads, job->threads, apply_bands, (void *)job); }

// Adds the square of each scaled magnitude below 1 to a bin. Its bin is the top 15 bits of the double:
// eight bins to a power of two.
EXPORT void VARIANT(histogram)(const tile *tiles, uint32_t count, double scale, double *bins) {
  for (size_t t = 0; t < count; t++) {
    for (int i = 0; i < 16; i++) {
      wide sizes = scale * convert(magnitude(tiles[t].blocks[i]), wide);
      for (uint16_t small = lane_bits((sizes > 0) & (sizes < 1)); small; small &= small - 1) {
        double size = sizes[__builtin_ctz(small)];
        bins[__builtin_bit_cast(uint64_t, size) >> 49] += size * size;
      }
    }
  }
}
