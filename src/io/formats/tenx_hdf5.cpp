// 10x Genomics HDF5: genes × cells in compressed columns. Version 3 has the group `matrix`, and version 2 one group
// for each genome.

#include "core/checks.hpp"
#include "io/formats/hdf5_formats.hpp"
#include "io/hdf5/frames.hpp"

namespace spca {
namespace {

bool is_tenx_group(const h5::Node& node) { return node.has("indptr") && node.has("shape") && node.has("barcodes"); }

}  // namespace

std::optional<Hdf5Matrix> locate_tenx_hdf5(const h5::Node& root, const ReadOptions& options) {
  if (!root.has_child(is_tenx_group)) return std::nullopt;
  const Choice choice = choose_node(root, options.dataset, "matrix", is_tenx_group);
  const h5::Node& group = choice.node;
  if (group["shape"].size() != 2) refuse("{} is not two numbers", group["shape"].place());
  const Indices shape = group["shape"].read_indices();
  Hdf5Matrix matrix{{.format = "10x HDF5",
                     .rows = {shape[0]},
                     .columns = {shape[1]},
                     .stored_by_columns = true,
                     .samples_in = SamplesIn::columns},
                    choice,
                    CompressedLines{group["indptr"], group["indices"], group["data"]}};
  matrix.row_names = first_name_list(group, {"features/name", "gene_names", "features/id", "genes"});
  matrix.column_names = NameList{group["barcodes"]};
  matrix.outline.rows.annotations = frame_annotations(root, group.path() + "/features");
  return matrix;
}

}  // namespace spca
