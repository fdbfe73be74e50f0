// Sorts a set of nodes along its longest direction. Shortest paths find that roughly, and averaging smooths it.
#include "tile.h"

enum { SMOOTHING_STEPS = 2 };

typedef double moment LANES(2);  // a weighted sum of coordinates, and the sum of the weights

// One thread's arrays, each with an entry for every node of the graph.
typedef struct {
  const uint32_t *starts, *targets;
  const uint16_t *weights;
  // Each node's place along the direction.
  double *coordinates;
  // For each column, the weighted sum of its rows' coordinates, and the sum of the weights.
  moment *moments;
  // Zero outside the set, and infinite in the set between searches.
  float *distances;
  // The nodes that the last search reached, and for each the number of edges on its path.
  uint32_t *reached, *hops;
  // A binary heap of nodes by distance, and each node's place in it.
  uint64_t *heap;
  uint32_t *heap_places;
  // The edges of one node that shorten a path. A node has at most one edge to each node.
  uint32_t *shortcuts;
} bisection;

_Static_assert(sizeof(moment) + sizeof(double) + sizeof(uint64_t) + 5 * sizeof(uint32_t) <= SORT_BYTES_PER_NODE,
               "The arrays must fit the workspace");

static bisection divide_workspace(const sort_ranges_job *job, size_t share) {
  size_t n = job->node_count;
  bisection b = {.starts = job->starts, .targets = job->targets, .weights = job->weights};
  b.moments = (void *)((char *)job->workspace + share * n * SORT_BYTES_PER_NODE);
  b.coordinates = (void *)(b.moments + n);
  b.heap = (void *)(b.coordinates + n);
  b.distances = (void *)(b.heap + n);
  b.reached = (void *)(b.distances + n);
  b.hops = b.reached + n;
  b.heap_places = b.hops + n;
  b.shortcuts = b.heap_places + n;
  return b;
}

// Positive floats compare as their bits do, so entries of the heap compare by distance.
INLINE uint64_t make_heap_entry(float distance, uint32_t node) {
  return (uint64_t)__builtin_bit_cast(uint32_t, distance) << 32 | node;
}

INLINE void put_in_heap(const bisection *b, uint64_t entry, uint32_t place) {
  b->heap[place] = entry;
  b->heap_places[(uint32_t)entry] = place;
}

// Puts an entry into the heap, at the given place or above it.
INLINE void sift_up(const bisection *b, uint64_t entry, uint32_t place) {
  while (place > 0 && b->heap[(place - 1) / 2] > entry) {
    put_in_heap(b, b->heap[(place - 1) / 2], place);
    place = (place - 1) / 2;
  }
  put_in_heap(b, entry, place);
}

// Removes the heap's top. The hole sinks all the way, which needs no branch that is hard to guess, and the entry that
// stood last fills it.
INLINE void pop_heap(const bisection *b, uint32_t new_size) {
  uint32_t place = 0;
  while (2 * place + 2 <= new_size) {
    uint32_t child = 2 * place + 1;
    child += b->heap[child + 1] < b->heap[child];
    put_in_heap(b, b->heap[child], place);
    place = child;
  }
  if (place < new_size) sift_up(b, b->heap[new_size], place);
}

// An edge's length rises steeply as its weight falls, so that weak noise never gives a short cut.
INLINE float measure_edge(uint16_t weight) { return 1 / ((float)weight * weight); }

// Dijkstra's algorithm. Returns the node that is the most hops from the root, and sets how many were reached.
static uint32_t search_paths(const bisection *shared, uint32_t root, uint32_t *reached_count) {
  const bisection b = *shared;
  uint32_t heap_size = 1;
  uint32_t count = 0;
  uint32_t farthest = root;
  b.heap[0] = make_heap_entry(0, root);
  b.distances[root] = 0;
  b.hops[root] = 0;
  while (heap_size > 0) {
    uint32_t node = (uint32_t)b.heap[0];
    float distance = b.distances[node];
    b.reached[count++] = node;
    pop_heap(&b, --heap_size);
    if (b.hops[node] >= b.hops[farthest]) farthest = node;
    uint32_t shortcut_count = 0;
    for (uint32_t e = b.starts[node], end = b.starts[node + 1]; e < end; e++) {
      b.shortcuts[shortcut_count] = e;
      shortcut_count += distance + measure_edge(b.weights[e]) < b.distances[b.targets[e]];
    }
    for (uint32_t s = 0; s < shortcut_count; s++) {
      uint32_t next = b.targets[b.shortcuts[s]];
      uint32_t is_new = b.distances[next] == __builtin_inff();
      uint32_t place = b.heap_places[next];
      place ^= (place ^ heap_size) & -is_new;
      heap_size += is_new;
      b.distances[next] = distance + measure_edge(b.weights[b.shortcuts[s]]);
      b.hops[next] = b.hops[node] + 1;
      sift_up(&b, make_heap_entry(b.distances[next], next), place);
    }
  }
  for (uint32_t at = 0; at < count; at++) b.distances[b.reached[at]] = __builtin_inff();
  *reached_count = count;
  return farthest;
}

// Gives the nodes their first coordinates, from one end of each connected component to the other, with the components
// in a row. On a chain of n nodes, smoothing alone would take n² steps to find them.
static void lay_out(const bisection *b, const uint32_t *nodes, uint32_t count, bool is_sorted) {
  for (uint32_t at = 0; at < count; at++) b->distances[nodes[at]] = __builtin_inff();
  double offset = 0;
  for (uint32_t at = 0; at < count; at++) {
    if (b->distances[nodes[at]] == 0) continue;
    uint32_t size;
    // After a sort, a range's first node lies at its edge already.
    uint32_t one_end = !is_sorted || at > 0 ? search_paths(b, nodes[at], &size) : nodes[at];
    uint32_t other_end = search_paths(b, one_end, &size);
    uint32_t length = b->hops[other_end];
    for (uint32_t i = 0; i < size; i++) b->coordinates[b->reached[i]] = offset + b->hops[b->reached[i]];
    uint32_t length_back = b->hops[search_paths(b, other_end, &size)];
    for (uint32_t i = 0; i < size; i++) {
      b->coordinates[b->reached[i]] += length_back - b->hops[b->reached[i]];
      b->distances[b->reached[i]] = 0;
    }
    offset += length + length_back + 1;
  }
}

// Reciprocal averaging: a column takes the mean coordinate of its rows, and then a row that of its columns. This is the
// power method for the rows' first principal component, scaled so that a row's size does not count.
static void smooth(const bisection *shared, const uint32_t *nodes, uint32_t count) {
  const bisection b = *shared;
  uint32_t *columns = b.reached;
  uint32_t column_count = 0;
  for (int step = 0; step < SMOOTHING_STEPS; step++) {
    for (uint32_t at = 0; at < count; at++) {
      moment row = {b.coordinates[nodes[at]], 1};
      uint32_t first = b.starts[nodes[at]];
      uint32_t end = b.starts[nodes[at] + 1];
      // The first step also lists the columns.
      if (step > 0) {
        for (uint32_t e = first; e < end; e++) b.moments[b.targets[e]] += (double)b.weights[e] * row;
        continue;
      }
      for (uint32_t e = first; e < end; e++) {
        uint32_t column = b.targets[e];
        moment known = b.moments[column];
        columns[column_count] = column;  // one past the end falls into `hops`, which is not in use
        column_count += known.y == 0;
        b.moments[column] = known + (double)b.weights[e] * row;
      }
    }
    for (uint32_t at = 0; at < column_count; at++) b.moments[columns[at]] /= b.moments[columns[at]].y;
    for (uint32_t at = 0; at < count; at++) {
      moment sum = 0;
      for (uint32_t e = b.starts[nodes[at]], end = b.starts[nodes[at] + 1]; e < end; e++) {
        sum += (double)b.weights[e] * b.moments[b.targets[e]];
      }
      b.coordinates[nodes[at]] = sum.x / sum.y;
    }
    for (uint32_t at = 0; at < column_count; at++) b.moments[columns[at]] = 0;
  }
}

// Merges two sorted runs that follow each other. Ties keep their order.
INLINE void merge_runs(const double *keys, const uint32_t *from, uint32_t first, uint32_t middle, uint32_t end,
                       uint32_t *to) {
  uint32_t left = first;
  uint32_t right = middle;
  uint32_t at = first;
  while (left < middle && right < end) {
    uint32_t takes_right = keys[from[right]] < keys[from[left]];
    to[at++] = from[left + ((right - left) & -takes_right)];
    right += takes_right;
    left += 1 - takes_right;
  }
  while (left < middle) to[at++] = from[left++];
  while (right < end) to[at++] = from[right++];
}

// Sorts up or down, whichever is nearer to the present order, so that the halves of a band stay joined.
static void sort_by_coordinate(const bisection *b, uint32_t *nodes, uint32_t count) {
  double trend = 0;
  for (uint32_t at = 0; at < count; at++) trend += (2.0 * at + 1 - count) * b->coordinates[nodes[at]];
  for (uint32_t at = 0; at < count; at++) b->coordinates[nodes[at]] *= trend < 0 ? -1 : 1;
  uint32_t *from = nodes;
  uint32_t *to = b->reached;
  for (uint32_t run = 1; run < count; run *= 2) {
    for (uint32_t first = 0; first < count; first += 2 * run) {
      merge_runs(b->coordinates, from, first, smaller(first + run, count), smaller(first + 2 * run, count), to);
    }
    uint32_t *merged = to;
    to = from;
    from = merged;
  }
  if (from != nodes) __builtin_memcpy(nodes, from, count * sizeof *nodes);
}

static void sort_shares(void *context, size_t first, size_t end) {
  const sort_ranges_job *job = context;
  for (size_t share = first; share < end; share++) {
    bisection b = divide_workspace(job, share);
    for (size_t r = share * job->range_count / job->threads; r < (share + 1) * job->range_count / job->threads; r++) {
      uint32_t *nodes = job->nodes + job->ranges[2 * r];
      uint32_t count = job->ranges[2 * r + 1] - job->ranges[2 * r];
      lay_out(&b, nodes, count, job->is_sorted);
      smooth(&b, nodes, count);
      sort_by_coordinate(&b, nodes, count);
    }
  }
}

EXPORT void VARIANT(sort_ranges)(const sort_ranges_job *job) {
  spamm_parallel(job->threads, job->threads, sort_shares, (void *)job);
}
