// The Cholesky factor of one node on the diagonal and its inverse, in double precision whatever the element type.
#include "tile.h"

enum { TILES_ACROSS = FACTOR_SIDE / 16 };

// As many rows of a product, or columns of a substitution, as the registers hold.
#ifdef __AVX512F__
#define ROWS_AT_ONCE 4
#define COLUMNS_AT_ONCE 8
#else
#define ROWS_AT_ONCE 2
#define COLUMNS_AT_ONCE 4
#endif

typedef double square_row __attribute__((ext_vector_type(16), aligned(64)));
typedef double row_part __attribute__((ext_vector_type(COLUMNS_AT_ONCE)));

// A tile in double precision, row by row.
typedef union {
  square_row rows[16];
  double at[16][16];
  quarter_wide quarters[16][4];
  row_part parts[16][16 / COLUMNS_AT_ONCE];
} square;

// The upper triangle of the node. A tile whose norm is 0 is absent, and its memory may hold anything.
typedef struct {
  square (*tiles)[TILES_ACROSS];
  double norms[TILES_ACROSS][TILES_ACROSS];
  int across;
  double tolerance;
} triangle;

// The column of the tile with this Morton key. Half the key gives its row.
INLINE int even_bits(int key) {
  int bits = 0;
  for (int bit = 0; 1 << bit < TILES_ACROSS; bit++) bits |= (key >> 2 * bit & 1) << bit;
  return bits;
}

INLINE void clear_square(square *x) {
  for (int i = 0; i < 16; i++) x->rows[i] = 0;
}

// c += sign·op(a)·b
INLINE void add_product(square *c, double sign, const square *a, bool transpose_a, const square *b) {
  for (int first = 0; first < 16; first += ROWS_AT_ONCE) {
    wide sums[ROWS_AT_ONCE] = {0};
    for (int k = 0; k < 16; k++) {
#pragma unroll
      for (int i = 0; i < ROWS_AT_ONCE; i++) sums[i] += (transpose_a ? a->at[k][first + i] : a->at[first + i][k]) * b->rows[k];
    }
#pragma unroll
    for (int i = 0; i < ROWS_AT_ONCE; i++) c->rows[first + i] += sign * sums[i];
  }
}

// The test is negated so that an absent tile is skipped beside one whose norm is not finite, too.
INLINE bool is_skipped(const triangle *t, double norm_product) {
  return !(norm_product > 0 && norm_product >= t->tolerance);
}

// Stores tile (i, j), unless it is small and off the diagonal. A norm that is NaN spoils a later pivot or the result.
static void store_square(triangle *t, int i, int j, const square *x) {
  wide squares = 0;
  for (int row = 0; row < 16; row++) {
    squares += x->rows[row] * x->rows[row];
    t->tiles[i][j].rows[row] = x->rows[row];
  }
  double norm = __builtin_sqrt(sum_lanes(squares));
  t->norms[i][j] = i != j && norm < t->tolerance ? 0 : norm;
}

// Adds the upper triangle of a node to t. It only marks the tiles as present, since their norms are not needed yet.
static void add_tiles(triangle *t, const tile *tiles, const double *keys, uint32_t count) {
  for (size_t slot = 0; slot < count; slot++) {
    int i = even_bits((int)keys[slot] >> 1);
    int j = even_bits((int)keys[slot]);
    if (i > j) continue;
    square *sum = &t->tiles[i][j];
    if (t->norms[i][j] == 0) clear_square(sum);
    t->norms[i][j] = 1;
    for (int index = 0; index < 16; index++) {
      wide x = convert(tiles[slot].blocks[index], wide);
      int row = index & 12;
      int col = index & 3;
      sum->quarters[row][col] += x.lo.lo;
      sum->quarters[row + 1][col] += x.lo.hi;
      sum->quarters[row + 2][col] += x.hi.lo;
      sum->quarters[row + 3][col] += x.hi.hi;
    }
  }
}

// Overwrites the leading n×n elements of s with their Cholesky factor.
static bool factor_square(square *s, int n, double least_pivot, double *pivots) {
  for (int k = 0; k < n; k++) {
    pivots[k] = s->at[k][k];
    if (!(pivots[k] > least_pivot)) return false;
    for (int i = k + 1; i < n; i++) s->rows[i] -= s->at[k][i] / pivots[k] * s->rows[k];
    s->rows[k] *= 1 / __builtin_sqrt(pivots[k]);
    for (int j = 0; j < k; j++) s->at[k][j] = 0;
  }
  return true;
}

// x = op(r)⁻¹·x, for an upper triangular r whose rows past the end of the matrix are zero. A product with r⁻¹ would
// leave a residual that grows with the condition of r.
INLINE void substitute(square *x, const square *r, bool transpose) {
  double reciprocals[16];
  for (int k = 0; k < 16; k++) reciprocals[k] = r->at[k][k] > 0 ? 1 / r->at[k][k] : 0;
#pragma nounroll
  for (int part = 0; part < 16 / COLUMNS_AT_ONCE; part++) {
    row_part solved[16];
#pragma unroll
    for (int step = 0; step < 16; step++) {
      int i = transpose ? step : 15 - step;
      row_part row = x->parts[i][part];
#pragma unroll
      for (int k = 0; k < step; k++) row -= (transpose ? r->at[k][i] : r->at[i][15 - k]) * solved[k];
      x->parts[i][part] = solved[step] = row * reciprocals[i];
    }
  }
}

// Subtracts from tile (i, j) what the rows of R above it account for. Returns whether anything is there.
static bool eliminate(triangle *t, int i, int j) {
  bool is_present = t->norms[i][j] != 0;
  for (int k = 0; k < i; k++) {
    if (is_skipped(t, t->norms[k][i] * t->norms[k][j])) continue;
    if (!is_present) clear_square(&t->tiles[i][j]);
    is_present = true;
    add_product(&t->tiles[i][j], -1, &t->tiles[k][i], true, &t->tiles[k][j]);
  }
  return is_present;
}

// Overwrites S = RᵀR with R.
static bool factor_triangle(triangle *t, int n, double least_pivot, double *pivots) {
  for (int i = 0; i < t->across; i++) {
    square *diagonal = &t->tiles[i][i];
    if (!eliminate(t, i, i)) clear_square(diagonal);
    int rows = n - 16 * i < 16 ? n - 16 * i : 16;
    if (!factor_square(diagonal, rows, least_pivot, pivots + 16 * i)) return false;
    store_square(t, i, i, diagonal);
    for (int j = i + 1; j < t->across; j++) {
      if (!eliminate(t, i, j)) continue;
      substitute(&t->tiles[i][j], diagonal, true);
      store_square(t, i, j, &t->tiles[i][j]);
    }
  }
  return true;
}

// Overwrites R with Z = R⁻¹, by back substitution in R·Z = I.
static void invert_triangle(triangle *t) {
  square result;
  for (int i = t->across - 1; i >= 0; i--) {
    for (int j = t->across - 1; j >= i; j--) {
      bool is_present = i == j;
      clear_square(&result);
      for (int k = 0; k < 16 && i == j; k++) result.at[k][k] = 1;
      for (int k = i + 1; k <= j; k++) {
        if (is_skipped(t, t->norms[i][k] * t->norms[k][j])) continue;
        is_present = true;
        add_product(&result, -1, &t->tiles[i][k], false, &t->tiles[k][j]);
      }
      t->norms[i][j] = 0;
      if (!is_present) continue;
      substitute(&result, &t->tiles[i][i], false);
      store_square(t, i, j, &result);
    }
  }
}

static uint32_t write_tiles(const triangle *t, tile *tiles, double *keys, double *norms) {
  uint32_t count = 0;
  for (int key = 0; key < TILES_ACROSS * TILES_ACROSS; key++) {
    int i = even_bits(key >> 1);
    int j = even_bits(key);
    if (t->norms[i][j] == 0) continue;
    const square *from = &t->tiles[i][j];
    for (int index = 0; index < 16; index++) {
      int row = index & 12;
      int col = index & 3;
      wide x;
      x.lo.lo = from->quarters[row][col];
      x.lo.hi = from->quarters[row + 1][col];
      x.hi.lo = from->quarters[row + 2][col];
      x.hi.hi = from->quarters[row + 3][col];
      tiles[count].blocks[index] = convert(x, block);
    }
    keys[count] = key;
    norms[count] = measure_tile(&tiles[count]);
    count++;
  }
  return count;
}

// Writes the upper triangular R with Rᵀ·R = S + U, then Z = R⁻¹, for n ≤ FACTOR_SIDE, and the n pivots. Products of
// tiles and tiles whose norm is below the tolerance are left out. `scratch` has room for FACTOR_SIDE² doubles.
// Returns the number of tiles of both, or 0 after the first pivot that is not above `least_pivot`.
EXPORT uint32_t VARIANT(factor)(const tile *s, const double *s_keys, uint32_t s_count, const tile *u,
                                const double *u_keys, uint32_t u_count, uint32_t n, double tolerance,
                                double least_pivot, void *scratch, tile *tiles, double *keys, double *norms,
                                double *pivots) {
  triangle t;
  t.tiles = scratch;
  t.across = (int)(n + 15) / 16;
  t.tolerance = tolerance;
  for (int i = 0; i < TILES_ACROSS; i++) {
    for (int j = 0; j < TILES_ACROSS; j++) t.norms[i][j] = 0;
  }
  add_tiles(&t, s, s_keys, s_count);
  add_tiles(&t, u, u_keys, u_count);
  if (!factor_triangle(&t, (int)n, least_pivot, pivots)) return 0;
  uint32_t count = write_tiles(&t, tiles, keys, norms);
  invert_triangle(&t);
  return count + write_tiles(&t, tiles + count, keys + count, norms + count);
}
