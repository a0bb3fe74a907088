#include "matrix/square_factor.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/limits.hpp"
#include "core/random.hpp"
#include "core/thresholds.hpp"
#include "matrix/gram_products.hpp"
#include "matrix/known_gram.hpp"
#include "parallel/cholesky.hpp"
#include "storage/dense_storage.hpp"

namespace spca {
namespace {

/// On a unit diagonal, an eigenvalue or pivot below this is rounding error.
constexpr double kNegligible = 1e-13;
/// A smaller pivot has kept too few digits.
constexpr double kLeastPivot = 1e-9;
/// The error that printing a correlation to three decimals can leave, with room to spare.
constexpr double kPrintedError = 1e-3;

void keep_gram_if_small(DataMatrix& a, Matrix correlation, Vector lengths) {
  if (a.variables() > thresholds().known_gram) return;
  a.set_gram(known_gram(std::move(correlation), std::move(lengths)));
}

DataMatrix of_own_columns(const Communicator& comm, const Partition& partition, const double* own, Index rows,
                          Values lengths) {
  const auto storage = std::make_shared<DenseStorage>(ElementType::float64, rows, partition.count());
  storage->put_columns(own, 0, rows, 0, partition.count());
  const Vector weights = to_vector(lengths.subspan(partition.first(), partition.count()));
  Vector norms = weights;
  for (Index j = 0; j < partition.count(); ++j) norms[j] *= norm(Values(own + j * rows, rows));
  return {comm, partition, LocalColumns(storage, Vector(partition.count()), weights, std::move(norms))};
}

std::optional<DataMatrix> factor_as_on_root(const Communicator& comm, const Partition& partition, Matrix sigma,
                                            Index components, double least_pivot) {
  comm.bcast_values(sigma.values());
  Vector lengths = to_unit_diagonal(sigma);
  return resolved_factor(comm, partition, std::move(sigma), std::move(lengths), components, least_pivot);
}

/// F with FᵀF = Σ |λ|vvᵀ over the eigenvalues of one sign, the largest first.
Matrix part_of_sign(const Spectrum& spectrum, double sign, double negligible) {
  Matrix factor;
  for (Index j = std::ssize(spectrum.values) - 1; j >= 0; --j) {
    if (sign * spectrum.values[j] <= negligible) continue;
    factor.append(spectrum.vectors.column(j));
    scale(factor.column(factor.columns() - 1), std::sqrt(sign * spectrum.values[j]));
  }
  return factor.transposed();
}

/// Whether row `count` of a pivoted Cholesky factor is there, with a pivot of at least `least_pivot`.
bool resolves(const Matrix& factor, Index count, double least_pivot) {
  return count == 0 || (count <= factor.rows() && std::ranges::any_of(index_range(factor.columns()), [&](Index j) {
                          return square(factor(count - 1, j)) >= least_pivot;
                        }));
}

void check_entries(const Matrix& sigma) {
  double largest = 0;
  for (Index i = 0; i < sigma.rows(); ++i) largest = std::max(largest, sigma(i, i));
  for (Index j = 0; j < sigma.rows(); ++j) {
    for (Index i = j; i < sigma.rows(); ++i) {
      if (!std::isfinite(sigma(i, j) - sigma(j, i)))
        refuse("entry ({}, {}) of the covariance matrix is missing or infinite", i, j);
      const double most = std::sqrt(std::max(sigma(i, i), 0.0)) * std::sqrt(std::max(sigma(j, j), 0.0));
      const double slack = 2 * kPrintedError * most + (most > 0 ? 0 : kNegligible * largest);
      if (std::abs(sigma(i, j) - sigma(j, i)) > slack) {
        refuse(
            "the matrix is not symmetric: entry ({0}, {1}) is {2}, and ({1}, {0}) is {3}; for data, leave out "
            "`covariance`",
            i, j, sigma(i, j), sigma(j, i));
      }
      if (std::abs(sigma(i, j)) > most + slack) {
        refuse("the matrix is indefinite: entry ({}, {}) is {}, which its diagonal does not allow; it is no covariance",
               i, j, sigma(i, j));
      }
    }
  }
  if (largest == 0) refuse("the covariance matrix is zero, so there is no variance to explain");
}

Matrix whole_symmetric(const Dataset& data) {
  const Index order = data.variables();
  if (data.samples() != order)
    refuse("`covariance` needs a square matrix, and the input is {} x {}", data.samples(), order);
  require_square_order(order, "`covariance`", "give the data in place of its covariance");
  Matrix sigma(order, order);
  for (Index j = 0; j < data.partition.count(); ++j) data.storage->decode(j, 0, &sigma(0, data.partition.first() + j));
  data.comm.allreduce_sum(sigma.values());
  check_entries(sigma);
  for (Index j = 0; j < order; ++j) {
    for (Index i = j + 1; i < order; ++i) sigma(i, j) = sigma(j, i) = sigma(i, j) / 2 + sigma(j, i) / 2;
  }
  return sigma;
}

}  // namespace

Vector to_unit_diagonal(Matrix& sigma) {
  Vector deviations;
  for (Index i = 0; i < sigma.rows(); ++i) deviations.push_back(std::sqrt(std::max(sigma(i, i), 0.0)));
  for (Index j = 0; j < sigma.rows(); ++j) {
    for (Index i = 0; i < sigma.rows(); ++i) {
      sigma(i, j) = deviations[i] > 0 && deviations[j] > 0 ? sigma(i, j) / deviations[i] / deviations[j] : 0;
    }
  }
  return deviations;
}

DataMatrix matrix_of(const Communicator& comm, const Partition& partition, const Matrix& factor, Values lengths) {
  return of_own_columns(comm, partition, factor.data() + partition.first() * factor.rows(), factor.rows(), lengths);
}

DataMatrix matrix_of_columns(const DataMatrix& like, const Partition& partition, const Matrix& own) {
  DataMatrix a = of_own_columns(like.comm(), partition, own.data(), own.rows(), Vector(partition.total(), 1));
  a.set_execution(like.execution());
  return a;
}

DataMatrix factor_of(const Communicator& comm, const Partition& partition, Matrix sigma) {
  return factor_as_on_root(comm, partition, std::move(sigma), 0, 0).value();
}

std::optional<DataMatrix> resolved_factor(const Communicator& comm, const Partition& partition, Matrix correlation,
                                          Vector lengths, Index components, double least_pivot) {
  // With all its pivots this far from 0, Σ needs no pivoting, which only one rank could do.
  constexpr double kSafePivot = 1e-4;
  const Index order = correlation.rows();
  const bool is_kept = order <= thresholds().known_gram;
  std::optional<DataMatrix> a;
  if (order >= thresholds().shared_factor && components <= order - std::ranges::count(lengths, 0.0)) {
    if (const std::optional<Matrix> own = own_cholesky_columns(comm, partition, correlation, kSafePivot)) {
      if (!is_kept) correlation = {};
      a = of_own_columns(comm, partition, own->data(), order, lengths);
    }
  }
  if (!a) {
    // A Σ that is too large to keep is factored in place.
    Matrix spent = is_kept ? Matrix() : std::exchange(correlation, {});
    const Matrix factor = comm.from_root(
        [&] { return semidefinite_factor(is_kept ? Matrix(correlation) : std::move(spent), kNegligible); });
    if (!resolves(factor, components, least_pivot)) return std::nullopt;
    a = matrix_of(comm, partition, factor, lengths);
  }
  keep_gram_if_small(*a, std::move(correlation), std::move(lengths));
  return a;
}

PreparedData prepare_covariance(const Dataset& data, const Preprocessing& preprocessing, Eigensolver& eigensolver) {
  Matrix sigma = whole_symmetric(data);
  const Index order = sigma.rows();
  Vector lengths = to_unit_diagonal(sigma);
  Recipe recipe{preprocessing, Vector(data.partition.count(), 0), Vector(data.partition.count(), 1),
                Vector(data.partition.count(), 0)};
  for (Index i = 0; preprocessing.scale && i < order; ++i) {
    if (lengths[i] > 0 && data.partition.owns(i)) recipe.scales[i - data.partition.first()] = lengths[i];
    lengths[i] = lengths[i] > 0 ? 1 : 0;
  }
  const double unit = std::ldexp(1.0, std::ilogb(std::ranges::max(lengths)));
  scale(lengths, 1 / unit);

  // A definite matrix needs no eigenvalues, and its Cholesky factor takes a tenth of their time.
  if (const Matrix factor = data.comm.from_root([&] { return semidefinite_factor(sigma, kNegligible); });
      resolves(factor, order - std::ranges::count(lengths, 0.0), kLeastPivot)) {
    PreparedData prepared{matrix_of(data.comm, data.partition, factor, lengths), std::move(recipe), unit};
    keep_gram_if_small(prepared.matrix, std::move(sigma), std::move(lengths));
    return prepared;
  }

  const Spectrum spectrum = eigensolver.all(sigma);
  const double least = spectrum.values[0];
  // Independent errors of size ε move an eigenvalue by about ε√n.
  if (least < -kPrintedError * std::sqrt(order)) {
    refuse("the matrix is indefinite: as a correlation it has the eigenvalue {:.3g}; compute it from complete samples",
           least);
  }
  const double negligible = kNegligible * std::max(1.0, spectrum.values.back() / 100);
  PreparedData prepared{matrix_of(data.comm, data.partition, part_of_sign(spectrum, 1, negligible), lengths),
                        std::move(recipe), unit};
  prepared.matrix.coarsen_resolution(negligible);
  if (least < -negligible) {
    prepared.negative_part = matrix_of(data.comm, data.partition, part_of_sign(spectrum, -1, negligible), lengths);
  } else {
    keep_gram_if_small(prepared.matrix, std::move(sigma), std::move(lengths));
  }
  if (least < -1e-6) {
    prepared.warnings.push_back(
        fmt::format("the matrix is slightly indefinite (eigenvalue {:.2g} as a correlation); "
                    "variances are those of the matrix as given, and bounds are looser by about that much",
                    least));
  }
  return prepared;
}

DataMatrix reduce_if_tall(const DataMatrix& a, Index components) {
  const Index order = a.variables();
  if (a.knows_gram() || order > thresholds().known_gram ||
      a.comm().allreduce_sum(a.local().storage().stored_values()) < 2 * order * order)
    return a;
  std::optional<DataMatrix> reduced =
      factor_as_on_root(a.comm(), a.partition(), a.gram(index_range(order)), components, kLeastPivot);
  if (!reduced) return a;
  reduced->coarsen_resolution(a.resolution());
  reduced->set_execution(a.execution());
  return std::move(*reduced);
}

bool looks_symmetric(const Dataset& data) {
  const Index order = data.variables();
  if (data.samples() != order) return false;
  Matrix x(order, 2);
  for (Index i = 0; i < 2 * order; ++i) x.values()[i] = KeyedRandom(0).uniform(i) - 0.5;
  const Index count = data.partition.count();
  Matrix products(2, count);
  data.storage->dots(Probe(x, {}), Vector(count).data(), index_range(count), products.data());
  Vector forms(3);
  for (Index j = 0; j < count; ++j) {
    forms[0] += products(0, j) * x(data.partition.first() + j, 1);
    forms[1] += products(1, j) * x(data.partition.first() + j, 0);
    forms[2] += std::abs(products(0, j));
  }
  data.comm.allreduce_sum(forms);
  return std::abs(forms[0] - forms[1]) < 1e-8 * forms[2];
}

}  // namespace spca
