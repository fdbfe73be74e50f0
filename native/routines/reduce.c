// Routines that read tiles and give numbers. Sums are in double precision.
#include "tile.h"

static void dot_batch(void *context, size_t first, size_t end) {
  const dot_job job = *(const dot_job *)context;
  for (size_t t = first; t < end; t++) {
    if (job.x_slots[t] < 0 || job.y_slots[t] < 0) continue;
    const tile *x = job.x + job.x_slots[t];
    const tile *y = job.y + job.y_slots[t];
    prefetch_tile(x + TILES_AHEAD);
    prefetch_tile(y + TILES_AHEAD);
    wide sum = 0;
    for (int i = 0; i < 16; i++) sum += convert(x->blocks[i], wide) * convert(y->blocks[i], wide);
    job.sums[t] = sum_lanes(sum);
  }
}

EXPORT void VARIANT(dot)(const dot_job *job) { spamm_parallel_tiles(job->threads, job->count, dot_batch, (void *)job); }

// The next slot after t whose tile is not below the diagonal. Past the end, it is at least `count`.
INLINE size_t next_upper(const int32_t *mirrors, size_t t, size_t count) {
  do t++;
  while (t < count && (size_t)mirrors[t] < t);
  return t;
}

static void compare_mirrors_batch(void *context, size_t first, size_t end) {
  const compare_mirrors_job job = *(const compare_mirrors_job *)context;
  size_t t = next_upper(job.mirrors, first - 1, end);
  size_t ahead = next_upper(job.mirrors, t, end);
  for (; t < end && !*job.differs; t = next_upper(job.mirrors, t, end)) {
    // The tiles lie too scattered for the processor's own prefetcher.
    ahead = next_upper(job.mirrors, ahead, end);
    if (ahead < end) {
      prefetch_tile(&job.tiles[ahead]);
      prefetch_tile(&job.tiles[job.mirrors[ahead]]);
    }
    if (!is_transpose(&job.tiles[t], (real)job.sign, &job.tiles[job.mirrors[t]])) *job.differs = 1;
  }
}

EXPORT void VARIANT(compare_mirrors)(const compare_mirrors_job *job) {
  spamm_parallel_tiles(job->threads, job->count, compare_mirrors_batch, (void *)job);
}

EXPORT double VARIANT(largest)(const tile *tiles, uint32_t count) {
  block top = 0;
  for (size_t t = 0; t < count; t++) {
    for (int i = 0; i < 16; i++) top = magnitude(tiles[t].blocks[i]) > top ? magnitude(tiles[t].blocks[i]) : top;
  }
  return __builtin_reduce_max(top);
}

// Here and in apply, each thread has a band of the sums, and meets its tiles in their stored order. So threads do not
// change the bits.
static void sum_magnitudes_in_bands(void *context, size_t first, size_t end) {
  const absolute_sums_job job = *(const absolute_sums_job *)context;
  uint64_t top = (uint64_t)job.group_count * first / job.threads;
  uint64_t bottom = (uint64_t)job.group_count * end / job.threads;
  for (size_t t = 0; t < job.count; t++) {
    if (job.groups[t] < top || job.groups[t] >= bottom) continue;
    prefetch_tile(job.tiles + t + TILES_AHEAD);
    add_absolute_sums(job.sums + 16 * (size_t)job.groups[t], &job.tiles[t], job.of_columns);
  }
}

EXPORT void VARIANT(absolute_sums)(const absolute_sums_job *job) {
  spamm_parallel(job->threads, job->threads, sum_magnitudes_in_bands, (void *)job);
}

INLINE void apply_tile(const tile *a, const four_doubles *x, four_doubles *y) {
  for (int I = 0; I < 4; I++) {
    wide sum = 0;
    for (int J = 0; J < 4; J++) sum += convert(a->blocks[4 * I + J], wide) * x[J].s0123012301230123;
    y[I] += row_totals(sum);
  }
}

// The same for four interleaved vectors. Eight rows of sums stay in registers. `ahead` is prefetched meanwhile.
INLINE void apply_tile_to_four(const double *a, bool transposes, const four_doubles *x, four_doubles *y,
                               const tile *ahead) {
#pragma clang fp contract(fast)
#pragma nounroll
  for (int top = 0; top < 4; top += 2) {
    four_doubles sums[8];
#pragma unroll
    for (int i = 0; i < 8; i++) sums[i] = y[4 * top + i];
#pragma nounroll
    for (int J = 0; J < 4; J++) {
      prefetch_bytes(&ahead->blocks[4 * top + 2 * J], 2 * sizeof(block));
      const double *blocks = a + 16 * (transposes ? 4 * J + top : 4 * top + J);
#pragma unroll
      for (int j = 0; j < 4; j++) {
#pragma unroll
        for (int i = 0; i < 8; i++) {
          sums[i] += blocks[transposes ? i / 4 * 16 + 4 * j + i % 4 : i / 4 * 64 + i % 4 * 4 + j] * x[4 * J + j];
        }
      }
    }
#pragma unroll
    for (int i = 0; i < 8; i++) y[4 * top + i] = sums[i];
  }
}

INLINE void apply_tile_to_groups(const apply_job *job, size_t t) {
  const double *a = (const double *)job->tiles[t].blocks;
  wide widened[16];
  if (BITS == 32) {
    for (int i = 0; i < 16; i++) widened[i] = convert(job->tiles[t].blocks[i], wide);
    a = (const double *)widened;
  }
  for (size_t group = 0; group < job->groups; group++) {
    const four_doubles *x = (const four_doubles *)job->x + 16 * (group * job->tile_cols + job->cols[t]);
    four_doubles *y = (four_doubles *)job->y + 16 * (group * job->tile_rows + job->rows[t]);
    if (job->transposes) apply_tile_to_four(a, true, x, y, job->tiles + t + TILES_AHEAD);
    else apply_tile_to_four(a, false, x, y, job->tiles + t + TILES_AHEAD);
  }
}

// A thread has a band from the top and its like from the bottom, so that all get equal shares of a triangle too.
static void apply_bands(void *context, size_t first, size_t end) {
  const apply_job job = *(const apply_job *)context;
  uint64_t half = (job.tile_rows + 1) / 2;
  uint64_t least = half * first / job.threads;
  uint64_t limit = half * end / job.threads;
  for (size_t t = 0; t < job.count; t++) {
    uint32_t depth = smaller(job.rows[t], job.tile_rows - 1 - job.rows[t]);
    if (depth < least || depth >= limit) continue;
    if (job.groups > 0) {
      apply_tile_to_groups(&job, t);
    } else {
      prefetch_tile(job.tiles + t + TILES_AHEAD);
      apply_tile(&job.tiles[t], (const four_doubles *)job.x + 4 * job.cols[t], (four_doubles *)job.y + 4 * job.rows[t]);
    }
  }
}

EXPORT void VARIANT(apply)(const apply_job *job) { spamm_parallel(job->threads, job->threads, apply_bands, (void *)job); }

// A tile above the diagonal acts for its mirror image too.
INLINE void apply_tile_and_mirror(const tile *a, const four_doubles *x, four_doubles *y, size_t row, size_t col) {
  wide across[4] = {0};
#pragma nounroll
  for (size_t I = 0; I < 4; I++) {
    wide sum = 0;
#pragma unroll
    for (size_t J = 0; J < 4; J++) {
      wide elements = convert(a->blocks[4 * I + J], wide);
      sum += elements * x[4 * col + J].xyzwxyzwxyzwxyzw;
      across[J] += elements * x[4 * row + I].xxxxyyyyzzzzwwww;
    }
    y[4 * row + I] += row_totals(sum);
  }
  if (row == col) return;
  for (size_t J = 0; J < 4; J++) y[4 * col + J] += column_totals(across[J]);
}

static void apply_shares(void *context, size_t first, size_t end) {
  const apply_symmetric_job job = *(const apply_symmetric_job *)context;
  for (size_t share = first; share < end; share++) {
    four_doubles *y = (four_doubles *)job.y + 4 * share * job.tile_rows;
    __builtin_memset(y, 0, 4 * sizeof *y * job.tile_rows);
    for (size_t t = job.count * share / SYMMETRIC_SHARES; t < job.count * (share + 1) / SYMMETRIC_SHARES; t++) {
      size_t ahead = smaller(t + TILES_AHEAD, (size_t)job.count - 1);
      if (job.rows[ahead] <= job.cols[ahead]) prefetch_tile(job.tiles + ahead);
      if (job.rows[t] > job.cols[t]) continue;
      apply_tile_and_mirror(&job.tiles[t], (const four_doubles *)job.x, y, job.rows[t], job.cols[t]);
    }
  }
}

EXPORT void VARIANT(apply_symmetric)(const apply_symmetric_job *job) {
  spamm_parallel(job->threads, SYMMETRIC_SHARES, apply_shares, (void *)job);
  four_doubles *y = (four_doubles *)job->y;
  const size_t length = 4 * (size_t)job->tile_rows;
  for (size_t share = 1; share < SYMMETRIC_SHARES; share++) {
    for (size_t i = 0; i < length; i++) y[i] += y[share * length + i];
  }
}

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
