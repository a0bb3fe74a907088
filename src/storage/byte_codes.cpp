#include "storage/byte_codes.hpp"

namespace spca {

bool ByteCodes::suits(const kernels::DenseView& source) {
  constexpr Index kFewestRows = 24;
  constexpr Index kMostRows = Index{1} << 20;
  return source.rows >= kFewestRows && source.rows <= kMostRows &&
         (source.type == ElementType::uint8 || element_bytes(source.type) >= 4);
}

ByteCodes::ByteCodes(const kernels::DenseView& source, Index columns) : source_(source), codes_(source) {
  if (source.type == ElementType::uint8) return;
  const Index stride = round_up(source.rows, source.rows >= 256 ? kernels::kCoarseBlock : 8);
  const Index size = stride * columns + kernels::kCoarseBlock;
  buffer_ = Buffer(size);
  codes_ = {buffer_.as<void>(), ElementType::uint8, source.rows, stride, size};
}

kernels::Quantization ByteCodes::encode(Index column) {
  if (source_.type == ElementType::uint8) return {0, 1, 0};
  return kernels::quantize(source_, column, buffer_.as<std::uint8_t>() + column * codes_.stride);
}

}  // namespace spca
