// Permutes rows and columns. Each row of tiles of the result is gathered from 16 rows of the source, which are walked
// from left to right together. No time goes into tiles that neither matrix has.
#include "tile.h"

typedef uint32_t sixteen_words LANES(16);
typedef real quad LANES(4);

// The source's rows that make one row of tiles of the result.
typedef struct {
  uint32_t next[16], end[16];  // what is left of each, in the source's list of tiles by rows
  sixteen_words next_cols;     // UINT32_MAX where nothing is left
  int rows_in_tile[16];
  // The present column of tiles, and each row's tile there. A row with nothing in it has a tile of zeros.
  uint32_t col;
  const tile *tiles[16];
  // The columns there with an element that is not zero, and with one that reaches the threshold. See `first_column`.
  uint64_t nonzero, large;
} row_walk;

// One row of four blocks' masks has column c in bit c % 4 of the 16-bit field c / 4.
static const uint64_t FIRST_ROW = 0x000f000f000f000f;

INLINE uint32_t first_column(uint64_t columns) {
  int bit = __builtin_ctzll(columns);
  return bit / 16 * 4 + bit % 4;
}

INLINE uint64_t extract_row(const uint32_t *block_masks, int row) {
  uint64_t masks;
  __builtin_memcpy(&masks, block_masks + row / 4 * 2, sizeof masks);
  return masks >> row % 4 * 4 & FIRST_ROW;
}

INLINE void start_walk(row_walk *walk, const permute_job *job, uint32_t tile_row) {
  for (uint32_t i = 0; i < 16; i++) {
    bool exists = 16 * tile_row + i < job->rows;
    uint32_t row = exists ? job->order[16 * tile_row + i] : 0;
    walk->next[i] = job->source_starts[row / 16];
    walk->end[i] = exists ? job->source_starts[row / 16 + 1] : 0;
    walk->next_cols[i] = walk->next[i] < walk->end[i] ? job->source_cols[walk->next[i]] : UINT32_MAX;
    walk->rows_in_tile[i] = row % 16;
  }
}

// Moves to the next column in which one of the rows has a tile. Returns false if there is none.
INLINE bool advance_walk(row_walk *walk, const permute_job *job) {
  walk->col = __builtin_reduce_min(walk->next_cols);
  if (walk->col == UINT32_MAX) return false;
  walk->nonzero = 0;
  walk->large = 0;
  for (int i = 0; i < 16; i++) walk->tiles[i] = &ZERO_TILE;
  uint32_t *next_cols = (uint32_t *)&walk->next_cols;
  for (unsigned present = lane_bits(walk->next_cols == walk->col); present; present &= present - 1) {
    int i = __builtin_ctz(present);
    uint32_t slot = job->source_slots[walk->next[i]];
    walk->next[i]++;
    next_cols[i] = walk->next[i] < walk->end[i] ? job->source_cols[walk->next[i]] : UINT32_MAX;
    uint64_t nonzero = extract_row(job->masks[slot].nonzero, walk->rows_in_tile[i]);
    if (nonzero) walk->tiles[i] = &job->source[slot];
    walk->nonzero |= nonzero;
    walk->large |= extract_row(job->masks[slot].large, walk->rows_in_tile[i]);
  }
  return true;
}

static void mask_tiles(void *context, size_t first, size_t end) {
  const mask_elements_job job = *(const mask_elements_job *)context;
  real least = real_at_least(job.threshold);
  if (least == 0) least = SMALLEST;
  for (size_t t = first; t < end; t++) {
    for (int i = 0; i < 16; i++) {
      block x = magnitude(job.tiles[t].blocks[i]);
      ((uint16_t *)job.masks[t].nonzero)[i] = lane_bits(x > 0);
      ((uint16_t *)job.masks[t].large)[i] = lane_bits(x >= least);
    }
  }
}

EXPORT void VARIANT(mask_elements)(const mask_elements_job *job) {
  spamm_parallel(job->threads, job->count, mask_tiles, (void *)job);
}

// Counts the tiles of one row of the result, and lists their columns if `cols` is not null.
static uint32_t find_result_tiles(const permute_job *job, uint32_t tile_row, uint32_t *marks, uint32_t *cols) {
  uint32_t count = 0;
  row_walk walk;
  start_walk(&walk, job, tile_row);
  while (advance_walk(&walk, job)) {
    for (uint64_t large = walk.large; large; large &= large - 1) {
      uint32_t col = job->destination[16 * walk.col + first_column(large)] / 16;
      if (marks[col] == tile_row + 1) continue;
      marks[col] = tile_row + 1;
      if (cols) cols[count] = col;
      count++;
    }
  }
  return count;
}

// Writes the walk's 16×16 elements to their columns of the result, whose blocks are transposed for now.
INLINE void scatter_columns(const permute_job *job, const row_walk *walk, const uint32_t *slots_by_col) {
  block columns[4][4];  // by the result's row of blocks, and the source's column of blocks
  for (int i = 0; i < 4; i++) {
    const quad *rows[4];
    for (int r = 0; r < 4; r++) {
      int row = walk->rows_in_tile[4 * i + r];
      rows[r] = (const quad *)walk->tiles[4 * i + r] + row / 4 * 16 + row % 4;
    }
    for (int j = 0; j < 4; j++) {
      block x;
      x.lo.lo = rows[0][4 * j];
      x.lo.hi = rows[1][4 * j];
      x.hi.lo = rows[2][4 * j];
      x.hi.hi = rows[3][4 * j];
      columns[i][j] = transposed(x);
    }
  }
  for (uint64_t nonzero = walk->nonzero; nonzero; nonzero &= nonzero - 1) {
    uint32_t from = first_column(nonzero);
    uint32_t to = job->destination[16 * walk->col + from];
    uint32_t slot_plus_one = slots_by_col[to / 16];
    if (!slot_plus_one) continue;
    quad *target = (quad *)&job->tiles[slot_plus_one - 1] + to % 16;
    for (int i = 0; i < 4; i++) target[16 * i] = ((const quad *)columns[i])[from];
  }
}

static void fill_result_tiles(const permute_job *job, uint32_t tile_row, uint32_t *slots_by_col) {
  uint32_t first = job->starts[tile_row];
  uint32_t end = job->starts[tile_row + 1];
  if (first == end) return;
  for (uint32_t at = first; at < end; at++) {
    slots_by_col[job->cols[at]] = job->slots[at] + 1;
    for (int i = 0; i < 16; i++) job->tiles[job->slots[at]].blocks[i] = 0;
  }
  row_walk walk;
  start_walk(&walk, job, tile_row);
  while (advance_walk(&walk, job)) {
    if (walk.nonzero) scatter_columns(job, &walk, slots_by_col);
  }
  for (uint32_t at = first; at < end; at++) {
    slots_by_col[job->cols[at]] = 0;
    tile *t = &job->tiles[job->slots[at]];
    // Adding zero turns -0 into 0, so that the bits do not depend on which zeros were copied.
    for (int i = 0; i < 16; i++) t->blocks[i] = transposed(t->blocks[i]) + 0;
    job->norms[job->slots[at]] = measure_tile(t);
  }
}

// The rows of tiles are dealt out in turn, into one share for each thread. Each share has its own workspace.
static void permute_shares(void *context, size_t first, size_t end) {
  const permute_job job = *(const permute_job *)context;
  uint32_t tile_rows = (job.rows + 15) / 16;
  for (size_t share = first; share < end; share++) {
    uint32_t *workspace = job.workspace + share * tile_rows;
    for (uint32_t row = (uint32_t)share; row < tile_rows; row += job.threads) {
      if (job.tiles) fill_result_tiles(&job, row, workspace);
      else if (job.cols) find_result_tiles(&job, row, workspace, job.cols + job.starts[row]);
      else job.starts[row + 1] = find_result_tiles(&job, row, workspace, NULL);
    }
  }
}

// Without `cols`, counts the result's tiles in each row. Without `tiles`, lists them. With both, fills them.
EXPORT void VARIANT(permute)(const permute_job *job) {
  spamm_parallel(job->threads, job->threads, permute_shares, (void *)job);
}
