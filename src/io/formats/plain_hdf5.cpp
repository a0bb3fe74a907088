// Any HDF5 file with a numeric matrix or field. Its names are the siblings `variable_names` and `sample_names`.
#include <algorithm>
#include <cmath>

#include "core/checks.hpp"
#include "io/arrays/coordinates.hpp"
#include "io/arrays/field.hpp"
#include "io/arrays/listing.hpp"
#include "io/arrays/packing.hpp"
#include "io/formats/hdf5_formats.hpp"
#include "io/hdf5/arrays.hpp"
#include "io/text/encoding.hpp"

namespace spca {
namespace {

std::string sparse_layout(const h5::Node& node) {
  return (node.text_attribute("encoding-type") + node.text_attribute("h5sparse_format")).substr(0, 3);
}

/// The list beside a link comes before the one beside its target.
std::optional<NameList> names_beside(const h5::Node& node, const std::string& list) {
  if (std::optional<NameList> names = first_name_list(node.parent(), {list})) return names;
  const std::optional<h5::Node> home = node.parent_in_linked_file();
  return home ? first_name_list(*home, {list}) : std::nullopt;
}

FileMatrix open_hdf5_field(const Choice& choice, const Array& field, const std::string& format,
                           const ReadOptions& options) {
  require_written(choice.node);
  FileMatrix matrix = describe_field(field, format, options.selection);
  if (choice.is_guess) matrix.warnings.push_back(warning_of_guess(field.place));
  const std::optional<NameList> list = names_beside(choice.node, "sample_names");
  if (list && list->size() == matrix.rows.size) {
    Names names = list->node.read_names();
    std::ranges::for_each(names, make_utf8);
    matrix.rows.names = Axis::named(std::move(names)).names;
  }
  return matrix;
}

}  // namespace

bool is_matrix(const h5::Node& node) {
  if (node.is_dataset()) return node.element_type() && node.shape().size() == 2;
  return sparse_layout(node) == "csr" || sparse_layout(node) == "csc";
}

Hdf5Matrix describe_matrix(const Choice& choice, const std::string& format) {
  const h5::Node& node = choice.node;
  if (node.is_dataset()) return {{format, {node.shape()[0]}, {node.shape()[1]}}, choice};
  const Vector shape = node.numeric_attribute(node.has_attribute("shape") ? "shape" : "h5sparse_shape");
  if (shape.size() != 2 || !(std::abs(shape[0]) + std::abs(shape[1]) < 1e18))
    refuse("{} has no shape of two numbers", node.place());
  const FileMatrix outline{.format = format,
                           .rows = {static_cast<Index>(shape[0])},
                           .columns = {static_cast<Index>(shape[1])},
                           .stored_by_columns = sparse_layout(node) == "csc"};
  return {outline, choice, CompressedLines{node["indptr"], node["indices"], node["data"]}};
}

std::optional<NameList> first_name_list(const h5::Node& group, const Names& paths) {
  for (const std::string& path : paths) {
    if (group.has(path)) return NameList{group[path]};
  }
  return std::nullopt;
}

FileMatrix open_plain_hdf5(const h5::Node& root, const ReadOptions& options) {
  const Choice choice = choose_node(root, options.dataset, "X", is_matrix, Fields::read);
  if (const std::optional<Hdf5Matrix> cells = as_part_of_anndata(root, choice)) return to_file_matrix(*cells);
  const Array array = choice.node.is_dataset() ? array_of(choice.node) : Array();
  const std::string format = array.is_netcdf ? "netCDF-4" : "HDF5";
  if (is_field(choice.node)) return open_hdf5_field(choice, array, format, options);
  Hdf5Matrix matrix = describe_matrix(choice, format);
  matrix.row_names = names_beside(choice.node, "sample_names");
  matrix.column_names = names_beside(choice.node, "variable_names");
  // Either the file is stored that way, or the user wants its transpose; the lengths of the names tell which.
  const auto fits = [](const std::optional<NameList>& names, Index count) { return !names || names->size() == count; };
  if (options.samples_in == SamplesIn::columns && fits(matrix.column_names, matrix.outline.rows.size) &&
      fits(matrix.row_names, matrix.outline.columns.size)) {
    std::swap(matrix.row_names, matrix.column_names);
  }
  if (const std::optional<Packing> found = Packing::of(array, matrix.outline.warnings))
    matrix.unpack = [packing = *found](std::span<double> values) { packing.unpack(values); };
  FileMatrix found = to_file_matrix(matrix);
  if (choice.node.is_dataset()) name_by_coordinates(found, array, options);
  return found;
}

}  // namespace spca
