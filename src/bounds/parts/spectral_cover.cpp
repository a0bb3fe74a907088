// Nothing here trusts an eigensolver. For any B at all, Σ ⪯ BBᵀ + τI with τ = λmax(Σ − BBᵀ), and a Cholesky factor
// confirms τ. Good eigenpairs only make τ small.
#include "bounds/parts/spectral_cover.hpp"

#include <algorithm>
#include <cmath>

#include "bounds/parts/confirmed_ceiling.hpp"
#include "core/random.hpp"
#include "core/thresholds.hpp"
#include "matrix/gram_products.hpp"
#include "matrix/square_factor.hpp"
#include "parallel/subspace.hpp"

namespace spca {
namespace {

/// `count` of them, roughly, or all that there are. The vectors are dealt, and orthonormal.
Spectrum leading_pairs(const CyclicMatrix& g, Index count, Eigensolver& eigensolver) {
  constexpr Index kSteps = 4;
  const CyclicLayout& layout = g.layout();
  count = std::min(count, g.order());
  if (g.order() <= thresholds().whole_spectrum) {
    const CyclicSpectrum all = eigensolver.all(g);
    return {to_vector(Values(all.values).last(count)),
            layout.dealt(all.vectors.whole_columns(index_range(count, g.order() - count)))};
  }
  Matrix basis(std::ssize(layout.own()), count + count / 4);
  const double size = g.norm();
  for (Index j = 0; j < basis.columns(); ++j) {
    for (Index i = 0; i < basis.rows(); ++i)
      basis(i, j) = KeyedRandom(0).uniform(j * g.order() + layout.own()[i]) - 0.5;
  }
  for (Index step = 0; step < kSteps; ++step) {
    // The start stays in each product, so that no direction is lost.
    Matrix image = g.transpose_times_dealt(basis);
    add_scaled(image.values(), 1e-4 * size, basis.values());
    basis = new_directions(layout.comm(), std::move(image));
  }
  Matrix projected = inner_products(layout.comm(), basis, g.transpose_times_dealt(basis));
  symmetrize(projected);
  Spectrum pairs = eigensolver.all(projected).largest(count);
  pairs.vectors = multiply(basis, pairs.vectors);
  return pairs;
}

}  // namespace

bool SpectralCover::prepare(Eigensolver& eigensolver, const Deadline& deadline) {
  if (b_) return true;
  if (!eigensolver.has_room(order(), kMatrices)) return false;
  const Communicator& comm = a_.comm();
  const CyclicLayout layout = eigensolver.layout(order());
  const auto side = static_cast<double>(order());
  // Columns of few entries cost little.
  const auto stored = static_cast<double>(comm.allreduce_sum(a_.local().storage().stored_values()));
  const double forming =
      a_.knows_gram() ? 0 : 0.3 * side * std::min(static_cast<double>(a_.samples() * a_.variables()), 6 * stored);
  if (!deadline.affords(forming / comm.size() + square(side) * (5 * kMostPairs + side / 8) / layout.holders(), 1))
    return false;

  CyclicMatrix g = smaller_gram(a_, layout);
  const Spectrum pairs = leading_pairs(g, kMostPairs + 1, eigensolver);
  const Index count = std::ssize(pairs.values) - 1;
  const double level = std::max(pairs.values[0], 0.0);
  const Matrix y = pairs.vectors.select_columns(index_range(count, 1));
  // The share of each eigenvalue that stays in the remainder.
  const auto kept = [&](Index j) { return pairs.values[j + 1] > level ? level / pairs.values[j + 1] : 1; };
  const Indices own = a_.partition().own_range();
  const double size = g.norm();
  Matrix b(std::ssize(own), count);
  if (a_.samples() < a_.variables()) {
    // With M = I − YSYᵀ and S = 1 − √kept, Σ = (MA)ᵀMA + AᵀY(1 − kept)YᵀA, and (MA)ᵀMA has the eigenvalues of MGM.
    layout.for_each_whole(scaled_columns(y, [&](Index j) { return std::sqrt(1 - kept(j)); }),
                          [&](Index first, const Matrix& columns) {
                            const Matrix products = a_.transpose_times(columns, own);
                            std::ranges::copy(products.values(), b.data() + first * b.rows());
                          });
    const Matrix ys = scaled_columns(y, [&](Index j) { return 1 - std::sqrt(kept(j)); });
    // MGM = G − YS·Hᵀ − H·(YS)ᵀ, with H = GY − ½·YS·YᵀGY.
    Matrix h = g.transpose_times_dealt(y);
    add_scaled(h.values(), -0.5, multiply(ys, inner_products(layout.comm(), y, h)).values());
    g.add_product(-1, ys, h);
    g.add_product(-1, h, ys);
  } else {
    const Matrix dealt =
        scaled_columns(y, [&](Index j) { return std::sqrt(std::max(pairs.values[j + 1], 0.0) * (1 - kept(j))); });
    layout.for_each_whole(dealt, [&](Index first, const Matrix& columns) {
      for (Index j = 0; j < columns.columns(); ++j)
        std::ranges::copy(columns.column(j).subspan(a_.partition().first(), own.size()), b.column(first + j).begin());
    });
    g.add_product(-1, dealt, dealt);
  }
  Matrix skew = inner_products(layout.comm(), y, y);
  for (Index j = 0; j < count; ++j) skew(j, j) -= 1;
  tau_ = confirmed_ceiling(std::move(g), size) + norm(skew.values()) * size;
  b_ = std::move(b);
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
    tau += comm.from_root([&] { return confirmed_ceiling({{{}, k.rows(), 1}, std::move(remainder)}, 100 * size); });
    c = own > 0 ? multiply(n, t).transposed() : Matrix(count, 0);
  }
  return {matrix_of_columns(deflated, deflated.partition(), c), tau};
}

}  // namespace spca
