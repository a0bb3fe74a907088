#pragma once

#include <istream>
#include <string_view>

#include "io/text/text_source.hpp"

// Compression around a stream, and the limit on how far any packing may expand.
namespace spca {

enum class Compression { none, gzip, bzip2, xz, zstd };

/// Enough of a stream's start to tell its compression.
inline constexpr Index kCompressionMagicBytes = 16;
/// What a decompressor takes in, and what is taken from it, in one call. Both stay in the second-level cache.
inline constexpr std::size_t kInputBufferBytes = 1U << 15U;
inline constexpr std::size_t kOutputBufferBytes = 1U << 16U;

Compression compression_of(std::string_view start);
/// `name` without .gz and its kin.
std::string without_packed_ending(std::string name);

/// What so many bytes of a file may unpack to.
inline double most_unpacked(double file_bytes) { return 64e6 + 300 * file_bytes; }
[[noreturn]] void refuse_expansion(const std::string& name);

/// One layer of a file's packing. Every layer is held to the bytes that were taken from the file itself, so nested
/// layers do not multiply the limit.
class Layer : public ByteStream {
 public:
  explicit Layer(std::string name) : name_(std::move(name)) {}

  Index read(char* out, Index size) final;
  /// Reads to the end, where the checksums are, and returns the number of bytes that were left.
  Index drain();
  virtual double file_bytes() const = 0;
  const std::string& name() const { return name_; }

 private:
  /// Gives nothing only at the end.
  virtual Index read_some(char* out, Index size) = 0;

  std::string name_;
  double given_ = 0;
};

/// The lowest layer, and the only one that can seek.
class FileLayer final : public Layer {
 public:
  explicit FileLayer(const std::string& path);
  /// Over a copy in memory of what a file of `file_size` bytes unpacked to.
  FileLayer(const std::string& name, const std::string& copy, double file_size);

  /// Like lseek, but it stops at either end.
  Index seek(Index offset, int whence);
  double file_bytes() const override { return taken_; }

 private:
  Index read_some(char* out, Index size) override;

  std::unique_ptr<std::istream> bytes_;
  Index size_ = 0;
  double weight_ = 1;
  double taken_ = 0;
};

std::unique_ptr<Layer> unpacked(std::unique_ptr<Layer> packed, Compression compression);
/// A file without its compression, if it has any.
std::unique_ptr<Layer> unpacked_file(const std::string& path);
Compression compression_of_file(const std::string& path);

}  // namespace spca
