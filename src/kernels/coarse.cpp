#include "kernels/coarse.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/coarse.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {
namespace {

template <class T>
Quantization quantize_of(const DenseView& view, Index column, std::uint8_t* codes) {
  const DenseColumn<T> values(view, column);
  const Index rows = view.rows;
  const Doubles first = hn::Set(kD, values[0]);
  const Index whole = rows / kWidth * kWidth;
  const Doubles tail =
      whole < rows ? hn::IfThenElse(hn::FirstN(kD, rows - whole), values.load_last(whole), first) : first;
  Doubles low = tail;
  Doubles high = tail;
  // Each of the two loops fetches half of the next column.
  for (Index row = 0; row < whole; row += kWidth) {
    values.prefetch(view.stride + row / 2);
    low = hn::Min(low, values.load(row));
    high = hn::Max(high, values.load(row));
  }
  low = hn::MinOfLanes(kD, low);
  const double step = (hn::GetLane(hn::MaxOfLanes(kD, high)) - hn::GetLane(low)) / 255;
  const Doubles inverse = hn::Set(kD, step > 1e-300 ? 1 / step : 0);
  const hn::Rebind<std::int32_t, decltype(kD)> integers;
  const hn::Rebind<std::uint8_t, decltype(kD)> bytes;
  Doubles squares = hn::Zero(kD);
  const auto encode = [&](Doubles value, Index row) HWY_ATTR {
    const Doubles exact = hn::Mul(hn::Sub(value, low), inverse);
    const Doubles code = hn::Round(exact);
    squares = hn::Add(squares, hn::Mul(hn::Sub(exact, code), hn::Sub(exact, code)));
    hn::StoreU(hn::DemoteTo(bytes, hn::DemoteTo(integers, code)), bytes, codes + row);
  };
  for (Index row = 0; row < whole; row += kWidth) {
    values.prefetch(view.stride + (rows + row) / 2);
    encode(values.load(row), row);
  }
  if (whole < rows) encode(tail, whole);
  return {hn::GetLane(low), step, step * (step > 1e-300 ? std::sqrt(total(squares)) : 255 * std::sqrt(rows))};
}

const std::uint8_t* codes_of(const DenseView& codes, Index column) {
  return static_cast<const std::uint8_t*>(codes.data) + column * codes.stride;
}

#if HWY_TARGET != HWY_SCALAR
constexpr hn::CappedTag<std::int32_t, kCoarseBlock / 2> kSums;
constexpr hn::Repartition<std::int16_t, decltype(kSums)> kShorts;
constexpr Index kSumLanes = hn::MaxLanes(kSums);
using Sums = hn::Vec<decltype(kSums)>;
using Shorts = hn::Vec<decltype(kShorts)>;

HWY_INLINE Shorts load_codes(const std::uint8_t* codes) {
  return hn::PromoteTo(kShorts, hn::LoadU(hn::Rebind<std::uint8_t, decltype(kShorts)>(), codes));
}

/// sum[i] += a[2i] · b[2i] + a[2i + 1] · b[2i + 1].
HWY_INLINE Sums add_pairs(Shorts a, Shorts b, Sums sum) {
  Sums odd = hn::Zero(kSums);
  const Sums even = hn::ReorderWidenMulAccumulate(kSums, a, b, hn::Zero(kSums), odd);
  return hn::Add(sum, hn::RearrangeToOddPlusEven(even, odd));
}

template <Index kColumns, Index kLanes>
HWY_INLINE void coarse_block(const DenseView& codes, IndexSpan columns, Index first, const std::int16_t* x, Index lanes,
                             std::int32_t* out) {
  constexpr Index kAhead = 16;
  const Index padded = round_up(codes.rows, kCoarseBlock);
  const Index last = std::ssize(columns) - 1;
  const std::uint8_t* a[kColumns];
  const std::uint8_t* ahead[kColumns];
  Sums sums[kColumns][kLanes];
  SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
    a[j] = codes_of(codes, columns[std::min(first + j, last)]);
    ahead[j] = codes_of(
        codes, first + j + kAhead <= last ? columns[first + j + kAhead] : columns[last] + first + j + kAhead - last);
    SPCA_UNROLL for (Sums& sum : sums[j]) sum = hn::Zero(kSums);
  }
  for (Index line = 0; line < codes.rows; line += kLineBytes) {
    SPCA_UNROLL for (const std::uint8_t* column : ahead) __builtin_prefetch(column + line, 0, 2);
    for (Index row = line; row < std::min(line + kLineBytes, codes.rows); row += 2 * kSumLanes) {
      SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
        const Shorts values = load_codes(a[j] + row);
        SPCA_UNROLL for (Index l = 0; l < kLanes; ++l) sums[j][l] =
            add_pairs(values, hn::Load(kShorts, x + l * padded + row), sums[j][l]);
      }
    }
  }
  SPCA_UNROLL for (Index j = 0; j < kColumns; ++j) {
    SPCA_UNROLL for (Index l = 0; l < kLanes; ++l) {
      if (first + j <= last) out[(first + j) * lanes + l] = hn::GetLane(hn::SumOfLanes(kSums, sums[j][l]));
    }
  }
}

template <Index kLanes>
void coarse_dots_of(const DenseView& codes, IndexSpan columns, const std::int16_t* x, std::int32_t* out) {
  constexpr Index kColumns = std::clamp<Index>(3 * kRegisters / 4 / kLanes, 1, 4);
  for (Index first = 0; first < std::ssize(columns); first += kColumns)
    coarse_block<kColumns, kLanes>(codes, columns, first, x, kLanes, out);
}

constexpr Index kCoarseColumns = kRegisters == 32 ? 6 : 4;

template <Index kVectors>
HWY_INLINE void coarse_batch_block(const std::int16_t* a, Index stride, Index pairs, const std::int16_t* x, Index width,
                                   Index count, std::int32_t* out) {
  Sums sums[kCoarseColumns][kVectors];
  SPCA_UNROLL for (auto& of_column : sums) { SPCA_UNROLL for (Sums& sum : of_column) sum = hn::Zero(kSums); }
  for (Index pair = 0; pair < pairs; ++pair) {
    Shorts lanes[kVectors];
    SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) lanes[v] =
        hn::Load(kShorts, x + 2 * (pair * width + v * kSumLanes));
    SPCA_UNROLL for (Index j = 0; j < kCoarseColumns; ++j) {
      std::int32_t both = 0;
      std::memcpy(&both, a + j * stride + 2 * pair, sizeof both);
      const Shorts values = hn::BitCast(kShorts, hn::Set(kSums, both));
      SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) sums[j][v] = add_pairs(values, lanes[v], sums[j][v]);
    }
  }
  SPCA_UNROLL for (Index j = 0; j < kCoarseColumns; ++j) {
    SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) {
      if (j < count) hn::StoreU(sums[j][v], kSums, out + j * width + v * kSumLanes);
    }
  }
}
#else
/// Row i of lane l is x[place(i, l)].
template <class Place>
void plain_coarse_dots(const DenseView& codes, IndexSpan columns, const std::int16_t* x, Index lanes, std::int32_t* out,
                       Place place) {
  for (const Index column : columns) {
    for (Index l = 0; l < lanes; ++l, ++out) {
      *out = 0;
      for (Index i = 0; i < codes.rows; ++i) *out += codes_of(codes, column)[i] * x[place(i, l)];
    }
  }
}
#endif

}  // namespace

Quantization Quantize(const DenseView& view, Index column, std::uint8_t* codes) {
  return visit_float_reading(view, [&]<class T>(T /*reading*/) { return quantize_of<T>(view, column, codes); });
}

void CoarseDots(const DenseView& codes, IndexSpan columns, const std::int16_t* x, Index lanes, std::int32_t* out) {
#if HWY_TARGET != HWY_SCALAR
  constexpr std::array kByLanes{coarse_dots_of<1>, coarse_dots_of<2>, coarse_dots_of<3>,
                                coarse_dots_of<4>, coarse_dots_of<5>, coarse_dots_of<6>};
  kByLanes.at(lanes - 1)(codes, columns, x, out);
#else
  plain_coarse_dots(codes, columns, x, lanes, out,
                    [&](Index i, Index l) { return l * round_up(codes.rows, kCoarseBlock) + i; });
#endif
}

void CoarseBatchDots(const DenseView& codes, IndexSpan columns, const std::int16_t* x, Index width, std::int32_t* out) {
#if HWY_TARGET != HWY_SCALAR
  const Index stride = round_up(codes.rows, kCoarseBlock);
  const Index pairs = (codes.rows + 1) / 2;
  const Buffer widened(kCoarseColumns * stride * 2);
  auto* a = widened.as<std::int16_t>();
  for (Index first = 0; first < std::ssize(columns); first += kCoarseColumns) {
    const Index count = std::min(kCoarseColumns, std::ssize(columns) - first);
    for (Index j = 0; j < count; ++j) {
      const std::uint8_t* column = codes_of(codes, columns[first + j]);
      for (Index row = 0; row < codes.rows; row += 2 * kSumLanes) {
        __builtin_prefetch(column + kCoarseColumns * codes.stride + row, 0, 2);
        hn::Store(load_codes(column + row), kShorts, a + j * stride + row);
      }
    }
    Index l = 0;
    for (; l + 2 * kSumLanes <= width; l += 2 * kSumLanes)
      coarse_batch_block<2>(a, stride, pairs, x + 2 * l, width, count, out + first * width + l);
    if (l < width) coarse_batch_block<1>(a, stride, pairs, x + 2 * l, width, count, out + first * width + l);
  }
#else
  plain_coarse_dots(codes, columns, x, width, out, [&](Index i, Index l) { return 2 * (i / 2 * width + l) + i % 2; });
#endif
}

void CoarseEstimates(const std::int32_t* products, Index product_width, IndexSpan columns, const CoarseScales& scales,
                     Index width, double* tile) {
  if (width == 1) {
    const double scale = scales.scales[0];
    const double sum = scales.sums[0];
    for (const Index column : columns)
      *tile++ = scales.steps[column] * scale * *products++ + scales.shifts[column] * sum;
    return;
  }
  for (const Index column : columns) {
    const double step = scales.steps[column];
    const double shift = scales.shifts[column];
    Index l = 0;
    for (; l + kWidth <= width; l += kWidth) {
      const Doubles product = hn::PromoteTo(kD, hn::LoadU(hn::Rebind<std::int32_t, decltype(kD)>(), products + l));
      const Doubles shifted = hn::Mul(hn::Set(kD, shift), hn::LoadU(kD, scales.sums + l));
      hn::StoreU(hn::MulAdd(hn::Mul(product, hn::LoadU(kD, scales.scales + l)), hn::Set(kD, step), shifted), kD,
                 tile + l);
    }
    for (; l < width; ++l) tile[l] = step * scales.scales[l] * products[l] + shift * scales.sums[l];
    products += product_width;
    tile += width;
  }
}

void AddMargins(double* HWY_RESTRICT tile, Index count, Index width, const double* errors, const double* norms,
                const double* lengths, const double* misses) {
  if (width == 1) {
    for (Index j = 0; j < count; ++j) tile[j] = std::abs(tile[j]) + errors[j] * norms[0] + lengths[j] * misses[0];
    return;
  }
  for (Index j = 0; j < count; ++j, tile += width) {
    Index l = 0;
    for (; l + kWidth <= width; l += kWidth) {
      const Doubles ceiling =
          hn::MulAdd(hn::Set(kD, errors[j]), hn::LoadU(kD, norms + l), hn::Abs(hn::LoadU(kD, tile + l)));
      hn::StoreU(hn::MulAdd(hn::Set(kD, lengths[j]), hn::LoadU(kD, misses + l), ceiling), kD, tile + l);
    }
    for (; l < width; ++l) tile[l] = std::abs(tile[l]) + errors[j] * norms[l] + lengths[j] * misses[l];
  }
}

}  // namespace spca::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spca::kernels {

HWY_EXPORT(Quantize);
HWY_EXPORT(CoarseDots);
HWY_EXPORT(CoarseBatchDots);
HWY_EXPORT(CoarseEstimates);
HWY_EXPORT(AddMargins);

Quantization quantize(const DenseView& view, Index column, std::uint8_t* codes) {
  return HWY_DYNAMIC_DISPATCH(Quantize)(view, column, codes);
}

void coarse_dots(const DenseView& codes, IndexSpan columns, const std::int16_t* x, Index lanes, std::int32_t* out) {
  HWY_DYNAMIC_DISPATCH(CoarseDots)(codes, columns, x, lanes, out);
}

void coarse_batch_dots(const DenseView& codes, IndexSpan columns, const std::int16_t* x, Index width,
                       std::int32_t* out) {
  HWY_DYNAMIC_DISPATCH(CoarseBatchDots)(codes, columns, x, width, out);
}

void coarse_estimates(const std::int32_t* products, Index product_width, IndexSpan columns, const CoarseScales& scales,
                      Index width, double* tile) {
  HWY_DYNAMIC_DISPATCH(CoarseEstimates)(products, product_width, columns, scales, width, tile);
}

void add_margins(double* tile, Index count, Index width, const double* errors, const double* norms,
                 const double* lengths, const double* misses) {
  HWY_DYNAMIC_DISPATCH(AddMargins)(tile, count, width, errors, norms, lengths, misses);
}

}  // namespace spca::kernels
#endif
