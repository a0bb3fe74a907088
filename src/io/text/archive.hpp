#pragma once

#include <map>

#include "core/text.hpp"
#include "io/text/archive_reader.hpp"

namespace spca {

/// From the first 512 bytes, once they are unpacked.
std::optional<ArchiveKind> archive_kind_of(std::string_view start);

/// The files in a zip or tar archive, which may itself be compressed.
class Archive {
 public:
  Archive(const std::string& path, ArchiveKind kind);

  const std::string& path() const { return path_; }
  double file_size() const { return file_size_; }
  /// In order of name, without folders and links.
  Names members() const;
  /// A compressed member is unpacked too. The source outlives this object.
  TextSource open(const std::string& member) const;

 private:
  std::string path_;
  double file_size_;
  std::function<std::unique_ptr<ArchiveReader>(const std::string& shown_name)> start_;
  std::map<std::string, Index> places_;
};

}  // namespace spca
