#include "io/arrays/packing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

namespace spca {
namespace {

double count_of_integers(const Array& array) { return std::ldexp(1.0, 8 * static_cast<int>(array.element_size)); }

/// Reads an array's attributes in the units in which its values are stored.
class PackingReader {
 public:
  PackingReader(const Array& array, Names& warnings) : array_(array), warnings_(warnings) {}

  Packing read() {
    const std::string mark = array_.text_attribute("_Unsigned");
    if (array_.is_integer && array_.is_signed && (mark == "true" || mark == "True"))
      packing_.wrap = count_of_integers(array_);
    for (const double value : numbers("scale_factor", 1)) packing_.factor = value;
    for (const double value : numbers("add_offset", 1)) packing_.offset = value;
    read_missing_marks();
    read_valid_range();
    return packing_;
  }

 private:
  void read_missing_marks() {
    Vector marks = numbers("_FillValue", 1);
    // Read as unsigned, the default fill lies in the middle of the data.
    if (marks.empty() && packing_.wrap == 0) marks = {default_fill(array_)};
    for (const double mark : numbers("missing_value")) marks.push_back(mark);
    for (const double mark : marks) packing_.missing_marks.push_back(as_stored(mark));
  }

  void read_valid_range() {
    if (const Vector both = numbers("valid_range", 2); !both.empty()) {
      narrow_to("valid_range", both[0], true);
      narrow_to("valid_range", both[1], false);
      return;
    }
    for (const double least : numbers("valid_min", 1)) narrow_to("valid_min", least, true);
    for (const double most : numbers("valid_max", 1)) narrow_to("valid_max", most, false);
  }

  /// Empty if the attribute is absent or, with a warning, not `count` numbers.
  Vector numbers(const char* name, std::optional<std::size_t> count = {}) const {
    const std::optional<Attribute> attribute = array_.attribute(name);
    if (!attribute) return {};
    const Vector& values = attribute->numbers;
    if (!values.empty() && values.size() == count.value_or(values.size())) return values;
    warnings_.push_back(fmt::format("the {} of {} is not {}, and is ignored", name, array_.place,
                                    count == 2 ? "two numbers" : "a number"));
    return {};
  }

  double as_stored(double value) const {
    if (array_.type == ElementType::float32 && std::abs(value) <= std::numeric_limits<float>::max())
      return static_cast<float>(value);
    return value < 0 ? value + packing_.wrap : value;
  }

  void narrow_to(const char* attribute, double limit, bool is_least) {
    if (!array_.is_integer || array_.attribute(attribute).value_or(Attribute()).is_integer) {
      (is_least ? packing_.least : packing_.most) = as_stored(limit);
      return;
    }
    // A real limit on integers is in unpacked units, as in netCDF-Java. A value that only the rounding of these
    // attributes puts beyond it is valid.
    const double rounding = 2 * std::numeric_limits<float>::epsilon() * (std::abs(limit) + std::abs(packing_.offset));
    const double slack = std::min(0.5, rounding / std::abs(packing_.factor));
    const double stored = (limit - packing_.offset) / packing_.factor;
    if (is_least == (packing_.factor > 0)) {
      packing_.least = stored - slack;
    } else {
      packing_.most = stored + slack;
    }
  }

  const Array& array_;
  Names& warnings_;
  Packing packing_;
};

}  // namespace

double default_fill(const Array& array) {
  if (!array.is_integer) return 9.969209968386869e36;
  if (array.element_size == 1) return NAN;
  // The fills of 8 bytes differ from these by less than a double can tell.
  return array.is_signed ? 1 - count_of_integers(array) / 2 : count_of_integers(array) - 1;
}

std::optional<Packing> Packing::of(const Array& array, Names& warnings) {
  if (!array.is_netcdf && !array.attribute("scale_factor") && !array.attribute("add_offset") &&
      !array.attribute("missing_value"))
    return std::nullopt;
  return PackingReader(array, warnings).read();
}

}  // namespace spca
