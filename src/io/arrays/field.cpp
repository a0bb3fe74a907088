#include "io/arrays/field.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <limits>
#include <unordered_set>

#include "core/checks.hpp"
#include "io/arrays/cell_name.hpp"
#include "io/arrays/coordinates.hpp"
#include "io/arrays/empty_cells.hpp"
#include "io/arrays/flattening.hpp"

namespace spca {
namespace {

void check_field_shape(const Array& field, Index sampled) {
  const std::string shape = fmt::format("{}", fmt::join(field.shape, " x "));
  if (std::ranges::count(field.shape, 0) > 0) refuse("{} is empty: its shape is {}", field.place, shape);
  double cells = 1;
  for (Index d = 0; d < std::ssize(field.shape); ++d) cells *= d == sampled ? 1 : static_cast<double>(field.shape[d]);
  constexpr Index kMost = std::numeric_limits<std::int32_t>::max();
  if (std::ranges::min(field.shape) < 0 || field.shape[sampled] > kMost || cells > kMost)
    refuse("{} has the shape {}; a field may have at most 2^31 - 1 samples, and as many cells", field.place, shape);
}

constexpr std::string_view kVersions = "expver";

/// ERA5 keeps its final and its provisional values along a dimension of their own, each missing where the other is
/// not. This array has the first that is present, unpacked.
Array without_versions(const Array& field, Index along, Names& warnings) {
  Array merged = field;
  std::vector<Dimension> dimensions = field.dimensions();
  dimensions.erase(dimensions.begin() + along);
  merged.dimensions = [dimensions] { return dimensions; };
  merged.shape.erase(merged.shape.begin() + along);
  if (!merged.chunk.empty()) merged.chunk.erase(merged.chunk.begin() + along);
  merged.type = ElementType::float64;
  merged.is_netcdf = merged.is_integer = false;
  merged.attribute = [field](const std::string& name) {
    return name == "coordinates" ? field.attribute(name) : std::nullopt;
  };
  merged.read = [field, along, packing = Packing::of(field, warnings)](Indices start, Indices count,
                                                                       ElementType /*doubles*/, void* out) {
    Vector version(count_of_values(count));
    const std::span values(static_cast<double*>(out), version.size());
    std::ranges::fill(values, NAN);
    start.insert(start.begin() + along, 0);
    count.insert(count.begin() + along, 1);
    for (; start[along] < field.shape[along]; ++start[along]) {
      field.read(start, count, ElementType::float64, version.data());
      if (packing) packing->unpack<double>(version);
      for (std::size_t i = 0; i < values.size(); ++i) values[i] = std::isnan(values[i]) ? version[i] : values[i];
    }
  };
  return merged;
}

bool speaks_of_versions(const Selection& selection) {
  const auto does = [](const std::string& pattern) { return lower_case(pattern).find(kVersions) != std::string::npos; };
  return std::ranges::any_of(selection.keep_variables, does) || std::ranges::any_of(selection.drop_variables, does);
}

}  // namespace

FileMatrix describe_field(const Array& field, const std::string& format, const Selection& selection) {
  const std::vector<Dimension> dimensions = labelled_dimensions(field);
  const Index versions = std::ranges::find(dimensions, kVersions, &Dimension::name) - dimensions.begin();
  if (versions < std::ssize(dimensions) && field.shape[versions] > 1 && dimensions.size() > 2 &&
      !speaks_of_versions(selection)) {
    Names warnings;
    FileMatrix matrix = describe_field(without_versions(field, versions, warnings), format, selection);
    matrix.warnings = std::move(warnings);
    matrix.notices.insert(matrix.notices.begin(),
                          "merged the versions along 'expver', taking the first that has a value");
    return matrix;
  }
  const Index sampled = time_dimension(dimensions, field.shape).value_or(0);
  check_field_shape(field, sampled);
  FileMatrix matrix{.format = format,
                    .rows = axis_of_samples(dimensions[sampled], field.shape[sampled]),
                    .columns = axis_of_cells(field, dimensions, sampled),
                    .stored_by_columns = sampled + 1 == std::ssize(dimensions),
                    .path_in_file = field.path,
                    .is_field = true};
  matrix.values = flattened(field, sampled, Packing::of(field, matrix.warnings));
  Indices grid = field.shape;
  grid.erase(grid.begin() + sampled);
  const std::string& name = dimensions[sampled].name;
  matrix.notices = {fmt::format("read a field with {} steps along {} and a grid of {} cells", matrix.rows.size,
                                name.empty() ? "its first dimension" : "'" + as_cell_word(name) + "'",
                                fmt::join(grid, " x "))};
  return matrix;
}

void leave_out_empty_cells(const Communicator& comm, FileMatrix& matrix, const Names& wanted_variables) {
  if (!matrix.is_field) return;
  Axis& cells = matrix.columns;
  cells.left_out = always_missing_columns(comm, matrix);
  if (std::ssize(cells.left_out) == cells.size) refuse("every value of the field is missing");
  const std::unordered_set<std::string_view> wanted(wanted_variables.begin(), wanted_variables.end());
  if (!wanted.empty())
    std::erase_if(cells.left_out, [&](Index cell) { return wanted.contains(cells.names(cell, 1)[0]); });
  const Index count = std::ssize(cells.left_out);
  if (count > 0)
    matrix.notices.back() += fmt::format(", and left out {} that {} always missing", count, count == 1 ? "is" : "are");
}

}  // namespace spca
