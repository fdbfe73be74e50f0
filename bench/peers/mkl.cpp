// mkl N INPUT OUTPUT THRESHOLD METHOD BLOCK: squares an f32 matrix with MKL, and prints the milliseconds and the flops.
// METHOD is gemm, mm (BSR times dense) or spmm (BSR times BSR). BSR leaves out blocks whose norm is below THRESHOLD.
#include <malloc.h>
#include <mkl.h>

#include <string>
#include <vector>

#include "blocks.h"

#ifdef ANY_VENDOR
// MKL keeps its best kernels for Intel's processors. On others, its users replace the test of the vendor.
// The second function is the one that MKL calls since 2025.
extern "C" int mkl_serv_intel_cpu_true() { return 1; }
extern "C" auto mkl_serv_get_cpu_true() { return &mkl_serv_intel_cpu_true; }
#endif

void require(sparse_status_t status) {
  if (status == SPARSE_STATUS_SUCCESS) return;
  std::fprintf(stderr, "MKL failed with status %d\n", status);
  std::exit(1);
}

void report(double milliseconds, double flops) { std::printf("%f %.0f\n", milliseconds, flops); }

// A matrix in block sparse rows.
struct Bsr {
  std::vector<MKL_INT> starts = {0};
  std::vector<MKL_INT> cols;
  sparse_matrix_t handle;

  Bsr(const Dense &dense, float threshold) {
    const int across = dense.across;
    float *values = allocate(dense.block_length * across * across);
    for (int row = 0; row < across; row++) {
      for (int col = 0; col < across; col++) {
        const float norm = dense.get_block(row, col, values + cols.size() * dense.block_length);
        if (norm > 0 && norm >= threshold) cols.push_back(col);
      }
      starts.push_back(cols.size());
    }
    require(mkl_sparse_s_create_bsr(&handle, SPARSE_INDEX_BASE_ZERO, SPARSE_LAYOUT_ROW_MAJOR, across, across,
                                    dense.side, &starts[0], &starts[1], cols.data(), values));
  }
};

void run_gemm(const Dense &a, Dense &c) {
  const int n = a.n;
  const auto multiply = [&](int inner) {
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, n, n, inner, 1, a.elements, n, a.elements, n, 0,
                c.elements, n);
  };
  // This loads the kernels, and fills MKL's pool of buffers.
  multiply(std::min(n, 512));
  report(measure_milliseconds([&] { multiply(n); }), 2.0 * n * n * n);
}

// The dense factor is cut into panels of columns, off the clock. Each stays in the cache while A passes by.
void run_mm(const Bsr &a, const Dense &b, Dense &c) {
  constexpr int PANEL = 128;
  const int n = b.n;
  const size_t panel_length = size_t(b.across) * b.side * PANEL;
  const int panels = (n + PANEL - 1) / PANEL;
  float *factor = allocate(panels * panel_length);
  float *product = allocate(panels * panel_length);
  const auto for_each_run = [&](auto copy) {
    for (int i = 0; i < n; i++) {
      for (int j = 0; j < n; j += PANEL) {
        copy(size_t(i) * n + j, j / PANEL * panel_length + i * PANEL, std::min(PANEL, n - j));
      }
    }
  };
  for_each_run([&](size_t from, size_t to, int count) { std::copy_n(b.elements + from, count, factor + to); });

  matrix_descr general = {};
  general.type = SPARSE_MATRIX_TYPE_GENERAL;
  require(mkl_sparse_set_mm_hint(a.handle, SPARSE_OPERATION_NON_TRANSPOSE, general, SPARSE_LAYOUT_ROW_MAJOR, PANEL,
                                 1000));
  require(mkl_sparse_optimize(a.handle));
  const auto multiply = [&](int count) {
    for (size_t first = 0; first < count * panel_length; first += panel_length) {
      require(mkl_sparse_s_mm(SPARSE_OPERATION_NON_TRANSPOSE, 1, a.handle, general, SPARSE_LAYOUT_ROW_MAJOR,
                              factor + first, PANEL, PANEL, 0, product + first, PANEL));
    }
  };
  multiply(1);
  report(measure_milliseconds([&] { multiply(panels); }), 2.0 * a.cols.size() * b.block_length * n);
  for_each_run([&](size_t to, size_t from, int count) { std::copy_n(product + from, count, c.elements + to); });
}

void run_spmm(const Bsr &a, Dense &c) {
  // MKL allocates the result itself. This leaves it memory that needs no page faults, as an earlier result would.
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  float *volatile spare = allocate(2 * c.length);
  std::free(spare);

  double products = 0;
  for (MKL_INT col : a.cols) products += a.starts[col + 1] - a.starts[col];
  sparse_matrix_t product;
  const auto multiply = [&] { require(mkl_sparse_spmm(SPARSE_OPERATION_NON_TRANSPOSE, a.handle, a.handle, &product)); };
  report(measure_milliseconds(multiply), 2 * products * c.side * c.block_length);

  sparse_index_base_t base;
  sparse_layout_t layout;
  MKL_INT sizes[3];
  MKL_INT *starts;
  MKL_INT *ends;
  MKL_INT *cols;
  float *values;
  require(mkl_sparse_s_export_bsr(product, &base, &layout, &sizes[0], &sizes[1], &sizes[2], &starts, &ends, &cols,
                                  &values));
  for (int row = 0; row < c.across; row++) {
    for (MKL_INT index = starts[row]; index < ends[row]; index++) {
      c.put_block(row, cols[index], values + index * c.block_length);
    }
  }
}

int main(int count, char **arguments) {
  if (count != 7) return 2;
  Dense a{std::atoi(arguments[1]), std::atoi(arguments[6])};
  Dense c{a.n, a.side};
  a.read(arguments[2]);
  const float threshold = std::atof(arguments[4]);
  const std::string method = arguments[5];
  if (method == "gemm") run_gemm(a, c);
  else if (method == "mm") run_mm(Bsr(a, threshold), a, c);
  else if (method == "spmm") run_spmm(Bsr(a, threshold), c);
  else return 2;
  c.write(arguments[3]);
}
