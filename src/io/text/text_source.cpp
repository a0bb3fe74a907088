#include "io/text/text_source.hpp"

#include <zlib.h>

#include <unistd.h>
#include <cerrno>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <limits>

#include "core/checks.hpp"
#include "io/text/unpacking.hpp"

namespace spca {
namespace {

/// zlib passes a file that is not gzipped through as it is.
class GzipStream final : public ByteStream {
 public:
  explicit GzipStream(std::string path) : path_(std::move(path)), file_(gzopen(path_.c_str(), "rb"), gzclose) {
    if (!file_) refuse("cannot read {}: {}", path_, std::strerror(errno));
  }

  Index read(char* out, Index size) override {
    const int count = gzread(file_.get(), out, narrow<unsigned>(size));
    int status = Z_OK;
    gzerror(file_.get(), &status);
    if (count < 0 || status != Z_OK) refuse("{} is cut short or damaged; copy it again", path_);
    return count;
  }

 private:
  std::string path_;
  std::unique_ptr<gzFile_s, int (*)(gzFile)> file_;
};

class RangeOfLines final : public ByteStream {
 public:
  RangeOfLines(std::string path, Index size, Index begin, Index end)
      : path_(std::move(path)), file_(path_, std::ios::binary), size_(size) {
    if (!file_) refuse("cannot read {}: {}", path_, std::strerror(errno));
    const Index first = start_of_line_from(begin);
    left_ = start_of_line_from(end) - first;
    file_.clear();
    file_.seekg(first);
  }

  Index read(char* out, Index size) override {
    size = std::min(size, left_);
    if (!file_.read(out, size)) refuse("{} changed while it was read", path_);
    left_ -= size;
    return size;
  }

 private:
  Index start_of_line_from(Index offset) {
    if (offset == 0) return 0;
    file_.clear();
    file_.seekg(offset - 1);
    file_.ignore(std::numeric_limits<std::streamsize>::max(), '\n');
    return file_.good() ? Index{file_.tellg()} : size_;
  }

  std::string path_;
  std::ifstream file_;
  Index size_;
  Index left_ = 0;
};

}  // namespace

TextSource::TextSource(const std::string& path)
    : name(path), open([path] { return std::make_unique<GzipStream>(path); }) {
  // gzip packs about a thousand to one at most.
  constexpr double kMostGzipExpansion = 1100;
  std::error_code error;
  const auto size = std::filesystem::file_size(path, error);
  // Looking into a pipe would use up its first bytes.
  const Compression compression = error ? Compression::none : compression_of_file(path);
  is_plain_file = !error && compression == Compression::none;
  most_bytes = error ? HUGE_VAL : static_cast<double>(size) * (is_plain_file ? 1 : kMostGzipExpansion);
  if (compression == Compression::none || compression == Compression::gzip) return;
  most_bytes = most_unpacked(static_cast<double>(size));
  open = [path] { return unpacked_file(path); };
}

TextSource TextSource::part(int part, int parts, int count) const {
  const auto size = static_cast<Index>(most_bytes);
  const auto start = [=](int i) { return i == parts ? size : size / parts * i; };
  TextSource lines(name, most_bytes, [=, path = name] {
    return std::make_unique<RangeOfLines>(path, size, start(part), start(part + count));
  });
  lines.is_continuation = start(part) > 0;
  return lines;
}

void require_readable(const std::string& path) {
  if (access(path.c_str(), R_OK) != 0) refuse("cannot read {}: {}", path, std::strerror(errno));
}

std::string first_bytes(const TextSource& source, Index count) {
  std::string bytes(count, '\0');
  bytes.resize(source.open()->read(bytes.data(), count));
  return bytes;
}

}  // namespace spca
