// Prints the Gflop/s of one x86-64 core that does nothing but fused multiply-adds, at its widest.
#include <stdio.h>
#include <time.h>

#define TWELVE_CHAINS(r) ".irp i,0,1,2,3,4,5,6,7,8,9,10,11\nvfmadd231ps %" r "15, %" r "15, %" r "\\i\n.endr"

int main(void) {
  enum { TURNS = 50000000 };
  int wide = __builtin_cpu_supports("avx512f");
  __asm__ volatile("vzeroall");
  clock_t start = clock();
  if (wide) {
    for (int i = 0; i < TURNS; i++) __asm__ volatile(TWELVE_CHAINS("zmm"));
  } else {
    for (int i = 0; i < TURNS; i++) __asm__ volatile(TWELVE_CHAINS("ymm"));
  }
  printf("%f\n", 12e-9 * TURNS * (wide ? 32 : 16) * CLOCKS_PER_SEC / (clock() - start));
}
