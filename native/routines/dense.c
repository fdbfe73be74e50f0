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

// Sets the grid, which starts as -1, to 0 where a tile has an element to keep.
EXPORT void VARIANT(scan)(const real *dense, uint32_t rows, uint32_t cols, double threshold, int32_t *grid) {
  real least = threshold > 0 ? real_at_least(threshold) : SMALLEST;
  size_t across = (cols + 15) / 16;
  for (size_t i = 0; i < rows; i++) {
    int32_t *places = grid + i / 16 * across;
    for (size_t j = 0; j < cols; j += 16) {
      if (places[j / 16] == 0) continue;
      block size = magnitude(load_line(dense + i * cols + j, extent(cols, j)));
      if (lane_bits(size < least) != 0xffff) places[j / 16] = 0;
    }
  }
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

// Here and in unpack, the grid holds each tile's slot, or -1. With `check_symmetry`, which needs a square array, it
// returns whether the result equals its transpose: each tile is compared with its mirror image as it is packed.
EXPORT bool VARIANT(pack)(const real *dense, uint32_t rows, uint32_t cols, double threshold, const int32_t *grid,
                          tile *tiles, double *norms, bool check_symmetry) {
  real least = real_at_least(threshold);
  size_t across = (cols + 15) / 16;
  bool streams = (size_t)rows * cols * sizeof(real) > CACHED_BYTES;
  bool symmetric = check_symmetry;
  for (size_t i = 0; i < rows; i += 16) {
    for (size_t j = 0; j < cols; j += 16) {
      int32_t slot = grid[i / 16 * across + j / 16];
      const int32_t *mirror = symmetric && j <= i ? &grid[j / 16 * across + i / 16] : NULL;
      if (mirror && (slot < 0) != (*mirror < 0)) symmetric = false;
      if (slot < 0) continue;
      if (mirror && j + 16 * TILES_AHEAD < i && mirror[TILES_AHEAD * across] >= 0) {
        prefetch_tile(&tiles[mirror[TILES_AHEAD * across]]);
      }
      tile packed;
      if (i + 16 <= rows && j + 16 <= cols) load_tile(&packed, dense + i * cols + j, cols, 16, 16, least);
      else load_tile(&packed, dense + i * cols + j, cols, extent(rows, i), extent(cols, j), least);
      norms[slot] = measure_tile(&packed);
      if (symmetric && mirror) symmetric = is_transpose(&packed, 1, i == j ? &packed : &tiles[*mirror]);
      store_tile(&tiles[slot], &packed, false, streams);
    }
  }
  end_streaming();
  return symmetric;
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

// Where there is no tile, `dense` is left as it is.
EXPORT void VARIANT(unpack)(const tile *tiles, const int32_t *grid, uint32_t rows, uint32_t cols, real *dense) {
  for (size_t i = 0; i < rows; i += 16) {
    for (size_t j = 0; j < cols; j += 16, grid++) {
      if (*grid < 0) continue;
      if (j + 16 * TILES_AHEAD < cols && grid[TILES_AHEAD] >= 0) prefetch_tile(&tiles[grid[TILES_AHEAD]]);
      if (i + 16 <= rows && j + 16 <= cols) write_tile(dense + i * cols + j, cols, 16, 16, &tiles[*grid]);
      else write_tile(dense + i * cols + j, cols, extent(rows, i), extent(cols, j), &tiles[*grid]);
    }
  }
}
