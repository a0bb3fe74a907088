// AnnData in zarr has the groups of an .h5ad file as folders. Observations are rows.
#include <algorithm>
#include <cmath>

#include "core/checks.hpp"
#include "io/anndata_parts.hpp"
#include "io/arrays/coordinates.hpp"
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

[[noreturn]] void refuse_lost_chunk(const zarr::Array& list, Index first) {
  refuse("{} lacks its chunk {}, which cannot have been left out on purpose; copy the store again", list.place(),
         first / list.layout().chunk[1]);
}

/// Names differ, so a chunk of them never holds only the fill value, unless it has just one.
ZarrArray with_all_names(const ZarrArray& list) {
  for (const Index first : list->absent_chunks()) {
    if (std::min(list->layout().chunk[1], list->length() - first) > 1 || list->read_texts(first, 1)[0].empty())
      refuse_lost_chunk(*list, first);
  }
  return list;
}

TextsOfRange zarr_categorical(const ZarrArray& codes, const zarr::Node& categories) {
  const auto list = std::make_shared<zarr::Array>(categories.is_array ? categories : categories["values"], 1);
  constexpr Index kMostCategories = Index{1} << 24;
  if (list->length() > kMostCategories) refuse("{} has more categories than the limit of 16,777,216", list->place());
  return [codes, names = (list->length() > 1 ? with_all_names(list) : list)->read_texts(0, list->length())](
             Index first, Index count) {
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
  const zarr::Node names = frame[index];
  if (!names.has("codes")) with_all_names(zarr_list(names.is_array ? names : names["values"], axis.size));
  std::erase_if(columns, AnnDataParts::is_bookkeeping);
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
  const bool marks_missing = node.attributes.contains("_FillValue")
                                 ? node.attribute("_FillValue") != kNanInBase64
                                 : node.attributes.contains("_ARRAY_DIMENSIONS") && layout.states_fill &&
                                       !std::isnan(layout.fill_number.value_or(NAN));
  const auto has = [&](const std::string& name) { return node.attributes.contains(name); };
  if (marks_missing || has("scale_factor") || has("add_offset") || has("missing_value"))
    refuse("{} is a zarr array that xarray packed or masked; write it with to_netcdf", node.place());
}

/// As much of an array as its coordinates need. It reads only lists, and whole.
Array as_labelled_array(const zarr::Node& node, const Indices& shape) {
  Array array{.path = node.folder.filename(), .place = node.place(), .shape = shape};
  array.attribute = [node](const std::string& name) -> std::optional<Attribute> {
    if (!node.attributes.contains(name)) return std::nullopt;
    const std::optional<double> number = parse_real(node.attribute(name));
    return number ? Attribute{"", {*number}} : Attribute{node.attribute(name)};
  };
  array.neighbour = [folder = node.folder](const std::string& name) -> std::optional<Array> {
    const std::filesystem::path place = (folder / "").parent_path().parent_path() / name;
    if (name.empty() || name.starts_with('.') || name.find('/') != std::string::npos || !zarr::Node::is_at(place))
      return std::nullopt;
    const zarr::Node other = zarr::Node::at(place);
    if (!other.is_array || other.dimension_names.size() != 1) return std::nullopt;
    const auto list = std::make_shared<zarr::Array>(other, 1);
    if (other.dimension_names[0] == name) with_all_names(list);
    Array found = as_labelled_array(other, {list->length()});
    found.read_texts = [list] { return list->read_texts(0, list->length()); };
    if (list->layout().content != zarr::Content::numbers) return found;
    found.read_texts = nullptr;
    found.type = list->number_type();
    found.read = [list](const Indices& /*start*/, const Indices& /*count*/, ElementType /*doubles*/, void* out) {
      list->read_numbers(0, {static_cast<double*>(out), static_cast<std::size_t>(list->length())});
    };
    return found;
  };
  array.dimensions = [names = node.dimension_names, shape, neighbour = array.neighbour] {
    std::vector<Dimension> dimensions(shape.size());
    for (std::size_t d = 0; d < shape.size() && names.size() == shape.size(); ++d) {
      const std::optional<Array> list = neighbour(dimensions[d].name = names[d]);
      if (list && list->shape[0] == shape[d]) dimensions[d].coordinate = std::make_shared<const Array>(*list);
    }
    return dimensions;
  };
  return array;
}

FileMatrix dense_zarr_matrix(const zarr::Node& node, const ReadOptions& options) {
  const auto array = std::make_shared<zarr::Array>(node, 2);
  const zarr::ArrayLayout& layout = array->layout();
  refuse_encoded_values(node, layout);
  const auto read = [array](Index top, Index left, Index height, Index width, void* out) {
    array->read_box(top, left, height, width, out);
  };
  FileMatrix matrix{
      "zarr", {layout.shape[0]}, {layout.shape[1]}, DenseSource{array->number_type(), layout.chunk, read}};
  if (!node.dimension_names.empty()) name_by_coordinates(matrix, as_labelled_array(node, layout.shape), options);
  return matrix;
}

/// A chunk of a sparse matrix that holds only zeros is possible, but it is more often one that was lost. That shows as
/// a line that lists an index twice.
void check_sparse_chunks(zarr::Array& pointers, zarr::Array& indices, zarr::Array& values, Index line_length,
                         Names& warnings) {
  if (values.length() == 0) return;
  for (zarr::Array* list : {&indices, &pointers, &values}) {
    const Indices absent = list->absent_chunks();
    if (absent.empty()) continue;
    const Indices starts = list == &values ? Indices() : zarr_indices(pointers, 0, pointers.length());
    for (std::size_t line = 0; line + 1 < starts.size(); ++line) {
      const Index count = starts[line + 1] - starts[line];
      if (starts[line] < 0 || count < 0 || count > line_length) refuse_lost_chunk(*list, absent[0]);
      Indices own = zarr_indices(indices, starts[line], count);
      make_set(own);
      if (std::ssize(own) < count) refuse_lost_chunk(*list, absent[0]);
    }
    warnings.push_back(
        fmt::format("{} lacks {} chunk(s), which are read as zeros, though a sparse matrix seldom stores any; if they "
                    "were lost, copy the store again",
                    list->place(), absent.size()));
  }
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
  FileMatrix matrix{"zarr", {shape[0]}, {shape[1]}, source, by_columns};
  check_sparse_chunks(*pointers, *indices, *values, shape[by_columns ? 0 : 1], matrix.warnings);
  return matrix;
}

[[noreturn]] void refuse_zarr_choice(const zarr::Node& root, const std::string& wanted, bool is_anndata) {
  Names choices = is_anndata ? Names{"X", "raw/X"} : root.children();
  std::erase_if(choices, [&](const std::string& path) { return !root.has(path); });
  for (const std::string group : {"layers", "obsm"}) {
    for (const std::string& name : root.has(group) ? root[group].children() : Names())
      choices.push_back(fmt::format("{}/{}", group, name));
  }
  for (const std::string group : {"mod", "tables"}) {
    for (const std::string& name : root.has(group) ? root[group].children() : Names())
      choices.push_back(fmt::format("{}/{}/X", group, name));
  }
  std::erase(choices, wanted);
  refuse("the zarr store {} has no matrix '{}'{}", root.place(), wanted,
         choices.empty() ? "" : "; `dataset` may be: " + first_few(choices, 20));
}

}  // namespace

bool is_zarr_store(const std::string& path) { return zarr::Node::is_at(path); }

FileMatrix open_zarr_store(const std::string& path, const ReadOptions& options) {
  const zarr::Node root = zarr::Node::at(path);
  if (root.is_array && options.dataset.empty()) return dense_zarr_matrix(root, options);
  const bool is_anndata = root.attribute("encoding-type") == "anndata" || (root.has("obs") && root.has("var"));
  std::string wanted =
      std::filesystem::path(options.dataset.empty() ? "X" : options.dataset).lexically_normal().relative_path();
  if (wanted.ends_with('/')) wanted.pop_back();
  if (wanted.starts_with("..") || !root.has(wanted)) refuse_zarr_choice(root, wanted, is_anndata);
  const zarr::Node node = root[wanted];
  if (!node.is_array && !is_sparse_zarr(node)) refuse_zarr_choice(root, wanted, is_anndata);
  FileMatrix matrix = node.is_array ? dense_zarr_matrix(node, options) : sparse_zarr_matrix(node);
  matrix.path_in_file = wanted;
  const auto is_frame = [&](const std::string& frame) {
    return root.has(frame) && root[frame].dimension_names.empty();
  };
  const std::optional<AnnDataParts> parts = AnnDataParts::of(wanted, [&](const std::string& frame) {
    return is_frame(frame) || (root.attribute("encoding-type") == "anndata" && frame.find('/') == std::string::npos);
  });
  if (!parts) return matrix;
  matrix.format = "AnnData in zarr";
  if (!parts->of_rows.empty()) describe_by_frame(root[parts->of_rows], matrix.rows);
  if (!parts->of_columns.empty()) describe_by_frame(root[parts->of_columns], matrix.columns);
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
