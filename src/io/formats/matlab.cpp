// MATLAB 7.3 (.mat). Dense and sparse matrices are both stored by columns. Text, dates and empty arrays are stored as
// numbers, and are told apart by their attributes.

#include "core/checks.hpp"
#include "io/formats/hdf5_formats.hpp"

namespace spca {
namespace {

bool is_matlab_matrix(const h5::Node& node) {
  const std::string type = node.text_attribute("MATLAB_class");
  const bool numeric =
      type == "double" || type == "single" || type == "logical" || type.starts_with("int") || type.starts_with("uint");
  if (!numeric || node.has_attribute("MATLAB_empty") || node.path().starts_with('#')) return false;
  return node.has_attribute("MATLAB_sparse") || (is_matrix(node) && node.size() > 1);
}

}  // namespace

std::optional<Hdf5Matrix> locate_matlab(const h5::Node& root, const ReadOptions& options) {
  if (!root.has_child([](const h5::Node& child) { return child.has_attribute("MATLAB_class"); })) return std::nullopt;
  const Choice choice = choose_node(root, options.dataset, "X", is_matlab_matrix);
  const h5::Node& node = choice.node;
  const auto outline = [](Index rows, Index columns) {
    return FileMatrix{.format = "MATLAB 7.3", .rows = {rows}, .columns = {columns}, .stored_by_columns = true};
  };
  if (node.is_dataset()) return Hdf5Matrix{outline(node.shape()[1], node.shape()[0]), choice};
  const Vector rows = node.numeric_attribute("MATLAB_sparse");
  if (rows.size() != 1 || !(rows[0] >= 0 && rows[0] < 1e18))
    refuse("{} does not give its number of rows", node.place());
  const auto member = [&](const char* name) { return node.has(name) ? std::optional(node[name]) : std::nullopt; };
  return Hdf5Matrix{outline(static_cast<Index>(rows[0]), node["jc"].size() - 1), choice,
                    CompressedLines{node["jc"], member("ir"), member("data")}};
}

}  // namespace spca
