#include "kernels/genotype.hpp"

#include <cstring>

// These loops gain enough from the byte products of later AVX-512 to be compiled for them.
#define HWY_WANT_AVX3_DL
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/genotype.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {
namespace {

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
constexpr hn::CappedTag<double, 8> kRun;
using Run = hn::Vec<decltype(kRun)>;

/// A permutation goes by three bits, so the four values stand twice.
HWY_INLINE Run table_of(double filler) { return Run{_mm512_setr_pd(0, 1, 2, filler, 0, 1, 2, filler)}; }

template <bool kFills>
HWY_INLINE Run values_at(const std::uint8_t* bytes, std::size_t row, Run table) {
  std::int64_t calls = 0;
  std::memcpy(&calls, bytes + row / 32 * 8, sizeof calls);
  const std::int64_t at = 2 * static_cast<std::int64_t>(row % 32);
  const __m512i shifts = _mm512_setr_epi64(at, at + 2, at + 4, at + 6, at + 8, at + 10, at + 12, at + 14);
  const __m512i codes = _mm512_maskz_srlv_epi64(0xff, _mm512_set1_epi64(calls), shifts);
  return Run{_mm512_maskz_permutexvar_pd(0xff, codes, table.raw)};
}
#else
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

constexpr hn::CappedTag<double, 4> kRun;
using Run = hn::Vec<decltype(kRun)>;

HWY_INLINE Run table_of(double filler) { return hn::Set(kRun, filler); }

/// The values from `row` on, which lie within one byte.
template <bool kFills>
HWY_INLINE Run values_at(const std::uint8_t* bytes, std::size_t row, Run filler) {
  const double* entry = kByteValues.data() + 8 * std::size_t{bytes[row / 4]} + (hn::MaxLanes(kRun) == 4 ? 0 : row % 4);
  if constexpr (kFills) return hn::MulAdd(hn::Load(kRun, entry + 4), filler, hn::Load(kRun, entry));
  return hn::Load(kRun, entry);
}
#endif
constexpr Index kRunLanes = hn::MaxLanes(kRun);

/// A long vector comes from the second-level cache, so this many columns share each load of it.
constexpr Index kSharing = kRegisters / 8;

template <Index kColumns, Index kLanes, bool kFills>
void exact_dots(const Calls* columns, const double* x, Index rows, Index width, double* out) {
  constexpr Index kChains = 4;
  Run fillers[kColumns];
  Run sums[kColumns * kLanes][kChains];
  SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) fillers[j] = table_of(columns[j].filler);
  SPCA_UNROLL for (auto& chains : sums) { SPCA_UNROLL for (Run& sum : chains) sum = hn::Zero(kRun); }
  std::size_t first = 0;
  const auto step = [&](Index chain) HWY_ATTR {
    SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
      const Run values = values_at<kFills>(columns[j].bytes + first / 4, chain * kRunLanes, fillers[j]);
      SPCA_UNROLL for (Index l = 0; l < kLanes; ++l) {
        Run& sum = sums[j * kLanes + l][chain];
        sum = hn::MulAdd(values, hn::Load(kRun, x + l * rows + first + chain * kRunLanes), sum);
      }
    }
  };
  for (; first + kChains * kRunLanes <= static_cast<std::size_t>(rows); first += kChains * kRunLanes) {
    SPCA_UNROLL for (Index chain = 0; chain < kChains; ++chain) step(chain);
  }
  SPCA_UNROLL for (Index chain = 0; chain + 1 < kChains; ++chain) {
    if (static_cast<Index>(first) + chain * kRunLanes < rows) step(chain);
  }
  SPCA_UNROLL for (Index e = 0; e < kColumns * kLanes; ++e) out[e / kLanes * width + e % kLanes] =
      hn::GetLane(hn::SumOfLanes(kRun, hn::Add(hn::Add(sums[e][0], sums[e][1]), hn::Add(sums[e][2], sums[e][3]))));
}

template <Index kColumns, bool kFills>
void exact_add(const Calls* columns, const double* weights, Index rows, double* y) {
  const std::uint8_t* bytes[kColumns];
  Run fillers[kColumns];
  Run factors[kColumns];
  SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
    bytes[j] = columns[j].bytes;
    fillers[j] = table_of(columns[j].filler);
    factors[j] = hn::Set(kRun, weights[j]);
  }
  for (Index first = 0; first < rows; first += 32) {
    SPCA_UNROLL for (Index row = 0; row < 32; row += kRunLanes) {
      if (first + row / 8 * 8 >= rows) break;
      Run sum = hn::Load(kRun, y + first + row);
      SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) sum =
          hn::MulAdd(values_at<kFills>(bytes[j] + first / 4, row, fillers[j]), factors[j], sum);
      hn::Store(sum, kRun, y + first + row);
    }
  }
}

/// Calls work<count, fills>(j) for `kMost` columns from j on, and for each of the last few.
template <Index kMost, class Work>
void in_groups(std::span<const Calls> columns, Work&& work) {
  const auto take = [&]<Index kCount>(Index j) {
    const bool fills = std::ranges::any_of(columns.subspan(j, kCount), [](const Calls& c) { return c.filler != 0; });
    fills ? work.template operator()<kCount, true>(j) : work.template operator()<kCount, false>(j);
  };
  Index j = 0;
  for (; j + kMost <= std::ssize(columns); j += kMost) take.template operator()<kMost>(j);
  for (; j < std::ssize(columns); ++j) take.template operator()<1>(j);
}

template <Index kLanes>
void exact_lanes(std::span<const Calls> columns, const double* x, Index rows, Index width, double* out) {
  in_groups<std::max<Index>(kSharing / kLanes, 1)>(columns, [&]<Index kCount, bool kFills>(Index j) {
    exact_dots<kCount, kLanes, kFills>(&columns[j], x, rows, width, out + j * width);
  });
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

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3_DL
constexpr Index columns_at_once(Index lanes) { return lanes > 4 ? 3 : 4; }

template <Index kColumns, Index kLanes>
void rough_block(const Calls* columns, Index count, Index stride, const std::int8_t* x, Index width,
                 std::int32_t* out) {
  const std::uint8_t* bytes[kColumns];
  // A permutation goes by six bits, so the four values stand sixteen times.
  __m512i tables[kColumns];
  // With few sums, each plane has its own, so that no product waits for the last.
  constexpr Index kChains = kColumns * kLanes <= 4 ? 4 : 1;
  __m512i totals[kColumns][kLanes * kChains];
  SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
    const Calls& calls = columns[j];
    std::int32_t values = 0;
    std::memcpy(&values, rough_values(calls).data(), sizeof values);
    bytes[j] = calls.bytes;
    tables[j] = _mm512_set1_epi32(values);
    SPCA_UNROLL for (__m512i& total : totals[j]) total = _mm512_setzero_si512();
  }
  for (Index at = 0; at < stride; at += kByteLanes) {
    SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
      if (j + kColumns < count) __builtin_prefetch(columns[j + kColumns].bytes + at, 0, 2);
    }
    SPCA_UNROLL for (Index plane = 0; plane < 4; ++plane) {
      __m512i values[kColumns];
      SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) values[j] = _mm512_maskz_permutexvar_epi8(
          ~0ULL, _mm512_srli_epi16(_mm512_load_si512(bytes[j] + at), static_cast<int>(2 * plane)), tables[j]);
      SPCA_UNROLL for (Index l = 0; l < kLanes; ++l) {
        const __m512i lane = _mm512_load_si512(x + (4 * l + plane) * stride + at);
        // The intrinsic makes GCC copy each sum to another register and back.
        SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) asm(
            "vpdpbusd %2, %1, %0" : "+v"(totals[j][plane % kChains * kLanes + l]) : "v"(values[j]), "v"(lane));
      }
    }
  }
  SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
    SPCA_UNROLL for (Index l = 0; l < kLanes; ++l) {
      SPCA_UNROLL for (Index c = 1; c < kChains; ++c) totals[j][l] =
          _mm512_add_epi32(totals[j][l], totals[j][c * kLanes + l]);
      out[j * width + l] = hn::GetLane(hn::SumOfLanes(kInts, hn::Vec<decltype(kInts)>{totals[j][l]}));
    }
  }
}
#else
constexpr Index columns_at_once(Index lanes) { return lanes > 4 && kRegisters < 32 ? 1 : 2; }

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
    const Calls& calls = columns[j];
    alignas(16) const std::array<std::uint8_t, 16> values = rough_values(calls);
    bytes[j] = calls.bytes;
    tables[j] = hn::LoadDup128(kBytes, values.data());
    SPCA_UNROLL for (auto& total : totals[j]) total = hn::Zero(kInts);
  }
  const auto* planes = reinterpret_cast<const std::uint8_t*>(x);
  for (Index first = 0; first < stride; first += kVectorsAtOnce * kByteLanes) {
    Shorts sums[kColumns][kLanes];
    SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
      if (j + kColumns < count) __builtin_prefetch(columns[j + kColumns].bytes + first, 0, 2);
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
  for (Index j = 0; j < kColumns; ++j) {
    for (Index l = 0; l < kLanes; ++l) out[j * width + l] = hn::GetLane(hn::SumOfLanes(kInts, totals[j][l]));
  }
}
#endif

template <Index kLanes>
void rough_lanes(std::span<const Calls> columns, Index stride, const std::int8_t* x, Index width, std::int32_t* out) {
  constexpr Index kColumns = columns_at_once(kLanes);
  Index j = 0;
  for (; j + kColumns <= std::ssize(columns); j += kColumns)
    rough_block<kColumns, kLanes>(&columns[j], std::ssize(columns) - j, stride, x, width, out + j * width);
  for (; j < std::ssize(columns); ++j) rough_block<1, kLanes>(&columns[j], 1, stride, x, width, out + j * width);
}
#endif

}  // namespace

void GenotypeDots(std::span<const Calls> columns, const Panel& x, Index first_lane, Index lanes, Index width,
                  double* out) {
  // A few lanes at a time, so that they stay in cache.
  constexpr std::array kByLanes{exact_lanes<1>, exact_lanes<2>, exact_lanes<3>};
  for (Index l = 0; l < lanes; l += 3)
    kByLanes[std::min<Index>(lanes - l, 3) - 1](columns, x.data(first_lane + l), x.stride(), width, out + l);
}

void GenotypeAdd(std::span<const Calls> columns, const double* weights, Index rows, double* y) {
  in_groups<kSharing>(columns, [&]<Index kCount, bool kFills>(Index j) {
    exact_add<kCount, kFills>(&columns[j], weights + j, rows, y);
  });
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
  constexpr Index kRows = 4 * kGenotypeBlock;
  const hn::Rebind<std::int32_t, decltype(kD)> whole;
  const Doubles inverse = hn::Set(kD, 1 / out->scale);
  Doubles sums[2] = {hn::Zero(kD), hn::Zero(kD)};
  Doubles squares[2] = {hn::Zero(kD), hn::Zero(kD)};
  for (Index first = 0; first < rows; first += kRows) {
    alignas(64) std::int32_t run[2][kRows] = {};
    for (Index i = 0; i < std::min(kRows, rows - first); i += kWidth) {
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

}  // namespace spca::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spca::kernels {

HWY_EXPORT(GenotypeDots);
HWY_EXPORT(GenotypeAdd);
HWY_EXPORT(GenotypeRoughDots);
HWY_EXPORT(GenotypeDigits);

void genotype_dots(std::span<const Calls> columns, const Panel& x, Index first_lane, Index lanes, Index width,
                   double* out) {
  HWY_DYNAMIC_DISPATCH(GenotypeDots)(columns, x, first_lane, lanes, width, out);
}

void genotype_add(std::span<const Calls> columns, const double* weights, Index rows, double* y) {
  HWY_DYNAMIC_DISPATCH(GenotypeAdd)(columns, weights, rows, y);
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

}  // namespace spca::kernels
#endif
