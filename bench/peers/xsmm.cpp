// xsmm N INPUT OUTPUT THRESHOLD BLOCK: squares an f32 matrix block by block on LIBXSMM's generated kernel, with
// DBCSR's filter: a product of two blocks is skipped if their norms multiply to less than the threshold.
// It prints the milliseconds and the flops. The blocks, their norms, the kernel and the result's memory are ready
// before the clock starts.
#include <immintrin.h>
#include <libxsmm.h>

#include <vector>

#include "blocks.h"

// The filter tests so many products before it branches.
constexpr int BATCH = 32;

// For each row of blocks, or for each column: their norms, and where they are stored.
struct Lines {
  const int length;
  std::vector<float> norms;
  std::vector<const float *> blocks;

  explicit Lines(int across)
      : length((across + BATCH - 1) / BATCH * BATCH), norms(size_t(across) * length), blocks(norms.size()) {}

  void set(int line, int index, float norm, const float *block) {
    norms[size_t(line) * length + index] = norm;
    blocks[size_t(line) * length + index] = block;
  }
};

// Visits the blocks in Morton order, in which neighbours share operands at every level of the cache.
template <class Visit>
void visit_blocks(int across, const Visit &visit, int row = 0, int col = 0, int side = 1 << 20) {
  if (row >= across || col >= across) return;
  if (side == 1) return visit(row, col);
  const int half = side / 2;
  for (int quadrant = 0; quadrant < 4; quadrant++) {
    visit_blocks(across, visit, row + quadrant / 2 * half, col + quadrant % 2 * half, half);
  }
}

// Bit k says whether left[k]·right[k] reaches the threshold.
uint32_t filter(const float *left, const float *right, float threshold) {
  uint32_t kept = 0;
  for (int k = 0; k < BATCH; k += 8) {
    const __m256 products = _mm256_loadu_ps(left + k) * _mm256_loadu_ps(right + k);
    kept |= uint32_t(_mm256_movemask_ps(_mm256_cmp_ps(products, _mm256_set1_ps(threshold), _CMP_GE_OQ))) << k;
  }
  return kept;
}

// Block products wait here, as on DBCSR's stacks, so that each call can prefetch the operands of the next.
// LIBXSMM's batch-reduce kernel is about as fast on blocks of 16, and slower on larger ones.
class Stack {
 public:
  explicit Stack(int side) {
    const float one = 1;
    const int prefetch = LIBXSMM_GEMM_PREFETCH_AL2BL2_VIA_C;
    kernel = libxsmm_smmdispatch(side, side, side, nullptr, nullptr, nullptr, &one, &one, nullptr, &prefetch);
    if (!kernel) std::abort();
  }

  // c += a·b, by the next flush.
  void push(const float *a, const float *b, float *c) {
    waiting[count++] = {a, b, c};
    if (count == CAPACITY) flush();
  }

  void flush() {
    for (int i = 0; i < count; i++) {
      const Product &now = waiting[i];
      const Product &next = waiting[std::min(i + 1, count - 1)];
      // The kernel is column-major, so the factors change places.
      kernel(now.b, now.a, now.c, next.b, next.a, next.c);
    }
    done += count;
    count = 0;
  }

  double done = 0;

 private:
  struct Product {
    const float *a;
    const float *b;
    float *c;
  };
  static constexpr int CAPACITY = 256;
  libxsmm_smmfunction kernel;
  Product waiting[CAPACITY];
  int count = 0;
};

int main(int count, char **arguments) {
  if (count != 6) return 2;
  Dense dense{std::atoi(arguments[1]), std::atoi(arguments[5])};
  dense.read(arguments[2]);
  // It is positive, so that the padding of the lines never passes.
  const float threshold = std::max(float(std::atof(arguments[4])), 1e-37f);
  const int side = dense.side;
  const int across = dense.across;
  const size_t capacity = dense.block_length * across * across;

  Lines rows(across);
  Lines cols(across);
  float *next = allocate(capacity);
  visit_blocks(across, [&](int row, int col) {
    const float norm = dense.get_block(row, col, next);
    rows.set(row, col, norm, next);
    cols.set(col, row, norm, next);
    if (norm > 0) next += dense.block_length;
  });

  // Denormal numbers are far below the error, and slow on some processors.
  _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
  _MM_SET_DENORMALS_ZERO_MODE(_MM_DENORMALS_ZERO_ON);

  Stack stack(side);
  std::vector<float *> result(size_t(across) * across);
  next = allocate(capacity);
  const auto multiply_block = [&](int row, int col) {
    const size_t a = size_t(row) * rows.length;
    const size_t b = size_t(col) * cols.length;
    float *&c = result[size_t(row) * across + col];
    for (int first = 0; first < across; first += BATCH) {
      for (uint32_t kept = filter(&rows.norms[a + first], &cols.norms[b + first], threshold); kept; kept &= kept - 1) {
        if (!c) {
          c = next;
          next = std::fill_n(c, dense.block_length, 0.0f);
        }
        const int k = first + __builtin_ctz(kept);
        stack.push(rows.blocks[a + k], cols.blocks[b + k], c);
      }
    }
  };
  const double milliseconds = measure_milliseconds([&] {
    visit_blocks(across, multiply_block);
    stack.flush();
  });
  std::printf("%f %.0f\n", milliseconds, 2 * stack.done * side * side * side);

  dense.clear();
  visit_blocks(across, [&](int row, int col) {
    if (const float *block = result[size_t(row) * across + col]) dense.put_block(row, col, block);
  });
  dense.write(arguments[3]);
}
