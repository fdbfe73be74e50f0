// Between row-major arrays and tiles. `grid` has an entry for each place that a tile could take, row by row.
#include "tile.h"

typedef real line __attribute__((ext_vector_type(16), aligned(sizeof(real))));

INLINE size_t extent(size_t elements, size_t first) { return elements - first < 16 ? elements - first : 16; }

INLINE block load_line(const real *from, size_t width) {
  if (width == 16) return *(const line *)from;
  block padded = 0;
  __builtin_memcpy(&padded, from, width * sizeof(real));
  return padded;
}

INLINE void store_line(real *to, block x, size_t width) {
  if (width == 16) *(line *)to = x;
  else __builtin_memcpy(to, &x, width * sizeof(real));
}

// Four rows of 16 elements become four blocks, and the other way round.
INLINE void regroup(block *to, const block *from) {
#define LOW 0, 1, 2, 3, 16, 17, 18, 19, 4, 5, 6, 7, 20, 21, 22, 23
#define HIGH 8, 9, 10, 11, 24, 25, 26, 27, 12, 13, 14, 15, 28, 29, 30, 31
  block p = shuffle(from[0], from[2], LOW);
  block q = shuffle(from[1], from[3], LOW);
  block r = shuffle(from[0], from[2], HIGH);
  block s = shuffle(from[1], from[3], HIGH);
  to[0] = shuffle(p, q, LOW);
  to[1] = shuffle(p, q, HIGH);
  to[2] = shuffle(r, s, LOW);
  to[3] = shuffle(r, s, HIGH);
}

// Here and below, an item is a row of tiles.
static void scan_rows(void *context, size_t first, size_t end) {
  const scan_job job = *(const scan_job *)context;
  real least = job.threshold > 0 ? real_at_least(job.threshold) : SMALLEST;
  size_t across = (job.cols + 15) / 16;
  for (size_t i = 16 * first; i < 16 * end && i < job.rows; i++) {
    int32_t *places = job.grid + i / 16 * across;
    for (size_t j = 0; j < job.cols; j += 16) {
      if (places[j / 16] == 0) continue;
      block size = magnitude(load_line(job.dense + i * job.cols + j, extent(job.cols, j)));
      if (lane_bits(size < least) != 0xffff) places[j / 16] = 0;
    }
  }
}

EXPORT void VARIANT(scan)(const scan_job *job) {
  spamm_parallel(job->threads, (job->rows + 15) / 16, scan_rows, (void *)job);
}

// Reads the tile that starts at `corner`, and pads it with zeros. Processors do not prefetch 16 rows by themselves.
INLINE void load_tile(tile *to, const real *corner, size_t stride, size_t height, size_t width, real least) {
#pragma unroll
  for (size_t first = 0; first < 16; first += 4) {
    block lines[4];
#pragma unroll
    for (size_t r = first; r < first + 4; r++) {
      prefetch_bytes(corner + r * stride + 16 * TILES_AHEAD, sizeof(line));
      lines[r - first] = r < height ? drop_below(load_line(corner + r * stride, width), least) : 0;
    }
    regroup(to->blocks + first, lines);
  }
}

static void pack_rows(void *context, size_t first, size_t end) {
  const pack_job job = *(const pack_job *)context;
  const size_t rows = job.rows, cols = job.cols;
  real least = real_at_least(job.threshold);
  bool streams = rows * cols * sizeof(real) > CACHED_BYTES;
  const int32_t *slot = job.grid + first * ((cols + 15) / 16);
  for (size_t i = 16 * first; i < 16 * end; i += 16) {
    for (size_t j = 0; j < cols; j += 16, slot++) {
      if (*slot < 0) continue;
      tile packed;
      if (i + 16 <= rows && j + 16 <= cols) load_tile(&packed, job.dense + i * cols + j, cols, 16, 16, least);
      else load_tile(&packed, job.dense + i * cols + j, cols, extent(rows, i), extent(cols, j), least);
      job.norms[*slot] = measure_tile(&packed);
      store_tile(&job.tiles[*slot], &packed, false, streams);
    }
  }
  end_streaming();
}

EXPORT void VARIANT(pack)(const pack_job *job) {
  spamm_parallel(job->threads, (job->rows + 15) / 16, pack_rows, (void *)job);
}

INLINE void write_tile(real *corner, size_t stride, size_t height, size_t width, const tile *from) {
#pragma unroll
  for (size_t first = 0; first < 16; first += 4) {
    block lines[4];
    regroup(lines, from->blocks + first);
#pragma unroll
    for (size_t r = first; r < first + 4; r++) {
      prefetch_bytes(corner + r * stride + 16 * TILES_AHEAD, sizeof(line));
      if (r < height) store_line(corner + r * stride, lines[r - first], width);
    }
  }
}

static void unpack_rows(void *context, size_t first, size_t end) {
  const unpack_job job = *(const unpack_job *)context;
  const size_t rows = job.rows, cols = job.cols;
  const int32_t *slot = job.grid + first * ((cols + 15) / 16);
  for (size_t i = 16 * first; i < 16 * end; i += 16) {
    for (size_t j = 0; j < cols; j += 16, slot++) {
      if (*slot < 0 && !job.clears) continue;
      if (j + 16 * TILES_AHEAD < cols && slot[TILES_AHEAD] >= 0) prefetch_tile(&job.tiles[slot[TILES_AHEAD]]);
      const tile *from = *slot < 0 ? &ZERO_TILE : &job.tiles[*slot];
      if (i + 16 <= rows && j + 16 <= cols) write_tile(job.dense + i * cols + j, cols, 16, 16, from);
      else write_tile(job.dense + i * cols + j, cols, extent(rows, i), extent(cols, j), from);
    }
  }
}

EXPORT void VARIANT(unpack)(const unpack_job *job) {
  spamm_parallel(job->threads, (job->rows + 15) / 16, unpack_rows, (void *)job);
}
