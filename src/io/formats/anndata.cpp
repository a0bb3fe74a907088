// AnnData (.h5ad). Observations are rows. `obs` and `var` are groups whose attribute `_index` names their index, or,
// before version 0.7, lists of records.
#include "io/anndata_parts.hpp"
#include "io/formats/hdf5_formats.hpp"
#include "io/hdf5/frames.hpp"

namespace spca {
namespace {

std::optional<NameList> index_of(const h5::Node& root, const std::string& path) {
  if (!root.has(path)) return std::nullopt;
  const h5::Node frame = root[path];
  for (const char* field : {"index", "_index"}) {
    if (frame.has_field(field)) return NameList{frame, field};
  }
  const std::string member = frame.has_attribute("_index") ? frame.text_attribute("_index") : "_index";
  if (!frame.has(member)) return std::nullopt;
  const h5::Node index = frame[member];
  if (index.has("codes")) return NameList{index["categories"], "", index["codes"]};
  return NameList{index.is_dataset() ? index : index["values"]};
}

/// Other files have plain lists of these names. One that cannot be opened counts, so that it is reported.
bool has_frame(const h5::Node& root, const std::string& path) {
  const std::optional<h5::Node> frame = root.find(path);
  return frame ? frame->is_group() || frame->is_records() : root.has(path);
}

}  // namespace

std::optional<Hdf5Matrix> as_part_of_anndata(const h5::Node& root, const Choice& choice) {
  const std::optional<AnnDataParts> parts =
      AnnDataParts::of(choice.node.path(), [&](const std::string& path) { return has_frame(root, path); });
  if (!parts || !is_matrix(choice.node) || root.has_attribute("_NCProperties")) return std::nullopt;
  Hdf5Matrix matrix = describe_matrix(choice, "AnnData");
  if (!parts->of_rows.empty()) {
    matrix.row_names = index_of(root, parts->of_rows);
    matrix.outline.rows.annotations = frame_annotations(root, parts->of_rows);
  }
  if (!parts->of_columns.empty()) {
    matrix.column_names = index_of(root, parts->of_columns);
    matrix.outline.columns.annotations = frame_annotations(root, parts->of_columns);
  }
  return matrix;
}

std::optional<Hdf5Matrix> locate_anndata(const h5::Node& root, const ReadOptions& options) {
  if (!has_frame(root, "obs") || !has_frame(root, "var") || root.has_attribute("_NCProperties")) return std::nullopt;
  // A layer or an embedding is never taken in place of X unasked.
  return as_part_of_anndata(root, choose_node(root, options.dataset.empty() ? "X" : options.dataset, "X", is_matrix));
}

}  // namespace spca
