#include "matrix/coarse_copy.hpp"

#include <algorithm>
#include <cmath>

namespace spca {

CoarseCopy::CoarseCopy(std::unique_ptr<ByteCodes> codes, Index columns)
    : codes_(std::move(codes)), steps_(columns), shifts_(columns), errors_(columns) {}

void CoarseCopy::fill(const LocalColumns& columns, Index begin, Index end) {
  for (Index j = begin; j < end; ++j) {
    const kernels::Quantization copy = codes_->encode(j);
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
  codes_->dots(probe, rounded, listed, scratch.products.data());
  kernels::coarse_estimates(scratch.products.data(), rounded.width, listed,
                            {steps_.data(), shifts_.data(), rounded.scales.data(), rounded.sums.data()}, probe.width,
                            tile);
  columns.weigh_and_deflate(probe, listed, tile);
  for (std::size_t j = 0; j < listed.size(); ++j) {
    scratch.errors[j] = errors_[listed[j]] * columns.weights()[listed[j]];
    scratch.lengths[j] = columns.undeflated_norms()[listed[j]] + scratch.errors[j];
  }
  kernels::add_margins(tile, std::ssize(listed), probe.width, scratch.errors.data(), rounded.reaches.data(),
                       scratch.lengths.data(), rounded.misses.data());
}

void CoarseCopy::finer_bounds(const LocalColumns& columns, const Probe& probe, const CoarseProbe& finer,
                              std::span<Entry> entries, double side) const {
  codes_->finer_products(finer, entries);
  for (Entry& entry : entries)
    entry.value =
        steps_[entry.column] * finer.scales[entry.lane] * entry.value + shifts_[entry.column] * finer.sums[entry.lane];
  columns.weigh_and_deflate(probe, entries);
  for (Entry& entry : entries) {
    const double error = errors_[entry.column] * columns.weights()[entry.column];
    entry.value =
        std::abs(entry.value) + side * (error * finer.reaches[entry.lane] +
                                        (columns.undeflated_norms()[entry.column] + error) * finer.misses[entry.lane]);
  }
}

}  // namespace spca
