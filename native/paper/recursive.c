// The recursive symbolic pass, on linked quadtrees.
#include "paper.h"

typedef struct node {
  struct node *children[4];
  float norm;
  uint32_t slot;
} node;

typedef struct {
  uint32_t depth;
  node nodes[];  // the root first, and every child after its parent
} linked;

EXPORT store paper_store_recursive;
EXPORT convolve paper_convolve_recursive;

static size_t max_nodes(uint32_t count, uint32_t depth) {
  size_t nodes = 1;
  for (size_t level = 1, full = 4; level <= depth; level++, full *= 4) nodes += full < count ? full : count;
  return nodes;
}

static void sum_norms(node *parent) {
  double squares = (double)parent->norm * parent->norm;
  for (int quadrant = 0; quadrant < 4; quadrant++) {
    const node *child = parent->children[quadrant];
    if (child) squares += (double)child->norm * child->norm;
  }
  parent->norm = (float)__builtin_sqrt(squares);
}

size_t paper_store_recursive(void *memory, const uint32_t *keys, const float *norms, uint32_t count, uint32_t depth) {
  linked *tree = memory;
  if (tree) {
    tree->depth = depth;
    node *unused = tree->nodes + 1;
    for (uint32_t slot = 0; slot < count; slot++) {
      node *at = tree->nodes;
      for (uint32_t below = depth; below-- > 0;) {
        node **link = &at->children[keys[slot] >> 2 * below & 3];
        if (!*link) *link = unused++;
        at = *link;
      }
      at->norm = norms[slot];
      at->slot = slot;
    }
    while (unused > tree->nodes) sum_norms(--unused);
  }
  return sizeof(linked) + max_nodes(count, depth) * sizeof(node);
}

static void descend(const node *a, const node *b, const node *c, uint32_t below, float tolerance, products *list) {
  if (below == 0) return append(list, a->slot, b->slot, c->slot);
  for (int i = 0; i < 2; i++) {
    for (int j = 0; j < 2; j++) {
      for (int k = 0; k < 2; k++) {
        const node *left = a->children[2 * i + k];
        const node *right = b->children[2 * k + j];
        if (left && right && left->norm * right->norm >= tolerance) {
          descend(left, right, c->children[2 * i + j], below - 1, tolerance, list);
        }
      }
    }
  }
}

size_t paper_convolve_recursive(void *a, void *b, const void *c, float tolerance, uint32_t *slots, size_t capacity) {
  const linked *left = a;
  const linked *right = b;
  const linked *result = c;
  products list = wrap_products(slots, capacity);
  float x = left->nodes->norm;
  float y = right->nodes->norm;
  // The root of an empty tree stands for no tile.
  if (x > 0 && y > 0 && x * y >= tolerance) {
    descend(left->nodes, right->nodes, result->nodes, result->depth, tolerance, &list);
  }
  return list.count;
}
