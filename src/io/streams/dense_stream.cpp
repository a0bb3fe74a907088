#include <algorithm>
#include <array>

#include "core/buffer.hpp"
#include "io/streams/piece_builder.hpp"
#include "io/streams/streaming.hpp"

namespace spca {
namespace {

/// Reads bands, each of which has some samples and every variable from the first that is kept to the last.
class DenseStream final : public EvenStream {
 public:
  DenseStream(const Streaming& streaming, DenseSource source, Index block_height, Index band_height)
      : EvenStream(streaming, block_height), source_(std::move(source)), band_height_(band_height) {}

  bool is_sparse() const override { return false; }

  void read(Index block, const Visit& visit) const override {
    visit_type(source_.type, [&]<class T>(T /*zero*/) { read_as<T>(block, visit); });
  }

 private:
  template <class T>
  void read_as(Index block, const Visit& visit) const {
    const Kept& samples = streaming().samples;
    const Kept& variables = streaming().variables;
    const Index left = variables.item(0);
    const Index width = variables.item(variables.count() - 1) + 1 - left;
    const Indices columns = width == variables.count() ? Indices() : variables.within(left, left + width);
    const Index end = std::min(samples.size(), (block + 1) * height());
    // A strip is a cache line of each variable.
    const Index strip_height = std::min<Index>(kCacheLineBytes / sizeof(T), band_height_);
    const Buffer band(std::min(band_height_, samples.size()) * width * sizeof(T));
    const Buffer strip(streaming().lines_are_samples ? 0 : strip_height * width * sizeof(T));
    PieceBuilder pieces(first_sample(block), streaming().sizes.piece_entries, visit);
    const auto add_rows = [&](const T* rows, Index top, Index count) {
      for (Index i = 0; i < count; ++i) {
        if (samples.has(top + i)) add_row(rows + i * width, columns, pieces);
      }
    };
    for (Index top = block * height(); top < end; top += band_height_) {
      const Index count = std::min(band_height_, end - top);
      if (samples.place(top + count) == samples.place(top)) continue;
      if (streaming().lines_are_samples) {
        source_.read(top, left, count, width, band.as<void>());
        add_rows(band.as<T>(), top, count);
        continue;
      }
      source_.read(left, top, width, count, band.as<void>());
      for (Index done = 0; done < count; done += strip_height) {
        const Index rows = std::min(strip_height, count - done);
        transpose(band.as<T>() + done, count, rows, width, strip.as<T>());
        add_rows(strip.as<T>(), top + done, rows);
      }
    }
    pieces.flush();
  }

  /// From columns that lie `stride` apart to rows.
  template <class T>
  static void transpose(const T* columns, Index stride, Index rows, Index width, T* out) {
    // So many cache lines stay in the first-level cache while they are transposed.
    constexpr Index kTile = 16;
    // The columns' cache lines may all fall in one set, so each is read only once.
    std::array<std::array<T, kCacheLineBytes / sizeof(T)>, kTile> tile;
    for (Index left = 0; left < width; left += kTile) {
      const Index count = std::min(kTile, width - left);
      for (Index j = 0; j < count; ++j) std::copy_n(columns + (left + j) * stride, rows, tile[j].begin());
      for (Index i = 0; i < rows; ++i) {
        for (Index j = 0; j < count; ++j) out[i * width + left + j] = tile[j][i];
      }
    }
  }

  /// Without `columns`, all are kept.
  template <class T>
  void add_row(const T* row, IndexSpan columns, PieceBuilder& pieces) const {
    const Index length = variables();
    const PieceBuilder::Room room = pieces.make_room(length);
    Index count = 0;
    // A zero is written and then overwritten, since a branch on it could not be predicted.
    for (Index j = 0; j < length; ++j) {
      const T value = row[columns.empty() ? j : columns[j]];
      room.variables[count] = static_cast<std::int32_t>(j);
      room.values[count] = value;
      count += static_cast<Index>(value != 0);
    }
    pieces.end_row(count);
  }

  DenseSource source_;
  Index band_height_;
};

}  // namespace

SharedStream dense_stream(const Streaming& streaming, const DenseSource& source) {
  constexpr double kBandBytes = 1 << 18;
  constexpr double kPageBytes = 1 << 12;
  const StreamSizes& sizes = streaming.sizes;
  const auto width = static_cast<double>(streaming.variables.size());
  const auto value_bytes = static_cast<double>(element_bytes(source.type));
  const Index chunk = source.chunk.empty() ? 1
                                           : std::clamp<Index>(source.chunk[streaming.lines_are_samples ? 0 : 1], 1,
                                                               std::max<Index>(streaming.samples.size(), 1));
  const double sample_bytes = std::max(1.0, width) * value_bytes;
  if (chunk > 1 && static_cast<double>(chunk) * sample_bytes > static_cast<double>(sizes.band_bytes)) return nullptr;
  const Index block = streaming.block_height(static_cast<double>(streaming.samples.size()) * width);
  // A band stays in the cache if it can. Where each variable takes a read of its own, that read should fill a page.
  double wanted = std::min(kBandBytes / sample_bytes, static_cast<double>(block));
  if (!streaming.lines_are_samples && source.chunk.empty())
    wanted = std::max(wanted, std::min(kPageBytes / value_bytes, static_cast<double>(sizes.held_bytes) / sample_bytes));
  const Index band = round_up(std::max<Index>(1, static_cast<Index>(wanted)), chunk);
  return std::make_shared<DenseStream>(streaming, source, std::max<Index>(1, block / band) * band, band);
}

}  // namespace spca
