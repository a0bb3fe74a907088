#include "storage/byte_codes.hpp"

namespace spca {
namespace {

class DenseByteCodes final : public ByteCodes {
 public:
  DenseByteCodes(const kernels::DenseView& source, Index columns) : source_(source), codes_(source) {
    if (source.type == ElementType::uint8) return;
    const Index stride = round_up(source.rows, source.rows >= 256 ? kernels::kCoarseBlock : 8);
    const Index size = stride * columns + kernels::kCoarseBlock;
    buffer_ = Buffer(size);
    codes_ = {buffer_.as<void>(), ElementType::uint8, source.rows, stride, size};
  }

  kernels::Quantization encode(Index column) override {
    if (source_.type == ElementType::uint8) return {0, 1, 0};
    return kernels::quantize(source_, column, buffer_.as<std::uint8_t>() + column * codes_.stride);
  }

  CoarseProbe round(const Probe& probe) const override {
    const Index width = probe.is_batch() ? round_up(probe.lanes, kernels::kCoarseBlock / 2) : probe.lanes;
    const Index padded = round_up(source_.rows, kernels::kCoarseBlock);
    CoarseProbe rounded(probe, width, 2 * padded * width);
    auto* integers = rounded.integers.as<std::int16_t>();
    for (Index l = 0; l < probe.lanes; ++l) {
      const Values x = probe.by_lane[l];
      double largest = 0;
      for (const double value : x) largest = std::max(largest, std::abs(value));
      if (largest == 0) continue;
      // No value passes 16 bits, and no sum of products with bytes passes 31, since ‖x‖₁ ≤ √rows · ‖x‖.
      const double scale = std::max(largest / 32000, std::sqrt(source_.rows) * probe.norms[l] / 4e6);
      const double inverse = 1 / scale;
      Index total = 0;
      double squares = 0;
      for (Index i = 0; i < std::ssize(x); ++i) {
        const auto code = static_cast<std::int16_t>(x[i] * inverse + std::copysign(0.5, x[i]));
        integers[probe.is_batch() ? 2 * (i / 2 * width + l) + i % 2 : l * padded + i] = code;
        total += code;
        squares += square(x[i] * inverse - code);
      }
      rounded.set_lane(probe, l, scale, static_cast<double>(total), squares);
    }
    return rounded;
  }

  void dots(const Probe& probe, const CoarseProbe& rounded, IndexSpan columns, std::int32_t* out) const override {
    (probe.is_batch() ? kernels::coarse_batch_dots : kernels::coarse_dots)(
        codes_, columns, rounded.integers.as<std::int16_t>(), rounded.width, out);
  }

  double most_survivors(const Probe& probe) const override { return probe.is_batch() ? 0.12 : 0.45; }

 private:
  kernels::DenseView source_;
  kernels::DenseView codes_;
  Buffer buffer_;
};

}  // namespace

std::unique_ptr<ByteCodes> dense_byte_codes(const kernels::DenseView& source, Index columns) {
  constexpr Index kFewestRows = 24;
  constexpr Index kMostRows = Index{1} << 20;
  const bool suits = source.rows >= kFewestRows && source.rows <= kMostRows &&
                     (source.type == ElementType::uint8 || element_bytes(source.type) >= 4);
  return suits ? std::make_unique<DenseByteCodes>(source, columns) : nullptr;
}

}  // namespace spca
