
#include "io/arrays/coordinates.hpp"
#include "io/arrays/field.hpp"
#include "io/arrays/flattening.hpp"
#include "io/arrays/listing.hpp"
#include "io/formats/formats.hpp"
#include "io/netcdf/extent.hpp"
#include "io/netcdf/library.hpp"

namespace spca {
namespace {

Listed listed_variable(const Array& variable) {
  const bool is_coordinate = variable.shape.size() == 1 && variable.dimensions()[0].name == variable.path;
  Listed listed = variable.type ? listed_numbers(variable.path, variable.shape, is_coordinate)
                                : Listed{.path = variable.path,
                                         .shape = variable.shape,
                                         .why_no_matrix = "'" + variable.path + "' does not hold real numbers"};
  if (variable.type && variable.shape.size() >= 2)
    listed.kind = variable.shape.size() == 2 ? Listed::Kind::matrix : Listed::Kind::field;
  listed.has_named_dimensions = true;
  listed.roles = roles_named_by([&](const std::string& name) { return variable.text_attribute(name); });
  return listed;
}

}  // namespace

bool is_classic_netcdf(std::string_view start) {
  return start.starts_with("CDF\x01") || start.starts_with("CDF\x02") || start.starts_with("CDF\x05");
}

FileMatrix open_classic_netcdf(const std::string& path, const ReadOptions& options) {
  require_whole_classic_file(path);
  const std::map<std::string, Array> variables = classic_variables(path);
  const auto variable = [&](const std::string& name) {
    const auto found = variables.find(name.substr(name.starts_with('/') ? 1 : 0));
    return found == variables.end() ? std::nullopt : std::optional(found->second);
  };
  const auto find = [&](const std::string& name) {
    const std::optional<Array> found = variable(name);
    return found ? std::optional(listed_variable(*found)) : std::nullopt;
  };
  const auto all = [&] {
    std::vector<Listed> listed;
    for (const auto& [name, array] : variables) listed.push_back(listed_variable(array));
    return listed;
  };
  const ChosenPath chosen = choose_path({path, find, all, variable}, options.dataset, "X");
  const Array array = variable(chosen.path).value_or(Array());

  FileMatrix matrix{
      .format = "classic netCDF", .rows = {array.shape[0]}, .columns = {array.shape[1]}, .path_in_file = array.path};
  if (array.shape.size() > 2) {
    matrix = describe_field(array, matrix.format, options.selection);
  } else {
    matrix.values = flattened(array, 0, Packing::of(array, matrix.warnings));
    name_by_coordinates(matrix, array, options);
  }
  if (chosen.is_guess) matrix.warnings.push_back(warning_of_guess(array.place));
  return matrix;
}

}  // namespace spca
