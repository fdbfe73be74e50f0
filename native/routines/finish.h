// What the numeric phase does with a tile's sum while it is still in the cache.
#pragma once
#include "macro_tile.h"

INLINE real *element(tile *t, int i, int j) {
  return (real *)t->blocks + i / 4 * 64 + j / 4 * 16 + i % 4 * 4 + j % 4;
}

// alpha·x + beta·y, in double precision so that any finite factor works.
INLINE void combine_tiles(tile *x, double alpha, double beta, const tile *y) {
  for (int i = 0; i < 16; i++) {
    x->blocks[i] = convert(alpha * convert(x->blocks[i], wide) + beta * convert(y->blocks[i], wide), block);
  }
}

// Here and below, 0 − x negates without making a zero negative.
static void copy_upper_to_lower(tile *t, bool skew) {
  for (int i = 0; i < 16; i++) {
    for (int j = 0; j < i; j++) *element(t, i, j) = skew ? 0 - *element(t, j, i) : *element(t, j, i);
    if (skew) *element(t, i, i) = 0;
  }
}

// `rows` may be more than the tile has, or negative.
static void shift_diagonal(tile *t, double shift, int rows) {
  for (int i = 0; i < 16 && i < rows; i++) *element(t, i, i) = (real)(*element(t, i, i) + shift);
}

// Scales the sum, adds the addend and the shift, and stores the tile with its norms and row sums.
INLINE void finish_tile(const numeric_job *job, const task *t, int morton, tile *sum) {
  if (t->addend_mask >> morton & 1) {
    const tile *addend = &job->addend[find_slot(t->addend_slot, t->addend_mask, morton)];
    combine_tiles(sum, job->alpha, job->beta, addend);
  } else if (job->alpha != 1) {
    combine_tiles(sum, job->alpha, 0, &ZERO_TILE);
  }
  int row = tile_row(morton);
  int col = tile_col(morton);
  if (t->shifted_rows && row == col) shift_diagonal(sum, job->shift, (int)t->shifted_rows - 16 * row);

  size_t slot = find_slot(t->slot, t->mask, morton);
  size_t mirror = find_slot(t->mirror_slot, transpose_mask(t->mask), transpose_morton(morton));
  bool has_mirror = job->symmetric && mirror != slot;
  if (job->symmetric && !has_mirror) copy_upper_to_lower(sum, job->skew);
  double norm = measure_tile(sum);
  job->norms[slot] = norm;
  if (has_mirror) job->norms[mirror] = norm;
  if (job->is_small) {
    // A norm that is NaN is not small, so that it is reported.
    bool is_small = norm < job->drop_below * (job->factors ? job->factors[16 * (size_t)t->selected + morton] : 1);
    job->is_small[slot] = is_small;
    if (has_mirror) job->is_small[mirror] = is_small;
  }
  if (job->row_sums) {
    double *sums = job->row_sums + 128 * (t - job->tasks);
    add_absolute_sums(sums + 16 * row, sum, false);
    if (has_mirror) add_absolute_sums(sums + 64 + 16 * col, sum, true);
  }
  // These come last, since later stores would wait for them.
  store_tile(&job->tiles[slot], sum, false, job->streams);
  if (!has_mirror) return;
  if (job->skew) {
    for (int i = 0; i < 16; i++) sum->blocks[i] = 0 - sum->blocks[i];
  }
  store_tile(&job->tiles[mirror], sum, true, job->streams);
}
