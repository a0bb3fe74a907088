#pragma once

#include "kernels/coarse.hpp"

namespace spca {

/// Dense columns at 8 bits a value. Columns of unsigned bytes are their own codes. The source must outlive this.
class ByteCodes {
 public:
  static bool suits(const kernels::DenseView& source);
  ByteCodes(const kernels::DenseView& source, Index columns);

  const kernels::DenseView& view() const { return codes_; }
  /// Must have been called for a column before its codes are used.
  kernels::Quantization encode(Index column);

 private:
  kernels::DenseView source_;
  kernels::DenseView codes_;
  Buffer buffer_;
};

}  // namespace spca
