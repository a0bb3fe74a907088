#pragma once

#include <optional>
#include <string_view>

#include "kernels/element_type.hpp"

namespace spca {

/// How a file spells its numbers.
struct StoredNumbers {
  /// From NumPy's code for a real type, such as <f8.
  static std::optional<StoredNumbers> from_code(std::string_view code);

  ElementType memory_type() const;
  /// In place, so `values` needs room for the memory type.
  void to_memory_type(char* values, Index count) const;

  char kind = 0;  ///< b, i, u or f.
  Index size = 0;
  bool swapped = false;
};

float from_half(std::uint16_t bits);

}  // namespace spca
