// Routines that make each tile of a result from one or two tiles. A slot of -1 stands for a tile of zeros.
#include "tile.h"

static const tile ZERO_TILE;

// alpha·x + beta·y, in double precision so that any finite factor works. `to` may be x.
INLINE void combine_tiles(tile *to, double alpha, const tile *x, double beta, const tile *y, real threshold) {
  for (int i = 0; i < 16; i++) {
    wide sum = alpha * convert(x->blocks[i], wide) + beta * convert(y->blocks[i], wide);
    to->blocks[i] = drop_below(convert(sum, block), threshold);
  }
}

EXPORT void VARIANT(measure)(tile *tiles, double *norms, uint32_t count) {
  for (size_t t = 0; t < count; t++) norms[t] = measure_tile(&tiles[t]);
}

EXPORT void VARIANT(combine)(tile *tiles, double *norms, uint32_t count, double alpha, const tile *x,
                             const int32_t *x_slots, double beta, const tile *y, const int32_t *y_slots,
                             double threshold) {
  real least = real_at_least(threshold);
  for (size_t t = 0; t < count; t++) {
    combine_tiles(&tiles[t], alpha, x_slots[t] < 0 ? &ZERO_TILE : &x[x_slots[t]], beta,
                  y_slots[t] < 0 ? &ZERO_TILE : &y[y_slots[t]], least);
    norms[t] = measure_tile(&tiles[t]);
  }
}

EXPORT void VARIANT(transpose)(tile *tiles, uint32_t count, const tile *from, const int32_t *slots) {
  for (size_t t = 0; t < count; t++) transpose_tile(&tiles[t], &from[slots[t]]);
}

#if BITS == 32
typedef double other_block __attribute__((ext_vector_type(16), aligned(64)));
#else
typedef float other_block __attribute__((ext_vector_type(16), aligned(64)));
#endif

// From tiles of the other element type.
EXPORT void VARIANT(cast)(tile *tiles, double *norms, uint32_t count, const void *from) {
  const other_block *blocks = from;
  for (size_t t = 0; t < count; t++) {
    for (int i = 0; i < 16; i++) tiles[t].blocks[i] = convert(blocks[t * TILE_BLOCKS + i], block);
    norms[t] = measure_tile(&tiles[t]);
  }
}
