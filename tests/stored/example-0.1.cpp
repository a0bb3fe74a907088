#include <cmath>
#include <cstdio>
#include <random>
#include <spca/spca.hpp>

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);

  const spca::Index samples = 50;
  std::vector<double> columns(samples * 100);
  std::mt19937 random(rank);
  for (double& value : columns) value = std::normal_distribution<>()(random);
  for (spca::Index i = 0; i < samples; ++i) columns[i] += 5 * std::sin(i);

  const spca::Data data = spca::Data::from_columns(MPI_COMM_WORLD, columns, samples);
  const spca::Result result = spca::fit(data, {.cardinality = {3}, .certify = true});

  // Each rank gets the loadings of its own variables.
  const spca::SparseVector& z = result.components[0].loading;
  for (spca::Index j = 0; j < z.size(); ++j) std::printf("variable %ld: %.3f\n", z.indices[j], z.values[j]);
  MPI_Finalize();
}
