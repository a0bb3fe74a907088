#pragma once

#include <cmath>

#include "io/arrays/array.hpp"

namespace spca {

/// The CF conventions: value = stored · scale_factor + add_offset, unless the stored number is a mark for missing, or
/// lies outside the valid range.
struct Packing {
  /// Nothing if the stored numbers are the values. An attribute that cannot be applied gets a warning.
  static std::optional<Packing> of(const Array& array, Names& warnings);

  bool rescales() const { return factor != 1 || offset != 0; }

  template <class Real>
  void unpack(std::span<Real> values) const {
    for (Real& value : values) {
      const double stored = value < 0 ? value + wrap : value;
      bool is_missing = stored < least || stored > most;
      for (const double mark : missing_marks) is_missing |= stored == mark;
      value = static_cast<Real>(is_missing ? NAN : stored * factor + offset);
    }
  }

  double factor = 1;
  double offset = 0;
  double wrap = 0;  ///< What a negative number lacks, if the array is marked as unsigned.
  // These are in the units in which the values are stored.
  Vector missing_marks = {};
  double least = -HUGE_VAL;
  double most = HUGE_VAL;
};

/// What netCDF leaves in values that were never written. Bytes have no value to spare, so their fill is data.
double default_fill(const Array& array);

}  // namespace spca
