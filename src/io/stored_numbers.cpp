#include "io/stored_numbers.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>

#include "core/text.hpp"

namespace spca {
namespace {

template <class Stored, class Convert>
void widen_in_place(char* values, Index count, Convert convert) {
  for (Index i = count - 1; i >= 0; --i) {
    Stored stored;
    std::memcpy(&stored, values + i * sizeof stored, sizeof stored);
    const auto wide = convert(stored);
    std::memcpy(values + i * sizeof wide, &wide, sizeof wide);
  }
}

}  // namespace

float from_half(std::uint16_t bits) {
  const int exponent = (bits >> 10U) & 31;
  const auto fraction = static_cast<float>(bits & 1023U);
  const float size = exponent == 0   ? std::ldexp(fraction, -24)
                     : exponent < 31 ? std::ldexp(1024 + fraction, exponent - 25)
                     : fraction == 0 ? HUGE_VALF
                                     : NAN;
  return (bits >> 15U) != 0 ? -size : size;
}

std::optional<StoredNumbers> StoredNumbers::from_code(std::string_view code) {
  if (code.size() != 3 || !has_word("b1 i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8", code.substr(1))) return std::nullopt;
  return StoredNumbers{code[1], code[2] - '0', code[0] == (std::endian::native == std::endian::little ? '>' : '<')};
}

ElementType StoredNumbers::memory_type() const {
  if (kind == 'f') return size <= 4 ? ElementType::float32 : ElementType::float64;
  if (size == 1) return kind == 'i' ? ElementType::int8 : ElementType::uint8;
  if (size == 2) return kind == 'i' ? ElementType::int16 : ElementType::uint16;
  return ElementType::float64;
}

void StoredNumbers::to_memory_type(char* values, Index count) const {
  for (Index i = 0; swapped && i < count; ++i) std::reverse(values + i * size, values + (i + 1) * size);
  const auto to_double = [](auto value) { return static_cast<double>(value); };
  if (kind == 'f' && size == 2) widen_in_place<std::uint16_t>(values, count, from_half);
  if (kind == 'i' && size == 4) widen_in_place<std::int32_t>(values, count, to_double);
  if (kind == 'u' && size == 4) widen_in_place<std::uint32_t>(values, count, to_double);
  if (kind == 'i' && size == 8) widen_in_place<std::int64_t>(values, count, to_double);
  if (kind == 'u' && size == 8) widen_in_place<std::uint64_t>(values, count, to_double);
}

}  // namespace spca
