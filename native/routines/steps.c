// Runs the kernel over a list of steps. Kernels know no transposes, so the panels or strips of a transposed factor are
// packed for them, a group of steps at a time. The groups are the kernel's own, so the bits are those that a
// transposed copy of the factor would give.
#include "steps.h"

// Where packed steps lie: four panels, or four strips, make 16 blocks.
static const uint32_t PACKED_PANELS[GROUP_STEPS + LOOKAHEAD_STEPS] = {0,  1,  2,  3,  16, 17, 18, 19,
                                                                      32, 33, 34, 35, 48, 49, 50, 51};
static const uint32_t PACKED_STRIPS[GROUP_STEPS + LOOKAHEAD_STEPS] = {0,  4,  8,  12, 16, 20, 24, 28,
                                                                      32, 36, 40, 44, 48, 52, 56, 60};
_Static_assert(GROUP_STEPS == 16, "the tables above have an entry for each step of a group");

// Transposes strips into panels, or panels into strips.
INLINE void pack_steps(block *to, const block *from, const uint32_t *offsets, size_t count, bool into_panels) {
  for (size_t s = 0; s < count; s++) {
    prefetch_blocks(from, offsets[s + LOOKAHEAD_STEPS], into_panels ? 2 : 0, sizeof(block));
    const block *source = from + offsets[s];
    for (int i = 0; i < 4; i++) {
      if (into_panels) to[PACKED_PANELS[s] + 4 * i] = transposed(source[i]);
      else to[PACKED_STRIPS[s] + i] = transposed(source[4 * i]);
    }
  }
}

void VARIANT(run_steps)(void *sum, const factors *f, const step_list *list, size_t first, size_t count) {
  if (!f->transpose_a && !f->transpose_b) {
    VARIANT(kernel)(sum, f->a, f->b, list->left + first, list->right + first, count);
    return;
  }
  block panels[4 * GROUP_STEPS];
  block strips[4 * GROUP_STEPS];
  for (size_t at = first, end = first + count; at < end; at += GROUP_STEPS) {
    size_t group = end - at < GROUP_STEPS ? end - at : GROUP_STEPS;
    if (f->transpose_a) pack_steps(panels, f->a, list->left + at, group, true);
    if (f->transpose_b) pack_steps(strips, f->b, list->right + at, group, false);
    VARIANT(kernel)(sum, f->transpose_a ? panels : f->a, f->transpose_b ? strips : f->b,
                    f->transpose_a ? PACKED_PANELS : list->left + at, f->transpose_b ? PACKED_STRIPS : list->right + at,
                    group);
  }
}
