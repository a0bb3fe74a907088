// d'Aspremont, Bach and El Ghaoui (2008), §6.2. δ_S = max(λmax − 1, 1 − λmin) over S-sparse vectors. The first is
// sparse PCA of FᵀF, and the second of αI − FᵀF for an α above its eigenvalues.
#include "analysis/rip.hpp"

#include <algorithm>

#include "bounds/bounds.hpp"
#include "core/checks.hpp"
#include "matrix/square_factor.hpp"

namespace spca {
namespace {

/// Past this many variables, only λmin ≥ 0 is used.
constexpr Index kLargestFlippedOrder = 4096;

class SparseEigenvalues {
 public:
  SparseEigenvalues(const DataMatrix& f, const Run& run) : f_(f), run_(run) {
    if (f.variables() > kLargestFlippedOrder) return;
    Matrix m = f.gram(index_range(f.variables()));
    alpha_ = 1.001 * principal_component(f).value;
    scale(m.values(), -1);
    for (Index i = 0; i < m.rows(); ++i) m(i, i) += alpha_;
    if (f.comm().from_root([&] { return is_positive_definite(m); }))
      flipped_ = factor_of(f.comm(), f.partition(), std::move(m));
  }

  Interval largest(Index k, const Deadline& deadline) const {
    const Proof proof = search_and_prove(f_, run_, k, {}, deadline);
    return {proof.incumbent().value, proof.bound()};
  }

  Interval smallest(Index k, const Deadline& deadline) const {
    if (k > f_.samples() || f_.live_variables() < f_.variables()) return {0, 0};
    if (!flipped_) {
      const Vector& norms = f_.local().norms();
      return {0, square(-f_.comm().allreduce_max(norms.empty() ? -HUGE_VAL : -std::ranges::min(norms)))};
    }
    const Proof proof = search_and_prove(*flipped_, run_, k, {}, deadline);
    return {std::max(alpha_ - proof.bound(), 0.0), alpha_ * (1 + 1e-12) - proof.incumbent().value};
  }

 private:
  const DataMatrix& f_;
  const Run& run_;
  double alpha_ = 0;
  std::optional<DataMatrix> flipped_;
};

}  // namespace

IsometryResult restricted_isometry(const PreparedData& data, const Run& run, Index sparsity) {
  const DataMatrix f = reduce_if_tall(data.matrix);
  if (sparsity < 1 || sparsity > f.variables())
    refuse("`cardinality` must be from 1 to {}, the number of variables", f.variables());
  const Deadline deadline = run.deadline(f.comm());
  const SparseEigenvalues eigenvalues(f, run);
  const double unit = square(data.unit);
  IsometryResult result;
  for (Index multiple = 1; multiple <= 3; ++multiple) {
    const Index k = std::min(multiple * sparsity, f.variables());
    run.monitor.begin(fmt::format("sparsity {}", k), multiple - 1, 3);
    // Once the condition is lost, the higher constants get only the bounds that cost no time.
    const Deadline share = deadline.share(result.condition_fails() ? 0 : multiple == 3 ? 1 : 0.6);
    const Interval top = eigenvalues.largest(k, share.share(0.5));
    const Interval bottom = eigenvalues.smallest(k, share);
    Interval delta{std::max({top.lower * unit * (1 - 1e-12) - 1, 1 - bottom.upper * unit, 0.0}),
                   std::max(top.upper * unit - 1, 1 - bottom.lower * unit)};
    // The constants grow with the sparsity.
    if (multiple > 1) delta.lower = std::max(delta.lower, result.constants[multiple - 2].lower);
    require_consistent(delta.lower, delta.upper, "an isometry constant exceeds its bound");
    for (Index later = multiple - 1; later < 3; ++later) result.constants[later] = delta;
  }
  return result;
}

}  // namespace spca
