// AnnData in zarr has the groups of an .h5ad file as folders. Observations are rows.
#include <algorithm>
#include <cmath>

#include "core/checks.hpp"
#include "io/formats/formats.hpp"
#include "io/hdf5/frames.hpp"
#include "io/text/line_reader.hpp"
#include "io/zarr/array.hpp"

namespace spca {
namespace {

using ZarrArray = std::shared_ptr<zarr::Array>;
using TextsOfRange = std::function<Names(Index first, Index count)>;

ZarrArray zarr_list(const zarr::Node& node, Index length) {
  auto list = std::make_shared<zarr::Array>(node, 1);
  if (list->length() != length)
    refuse("{} has {} values where the matrix needs {}; the store is damaged", node.place(), list->length(), length);
  return list;
}

Indices zarr_indices(zarr::Array& list, Index first, Index count) {
  Indices indices(count);
  list.read_indices(first, indices);
  return indices;
}

TextsOfRange zarr_categorical(const ZarrArray& codes, const zarr::Node& categories) {
  const auto list = std::make_shared<zarr::Array>(categories.is_array ? categories : categories["values"], 1);
  constexpr Index kMostCategories = Index{1} << 24;
  if (list->length() > kMostCategories) refuse("{} has more categories than the limit of 16,777,216", list->place());
  return [codes, names = list->read_texts(0, list->length())](Index first, Index count) {
    return decode_categories(zarr_indices(*codes, first, count), names, codes->place());
  };
}

/// A list, codes with their categories, or values with a mask of those that are missing.
TextsOfRange zarr_column(const zarr::Node& frame, const std::string& name, Index length) {
  const zarr::Node node = frame[name];
  if (frame.has("__categories/" + name))
    return zarr_categorical(zarr_list(node, length), frame["__categories/" + name]);
  if (node.has("codes")) return zarr_categorical(zarr_list(node["codes"], length), node["categories"]);
  const ZarrArray values = zarr_list(node.is_array ? node : node["values"], length);
  const ZarrArray mask = node.is_array ? nullptr : zarr_list(node["mask"], length);
  return [=](Index first, Index count) {
    Names texts = values->read_texts(first, count);
    const Indices is_missing = mask ? zarr_indices(*mask, first, count) : Indices(count);
    for (Index i = 0; i < count; ++i) {
      if (is_missing[i] != 0) texts[i].clear();
    }
    return texts;
  };
}

void describe_by_frame(const zarr::Node& frame, Axis& axis) {
  if (frame.is_array)
    refuse("{} is from AnnData before version 0.7; read the store with anndata, and write it again", frame.place());
  const std::string index = frame.attribute("_index").empty() ? "_index" : frame.attribute("_index");
  Names columns = frame.children();
  if (std::ranges::count(columns, index) == 0)
    refuse("{} lacks its index, {}; the store is incomplete", frame.place(), index);
  axis.names = zarr_column(frame, index, axis.size);
  std::erase_if(columns, [](const std::string& name) { return name.starts_with('_'); });
  axis.annotations = {
      columns,
      [frame, size = axis.size](const std::string& name) {
        return without_marks_among_numbers(zarr_column(frame, name, size)(0, size));
      },
      [frame](const std::string& name) { return frame.has("__categories/" + name) || frame.has(name + "/codes"); }};
}

/// xarray's conventions change what the stored numbers mean.
void refuse_encoded_values(const zarr::Node& node, const zarr::ArrayLayout& layout) {
  constexpr std::string_view kNanInBase64 = "AAAAAAAA+H8=";
  const bool marks_missing = node.attributes.contains("_FillValue") ? node.attribute("_FillValue") != kNanInBase64
                                                                    : node.attributes.contains("_ARRAY_DIMENSIONS") &&
                                                                          !std::isnan(layout.fill_number.value_or(NAN));
  const auto has = [&](const std::string& name) { return node.attributes.contains(name); };
  if (marks_missing || has("scale_factor") || has("add_offset") || has("missing_value"))
    refuse("{} is a zarr array that xarray packed or masked; write it with to_netcdf", node.place());
}

FileMatrix dense_zarr_matrix(const zarr::Node& node) {
  const auto array = std::make_shared<zarr::Array>(node, 2);
  const zarr::ArrayLayout& layout = array->layout();
  refuse_encoded_values(node, layout);
  const auto read = [array](Index top, Index left, Index height, Index width, void* out) {
    array->read_box(top, left, height, width, out);
  };
  return {"zarr", {layout.shape[0]}, {layout.shape[1]}, DenseSource{array->number_type(), layout.chunk, read}};
}

bool is_sparse_zarr(const zarr::Node& node) {
  return has_word("csr_matrix csc_matrix", node.attribute("encoding-type"));
}

FileMatrix sparse_zarr_matrix(const zarr::Node& node) {
  Indices shape;
  for (const std::string& size : node.attributes.contains("shape") ? node.attributes.at("shape") : Names())
    shape.push_back(parse_whole(size).value_or(-1));
  if (shape.size() != 2 || std::ranges::min(shape) < 0 || std::ranges::max(shape) > zarr::kLongestExtent)
    refuse("{} does not give its shape; the store is damaged", node.place());
  const bool by_columns = node.attribute("encoding-type") == "csc_matrix";
  const Index lines = shape[by_columns ? 1 : 0];
  const ZarrArray pointers = zarr_list(node["indptr"], lines + 1);
  const Index entries = zarr_indices(*pointers, lines, 1)[0];
  const ZarrArray indices = zarr_list(node["indices"], entries);
  const ZarrArray values = zarr_list(node["data"], entries);
  const CompressedSource source{entries,
                                pointers->place(),
                                indices->place(),
                                [=](Index first, Index count) { return zarr_indices(*pointers, first, count); },
                                [=](Index first, std::span<Index> out) { indices->read_indices(first, out); },
                                [=](Index first, std::span<double> out) { values->read_numbers(first, out); }};
  return {"zarr", {shape[0]}, {shape[1]}, source, by_columns};
}

[[noreturn]] void refuse_zarr_choice(const zarr::Node& root, const std::string& wanted, bool is_anndata) {
  Names choices = is_anndata ? Names{"X", "raw/X"} : root.children();
  std::erase_if(choices, [&](const std::string& path) { return !root.has(path); });
  for (const std::string group : {"layers", "obsm"}) {
    for (const std::string& name : root.has(group) ? root[group].children() : Names())
      choices.push_back(fmt::format("{}/{}", group, name));
  }
  std::erase(choices, wanted);
  refuse("the zarr store {} has no matrix '{}'{}", root.place(), wanted,
         choices.empty() ? "" : "; `dataset` may be: " + first_few(choices, 20));
}

}  // namespace

bool is_zarr_store(const std::string& path) { return zarr::Node::is_at(path); }

FileMatrix open_zarr_store(const std::string& path, const ReadOptions& options) {
  const zarr::Node root = zarr::Node::at(path);
  if (root.is_array && options.dataset.empty()) return dense_zarr_matrix(root);
  const bool is_anndata = root.attribute("encoding-type") == "anndata" || (root.has("obs") && root.has("var"));
  std::string wanted =
      std::filesystem::path(options.dataset.empty() ? "X" : options.dataset).lexically_normal().relative_path();
  if (wanted.ends_with('/')) wanted.pop_back();
  if (wanted.starts_with("..") || !root.has(wanted)) refuse_zarr_choice(root, wanted, is_anndata);
  const zarr::Node node = root[wanted];
  if (!node.is_array && !is_sparse_zarr(node)) refuse_zarr_choice(root, wanted, is_anndata);
  FileMatrix matrix = node.is_array ? dense_zarr_matrix(node) : sparse_zarr_matrix(node);
  matrix.path_in_file = wanted;
  if (!is_anndata) return matrix;
  matrix.format = "AnnData in zarr";
  const bool is_raw = wanted == "raw/X";
  const bool is_main = wanted == "X" || wanted.starts_with("layers/");
  if (is_main || is_raw || wanted.starts_with("obs")) describe_by_frame(root["obs"], matrix.rows);
  if (is_main || is_raw) describe_by_frame(root[is_raw ? "raw/var" : "var"], matrix.columns);
  return matrix;
}

Names files_in_zarr_store(const std::string& path) {
  if (!is_zarr_store(path)) return {};
  Names files;
  std::error_code error;
  const auto options = std::filesystem::directory_options::skip_permission_denied;
  for (std::filesystem::recursive_directory_iterator entry(path, options, error), end; entry != end;
       entry.increment(error))
    files.push_back(entry->path());
  return files;
}

}  // namespace spca
