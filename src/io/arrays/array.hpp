#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <optional>

#include "core/matrix.hpp"
#include "core/text.hpp"
#include "kernels/element_type.hpp"

namespace spca {

struct Array;

/// The largest Index if that overflows, or an extent is negative.
inline Index count_of_values(IndexSpan shape) {
  Index total = 1;
  for (const Index size : shape) {
    if (size < 0 || __builtin_mul_overflow(total, size, &total)) return std::numeric_limits<Index>::max();
  }
  return total;
}

/// Text or numbers; the other is empty.
struct Attribute {
  std::string text = {};
  Vector numbers = {};
  bool is_integer = false;
};

struct Dimension {
  std::string name = {};                         ///< Empty if the file gives none.
  std::shared_ptr<const Array> coordinate = {};  ///< A list as long as the dimension, or null.
};

/// An array of any number of dimensions, whichever kind of file holds it. The last dimension varies fastest.
struct Array {
  std::string path = {};
  std::string place = {};  ///< For messages.
  Indices shape = {};
  Indices chunk = {};                    ///< Empty if it is not chunked.
  std::optional<ElementType> type = {};  ///< The narrowest that holds its values; nothing if they are not real numbers.
  Index element_size = 0;                ///< In the file.
  bool is_integer = false;
  bool is_signed = false;
  bool is_netcdf = false;  ///< Then what was never written holds netCDF's default fill.

  std::function<void(const Indices& start, const Indices& count, ElementType type, void* out)> read = {};
  std::function<Names()> read_texts = {};  ///< Null unless it is a list of texts.
  std::function<std::optional<Attribute>(const std::string& name)> attribute = [](const std::string& /*name*/) {
    return std::nullopt;
  };
  std::function<std::vector<Dimension>()> dimensions = {};
  /// Another array of the same file, by the name that an attribute gives it.
  std::function<std::optional<Array>(const std::string& name)> neighbour = {};

  std::string text_attribute(const std::string& name) const { return attribute(name).value_or(Attribute()).text; }
};

/// netCDF keeps a list of texts as a matrix of letters. This makes it that list.
inline void take_as_texts(Array& letters, const std::function<std::string()>& read_all) {
  const Index width = letters.shape.back();
  letters.shape.pop_back();
  letters.dimensions = [both = letters.dimensions] { return std::vector{both()[0]}; };
  letters.read_texts = [=, count = letters.shape[0]] {
    const std::string all = read_all();
    return column_of(index_range(count), [&](Index i) { return std::string(all.substr(i * width, width).c_str()); });
  };
}

/// Whether an array of letters has such a shape. A header may claim any, and real lists of names are far smaller.
inline bool is_list_of_texts(IndexSpan shape) {
  return shape.size() == 2 && shape[1] > 0 && count_of_values(shape) <= Index{1} << 28;
}

}  // namespace spca
