#pragma once

#include "core/matrix.hpp"
#include "kernels/panel.hpp"

namespace spca {

/// The vectors x₁, x₂, ... (lanes) that one pass multiplies the columns by, laid out once for that pass.
struct Probe {
  /// From this many lanes on, a pass runs across the lanes rather than along the samples.
  static constexpr Index kBatchFrom = 7;

  /// With `row_factors`, the stored values meet each lane times those; its norm and deflations do not.
  Probe(const Matrix& x, const Matrix& deflation_basis, Values row_factors = {}, bool across_lanes = true);

  bool is_batch() const { return lanes >= kBatchFrom; }

  Index lanes;
  Index width;  ///< Values a column has in a tile: the lanes, padded to whole vectors in a batch.
  Panel by_lane;
  Panel by_sample;            ///< Only for a batch that is read across the lanes.
  Vector sums;                ///< 1ᵀxₗ.
  Vector norms;               ///< ‖xₗ‖.
  Matrix deflation_products;  ///< XᵀU, width × deflations.
};

}  // namespace spca
