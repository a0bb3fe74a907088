#include "io/streams/streaming.hpp"

#include <algorithm>
#include <limits>

#include "core/checks.hpp"

namespace spca {

Index Streaming::block_height(double entries) const {
  // Even an empty sample takes some memory.
  constexpr double kLeastPerSample = 8;
  const double per_sample =
      std::max(kLeastPerSample, entries / static_cast<double>(std::max<Index>(samples.size(), 1)));
  return std::max<Index>(1, static_cast<Index>(static_cast<double>(sizes.block_entries) / per_sample));
}

void EvenStream::open(const std::function<void(double)>& /*progress*/) const {
  if (streaming_.variables.size() > std::numeric_limits<std::int32_t>::max())
    refuse("{} variables are too many to read by samples; the limit is 2^31 - 1", streaming_.variables.size());
}

SharedStream stream_matrix(const Communicator& comm, const FileMatrix& matrix, const Kept& samples,
                           const Kept& variables, const StreamSizes& sizes, Index first_block,
                           std::shared_ptr<ScratchFile> scratch) {
  const Streaming streaming{comm,  samples,     variables,         matrix.lines_are_samples(),
                            sizes, first_block, std::move(scratch)};
  const auto kept = [&](const SharedStream& stream) {
    return matrix.is_packed ? keeping_stream(streaming, stream) : stream;
  };
  if (const auto* source = std::get_if<CompressedSource>(&matrix.values);
      source != nullptr && matrix.lines_are_samples())
    return kept(compressed_stream(streaming, *source));
  if (const auto* source = std::get_if<DenseSource>(&matrix.values)) {
    if (SharedStream stream = dense_stream(streaming, *source)) return kept(stream);
  }
  return sorted_stream(streaming, matrix);
}

}  // namespace spca
