// Permutes rows and columns. Each row of tiles of the result is gathered from 16 rows of the source, which are walked
// from left to right together. No time goes into tiles that neither matrix has.
#include "tile.h"

typedef uint32_t sixteen_words LANES(16);
typedef real quad LANES(4);
typedef uint32_t four_words LANES(4);

// The source's rows that make one row of tiles of the result.
typedef struct {
  uint32_t next[16], end[16];  // what is left of each, in the source's list of tiles by rows
  sixteen_words next_cols;     // UINT32_MAX where nothing is left
  const uint32_t *next_masks[16];
  uint32_t offsets[16];  // where each starts within a tile, in quads
  // The present column of tiles, the rows that have an element there, their tiles, and the union of their masks.
  uint32_t col;
  uint16_t present;
  uint32_t slots[16];
  uint32_t mask;
} row_walk;

// For each row of a tile: its elements that are not zero in the low 16 bits, and those that reach `least` above them.
INLINE sixteen_words mask_rows(const tile *t, real least) {
  sixteen_words rows = 0;
  const sixteen_words shifts = {0, 4, 8, 12, 0, 4, 8, 12, 0, 4, 8, 12, 0, 4, 8, 12};
  for (int j = 0; j < 4; j++) {
    four_words blocks;
    for (int i = 0; i < 4; i++) {
      block x = magnitude(t->blocks[4 * i + j]);
      blocks[i] = lane_bits(x > 0) | (uint32_t)lane_bits(x >= least) << 16;
    }
    rows |= (blocks.xxxxyyyyzzzzwwww >> shifts & 0x000f000f) << 4 * j;
  }
  return rows;
}

// The masks of one row of the source, one for each tile. They are adjacent, so that a walk streams through them.
INLINE uint32_t *find_masks(const permute_job *job, uint32_t row) {
  size_t first = job->source_starts[row / 16];
  return job->masks + 16 * first + row % 16 * (job->source_starts[row / 16 + 1] - first);
}

static void mask_source(void *context, size_t first, size_t end) {
  const permute_job job = *(const permute_job *)context;
  real least = job.threshold > 0 ? real_at_least(job.threshold) : SMALLEST;
  for (uint32_t row = (uint32_t)first; row < end; row++) {
    const uint32_t *slots = job.source_slots + job.source_starts[row];
    size_t count = job.source_starts[row + 1] - job.source_starts[row];
    uint32_t *masks = find_masks(&job, 16 * row);
    for (size_t t = 0; t < count; t++) {
      if (t + 2 < count) prefetch_tile(&job.source[slots[t + 2]]);
      sixteen_words rows = mask_rows(&job.source[slots[t]], least);
      for (size_t i = 0; i < 16; i++) masks[i * count + t] = rows[i];
    }
  }
}

INLINE void start_walk(row_walk *walk, const permute_job *job, uint32_t tile_row) {
  for (uint32_t i = 0; i < 16; i++) {
    bool exists = 16 * tile_row + i < job->rows;
    uint32_t row = exists ? job->order[16 * tile_row + i] : 0;
    walk->next[i] = job->source_starts[row / 16];
    walk->end[i] = exists ? job->source_starts[row / 16 + 1] : 0;
    walk->next_cols[i] = walk->next[i] < walk->end[i] ? job->source_cols[walk->next[i]] : UINT32_MAX;
    walk->next_masks[i] = find_masks(job, row);
    walk->offsets[i] = row % 16 / 4 * 16 + row % 4;
  }
}

// Moves to the next column in which one of the rows has a tile. Returns false if there is none.
INLINE bool advance_walk(row_walk *walk, const permute_job *job, bool prefetches) {
  walk->col = __builtin_reduce_min(walk->next_cols);
  if (walk->col == UINT32_MAX) return false;
  uint32_t *next_cols = (uint32_t *)&walk->next_cols;
  unsigned present = 0;
  uint32_t all_masks = 0;
  for (unsigned rows = lane_bits(walk->next_cols == walk->col); rows; rows &= rows - 1) {
    int i = __builtin_ctz(rows);
    uint32_t at = walk->next[i]++;
    uint32_t mask = *walk->next_masks[i]++;
    all_masks |= mask;
    present |= (unsigned)(mask != 0) << i;
    walk->slots[i] = job->source_slots[at];
    next_cols[i] = at + 1 < walk->end[i] ? job->source_cols[at + 1] : UINT32_MAX;
    if (prefetches && at + 2 < walk->end[i] && walk->next_masks[i][1]) {
      const quad *ahead = (const quad *)&job->source[job->source_slots[at + 2]] + walk->offsets[i];
      for (int j = 0; j < 4; j++) __builtin_prefetch(ahead + 4 * j);
    }
  }
  walk->present = (uint16_t)present;
  walk->mask = all_masks;
  return true;
}

// Counts the tiles of one row of the result, and lists their columns if `cols` is not null.
static uint32_t find_result_tiles(const permute_job *job, uint32_t tile_row, uint32_t *marks, uint32_t *cols) {
  uint32_t count = 0;
  row_walk walk;
  start_walk(&walk, job, tile_row);
  while (advance_walk(&walk, job, false)) {
    for (uint32_t large = walk.mask >> 16; large; large &= large - 1) {
      uint32_t col = job->destination[16 * walk.col + __builtin_ctz(large)] / 16;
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
      int row = 4 * i + r;
      const tile *t = walk->present >> row & 1 ? &job->source[walk->slots[row]] : &ZERO_TILE;
      rows[r] = (const quad *)t + walk->offsets[row];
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
  for (uint32_t nonzero = walk->mask & 0xffff; nonzero; nonzero &= nonzero - 1) {
    uint32_t from = __builtin_ctz(nonzero);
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
  while (advance_walk(&walk, job, true)) {
    if (walk.present) scatter_columns(job, &walk, slots_by_col);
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

// Runs three times. Without `cols` it sets the masks, and counts the result's tiles in each row. Then, without `tiles`,
// it lists them. With both, it fills them.
EXPORT void VARIANT(permute)(const permute_job *job) {
  if (!job->cols) spamm_parallel(job->threads, (job->rows + 15) / 16, mask_source, (void *)job);
  spamm_parallel(job->threads, job->threads, permute_shares, (void *)job);
}
