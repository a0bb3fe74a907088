#include "io/text/archive.hpp"

#include <filesystem>

#include "core/checks.hpp"

namespace spca {
namespace {

constexpr Index kMostMembers = 10'000;
constexpr Index kLargestPackedZip = 64'000'000;

/// A zip archive is read from its end, so one that is compressed again, as GEO's workbooks are, is held in memory.
std::shared_ptr<const std::string> unpacked_copy(const std::string& path) {
  const std::unique_ptr<Layer> bytes = unpacked_file(path);
  auto copy = std::make_shared<std::string>();
  std::string piece(kOutputBufferBytes, '\0');
  while (const Index count = bytes->read(piece.data(), std::ssize(piece))) {
    copy->append(piece, 0, count);
    if (std::ssize(*copy) > kLargestPackedZip)
      refuse("{} is a compressed zip archive or workbook, past the limit of 64 MB; unpack it first", path);
  }
  return copy;
}

}  // namespace

std::optional<ArchiveKind> archive_kind_of(std::string_view start) {
  using namespace std::string_view_literals;
  if (start.starts_with("PK\x03\x04") || start.starts_with("PK\x05\x06")) return ArchiveKind::zip;
  const std::string_view mark = start.substr(std::min<std::size_t>(257, start.size()));
  if (mark.starts_with("ustar\0"sv) || mark.starts_with("ustar  \0"sv)) return ArchiveKind::tar;
  return std::nullopt;
}

Archive::Archive(const std::string& path, ArchiveKind kind)
    : path_(path), file_size_(static_cast<double>(std::filesystem::file_size(path))) {
  const auto copy =
      kind == ArchiveKind::zip && compression_of_file(path) != Compression::none ? unpacked_copy(path) : nullptr;
  start_ = [=, size = file_size_](const std::string& shown_name) {
    return read_archive(copy ? std::make_unique<FileLayer>(path, *copy, size) : unpacked_file(path), kind, shown_name);
  };
  const std::unique_ptr<ArchiveReader> reader = start_(path);
  for (Index place = 0; const std::optional<ArchiveReader::Entry> entry = reader->next_entry(); ++place) {
    if (place == kMostMembers) refuse("{} has more members than the limit of 10,000; unpack it first", path);
    // Of two with one name, the later counts, as it does when they are unpacked.
    if (entry->is_file) places_[entry->name.substr(entry->name.starts_with("./") ? 2 : 0)] = place;
  }
}

Names Archive::members() const {
  Names names;
  for (const auto& [name, place] : places_) names.push_back(name);
  return names;
}

TextSource Archive::open(const std::string& member) const {
  const std::string name = path_ + "/" + member;
  const auto as_stored = [name, start = start_, place = places_.at(member)]() -> std::unique_ptr<Layer> {
    std::unique_ptr<ArchiveReader> reader = start(name);
    for (Index i = 0; i <= place; ++i) {
      if (!reader->next_entry()) refuse("{} changed while it was read", name);
    }
    return reader;
  };
  const Compression compression = compression_of(first_bytes({name, 0, as_stored}, kCompressionMagicBytes));
  return {name, most_unpacked(file_size_), [=] { return unpacked(as_stored(), compression); }};
}

}  // namespace spca
