#include "storage/probe.hpp"
#include "kernels/combination.hpp"

#include <algorithm>
#include <cmath>

namespace spca {

Probe::Probe(const Matrix& x, const Matrix& deflation_basis, Values row_factors, bool across_lanes)
    : lanes(x.columns()),
      width(is_batch() ? round_up(lanes, kVectorDoubles) : lanes),
      by_lane(x.rows(), lanes),
      sums(width),
      norms(width),
      deflation_products(width, deflation_basis.columns()) {
  for (Index l = 0; l < lanes; ++l) {
    const std::span<double> lane(by_lane.data(l), x.rows());
    std::ranges::copy(x.column(l), lane.begin());
    scale_each(lane, row_factors);
    sums[l] = kernels::quick_total(lane);
    norms[l] = std::sqrt(kernels::quick_dot(x.column(l), x.column(l)));
    for (Index d = 0; d < deflation_basis.columns(); ++d) {
      deflation_products(l, d) = kernels::quick_dot(x.column(l), deflation_basis.column(d));
    }
  }
  if (!is_batch() || !across_lanes) return;
  by_sample = Panel(lanes, x.rows());
  for (Index i = 0; i < x.rows(); ++i) {
    for (Index l = 0; l < lanes; ++l) by_sample.data(i)[l] = by_lane.data(l)[i];
  }
}

}  // namespace spca
