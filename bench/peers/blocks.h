// What the block-sparse peers share: the files, the clock, and the cutting of a dense matrix into blocks.
#pragma once
#include <sys/mman.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>

// Zeros in huge pages that are already in memory, as those of a reused matrix are.
inline float *allocate(size_t count) {
  const size_t huge_page = 2 << 20;
  const size_t bytes = (count * sizeof(float) / huge_page + 1) * huge_page;
  void *memory = std::aligned_alloc(huge_page, bytes);
  if (!memory) std::abort();
  madvise(memory, bytes, MADV_HUGEPAGE);
  return (float *)std::memset(memory, 0, bytes);
}

template <class Work>
double measure_milliseconds(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start).count();
}

// A dense n×n matrix, seen as blocks of side×side. Both are row-major. Blocks at the edge are padded with zeros.
struct Dense {
  const int n;
  const int side;
  const int across = (n + side - 1) / side;
  const size_t block_length = size_t(side) * side;
  const size_t length = size_t(n) * n;
  // Rows of zeros fill up the last row of blocks.
  float *const elements = allocate(size_t(across) * side * n);

  void read(const char *path) {
    FILE *file = std::fopen(path, "rb");
    if (!file || std::fread(elements, sizeof(float), length, file) != length) fail(path);
    std::fclose(file);
  }

  void write(const char *path) const {
    FILE *file = std::fopen(path, "wb");
    if (!file || std::fwrite(elements, sizeof(float), length, file) != length || std::fclose(file)) fail(path);
  }

  void clear() { std::fill_n(elements, length, 0); }

  // Copies a block out, and returns its Frobenius norm.
  float get_block(int row, int col, float *block) const {
    std::fill_n(block, block_length, 0);
    for (int i = 0; i < side; i++) std::copy_n(find_row(row, col, i), width(col), block + i * side);
    double squares = 0;
    for (size_t e = 0; e < block_length; e++) squares += double(block[e]) * block[e];
    return float(std::sqrt(squares));
  }

  void put_block(int row, int col, const float *block) {
    for (int i = 0; i < side; i++) std::copy_n(block + i * side, width(col), find_row(row, col, i));
  }

 private:
  int width(int col) const { return std::min(side, n - col * side); }
  float *find_row(int row, int col, int i) const { return elements + size_t(row * side + i) * n + col * side; }

  [[noreturn]] static void fail(const char *path) {
    std::perror(path);
    std::exit(1);
  }
};
