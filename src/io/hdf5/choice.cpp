#include "io/hdf5/choice.hpp"

#include <fmt/format.h>

#include "io/arrays/listing.hpp"
#include "io/hdf5/arrays.hpp"

namespace spca {
namespace {

Listed listed_group(const h5::Node& node) {
  const bool is_linked = node.is_group() && node.parent_in_linked_file();
  return {.path = node.path(),
          .why_no_matrix = is_linked ? fmt::format("'{}' is a link to a group in another file", node.path())
                                     : fmt::format("'{}' is a group in a layout that spca does not read", node.path()),
          .could_be_data = is_linked || node.has("indptr")};
}

Listed listed_dataset(const h5::Node& node) {
  const std::string matlab_class = node.text_attribute("MATLAB_class");
  const bool is_no_data_list =
      node.path().starts_with("#refs#") || matlab_class == "cell" || node.text_attribute("CLASS") == "DIMENSION_SCALE";
  Listed listed = listed_numbers(node.path(), node.shape(), is_no_data_list);
  listed.has_named_dimensions = node.has_attribute("DIMENSION_LIST");
  if (node.content() != h5::Content::numbers) {
    listed.why_no_matrix = fmt::format("'{}' does not hold real numbers", node.path());
    // netCDF keeps a list of names as a matrix of single characters.
    listed.could_be_data = node.content() == h5::Content::text ? listed.could_be_data && node.element_size() > 1
                                                               : listed.could_be_data || listed.list_length > 1;
    listed.list_length = 0;
  }
  if (matlab_class.ends_with("table")) {
    listed.could_be_data = true;
  } else if (matlab_class == "char" || node.has_attribute("MATLAB_empty") || node.path().starts_with("#subsystem#")) {
    listed.could_be_data = false;
    listed.list_length = 0;
  }
  return listed;
}

}  // namespace

bool is_field(const h5::Node& node) { return node.element_type() && node.shape().size() > 2; }

Choice choose_node(const h5::Node& root, const std::string& wanted, const std::string& usual,
                   bool (*is_wanted)(const h5::Node&), Fields fields) {
  const auto listed_node = [&](const h5::Node& node) {
    Listed listed = node.is_dataset() ? listed_dataset(node) : listed_group(node);
    listed.roles = roles_named_by([&](const std::string& name) { return node.text_attribute(name); });
    if (is_wanted(node)) listed.kind = Listed::Kind::matrix;
    if (fields == Fields::read && is_field(node)) listed.kind = Listed::Kind::field;
    return listed;
  };
  Listing listing{root.file()};
  listing.find = [&](const std::string& path) {
    return root.has(path) ? std::optional(listed_node(root[path])) : std::nullopt;
  };
  listing.all = [&] {
    std::vector<Listed> all;
    for (const std::string& path : root.descendants()) {
      const std::optional<h5::Node> node = root.find(path);
      all.push_back(node ? listed_node(*node)
                         : Listed{.path = path, .why_no_matrix = root.why_unreadable(path), .could_be_data = true});
    }
    return all;
  };
  if (fields == Fields::read) {
    listing.array = [&](const std::string& path) {
      return root[path].is_dataset() ? std::optional(array_of(root[path])) : std::nullopt;
    };
  }
  const ChosenPath chosen = choose_path(listing, wanted, usual);
  return {root[chosen.path], chosen.is_guess};
}

}  // namespace spca
