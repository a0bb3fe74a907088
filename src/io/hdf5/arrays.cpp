#include "io/hdf5/arrays.hpp"

#include "core/checks.hpp"
#include "io/arrays/packing.hpp"
#include "io/hdf5/handle.hpp"

namespace spca {
namespace {

bool was_written_by_netcdf(const h5::Node& node, const Array& array) {
  if (node.has_attribute("_FillValue") || node.has_attribute("_Netcdf4Coordinates")) return true;
  if (node.parent_in_linked_file().value_or(node)["/"].has_attribute("_NCProperties")) return true;
  // Before version 4.4.1, netCDF left no mark of its own.
  return node.has_attribute("DIMENSION_LIST") && node.fill_value() == default_fill(array);
}

std::vector<Dimension> dimensions_of_dataset(const h5::Node& node) {
  const Indices shape = node.shape();
  const Names labels = node.text_list_attribute("DIMENSION_LABELS");
  const std::vector<std::optional<h5::Node>> scales = node.dimension_scales();
  std::vector<Dimension> dimensions(shape.size());
  for (std::size_t d = 0; d < shape.size(); ++d) {
    if (d < labels.size()) dimensions[d].name = labels[d];
    const std::optional<h5::Node>& scale = scales[d];
    if (!scale) continue;
    if (dimensions[d].name.empty()) dimensions[d].name = scale->path().substr(scale->path().rfind('/') + 1);
    // netCDF keeps a dimension that has no coordinates as a list without values.
    if (scale->text_attribute("NAME").starts_with("This is a netCDF dimension")) continue;
    if (Array list = array_of(*scale); list.shape == Indices{shape[d]})
      dimensions[d].coordinate = std::make_shared<const Array>(std::move(list));
  }
  return dimensions;
}

std::string letters_of(const h5::Node& node) {
  node.require_sources();
  std::string all(node.size(), '\0');
  if (H5Dread(node.id(), h5::Handle(H5Dget_type(node.id())), H5S_ALL, H5S_ALL, H5P_DEFAULT, all.data()) < 0)
    refuse("cannot read {}: {}", node.place(), h5::last_error());
  return all;
}

}  // namespace

Array array_of(const h5::Node& node) {
  Array array{.path = node.path(),
              .place = node.place(),
              .shape = node.shape(),
              .chunk = node.chunk_shape(),
              .type = node.element_type(),
              .element_size = node.element_size(),
              .is_integer = node.is_integer(),
              .is_signed = node.is_signed()};
  array.is_netcdf = was_written_by_netcdf(node, array);
  array.read = [=](const Indices& start, const Indices& count, ElementType type, void* out) {
    node.read({start, count}, type, out);
  };
  if (node.content() == h5::Content::text && array.shape.size() == 1)
    array.read_texts = [=] { return node.read_names(); };
  array.attribute = [=](const std::string& name) -> std::optional<Attribute> {
    if (!node.has_attribute(name)) return std::nullopt;
    return Attribute{node.text_attribute(name), node.numeric_attribute(name), node.attribute_is_integer(name)};
  };
  array.dimensions = [=] { return dimensions_of_dataset(node); };
  array.neighbour = [=](const std::string& name) {
    const std::optional<h5::Node> other = node.parent_in_linked_file().value_or(node.parent()).find(name);
    return other && other->is_dataset() ? std::optional(array_of(*other)) : std::nullopt;
  };
  if (node.content() == h5::Content::text && array.element_size == 1 && is_list_of_texts(array.shape))
    take_as_texts(array, [=] { return letters_of(node); });
  return array;
}

void require_written(const h5::Node& node) {
  // A small array costs little to read, and compression does not reach this ratio.
  constexpr Index kAlwaysRead = 10'000'000;
  constexpr Index kMostValuesInByte = 10'000;
  node.require_sources();
  if (node.size() <= kAlwaysRead || H5Pget_layout(h5::Handle(H5Dget_create_plist(node.id()))) == H5D_VIRTUAL) return;
  const auto bytes = static_cast<Index>(H5Dget_storage_size(node.id()));
  if (node.size() / kMostValuesInByte > bytes)
    refuse("{} claims {} values and stores {} bytes; it was never written, or is damaged", node.place(), node.size(),
           bytes);
}

}  // namespace spca
