// dbcsr N INPUT OUTPUT THRESHOLD BLOCK: squares an f32 matrix with DBCSR's filter, and prints the milliseconds.
// DBCSR's blocks are column-major. The input is symmetric, and so is its square.
#include <dbcsr.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <vector>

int main(int count, char **arguments) {
  if (count != 6) return 2;
  const int n = std::atoi(arguments[1]), side = std::atoi(arguments[5]), blocks = (n + side - 1) / side;
  const double threshold = std::atof(arguments[4]);
  std::vector<float> dense(size_t(n) * n), block(side * side);
  std::ifstream(arguments[2], std::ios::binary).read((char *)dense.data(), 4 * dense.size());

  MPI_Init(nullptr, nullptr);
  MPI_Comm grid;
  int dims[] = {1, 1}, periodic[] = {1, 1}, silent = 0;
  MPI_Cart_create(MPI_COMM_WORLD, 2, dims, periodic, 0, &grid);
  c_dbcsr_init_lib(MPI_COMM_WORLD, &silent);

  std::vector<int> owners(blocks, 0), sizes(blocks, side);
  sizes.back() = n - side * (blocks - 1);
  dbcsr_distribution distribution = nullptr;
  c_dbcsr_distribution_new(&distribution, grid, owners.data(), blocks, owners.data(), blocks);
  auto create = [&](const char *name) {
    dbcsr_matrix matrix = nullptr;
    c_dbcsr_create_new(&matrix, name, distribution, dbcsr_type_no_symmetry, sizes.data(), blocks, sizes.data(), blocks,
                       nullptr, &dbcsr_type_real_4, nullptr, nullptr, nullptr, nullptr);
    return matrix;
  };
  auto column = [&](int I, int J, int j) { return &dense[size_t(J * side + j) * n + I * side]; };

  dbcsr_matrix a = create("a"), c = nullptr;
  for (int I = 0; I < blocks; I++) {
    for (int J = 0; J < blocks; J++) {
      for (int j = 0; j < sizes[J]; j++) std::copy_n(column(I, J, j), sizes[I], &block[j * sizes[I]]);
      c_dbcsr_put_block2d_s(a, I, J, block.data(), sizes[I], sizes[J], nullptr, nullptr);
    }
  }
  c_dbcsr_finalize(a);

  // The first product fills DBCSR's memory pools.
  double milliseconds = 0;
  for (int round = 0; round < 2; round++) {
    if (c) c_dbcsr_release(&c);
    c_dbcsr_finalize(c = create("c"));
    double start = MPI_Wtime();
    c_dbcsr_multiply_s('N', 'N', 1, a, a, 0, c, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr,
                       &threshold, nullptr);
    milliseconds = 1000 * (MPI_Wtime() - start);
  }
  std::printf("%f\n", milliseconds);

  std::fill(dense.begin(), dense.end(), 0);
  for (int I = 0; I < blocks; I++) {
    for (int J = 0; J < blocks; J++) {
      float *values = nullptr;
      bool found = false;
      int rows, cols;
      c_dbcsr_get_block_notrans_p_s(c, I, J, &values, &found, &rows, &cols);
      for (int j = 0; found && j < cols; j++) std::copy_n(values + j * rows, rows, column(I, J, j));
    }
  }
  std::ofstream(arguments[3], std::ios::binary).write((char *)dense.data(), 4 * dense.size());
  MPI_Finalize();
}
