#include "io/text/unpacking.hpp"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>

#include "core/checks.hpp"
#include "io/text/archive_reader.hpp"

#ifdef SPCA_HAS_ZSTD
#include <zstd.h>
#endif

namespace spca {
namespace {

/// libarchive does not check gzip's checksum, and zlib does.
class GunzipLayer final : public Layer {
 public:
  explicit GunzipLayer(std::unique_ptr<Layer> packed) : Layer(packed->name()), packed_(std::move(packed)) {
    if (inflateInit2(&state_, MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
  }
  ~GunzipLayer() override { inflateEnd(&state_); }
  GunzipLayer(const GunzipLayer&) = delete;
  GunzipLayer& operator=(const GunzipLayer&) = delete;

  double file_bytes() const override { return packed_->file_bytes(); }

 private:
  Index read_some(char* out, Index size) override {
    state_.next_out = reinterpret_cast<Bytef*>(out);
    state_.avail_out = narrow<uInt>(size);
    while (state_.avail_out == size) {
      if (state_.avail_in == 0) {
        state_.next_in = reinterpret_cast<Bytef*>(input_.data());
        state_.avail_in = packed_->read(input_.data(), std::ssize(input_));
      }
      if (is_between_streams_ && state_.avail_in == 0) return 0;
      // Tape blocks pad a stream with zeros.
      if (is_between_streams_ && *state_.next_in == 0) {
        ++state_.next_in;
        --state_.avail_in;
        continue;
      }
      const int status = inflate(&state_, Z_NO_FLUSH);
      if (status != Z_OK && status != Z_STREAM_END) refuse("{} is cut short or damaged; copy it again", name());
      is_between_streams_ = status == Z_STREAM_END;
      if (is_between_streams_) inflateReset(&state_);
    }
    return size - state_.avail_out;
  }

  std::unique_ptr<Layer> packed_;
  z_stream state_{};
  std::array<char, kInputBufferBytes> input_{};
  bool is_between_streams_ = false;
};

#ifdef SPCA_HAS_ZSTD
/// libarchive refuses the wide windows of zstd --long. Only the part of one that is used takes memory.
class ZstdLayer final : public Layer {
 public:
  explicit ZstdLayer(std::unique_ptr<Layer> packed) : Layer(packed->name()), packed_(std::move(packed)) {
    if (!state_) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(state_.get(), ZSTD_d_windowLogMax, ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  }

  double file_bytes() const override { return packed_->file_bytes(); }

 private:
  Index read_some(char* out, Index size) override {
    ZSTD_outBuffer output{out, static_cast<std::size_t>(size), 0};
    while (output.pos == 0) {
      if (input_.pos == input_.size)
        input_ = {bytes_.data(), static_cast<std::size_t>(packed_->read(bytes_.data(), std::ssize(bytes_))), 0};
      if (input_.size == 0 && wanted_ == 0) break;
      wanted_ = ZSTD_decompressStream(state_.get(), &output, &input_);
      if (ZSTD_isError(wanted_) != 0 || (input_.size == 0 && output.pos == 0))
        refuse("{} is cut short or damaged; copy it again", name());
    }
    return static_cast<Index>(output.pos);
  }

  std::unique_ptr<Layer> packed_;
  std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> state_{ZSTD_createDCtx(), ZSTD_freeDCtx};
  std::array<char, kInputBufferBytes> bytes_{};
  ZSTD_inBuffer input_{};
  std::size_t wanted_ = 0;  ///< 0 between two frames.
};
#endif

}  // namespace

Compression compression_of(std::string_view start) {
  if (start.starts_with("\x1F\x8B")) return Compression::gzip;
  if (start.starts_with("\xFD\x37zXZ")) return Compression::xz;
  if (start.starts_with("\x28\xB5\x2F\xFD")) return Compression::zstd;
  if (start.size() < 10) return Compression::none;
  // pzstd begins with a frame that is to be skipped.
  if (start.starts_with("\x50\x2A\x4D\x18")) return Compression::zstd;
  // A table may begin with BZh, so the mark of the first block, or of the end, counts too.
  const bool has_block = start.substr(4, 6) == "1AY&SY" || start.substr(4, 6) == "\x17\x72\x45\x38\x50\x90";
  return start.starts_with("BZh") && has_block ? Compression::bzip2 : Compression::none;
}

std::string without_packed_ending(std::string name) {
  for (const std::string_view ending : {".gz", ".bz2", ".xz", ".zst"}) {
    if (name.ends_with(ending)) name.resize(name.size() - ending.size());
  }
  return name;
}

void refuse_expansion(const std::string& name) {
  refuse("{} expands past the limit of 64 MB plus 300 times its packed size; if you trust it, unpack it first", name);
}

Index Layer::read(char* out, Index size) {
  Index count = 0;
  for (Index more = 1; count < size && more > 0; count += more) more = read_some(out + count, size - count);
  given_ += static_cast<double>(count);
  if (given_ > most_unpacked(file_bytes())) refuse_expansion(name_);
  return count;
}

Index Layer::drain() {
  std::string piece(kOutputBufferBytes, '\0');
  Index total = 0;
  while (const Index count = read(piece.data(), std::ssize(piece))) total += count;
  return total;
}

FileLayer::FileLayer(const std::string& path)
    : Layer(path), bytes_(std::make_unique<std::ifstream>(path, std::ios::binary | std::ios::ate)) {
  if (!*bytes_) refuse("cannot read {}: {}", path, std::strerror(errno));
  size_ = bytes_->tellg();
  bytes_->seekg(0);
}

FileLayer::FileLayer(const std::string& name, const std::string& copy, double file_size)
    : Layer(name),
      bytes_(std::make_unique<std::istringstream>(copy)),
      size_(std::ssize(copy)),
      weight_(file_size / static_cast<double>(size_ + 1)) {}

Index FileLayer::seek(Index offset, int whence) {
  const Index from = whence == SEEK_SET ? 0 : whence == SEEK_END ? size_ : Index{bytes_->tellg()};
  const Index place = from + std::clamp(offset, -from, size_ - from);
  bytes_->seekg(place);
  return place;
}

Index FileLayer::read_some(char* out, Index size) {
  if (bytes_->read(out, size).bad()) refuse("cannot read all of {}", name());
  bytes_->clear();
  taken_ += weight_ * static_cast<double>(bytes_->gcount());
  return bytes_->gcount();
}

std::unique_ptr<Layer> unpacked(std::unique_ptr<Layer> packed, Compression compression) {
  if (compression == Compression::none) return packed;
  if (compression == Compression::gzip) return std::make_unique<GunzipLayer>(std::move(packed));
#ifdef SPCA_HAS_ZSTD
  if (compression == Compression::zstd) return std::make_unique<ZstdLayer>(std::move(packed));
#endif
  return decompressed_by_libarchive(std::move(packed), compression);
}

Compression compression_of_file(const std::string& path) {
  std::string start(kCompressionMagicBytes, '\0');
  start.resize(std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start)).gcount());
  return compression_of(start);
}

std::unique_ptr<Layer> unpacked_file(const std::string& path) {
  return unpacked(std::make_unique<FileLayer>(path), compression_of_file(path));
}

}  // namespace spca
