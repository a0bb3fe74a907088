#pragma once

#include "kernels/coarse.hpp"
#include "matrix/local_columns.hpp"

namespace spca {

/// A probe rounded to 16 bits: xₗ is about x̂ₗ = scales[l] · integers.
struct CoarseProbe {
  explicit CoarseProbe(const Probe& probe);

  Index width;  ///< Of its integer products.
  Buffer integers;
  Vector scales;
  Vector sums;    ///< 1ᵀx̂ₗ.
  Vector misses;  ///< ‖xₗ − x̂ₗ‖, and room for rounding.
};

/// A dense matrix at 8 bits a value, with each column's error. With â the copy of a column,
///   |aᵀx − âᵀx̂| ≤ ‖a − â‖‖x‖ + ‖â‖‖x − x̂‖,
/// which shows of most columns that they cannot pass a threshold.
class CoarseCopy {
 public:
  CoarseCopy(ByteCodes codes, Index columns);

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

 private:
  ByteCodes codes_;
  Vector steps_;
  Vector shifts_;  ///< The offset less the centre.
  Vector errors_;
};

}  // namespace spca
