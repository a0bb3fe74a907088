#include "io/loading/reopening.hpp"

#include <filesystem>

#include "core/checks.hpp"
#include "io/formats/read.hpp"
#include "io/loading/amending.hpp"

namespace spca {
namespace {

std::string outline_of(const FileMatrix& matrix) {
  const auto* dense = std::get_if<DenseSource>(&matrix.values);
  const auto* compressed = std::get_if<CompressedSource>(&matrix.values);
  return pack(matrix.format, matrix.rows.size, matrix.columns.size, matrix.stored_by_columns, matrix.values.index(),
              dense != nullptr ? dense->type : ElementType::float64, sparse_entries_of(matrix).value_or(-1),
              compressed != nullptr && compressed->narrow_indices);
}

}  // namespace

FileMatrix OpenFiles::located(const File& file) const {
  FileMatrix matrix = locate_matrix(Communicator(), file.path, options_);
  name_variables_by(Communicator(), matrix, options_.name_by, file.path);
  if (outline_of(matrix) != file.outline) refuse("{} changed while it was read", file.path);
  return matrix;
}

const FileMatrix& OpenFiles::opened(const File& file) {
  const auto found = std::ranges::find(open_, file.path, [](const auto& entry) { return entry.first; });
  if (found != open_.end()) return found->second;
  if (std::ssize(open_) == kMostOpen) open_.pop_front();
  return open_.emplace_back(file.path, located(file)).second;
}

void OpenFiles::take_over(const std::string& path, FileMatrix& matrix) {
  auto* dense = std::get_if<DenseSource>(&matrix.values);
  auto* compressed = std::get_if<CompressedSource>(&matrix.values);
  // The readers of text hold nothing open.
  if (dense == nullptr && compressed == nullptr) return;
  const File file{std::filesystem::absolute(path), outline_of(matrix)};
  const auto reopen = [&](auto& reader, auto same_in) {
    if (reader)
      reader = [all = shared_from_this(), file, same_in](auto... words) {
        return same_in(all->opened(file))(words...);
      };
  };
  for (Axis FileMatrix::*axis : {&FileMatrix::rows, &FileMatrix::columns}) {
    reopen((matrix.*axis).names, [axis](const FileMatrix& open) { return (open.*axis).names; });
    // Annotations outlive the values, and must keep no file open.
    if (auto& read = (matrix.*axis).annotations.read) {
      read = [files = OpenFiles(options_), file, axis](const std::string& column) {
        return (files.located(file).*axis).annotations.read(column);
      };
    }
  }
  const auto reopen_values = [&]<class Source, class Reader>(Source* source, Reader Source::*reader) {
    if (source != nullptr)
      reopen(source->*reader,
             [reader](const FileMatrix& open) -> const Reader& { return std::get<Source>(open.values).*reader; });
  };
  reopen_values(dense, &DenseSource::read);
  reopen_values(compressed, &CompressedSource::pointers);
  reopen_values(compressed, &CompressedSource::indices);
  reopen_values(compressed, &CompressedSource::values);
  reopen_values(compressed, &CompressedSource::narrow_indices);
}

}  // namespace spca
