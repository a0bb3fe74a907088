#include "kernels/genotype.hpp"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/genotype.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {
namespace {

/// For each byte, its four values with 0 for a missing one, and then 1 for each that is missing.
alignas(64) constexpr auto kByteValues = [] {
  std::array<double, 256 * 8> table{};
  for (unsigned byte = 0; byte < 256; ++byte) {
    for (unsigned s = 0; s < 4; ++s) {
      const unsigned code = (byte >> (2 * s)) & 3U;
      table[8 * byte + s + (code == kMissingCall ? 4 : 0)] = code == kMissingCall ? 1 : code;
    }
  }
  return table;
}();

constexpr hn::CappedTag<double, 4> kQuad;
constexpr Index kQuadLanes = hn::MaxLanes(kQuad);
using Quad = hn::Vec<decltype(kQuad)>;

/// The values from `row` on, which lie within one byte.
template <bool kFills>
HWY_INLINE Quad values_at(const std::uint8_t* bytes, std::size_t row, Quad filler) {
  const double* entry = kByteValues.data() + 8 * std::size_t{bytes[row / 4]} + (kQuadLanes == 4 ? 0 : row % 4);
  if constexpr (kFills) return hn::MulAdd(hn::Load(kQuad, entry + 4), filler, hn::Load(kQuad, entry));
  return hn::Load(kQuad, entry);
}

template <Index kLanes, bool kFills>
void exact_dots(const Calls& calls, const double* x, Index rows, double* out) {
  constexpr Index kChains = 4;
  const Quad filler = hn::Set(kQuad, calls.filler);
  Quad sums[kLanes][kChains];
  SPCA_UNROLL for (auto& lane : sums) { SPCA_UNROLL for (Quad& sum : lane) sum = hn::Zero(kQuad); }
  const auto step = [&](const std::uint8_t* bytes, const double* at, Index chain) HWY_ATTR {
    const Quad values = values_at<kFills>(bytes, chain * kQuadLanes, filler);
    SPCA_UNROLL for (Index l = 0; l < kLanes; ++l) sums[l][chain] =
        hn::MulAdd(values, hn::Load(kQuad, at + l * rows + chain * kQuadLanes), sums[l][chain]);
  };
  const std::uint8_t* bytes = calls.bytes;
  const double* const end = x + rows;
  for (; end - x >= kChains * kQuadLanes; x += kChains * kQuadLanes, bytes += kQuadLanes) {
    SPCA_UNROLL for (Index chain = 0; chain < kChains; ++chain) step(bytes, x, chain);
  }
  if (x != end) {
    step(bytes, x, 0);
    step(bytes, x, 1);
  }
  SPCA_UNROLL for (Index l = 0; l < kLanes; ++l) out[l] =
      hn::GetLane(hn::SumOfLanes(kQuad, hn::Add(hn::Add(sums[l][0], sums[l][1]), hn::Add(sums[l][2], sums[l][3]))));
}

template <bool kFills>
void exact_add(const Calls& calls, double weight, Index rows, double* y) {
  const Quad filler = hn::Set(kQuad, calls.filler);
  const Quad weights = hn::Set(kQuad, weight);
  const std::uint8_t* bytes = calls.bytes;
  for (const double* end = y + rows; y != end; y += 8, bytes += 2) {
    SPCA_UNROLL for (Index row = 0; row < 8; row += kQuadLanes)
        hn::Store(hn::MulAdd(values_at<kFills>(bytes, row, filler), weights, hn::Load(kQuad, y + row)), kQuad, y + row);
  }
}

std::array<std::uint8_t, 16> rough_values(const Calls& calls) {
  return {0, kRoughScale, 2 * kRoughScale, static_cast<std::uint8_t>(std::lround(kRoughScale * calls.filler))};
}

#if HWY_TARGET != HWY_SCALAR
constexpr hn::CappedTag<std::uint8_t, kGenotypeBlock> kBytes;
constexpr hn::Repartition<std::int16_t, decltype(kBytes)> kShorts;
constexpr hn::Repartition<std::int32_t, decltype(kBytes)> kInts;
constexpr Index kByteLanes = hn::MaxLanes(kBytes);
using ByteVector = hn::Vec<decltype(kBytes)>;
using Shorts = hn::Vec<decltype(kShorts)>;

/// a[2i] · b[2i] + a[2i + 1] · b[2i + 1], where a is unsigned and b signed. Highway 1.0.3 has no name for it.
HWY_INLINE Shorts multiply_pairs(ByteVector a, ByteVector b) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  return Shorts{_mm512_maddubs_epi16(a.raw, b.raw)};
#elif HWY_TARGET == HWY_AVX2
  return Shorts{_mm256_maddubs_epi16(a.raw, b.raw)};
#else
  const Shorts left = hn::BitCast(kShorts, a);
  const Shorts right = hn::BitCast(kShorts, b);
  return hn::Add(hn::Mul(hn::And(left, hn::Set(kShorts, 0xff)), hn::ShiftRight<8>(hn::ShiftLeft<8>(right))),
                 hn::Mul(hn::ShiftRight<8>(left), hn::ShiftRight<8>(right)));
#endif
}

template <Index kColumns, Index kLanes>
void rough_block(const Calls* columns, Index count, Index stride, const std::int8_t* x, Index width,
                 std::int32_t* out) {
  // Eight sums of pairs of at most 16 · 127 fit in 16 bits.
  constexpr Index kVectorsAtOnce = kByteLanes == kGenotypeBlock ? 1 : 2;
  const std::uint8_t* bytes[kColumns];
  ByteVector tables[kColumns];
  hn::Vec<decltype(kInts)> totals[kColumns][kLanes];
  SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
    const Calls& calls = columns[std::min(j, count - 1)];
    alignas(16) const std::array<std::uint8_t, 16> values = rough_values(calls);
    bytes[j] = calls.bytes;
    tables[j] = hn::LoadDup128(kBytes, values.data());
    SPCA_UNROLL for (auto& total : totals[j]) total = hn::Zero(kInts);
  }
  const auto* planes = reinterpret_cast<const std::uint8_t*>(x);
  for (Index first = 0; first < stride; first += kVectorsAtOnce * kByteLanes) {
    Shorts sums[kColumns][kLanes];
    SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
      __builtin_prefetch(bytes[j] + kColumns * stride + first, 0, 2);
      SPCA_UNROLL for (Shorts& sum : sums[j]) sum = hn::Zero(kShorts);
    }
    for (Index at = first; at < first + kVectorsAtOnce * kByteLanes; at += kByteLanes) {
      Shorts packed[kColumns];
      SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) packed[j] =
          hn::BitCast(kShorts, hn::Load(kBytes, bytes[j] + at));
      // As a loop, so that the compiler keeps the sums in registers.
      _Pragma("GCC unroll 1") for (const std::uint8_t* plane = planes + at; plane < planes + 4 * stride;
                                   plane += stride) {
        ByteVector values[kColumns];
        SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
          values[j] = hn::TableLookupBytes(tables[j], hn::And(hn::BitCast(kBytes, packed[j]), hn::Set(kBytes, 3)));
          packed[j] = hn::ShiftRight<2>(packed[j]);
        }
        SPCA_UNROLL for (Index l = 0; l < kLanes; ++l) {
          const ByteVector lane = hn::Load(kBytes, plane + 4 * l * stride);
          SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) sums[j][l] =
              hn::Add(sums[j][l], multiply_pairs(values[j], lane));
        }
      }
    }
    SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
      SPCA_UNROLL for (Index l = 0; l < kLanes; ++l) {
        auto odd = hn::Zero(kInts);
        const auto even = hn::ReorderWidenMulAccumulate(kInts, sums[j][l], hn::Set(kShorts, 1), totals[j][l], odd);
        totals[j][l] = hn::RearrangeToOddPlusEven(even, odd);
      }
    }
  }
  for (Index j = 0; j < std::min(kColumns, count); ++j) {
    for (Index l = 0; l < kLanes; ++l) out[j * width + l] = hn::GetLane(hn::SumOfLanes(kInts, totals[j][l]));
  }
}

template <Index kLanes>
void rough_lanes(std::span<const Calls> columns, Index stride, const std::int8_t* x, Index width, std::int32_t* out) {
  constexpr Index kColumns = kLanes > 4 && kRegisters < 32 ? 1 : 2;
  for (Index j = 0; j < std::ssize(columns); j += kColumns)
    rough_block<kColumns, kLanes>(&columns[j], std::ssize(columns) - j, stride, x, width, out + j * width);
}
#endif

constexpr hn::CappedTag<std::uint64_t, kVectorDoubles> kWords;

}  // namespace

void GenotypeDots(const Calls& calls, const Panel& x, Index first_lane, Index lanes, double* out) {
  constexpr std::array kPlain{exact_dots<1, false>, exact_dots<2, false>, exact_dots<3, false>};
  constexpr std::array kFilling{exact_dots<1, true>, exact_dots<2, true>, exact_dots<3, true>};
  for (Index l = 0; l < lanes; l += 3)
    (calls.filler == 0 ? kPlain : kFilling)[std::min<Index>(lanes - l, 3) - 1](calls, x.data(first_lane + l),
                                                                               x.stride(), out + l);
}

void GenotypeAdd(const Calls& calls, double weight, Index rows, double* y) {
  (calls.filler == 0 ? exact_add<false> : exact_add<true>)(calls, weight, rows, y);
}

void GenotypeRoughDots(std::span<const Calls> columns, Index stride, const std::int8_t* x, Index lanes, Index width,
                       std::int32_t* out) {
#if HWY_TARGET != HWY_SCALAR
  constexpr std::array kByLanes{rough_lanes<1>, rough_lanes<2>, rough_lanes<3>,
                                rough_lanes<4>, rough_lanes<5>, rough_lanes<6>};
  for (Index l = 0, count = 0; l < lanes; l += count) {
    count = lanes - l <= 6 ? lanes - l : 4;
    kByLanes.at(count - 1)(columns, stride, x + 4 * stride * l, width, out + l);
  }
#else
  for (const Calls& calls : columns) {
    const std::array<std::uint8_t, 16> values = rough_values(calls);
    for (Index l = 0; l < lanes; ++l, ++out) {
      *out = 0;
      for (Index i = 0; i < 4 * stride; ++i)
        *out += values[(calls.bytes[i % stride] >> (2 * (i / stride))) & 3U] * x[4 * stride * l + i];
    }
    out += width - lanes;
  }
#endif
}

void GenotypeDigits(const double* x, Index rows, double level, Index stride, std::int8_t* digits, Digits* out) {
  auto largest = hn::Zero(kD);
  auto excess = largest;
  for (Index i = 0; i < rows; i += kWidth) {
    const Doubles values = hn::Load(kD, x + i);
    largest = hn::Max(largest, hn::Abs(values));
    excess = hn::Add(excess, hn::Max(hn::MulSub(values, values, hn::Set(kD, level)), hn::Zero(kD)));
  }
  *out = {.scale = hn::GetLane(hn::MaxOfLanes(kD, largest)) / 127, .excess = total(excess)};
  if (out->scale == 0) return;
  constexpr Index kRun = 4 * kGenotypeBlock;
  const hn::Rebind<std::int32_t, decltype(kD)> whole;
  const Doubles inverse = hn::Set(kD, 1 / out->scale);
  Doubles sums[2] = {hn::Zero(kD), hn::Zero(kD)};
  Doubles squares[2] = {hn::Zero(kD), hn::Zero(kD)};
  for (Index first = 0; first < rows; first += kRun) {
    alignas(64) std::int32_t run[2][kRun] = {};
    for (Index i = 0; i < std::min(kRun, rows - first); i += kWidth) {
      Doubles rest = hn::Mul(hn::Load(kD, x + first + i), inverse);
      SPCA_UNROLL for (Index d = 0; d < 2; ++d) {
        const Doubles digit = hn::Round(rest);
        hn::Store(hn::DemoteTo(whole, digit), whole, run[d] + i);
        rest = hn::Sub(rest, digit);
        sums[d] = hn::Add(sums[d], digit);
        squares[d] = hn::MulAdd(rest, rest, squares[d]);
        rest = hn::Mul(rest, hn::Set(kD, kDigit));
      }
    }
    for (Index d = 0; d < 2; ++d) {
      alignas(64) std::int8_t planes[4][kGenotypeBlock];
      for (Index b = 0; b < kGenotypeBlock; ++b) {
        SPCA_UNROLL for (Index s = 0; s < 4; ++s) planes[s][b] = static_cast<std::int8_t>(run[d][4 * b + s]);
      }
      for (Index s = 0; s < 4; ++s) std::memcpy(digits + (4 * d + s) * stride + first / 4, planes[s], kGenotypeBlock);
    }
  }
  out->sums = {total(sums[0]), total(sums[1])};
  out->squares = {total(squares[0]), total(squares[1])};
}

void GenotypePlanes(const std::uint8_t* bytes, Index stride, std::uint64_t* planes) {
  constexpr std::uint64_t kEven = 0x5555555555555555;
  const Index words = plane_words(stride);
  std::fill_n(planes, 3 * words, 0);
  for (Index w = 0; w < stride / 16; ++w) {
    std::array<std::uint64_t, 2> two{};
    std::memcpy(two.data(), bytes + 16 * w, sizeof two);
    const std::uint64_t low = (two[0] & kEven) | ((two[1] & kEven) << 1U);
    const std::uint64_t high = ((two[0] >> 1U) & kEven) | (two[1] & ~kEven);
    planes[w] = low ^ high;
    planes[words + w] = high & ~low;
    planes[2 * words + w] = high & low;
  }
}

void PlaneProducts(const std::uint64_t* a, const std::uint64_t* b, Index words, bool have_gaps, Index* out) {
  auto both = hn::Zero(kWords);
  auto left = both;
  auto right = both;
  auto neither = both;
  for (Index w = 0; w < words; w += hn::MaxLanes(kWords)) {
    const auto load = [&](const std::uint64_t* planes, Index plane)
                          HWY_ATTR { return hn::LoadU(kWords, planes + plane * words + w); };
    const auto count = [](auto x, auto y) HWY_ATTR { return hn::PopulationCount(hn::And(x, y)); };
    // A product is 1 where both are at least 1, 1 more where either of those is 2, and 2 more where both are.
    const auto some = hn::And(load(a, 0), load(b, 0));
    both = hn::Add(hn::Add(both, hn::PopulationCount(some)), hn::Add(count(some, hn::Or(load(a, 1), load(b, 1))),
                                                                     hn::ShiftLeft<1>(count(load(a, 1), load(b, 1)))));
    if (!have_gaps) continue;
    left = hn::Add(left, hn::Add(count(load(a, 0), load(b, 2)), count(load(a, 1), load(b, 2))));
    right = hn::Add(right, hn::Add(count(load(a, 2), load(b, 0)), count(load(a, 2), load(b, 1))));
    neither = hn::Add(neither, count(load(a, 2), load(b, 2)));
  }
  const auto total = [](auto sums) HWY_ATTR { return static_cast<Index>(hn::GetLane(hn::SumOfLanes(kWords, sums))); };
  out[0] = total(both);
  out[1] = total(left);
  out[2] = total(right);
  out[3] = total(neither);
}

}  // namespace spca::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spca::kernels {

HWY_EXPORT(GenotypeDots);
HWY_EXPORT(GenotypeAdd);
HWY_EXPORT(GenotypeRoughDots);
HWY_EXPORT(GenotypeDigits);
HWY_EXPORT(GenotypePlanes);
HWY_EXPORT(PlaneProducts);

void genotype_dots(const Calls& calls, const Panel& x, Index first_lane, Index lanes, double* out) {
  HWY_DYNAMIC_DISPATCH(GenotypeDots)(calls, x, first_lane, lanes, out);
}

void genotype_add(const Calls& calls, double weight, Index rows, double* y) {
  HWY_DYNAMIC_DISPATCH(GenotypeAdd)(calls, weight, rows, y);
}

void genotype_rough_dots(std::span<const Calls> columns, Index stride, const std::int8_t* x, Index lanes, Index width,
                         std::int32_t* out) {
  HWY_DYNAMIC_DISPATCH(GenotypeRoughDots)(columns, stride, x, lanes, width, out);
}

Digits genotype_digits(const Panel& x, Index lane, double level, Index stride, std::int8_t* digits) {
  Digits result;
  HWY_DYNAMIC_DISPATCH(GenotypeDigits)(x.data(lane), x.stride(), level, stride, digits, &result);
  return result;
}

void genotype_planes(const std::uint8_t* bytes, Index stride, std::uint64_t* planes) {
  HWY_DYNAMIC_DISPATCH(GenotypePlanes)(bytes, stride, planes);
}

std::array<Index, 4> plane_products(const std::uint64_t* a, const std::uint64_t* b, Index words, bool have_gaps) {
  std::array<Index, 4> sums{};
  HWY_DYNAMIC_DISPATCH(PlaneProducts)(a, b, words, have_gaps, sums.data());
  return sums;
}

}  // namespace spca::kernels
#endif
