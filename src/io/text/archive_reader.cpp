#include "io/text/archive_reader.hpp"

#include "core/checks.hpp"

#ifdef SPCA_HAS_LIBARCHIVE

#include <archive.h>
#include <archive_entry.h>

#include <array>
#include <clocale>
#include <exception>

#include "io/text/encoding.hpp"

namespace spca {
namespace {

/// libarchive gives names in the thread's encoding, and drops those that it cannot spell in it.
class Utf8Locale {
 public:
  Utf8Locale() {
    static const auto utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    previous_ = uselocale(utf8);
  }
  ~Utf8Locale() { uselocale(previous_); }
  Utf8Locale(const Utf8Locale&) = delete;
  Utf8Locale& operator=(const Utf8Locale&) = delete;

 private:
  locale_t previous_;
};

class LibarchiveReader final : public ArchiveReader {
 public:
  LibarchiveReader(std::unique_ptr<Layer> bytes, const std::string& name)
      : ArchiveReader(name), bytes_(std::move(bytes)), archive_(archive_read_new(), archive_read_free) {
    if (!archive_) throw std::bad_alloc();
  }

  void open_as(ArchiveKind kind) {
    (kind == ArchiveKind::zip ? archive_read_support_format_zip_seekable : archive_read_support_format_tar)(handle());
    if (dynamic_cast<FileLayer*>(bytes_.get()) != nullptr) archive_read_set_seek_callback(handle(), seek_bytes);
    open();
  }

  void open_as(Compression compression) {
    const auto [support, filter, word] =
        compression == Compression::bzip2
            ? std::tuple(&archive_read_support_filter_bzip2, ARCHIVE_FILTER_BZIP2, "bzip2")
        : compression == Compression::xz ? std::tuple(&archive_read_support_filter_xz, ARCHIVE_FILTER_XZ, "xz")
                                         : std::tuple(&archive_read_support_filter_zstd, ARCHIVE_FILTER_ZSTD, "zstd");
    // Any other answer means that libarchive would start a program to do it.
    if (support(handle()) != ARCHIVE_OK)
      refuse("{} is packed with {}, which this libarchive was built without; unpack it first", name(), word);
    // Naming the filter keeps libarchive from unpacking further layers, which the limit would not see.
    if (archive_read_append_filter(handle(), filter) != ARCHIVE_OK) fail();
    archive_read_support_format_raw(handle());
    is_one_stream_ = true;
    open();
    if (!next_entry()) fail();
  }

  std::optional<Entry> next_entry() override {
    const Utf8Locale locale;
    archive_entry* entry = nullptr;
    const int status = archive_read_next_header(handle(), &entry);
    if (failure_ || (status != ARCHIVE_OK && status != ARCHIVE_WARN && status != ARCHIVE_EOF)) fail();
    if (status == ARCHIVE_EOF) {
      // The checksum of a tar archive's compression lies behind its last member.
      if (archive_format(handle()) != ARCHIVE_FORMAT_ZIP && dynamic_cast<FileLayer*>(bytes_.get()) == nullptr)
        bytes_->drain();
      return std::nullopt;
    }
    if (archive_entry_is_encrypted(entry) != 0) refuse("{} is locked with a password; unpack it first", name());
    const char* path = archive_entry_pathname(entry);
    Entry found{path != nullptr ? path : "?",
                archive_entry_filetype(entry) == AE_IFREG && archive_entry_hardlink(entry) == nullptr};
    make_utf8(found.name);
    has_ended_ = false;
    return found;
  }

  double file_bytes() const override { return bytes_->file_bytes(); }

 private:
  archive* handle() const { return archive_.get(); }

  void open() {
    const Utf8Locale locale;
    if (archive_read_open(handle(), this, nullptr, next_bytes, nullptr) != ARCHIVE_OK) fail();
  }

  Index read_some(char* out, Index size) override {
    if (has_ended_) return 0;
    const Index count = archive_read_data(handle(), out, size);
    if (count < 0 || failure_) fail();
    has_ended_ = count == 0;
    // libarchive takes a damaged start of a further bzip2 stream for the end.
    if (has_ended_ && is_one_stream_ && (archive_filter_bytes(handle(), -1) != fed_ || bytes_->drain() > 0)) fail();
    return count;
  }

  [[noreturn]] void fail() const {
    if (failure_) std::rethrow_exception(failure_);
    const char* reason = archive_error_string(handle());
    const std::string_view cause = reason != nullptr ? reason : "";
    if (cause.find("Unsupported ZIP compression") != std::string_view::npos ||
        cause.find("too much memory") != std::string_view::npos)
      refuse("{} is packed in a way that libarchive does not read ({}); unpack it first", name(), cause);
    refuse("{} is cut short or damaged; copy it again", name());
  }

  /// No exception may pass through the C library.
  static la_ssize_t next_bytes(archive* /*unused*/, void* reader, const void** out) {
    auto& self = *static_cast<LibarchiveReader*>(reader);
    try {
      *out = self.input_.data();
      const Index count = self.bytes_->read(self.input_.data(), std::ssize(self.input_));
      self.fed_ += count;
      return count;
    } catch (...) {
      self.failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  }

  static la_int64_t seek_bytes(archive* /*unused*/, void* reader, la_int64_t offset, int whence) {
    return static_cast<FileLayer&>(*static_cast<LibarchiveReader*>(reader)->bytes_).seek(offset, whence);
  }

  std::unique_ptr<Layer> bytes_;
  std::array<char, kInputBufferBytes> input_{};
  std::unique_ptr<archive, int (*)(archive*)> archive_;
  std::exception_ptr failure_;
  Index fed_ = 0;
  bool is_one_stream_ = false;
  bool has_ended_ = false;
};

}  // namespace

std::unique_ptr<ArchiveReader> read_archive(std::unique_ptr<Layer> bytes, ArchiveKind kind, const std::string& name) {
  auto reader = std::make_unique<LibarchiveReader>(std::move(bytes), name);
  reader->open_as(kind);
  return reader;
}

std::unique_ptr<Layer> decompressed_by_libarchive(std::unique_ptr<Layer> packed, Compression compression) {
  const std::string name = packed->name();
  auto reader = std::make_unique<LibarchiveReader>(std::move(packed), name);
  reader->open_as(compression);
  return reader;
}

}  // namespace spca

#else

namespace spca {

std::unique_ptr<ArchiveReader> read_archive(std::unique_ptr<Layer> /*bytes*/, ArchiveKind /*kind*/,
                                            const std::string& name) {
  refuse("{} is an archive or a workbook, and this spca was built without libarchive; unpack it, or save it as CSV",
         name);
}

std::unique_ptr<Layer> decompressed_by_libarchive(std::unique_ptr<Layer> packed, Compression /*compression*/) {
  refuse("{} is packed with bzip2, xz or zstd, and this spca was built without libarchive; unpack it first",
         packed->name());
}

}  // namespace spca

#endif
