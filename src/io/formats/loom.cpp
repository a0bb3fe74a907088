// Loom: a dense genes × cells `matrix`, with further ones under `layers`. Text may hold XML's escapes.
#include "io/formats/hdf5_formats.hpp"
#include "io/hdf5/frames.hpp"

namespace spca {

std::optional<Hdf5Matrix> locate_loom(const h5::Node& root, const ReadOptions& options) {
  if (!is_loom(root)) return std::nullopt;
  const Choice choice = choose_node(root, options.dataset, "matrix", is_matrix);
  Hdf5Matrix matrix = describe_matrix(choice, "loom");
  if (choice.node.path() != "matrix" && !choice.node.path().starts_with("layers/")) return matrix;
  matrix.has_escaped_names = true;
  matrix.outline.samples_in = SamplesIn::columns;
  matrix.row_names = first_name_list(root, {"row_attrs/Gene", "row_attrs/var_names", "row_attrs/Accession"});
  matrix.column_names = first_name_list(root, {"col_attrs/CellID", "col_attrs/obs_names"});
  matrix.outline.rows.annotations = frame_annotations(root, "row_attrs");
  matrix.outline.columns.annotations = frame_annotations(root, "col_attrs");
  return matrix;
}

}  // namespace spca
