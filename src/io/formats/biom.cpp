// BIOM 2: observations (such as taxa) × samples, stored twice in compressed lines. We read the lines that are samples.
#include "core/checks.hpp"
#include "io/formats/hdf5_formats.hpp"

namespace spca {

std::optional<Hdf5Matrix> locate_biom(const h5::Node& root, const ReadOptions& options) {
  if (!root.has("sample/ids") || !root.has("observation/ids") || !root.has("sample/matrix/indptr")) return std::nullopt;
  if (!options.dataset.empty() && options.dataset != "sample/matrix")
    refuse("{} is a BIOM file, which holds only one matrix; leave out `dataset`", root.file());
  const h5::Node group = root["sample/matrix"];
  const h5::Node taxa = root["observation/ids"];
  const h5::Node samples = root["sample/ids"];
  return Hdf5Matrix{{.format = "BIOM",
                     .rows = {taxa.size()},
                     .columns = {samples.size()},
                     .stored_by_columns = true,
                     .samples_in = SamplesIn::columns},
                    {group},
                    CompressedLines{group["indptr"], group["indices"], group["data"]},
                    NameList{taxa},
                    NameList{samples}};
}

}  // namespace spca
