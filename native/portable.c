// The reference kernel, and the fallback on processors that run no other.
#include "kernel.h"

typedef real row __attribute__((ext_vector_type(4), may_alias));

KERNEL_ABI void NAME(kernel, portable, BITS)(block *c, const block *a, const block *b, const uint32_t *left,
                                             const uint32_t *right, size_t count) {
  for (size_t first = 0; first < count; first += GROUP_STEPS) {
    size_t end = first + GROUP_STEPS < count ? first + GROUP_STEPS : count;
    for (size_t I = 0; I < 4; I++) {
      for (size_t J = 0; J < 4; J++) {
        row sum[4] = {0};
        for (size_t s = first; s < end; s++) {
          const row *x = (const row *)&a[left[s] + 4 * I];
          const row *y = (const row *)&b[right[s] + J];
          for (int k = 0; k < 4; k++) {
            for (int i = 0; i < 4; i++) sum[i] += x[i][k] * y[k];
          }
        }
        for (int i = 0; i < 4; i++) ((row *)&c[4 * I + J])[i] += sum[i];
      }
    }
  }
}
