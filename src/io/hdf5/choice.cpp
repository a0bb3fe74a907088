#include "io/hdf5/choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "core/checks.hpp"

namespace spca {
namespace {

constexpr std::size_t kMatricesListed = 12;
constexpr std::size_t kRivalsListed = 3;

/// Why a node that the format does not take as its matrix is none.
std::string why_no_matrix(const h5::Node& node) {
  if (!node.is_dataset()) return fmt::format("'{}' is a group in a layout that spca does not read", node.path());
  const Indices shape = node.shape();
  if (node.content() != h5::Content::numbers) return fmt::format("'{}' does not hold real numbers", node.path());
  if (shape.size() > 2) {
    return fmt::format("'{}' has {} dimensions ({}), so reshape it to samples x variables", node.path(), shape.size(),
                       fmt::join(shape, " x "));
  }
  if (shape.size() < 2) return fmt::format("'{}' is a list of {} number(s)", node.path(), node.size());
  return fmt::format("'{}' is not one of this format's matrices", node.path());
}

/// Whether the user could take `node` for the data. A list can be a matrix's labels if it is no longer than `side`, or
/// one longer, as the edges of bins are.
bool could_be_data(const h5::Node& node, std::optional<Index> side) {
  if (!node.is_dataset()) return node.has("indptr") || (node.is_group() && node.parent_in_linked_file());
  const std::string matlab_class = node.text_attribute("MATLAB_class");
  if (matlab_class.ends_with("table")) return true;
  if (matlab_class == "char" || node.has_attribute("MATLAB_empty") || node.path().starts_with("#subsystem#"))
    return false;
  const Index long_axes = std::ranges::count_if(node.shape(), [](Index extent) { return extent > 1; });
  // netCDF keeps a list of names as a matrix of single characters.
  if (node.content() == h5::Content::text) return long_axes > 1 && node.element_size() > 1;
  if (long_axes > 1) return true;
  if (node.path().starts_with("#refs#") || matlab_class == "cell" || node.text_attribute("CLASS") == "DIMENSION_SCALE")
    return false;
  if (node.content() == h5::Content::other) return node.size() > 1;
  return side && node.size() - 1 > *side;
}

/// Says so if a netCDF variable names `matrix` as its bounds, its coordinates or the like.
std::optional<std::string> role_in(const h5::Node& variable, const h5::Node& matrix) {
  const auto last_part = [](const std::string& path) { return path.substr(path.rfind('/') + 1); };
  for (const char* role : {"bounds", "climatology", "coordinates", "ancillary_variables", "cell_measures"}) {
    std::istringstream words(variable.text_attribute(role));
    for (std::string word; words >> word;) {
      if (last_part(word) == last_part(matrix.path()) && variable.path() != matrix.path())
        return fmt::format("'{}' holds the {} of '{}'", matrix.path(), role, variable.path());
    }
  }
  return std::nullopt;
}

bool describes_a_neighbour(const h5::Node& matrix) {
  if (!matrix.has_attribute("DIMENSION_LIST")) return false;
  const h5::Node group = matrix.parent();
  return std::ranges::any_of(group.children(), [&](const std::string& name) {
    const std::optional<h5::Node> variable = group.find(name);
    return variable && role_in(*variable, matrix);
  });
}

/// A clause for each sign that the user may mean something other than `matrices`.
Names doubts_about(const h5::Node& root, const Names& paths, const Names& matrices) {
  const std::optional<h5::Node> only = matrices.size() == 1 ? root.find(matrices[0]) : std::nullopt;
  std::optional<Index> side;
  if (only && only->is_dataset()) side = std::ranges::max(only->shape());
  Names doubts;
  Names roles;
  for (const std::string& path : paths) {
    if (std::ranges::binary_search(matrices, path) || (only && path.starts_with(only->path() + "/"))) continue;
    const std::optional<h5::Node> node = root.find(path);
    if (!node) {
      doubts.push_back(root.why_unreadable(path));
      continue;
    }
    if (could_be_data(*node, side)) {
      doubts.push_back(node->is_group() && node->parent_in_linked_file()
                           ? fmt::format("'{}' is a link to a group in another file", path)
                           : why_no_matrix(*node));
    }
    if (const auto role = only ? role_in(*node, *only) : std::nullopt) roles.push_back(*role);
  }
  if (!roles.empty()) doubts.push_back(roles[0]);
  return doubts;
}

}  // namespace

Choice choose_node(const h5::Node& root, const std::string& wanted, const std::string& usual,
                   bool (*is_wanted)(const h5::Node&)) {
  const std::string path = wanted.empty() ? usual : wanted;
  const std::optional<h5::Node> named = root.has(path) ? std::optional(root[path]) : std::nullopt;
  const bool is_taken = named && is_wanted(*named);
  if (is_taken && (!wanted.empty() || !describes_a_neighbour(*named))) return {*named};

  const Names paths = root.descendants();
  Names matrices;
  for (const std::string& other : paths) {
    if (const std::optional<h5::Node> node = root.find(other); node && is_wanted(*node)) matrices.push_back(other);
  }
  Names doubts;
  if (named && !is_taken) {
    doubts = {why_no_matrix(*named)};
  } else if (wanted.empty() || matrices.empty()) {
    doubts = doubts_about(root, paths, matrices);
  }
  if (wanted.empty() && !named && matrices.size() == 1 && doubts.empty()) return {root[matrices[0]], true};

  const std::string reasons = doubts.empty() ? "" : ": " + first_few(doubts, kRivalsListed, "; ");
  if (matrices.empty()) refuse("{} holds no two-dimensional matrix of real numbers{}", root.file(), reasons);
  const std::string choices = first_few(matrices, kMatricesListed, ", ");
  if (!wanted.empty())
    refuse("{} has no matrix '{}'{}; set `dataset` to one of: {}", root.file(), path, reasons, choices);
  refuse("it is not clear which matrix of {} you mean{}; set `dataset` to one of: {}", root.file(), reasons, choices);
}

}  // namespace spca
