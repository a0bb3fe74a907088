#include "support/fixtures.hpp"

#include <algorithm>
#include <cmath>

#include <filesystem>
#include <random>
#include "options/plan.hpp"
#include "run/path.hpp"
#include "storage/coded_storage.hpp"
#include "storage/dense_storage.hpp"
#include "storage/genotype_storage.hpp"
#include "storage/sparse_storage.hpp"

namespace spca::test {

Matrix gaussian(Index rows, Index columns, Index seed) {
  const KeyedRandom random(seed);
  Matrix x(rows, columns);
  for (Index i = 0; i < rows * columns; ++i) x.values()[i] = random.normal(i);
  return x;
}

Matrix correlated(Index rows, Index columns, Index seed) {
  Matrix x = multiply(gaussian(rows, 3, seed + 1000), gaussian(3, columns, seed + 2000));
  add_scaled(x.values(), 1, gaussian(rows, columns, seed).values());
  return x;
}

Matrix awkward(Index rows, Index columns, Index seed) {
  Matrix x = seed % 2 == 0 ? correlated(rows, columns, seed) : gaussian(rows, columns, seed);
  if (seed % 5 == 1) x = multiply(gaussian(rows, 3, seed), gaussian(3, columns, seed + 1));
  for (Index j = 0; j < columns; ++j) {
    if (seed % 5 == 2 && j % 3 == 2) std::ranges::copy(x.column(j / 2), x.column(j).begin());
    if (seed % 5 == 3 && j % 4 == 1) scale(x.column(j), 0);
    if (seed % 5 == 4) normalize(x.column(j));
  }
  return x;
}

Matrix centred(Matrix x) {
  for (Index j = 0; j < x.columns(); ++j) {
    const double mean = sum(x.column(j)) / static_cast<double>(x.rows());
    for (double& value : x.column(j)) value -= mean;
  }
  return x;
}

Partition uneven_partition(Index total, Index seed) {
  const Communicator comm = world();
  Indices starts{0, total};
  for (int r = 1; r < comm.size(); ++r) {
    starts.push_back(std::clamp<Index>(KeyedRandom(seed).below(3 * total / 2 + 1, r) - total / 4, 0, total));
  }
  std::ranges::sort(starts);
  return {starts, comm.rank()};
}

Dataset spread(const Matrix& x, Index seed, ElementType type) {
  const Partition partition = uneven_partition(x.columns(), seed);
  auto storage = std::make_shared<DenseStorage>(type, x.rows(), partition.count());
  visit_type(type, [&]<class T>(T /*zero*/) {
    for (Index j = 0; j < partition.count(); ++j) {
      std::ranges::transform(x.column(partition.first() + j), storage->column<T>(j),
                             [](double v) { return static_cast<T>(v); });
    }
  });
  return {.comm = world(), .partition = partition, .storage = storage};
}

Dataset spread_sparse(const Matrix& x, Index seed) {
  const Partition partition = uneven_partition(x.columns(), seed);
  std::deque<Triplet> entries;
  for (auto i = static_cast<std::int32_t>(2 * x.rows() - 1); i >= 0; --i) {
    for (std::int32_t j = 0; j < partition.count(); ++j) {
      if (const double value = x(i / 2, partition.first() + j); value != 0) entries.push_back({i / 2, j, value / 2});
    }
  }
  return {.comm = world(),
          .partition = partition,
          .storage = std::make_shared<SparseStorage>(x.rows(), partition.count(), entries)};
}

std::shared_ptr<const Storage> coded(const Matrix& x) {
  CodedStorage::Builder builder(x.rows(), x.columns());
  std::vector<std::int32_t> columns(x.columns());
  std::iota(columns.begin(), columns.end(), 0);
  const Matrix by_rows = x.transposed();
  for (Index i = 0; i < x.rows(); ++i) builder.add_row(columns, by_rows.column(i));
  return builder.finish();
}

Dataset spread_coded(const Matrix& x, Index seed) {
  Dataset data = spread(x, seed);
  data.storage = coded(x.select_columns(data.partition.own_range()));
  return data;
}

Dataset as_genotypes(Dataset data) {
  const auto packed = std::make_shared<GenotypeStorage>(data.samples(), data.partition.count());
  for (Index j = 0; j < data.partition.count(); ++j) {
    // The spare bits are set, and must be ignored.
    std::vector<std::uint8_t> bed((data.samples() + 3) / 4, 0xff);
    const Vector calls = data.storage->stored(j).values;
    for (std::size_t i = 0; i < calls.size(); ++i)
      bed[i / 4] ^= (std::isnan(calls[i]) ? 2U : calls[i] == 2 ? 3U : calls[i] == 1 ? 1U : 0U) << (2 * (i % 4));
    packed->put_bed_column(j, bed.data());
  }
  data.storage = packed;
  return data;
}

Dataset alone(const Matrix& x) {
  return {.partition = Partition::even({}, x.columns()), .storage = DenseStorage::copy_of(x)};
}

DataMatrix exactly(const Matrix& x, Index seed) {
  const Dataset data = spread(x, seed);
  Vector norms;
  for (Index j = 0; j < data.partition.count(); ++j) norms.push_back(norm(x.column(data.partition.first() + j)));
  return {data.comm, data.partition,
          LocalColumns(data.storage, Vector(norms.size(), 0), Vector(norms.size(), 1), norms)};
}

Result solve_dataset(const Dataset& data, const FitOptions& options, const Preprocessing& preprocessing, Solver solver,
                     const Constraints* constraints) {
  Monitor monitor;
  Eigensolver eigensolver(data.comm, options.eigensolver);
  if (solver == run_fit || solver == run_path)
    check_request(solver == run_fit ? "fit" : "path", {.fit = options, .run = {.preprocessing = preprocessing}});
  return solver(prepare({data, preprocessing}, eigensolver), {options, monitor, eigensolver, constraints});
}

Result fit_matrix(const Matrix& x, const FitOptions& options, Index seed, const Preprocessing& preprocessing) {
  return solve_dataset(spread(x, seed), options, preprocessing);
}

Result fit_alone(const Matrix& x, const FitOptions& options, const Preprocessing& preprocessing) {
  return solve_dataset(alone(x), options, preprocessing);
}

std::string unused_path() {
  const auto number = world().from_root([] { return std::random_device()(); });
  return std::filesystem::temp_directory_path() / ("spca-test-" + std::to_string(number));
}

Vector to_dense(const SparseVector& z, Index length, const Communicator& comm) {
  Vector dense(length);
  for (Index j = 0; j < z.size(); ++j) dense[z.indices[j]] = z.values[j];
  comm.allreduce_sum(dense);
  return dense;
}

Indices support_of(Values z) {
  Indices support = index_range(std::ssize(z));
  std::erase_if(support, [&](Index i) { return z[i] == 0; });
  return support;
}

Vector truncated(Vector z, Index k) {
  Indices order = index_range(std::ssize(z));
  std::ranges::stable_sort(order, [&](Index a, Index b) { return std::abs(z[a]) > std::abs(z[b]); });
  for (Index j = k; j < std::ssize(z); ++j) z[order[j]] = 0;
  return z;
}

Eigenpair leading_on(const Matrix& sigma, IndexSpan support) {
  const Spectrum spectrum = symmetric_spectrum(sigma.principal(support));
  Vector z(sigma.rows());
  for (Index j = 0; j < std::ssize(support); ++j) z[support[j]] = spectrum.vectors(j, std::ssize(support) - 1);
  return {spectrum.values.back(), z};
}

void for_each_subset(Index n, Index k, const std::function<void(const Indices&)>& visit) {
  Vector chosen(n);
  std::fill_n(chosen.begin(), k, 1);
  do {
    visit(support_of(chosen));
  } while (std::ranges::prev_permutation(chosen).found);
}

double exhaustive_optimum(const Matrix& sigma, Index k) {
  double best = 0;
  for_each_subset(sigma.rows(), k,
                  [&](const Indices& support) { best = std::max(best, leading_on(sigma, support).value); });
  return best;
}

testing::AssertionResult near(Values actual, Values expected, double tolerance) {
  if (actual.size() != expected.size())
    return testing::AssertionFailure() << actual.size() << " values, not " << expected.size();
  double size = 1;
  for (const double value : expected) size = std::max(size, std::abs(value));
  for (std::size_t i = 0; i < actual.size(); ++i) {
    if (!(std::abs(actual[i] - expected[i]) <= tolerance * size)) {
      return testing::AssertionFailure() << "entry " << i << " is " << actual[i] << ", off by "
                                         << actual[i] - expected[i];
    }
  }
  return testing::AssertionSuccess();
}

testing::AssertionResult same_direction(Values actual, Vector expected, double tolerance) {
  normalize(expected);
  if (dot(actual, expected) < 0) scale(expected, -1);
  return near(actual, expected, tolerance);
}

}  // namespace spca::test
