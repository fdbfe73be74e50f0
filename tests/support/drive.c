// Drives a built library where Deno itself is not at hand: under Wine or qemu-user.
//
//     drive LIBRARY KERNEL
//
// Compiled once for each element type. Prints "ok" if the kernel agrees with the reference,
// and gives an exact product on several threads.
#include <stdio.h>
#include <stdlib.h>

#include "../../native/routines/macro_tile.h"

#ifdef _WIN32
#include <windows.h>
#define dlopen(path, flags) LoadLibraryA(path)
#define dlsym GetProcAddress
#else
#include <dlfcn.h>
#endif

enum { ACROSS = 3, N = 64 * ACROSS, TASKS = ACROSS * ACROSS, TILES = 16 * TASKS, PAIRS = ACROSS * TASKS };

static void *library;
static const char *kernel_name;

static void require(bool condition, const char *what) {
  if (condition) return;
  printf("failed: %s\n", what);
  exit(1);
}

static void *find_routine(const char *name) {
  char symbol[64];
  snprintf(symbol, sizeof symbol, "spamm_%s_%s_f%d", name, kernel_name, BITS);
  void *found = (void *)dlsym(library, symbol);
  require(found, symbol);
  return found;
}

#define ROUTINE(name) ((__typeof__(&VARIANT(name)))find_routine(#name))

// The square of a dense matrix, planned by hand: macro-tiles row by row, and every pair of them.
static void check_product(void) {
  static real dense[N][N];
  static real product[N][N];
  static tile a[TILES];
  static tile c[TILES];
  static double norms[TILES];
  static int32_t grid[N / 16][N / 16];
  static macro_tile left[TASKS];
  static macro_tile right[TASKS];
  static task tasks[TASKS];
  static pair pairs[PAIRS];
  static uint32_t masks[TASKS];
  static uint32_t first_slots[TASKS];
  static uint32_t pair_masks[PAIRS + PAIR_MASK_PADDING];
  static float max_norms[TASKS];
  static control running;

  for (int i = 0; i < N * N; i++) dense[i / N][i % N] = (real)(rand() % 9 - 4);
  for (uint32_t t = 0; t < TASKS; t++) {
    uint32_t row = t / ACROSS;
    uint32_t col = t % ACROSS;
    masks[t] = 0xffff;
    first_slots[t] = 16 * t;
    tasks[t] = (task){.first_pair = ACROSS * t, .pair_count = ACROSS, .allowed = 0xffff, .slot = 16 * t};
    for (uint32_t k = 0; k < ACROSS; k++) pairs[ACROSS * t + k] = (pair){row * ACROSS + k, k * ACROSS + col};
    for (int m = 0; m < 16; m++) grid[4 * row + tile_row(m)][4 * col + tile_col(m)] = (int32_t)(16 * t) + m;
  }

#define PLAN                                                                                                 \
  .control = &running, .threads = 4, .task_count = TASKS, .tasks = tasks, .pairs = pairs, .left = left, \
  .right = right, .threshold = 1, .pair_masks = pair_masks
  #define DENSE .threads = 4, .rows = N, .cols = N, .grid = grid[0]
  ROUTINE(pack)(&(pack_job){DENSE, .dense = dense[0], .tiles = a, .norms = norms});
#define OPERAND .threads = 4, .count = TASKS, .tiles = a, .masks = masks, .first_slots = first_slots, .scale = 1
  ROUTINE(describe)(&(describe_job){OPERAND, .table = left, .max_norms = max_norms});
  ROUTINE(describe)(&(describe_job){OPERAND, .on_right = true, .table = right, .max_norms = max_norms});
  ROUTINE(symbolic)(&(symbolic_job){PLAN});
  ROUTINE(numeric)(&(numeric_job){PLAN, .a = a->blocks, .b = a->blocks, .alpha = -2, .tiles = c, .norms = norms});
  ROUTINE(unpack)(&(unpack_job){DENSE, .tiles = c, .dense = product[0]});

  for (int i = 0; i < N * N; i++) {
    real sum = 0;
    for (int k = 0; k < N; k++) sum += dense[i / N][k] * dense[k][i % N];
    require(product[i / N][i % N] == -2 * sum, "the product is exact");
  }
}

int main(int count, char **arguments) {
  require(count == 3 && (library = dlopen(arguments[1], RTLD_NOW)), "the library loads");
  kernel_name = arguments[2];
  require(ROUTINE(check)(), "the kernel agrees with the reference");
  check_product();
  puts("ok");
}
