// Makes the graphs that orders are found on. `src/order/graph.ts` describes them.
#include "tile.h"

// A magnitude's bin is its exponent and the first three bits of its fraction, as a double.
enum { BIN_SHIFT = 49 };

typedef struct {
  uint32_t i, j, bin;
} coupling;

// The least magnitude in a bin that is not zero.
INLINE real find_lower_edge(uint32_t bin) {
  return bin ? real_at_least(__builtin_bit_cast(double, (uint64_t)bin << BIN_SHIFT)) : SMALLEST;
}

// Lists a tile's elements off the diagonal that reach `least`. Its first element is (top, left).
INLINE int find_couplings(const tile *t, uint32_t top, uint32_t left, real least, bool lower_only, coupling *found) {
  int count = 0;
  for (int quarter = 0; quarter < 4; quarter++) {
    uint64_t large = 0;
    for (int b = 0; b < 4; b++) large |= (uint64_t)lane_bits(magnitude(t->blocks[4 * quarter + b]) >= least) << 16 * b;
    for (; large; large &= large - 1) {
      uint32_t element = 64 * quarter + __builtin_ctzll(large);
      uint32_t i = top + 4 * quarter + element / 4 % 4;
      uint32_t j = left + element / 16 % 4 * 4 + element % 4;
      uint64_t bits = __builtin_bit_cast(uint64_t, __builtin_fabs(((const real *)t)[element]));
      found[count] = (coupling){i, j, (uint32_t)(bits >> BIN_SHIFT)};
      count += lower_only ? i > j : i != j;
    }
  }
  return count;
}

// A bin is no longer counted once those above it hold `enough`, so most small elements are passed over in bulk.
EXPORT void VARIANT(count_couplings)(const count_couplings_job *shared) {
  const count_couplings_job job = *shared;
  uint32_t lowest_bin = 0;
  double total = 0;
  coupling found[256];
  for (size_t t = 0; t < job.tile_count; t++) {
    real least = find_lower_edge(lowest_bin);
    if (t + 2 < job.tile_count && job.norms[job.slots[t + 2]] >= least) prefetch_tile(&job.tiles[job.slots[t + 2]]);
    if (job.norms[job.slots[t]] * ROUND_UP < least) continue;
    int count = find_couplings(&job.tiles[job.slots[t]], job.tops[t], job.lefts[t], least, job.lower_only, found);
    for (int c = 0; c < count; c++) {
      job.histogram[found[c].bin]++;
      job.is_coupled[found[c].i] = 1;
      job.is_coupled[found[c].j] = 1;
    }
    total += count;
    while (total - job.histogram[lowest_bin] >= job.enough) total -= job.histogram[lowest_bin++];
  }
}

// A number in [0, 1) that looks random, and is the same for (i, j) and (j, i).
INLINE double hash_pair(uint32_t i, uint32_t j) {
  uint32_t mixed = (i < j ? i : j) * 0x9e3779b1u ^ (i < j ? j : i) * 0x85ebca6bu;
  return (mixed ^ mixed >> 15) * 0xc2b2ae35u * 0x1p-32;
}

INLINE void add_edge(const list_edges_job *job, uint32_t from, uint32_t to, uint32_t bin) {
  uint32_t edge = job->next[from]++;
  if (!job->targets) return;
  job->targets[edge] = job->nodes_by_index[to];
  job->weights[edge] = job->bin_weights[bin < job->bin_count ? bin : job->bin_count - 1];
}

EXPORT void VARIANT(list_edges)(const list_edges_job *shared) {
  const list_edges_job job = *shared;
  real least = find_lower_edge(job.lowest_bin);
  coupling found[256];
  for (size_t t = 0; t < job.tile_count; t++) {
    if (t + 2 < job.tile_count && job.norms[job.slots[t + 2]] >= least) prefetch_tile(&job.tiles[job.slots[t + 2]]);
    if (job.norms[job.slots[t]] * ROUND_UP < least) continue;
    int count = find_couplings(&job.tiles[job.slots[t]], job.tops[t], job.lefts[t], least, job.lower_only, found);
    for (int c = 0; c < count; c++) {
      coupling x = found[c];
      if (x.bin == job.lowest_bin && hash_pair(x.i, x.j) >= job.share) continue;
      add_edge(&job, x.i, x.j, x.bin - job.lowest_bin);
      add_edge(&job, x.j, x.i, x.bin - job.lowest_bin);
    }
  }
}

EXPORT void VARIANT(coarsen)(const coarsen_job *shared) {
  const coarsen_job job = *shared;
  uint16_t *largest = job.workspace;
  uint32_t count = 0;
  for (uint32_t row = 0; row < job.row_count; row++) {
    uint32_t first = count;
    for (uint32_t place = job.first_places[row]; place < job.first_places[row + 1]; place++) {
      for (uint32_t e = job.starts[job.nodes[place]], end = job.starts[job.nodes[place] + 1]; e < end; e++) {
        uint32_t column = job.columns[job.targets[e]];
        uint16_t known = largest[column];
        job.coarse_targets[count] = column;
        count += known == 0;
        largest[column] = __builtin_elementwise_max(known, job.weights[e]);
      }
    }
    for (uint32_t e = first; e < count; e++) {
      job.coarse_weights[e] = largest[job.coarse_targets[e]];
      largest[job.coarse_targets[e]] = 0;
    }
    job.coarse_starts[row + 1] = count;
  }
}
