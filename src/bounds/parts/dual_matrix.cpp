#include "bounds/parts/dual_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/thresholds.hpp"

namespace spca {

void make_feasible(std::span<double> y, Values a, double rho) {
  // t·yyᵀ is feasible from t = ρd / ((aᵀy)² − d‖y‖²) up, with d = ‖a‖² − ρ. The denominator cancels, so the most
  // that rounding can have added to it is taken off.
  const double a_squared = dot(a, a);
  const double y_squared = dot(y, y);
  const double d = std::max(a_squared - rho, 0.0);
  const double error =
      (static_cast<double>(a.size()) + 32) * std::numeric_limits<double>::epsilon() * a_squared * y_squared;
  const double denominator = square(dot(a, y)) - d * y_squared - error;
  if (denominator > 0 && std::isfinite(denominator) && rho * y_squared < 1e3 * denominator) {
    scale(y, std::sqrt(rho * d / denominator));
  } else {
    std::ranges::copy(a, y.begin());
    scale(y, std::sqrt(d / a_squared));
  }
}

void for_each_block_above(const DataMatrix& a, double rho, const std::function<void(Matrix)>& visit) {
  Indices own = a.own_live();
  std::erase_if(own, [&](Index i) { return square(a.norm_of(i)) * (1 + 1e-10) <= rho; });
  const Indices local = a.partition().local(own);
  const Index step = std::clamp<Index>(thresholds().gathered_values / a.samples(), 1, 2048);
  const Index most = -a.comm().allreduce_min(-std::ssize(local));
  for (Index first = 0; first < most; first += step) {
    const IndexSpan rest = IndexSpan(local).subspan(std::min(first, std::ssize(local)));
    visit(a.local().decode(rest.first(std::min(step, std::ssize(rest)))));
  }
}

double dual_flops(const DataMatrix& a) {
  return square(a.samples()) * (0.5 * static_cast<double>(a.live_variables()) + 3 * static_cast<double>(a.samples()));
}

}  // namespace spca
