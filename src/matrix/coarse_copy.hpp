#pragma once

#include "kernels/coarse.hpp"
#include "matrix/local_columns.hpp"

namespace spca {

/// A matrix as small integers, with each column's error. With â the copy of a column,
///   |aᵀx − âᵀx̂| ≤ ‖a − â‖‖x‖ + ‖â‖‖x − x̂‖,
/// which shows of most columns that they cannot pass a threshold.
class CoarseCopy {
 public:
  CoarseCopy(std::unique_ptr<ByteCodes> codes, Index columns);

  const ByteCodes& codes() const { return *codes_; }

  /// Must have covered a column before it is used.
  void fill(const LocalColumns& columns, Index begin, Index end);

  struct Scratch {
    std::vector<std::int32_t> products;
    Vector errors;
    Vector lengths;
  };

  /// tile[j · probe.width + l] ≥ |a_{listed[j]}ᵀxₗ|.
  void ceilings(const LocalColumns& columns, const Probe& probe, const CoarseProbe& rounded, IndexSpan listed,
                Scratch& scratch, double* tile) const;
  /// Sets each entry's value to a closer bound on its product's magnitude, by a finer rounding of the probe. `side` is
  /// 1 for a ceiling, and −1 for a floor.
  void finer_bounds(const LocalColumns& columns, const Probe& probe, const CoarseProbe& finer, std::span<Entry> entries,
                    double side) const;

 private:
  std::unique_ptr<ByteCodes> codes_;
  Vector steps_;
  Vector shifts_;  ///< The offset less the centre.
  Vector errors_;
};

}  // namespace spca
