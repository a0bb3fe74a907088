// netCDF-4 under the CF conventions: value = stored · scale_factor + add_offset, unless the stored number is a mark
// for missing, or lies outside the valid range.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "io/formats/hdf5_formats.hpp"

namespace spca {
namespace {

/// What netCDF leaves in values that were never written. Bytes have no value to spare, so their fill is data.
double default_fill(const h5::Node& node) {
  if (!node.is_integer()) return 9.969209968386869e36;
  if (node.element_size() == 1) return NAN;
  const double values = std::ldexp(1.0, 8 * static_cast<int>(node.element_size()));
  // The fills of 8 bytes differ from these by less than a double can tell.
  return node.is_signed() ? 1 - values / 2 : values - 1;
}

/// Reads a variable's attributes in the units in which its values are stored.
class Packing {
 public:
  Packing(const h5::Node& node, Names& warnings) : node_(node), warnings_(warnings) {
    const std::string mark = node.text_attribute("_Unsigned");
    if (node.is_integer() && node.is_signed() && (mark == "true" || mark == "True"))
      wrap = std::ldexp(1.0, 8 * static_cast<int>(node.element_size()));
    for (const double value : numbers("scale_factor", 1)) factor = value;
    for (const double value : numbers("add_offset", 1)) offset = value;
  }

  Vector missing_marks() const {
    Vector marks = numbers("_FillValue", 1);
    // Read as unsigned, the default fill lies in the middle of the data.
    if (marks.empty() && wrap == 0) marks = {default_fill(node_)};
    for (const double mark : numbers("missing_value")) marks.push_back(mark);
    for (double& mark : marks) mark = as_stored(mark);
    return marks;
  }

  std::pair<double, double> valid_range() const {
    std::pair range(-HUGE_VAL, HUGE_VAL);
    if (const Vector both = numbers("valid_range", 2); !both.empty()) {
      narrow_to(range, "valid_range", both[0], true);
      narrow_to(range, "valid_range", both[1], false);
      return range;
    }
    for (const double least : numbers("valid_min", 1)) narrow_to(range, "valid_min", least, true);
    for (const double most : numbers("valid_max", 1)) narrow_to(range, "valid_max", most, false);
    return range;
  }

  double factor = 1;
  double offset = 0;
  double wrap = 0;  ///< What a negative number lacks, if the variable is marked as unsigned.

 private:
  /// Empty if the attribute is absent or, with a warning, not `count` numbers.
  Vector numbers(const char* name, std::optional<std::size_t> count = {}) const {
    Vector values = node_.numeric_attribute(name);
    if (!node_.has_attribute(name) || (!values.empty() && values.size() == count.value_or(values.size())))
      return values;
    warnings_.push_back(fmt::format("the {} of {} is not {}, and is ignored", name, node_.place(),
                                    count == 2 ? "two numbers" : "a number"));
    return {};
  }

  double as_stored(double value) const {
    if (node_.element_type() == ElementType::float32 && std::abs(value) <= std::numeric_limits<float>::max())
      return static_cast<float>(value);
    return value < 0 ? value + wrap : value;
  }

  void narrow_to(std::pair<double, double>& range, const char* attribute, double limit, bool is_least) const {
    if (!node_.is_integer() || node_.attribute_is_integer(attribute)) {
      (is_least ? range.first : range.second) = as_stored(limit);
      return;
    }
    // A real limit on integers is in unpacked units, as in netCDF-Java. A value that only the rounding of these
    // attributes puts beyond it is valid.
    const double rounding = 2 * std::numeric_limits<float>::epsilon() * (std::abs(limit) + std::abs(offset));
    const double slack = std::min(0.5, rounding / std::abs(factor));
    const double stored = (limit - offset) / factor;
    if (is_least == (factor > 0)) {
      range.first = stored - slack;
    } else {
      range.second = stored + slack;
    }
  }

  const h5::Node& node_;
  Names& warnings_;
};

}  // namespace

bool is_netcdf_variable(const h5::Node& node) {
  if (!node.is_dataset()) return false;
  if (node.has_attribute("_FillValue") || node.has_attribute("_Netcdf4Coordinates")) return true;
  if (node.parent_in_linked_file().value_or(node)["/"].has_attribute("_NCProperties")) return true;
  // Before version 4.4.1, netCDF left no mark of its own.
  return node.has_attribute("DIMENSION_LIST") && node.fill_value() == default_fill(node);
}

void apply_netcdf_conventions(Hdf5Matrix& matrix) {
  const h5::Node& node = *matrix.dense;
  if (matrix.format != "netCDF-4" && !node.has_attribute("scale_factor") && !node.has_attribute("add_offset") &&
      !node.has_attribute("missing_value"))
    return;
  const Packing packing(node, matrix.warnings);
  matrix.unpack = [marks = packing.missing_marks(), range = packing.valid_range(), wrap = packing.wrap,
                   factor = packing.factor, offset = packing.offset](std::span<double> values) {
    for (double& value : values) {
      if (value < 0) value += wrap;
      const bool is_missing =
          value < range.first || value > range.second || std::ranges::find(marks, value) != marks.end();
      value = is_missing ? NAN : value * factor + offset;
    }
  };
}

}  // namespace spca
