// Improves two groups of nodes by swapping their members. The kernel judges a group of rows by its largest element in
// each column, so a group's cost is the sum over the columns of its largest weight. The two groups' rows are copied
// into a small dense matrix, where a swap is judged in a few vector operations.
#include "tile.h"

typedef uint16_t weight_vector LANES(32);
typedef uint32_t weight_sums LANES(32);

// Further columns are ignored. The odd length keeps the rows out of each other's cache sets.
enum { MAX_VECTORS = 63, MAX_COLUMNS = 32 * MAX_VECTORS - 1 };
// So many swaps in a row may raise the cost, and by no more than this part of one group's.
enum { TILE_PATIENCE = 3, BLOCK_PATIENCE = 1, CLIMB_DIVISOR = 20 };
_Static_assert(MAX_VECTORS * MAX_WEIGHT <= UINT16_MAX, "A lane's sum must fit 16 bits");

typedef struct {
  uint32_t *nodes;
  int size;
  weight_vector *rows[16];
  // The two largest weights in each column.
  weight_vector largest[MAX_VECTORS], second[MAX_VECTORS];
  int cost;
  // For each member: what its leaving would save here, less what it would add to the other group as that stands.
  int gains[16];
} node_group;

typedef struct {
  int in_a, in_b;
  int change;
} node_swap;

INLINE int sum_weights(weight_vector x) { return (int)__builtin_reduce_add(convert(x, weight_sums)); }

static void measure_group(node_group *g, int vectors) {
  weight_vector cost = 0;
  for (int v = 0; v < vectors; v++) {
    weight_vector largest = 0;
    weight_vector second = 0;
    for (int i = 0; i < g->size; i++) {
      second = larger(second, smaller(largest, g->rows[i][v]));
      largest = larger(largest, g->rows[i][v]);
    }
    g->largest[v] = largest;
    g->second[v] = second;
    cost += largest;
  }
  g->cost = sum_weights(cost);
}

static void measure_gains(node_group *g, const node_group *other, int vectors) {
  for (int i = 0; i < g->size; i++) {
    weight_vector saved = 0;
    weight_vector added = 0;
    for (int v = 0; v < vectors; v++) {
      saved += __builtin_elementwise_sub_sat(g->rows[i][v], g->second[v]);
      added += __builtin_elementwise_sub_sat(g->rows[i][v], other->largest[v]);
    }
    g->gains[i] = sum_weights(saved) - sum_weights(added);
  }
}

// The change in a group's cost if one row replaces another.
INLINE int judge_replacement(const node_group *g, const weight_vector *leaving, const weight_vector *coming,
                             int vectors) {
  weight_vector cost = 0;
  for (int v = 0; v < vectors; v++) {
    cost += larger(leaving[v] == g->largest[v] ? g->second[v] : g->largest[v], coming[v]);
  }
  return sum_weights(cost) - g->cost;
}

// The best swap of members that are not locked, if its change is below `limit`. Otherwise the change is `limit`.
static node_swap find_best_swap(node_group *a, node_group *b, int vectors, const unsigned locked[2], int limit) {
  measure_group(a, vectors);
  measure_group(b, vectors);
  measure_gains(a, b, vectors);
  measure_gains(b, a, vectors);
  node_swap best = {.change = limit};
  for (int i = 0; i < a->size; i++) {
    if (locked[0] >> i & 1) continue;
    for (int j = 0; j < b->size; j++) {
      // No swap gains more than its two moves would alone, and this rules out nearly all.
      if (-a->gains[i] - b->gains[j] >= best.change || locked[1] >> j & 1) continue;
      int change = judge_replacement(a, a->rows[i], b->rows[j], vectors) +
                   judge_replacement(b, b->rows[j], a->rows[i], vectors);
      if (change < best.change) best = (node_swap){i, j, change};
    }
  }
  return best;
}

INLINE void apply_swap(node_group *a, node_group *b, node_swap swap) {
  weight_vector *row = a->rows[swap.in_a];
  a->rows[swap.in_a] = b->rows[swap.in_b];
  b->rows[swap.in_b] = row;
  uint32_t node = a->nodes[swap.in_a];
  a->nodes[swap.in_a] = b->nodes[swap.in_b];
  b->nodes[swap.in_b] = node;
}

// Kernighan and Lin's search. The functions of one atom save little until all have moved, so a few swaps in a row may
// raise the cost. They are undone unless a lower cost follows. Returns whether the groups have changed.
static bool improve_pair(node_group *a, node_group *b, int vectors) {
  int patience = a->size > 4 ? TILE_PATIENCE : BLOCK_PATIENCE;
  node_swap tentative[16];
  int count = 0;
  int rise = 0;
  bool changed = false;
  unsigned locked[2] = {0, 0};
  measure_group(a, vectors);
  int most = a->cost / CLIMB_DIVISOR;
  for (;;) {
    int limit = (count < patience ? most : 0) - rise;
    node_swap swap = find_best_swap(a, b, vectors, locked, limit);
    if (swap.change == limit) break;
    apply_swap(a, b, swap);
    rise += swap.change;
    tentative[count++] = swap;
    locked[0] |= 1u << swap.in_a;
    locked[1] |= 1u << swap.in_b;
    if (rise >= 0) continue;
    changed = true;
    count = 0;
    rise = 0;
    locked[0] = 0;
    locked[1] = 0;
  }
  // No member is in two of them, so their order does not matter.
  for (int s = 0; s < count; s++) apply_swap(a, b, tentative[s]);
  return changed;
}

// The columns of a pair's dense matrix.
typedef struct {
  uint16_t *numbers;  // for each column of the graph, counted from 1, or 0 if the pair has no edge to it
  uint32_t columns[MAX_COLUMNS + 1];
  int count;
} column_list;

// Copies a node's edges into a row of zeros.
INLINE void load_row(const exchange_job *job, uint32_t node, column_list *list, uint16_t *row) {
  uint16_t *numbers = list->numbers;
  const uint32_t *targets = job->targets;
  const uint16_t *weights = job->weights;
  int count = list->count;
  uint32_t first = job->starts[node];
  uint32_t end = smaller(job->starts[node + 1], first + MAX_COLUMNS - count);
  for (uint32_t e = first; e < end; e++) {
    uint32_t column = targets[e];
    int known = numbers[column];
    list->columns[count] = column;
    count += known == 0;
    int number = known | (count & -(known == 0));
    numbers[column] = (uint16_t)number;
    row[number - 1] = weights[e];
  }
  list->count = count;
}

static void exchange_shares(void *context, size_t first, size_t end) {
  const exchange_job job = *(const exchange_job *)context;
  weight_vector rows[32][MAX_VECTORS] = {0};
  node_group groups[2];
  column_list list = {.numbers = job.workspace + first * job.node_count};
  for (size_t p = first * job.pair_count / job.threads; p < end * job.pair_count / job.threads; p++) {
    list.count = 0;
    for (int side = 0; side < 2; side++) {
      node_group *g = &groups[side];
      uint32_t place = job.pairs[2 * p + side] * job.group_size;
      g->nodes = job.nodes + place;
      g->size = (int)smaller(job.group_size, job.place_count - place);
      for (int i = 0; i < g->size; i++) {
        g->rows[i] = rows[16 * side + i];
        load_row(&job, g->nodes[i], &list, (uint16_t *)g->rows[i]);
      }
    }
    int vectors = (list.count + 31) / 32;
    if (improve_pair(&groups[0], &groups[1], vectors)) {
      job.changed[job.pairs[2 * p]] = 1;
      job.changed[job.pairs[2 * p + 1]] = 1;
    }

    for (int c = 0; c < list.count; c++) list.numbers[list.columns[c]] = 0;
    for (int side = 0; side < 2; side++) {
      const node_group *g = &groups[side];
      for (int i = 0; i < g->size; i++) __builtin_memset(g->rows[i], 0, vectors * sizeof(weight_vector));
    }
  }
}

// On several threads, no group may be in two pairs.
EXPORT void VARIANT(exchange)(const exchange_job *job) {
  spamm_parallel(job->threads, job->threads, exchange_shares, (void *)job);
}
