#include "kernels/coded.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/coded.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {
namespace {

template <Index kLanes, bool kShifts>
HWY_INLINE void coded_column(const Symbol* table, std::span<const std::uint16_t> codes, double shift, const double* x,
                             double* out) {
  constexpr hn::CappedTag<double, std::min(kLanes, kVectorDoubles)> kTag;
  constexpr Index kStep = hn::MaxLanes(kTag);
  constexpr Index kVectors = kLanes / kStep;
  // Several entries are under way at once, so that no sum waits for the one before.
  constexpr Index kChains = std::clamp<Index>(8 / kVectors, 1, 4);
  hn::Vec<decltype(kTag)> sums[kChains][kVectors];
  SPCA_UNROLL for (Index c = 0; c < kChains; ++c) {
    SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) sums[c][v] = hn::Zero(kTag);
  }
  const auto add = [&](Index chain, std::uint16_t code) HWY_ATTR {
    const auto value = hn::Set(kTag, kShifts ? table[code].value - shift : table[code].value);
    const double* row = x + table[code].row * kLanes;
    SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) sums[chain][v] =
        hn::MulAdd(value, hn::LoadU(kTag, row + v * kStep), sums[chain][v]);
  };
  Index i = 0;
  for (; i + kChains <= std::ssize(codes); i += kChains) {
    SPCA_UNROLL for (Index c = 0; c < kChains; ++c) add(c, codes[i + c]);
  }
  for (; i < std::ssize(codes); ++i) add(0, codes[i]);
  SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) {
    auto sum = hn::LoadU(kTag, out + v * kStep);
    SPCA_UNROLL for (Index c = 0; c < kChains; ++c) sum = hn::Add(sum, sums[c][v]);
    hn::StoreU(sum, kTag, out + v * kStep);
  }
}

template <Index kLanes>
void coded_columns(const CodedView& view, IndexSpan columns, const double* shifts, const double* x, double* out,
                   Index out_stride) {
  for (Index j = 0; j < std::ssize(columns); ++j, out += out_stride) {
    if (shifts[j] == 0) {
      coded_column<kLanes, false>(view.table.data(), view.column(columns[j]), 0, x, out);
    } else {
      coded_column<kLanes, true>(view.table.data(), view.column(columns[j]), shifts[j], x, out);
    }
  }
}

}  // namespace

void CodedBatchDots(const CodedView& view, IndexSpan columns, const double* shifts, const double* x, Index lanes,
                    double* out, Index out_stride) {
  if (lanes == 4) return coded_columns<4>(view, columns, shifts, x, out, out_stride);
  if (lanes == 8) return coded_columns<8>(view, columns, shifts, x, out, out_stride);
  coded_columns<16>(view, columns, shifts, x, out, out_stride);
}

}  // namespace spca::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spca::kernels {
namespace {

template <class Product>
double sum_over_codes(std::span<const std::uint16_t> codes, Product&& product) {
  double sums[4] = {};
  std::size_t i = 0;
  for (; i + 4 <= codes.size(); i += 4) {
    SPCA_UNROLL for (std::size_t c = 0; c < 4; ++c) sums[c] += product(codes[i + c]);
  }
  for (; i < codes.size(); ++i) sums[0] += product(codes[i]);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace

HWY_EXPORT(CodedBatchDots);

void coded_dots(const CodedView& view, IndexSpan columns, const double* shifts, const double* x, Vector& scratch,
                double* out, Index out_stride) {
  std::size_t entries = 0;
  for (const Index column : columns) entries += view.column(column).size();
  // Where codes repeat, each one's product is taken once, and an entry costs a look-up and a sum.
  const bool tabulates = entries > 3 * view.table.size();
  if (tabulates) {
    scratch.resize(view.table.size());
    std::ranges::transform(view.table, scratch.begin(), [&](const Symbol& s) { return s.value * x[s.row]; });
  }
  const double* products = scratch.data();
  const Symbol* table = view.table.data();
  for (Index j = 0; j < std::ssize(columns); ++j, out += out_stride) {
    const std::span<const std::uint16_t> codes = view.column(columns[j]);
    const double shift = shifts[j];
    *out += tabulates && shift == 0
                ? sum_over_codes(codes, [&](std::uint16_t c) { return products[c]; })
                : sum_over_codes(codes, [&](std::uint16_t c) { return (table[c].value - shift) * x[table[c].row]; });
  }
}

void coded_batch_dots(const CodedView& view, IndexSpan columns, const double* shifts, const double* x, Index lanes,
                      double* out, Index out_stride) {
  HWY_DYNAMIC_DISPATCH(CodedBatchDots)(view, columns, shifts, x, lanes, out, out_stride);
}

}  // namespace spca::kernels
#endif
