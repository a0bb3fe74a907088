// Nothing here trusts an eigensolver. For any B at all, Σ ⪯ BBᵀ + τI with τ = λmax(Σ − BBᵀ), and a Cholesky factor
// confirms τ. Good eigenpairs only make τ small.
#include "bounds/spectral_cover.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"
#include "core/thresholds.hpp"
#include "linalg/subspace.hpp"
#include "matrix/gram_products.hpp"
#include "methods/common/lanczos.hpp"
#include "storage/dense_storage.hpp"

namespace spca {
namespace {

/// Of the largest eigenvalue. It covers the rounding in the products.
constexpr double kRoundingShare = 1e-9;

/// At least `count` of them, roughly, by ascending value. The vectors are orthonormal.
Spectrum leading_pairs(const Communicator& comm, const Matrix& g, Index count, Eigensolver& eigensolver) {
  constexpr Index kSteps = 4;
  if (g.rows() <= thresholds().whole_spectrum) return eigensolver.all(g);
  Matrix basis(g.rows(), count + count / 4);
  const double size = norm(g.values());
  const KeyedRandom random(0);
  for (Index i = 0; i < std::ssize(basis.values()); ++i) basis.values()[i] = random.uniform(i) - 0.5;
  for (Index step = 0; step < kSteps; ++step) {
    // The ranks share the columns of each product. The start stays in it, so that no direction is lost.
    const Partition shares = Partition::even(comm, basis.columns());
    const Matrix own = basis.select_columns(shares.own_range());
    Matrix image = own.columns() > 0 ? multiply(g, own) : own;
    add_scaled(image.values(), 1e-4 * size, own.values());
    basis = Matrix(g.rows(), basis.columns(), comm.allgatherv(to_vector(image.values())));
    basis = comm.from_root([&] { return new_directions(basis); });
  }
  Spectrum pairs = eigensolver.all(comm.from_root([&] { return transpose_multiply(basis, multiply(g, basis)); }));
  pairs.vectors = comm.from_root([&] { return multiply(basis, pairs.vectors); });
  return pairs;
}

/// A number that no eigenvalue exceeds. `size` is that of the terms that the matrix was summed from.
double confirmed_ceiling(const Matrix& symmetric, double size) {
  Vector start;
  for (Index i = 0; i < symmetric.rows(); ++i) start.push_back(KeyedRandom(1).uniform(i) - 0.5);
  const auto apply = [&](Values v) { return transpose_multiply(symmetric, v); };
  const double estimate = std::max(lanczos({}, apply, start, 1e-4, 120).value, 0.0);
  for (const double margin : {1e-3, 0.02, 0.5}) {
    const double candidate = estimate * (1 + margin) + kRoundingShare * size;
    Matrix gap = symmetric;
    scale(gap.values(), -1);
    for (Index i = 0; i < gap.rows(); ++i) gap(i, i) += candidate;
    if (is_positive_definite(std::move(gap))) return candidate + kRoundingShare * size;
  }
  return norm(symmetric.values()) + kRoundingShare * size;
}

}  // namespace

bool SpectralCover::prepare(Eigensolver& eigensolver, const Deadline& deadline) {
  if (b_) return true;
  const Communicator& comm = a_.comm();
  const auto side = static_cast<double>(order());
  // Columns of few entries cost little.
  const auto stored = static_cast<double>(comm.allreduce_sum(a_.local().storage().stored_values()));
  const double forming =
      a_.knows_gram() ? 0 : 0.3 * side * std::min(static_cast<double>(a_.samples() * a_.variables()), 6 * stored);
  if (order() > kLargestOrder ||
      !deadline.affords(forming / comm.size() + square(side) * (5 * kMostPairs + side / 8), 1))
    return false;

  const bool is_over_samples = a_.samples() < a_.variables();
  Matrix g = is_over_samples ? outer_gram(a_, a_.own_live()) : a_.gram(index_range(a_.variables()));
  comm.bcast_values(g.values());
  const Spectrum pairs = leading_pairs(comm, g, kMostPairs + 1, eigensolver);
  const Index count = std::min(kMostPairs, std::ssize(pairs.values) - 1);
  const Index first = std::ssize(pairs.values) - count;
  const double level = std::max(pairs.values[first - 1], 0.0);
  const Matrix y = pairs.vectors.select_columns(index_range(count, first));
  // The share of each eigenvalue that stays in the remainder.
  const auto kept = [&](Index j) { return pairs.values[first + j] > level ? level / pairs.values[first + j] : 1; };
  const Indices own = a_.partition().own_range();
  const double size = norm(g.values());
  if (count == 0) {
    b_ = Matrix(std::ssize(own), 0);
  } else if (is_over_samples) {
    // With M = I − YSYᵀ and S = 1 − √kept, Σ = (MA)ᵀMA + AᵀY(1 − kept)YᵀA, and (MA)ᵀMA has the eigenvalues of MGM.
    b_ = a_.transpose_times(scaled_columns(y, [&](Index j) { return std::sqrt(1 - kept(j)); }), own);
    if (comm.is_root()) {
      const Matrix ys = scaled_columns(y, [&](Index j) { return 1 - std::sqrt(kept(j)); });
      // MGM = G − YS·Hᵀ − H·(YS)ᵀ, with H = GY − ½·YS·YᵀGY.
      Matrix h = multiply(g, y);
      add_scaled(h.values(), -0.5, multiply(ys, transpose_multiply(y, h)).values());
      add_scaled(g.values(), -2, multiply_transposed(ys, h).values());
      symmetrize(g);
    }
  } else {
    const Matrix b =
        scaled_columns(y, [&](Index j) { return std::sqrt(std::max(pairs.values[first + j], 0.0) * (1 - kept(j))); });
    b_ = b.transposed().select_columns(own).transposed();
    if (comm.is_root()) add_scaled(g.values(), -1, multiply_transposed(b, b).values());
  }
  tau_ = comm.from_root([&] { return confirmed_ceiling(g, size) + skew_of(y) * size; });
  return true;
}

// The deflated Σ is Σ − PPᵀ ⪯ NJNᵀ + τI, with N = [B P] and J = diag(1, −1). For any T, the eigenvalues of
// N(J − TTᵀ)Nᵀ are those of F(J − TTᵀ)Fᵀ, or 0, where FᵀF = NᵀN. T is chosen so that those are small, and Cᵀ = NT.
LowRankCeiling SpectralCover::ceiling_for(const DataMatrix& deflated, Index rows, Eigensolver& eigensolver) const {
  const Communicator& comm = a_.comm();
  const LocalColumns& columns = deflated.local();
  const Index own = columns.count();
  const Index positive = b_->columns();
  Matrix n(own, positive + columns.left().columns() - a_.local().left().columns());
  std::ranges::copy(b_->values(), n.data());
  for (Index j = positive; j < n.columns(); ++j)
    std::ranges::copy(columns.right(a_.local().left().columns() + j - positive), n.column(j).begin());
  for (Index j = 0; j < n.columns(); ++j) {
    for (Index i = 0; i < own; ++i) n(i, j) *= columns.norms()[i] > 0 ? 1 : 0;
  }
  Matrix c(1, own);
  double tau = tau_;
  Matrix h = own > 0 && n.columns() > 0 ? inner_gram(n) : Matrix(n.columns(), n.columns());
  comm.allreduce_sum(h.values());
  if (const double size = norm(h.values()); size > 0) {
    const Spectrum lengths = eigensolver.all(h);
    // With FᵀF above NᵀN despite rounding, N = WF for some ‖W‖ ≤ 1.
    const auto root = [&](Index j) { return std::sqrt(std::max(lengths.values[j], 0.0) + 1e-11 * size); };
    const Matrix f = scaled_columns(lengths.vectors, root).transposed();
    Matrix k = multiply_transposed(scaled_columns(f, [&](Index j) { return j < positive ? 1 : -1; }), f);
    // Where the two signs cancel, rounding leaves the triangles far apart for K's size.
    mirror_lower(k);
    const Spectrum pairs = eigensolver.all(k);
    const Index count = std::min(rows, k.rows());
    const Index first = k.rows() - count;
    const double level = first > 0 ? std::max(pairs.values[first - 1], 0.0) : 0;
    const Matrix wanted = scaled_columns(pairs.vectors.select_columns(index_range(count, first)), [&](Index j) {
      return std::sqrt(std::max(pairs.values[first + j] - level, 0.0));
    });
    // T = F⁺ · wanted. Directions in which N is too short to invert are left out, and count in the remainder.
    const auto inverse_root = [&](Index j) { return lengths.values[j] > 1e-5 * size ? 1 / root(j) : 0; };
    const Matrix t = comm.from_root([&] { return multiply(scaled_columns(lengths.vectors, inverse_root), wanted); });
    const Matrix ft = multiply(f, t);
    Matrix remainder = k;
    add_scaled(remainder.values(), -1, multiply_transposed(ft, ft).values());
    // ‖T‖² is at most about 1e5, which magnifies the rounding in NᵀN.
    tau += comm.from_root([&] { return confirmed_ceiling(remainder, 100 * size); });
    c = own > 0 ? multiply(n, t).transposed() : Matrix(count, 0);
  }
  Vector norms;
  for (Index j = 0; j < own; ++j) norms.push_back(norm(c.column(j)));
  DataMatrix low_rank(comm, deflated.partition(),
                      LocalColumns(DenseStorage::copy_of(c), Vector(own), Vector(own, 1), std::move(norms)));
  low_rank.set_execution(deflated.execution());
  return {std::move(low_rank), tau};
}

}  // namespace spca
