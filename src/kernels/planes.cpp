#include "kernels/planes.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <vector>

// Later AVX-512 counts bits in one instruction.
#define HWY_WANT_AVX3_DL
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/planes.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {
namespace {

constexpr hn::CappedTag<std::uint64_t, kVectorDoubles> kWords;
using Words = hn::Vec<decltype(kWords)>;

/// A sum of values that are −1, 0 or 1.
struct SignedCount {
  Words all;
  Words negative;

  HWY_INLINE void add(Words is_counted, Words is_negative) {
    all = hn::Add(all, hn::PopulationCount(is_counted));
    negative = hn::Add(negative, hn::PopulationCount(hn::And(is_counted, is_negative)));
  }
  HWY_INLINE Index total() const {
    return static_cast<Index>(hn::GetLane(hn::SumOfLanes(kWords, hn::Sub(all, hn::Add(negative, negative)))));
  }
};

template <Index kColumns, bool kHaveGaps>
void count_bits(const std::uint64_t* a, const std::uint64_t* b, Index words, PlaneSums* out) {
  const Words zero = hn::Zero(kWords);
  SignedCount tt[kColumns];
  SignedCount tm[kColumns];
  SignedCount mt[kColumns];
  Words mm[kColumns];
  SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
    tt[j] = tm[j] = mt[j] = {zero, zero};
    mm[j] = zero;
  }
  for (Index w = 0; w < words; w += hn::MaxLanes(kWords)) {
    const auto load = [&](const std::uint64_t* planes, Index plane)
                          HWY_ATTR { return hn::LoadU(kWords, planes + plane * words + w); };
    const Words right[3] = {load(b, 0), load(b, 1), load(b, 2)};
    SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
      const Words left[3] = {load(a, 3 * j), load(a, 3 * j + 1), load(a, 3 * j + 2)};
      tt[j].add(hn::And(left[0], right[0]), hn::Xor(left[1], right[1]));
      if constexpr (kHaveGaps) {
        tm[j].add(hn::And(left[0], right[2]), left[1]);
        mt[j].add(hn::And(left[2], right[0]), right[1]);
        mm[j] = hn::Add(mm[j], hn::PopulationCount(hn::And(left[2], right[2])));
      }
    }
  }
  SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
    out[j].tt = tt[j].total();
    if constexpr (kHaveGaps) {
      out[j].tm = static_cast<std::int32_t>(tm[j].total());
      out[j].mt = static_cast<std::int32_t>(mt[j].total());
      out[j].mm = static_cast<std::int32_t>(SignedCount{mm[j], zero}.total());
    }
  }
}

/// A table has a row of t + 256·m for each call, over this many columns.
constexpr Index kTableColumns = 32;

void fill_table(std::span<const Planes> columns, Index words, std::int16_t* table) {
  for (Index quarter = 0; quarter < 4 * words; ++quarter) {
    std::uint16_t bits[3][kTableColumns] = {};
    for (Index j = 0; j < std::ssize(columns); ++j) {
      SPCA_UNROLL for (Index plane = 0; plane < 3; ++plane) bits[plane][j] =
          static_cast<std::uint16_t>(columns[j].words[plane * words + quarter / 4] >> (16 * (quarter % 4)));
    }
    SPCA_UNROLL for (unsigned bit = 0; bit < 16; ++bit) {
      std::int16_t* row = table + (16 * quarter + bit) * kTableColumns;
      _Pragma("GCC unroll 1") for (Index j = 0; j < kTableColumns; ++j) row[j] = static_cast<std::int16_t>(
          ((bits[0][j] >> bit) & 1U) - 2 * ((bits[1][j] >> bit) & 1U) + 256 * ((bits[2][j] >> bit) & 1U));
    }
  }
}

/// Calls take(i, j, Σt, Σm) with the sums of tabled[i] over the missing calls of listed[j].
template <class Take>
void sum_over_gaps(std::span<const Planes> tabled, std::span<const Planes> listed, Index words, Take&& take) {
  // So many rows keep the two sums apart in 16 bits.
  constexpr std::size_t kRun = 127;
  std::vector<std::vector<Index>> gaps(listed.size());
  for (std::size_t j = 0; j < listed.size(); ++j) {
    gaps[j].reserve(listed[j].missing);
    for (Index w = 0; w < words; ++w) {
      for (std::uint64_t bits = listed[j].words[2 * words + w]; bits != 0; bits &= bits - 1)
        gaps[j].push_back((64 * w + std::countr_zero(bits)) * kTableColumns);
    }
  }
  const Buffer buffer(64 * words * kTableColumns * Index{sizeof(std::int16_t)});
  auto* table = buffer.as<std::int16_t>();
  for (Index first = 0; first < std::ssize(tabled); first += kTableColumns) {
    const Index count = std::min(kTableColumns, std::ssize(tabled) - first);
    fill_table(tabled.subspan(first, count), words, table);
    for (Index j = 0; j < std::ssize(listed); ++j) {
      std::int32_t signs[kTableColumns] = {};
      std::int32_t missing[kTableColumns] = {};
      for (std::size_t begin = 0; begin < gaps[j].size(); begin += kRun) {
        constexpr hn::CappedTag<std::int16_t, kTableColumns> kShorts;
        constexpr Index kLanes = hn::MaxLanes(kShorts);
        hn::Vec<decltype(kShorts)> sums[kTableColumns / kLanes];
        SPCA_UNROLL for (auto& sum : sums) sum = hn::Zero(kShorts);
        for (const Index row : std::span(gaps[j]).subspan(begin, std::min(kRun, gaps[j].size() - begin))) {
          SPCA_UNROLL for (Index v = 0; v < kTableColumns / kLanes; ++v) sums[v] =
              hn::Add(sums[v], hn::Load(kShorts, table + row + v * kLanes));
        }
        std::int16_t run[kTableColumns];
        SPCA_UNROLL for (Index v = 0; v < kTableColumns / kLanes; ++v) hn::StoreU(sums[v], kShorts, run + v * kLanes);
        for (Index i = 0; i < kTableColumns; ++i) {
          missing[i] += (run[i] + 128) / 256;
          signs[i] += run[i] - (run[i] + 128) / 256 * 256;
        }
      }
      for (Index i = 0; i < count; ++i) take(first + i, j, signs[i], missing[i]);
    }
  }
}

Index missing_calls(std::span<const Planes> columns) {
  Index count = 0;
  for (const Planes& column : columns) count += column.missing;
  return count;
}

}  // namespace

void PlaneProducts(std::span<const Planes> left, std::span<const Planes> right, Index words,
                   const std::function<bool(Index, Index)>& is_wanted, PlaneSums* out) {
  constexpr Index kTogether = 4;
  // So many of the right columns stay in the cache while the left ones go by.
  const Index step = std::max<Index>((Index{1} << 14) / words, 16);
  const Index height = std::ssize(left);
  const Index width = std::ssize(right);
  // The missing calls take five of the seven counts. A table pays where they are few, and it serves many columns.
  const Index missing = missing_calls(left) + missing_calls(right);
  const bool has_tables = missing > 0 && std::min(height, width) >= 48 && 8 * missing < 64 * words * (height + width);
  const bool counts_gaps = missing > 0 && !has_tables;
  const Buffer buffer(kTogether * 3 * words * Index{sizeof(std::uint64_t)});
  auto* aligned = buffer.as<std::uint64_t>();
  for (Index begin = 0; begin < width; begin += step) {
    for (Index first = 0; first < height; first += kTogether) {
      bool is_copied = false;
      for (Index j = begin; j < std::min(begin + step, width); ++j) {
        PlaneSums* sums = out + j * height + first;
        std::array<bool, kTogether> wanted{};
        for (Index i = 0; i < std::min(kTogether, height - first); ++i) wanted[i] = is_wanted(first + i, j);
        if (width < kTogether || !std::ranges::all_of(wanted, std::identity())) {
          for (Index i = 0; i < kTogether; ++i) {
            if (wanted[i])
              (counts_gaps ? count_bits<1, true> : count_bits<1, false>)(left[first + i].words, right[j].words, words,
                                                                         sums + i);
          }
          continue;
        }
        for (Index i = 0; i < kTogether && !is_copied; ++i)
          std::copy_n(left[first + i].words, 3 * words, aligned + 3 * words * i);
        is_copied = true;
        // With gaps, a column takes seven registers.
        constexpr Index kWithGaps = kRegisters >= 32 ? 2 : 1;
        if (!counts_gaps) count_bits<kTogether, false>(aligned, right[j].words, words, sums);
        for (Index i = 0; counts_gaps && i < kTogether; i += kWithGaps)
          count_bits<kWithGaps, true>(aligned + 3 * words * i, right[j].words, words, sums + i);
      }
    }
  }
  if (!has_tables) return;
  sum_over_gaps(left, right, words, [&](Index i, Index j, std::int32_t t, std::int32_t m) {
    out[j * height + i].tm = t;
    out[j * height + i].mm = m;
  });
  sum_over_gaps(right, left, words,
                [&](Index j, Index i, std::int32_t t, std::int32_t /*m*/) { out[j * height + i].mt = t; });
}

}  // namespace spca::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spca::kernels {

HWY_EXPORT(PlaneProducts);

void genotype_planes(const std::uint8_t* bytes, Index stride, std::uint64_t* planes) {
  constexpr std::uint64_t kEven = 0x5555555555555555;
  const Index words = plane_words(stride);
  std::fill_n(planes, 3 * words, 0);
  for (Index w = 0; w < stride / 16; ++w) {
    std::array<std::uint64_t, 2> two{};
    std::memcpy(two.data(), bytes + 16 * w, sizeof two);
    const std::uint64_t low = (two[0] & kEven) | ((two[1] & kEven) << 1U);
    const std::uint64_t high = ((two[0] >> 1U) & kEven) | (two[1] & ~kEven);
    planes[w] = ~low;
    planes[words + w] = ~low & ~high;
    planes[2 * words + w] = high & low;
  }
}

void plane_products(std::span<const Planes> left, std::span<const Planes> right, Index words,
                    const std::function<bool(Index, Index)>& is_wanted, PlaneSums* out) {
  std::fill_n(out, left.size() * right.size(), PlaneSums());
  HWY_DYNAMIC_DISPATCH(PlaneProducts)(left, right, words, is_wanted, out);
}

}  // namespace spca::kernels
#endif
