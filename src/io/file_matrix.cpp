#include "io/file_matrix.hpp"

namespace spca {

std::optional<Index> sparse_entries_of(const FileMatrix& matrix) {
  if (const auto* source = std::get_if<CompressedSource>(&matrix.values)) return source->entries;
  if (const auto* source = std::get_if<EntrySource>(&matrix.values)) return source->sparse_entries;
  return std::nullopt;
}

void share_outline(const Communicator& comm, FileMatrix& matrix) {
  comm.bcast(matrix.format);
  comm.bcast(matrix.path_in_file);
  comm.bcast(matrix.rows.size);
  comm.bcast(matrix.columns.size);
  comm.bcast(matrix.samples_in);
  matrix.has_names_on_every_rank = false;
}

}  // namespace spca
