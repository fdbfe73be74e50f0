// Drives a built library where Deno itself is not at hand: under Wine or qemu-user.
//
//     drive LIBRARY KERNEL
//
// Compiled once for each element type. Prints "ok" if the kernel agrees with the reference, keeps the
// registers that are the caller's, and gives an exact product on several threads.
#include <stdio.h>
#include <stdlib.h>

#include "../../native/routines/plan.h"

#ifdef _WIN32
#include <windows.h>
#define dlopen(path, flags) LoadLibraryA(path)
#define dlsym GetProcAddress
#else
#include <dlfcn.h>
#endif

enum { PAGES = 3, N = 64 * PAGES, PAGE_COUNT = PAGES * PAGES, TILES = 16 * PAGE_COUNT, PAIRS = PAGES * PAGE_COUNT };

static void *library;
static const char *kernel_name;

static void require(bool condition, const char *what) {
  if (!condition) printf("failed: %s\n", what), exit(1);
}

static void *routine(const char *name) {
  char symbol[64];
  snprintf(symbol, sizeof symbol, "spamm_%s_%s_f%d", name, kernel_name, BITS);
  void *found = (void *)dlsym(library, symbol);
  require(found, symbol);
  return found;
}

#define CALL(name, types, ...) ((void(*) types)routine(name))(__VA_ARGS__)

// More values live across the call than any convention has saved registers, so the compiler fills them all.
static void check_kernel(void) {
  static volatile double one = 1;
  static volatile int64_t unit = 1;
  bool (*check)(void) = (bool (*)(void))routine("check");
#define EACH(do) do(1) do(2) do(3) do(4) do(5) do(6) do(7) do(8) do(9) do(10) do(11)
#define FILL(i) double x##i = one * i; int64_t n##i = unit * i; __asm__ volatile("" ::"r"(n##i));
#define COMPARE(i) kept &= x##i == one * i && n##i == unit * i;
  EACH(FILL)
  bool agrees = check(), kept = true;
  EACH(COMPARE)
  require(agrees, "the kernel agrees with the reference");
  require(kept, "saved registers are kept");
}

// The square of a dense matrix, planned by hand: pages row by row, and every pair of them.
static void check_product(void) {
  static real dense[N][N], product[N][N];
  static tile a[TILES], c[TILES];
  static double norms[TILES];
  static int32_t grid[N / 16][N / 16];
  static page left[PAGE_COUNT], right[PAGE_COUNT];
  static task tasks[PAGE_COUNT];
  static pair pairs[PAIRS];
  static uint32_t masks[PAGE_COUNT], findings[PAIRS + 16];
  static float tops[PAGE_COUNT];
  static control running;

  for (int i = 0; i < N * N; i++) dense[i / N][i % N] = (real)(rand() % 9 - 4);
  for (uint32_t p = 0; p < PAGE_COUNT; p++) {
    masks[p] = 0xffff;
    tasks[p] = (task){.first_pair = PAGES * p, .pair_count = PAGES, .allowed = 0xffff, .slot = 16 * p};
    for (uint32_t k = 0; k < PAGES; k++) pairs[PAGES * p + k] = (pair){p / PAGES * PAGES + k, k * PAGES + p % PAGES};
    for (int m = 0; m < 16; m++) grid[p / PAGES * 4 + row_of(m)][p % PAGES * 4 + col_of(m)] = (int32_t)(16 * p) + m;
  }

  typedef void *P;
  typedef uint32_t U;
  CALL("pack", (P, U, U, double, P, P, P), dense, N, N, 0, grid, a, norms);
  CALL("describe", (P, P, U, bool, double, P, P, P), a, masks, PAGE_COUNT, false, 1, left, tops, NULL);
  CALL("describe", (P, P, U, bool, double, P, P, P), a, masks, PAGE_COUNT, true, 1, right, tops, NULL);
  CALL("survey", (P, U, P, P, P, P, U, float, P), tasks, PAGE_COUNT, pairs, left, right, &running, 4, 1, findings);
  CALL("multiply", (P, U, P, P, P, P, U, float, P, P, P, P, double, double, bool, bool, P, P), tasks, PAGE_COUNT,
       pairs, left, right, &running, 4, 1, findings, a, a, NULL, -2, 0, false, true, c, norms);
  CALL("unpack", (P, P, U, U, P), c, grid, N, N, product);

  for (int i = 0; i < N * N; i++) {
    real sum = 0;
    for (int k = 0; k < N; k++) sum += dense[i / N][k] * dense[k][i % N];
    require(product[i / N][i % N] == -2 * sum, "the product is exact");
  }
}

int main(int count, char **arguments) {
  require(count == 3 && (library = dlopen(arguments[1], RTLD_NOW)), "the library loads");
  kernel_name = arguments[2];
  check_kernel();
  check_product();
  puts("ok");
}
