#pragma once

#include <cmath>
#include <memory>

#include "kernels/coarse.hpp"
#include "storage/probe.hpp"

namespace spca {

/// A probe rounded to small integers: xₗ is about x̂ₗ = scales[l] · integers.
struct CoarseProbe {
  CoarseProbe(const Probe& probe, Index product_width, Index bytes)
      : width(product_width),
        integers(bytes),
        scales(probe.width),
        sums(probe.width),
        misses(probe.width),
        reaches(probe.norms) {}

  /// For a lane whose integers have this total, and leave errors with this sum of squares.
  void set_lane(const Probe& probe, Index l, double scale, double total, double squares) {
    scales[l] = scale;
    sums[l] = scale * total;
    misses[l] = scale * std::sqrt(squares) + 1e-9 * probe.norms[l];
  }

  Index width;  ///< Of its integer products.
  Buffer integers;
  Vector scales;
  Vector sums;     ///< 1ᵀx̂ₗ.
  Vector misses;   ///< ‖xₗ − x̂ₗ‖, and room for rounding.
  Vector reaches;  ///< The most that the norm of xₗ can be on the rows in which a column's codes are inexact.
  std::unique_ptr<CoarseProbe> finer;  ///< A closer rounding, if the codes have one.
};

/// A storage's columns as small integers, whose products are quick and exact. The storage must outlive this.
class ByteCodes {
 public:
  virtual ~ByteCodes() = default;

  /// Must have been called for a column before its codes are used.
  virtual kernels::Quantization encode(Index column) = 0;
  virtual CoarseProbe round(const Probe& probe) const = 0;
  /// out[j · rounded.width + l] = the codes of columns[j] · the integers of lane l.
  virtual void dots(const Probe& probe, const CoarseProbe& rounded, IndexSpan columns, std::int32_t* out) const = 0;
  /// Sets each entry's value to its column's codes · its lane's integers in a finer rounding.
  virtual void finer_products(const CoarseProbe& /*finer*/, std::span<Entry> /*entries*/) const {}
  /// Where a larger share of the products must be taken in full anyway, the codes only add work.
  virtual double most_survivors(const Probe& probe) const = 0;
};

/// Dense columns at 8 bits a value; null where that would be no quicker to read. Unsigned bytes are their own codes.
std::unique_ptr<ByteCodes> dense_byte_codes(const kernels::DenseView& source, Index columns);

}  // namespace spca
