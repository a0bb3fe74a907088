// Heteroskedastic PCA (Zhang, Cai and Wu, 2022): L holds the leading eigenpairs of Σ with its diagonal replaced by that
// of LLᵀ, which starts at 0. Only the diagonal changes from one step to the next, so a block Davidson iteration keeps
// all its products with Σ.
#include "methods/signal/factor_model.hpp"

#include <cmath>

#include "core/profile.hpp"
#include "core/random.hpp"
#include "linalg/linear_algebra.hpp"
#include "methods/common/loadings.hpp"
#include "parallel/subspace.hpp"
#include "parallel/top_k.hpp"

namespace spca {
namespace {

constexpr Index kMostFactorSteps = 60;
constexpr Index kSpareFactors = 2;
constexpr Index kMostBlocks = 4;
/// Over the largest variance: a smaller eigenvalue is rounding error.
constexpr double kNegligibleFactor = 1e-9;

/// For a pair's residual, over its value.
struct Tolerances {
  double to_stop;
  double to_rest;  ///< A pair that is this exact takes no step.
};

/// Sampling moves the pairs by more than this, but few variables can afford better. Among many, a pair that is slow to
/// converge lies close to others, with which sampling has mixed it anyway.
Tolerances tolerances_for(Index variables, Index step, FactorEffort effort) {
  constexpr double kUsual = 0.03;
  constexpr double kFew = 600;
  constexpr Index kMany = 4096;
  constexpr Index kPatience = 5;
  const double first = kUsual * std::min(1.0, static_cast<double>(variables) / kFew);
  if (effort == FactorEffort::thorough) return {first, first / 3};
  const double now = first * static_cast<double>(variables > kMany ? std::max<Index>(1, step + 1 - kPatience) : 1);
  return {now, now};
}

/// ‖Lᵢ‖² for each row.
Vector shared_variances(const Matrix& factors) {
  Vector squares(factors.rows());
  for (Index j = 0; j < factors.columns(); ++j) {
    for (Index i = 0; i < factors.rows(); ++i) squares[i] += square(factors(i, j));
  }
  return squares;
}

class FactorIteration {
 public:
  FactorIteration(const DataMatrix& a, Index count)
      : a_(a),
        count_(count),
        variances_(own_variances(a)),
        removed_(variances_),
        basis_(a.partition().count(), 0),
        images_(basis_),
        factors_(basis_) {}

  const Matrix& factors() const { return factors_; }

  void extend(Matrix directions) {
    if (basis_.columns() >= kMostBlocks * block()) {
      const Matrix kept = pairs_.largest(2 * block()).vectors;
      basis_ = multiply(basis_, kept);
      images_ = multiply(images_, kept);
    }
    const Matrix added = new_directions(a_.comm(), std::move(directions), basis_);
    if (added.columns() == 0) return;
    const Matrix images = a_.transpose_times(a_.times_dense(added), a_.partition().own_range());
    for (Index j = 0; j < added.columns(); ++j) {
      basis_.append(added.column(j));
      images_.append(images.column(j));
    }
  }

  /// Takes the best pairs in the basis, and the diagonal from those. Returns the residuals under that diagonal of
  /// those that are to take a step, or none if all but the spare ones have converged.
  Matrix step(Tolerances tolerances) {
    Matrix images = less_diagonal(images_, basis_);
    const Matrix projected = inner_products(a_.comm(), basis_, images);
    pairs_ = a_.comm().from_root([&] { return symmetric_spectrum(projected); });
    const Spectrum leading = pairs_.largest(block());
    const Matrix vectors = multiply(basis_, leading.vectors);
    take_factors(leading.values, vectors);
    images = less_diagonal(multiply(images_, leading.vectors), vectors);
    Vector squares;
    for (Index j = 0; j < vectors.columns(); ++j) {
      add_scaled(images.column(j), -leading.values[j], vectors.column(j));
      squares.push_back(dot(images.column(j), images.column(j)));
    }
    a_.comm().allreduce_sum(squares);
    const auto beyond = [&](double tolerance) {
      Indices open = index_range(vectors.columns());
      std::erase_if(open, [&](Index j) {
        return squares[j] <= square(std::max(tolerance * std::abs(leading.values[j]), negligible()));
      });
      return open;
    };
    const Indices open = beyond(tolerances.to_stop);
    if (open.empty() || open.back() < vectors.columns() - count_) return {};
    return images.select_columns(beyond(tolerances.to_rest));
  }

  Index block() const { return count_ + kSpareFactors; }

 private:
  double negligible() const { return kNegligibleFactor * square(a_.largest_norm()); }

  Matrix less_diagonal(Matrix images, const Matrix& vectors) const {
    for (Index j = 0; j < images.columns(); ++j) {
      for (Index i = 0; i < images.rows(); ++i) images(i, j) -= removed_[i] * vectors(i, j);
    }
    return images;
  }

  void take_factors(const Vector& values, const Matrix& vectors) {
    factors_ = Matrix(vectors.rows(), 0);
    for (Index j = vectors.columns() - 1; j >= 0 && factors_.columns() < count_ && values[j] > negligible(); --j) {
      factors_.append(vectors.column(j));
      scale(factors_.column(factors_.columns() - 1), std::sqrt(values[j]));
    }
    const Vector shared = shared_variances(factors_);
    for (std::size_t i = 0; i < shared.size(); ++i) removed_[i] = std::max(variances_[i] - shared[i], 0.0);
  }

  const DataMatrix& a_;
  Index count_;
  Vector variances_;
  Vector removed_;  ///< From the diagonal of Σ.
  Matrix basis_;
  Matrix images_;  ///< Σ times the basis.
  Spectrum pairs_;
  Matrix factors_;
};

}  // namespace

Matrix shared_factors(const DataMatrix& a, Index count, std::uint64_t seed, FactorEffort effort) {
  const ProfiledStage stage("factors");
  FactorIteration iteration(a, std::min(count, a.live_variables()));
  Matrix directions(a.partition().count(), iteration.block());
  for (Index j = 0; j < directions.columns(); ++j) {
    const KeyedRandom random = KeyedRandom(seed).stream(-4).stream(j);
    for (const Index variable : a.own_live())
      directions(variable - a.partition().first(), j) = random.uniform(variable) - 0.5;
  }
  for (Index step = 0; step < kMostFactorSteps && directions.columns() > 0; ++step) {
    iteration.extend(std::move(directions));
    directions = iteration.step(tolerances_for(a.live_variables(), step, effort));
  }
  Matrix factors = iteration.factors();
  const Vector shared = shared_variances(factors);
  for (Index i = 0; i < factors.rows(); ++i) {
    // No variable shares more than it has, and one that shares nothing has only rounding errors here.
    const double length = std::sqrt(shared[i]);
    const double most = a.local().norms()[i];
    for (Index j = 0; j < factors.columns(); ++j)
      factors(i, j) *= length > 1e-12 * most ? std::min(most / length, 1.0) : 0;
  }
  return factors;
}

Vector own_noise(const DataMatrix& a, const Matrix& factors) {
  constexpr double kLeastOfOwnVariance = 0.01;
  const Vector variances = own_variances(a);
  Vector noise = shared_variances(factors);
  for (std::size_t i = 0; i < noise.size(); ++i)
    noise[i] = std::max(variances[i] - noise[i], kLeastOfOwnVariance * variances[i]);
  return noise;
}

Vector floored_noise(const DataMatrix& a, const Matrix& factors) {
  constexpr double kLeastOfMedian = 0.5;
  Vector noise = own_noise(a, factors);
  const double median =
      kth_magnitudes(a.comm(), {without_zeros({a.partition().own_range(), noise})}, a.live_variables() / 2 + 1)[0];
  for (double& own : noise) own = own > 0 ? std::max(own, kLeastOfMedian * median) : 0;
  return noise;
}

}  // namespace spca
