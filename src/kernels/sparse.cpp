#include "kernels/sparse.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/sparse.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace spca::kernels::HWY_NAMESPACE {
namespace {

/// Here and below, T is a Reading.
template <class T>
struct Column {
  using Stored = typename T::Stored;

  Column(const SparseView& view, const double* centers, Index column)
      : count(view.starts[column + 1] - view.starts[column]),
        rows(view.row_of + view.starts[column]),
        values(static_cast<const Stored*>(view.values) + view.starts[column]),
        to_end(view.size - view.starts[column]),
        filler(T::filler(view.fillers, column)),
        inline_center(count == view.rows ? centers[column] : 0),
        implicit_center(centers[column] - inline_center) {}

  double value(Index i) const { return T::fill(static_cast<double>(values[i]), filler) - inline_center; }
  HWY_INLINE Doubles centred(Doubles stored) const {
    return hn::Sub(T::fill(stored, filler), hn::Set(kD, inline_center));
  }

  Index count;
  const std::int32_t* rows;
  const Stored* values;
  Index to_end;  ///< Entries from this column's first to the end of the arrays.
  double filler;
  double inline_center;
  double implicit_center;
};

HWY_INLINE Doubles pick(const double* x, const std::int32_t* rows) {
  const hn::Rebind<std::int32_t, decltype(kD)> narrow_indices;
  return hn::GatherIndex(kD, x, hn::PromoteTo(hn::RebindToSigned<decltype(kD)>(), hn::LoadU(narrow_indices, rows)));
}

/// Where the arrays end within a vector, the places beyond take row 0.
HWY_NOINLINE Doubles pick_last(const double* x, const std::int32_t* rows, Index count) {
  std::int32_t padded[kWidth] = {};
  std::copy_n(rows, count, padded);
  return pick(x, padded);
}

template <class T>
HWY_INLINE double sparse_dot(const Column<T>& a, const double* x) {
  Doubles sum = hn::Zero(kD);
  Index i = 0;
  for (; i + kWidth <= a.count; i += kWidth)
    sum = hn::MulAdd(a.centred(load_doubles(a.values + i)), pick(x, a.rows + i), sum);
  // The last vector reaches into the next columns, and is masked.
  const Doubles picked =
      HWY_LIKELY(i + kWidth <= a.to_end) ? pick(x, a.rows + i) : pick_last(x, a.rows + i, a.count - i);
  const Doubles last = a.centred(load_doubles(a.values + i, a.values + a.to_end));
  return total(hn::MulAdd(hn::IfThenElseZero(hn::FirstN(kD, a.count - i), last), picked, sum));
}

template <Index kVectors, class T>
HWY_INLINE void sparse_batch_block(const Column<T>& a, const double* x, Index width, const double* x_sums,
                                   double* out) {
  Doubles sums[kVectors];
  SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) sums[v] =
      hn::Mul(hn::Set(kD, -a.implicit_center), hn::LoadU(kD, x_sums + v * kWidth));
  for (Index i = 0; i < a.count; ++i) {
    const Doubles value = hn::Set(kD, a.value(i));
    SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) sums[v] =
        hn::MulAdd(value, hn::Load(kD, x + a.rows[i] * width + v * kWidth), sums[v]);
  }
  SPCA_UNROLL for (Index v = 0; v < kVectors; ++v) hn::StoreU(sums[v], kD, out + v * kWidth);
}

template <class T>
void sparse_dots_of(const SparseView& view, const double* centers, IndexSpan columns, const double* x, double x_sum,
                    double* out, Index out_stride) {
  for (const Index column : columns) {
    const Column<T> a(view, centers, column);
    *out = sparse_dot(a, x) - a.implicit_center * x_sum;
    out += out_stride;
  }
}

template <class T>
void sparse_batch_of(const SparseView& view, const double* centers, IndexSpan columns, const Panel& x_rows,
                     const double* x_sums, double* out) {
  const Index width = x_rows.stride();
  for (const Index column : columns) {
    const Column<T> a(view, centers, column);
    Index l = 0;
    for (; l + 4 * kWidth <= width; l += 4 * kWidth)
      sparse_batch_block<4>(a, x_rows.data() + l, width, x_sums + l, out + l);
    for (; l < width; l += kWidth) sparse_batch_block<1>(a, x_rows.data() + l, width, x_sums + l, out + l);
    out += width;
  }
}

template <class T>
void sparse_add_of(const SparseView& view, const double* centers, std::span<const Entry> entries, const Panel& y,
                   double* offsets) {
  for (const Entry& entry : entries) {
    const Column<T> a(view, centers, entry.column);
    const double weight = entry.value;
    double* lane = y.data(entry.lane);
    for (Index i = 0; i < a.count; ++i) lane[a.rows[i]] += weight * a.value(i);
    offsets[entry.lane] -= weight * a.implicit_center;
  }
}

}  // namespace

void SparseDots(const SparseView& view, const double* centers, IndexSpan columns, const double* x, double x_sum,
                double* out, Index out_stride) {
  visit_float_reading(
      view, [&]<class T>(T /*reading*/) { sparse_dots_of<T>(view, centers, columns, x, x_sum, out, out_stride); });
}

void SparseBatchDots(const SparseView& view, const double* centers, IndexSpan columns, const Panel& x_rows,
                     const double* x_sums, double* out) {
  visit_float_reading(view,
                      [&]<class T>(T /*reading*/) { sparse_batch_of<T>(view, centers, columns, x_rows, x_sums, out); });
}

void SparseAdd(const SparseView& view, const double* centers, std::span<const Entry> entries, const Panel& y,
               double* offsets) {
  visit_float_reading(view, [&]<class T>(T /*reading*/) { sparse_add_of<T>(view, centers, entries, y, offsets); });
}

}  // namespace spca::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace spca::kernels {

HWY_EXPORT(SparseDots);
HWY_EXPORT(SparseBatchDots);
HWY_EXPORT(SparseAdd);

void sparse_dots(const SparseView& view, const double* centers, IndexSpan columns, const double* x, double x_sum,
                 double* out, Index out_stride) {
  HWY_DYNAMIC_DISPATCH(SparseDots)(view, centers, columns, x, x_sum, out, out_stride);
}

void sparse_batch_dots(const SparseView& view, const double* centers, IndexSpan columns, const Panel& x_rows,
                       const double* x_sums, double* out) {
  HWY_DYNAMIC_DISPATCH(SparseBatchDots)(view, centers, columns, x_rows, x_sums, out);
}

void sparse_add(const SparseView& view, const double* centers, std::span<const Entry> entries, const Panel& y,
                double* offsets) {
  HWY_DYNAMIC_DISPATCH(SparseAdd)(view, centers, entries, y, offsets);
}

}  // namespace spca::kernels
#endif
