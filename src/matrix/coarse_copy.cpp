#include "matrix/coarse_copy.hpp"

#include <algorithm>
#include <cmath>

namespace spca {

CoarseProbe::CoarseProbe(const Probe& probe)
    : width(probe.is_batch() ? round_up(probe.lanes, kernels::kCoarseBlock / 2) : probe.lanes),
      scales(probe.width),
      sums(probe.width),
      misses(probe.width) {
  const Index rows = std::ssize(probe.by_lane[0]);
  const Index padded = round_up(rows, kernels::kCoarseBlock);
  integers = Buffer(2 * padded * width);
  for (Index l = 0; l < probe.lanes; ++l) {
    const Values x = probe.by_lane[l];
    double largest = 0;
    for (const double value : x) largest = std::max(largest, std::abs(value));
    if (largest == 0) continue;
    // No value passes 16 bits, and no sum of products with bytes passes 31, since ‖x‖₁ ≤ √rows · ‖x‖.
    scales[l] = std::max(largest / 32000, std::sqrt(rows) * probe.norms[l] / 4e6);
    const double inverse = 1 / scales[l];
    for (Index i = 0; i < rows; ++i) {
      const auto code = static_cast<std::int16_t>(x[i] * inverse + std::copysign(0.5, x[i]));
      integers.as<std::int16_t>()[probe.is_batch() ? 2 * (i / 2 * width + l) + i % 2 : l * padded + i] = code;
      sums[l] += code;
      misses[l] += square(x[i] * inverse - code);
    }
    sums[l] *= scales[l];
    misses[l] = scales[l] * std::sqrt(misses[l]) + 1e-9 * probe.norms[l];
  }
}

CoarseCopy::CoarseCopy(ByteCodes codes, Index columns)
    : codes_(std::move(codes)), steps_(columns), shifts_(columns), errors_(columns) {}

void CoarseCopy::fill(const LocalColumns& columns, Index begin, Index end) {
  for (Index j = begin; j < end; ++j) {
    const kernels::Quantization copy = codes_.encode(j);
    steps_[j] = copy.step;
    shifts_[j] = copy.offset - columns.centers()[j];
    // The second term covers the rounding in these sums.
    errors_[j] = copy.error * (1 + 1e-9) + 1e-12 * (255 * copy.step + std::abs(shifts_[j])) * std::sqrt(columns.rows());
  }
}

void CoarseCopy::ceilings(const LocalColumns& columns, const Probe& probe, const CoarseProbe& rounded, IndexSpan listed,
                          Scratch& scratch, double* tile) const {
  if (scratch.errors.size() < listed.size())
    scratch = {std::vector<std::int32_t>(listed.size() * rounded.width), Vector(listed.size()), Vector(listed.size())};
  const auto dots = probe.is_batch() ? kernels::coarse_batch_dots : kernels::coarse_dots;
  dots(codes_.view(), listed, rounded.integers.as<std::int16_t>(), rounded.width, scratch.products.data());
  kernels::coarse_estimates(scratch.products.data(), rounded.width, listed,
                            {steps_.data(), shifts_.data(), rounded.scales.data(), rounded.sums.data()}, probe.width,
                            tile);
  columns.weigh_and_deflate(probe, listed, tile);
  for (std::size_t j = 0; j < listed.size(); ++j) {
    scratch.errors[j] = errors_[listed[j]] * columns.weights()[listed[j]];
    scratch.lengths[j] = columns.undeflated_norms()[listed[j]] + scratch.errors[j];
  }
  kernels::add_margins(tile, std::ssize(listed), probe.width, scratch.errors.data(), probe.norms.data(),
                       scratch.lengths.data(), rounded.misses.data());
}

}  // namespace spca
