#pragma once

#include <optional>

#include "io/text/unpacking.hpp"

// All that libarchive does for us. A build without it refuses these files, and says why.
namespace spca {

enum class ArchiveKind { zip, tar };

/// Goes through the members in turn. As a stream, it is the member that it has come to.
class ArchiveReader : public Layer {
 public:
  struct Entry {
    std::string name;
    bool is_file = false;
  };

  using Layer::Layer;
  virtual std::optional<Entry> next_entry() = 0;
};

/// A zip archive must come from a FileLayer, since its list of members is at its end.
std::unique_ptr<ArchiveReader> read_archive(std::unique_ptr<Layer> bytes, ArchiveKind kind, const std::string& name);
std::unique_ptr<Layer> decompressed_by_libarchive(std::unique_ptr<Layer> packed, Compression compression);

}  // namespace spca
