// Holds a kernel to the contract of kernel.h. Compiled once for each element type.
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "call.h"
#include "check.h"

// An operand ends with the last tile's elements, so that a guard page stands where its norms would.
enum { TILES = 3, OPERAND_BLOCKS = TILES * TILE_BLOCKS - 1 };

// Operands are integers so small that a group's sum is exact, in any order and with or without fused operations.
// C starts with full mantissas, so that adding a group to it rounds. A kernel then has the reference's result, bit
// for bit, only if it also groups the steps as the contract says.
enum { OPERAND_BITS = BITS == 32 ? 8 : 22 };

// Half of the cases add this to every index, and move the operands back by as much. That exposes an index that is
// taken as signed, or an offset that is formed in 32 bits.
static const uint32_t LARGE_INDEX = 0xc0000000;

static real draw_integer(void) { return (real)((int64_t)(draw_random() % (2 << OPERAND_BITS)) - (1 << OPERAND_BITS)); }

static guarded_buffer *make_operand(const char *name, placement where) {
  guarded_buffer *operand = allocate_guarded(name, OPERAND_BLOCKS * sizeof(block), where);
  block *blocks = operand->data;
  for (int i = 0; i < OPERAND_BLOCKS; i++) {
    bool holds_norms = i % TILE_BLOCKS == 16;
    for (int e = 0; e < 16; e++) blocks[i][e] = holds_norms ? NAN : draw_integer();
  }
  make_read_only(operand);
  return operand;
}

// A list of `count` panels (stride 1) or strips (stride 4). The entries that follow them, which a kernel may read
// but not follow, point into the guard page after the operand.
static const uint32_t *make_list(const char *name, const guarded_buffer *operand, uint32_t stride, size_t count,
                                 uint32_t first_index, placement where) {
  guarded_buffer *list = allocate_guarded(name, (count + LOOKAHEAD_STEPS) * sizeof(uint32_t), where);
  uint32_t *entries = list->data;
  for (size_t s = 0; s < count; s++) {
    uint32_t tile_index = draw_random() % TILES;
    entries[s] = first_index + tile_index * TILE_BLOCKS + stride * (draw_random() % 4);
  }
  size_t bytes_to_guard = operand->pages + operand->page_bytes - (unsigned char *)operand->data;
  for (size_t s = count; s < count + LOOKAHEAD_STEPS; s++) entries[s] = first_index + bytes_to_guard / sizeof(block);
  make_read_only(list);
  return entries;
}

static void call_and_check_state(kernel *function, const uint64_t arguments[6]) {
  static const char *const register_names[SAVED_COUNT] = {SAVED_NAMES};
  for (int i = 0; i < SAVED_COUNT; i++) state_before.saved[i] = draw_random();
  for (int i = 0; i < STACK_WORDS; i++) state_before.stack[i] = draw_random();
  state_after = state_before;  // for a register that the trampoline must leave alone on this system

  call_with_canaries(function, arguments);

  if (state_after.stack_pointer != state_before.stack_pointer) fail("changed the stack pointer");
  for (int i = 0; i < SAVED_COUNT; i++) {
    if (state_after.saved[i] != state_before.saved[i]) fail("changed the saved register %s", register_names[i]);
  }
  for (int i = 0; i < STACK_WORDS; i++) {
    if (state_after.stack[i] != state_before.stack[i]) fail("wrote to word %d of its caller's stack", i);
  }
  if (state_after.control != state_before.control) fail("changed %s", CONTROL_NAME);
}

static void check_case(kernel *function, size_t count, placement where, uint32_t first_index) {
  const guarded_buffer *a = make_operand("a", where);
  const guarded_buffer *b = make_operand("b", where);
  const uint32_t *left = make_list("left", a, 1, count, first_index, where);
  const uint32_t *right = make_list("right", b, 4, count, first_index, where);
  uintptr_t a_base = (uintptr_t)a->data - first_index * sizeof(block);
  uintptr_t b_base = (uintptr_t)b->data - first_index * sizeof(block);

  block expected[16];
  for (int i = 0; i < 16; i++) {
    for (int e = 0; e < 16; e++) expected[i][e] = draw_integer() / 3;
  }
  block *c = allocate_guarded("c", sizeof expected, where)->data;
  memcpy(c, expected, sizeof expected);

  NAME(kernel, portable, BITS)(expected, (const block *)a_base, (const block *)b_base, left, right, count);
  uint64_t arguments[6] = {(uintptr_t)c, a_base, b_base, (uintptr_t)left, (uintptr_t)right, count};
  call_and_check_state(function, arguments);

  for (int i = 0; i < 16; i++) {
    for (int e = 0; e < 16; e++) {
      if (c[i][e] == expected[i][e]) continue;
      fail("element %d of block %d is %.17g, and the reference has %.17g", e, i, c[i][e], expected[i][e]);
    }
  }
  check_and_free_buffers();
}

static void check_count(const char *name, kernel *function, size_t count) {
  snprintf(current_case, sizeof current_case, "%s f%d, count %d", name, BITS, (int)count);
  check_case(function, count, TOUCH_LOWER_GUARD, 0);
  check_case(function, count, TOUCH_UPPER_GUARD, 0);
  check_case(function, count, TOUCH_LOWER_GUARD, LARGE_INDEX);
  check_case(function, count, TOUCH_UPPER_GUARD, LARGE_INDEX);
}

static void check_kernel(const char *name, kernel *function, bool supported) {
  if (!supported) {
    printf("%s f%d: not supported by this processor\n", name, BITS);
    return;
  }
  // Every length of the last group, after none, one and two full ones. Then counts that overflow a byte.
  for (size_t count = 1; count <= 3 * GROUP_STEPS + 1; count++) check_count(name, function, count);
  const size_t long_counts[] = {255, 256, 257, 1000};
  for (size_t i = 0; i < sizeof long_counts / sizeof *long_counts; i++) check_count(name, function, long_counts[i]);
  printf("%s f%d: ok\n", name, BITS);
}

// The build defines KERNELS as ROW(name, instruction set) for each kernel.
#define ROW(kernel_name, set)             \
  kernel NAME(kernel, kernel_name, BITS); \
  bool spamm_supports_##set(void);
KERNELS
#undef ROW

bool NAME(check_named, kernel, BITS)(const char *name) {
#define ROW(kernel_name, set)                                                    \
  if (strcmp(name, #kernel_name) == 0) {                                         \
    check_kernel(name, NAME(kernel, kernel_name, BITS), spamm_supports_##set()); \
    return true;                                                                 \
  }
  KERNELS
  return false;
}
