#pragma once

#include "core/thresholds.hpp"
#include "io/choosing.hpp"
#include "io/streams/scratch_file.hpp"
#include "storage/sample_stream.hpp"

// How any format's values become a stream of samples. To make a stream reads nothing, and does not communicate.
namespace spca {

inline constexpr Index kCacheLineBytes = 64;

struct StreamSizes {
  Index block_entries = thresholds().block_entries;
  Index piece_entries = Index{1} << 15;  ///< At 12 bytes each, they stay in the second-level cache.
  Index held_bytes = thresholds().held_bytes;
  Index band_bytes = Index{256} << 20;  ///< Of the dense chunks that hold a sample, before they are sorted instead.
};

/// What is streamed of one file.
struct Streaming {
  Communicator comm;
  Kept samples;
  Kept variables;
  bool lines_are_samples;
  StreamSizes sizes;
  Index first_block;                     ///< Its place among the blocks of a stack, which decides their ranks.
  std::shared_ptr<ScratchFile> scratch;  ///< A stack's files share one.

  /// The samples in a block, for a file of so many entries.
  Index block_height(double entries) const;
};

/// A stream whose blocks are equally many of the file's samples, kept or not.
class EvenStream : public SampleStream {
 public:
  EvenStream(Streaming streaming, Index height) : streaming_(std::move(streaming)), height_(height) {}

  Index samples() const final { return streaming_.samples.count(); }
  Index variables() const final { return streaming_.variables.count(); }
  Index blocks() const final { return (streaming_.samples.size() + height_ - 1) / height_; }
  Index first_sample(Index block) const final {
    return streaming_.samples.place(std::min(block * height_, streaming_.samples.size()));
  }
  void open(const std::function<void(double)>& progress) const override;

 protected:
  const Streaming& streaming() const { return streaming_; }
  Index height() const { return height_; }

 private:
  Streaming streaming_;
  Index height_;
};

using SharedStream = std::shared_ptr<const SampleStream>;

SharedStream stream_matrix(const Communicator& comm, const FileMatrix& matrix, const Kept& samples,
                           const Kept& variables, const StreamSizes& sizes, Index first_block = 0,
                           std::shared_ptr<ScratchFile> scratch = std::make_shared<ScratchFile>());

/// For lines that are samples.
SharedStream compressed_stream(const Streaming& streaming, const CompressedSource& source);
/// Null if the chunks are too long to hold all that cover a sample.
SharedStream dense_stream(const Streaming& streaming, const DenseSource& source);
/// For a stream that has to unpack its values. It can keep them, narrowed, in memory and then in the scratch file.
SharedStream keeping_stream(const Streaming& streaming, SharedStream packed);
/// For any source. It is read once, and sorted into blocks.
SharedStream sorted_stream(const Streaming& streaming, const FileMatrix& matrix);

}  // namespace spca
